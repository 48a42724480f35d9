"""The file formats that a table can be read from. Each has a module here, and a line in FORMATS.

A format's module has one function, `read(origin, options) -> TableSource`.
"""

import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

from archiver.inputs.options import ReadOptions
from archiver.inputs.origin import Origin
from archiver.inputs.sources import TableSource


@dataclass(frozen=True)
class Signature:
    """What tells a file's format: its first bytes and, for a zip archive, its members' names."""

    start: bytes
    members: list[str] | None


_HDF5 = b"\x89HDF\r\n\x1a\n"


def _starts(*marks: bytes) -> Callable[[Signature], bool]:
    return lambda file: file.start.startswith(marks)


def _is_netcdf(file: Signature) -> bool:
    """NetCDF-4 is HDF5 with attributes of its own."""
    if file.start.startswith(_HDF5):
        return any(
            mark in file.start for mark in (b"_NCProperties", b"_Netcdf4Dimid", b"_nc3_strict")
        )
    return file.start.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05"))


def _is_npz(file: Signature) -> bool:
    return file.members is not None and all(name.endswith(".npy") for name in file.members)


# A module's name, and the test for its files. The first match reads the file.
FORMATS: dict[str, Callable[[Signature], bool]] = {
    "npy": _starts(b"\x93NUMPY"),
    "npz": _is_npz,
    "workbook": lambda file: "xl/workbook.xml" in (file.members or ()),
    "parquet": lambda file: (
        file.start[:4] == b"PAR1" and not file.start[4:5].decode("latin-1").isprintable()
    ),
    "fits": _starts(b"SIMPLE  ="),
    "matlab": lambda file: file.start[:6] == b"MATLAB" and file.start[126:128] in (b"IM", b"MI"),
    "netcdf": _is_netcdf,
    "hdf5": lambda file: any(file.start.startswith(_HDF5, at) for at in (0, 512, 1024, 2048)),
    "cdf": _starts(b"\xcd\xf3\x00\x01", b"\xcd\xf2\x60\x02", b"\x00\x00\xff\xff\x00\x00\xff\xff"),
    "idl": _starts(b"SR\x00\x04", b"SR\x00\x06"),
    "ecsv": _starts(b"# %ECSV", b"\xef\xbb\xbf# %ECSV"),
    "plain_text": lambda file: True,
}


def read_file(origin: Origin, options: ReadOptions) -> TableSource:
    """The table in a file. The content tells the format, as names are often wrong."""
    signature = _signature(origin)
    name = next(name for name, matches in FORMATS.items() if matches(signature))
    source: TableSource = import_module(f"{__name__}.{name}").read(origin, options)
    return source


def _signature(origin: Origin) -> Signature:
    with origin.open() as file:
        start = file.read(1 << 16)
        if not start.startswith(b"PK\x03\x04"):
            return Signature(start, None)
        try:
            with zipfile.ZipFile(file) as archive:
                return Signature(start, archive.namelist())
        except zipfile.BadZipFile:
            raise origin.error(None, "the file is damaged", mend="Save or copy it again.") from None
