"""No row escapes: not the last, nor one at a chunk's border, in small tables or large."""

import random
import re
import struct
import tracemalloc
from collections import Counter
from datetime import datetime, timedelta

import pytest

from archiver.layout import open_product
from archiver.scan import ascii_tables, chunks, fixed_width
from archiver.scan.faults import Kind
from archiver.scan.objects import scan_values
from tests.scan import products as p
from tests.scan.products import ascii_table, column, field

ROWS_IN_CHUNK = 16
COLUMNS = (
    column("T", "TIME", 1, 19),
    column("M", "CHARACTER", 22, 4),
    column("N", "ASCII_INTEGER", 28, 12, MINIMUM=-500, MAXIMUM=10**10),
    column("F", "ASCII_REAL", 41, 7, VALID_MINIMUM=-50, VALID_MAXIMUM=300),
    column("E", "ASCII_REAL", 49, 10, VALID_MINIMUM=-1000, VALID_MAXIMUM=0.5),
)
STRIDE = 60


@pytest.fixture(params=["small", "bulk"])
def short_chunks(request, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", ROWS_IN_CHUNK * STRIDE)
    monkeypatch.setattr(chunks, "_FEWEST_ROWS", 1)
    if request.param == "bulk":
        monkeypatch.setattr(ascii_tables, "BULK_BYTES", 0)
        monkeypatch.setattr(fixed_width, "_BULK_ROWS", 1)


def sound_row(chance, form="%Y-%m-%dT%H:%M:%S"):
    time = datetime(2019, 1, 1) + timedelta(seconds=chance.randrange(10**8))
    mode = chance.choice(["SCAN", "A, B", "7", ""])
    count = chance.choice([-7, 10 ** chance.randrange(11)])
    level, small = chance.uniform(-50, 300), -(10 ** chance.uniform(-20, 2.9))
    return f'{time.strftime(form):19},"{mode:4}",{count:12},{level:7.2f},{small:10.3E}'


def scanned(made, folder):
    return scan_values(open_product(made.write(folder)).objects[0]).faults


@pytest.mark.parametrize("row", [1, ROWS_IN_CHUNK, ROWS_IN_CHUNK + 1, 3 * ROWS_IN_CHUNK + 1])
@pytest.mark.parametrize(
    ("at", "text", "rule"),
    [
        (5, b"02-30", "data-time"),
        (22, b"\xe9", "data-non-ascii"),
        (22, b'"', "data-quote"),
        (26, b";", "data-delimiter"),
        (38, b"x", "data-number"),
        (27, b"        -501", "data-range"),
        (40, b" 300.01", "data-range"),
        (48, b" 5.001E-01", "data-range"),
        (58, b" ", "row-terminator"),
    ],
)
def test_one_fault_at_a_border_or_in_the_last_row(tmp_path, short_chunks, row, at, text, rule):
    chance = random.Random(1)
    made = ascii_table([sound_row(chance) for _ in range(3 * ROWS_IN_CHUNK + 1)], *COLUMNS)
    start = (row - 1) * STRIDE + at
    made = made._replace(data=made.data[:start] + text + made.data[start + len(text) :])
    assert [(f.rule, f.row, f.line) for f in made.findings(tmp_path)] == [(rule, row, row)]


def is_time(text, form):
    try:
        return f"{datetime.strptime(text, form):{form}}".zfill(len(text)) == text
    except ValueError:
        return False


@pytest.mark.parametrize("form", ["%Y-%m-%dT%H:%M:%S", "%Y-%jT%H:%M:%S"])
def test_random_damage_is_counted_as_python_counts_it(tmp_path, short_chunks, form):
    """datetime, int and float are the judges."""
    chance, lines, expected = random.Random(2), [], Counter()
    numbers = {"N": (27, 39, int, -500, 10**10), "F": (40, 47, float, -50, 300)}
    numbers["E"] = 48, 58, float, -1000, 0.5
    for _ in range(3000):
        line = sound_row(chance, form)
        digits = [found.start() for found in re.finditer(r"\d", line) if found.start() > 1]
        if chance.random() < 0.3:
            at = chance.choice(digits)
            line = line[:at] + chance.choice("0369" if at < 27 else "0369 +-.Ex") + line[at + 1 :]
        expected[Kind.TIME, "T"] += not is_time(line[:19].strip(), form)
        for name, (start, end, parse, low, high) in numbers.items():
            try:
                is_outside = not low <= parse(line[start:end]) <= high
                expected[Kind.RANGE if name == "N" else Kind.VALID_RANGE, name] += is_outside
            except ValueError:
                expected[Kind.NUMBER if line[start:end].strip() else Kind.EMPTY, name] += 1
        lines.append(line)
    faults = scanned(ascii_table(lines, *COLUMNS), tmp_path)
    assert {key: fault.count for key, fault in faults.items()} == +expected
    assert len(faults) >= 7


def test_a_bad_column_in_a_large_table_is_one_finding(tmp_path):
    made = p.cells("ASCII_INTEGER", *["123456789012345678"] * 7, *["1.5"] * 120_000)
    assert len(made.data) > ascii_tables.BULK_BYTES
    (found,) = made.findings(tmp_path)
    assert (found.rule, found.row, found.occurrences) == ("data-number", 8, 120_000)
    assert found.message.endswith("120,000 values in all, first in rows 8, 9, 10, 11, 12")


@pytest.mark.parametrize("row", [1, 96, 97, 300])
def test_binary_tables_images_and_spreadsheets(tmp_path, short_chunks, row):
    numbers = [9 if number == row else 1 for number in range(1, 301)]
    stored = [struct.pack(">4hH", 0, 0, 0, number, 0) for number in numbers]
    inner = p.container("C", 1, 2, 5, column("V", "MSB_INTEGER", 1, 2, MAXIMUM=8))
    texts = [f"{number:08}" for number in numbers]
    for made in (
        p.table(stored, inner),
        p.image(b"".join(stored), 300, 5, 16, MAXIMUM=8),
        p.sheet(texts, field("V", "ASCII_INTEGER", 8, MAXIMUM=8)),
        p.values("ASCII_INTEGER", *(f"{text:10}".encode() for text in texts), MAXIMUM=8),
    ):
        assert [(f.rule, f.row) for f in made.findings(tmp_path)] == [("data-range", row)]


@pytest.mark.parametrize("size", range(5, 12))
def test_a_line_end_split_between_chunks_is_whole(tmp_path, monkeypatch, size):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", size)
    made = p.sheet(['"A,B",1'] * 9, field("T", "CHARACTER", 3), field("N", "ASCII_INTEGER", 1))
    assert made.findings(tmp_path) == p.text(made.data).findings(tmp_path) == []
    assert made.read(tmp_path).tolist() == [("A,B", 1)] * 9


def test_memory_does_not_grow_with_the_table(tmp_path):
    chance, peaks = random.Random(3), []
    lines = [sound_row(chance) for _ in range(1000)]
    for thousands in (40, 40, 400):
        item = open_product(ascii_table(lines * thousands, *COLUMNS).write(tmp_path)).objects[0]
        tracemalloc.start()
        assert scan_values(item).faults == {}
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]
