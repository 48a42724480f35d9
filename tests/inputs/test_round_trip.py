"""Random typed tables, saved by each format's own library, come back from pdr unchanged."""

import re
import warnings
from typing import NamedTuple

import numpy as np
import pdr
import pytest

import archiver
from tests.inputs import science_files as files

INTEGERS = ["i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8"]
NUMBERS = [*INTEGERS, "f4", "f8", "f8"]
UNITS = ["K", "nT", "km", "mPa", "deg"]
WORDS = ["basalt", "Rosy Red", "x", "a,b", "it's", "Na2O", "#4", "1;2|3"]
TABLES_FOR_EACH_FORM = 3


class Format(NamedTuple):
    save: object
    types: list[str]
    has_units: bool = True
    has_integer_gaps: bool = True


FORMATS = {
    "csv": Format(files.save_csv, [*NUMBERS, "U", "M8[ns]"]),
    "ecsv": Format(files.save_ecsv, [*NUMBERS, "U"]),
    "xlsx": Format(files.save_xlsx, ["i1", "i4", "u4", "U", "M8[ms]"]),
    "parquet": Format(files.save_parquet, [*NUMBERS, "U", "M8[ns]", "M8[ms]"]),
    "npz": Format(files.save_npz, [*NUMBERS, "U", "M8[ns]"], False, False),
    "fits": Format(files.save_fits, ["u1", "i2", "i4", "i8", "f4", "f8"]),
    "hdf5": Format(files.save_hdf5, [*NUMBERS, "U"]),
    "netcdf": Format(files.save_netcdf, NUMBERS),
    "cdf": Format(files.save_cdf, [kind for kind in NUMBERS if kind != "u8"]),
    "matlab": Format(files.save_matlab, NUMBERS, False, False),
    "idl": Format(files.save_idl, ["i4", "u4", "i8", "u8", "f4", "f8"], False, False),
}


def random_values(random, kind, rows):
    if kind == "U":
        return random.choice(WORDS, rows)
    if kind.startswith("M8"):
        return random.integers(0, 4 * 10**18, rows).astype("M8[ns]").astype(kind)
    if kind in INTEGERS:
        limits = np.iinfo(kind)
        values = random.integers(limits.min, limits.max, rows, kind, endpoint=True)
        extremes = [limits.min, limits.max, 0, limits.max - 1]
    else:
        limits = np.finfo(kind)
        values = (random.normal(size=rows) * 10.0 ** random.integers(-12, 20)).astype(kind)
        extremes = [limits.min, limits.max, limits.tiny, limits.smallest_subnormal, 0.1, -0.0]
    if random.random() < 0.6:
        values[:2] = random.choice(np.array(extremes, kind), 2)
    return values


def random_table(random, form):
    rows = int(random.integers(3, 9))
    table, units = {"row": np.ma.array(np.arange(rows, dtype="i4"))}, {}
    for number, kind in enumerate(random.choice(form.types, 5)):
        may_have_gaps = (form.has_integer_gaps or kind[0] == "f") and random.random() < 0.5
        gaps = (random.random(rows) < 0.3) & may_have_gaps & (np.arange(rows) > 0)
        table[f"c{number}"] = np.ma.array(random_values(random, kind, rows), mask=gaps)
        if form.has_units and kind in NUMBERS and random.random() < 0.5:
            units[f"c{number}"] = random.choice(UNITS).item()
    return table, units


def as_given(cell, dtype):
    """A cell from pdr in the input's type."""
    text = cell.decode() if isinstance(cell, bytes) else cell
    if dtype.kind in "UM":
        return text.strip() if dtype.kind == "U" else np.datetime64(text.strip())
    return int(text) if dtype.kind in "iu" else dtype.type(text)


def assert_unchanged(label, table, units):
    product = pdr.read(label)
    name = product.keys()[-1]
    found = product[name]
    about = product.metadata[name].getall("FIELD" if name == "SPREADSHEET" else "COLUMN")
    assert [column["NAME"].split()[0] for column in about] == [name.upper() for name in table]
    for (own, values), column, (_, cells) in zip(table.items(), about, found.items(), strict=True):
        assert column.get("UNIT") == units.get(own)
        assert len(cells) == len(values)
        for value, cell in zip(values, cells, strict=True):
            constant = column.get("MISSING_CONSTANT")
            if value is np.ma.masked:
                given = str(cell.decode() if isinstance(cell, bytes) else cell).strip()
                assert given == constant or float(given) == pytest.approx(constant, rel=1e-7)
            elif values.dtype.kind == "f" and column["DATA_TYPE"] == "ASCII_REAL":
                # pandas, under pdr, parses text to within a few units in the last place.
                assert as_given(cell, values.dtype) == pytest.approx(value, rel=1e-13, abs=1e-320)
            else:
                assert as_given(cell, values.dtype) == value != constant, (own, column)
    exact = archiver.read(label)[name]
    for values, own in zip(table.values(), exact.dtype.names, strict=True):
        if values.dtype.kind == "f":
            assert (exact[own][~values.mask].astype(values.dtype) == values.compressed()).all()


def archived(path, folder, form):
    """pdr takes a binary table with a column of digits for text, so the warning is heeded."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        label = archiver.write_product(path, folder, format=form)
    said = (re.search("column (.*?): no standard binary type", str(w.message)) for w in caught)
    if wide := {match[1]: {"bytes": 8} for match in said if match}:
        return archiver.write_product(path, folder, format=form, columns=wide, overwrite=True)
    return label


@pytest.mark.parametrize("name", FORMATS)
def test_a_table_comes_back_unchanged_or_is_refused(name, tmp_path):
    random, refusals = np.random.default_rng(list(name.encode())), []
    forms = ["ascii", "spreadsheet", "binary"] * TABLES_FOR_EACH_FORM
    for number, form in enumerate(forms):
        table, units = random_table(random, FORMATS[name])
        path = tmp_path / f"t{number}.dat"
        with warnings.catch_warnings(action="ignore"):
            FORMATS[name].save(path, table, units)
            try:
                label = archived(path, tmp_path / "out", form)
            except archiver.ArchiverError as error:
                assert "column c" in str(error)
                refusals.append(str(error))
            else:
                assert_unchanged(label, table, units)
    assert len(refusals) <= len(forms) // 5, refusals
