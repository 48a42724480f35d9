"""Scaling, special constants, and what the reader refuses."""

import struct

import numpy as np
import pytest

import archiver
from tests.scan import products as p
from tests.scan.products import ascii_table, cells, column, field, image, sheet, table, values

SCALED = {"SCALING_FACTOR": 0.5, "OFFSET": 100}


def test_values_are_as_stored_unless_asked(tmp_path):
    made = values("MSB_INTEGER", b"\x00\x04", b"\xff\xff", **SCALED, MISSING_CONSTANT=-1)
    assert made.read(tmp_path)["V"].tolist() == [4, -1]
    assert made.read(tmp_path, masked=True)["V"].tolist() == [4, None]
    assert made.read(tmp_path, scaled=True, masked=True)["V"].tolist() == [102, None]
    assert np.array_equal(made.read(tmp_path, scaled=True)["V"], [102, np.nan], equal_nan=True)


@pytest.mark.parametrize(
    ("made", "expected"),
    [
        (cells("ASCII_REAL", "4", "-9.990E2", MISSING_CONSTANT=-999), [4, None]),
        (cells("ASCII_REAL", "4", "1.E32", "-1.E32"), [4, None, None]),
        (cells("ASCII_INTEGER", "4", "", "UNK", "***", NULL_CONSTANT='"***"'), [4, *[None] * 3]),
        (cells("CHARACTER", "A", "NONE", UNKNOWN_CONSTANT='"NONE"'), ["A", None]),
        (cells("DATE", "2020", "9999-99-99", MISSING_CONSTANT="9999-99-99"), ["2020", None]),
        (values("PC_REAL", struct.pack("<f", -9.9), INVALID_CONSTANT=-9.9), [None]),
        (values("PC_REAL", b"\xfb\xff\x7f\xff", bytes(4), NULL_CONSTANT="16#FF7FFFFB#"), [None, 0]),
        (values("INTEGER", b"\x80\x00", MISSING_CONSTANT="16#8000#"), [None]),
        (values("UNSIGNED_INTEGER", b"\xf2", BIT_MASK="2#00001111#", **SCALED), [101]),
        (values("UNSIGNED_INTEGER", b"\1", SCALING_FACTOR=f"16#1{'0' * 20}#"), [2.0**80]),
        (values("PC_REAL", bytes(4), MISSING_CONSTANT=f"16#{'F' * 300}#"), [0]),
        (values("UNSIGNED_INTEGER", b"\xff", SCALING_FACTOR=2), [510]),
        (table([b"\1", b"\2"], column("V", "INTEGER", 1, 1), MISSING_CONSTANT=2), [1, None]),
    ],
)
def test_scaled_and_masked_columns(tmp_path, made, expected):
    assert made.read(tmp_path, scaled=True, masked=True)["V"].tolist() == expected


def test_scaled_and_masked_images_and_qubes(tmp_path):
    both = {"scaled": True, "masked": True}
    plot = image(b"\x00\x84", 1, 2, MISSING_CONSTANT=0, SAMPLE_BIT_MASK="2#1111#", **SCALED)
    assert plot.read(tmp_path, **both).tolist() == [[None, 102]]
    data, scaling = struct.pack(">3h", -32768, -32760, 3), {"CORE_BASE": 1, "CORE_MULTIPLIER": 2}
    qube = p.qube(data, "(SAMPLE, LINE, BAND)", (3, 1, 1), **scaling)
    assert qube.read(tmp_path, **both).tolist() == [[[None, None, 7]]]


def test_no_code_page_is_guessed(tmp_path):
    made = sheet(['\xef\xbb\xbf"A"', "5 \xc2\xb5m", "5 \xb5m"], field("T", "CHARACTER", 5))
    assert made.read(tmp_path)["T"].tolist() == ["A", "5 \N{MICRO SIGN}m", r"5 \xb5m"]


def test_an_empty_cell_is_never_zero(tmp_path):
    found = cells("ASCII_INTEGER", "7", "").read(tmp_path)["V"]
    assert np.array_equal(found, [7, np.nan], equal_nan=True)


PAIR = column("A", "ASCII_INTEGER", 1, 2), column("B", "ASCII_INTEGER", 4, 2)
BYTE = column("A", "INTEGER", 1, 1)
ONE_FIELD = field("A", "ASCII_INTEGER", 2)


@pytest.mark.parametrize(
    ("made", "place", "cause"),
    [
        (ascii_table(["11,22", "1x,22"], *PAIR), "TABLE, row 2, A", "'1x' is not an integer"),
        (ascii_table(["11,22", "1\xb2,22"], *PAIR), "TABLE, row 2, A", "is not ASCII"),
        (ascii_table(["11 22", "11-22"], *PAIR), "TABLE, row 2, B", "only '22' of '-22'"),
        (ascii_table(["11,22", "1,22", "111,22"], *PAIR), "TABLE, row 2", "ends after 6 bytes"),
        (values("BINARY_CODED_DECIMAL", b"\xa1"), "TABLE, row 1, V", "not binary-coded decimal"),
        (values("IEEE_REAL", b"abc"), "TABLE", "a width that the type does not have"),
        (values("OCTAL", b"a"), "TABLE", "no usable DATA_TYPE"),
        (table([b"a"], BYTE, column("B", "INTEGER", 1, 1)), "TABLE", "B starts inside A"),
        (table([b"a"], column("B", "INTEGER", 1, 2)), "TABLE", "runs past the end"),
        (table([b"a", b"b"], BYTE)._replace(data=b"a"), "TABLE", "file ends before"),
        (values("INTEGER", b"\0\n")._replace(data=b"\0\r\n!!"), "TABLE", "may be shifted"),
        (ascii_table(["11,22"], *PAIR)._replace(data=bytes(7)), "TABLE", "zero bytes"),
        (sheet(["1", "2,3"], ONE_FIELD), "SPREADSHEET, row 2", "2 values, not 1"),
        (sheet(["1", "2"], ONE_FIELD, ROWS=3), "SPREADSHEET", "ROWS is 3, but there are 2"),
        (image(b"ab", 1, 2, ENCODING_TYPE="HUFFMAN"), "IMAGE", "encoded as HUFFMAN"),
        (p.q15_table([(0, 2)], p.Q15_RECORDS), "TABLE, row 1, B", "offset 2 of X.VAR"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_doubtful_values_are_refused(tmp_path, made, place, cause):
    with pytest.raises(archiver.ArchiverError) as caught:
        made.read(tmp_path)
    assert (caught.value.place, cause in caught.value.cause) == (place, True), caught.value
    assert caught.value.path.startswith(str(tmp_path))
    assert caught.value.mend


def test_sound_columns_can_be_read_beside_a_bad_one(tmp_path):
    made = ascii_table(["11,22", "1x,33"], *PAIR)
    assert made.read(tmp_path, columns="b").tolist() == [(22,), (33,)]


def test_an_unusable_factor_is_refused_only_when_scaling(tmp_path):
    made = cells("ASCII_INTEGER", "7", SCALING_FACTOR="UNK")
    assert made.read(tmp_path)["V"].tolist() == [7]
    with pytest.raises(archiver.ArchiverError, match="SCALING_FACTOR is not one number"):
        made.read(tmp_path, scaled=True)


def test_wrong_names_get_suggestions(tmp_path):
    made = ascii_table(["11,22"], *PAIR)
    with pytest.raises(archiver.ArchiverError, match="Did you mean TABLE"):
        made.read(tmp_path, "TABEL")
    with pytest.raises(archiver.ArchiverError, match="There are A, B"):
        made.read(tmp_path, columns=["C"])
