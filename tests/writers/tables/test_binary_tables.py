import struct

import numpy as np
import pytest

from archiver.errors import ArchiverError
from archiver.release.drafts import File, Product, Table
from archiver.release.standalone import write_product
from archiver.writers.tables import BitColumnSpec, ColumnSpec, ContainerSpec, TableSpec


@pytest.mark.parametrize(
    ("values", "data_type", "expected"),
    [
        ("1 -2147483648", "MSB_INTEGER", struct.pack(">2i", 1, -(2**31))),
        ("4294967295", "MSB_UNSIGNED_INTEGER", struct.pack(">I", 2**32 - 1)),
        ("0.1 -0.0 -0e5", "IEEE_REAL", struct.pack(">3d", 0.1, -0.0, -0.0)),
        ("0.30000000000000004", "IEEE_REAL", struct.pack(">d", 0.1 + 0.2)),
        ("0.10000000000000000000", "IEEE_REAL", struct.pack(">d", 0.1)),
        (np.array([-3], "<i2"), "MSB_INTEGER", struct.pack(">h", -3)),
        (np.array([0.1], "f4"), "IEEE_REAL", struct.pack(">f", 0.1)),
        (np.array([True]), "MSB_UNSIGNED_INTEGER", b"\x01"),
        (['5" a', "b"], "CHARACTER", b'5" ab   '),
        ("2008-05-25", "DATE", b"2008-05-25"),
        # No standard binary type holds these, so they keep their digits as text.
        ("4294967296 1", "ASCII_INTEGER", b"4294967296         1"),
        ("9999999999999999999", "ASCII_INTEGER", b"9999999999999999999"),
        (np.array([2**64 - 1], "u8"), "ASCII_INTEGER", b"18446744073709551615"),
        ("0.12345678901234567890", "ASCII_REAL", b"0.12345678901234567890"),
        ("9007199254740993 0.5", "ASCII_REAL", b"9007199254740993             0.5"),
        ("1.23456e-322", "ASCII_REAL", b"1.23456E-322"),
    ],
)
def test_the_type_holds_every_digit(values, data_type, expected, column):
    content, keywords = column(values, "binary")
    assert (keywords["DATA_TYPE"], content) == (data_type, expected)


@pytest.mark.parametrize(
    ("values", "settings", "expected"),
    [
        ("200", {"bytes": 1}, b"\xc8"),
        ("-100", {"bytes": 1}, b"\x9c"),
        ("258", {"data_type": "LSB_INTEGER", "bytes": 2}, b"\x02\x01"),
        ("0.1", {"data_type": "PC_REAL", "bytes": 4}, struct.pack("<f", 0.1)),
        ("9007199254740993", {"bytes": 8}, struct.pack(">q", 2**53 + 1)),
        ("2.6", {"data_type": "integer", "rounded": True}, struct.pack(">i", 3)),
        (
            "273.65",
            {"data_type": "integer", "physical": True, "offset": 273.15, "scaling_factor": 0.01},
            struct.pack(">i", 50),
        ),
    ],
)
def test_declared_types(values, settings, expected, column):
    assert column(values, "binary", **settings)[0] == expected


@pytest.mark.parametrize(
    ("values", "code", "stored"),
    [
        ("5 _", "i", (5, -(2**31))),
        ("1.5 _", "d", (1.5, -1e32)),
        (np.ma.array([254, 0], "u1", mask=[0, 1]), "B", (254, 255)),
        (np.ma.array([255, 0], "u1", mask=[0, 1]), "i", (255, -(2**31))),
    ],
)
def test_the_missing_constant_lies_clear_of_the_values(values, code, stored, column):
    content, keywords = column(values, "binary")
    assert struct.unpack(f">2{code}", content) == stored
    assert keywords["MISSING_CONSTANT"] == stored[1]


REAL_4 = {"data_type": "IEEE_REAL", "bytes": 4}


