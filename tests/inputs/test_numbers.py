import struct
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from archiver.errors import ArchiverError
from archiver.inputs.numbers import parse_integers, parse_reals, proved_to_round_trip
from archiver.inputs.shapes import shapes_of


def column(*cells):
    return "x\tn\n" + "".join(f"{cell}\t1\n" for cell in cells)


@pytest.mark.parametrize(
    ("cells", "kind", "spelt"),
    [
        (["0", "-12", "+3"], "integer", ["0", "-12", "3"]),
        (["9007199254740993", "-9223372036854775808"], "integer", None),
        (["007", "120"], "text", None),
        (["12345678901234567890123", "1"], "text", None),
        (["0.1234567890123456789012345", "-0.0", "1.50"], "real", None),
        (["1e5", "2.5D-03", ".5", "5."], "real", ["1E5", "2.5E-03", ".5", "5."]),
        (["1,5", "-2,25e3"], "real", ["1.5", "-2.25E3"]),
        (["1.234,5", "2.345"], "real", ["1234.5", "2345"]),
        (["1,234,567", "1,234"], "integer", ["1234567", "1234"]),
        (["1'234.5", "1\u202f234"], "real", ["1234.5", "1234"]),
        (["0,123"], "real", ["0.123"]),
        (["1.234"], "real", None),
        (["1", "NULL", "n/a", ""], "integer", ["1", "", "", ""]),
        (["1", "-inf", "Infinity"], "real", ["1", "-INF", "INF"]),
        (["Na", "K", "None"], "text", None),
        (["10.200.300.400"], "text", None),
        (["1D5", "2A7"], "text", None),
    ],
)
def test_kind_and_spelling(cells, kind, spelt, read):
    assert read(column(*cells))["x"] == (kind, spelt or cells)


@pytest.mark.parametrize(
    ("content", "cell", "point", "comma"),
    [
        (column("1,234"), "1,234", "1234", "1.234"),
        ("x;n\n1.234;1\n", "1.234", "1.234", "1234"),
        ("x\tn\n1.234\t2,5\n", "1.234", None, "1234"),
        ("x;y;z\n1.234;2,5;1.5e3\n", "1.234", None, None),
        (column("1.234", "2,5"), "1.234", None, "1234"),
        (column("1,234", "2.5"), "1,234", "1234", None),
    ],
)
def test_an_ambiguous_mark_names_the_setting_that_settles_it(
    content, cell, point, comma, refusal, read
):
    message = refusal(content)
    assert f"table.csv: line 2, column x: '{cell}' is ambiguous" in message
    assert 'decimal = "." or decimal = ","' in message
    for decimal, expected in ((".", point), (",", comma)):
        if expected:
            assert read(content, decimal=decimal)["x"][1][0] == expected


def test_another_column_settles_the_mark(read):
    assert read("x;y\n1,234;2,5\n")["x"] == ("real", ["1.234"])


def test_two_marks_in_a_column_are_refused(refusal):
    assert "line 3, column x: '2,5' has a decimal comma" in refusal(column("1.5", "2,5"))


def test_a_stray_word_is_pointed_out(read, warned):
    content = column("1", "2", "l2", "4")
    assert read(content)["x"] == ("text", ["1", "2", "l2", "4"])
    assert "line 4, column x: 'l2' makes the whole column text" in warned(content)


def test_the_users_own_markers(read):
    content = column("-999.00", "5", "?", "-9990")
    assert read(content, missing=[-999, "?"])["x"] == ("integer", ["", "5", "", "-9990"])


def test_types_override_what_is_detected(read, refusal):
    assert read(column("1.10", "1e5"), types={"X": "text"})["x"] == ("text", ["1.10", "1e5"])
    assert "line 3, column x: 'b' is not a number" in refusal(column(1, "b"), types={"x": "real"})


@pytest.mark.parametrize(
    ("cell", "dtype", "cause"),
    [
        ("256", np.uint8, "outside the column's range, 0 to 255"),
        ("-1", np.uint64, "outside"),
        ("9223372036854775808", np.int64, "outside"),
        ("1e19", np.int64, "outside"),
        ("1.0000000000000000001", np.int64, "not a whole number"),
        ("inf", np.int64, "not a whole number"),
        ("", np.int64, "there is no value"),
    ],
)
def test_integers_are_never_wrapped_or_rounded(cell, dtype, cause, table):
    with pytest.raises(ArchiverError, match=f"line 3, column x: .*{cause}"):
        table(column("1", cell)).load()["x"].integers(dtype)


DIGITS = st.text("0123456789", min_size=1, max_size=11)
NUMBERS = st.builds(
    "{}{}{}{}".format,
    st.sampled_from(["", "-"]),
    DIGITS,
    st.just("") | DIGITS.map(".{}".format),
    st.just("") | (st.integers(-30, 30) | st.integers(-330, 280)).map("E{:+03}".format),
)
MANY_NUMBERS = st.lists(NUMBERS | st.floats(-1e30, 1e30).map("{:.16E}".format), min_size=1)


@given(MANY_NUMBERS)
def test_numbers_parse_as_python_parses_them(texts):
    cells = np.array(texts, "S")
    reals = parse_reals(cells, shapes_of(cells))
    assert reals.tobytes() == struct.pack(f"{len(texts)}d", *map(float, texts))
    wholes, broken = parse_integers(cells, shapes_of(cells))
    assert wholes.tolist() == [int(Decimal(text)) for text in texts]
    assert broken.tolist() == [Decimal(text) != int(Decimal(text)) for text in texts]


def test_digits_are_only_sure_to_come_back_if_they_do():
    random = np.random.default_rng(1)
    texts = [f"{n // 10**16}.{n % 10**16:016}" for n in random.integers(10**16, 10**17, 3000)]
    cells = np.array(texts, "S")
    sure = proved_to_round_trip(cells, shapes_of(cells), np.array(list(map(float, texts))))
    comes_back = np.array([f"{float(text):.16f}" == text for text in texts])
    assert 0 < comes_back.sum() < len(texts)
    assert not (sure & ~comes_back).any()


def test_many_shapes_are_told_apart():
    random = np.random.default_rng(2)
    texts = ["".join(random.choice(list("abcd7"), 9)) for _ in range(20_000)]
    shapes = shapes_of(np.array(texts, "S"))
    assert [shapes.forms[i].decode() for i in shapes.index] == [t.replace("7", "9") for t in texts]
