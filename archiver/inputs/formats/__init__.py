"""The file formats that a table can be read from. Each has a module here, and a line in FORMATS.

A format's module has one function, `read(origin, options) -> TableSource`.
"""

import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from archiver.inputs.options import ReadOptions
from archiver.inputs.origin import Origin
from archiver.inputs.sources import TableSource


@dataclass(frozen=True)
class Signature:
    """What tells a file's format: its first bytes and, for a zip archive, its members' names."""

    start: bytes
    members: list[str] | None


def _is_npz(file: Signature) -> bool:
    return file.members is not None and all(name.endswith(".npy") for name in file.members)


# A module's name, and the test for its files. The first match reads the file.
FORMATS: dict[str, Callable[[Signature], bool]] = {
    "npy": lambda file: file.start.startswith(b"\x93NUMPY"),
    "npz": _is_npz,
    "workbook": lambda file: "xl/workbook.xml" in (file.members or ()),
    "parquet": lambda file: (
        file.start[:4] == b"PAR1" and not file.start[4:5].decode("latin-1").isprintable()
    ),
    "plain_text": lambda file: True,
}


def read_file(origin: Origin, options: ReadOptions) -> TableSource:
    """The table in a file. The content tells the format, as names are often wrong."""
    signature = _signature(origin)
    name = next(name for name, matches in FORMATS.items() if matches(signature))
    source: TableSource = import_module(f"{__name__}.{name}").read(origin, options)
    return source


def _signature(origin: Origin) -> Signature:
    with Path(origin.path or "").open("rb") as file:
        start = file.read(4096)
        if not start.startswith(b"PK\x03\x04"):
            return Signature(start, None)
        try:
            with zipfile.ZipFile(file) as archive:
                return Signature(start, archive.namelist())
        except zipfile.BadZipFile:
            raise origin.error(None, "the file is damaged", mend="Save or copy it again.") from None
