"""Every data type and alias, against struct or values worked from the formats' definitions."""

import math
import struct

import numpy as np
import pytest

from archiver.layout.types import TYPES
from tests.scan.products import bit_column, cells, column, image, table, values

BIG, LITTLE = ("MSB_", "", "MAC_", "SUN_", "IBM_"), ("LSB_", "PC_", "VAX_")
ORDERS = dict.fromkeys(BIG, ">") | dict.fromkeys(LITTLE, "<")
INTEGERS = [(f"{p}INTEGER", order, "bhiq") for p, order in ORDERS.items()]
INTEGERS += [(f"{p}UNSIGNED_INTEGER", order, "BHIQ") for p, order in ORDERS.items()]
INTEGERS += [(f"{p}BIT_STRING", ORDERS[p], "BHI") for p in ("MSB_", "", "LSB_", "VAX_")]
IEEE = {"IEEE_": ">", "": ">", "MAC_": ">", "SUN_": ">", "PC_": "<"}
REALS = [(f"{prefix}REAL", order) for prefix, order in IEEE.items()] + [("FLOAT", ">")]
COMPLEXES = [(f"{prefix}COMPLEX", order) for prefix, order in IEEE.items()]

# VAX: 16-bit words low byte first; 1.f x 2^(e - bias). IBM: 0.f x 16^(e - 64).
WORKED = [
    ("VAX_REAL", "8040 0000", 1.0),
    ("VAX_REAL", "20c1 0000", -2.5),
    ("VAX_REAL", "4941 db0f", 0xC90FDB / 2**22),
    ("VAX_REAL", "ff7f ffff", (2 - 2**-23) * 2.0**126),
    ("VAX_REAL", "8000 0000", 2.0**-128),
    ("VAX_REAL", "7f00 3412", 0.0),
    ("VAX_REAL", "8040 0000 0000 0800", 1 + 2**-52),
    ("VAX_DOUBLE", "49c1 da0f 21a2 c068", -math.pi),
    ("VAX_REAL", "0240 0080 0000 0000 0000 0000 0000 0000", 3.0),
    ("VAXG_REAL", "1040 0000 0000 0000", 1.0),
    ("VAXG_REAL", "29c0 fb21 4454 182d", -math.pi),
    ("VAX_COMPLEX", "8040 0000 20c1 0000", 1 - 2.5j),
    ("VAXG_COMPLEX", "1040 0000 0000 0000 24c0 0000 0000 0000", 1 - 2.5j),
    ("IBM_REAL", "41100000", 1.0),
    ("IBM_REAL", "c276a000", -118.625),
    ("IBM_REAL", "7fffffff", (1 - 2**-24) * 16.0**63),
    ("IBM_REAL", "42010000", 1.0),
    ("IBM_REAL", "00000000", 0.0),
    ("IBM_REAL", "413243f6a8885a30", math.pi),
    ("IBM_COMPLEX", "41100000 c276a000", 1 - 118.625j),
    ("IEEE_REAL", "400e ac44 0000 0000 0000", 44100.0),
    ("PC_REAL", "0000 0000 0000 00a0 00c0", -2.5),
    ("IEEE_REAL", "7fff 8000 0000 0000 0000", math.inf),
    ("MSB_INTEGER", "fffffe", -2),
    ("LSB_UNSIGNED_INTEGER", "010203", 0x030201),
    ("BOOLEAN", "0100", True),
    ("BOOLEAN", "00", False),
    ("BINARY_CODED_DECIMAL", "1976", 1976),
    ("BINARY_CODED_DECIMAL", "123d", -123),
    ("EBCDIC_CHARACTER", "d481 99a2 40f1 4040", "Mars 1"),
    ("CHARACTER", "4f4b 0000", "OK"),
    ("ASCII_REAL", "2031 2e35", 1.5),
]
WRITTEN = [
    ("ASCII_INTEGER", ["-7", "+007", "9007199254740993"], [-7, 7, 2**53 + 1]),
    ("ASCII_INTEGER", ["18446744073709551615"], [2**64 - 1]),
    ("ASCII_REAL", ["1.5", "-.5E+1", "2.D-3", "7", "0.1 "], [1.5, -5, 0.002, 7, 0.1]),
    ("ASCII_COMPLEX", ["(1.5,-2)", "3 4E0"], [1.5 - 2j, 3 + 4j]),
    ("CHARACTER", ["007", "A B ", ""], ["007", "A B", ""]),
    ("DATE", ["2020-02-29", "2020-366"], ["2020-02-29", "2020-366"]),
    ("TIME", ["2016-12-31T23:59:60.123456789"], ["2016-12-31T23:59:60.123456789"]),
    ("INTEGER", ["12"], [12]),
    ("REAL", ["1.25"], [1.25]),
]


