"""Comments, titles and fixed widths, as programs write them."""

import random

import pytest

ROWS = "1 278.5\n2 279.5\n"
PLAIN = {"n": ("integer", ["1", "2"]), "oven": ("real", ["278.5", "279.5"])}


@pytest.mark.parametrize(
    "content",
    [
        "% bench run, second try\n% n oven\n" + ROWS,
        "%n oven\n" + ROWS,
        "! by hand\nn oven\n1 278.5 # first try\n2 279.5\n",
        ";; by IDL\nn oven\n1 278.5\n; paused 3\n2 279.5\n",
        "## n oven\n## - K\n" + ROWS,
        "# operator: none\n# n oven\n# ---- ----\n" + ROWS,
        "n oven\n# - K\n1 278.5\n#9 280.5\n2 279.5\n",
        "This table was made on the bench in the spring.\nIt has two rows\n\nn oven\n" + ROWS,
        "n   oven\n--  -----\n1   278.5\n2   279.5\n",
        '# a 5" oven,"hot\nn,oven\n1,278.5\n% paused\n2,279.5\n',
        "# setting 1\n" * 900 + "n,oven\n1,278.5\n2,279.5\n",
    ],
    ids=range(11),
)
def test_what_surrounds_the_table_makes_no_difference(content, read):
    assert read(content) == PLAIN


def test_marks_that_start_data(read):
    assert list(read("%RH,t\n1,2\n")) == ["%RH", "t"]
    assert read("a;b\n;2\n3;4\n")["a"][1] == ["", "3"]
    assert read("what,n\n% cover,2\nrock,4\n")["what"][1] == ["% cover", "rock"]
    assert read("n,x\n#DIV/0!,2\n3,4\n5,6\n")["n"][1][0] == "#DIV/0!"
    assert read("* note\nn oven\n* more\n" + ROWS, comment="*") == PLAIN


def test_what_only_looks_like_part_of_the_heading(read):
    assert cells(read("grade\n---\na\n")) == {"grade": ["---", "a"]}
    assert list(read("A title\n\nday\n1\n2\n3\n4\n")) == ["day"]
    assert cells(read("# what,n\n!x,1\nok,2\nno,3\n"))["what"] == ["!x", "ok", "no"]


def test_two_comments_that_may_be_the_names(read, refusal):
    content = "# n oven\n# first attempt\n" + ROWS
    assert "header_row = 1 or header_row = 2" in refusal(content)
    assert read(content, header_row=1) == PLAIN


def test_units_after_blank_separated_names(table):
    assert table("t [s] oven (K)\n" + ROWS).units == {"t [s]": "s", "oven (K)": "K"}


def cells(found):
    return {name: column[1] for name, column in found.items()}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (
            "site       oven  flux\nRosy Red  278.5   3.5\n"
            "Gale             14.5\nPit 2             5.5\n",
            {
                "site": ["Rosy Red", "Gale", "Pit 2"],
                "oven": ["278.5", "", ""],
                "flux": ["3.5", "14.5", "5.5"],
            },
        ),
        (
            "Run 12\n   n    bx    by\n   1 -11.5-112.5\n   2  11.61112.6\n",
            {"n": ["1", "2"], "bx": ["-11.5", "11.6"], "by": ["-112.5", "1112.6"]},
        ),
        (
            "sol  air temp\n 12       1.5\n",
            {"sol": ["12"], "air temp": ["1.5"]},
        ),
        (
            "t n\n2008-05-25 10:00 1\n2008 147 11:00 22\n",
            {"t": ["2008-05-25T10:00:00", "2008-05-26T11:00:00"], "n": ["1", "22"]},
        ),
    ],
    ids=["blank fields", "numbers that touch", "blanks in a name", "times, not lined up"],
)
def test_fixed_widths(content, expected, read):
    assert cells(read(content)) == expected


def test_a_row_with_two_readings_far_down(read, refusal):
    content = "site    oven  flux\n" + "Gusev  278.5   3.5\n" * 500 + "Pit 2          4.5\n"
    assert "line 502: by its blanks the row is ['Pit', '2', '4.5']" in refusal(content)
    assert cells(read(content, delimiter="fixed"))["oven"][-1] == ""
    assert cells(read(content, delimiter="blank"))["oven"][-1] == "2"


def test_names_with_two_readings(read, refusal):
    content = "scet              air temp\n2008-05-25 10:00       1.5\n"
    assert "or, by column, ['scet', 'air temp']" in refusal(content)
    assert list(read(content, delimiter="fixed")) == ["scet", "air temp"]
    assert list(read("date time         t\n2008-05-25 10:00  1\n")) == ["date", "time", "t"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("depth  flux\nfathom  jar\n" + "     1    2\n" * 3, "header_row = 1 or header_row = 2"),
        ("bx by\n1.5-2.5\n", "may be one value, or 2 numbers that touch"),
    ],
)
def test_lining_up_does_not_settle_these(content, message, refusal):
    assert message in refusal(content)


def test_a_row_cut_short_is_not_given_a_blank_field(refusal):
    assert "line 4: the row has 2 cells" in refusal("a b c\n1 2 3\n4 5 6\n7 8\n")


def test_widths(read):
    assert cells(read("12345\n67 90\n", widths=[2, 3], names=["a", "b"])) == {
        "a": ["12", "67"],
        "b": ["345", "90"],
    }


def test_a_very_long_preamble(read, refusal):
    content = "".join(f"switch_{n}=on\n" for n in range(600)) + "n,oven\n1,278.5\n2,279.5\n"
    assert "set header_row" in refusal(content)
    assert read(content, header_row=601) == PLAIN


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("run.py", "import os\nos.remove(name)\n"),
        ("run", "#!/bin/sh\nls\npwd\n"),
        ("a.csv", '{"a": [1, 2],\n"b": [3, 4]}\n'),
        ("a.csv", "<?xml version='1.0'?>\n<a/>\n"),
        ("a.txt", "PDS_VERSION_ID = PDS3\nEND\n"),
        (
            "notes.txt",
            "These files were copied from the bench.\nAsk the team before you use them.\n",
        ),
        ("a.dat", b"\x89PNG\r\n\x1a\n"),
    ],
)
def test_what_is_no_table(name, content, saved, refusal):
    assert "not a" in refusal(saved(content, name))


def test_a_list_of_words_is_a_table(saved, read):
    assert read(saved("site\nRosy Red\nDodo\n", "sites.txt"))["site"][1] == ["Rosy Red", "Dodo"]


def test_ragged_rows_that_line_up_by_chance_are_read_by_their_blanks(read):
    chance = random.Random(4)
    for _ in range(400):
        names = chance.sample(["t", "id", "depth", "oven", "flux", "site", "pressure"], 3)
        pools = [["1", "22", "278.5", "-3", "100"]] * 2 + [["ab", "Gale", "x", "Gusev"]]
        chance.shuffle(pools)
        rows = [[chance.choice(pool) for pool in pools] for _ in range(chance.randint(1, 4))]
        mark, gap = chance.choice(["", "# "]), " " * chance.randint(1, 3)
        content = mark + "".join(f"{gap.join(row)}\n" for row in [names, *rows])
        found = cells(read(content))
        assert (list(found), list(map(list, zip(*found.values(), strict=True)))) == (names, rows)
