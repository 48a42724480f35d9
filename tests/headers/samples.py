"""Small simulated files of each format, written by astropy, Pillow, tifffile and GDAL."""

import struct
import warnings

import numpy as np
from astropy.io import fits
from PIL import Image


def ramp(shape, dtype="u1"):
    """Values that differ from one sample to the next, and use the top bit of an integer."""
    values = np.arange(np.prod(shape)).reshape(shape) * 37 % 251
    if np.dtype(dtype).kind in "fc":
        return (values / 4 - 20).astype(dtype)
    return (values << 8 * np.dtype(dtype).itemsize - 8 | values % 7).astype(dtype)


def binary_table(name="EVENTS"):
    columns = [
        fits.Column("TIME", "D", unit="s", array=[1.5, 2.5, 3.5]),
        fits.Column("COUNTS", "I", bzero=32768, array=np.array([1, 40000, 65535], "u2")),
        fits.Column("LEVEL", "B", array=np.array([1, 200, 3], "u1")),
        fits.Column("SPECTRUM", "4E", array=ramp((3, 4), "f4")),
        fits.Column("MODE", "5A", array=["SCAN", "IDLE", "STARE"]),
        fits.Column("GOOD", "L", array=[True, False, True]),
        fits.Column("FRAME", "J", null=-1, array=[7, -1, 9]),
    ]
    return fits.BinTableHDU.from_columns(columns, name=name)


def ascii_table(name="LOG"):
    columns = [
        fits.Column("N", "I4", array=[1, 22, 333]),
        fits.Column("FLUX", "F8.2", unit="Jy", array=[1.25, -2.5, 300]),
        fits.Column("WHAT", "A6", array=["DARK", "FLAT", "SKY"]),
    ]
    return fits.TableHDU.from_columns(columns, name=name)


def write_fits(path, *units):
    """Each unit is an array or an extension; the first is the primary array, or None."""
    later = [fits.ImageHDU(u) if isinstance(u, np.ndarray) else u for u in units[1:]]
    fits.HDUList([fits.PrimaryHDU(units[0]), *later]).writeto(path, overwrite=True)
    return path


def write_vicar(path, bands):
    import rasterio

    count, height, width = bands.shape
    shape = {"count": count, "height": height, "width": width, "dtype": bands.dtype}
    with (
        warnings.catch_warnings(action="ignore"),
        rasterio.open(path, "w", "VICAR", **shape) as file,
    ):
        file.write(bands)
    return path


def vicar_bytes(items, body, record):
    """A VICAR file typed out, for the layouts that GDAL reads and does not write."""
    size = -(-400 // record) * record
    text = f"LBLSIZE={size} TYPE='IMAGE' DIM=3 RECSIZE={record} {items}"
    return text.encode().ljust(size, b"\0") + body


def read_with_gdal(path):
    import rasterio

    with warnings.catch_warnings(action="ignore"), rasterio.open(path) as file:
        return file.read()


def write_picture(path, mode="RGB", **options):
    """A picture of 5 lines and 7 samples."""
    source = Image.fromarray(ramp((5, 7), "u2") if mode == "I;16" else ramp((5, 7, 3)))
    source.convert(mode).save(path, **options)
    return path


def kernel_bytes(records=3):
    """The file record of a DAF whose data fill this many records, and those records."""
    record = b"DAF/SPK " + struct.pack("<2i60s3i", 2, 6, b"SIMULATED", 2, 2, records * 128 + 1)
    record = (record + b"LTL-IEEE").ljust(699, b"\0")
    return (record + b"FTPSTR:\r:\n:\r\n:\r\x00:\x81:\x10\xce:ENDFTP").ljust(1024 * records, b"\0")
