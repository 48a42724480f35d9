"""A finding on a layout proposes what the data support, and following it leaves no finding."""

import pytest

import archiver
from archiver.layout import open_product
from archiver.layout.amendments import described
from archiver.scan.proposals import proposed_columns, proposed_rows
from tests.scan import products as p
from tests.scan.products import ascii_table, column, field
from tests.scan.test_evidence import SCENE, image

COMMAS = ['  12,"AB C",-1.50', '1234,"D   ",22.25']
BLANKS = ["1     2.5", "2     3.5"]


def commas(n=(1, 4), s=(7, 4), x=(13, 5), **more):
    kinds = ("N", "ASCII_INTEGER", *n), ("S", "CHARACTER", *s)
    return ascii_table(COMMAS, *(column(*k) for k in kinds), column("X", "ASCII_REAL", *x, **more))


def blanks(kind="ASCII_REAL", start=3):
    return ascii_table(BLANKS, column("N", "ASCII_INTEGER", 1, 1), column("V", kind, start, 3))


def follow(finding, path):
    text = path.read_bytes()
    for start, end, new, _ in sorted((each.edit for each in finding.proposals), reverse=True):
        text = text[:start] + new.encode() + text[end:]
    path.write_bytes(text)


@pytest.mark.parametrize(
    ("made", "rule", "proposed"),
    [
        (commas(n=(1, 3)), "column-cuts-value", {"BYTES": "4"}),
        (commas(n=(2, 3)), "column-cuts-value", {"START_BYTE": "1", "BYTES": "4"}),
        (commas(x=(12, 5)), "column-cuts-value", {"START_BYTE": "13"}),
        (
            commas(x=(13, 4), FORMAT='"F4.2"'),
            "column-cuts-value",
            {"BYTES": "5", "FORMAT": '"F5.2"'},
        ),
        (commas(s=(6, 6)), "data-quote", {"START_BYTE": "7", "BYTES": "4"}),
        (commas(x=(13, 7)), "row-terminator", {"BYTES": "5"}),
        (
            ascii_table(
                ["1.0-12.5", "2.0  1.5"],
                column("A", "ASCII_REAL", 1, 3),
                column("B", "ASCII_REAL", 5, 4),
            ),
            "column-cuts-value",
            {"START_BYTE": "4", "BYTES": "5"},
        ),
        (blanks(), "column-on-blanks", {"START_BYTE": "7"}),
        (blanks("CHARACTER"), "column-on-blanks", {"START_BYTE": "7"}),
        (
            p.cells("ASCII_INTEGER", "1.0", "2.5", FORMAT="I3"),
            "data-number",
            {"DATA_TYPE": "ASCII_REAL", "FORMAT": '"F3.1"'},
        ),
        (
            p.sheet(["1.5"], field("N", "ASCII_INTEGER", 3)),
            "data-number",
            {"DATA_TYPE": "ASCII_REAL"},
        ),
        (p.sheet(["1", "2"], field("N", "ASCII_INTEGER", 1), ROWS=1), "row-count", {"ROWS": "2"}),
        (commas().edited("ROW_BYTES = 19", "ROW_BYTES = 17"), "row-length", {"ROW_BYTES": "19"}),
        (image(SCENE, "<u2", ">u2"), "byte-order", {"SAMPLE_TYPE": "LSB_UNSIGNED_INTEGER"}),
        (image(SCENE, shape=(60, 40)), "swapped-axes", {"LINES": "40", "LINE_SAMPLES": "60"}),
    ],
)
def test_following_a_proposal_clears_the_product(tmp_path, made, rule, proposed):
    (finding,) = made.findings(tmp_path)
    assert (finding.rule, {k: v for k, v, _ in finding.proposals}) == (rule, proposed)
    assert all(f"{key} = {value}" in finding.hint for key, value in proposed.items())
    follow(finding, tmp_path / "X.LBL")
    assert [f for f in archiver.check(tmp_path / "X.LBL") if f.severity != "note"] == []


@pytest.mark.parametrize(
    "made",
    [
        ascii_table(
            ["100-105"], column("A", "ASCII_INTEGER", 1, 3), column("B", "ASCII_INTEGER", 5, 3)
        ),
        p.cells("ASCII_INTEGER", "1.5", "x"),
        ascii_table(["   1.5 2.5"], column("V", "ASCII_REAL", 1, 2)),
        ascii_table(["   ABC"], column("V", "ASCII_REAL", 1, 2)),
    ],
)
def test_nothing_is_proposed_unless_one_reading_fits(tmp_path, made):
    findings = made.findings(tmp_path)
    assert findings
    assert [f for f in findings if f.proposals or f.rule == "column-on-blanks"] == []


def test_a_blank_column_with_nothing_beside_it_is_only_empty(tmp_path):
    columns = column("N", "ASCII_INTEGER", 1, 1), column("V", "ASCII_REAL", 3, 3)
    assert [f.rule for f in ascii_table(["1,   "], *columns).findings(tmp_path)] == ["data-empty"]


@pytest.mark.parametrize(
    ("made", "expected"),
    [
        (commas(), ""),
        (commas(n=(1, 7)), "BYTES = 4 for N"),
        (commas(x=(1, 5)), "START_BYTE = 13 for X"),
        (commas(x=(13, 9)), "BYTES = 5 for X"),
        (commas(n=(2, 4), s=(8, 4)), "START_BYTE = 1 for N; START_BYTE = 7 for S"),
        (
            ascii_table(
                ["1234"], column("A", "ASCII_INTEGER", 1, 3), column("B", "ASCII_INTEGER", 3, 2)
            ),
            "",
        ),
    ],
)
def test_columns_that_overlap_or_overrun(tmp_path, made, expected):
    assert described(proposed_columns(open_product(made.write(tmp_path)).objects[0])) == expected


def test_columns_that_forget_the_blanks_between_them(tmp_path):
    columns = (column(name, "ASCII_REAL", at, 5) for name, at in (("A", 1), ("B", 6), ("C", 11)))
    made = ascii_table([" 1.25  2.75 -3.25", " 4.75  5.25  6.75"], *columns)
    (finding,) = made.findings(tmp_path)
    assert "START_BYTE = 7 for B; START_BYTE = 13 for C" in finding.hint
    with pytest.raises(archiver.ArchiverError, match="off its values"):
        made.read(tmp_path, columns="B")
    with pytest.warns(archiver.ReadWarning):
        assert made.read(tmp_path, columns="A").tolist() == [(1.25,), (4.75,)]


def test_rows_are_proposed_only_if_all_lines_are_alike(tmp_path):
    made = commas().edited("ROWS = 2", "ROWS = 5")
    assert described(proposed_rows(open_product(made.write(tmp_path)).objects[0])) == "ROWS = 2"
    ragged = made._replace(data=made.data + b"1\r\n" + b"2" * 14 + b"\r\n")
    assert proposed_rows(open_product(ragged.write(tmp_path)).objects[0]) == ()


def test_labels_that_share_a_row_get_proposals_for_their_own_text(tmp_path):
    made = commas(n=(1, 3))
    made.write(tmp_path)
    (tmp_path / "Y.LBL").write_bytes((tmp_path / "X.LBL").read_bytes().replace(b"X.DAT", b"YY.DAT"))
    (tmp_path / "YY.DAT").write_bytes(made.data)
    edits = [each.edit for f in archiver.check(tmp_path, jobs=1) for each in f.proposals]
    assert [edit.path[-5:] for edit in edits] == ["X.LBL", "Y.LBL"]
    assert edits[1].start == edits[0].start + 1
