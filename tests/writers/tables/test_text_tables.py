import numpy as np
import pytest

from archiver.errors import ArchiverError
from archiver.writers.tables import ColumnSpec, TableSpec, fit_together


@pytest.mark.parametrize(
    ("values", "cells", "format"),
    [
        ("7 -12", ["  7", "-12"], "I3"),
        ("9999999999999999999", ["9999999999999999999"], "I19"),
        ("1.5 -0.0 3 2.25", [" 1.50", "-0.00", " 3.00", " 2.25"], "F5.2"),
        ("1e5 -2.25e-10", ["   1.00E5", "-2.25E-10"], "E9.2"),
        ("1.5 2e-9", [" 1.5", "2E-9"], None),
        ("0.30000000000000004 1.5", ["0.30000000000000004", "                1.5"], None),
        ("007 12", ['"007"', '"12 "'], "A3"),
        ("2008-12-31T23:59:60", ["2008-12-31T23:59:60"], "A19"),
    ],
)
def test_widths_and_formats_follow_from_the_values(values, cells, format, column):
    found, keywords = column(values)
    assert (found, keywords.get("FORMAT")) == (cells, format)
    assert keywords["BYTES"] == len(cells[0].strip('"'))


def test_own_spelling_is_kept_in_a_spreadsheet_or_on_request(column):
    assert column("1.5 2.250", "spreadsheet")[0] == ["1.5", "2.250"]
    assert column("1.5 2.250", format="")[0] == ["  1.5", "2.250"]


@pytest.mark.parametrize(
    ("values", "settings", "cells"),
    [
        ("1.5 2e-2 3", {"format": "F6.3"}, [" 1.500", " 0.020", " 3.000"]),
        ("1250 0", {"format": "E9.2"}, [" 1.25E+03", " 0.00E+00"]),
        ("0.1", {"format": "E26.20"}, ["1.00000000000000000000E-01"]),
        ("1.26", {"format": "F3.1", "rounded": True}, ["1.3"]),
        ("3.0 1e3", {"data_type": "integer"}, ["   3", "1000"]),
        ("1.10", {"data_type": "text"}, ['"1.10"']),
        ("10.5", {"data_type": "integer", "physical": True, "scaling_factor": 0.5}, ["21"]),
        ("2008-05-25T01:02:03.500", {"bytes": 21}, ["2008-05-25T01:02:03.5"]),
    ],
)
def test_declared_settings(values, settings, cells, column):
    assert column(values, **settings)[0] == cells


@pytest.mark.parametrize(
    ("values", "constant", "cells"),
    [
        ("5 _", -9999, ["    5", "-9999"]),
        ("-9999 _", -99999, [" -9999", "-99999"]),
        ("-9999.0 _", -99999.0, [" -9999.0", "-99999.0"]),
        ("1.5e3 _", -1e32, ["   1.5E3", "-1.0E+32"]),
        ("-9223372036854775808 _", 1 - 2**63, ["-9223372036854775808", "-9223372036854775807"]),
        ("a _", "UNK", ['"a  "', '"UNK"']),
        ("UNK _", "N/A", ['"UNK"', '"N/A"']),
        (["UNK ", None], "N/A", ['"UNK "', '"N/A "']),
        ("2008-05-25 _", "UNK", ["2008-05-25", "UNK       "]),
        (np.array([0.5, np.nan]), -9999.0, ["    0.5", "-9999.0"]),
    ],
)
def test_an_empty_cell_becomes_a_constant_that_no_value_equals(values, constant, cells, column):
    found, keywords = column(values)
    assert (found, keywords["MISSING_CONSTANT"]) == (cells, constant)


def test_no_constant_is_declared_without_need(column):
    assert "MISSING_CONSTANT" not in column("1 2")[1]