@pytest.mark.parametrize(
    ("values", "settings", "cause"),
    [
        ("1 32768", {"data_type": "MSB_INTEGER", "bytes": 2}, "range, -32768 to 32767"),
        ("1 -1", {"data_type": "MSB_UNSIGNED_INTEGER"}, "-1 is outside"),
        (np.array([1, 256]), {"data_type": "UNSIGNED_INTEGER", "bytes": 1}, "256 is outside"),
        (np.array([1, 2.0**63]), {"data_type": "INTEGER", "bytes": 8}, "is outside"),
        (np.array([1, 2**63], "u8"), {"data_type": "INTEGER", "bytes": 8}, "is outside"),
        (np.array([1, 1.5]), {"data_type": "INTEGER"}, "not a whole number"),
        ("1 1e39", REAL_4, "too large for a real of 4 bytes"),
        ("1 1e-50", REAL_4, "too small for a real of 4 bytes"),
        (np.array([1, 1e-50]), REAL_4, "too small"),
        (np.array([1, 2**24 + 1]), REAL_4, "cannot be held exactly"),
        ("1 16777217", REAL_4, "cannot be held exactly"),
        (np.array([1, np.inf]), {}, "inf cannot be archived"),
        ("_ -1.0e32", {}, "equals the column's missing constant"),
        ("_ -128", {"data_type": "INTEGER", "bytes": 1}, "equals the column's missing constant"),
        ("1 -999.00001", REAL_4 | {"missing_constant": -999}, "equals the column's missing"),
        ("a abc", {"bytes": 2}, "does not fit in 2 bytes"),
    ],
)
def test_what_does_not_fit_is_refused_with_its_place(values, settings, cause, column):
    with pytest.raises(ArchiverError, match=f"(line 3|row 2), column x: .*{cause}"):
        column(values, "binary", **settings)


FLAGS = ColumnSpec(
    "FLAGS",
    "MSB_BIT_STRING",
    1,
    bit_columns=[BitColumnSpec("MODE", 1, 3), BitColumnSpec("STEP", 5, 4, data_type="MSB_INTEGER")],
)


def test_bit_columns_are_packed_from_the_top(written):
    assert written({"mode": [5], "step": [-2]}, "binary", FLAGS)[0] == bytes([0b101_0_1110])
    with pytest.raises(ArchiverError, match="row 1, column mode: 8 does not fit in 3 bits"):
        written({"mode": [8], "step": [0]}, "binary", FLAGS)


def test_spares_and_gaps_are_zero(written):
    members = ColumnSpec("S", "N/A", 1), ColumnSpec("A", bytes=1, start_byte=4)
    assert written({"a": [7]}, "binary", *members, row_bytes=6)[0] == b"\0\0\0\7\0\0"
    with pytest.raises(ArchiverError, match="lies inside the column before it"):
        written({"a": [7]}, "binary", ColumnSpec("S", "N/A", 4), members[1])
    with pytest.raises(ArchiverError, match="row_bytes is 3, but a row needs 4"):
        written({"a": [7]}, "binary", *members, row_bytes=3)


def test_a_time_series_with_a_container(tmp_path, by_pdr, passes):
    record = [ColumnSpec("MASS", "IEEE_REAL", 4), ColumnSpec("COUNT", "LSB_INTEGER", 2)]
    sampling = {"NAME": "TIME", "UNIT": "SECOND", "INTERVAL": 0.5}
    spec = TableSpec(
        "binary",
        [ColumnSpec("CLOCK"), ContainerSpec("PEAK", 2, record, description="A peak.")],
        object_name="TIME_SERIES",
        structure="PEAKS.FMT",
        keywords={f"SAMPLING_PARAMETER_{key}": value for key, value in sampling.items()},
    )
    data = {"clock": [0.0, 0.5], "mass": [[18.0, 44.0], [2.0, 4.0]], "count": [[1, 2], [3, -4]]}
    label, content, _ = write_product(Product([File("A.DAT", [Table(spec, data)])]), tmp_path)
    assert content.read_bytes()[20:] == b"".join(
        struct.pack(*pair) for pair in [(">d", 0.5), (">f", 2), ("<h", 3), (">f", 4), ("<h", -4)]
    )
    assert by_pdr(label).to_numpy().tolist() == [[0, 18, 1, 44, 2], [0.5, 2, 3, 4, -4]]
    passes(label)
