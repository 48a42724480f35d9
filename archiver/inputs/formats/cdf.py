"""NASA's Common Data Format, read with cdflib: the variables that vary by record."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from archiver.extras import require
from archiver.inputs import variables
from archiver.inputs.attributes import Attributes, column_from, metadata_from
from archiver.inputs.metadata import Column
from archiver.inputs.options import Kind, ReadOptions
from archiver.inputs.origin import Origin
from archiver.inputs.shapes import Array
from archiver.inputs.sources import TableSource, from_pieces, refusing_damage
from archiver.inputs.time_scales import NANOSECONDS, TimeBase
from archiver.inputs.variables import Variable

_YEAR_0 = -719528 * 86400 * NANOSECONDS
# Each type of time: what it counts, and its fill and pad values.
_TIMES: dict[str, tuple[TimeBase, tuple[float, ...]]] = {
    "CDF_EPOCH": (TimeBase(None, _YEAR_0, 10**6), (-1e31, 0.0)),
    "CDF_TIME_TT2000": (TimeBase("TT", 946_728_000 * NANOSECONDS, 1), (-(2**63), 1 - 2**63)),
}


def read(origin: Origin, options: ReadOptions) -> TableSource:
    return from_pieces(partial(_pieces, origin, options), origin, options)


def _pieces(origin: Origin, options: ReadOptions) -> Iterator[Any]:
    cdflib = require("cdflib", "cdf", f"reading the CDF file {origin.path}")
    with refusing_damage(origin, "CDF"):
        file = cdflib.CDF(Path(origin.path or "").absolute(), string_encoding="utf-8")
        about = file.cdf_info()
        names, scales = (
            (*about.rVariables, *about.zVariables),
            Attributes(file.globalattsget()).table_scales,
        )
        found = [_variable(file, name, scales, origin) for name in names]
        yield from variables.pieces(found, origin, options)


def _variable(file: Any, name: str, scales: tuple[str, ...], origin: Origin) -> Variable:
    about, attributes = file.varinq(name), file.varattsget(name)
    # cdflib lists only the varying dimensions of a zVariable, but all those of an rVariable.
    sizes = list(about.Dim_Sizes)
    if len(sizes) == len(about.Dim_Vary):
        sizes = [size for size, varies in zip(sizes, about.Dim_Vary, strict=True) if varies]
    shape = (about.Last_Rec + 1, *sizes) if about.Rec_Vary else ()
    if about.Sparse != "No_sparse":
        message = "its records are sparse, and those never written are read as their pad value"
        origin.warn(("sparse", name), None, message, name, is_assumption=True)
    is_time = "EPOCH" in about.Data_Type_Description or "TIME" in about.Data_Type_Description
    clock = name if is_time and "DEPEND_0" not in attributes else attributes.get("DEPEND_0")
    read = partial(_column, file, name, shape, about.Data_Type_Description, attributes)
    dimensions = (str(clock), *map(str, sizes)) if clock and shape else ()
    if "EPOCH" in about.Data_Type_Description:
        # An EPOCH is UTC by custom, and another scale may have been copied from a TT2000.
        scales = ("UTC", *(Attributes(attributes).time_scales or scales))
    return Variable(name.replace("/", "_"), shape, read, 8, dimensions, time_scales=scales)


def _column(
    file: Any, name: str, shape: tuple[int, ...], stored: str, attributes: Any, rows: slice
) -> Column:
    count = rows.stop - rows.start
    values = file.varget(name, startrec=rows.start, endrec=rows.stop - 1) if count else []
    values = np.asarray(values).reshape(count, *shape[1:])
    metadata = replace(metadata_from(attributes), unit=None, kind=Kind.TIME)
    if stored == "CDF_EPOCH16":
        return Column(_picosecond_times(values), replace(metadata, time_base=None))
    if stored in _TIMES:
        base, fills = _TIMES[stored]
        gaps = np.isin(values, np.array(fills, values.dtype))
        gaps |= values == attributes.get("FILLVAL", fills[0])
        return Column(np.ma.array(values, mask=gaps), replace(metadata, time_base=base))
    if values.dtype.kind == "U":
        values = np.strings.rstrip(values, " ")
    return column_from(values, attributes)


def _picosecond_times(values: Array) -> Array:
    """EPOCH16 is seconds from the year 0, and picoseconds, as the two parts of a complex number."""
    gaps = values.real <= 0
    seconds = np.where(gaps, 0, values.real).astype(np.int64) + _YEAR_0 // NANOSECONDS
    fraction = np.where(gaps, 0, values.imag).astype(np.int64).astype("U12")
    whole = np.strings.add(seconds.astype("M8[s]").astype("U19"), ".")
    return np.ma.array(np.strings.add(whole, np.strings.zfill(fraction, 12)), mask=gaps)
