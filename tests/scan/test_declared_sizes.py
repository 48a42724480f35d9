"""Nothing is allocated, and no loop is run, because a label says so."""

import subprocess
import sys

import pytest

import archiver
from tests.scan import products as p
from tests.scan.products import ascii_table, block, column, container, one_object, table

HUGE = 10**15
BYTE = column("V", "INTEGER", 1, 1, MAXIMUM=9)
DIGIT = column("V", "ASCII_INTEGER", 1, 1)
MANY_ITEMS = column("V", "ASCII_INTEGER", 1, HUGE, ITEMS=HUGE, ITEM_BYTES=1)
ELEMENT = block("ELEMENT", NAME="E", DATA_TYPE="INTEGER", BYTES=1, MAXIMUM=9)
REPEATED = container("C", 1, 1, HUGE, BYTE)
BOASTS = {
    "rows": table([b"\1"], BYTE, ROWS=HUGE),
    "text rows": ascii_table(["1"], DIGIT, ROWS=HUGE),
    "row bytes": ascii_table(["1"], DIGIT, ROW_BYTES=HUGE),
    "items": ascii_table(["1"], MANY_ITEMS),
    "items of no rows": table([b"1"], MANY_ITEMS, ROWS=0, ROW_BYTES=HUGE),
    "items of no text rows": ascii_table(["1"], MANY_ITEMS, ROWS=0, ROW_BYTES=HUGE + 2),
    "repetitions": table([b"\1"], REPEATED),
    "repetitions of no rows": table([b"\1"], REPEATED, ROWS=0, ROW_BYTES=HUGE),
    "bits": table([b"\1"], column("W", "BIT_STRING", 1, 1, p.bit_column("B", 1, HUGE, MAXIMUM=1))),
    "by columns": table([b"\1"], BYTE, ROWS=HUGE, TABLE_STORAGE_TYPE='"COLUMN MAJOR"'),
    "sheet rows": p.sheet(["1"], p.field("V", "ASCII_INTEGER", 1), ROWS=HUGE),
    "sheet items": p.sheet(["1"], p.field("V", "ASCII_INTEGER", 1, ITEMS=HUGE)),
    "lines": p.image(b"\1", HUGE, 1, MAXIMUM=9, CHECKSUM=1),
    "bands": p.image(b"\1", 1, 1, BANDS=HUGE, MAXIMUM=9),
    "core": p.qube(b"\1\1", "(SAMPLE, LINE, BAND)", (HUGE, HUGE, HUGE), MAXIMUM=9),
    "suffixes": p.qube(b"\1\1", "(SAMPLE, LINE, BAND)", (1, 1, 1), (HUGE, 0, 0)),
    "axes": one_object("ARRAY", b"\1", ELEMENT, NAME="A", AXES=2, AXIS_ITEMS=(HUGE, HUGE)),
    "bins": one_object("HISTOGRAM", b"\1", DATA_TYPE="INTEGER", ITEMS=HUGE, ITEM_BYTES=1),
    "header": one_object("HEADER", b"A", BYTES=HUGE, HEADER_TYPE="TEXT"),
}  # fmt: skip
HOLLOW = {
    "image": p.image(b"", HUGE, 0),
    "qube": p.qube(b"", "(SAMPLE, LINE, BAND)", (0, HUGE, HUGE), MAXIMUM=9, CHECKSUM=0),
    "array": one_object("ARRAY", b"", ELEMENT, NAME="A", AXES=3, AXIS_ITEMS=(HUGE, HUGE, 0)),
}


@pytest.mark.parametrize("made", BOASTS.values(), ids=BOASTS)
def test_a_size_that_the_file_does_not_have(tmp_path, made):
    report = archiver.check(made.write(tmp_path))
    assert report.errors or report.warnings or report.not_checked
    with pytest.raises(archiver.ArchiverError):
        made.read(tmp_path)


@pytest.mark.parametrize("made", HOLLOW.values(), ids=HOLLOW)
def test_an_object_with_huge_axes_and_no_values(tmp_path, cli, made):
    path = made.write(tmp_path)
    assert archiver.check(path).objects == 1
    for form in ("text", "csv", "json", "npy"):
        assert len(cli("read", path, "--format", form).stdout_bytes) < 300


def test_a_small_table_is_checked_without_numpy(tmp_path):
    times = p.cells("TIME", "2020-02-29", MINIMUM="2020-01-01").write(tmp_path / "A")
    numbers = p.cells("ASCII_REAL", "1.5", "x", MAXIMUM=2).write(tmp_path / "B")
    program = (
        "import archiver, sys;"
        "print(len(archiver.check(sys.argv[1:], jobs=1).errors), 'numpy' in sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", program, times, numbers], capture_output=True)
    assert run.stdout.split() == [b"1", b"False"], run.stderr