def test_no_type_is_left_out():
    tested = {case[0] for case in INTEGERS + REALS + COMPLEXES + WORKED + WRITTEN}
    assert set(TYPES) - tested == {"N/A"}


@pytest.mark.parametrize(("name", "order", "codes"), INTEGERS)
def test_integers(tmp_path, name, order, codes):
    for code in codes:
        size = struct.calcsize(order + code)
        stored = [bytes(range(1, size + 1)), bytes(range(255, 255 - size, -1)), b"\x80" * size]
        expected = [struct.unpack(order + code, each)[0] for each in stored]
        found = values(name, *stored).read(tmp_path)["V"]
        assert (found.tolist(), found.itemsize, found.dtype.isnative) == (expected, size, True)
        assert image(b"".join(stored), 1, 3, 8 * size, name).read(tmp_path).tolist() == [expected]


@pytest.mark.parametrize("code", "fd")
@pytest.mark.parametrize(("name", "order"), REALS)
def test_ieee_reals(tmp_path, name, order, code):
    stored = [struct.pack(order + code, n) for n in (0.1, -3e38, 1e-44, -0.0, math.inf)]
    found = values(name, *stored).read(tmp_path)["V"]
    assert [struct.pack(order + code, number) for number in found.tolist()] == stored


@pytest.mark.parametrize("code", "fd")
@pytest.mark.parametrize(("name", "order"), COMPLEXES)
def test_ieee_complex_numbers(tmp_path, name, order, code):
    stored = struct.pack(order + 2 * code, 1.5, -0.25)
    assert values(name, stored).read(tmp_path)["V"].tolist() == [1.5 - 0.25j]


@pytest.mark.parametrize(("name", "stored", "expected"), WORKED)
def test_worked_values(tmp_path, name, stored, expected):
    assert values(name, bytes.fromhex(stored)).read(tmp_path)["V"][0] == expected


def test_a_vax_reserved_operand_is_no_number(tmp_path):
    assert np.isnan(values("VAX_REAL", bytes.fromhex("0080 0000")).read(tmp_path)["V"][0])


@pytest.mark.parametrize(("name", "texts", "expected"), WRITTEN)
def test_written_values(tmp_path, name, texts, expected):
    assert cells(name, *texts).read(tmp_path)["V"].tolist() == expected


def test_spare_bytes_are_left_out(tmp_path):
    made = table([b"\xff\x07"], column("S", '"N/A"', 1, 1), column("V", "INTEGER", 2, 1))
    assert (made.read(tmp_path).dtype.names, made.read(tmp_path).tolist()) == (("V",), [(7,)])


@pytest.mark.parametrize(("name", "order"), [("MSB_BIT_STRING", "big"), ("LSB_INTEGER", "little")])
def test_bits_count_from_the_left_after_the_byte_swap(tmp_path, name, order):
    word = 0b0_101_111111110_01_00_10_00_11_0_0001_0011
    bits = (
        bit_column("OFF", 1, 1, "BOOLEAN"),
        bit_column("FIVE", 2, 3),
        bit_column("MINUS_TWO", 5, 9, "MSB_INTEGER"),
        bit_column("SPACED", 14, 10, ITEMS=3, ITEM_BITS=2, ITEM_OFFSET=4),
        bit_column("SPARE", 24, 1, '"N/A"'),
        bit_column("DIGITS", 25, 8, '"BINARY CODED DECIMAL"'),
    )
    (row,) = table([word.to_bytes(4, order)], column("W", name, 1, 4, *bits)).read(tmp_path)
    assert {key: row[key].tolist() for key in row.dtype.names} == {
        "W": word,
        "W.OFF": False,
        "W.FIVE": 5,
        "W.MINUS_TWO": -2,
        "W.SPACED": [1, 2, 3],
        "W.DIGITS": 13,
    }


def test_a_long_bit_string_stays_bytes(tmp_path):
    described = column("W", "LSB_BIT_STRING", 1, 10, bit_column("TOP", 1, 16))
    (row,) = table([bytes(range(10))], described).read(tmp_path)
    assert (row["W"].tolist(), row["W.TOP"]) == (list(range(9, -1, -1)), 0x0908)
