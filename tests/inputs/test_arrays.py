import datetime
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from archiver.errors import ArchiverError


@pytest.mark.parametrize(
    ("values", "kind", "spelt"),
    [
        ([2**53 + 1, 0.5], "real", ["9007199254740993", "0.5"]),
        ([-1, 2**63 + 1], "integer", ["-1", "9223372036854775809"]),
        ([[2**53 + 1, 0.5]], "real", [["9007199254740993", "0.5"]]),
        ([np.array([2**53 + 1]), np.array([0.5])], "real", [["9007199254740993"], ["0.5"]]),
        ([Decimal("1.10"), None], "real", ["1.10", ""]),
        ([1, "a"], "text", ["1", "a"]),
        (["1", "2"], "text", ["1", "2"]),
        ([True, False], "integer", ["1", "0"]),
        ([datetime.date(2008, 5, 25), None], "date", ["2008-05-25", ""]),
        (np.array([2**64 - 1], np.uint64), "integer", ["18446744073709551615"]),
        (np.array([0.1, -0.0], np.float32), "real", ["0.1", "-0.0"]),
        (np.array([0.1 + 0.2, 5e-324]), "real", ["0.30000000000000004", "5E-324"]),
        (
            np.array(["1969-12-31T23:59:59.75", "NaT"], "M8[ns]"),
            "time",
            ["1969-12-31T23:59:59.750", ""],
        ),
        (np.array(["2008-05-25T01"], ">M8[h]"), "time", ["2008-05-25T01:00:00"]),
        (np.array(["a", "bc"], "T"), "text", ["a", "bc"]),
        (pd.Series([2**53 + 1, None], dtype="Int64"), "integer", ["9007199254740993", ""]),
        (pd.Series([1.5, np.nan]), "real", ["1.5", ""]),
    ],
)
def test_no_value_is_coerced(values, kind, spelt, read):
    assert read({"x": values})["x"] == (kind, spelt)


def test_arrow_keeps_large_integers_beside_nulls(read):
    found = read(pa.table({"n": [2**53 + 1, None], "items": [[1, None], [3, 4]]}))
    assert found["n"] == ("integer", ["9007199254740993", ""])
    assert found["items"] == ("integer", [["1", ""], ["3", "4"]])


def test_nested_fields_are_named_by_their_path(read):
    assert list(read(np.zeros(1, [("a", "i2"), ("b", [("c", "f4", 2)])]))) == ["a", "b.c"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"a": [1, 2], "b": [1]}, "column b: it has 1 row, but a has 2"),
        ({"a": [[1, 2], [3]]}, "column a: its rows differ in their number of items"),
        ({"a": [1, [2]]}, "column a: its rows differ in their number of items"),
        ({"a": np.array([1j])}, "column a: it holds complex128"),
        ({"a": 5}, "column a: it holds a single value"),
        ({}, "the table has no columns"),
        (np.zeros((1, 1, 1)), "a 3-D array is not a table"),
    ],
)
def test_what_is_not_a_table(data, message, refusal):
    assert message in refusal(data)


def test_pickles_are_not_loaded_and_cut_files_are_refused(tmp_path, refusal):
    path = tmp_path / "a.npy"
    np.save(path, np.array([{}]))
    assert "not safe to load" in refusal(path)
    np.save(path, np.arange(100))
    assert "cut short" in refusal(path.read_bytes()[:-1])


@pytest.mark.filterwarnings("ignore:Stored array in format 3.0")
def test_field_names_outside_latin_1(tmp_path, read):
    np.save(tmp_path / "a.npy", np.zeros(1, [("δ", "i2")]))
    assert list(read(tmp_path / "a.npy")) == ["δ"]


def test_parquet_names_its_extra(tmp_path, refusal, monkeypatch):
    pd.DataFrame({"a": [1]}).to_parquet(tmp_path / "a.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    assert "'parquet' extra" in refusal(tmp_path / "a.parquet")


def test_columns_are_found_however_they_are_spelt(table):
    rows = table("Oven  Temp,v_1,v_2\n1,2,3.5\n").load()
    assert rows["OVEN_TEMP"].integers().tolist() == [1]
    assert rows["V"].reals().tolist() == [[2, 3.5]]
    with pytest.raises(ArchiverError, match="Did you mean"):
        rows["Oven Tmp"]


def test_derived_columns_still_name_the_users_lines(table):
    rows = table("a,b\n1,1\n\n200,1\n").load()
    derived = rows.derive({"twice": rows["a"].integers() * 2})
    with pytest.raises(ArchiverError, match="line 4, column twice: 400 is outside"):
        derived["twice"].integers(np.uint8)
