"""Numbers and rows as Fortran, IDL and C print them."""

import pytest


def test_an_exponent_without_its_letter(table):
    cells = table("n x\n1 0.1234-100\n2 -2.500+101\n3 0.5000E-99\n").load()["x"]
    assert cells.spelled.tolist() == [b"0.1234E-100", b"-2.500E+101", b"0.5000E-99"]
    assert cells.reals().tolist() == [0.1234e-100, -2.5e101, 0.5e-99]


def test_ranges_and_touching_numbers_have_no_exponent(read):
    assert read("n,band\n1,0.5-100\n2,12.125-300\n")["band"][0] == "text"
    found = read("    x   n\n1.234-100\n2.345-200\n")
    assert found == {"x": ("real", ["1.234", "2.345"]), "n": ("integer", ["-100", "-200"])}


def test_what_c_prints_for_no_number(read):
    cells = ["1.#QNAN0", "-1.#IND00e+000", "-nan(ind)", "2.5", "-1.#INF00"]
    found = read("n,x\n" + "".join(f"1,{cell}\n" for cell in cells))
    assert found["x"] == ("real", ["", "", "", "2.5", "-INF"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a b c\n" + "1.5 2.5\n3.5 4.5\n5.5\n" * 2, "row of 5 numbers seems to run over 3 lines"),
        ("a b c\n1 2 3\n4 5 6\n7 8.5-9.5\n", "'8.5-9.5' seems to be numbers that touch"),
    ],
)
def test_why_a_row_is_short(text, message, refusal):
    assert message in refusal(text)


def test_the_advice_for_an_ipac_table_can_be_followed(read, refusal):
    text = "|  ra |  dec |\n| real| real |\n| deg | deg  |\n  10.5  -3.25\n  11.5  -4.25\n"
    assert 'comment = "|"' in refusal(text)
    found = read(text, comment="|", delimiter="blank", names=["ra", "dec"])
    assert found["dec"] == ("real", ["-3.25", "-4.25"])


def test_a_scale_after_a_time_is_named_as_the_cause(refusal):
    assert "ends in TDB" in refusal("t,n\n2020-01-01T00:00:00 TDB,1\n", types={"t": "time"})
