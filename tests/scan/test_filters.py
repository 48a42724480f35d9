"""The filters that make a scan fast change no finding, whatever the table's size."""

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from archiver.layout import open_product
from archiver.odl import Block
from archiver.scan import ascii_tables, fixed_width, spreadsheet_scan
from archiver.scan.numpy_filter import NumpyFilter
from archiver.scan.objects import scan_values
from archiver.scan.row_filter import RowFilter
from tests.scan.products import ascii_table, column, field, sheet

TEXTS = {
    "CHARACTER": ["ABC", "A B", "", "x-", "-", "12", 'A"', "A,B", "\xe9", "\t"],
    "ASCII_INTEGER": ["7", "-12", "+3", "", "1.5", "-999", "99999", "N/A", "1 2"],
    "ASCII_REAL": [
        "1.5",
        "-0.25",
        "1.0E+02",
        "2.5D-1",
        "12.",
        ".5",
        "50.001",
        "",
        "E1",
        "-1E31",
        "-99.9",
    ],
    "TIME": ["2001-02-28T23:59:59", "2001-02-29", "2001-366T00", "2004-366", "2001-13", "24:10"],
}
GAPS = [",", " ", "", ", ", '"', '","', ',"', '",', ', "', "-", ";", " x "]


class NoFilter(RowFilter):
    def suspect_cells(self, rows):
        return self.cells

    def suspect_rows(self, cell, rows):
        return range(len(rows) // self.stride)


def outcome(path):
    """The faults, the times and the fills that a scan finds."""
    scan = scan_values(open_product(path).objects[0], wants_evidence=True)
    found = [each for evidence in scan.evidence for each in evidence[1]]
    return scan.faults, [[part for part in each if not isinstance(part, Block)] for each in found]


@st.composite
def tables(draw):
    rows, columns, used = [""] * draw(st.integers(1, 4)), [], 0
    for number in range(draw(st.integers(1, 3))):
        kind = draw(st.sampled_from(list(TEXTS)))
        texts = [draw(st.sampled_from(TEXTS[kind])) for _ in rows]
        gap, width = draw(st.sampled_from(GAPS)), max(map(len, texts)) + draw(st.integers(1, 2))
        justify = draw(st.sampled_from([str.ljust, str.rjust]))
        rows = [row + gap + justify(text, width) for row, text in zip(rows, texts, strict=True)]
        start = len(rows[0]) - width + draw(st.sampled_from([0, 0, -2, -1, 1]))
        end = len(rows[0]) + draw(st.sampled_from([0, 0, -1, 1]))
        start = max(start, used)
        used = max(end, start + 1)
        limits = draw(st.sampled_from([{}, {"MINIMUM": -1, "MAXIMUM": 50}]))
        columns.append(column(f"C{number}", kind, start + 1, used - start, **limits))
    tail = draw(st.sampled_from(GAPS))
    return ascii_table([(row + tail).ljust(used) for row in rows], *columns)


@settings(max_examples=200)
@given(tables())
@example(ascii_table(['1, "ABC"'], column("N", "N/A", 1, 1), column("S", "CHARACTER", 3, 6)))
@example(
    ascii_table([" 1, 2,3x, 4"], *(column(f"C{n}", "ASCII_INTEGER", n, 2) for n in (1, 4, 7, 10)))
)
def test_each_filter_gives_the_faults_that_judging_every_cell_gives(tmp_path, made):
    path, found = made.write(tmp_path), []
    for kind in (NoFilter, RowFilter, NumpyFilter):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(
                fixed_width.RowScanner,
                "filter_for",
                lambda scanner, *_, kind=kind: kind(scanner.cells, scanner.stride),
            )
            found.append(outcome(path))
    assert found[0] == found[1] == found[2]


@st.composite
def sheets(draw):
    kinds = draw(st.lists(st.sampled_from(list(TEXTS)), min_size=1, max_size=3))
    cell = st.sampled_from(["{}", "{}", '"{}"', " {}"])
    rows = [
        ",".join(draw(cell).format(draw(st.sampled_from(TEXTS[kind]))) for kind in kinds)
        for _ in range(draw(st.integers(1, 3)))
    ]
    size, limits = draw(st.sampled_from([5, 21])), draw(st.sampled_from([{}, {"MAXIMUM": 50}]))
    fields = (field(f"F{number}", kind, size, **limits) for number, kind in enumerate(kinds))
    return sheet(rows, *fields, ROW_BYTES=draw(st.sampled_from([9, 99])))


@settings(max_examples=200)
@given(sheets())
def test_a_large_spreadsheet_has_the_faults_of_a_small_one(tmp_path, made):
    path = made.write(tmp_path)
    small = outcome(path)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(spreadsheet_scan, "BULK_BYTES", 0)
        patch.setattr(fixed_width, "_BULK_ROWS", 1)
        assert outcome(path) == small


@pytest.mark.parametrize(
    ("row", "start", "width"), [('1, "ABC"', 3, 6), ('1,"ABC" ', 4, 5), ("1,xABC,", 4, 3)]
)
def test_a_large_table_has_the_findings_of_a_small_one(tmp_path, monkeypatch, row, start, width):
    columns = column("N", "N/A", 1, 1), column("S", "CHARACTER", start, width)
    made = ascii_table([row] * 300, *columns)
    small = made.findings(tmp_path)
    monkeypatch.setattr(ascii_tables, "BULK_BYTES", 0)
    assert made.findings(tmp_path) == small != []