@pytest.mark.parametrize("form", ["ascii", "spreadsheet"])
@pytest.mark.parametrize(
    ("values", "settings", "cause"),
    [
        ("1 1000", {"bytes": 3}, "'1000' does not fit in 3 bytes"),
        ("1 -100", {"format": "I3"}, "'-100' does not fit in 3 bytes"),
        ("1 100.5", {"format": "F4.1"}, "'100.5' does not fit in 4 bytes"),
        ("1 9.96", {"format": "F3.1", "rounded": True}, "'9.96' does not fit in 3 bytes"),
        ("abc abcd", {"bytes": 3}, "'abcd' does not fit in 3 bytes"),
        ("abc ab±", {"bytes": 3}, "does not fit in 3 bytes"),
        ("1 1.25", {"format": "F4.1"}, "1.25 would be rounded by format F4.1"),
        ("1 1.0000000000000000001", {"format": "F4.1"}, "would be rounded"),
        ("1 1e-400", {"format": "F4.1"}, "would be rounded"),
        ("1 1.5", {"data_type": "integer"}, "1.5 is not a whole number"),
        ("1 1e999", {}, "1e999 is too large"),
        ("1 inf", {}, "inf cannot be archived as a number"),
        ("_ -1.01", {"missing_constant": -1, "format": "F4.1", "rounded": True}, "equals the"),
        ("_ -1e32", {}, "equals the column's missing constant"),
        ("_ -99", {"bytes": 3}, "equals the column's missing constant"),
        ("2008-05-25 2008-05-25T01:02:03.25", {"bytes": 21}, "does not fit in 21 bytes"),
        ('a 5"', {}, "holds a double quote"),
    ],
)
def test_what_does_not_fit_is_refused_with_its_place(values, settings, cause, form, column):
    with pytest.raises(ArchiverError) as caught:
        column(values, form, **settings)
    assert "in.tsv: line 3, column x: " in str(caught.value)
    assert cause in str(caught.value)


@pytest.mark.parametrize("text", ["a\nb", "a\tb", "a\0b", "a\x7f"])
def test_control_characters_are_refused(text, column):
    with pytest.raises(ArchiverError, match=r"row 2, column x: .* control character"):
        column(["a", text])


def test_an_item_is_named_by_its_number(column):
    with pytest.raises(ArchiverError, match="row 2, column x, item 3: '100'"):
        column(np.array([[1, 2, 3], [4, 5, 100]]), bytes=2)


def test_a_nan_does_not_change_a_layout_that_is_declared_in_full(column):
    with pytest.raises(ArchiverError, match="row 1, column x: nan cannot be archived"):
        column(np.array([np.nan]), data_type="real", bytes=8)


DATA = {"name": ["a,b", "c"], "v": np.array([[1, 20], [300, 4]])}


def test_a_table_with_items_and_a_row_of_names(written):
    content, measured = written(DATA, header=True)
    assert content == b'"NAME","V_1","V_2"\r\n"a,b",  1, 20     \r\n"c  ",300,  4     \r\n'
    assert (measured.record_bytes, measured.records, measured.header_bytes) == (20, 3, 20)
    places = [
        [member.keywords.get(key) for key in ("START_BYTE", "BYTES", "ITEM_BYTES", "ITEM_OFFSET")]
        for member in measured.table.members
    ]
    assert places == [[2, 3, None, None], [7, 7, 3, 4]]


def test_a_spreadsheet_gives_its_longest_actual_and_possible_rows(written):
    content, measured = written(DATA, "spreadsheet", delimiter=";")
    assert content == b'"a,b";1;20\r\n"c";300;4\r\n'
    assert (measured.record_type, measured.record_bytes) == ("STREAM", 12)
    assert measured.table.keywords == {
        "ROWS": 2,
        "ROW_BYTES": len(b'"a,b";300;300\r\n'),
        "FIELDS": 2,
        "FIELD_DELIMITER": "SEMICOLON",
    }


def test_tables_that_share_a_layout(written):
    sources = [{"x": [1.5]}, {"x": [-20, None]}, {"x": [0.125]}]
    shared = fit_together(TableSpec(), sources).members
    contents = [written(source, "ascii", *shared)[0] for source in sources]
    assert contents == [b"    1.500\r\n", b"  -20.000\r\n-9999.000\r\n", b"    0.125\r\n"]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"data_type": "MSB_INTEGER"}, "cannot be part of an ASCII table"),
        ({"data_type": "VAX_REAL"}, "cannot write the data type"),
        ({"format": "%5d"}, "is not a format"),
        ({"format": "I3", "bytes": 4}, "is not 4 bytes wide"),
        ({"format": "F3.1", "data_type": "integer"}, "does not suit"),
        ({"format": "I2", "missing_constant": -999}, "does not fit"),
        ({"missing_constant": "UNK"}, "is not a finite number"),
        ({"items": 2}, "the layout has 2"),
        ({"keywords": {"BYTES": 9}}, "BYTES follows from the data"),
        ({"start_byte": 3}, "need a binary table"),
        ({"source": "y"}, "has no column y"),
    ],
)
def test_settings_that_cannot_be_true(settings, cause, column):
    with pytest.raises(ArchiverError, match=cause):
        column([1], **settings)


def test_two_columns_of_one_name(written):
    with pytest.raises(ArchiverError, match="two columns have this name"):
        written({"a": [1], "b": [2]}, "ascii", ColumnSpec("B", source="a"), other_columns=True)
