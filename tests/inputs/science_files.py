"""Saves a simulated table with each format's own library.

A table maps names to masked arrays, and `units` maps some of its names to units. Each function
marks gaps as its format does.
"""

import csv
import struct

import numpy as np


def _fill(values):
    """A value of the array's type that it does not hold."""
    return next(values.dtype.type(n) for n in range(77, 127) if n not in values.data)


def _astropy(table, units):
    from astropy.table import MaskedColumn, Table

    return Table(
        [
            MaskedColumn(
                v, name, unit=units.get(name), fill_value=_fill(v) if v.dtype.kind in "iu" else None
            )
            for name, v in table.items()
        ]
    )


def save_csv(path, table, units):
    names = [f"{name} [{units[name]}]" if name in units else name for name in table]
    columns = [["" if v is np.ma.masked else str(v) for v in values] for values in table.values()]
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([names, *zip(*columns, strict=True)])


def save_ecsv(path, table, units):
    _astropy(table, units).write(path, format="ascii.ecsv")


def save_fits(path, table, units):
    _astropy(table, units).write(path, format="fits")


def save_xlsx(path, table, units):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append([f"{name} ({units[name]})" if name in units else name for name in table])
    for row in zip(*(values.tolist() for values in table.values()), strict=True):
        book.active.append(row)
    book.save(path)


def save_parquet(path, table, units):
    import pyarrow as pa
    import pyarrow.parquet as pq

    arrays = [pa.array(v.data, mask=np.ma.getmaskarray(v)) for v in table.values()]
    fields = [
        pa.field(name, array.type, metadata={"unit": units[name]} if name in units else None)
        for name, array in zip(table, arrays, strict=True)
    ]
    pq.write_table(pa.table(arrays, schema=pa.schema(fields)), path)


def save_npz(path, table, units):
    with path.open("wb") as file:
        np.savez(file, **{name: _with_nan(values) for name, values in table.items()})


def _with_nan(values):
    return values.filled(np.nan) if values.dtype.kind == "f" else values.data


def save_hdf5(path, table, units):
    import h5py

    with h5py.File(path, "w", track_order=True) as file:
        for name, values in table.items():
            if values.dtype.kind == "U":
                file[name] = values.filled("?").astype("S")
                file[name].attrs["_FillValue"] = "?"
            else:
                file[name] = values.filled(_fill(values))
                file[name].attrs["_FillValue"] = _fill(values)
            if name in units:
                file[name].attrs["units"] = units[name]


def save_netcdf(path, table, units):
    import netCDF4

    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("row", None)
        for name, values in table.items():
            stored = file.createVariable(name, values.dtype, ("row",), fill_value=_fill(values))
            stored[:] = values
            if name in units:
                stored.units = units[name]


def save_cdf(path, table, units):
    from cdflib.cdfwrite import CDF

    with CDF(path.with_suffix(".cdf")) as file:
        for name, values in table.items():
            kind = {"i": "INT", "u": "UINT", "f": "REAL"}[values.dtype.kind] + str(values.itemsize)
            code = getattr(CDF, f"CDF_{kind}")
            attributes = {"FILLVAL": [_fill(values), f"CDF_{kind}"]}
            attributes |= {"UNITS": units[name]} if name in units else {}
            spec = {"Variable": name, "Data_Type": code, "Num_Elements": 1, "Rec_Vary": True}
            file.write_var(spec | {"Dim_Sizes": []}, attributes, values.filled(_fill(values)))
    path.with_suffix(".cdf").rename(path)


def save_matlab(path, table, units):
    from scipy.io import savemat

    savemat(path, {name: _with_nan(values) for name, values in table.items()}, appendmat=False)


def save_idl(path, table, units):
    """Written record by record, as no Python library saves this format."""
    codes = {"i4": 3, "f4": 4, "f8": 5, "u4": 13, "i8": 14, "u8": 15}
    content = b"SR\0\4"
    for name, values in table.items():
        count, size = len(values), values.itemsize
        body = struct.pack(">i", len(name)) + name.upper().encode().ljust(
            -(-len(name) // 4) * 4, b"\0"
        )
        body += struct.pack(
            ">10i", codes[values.dtype.str[1:]], 4, 8, size, count * size, count, 1, 0, 0, 8
        )
        body += struct.pack(">9i", count, *[1] * 7, 7)
        body += _with_nan(values).astype(values.dtype.newbyteorder(">")).tobytes()
        content += struct.pack(">4i", 2, len(content) + 16 + len(body), 0, 0) + body
    path.write_bytes(content + struct.pack(">4i", 6, 0, 0, 0))
