"""Checks, reads and exports of large data of other shapes. All the data are simulated."""

import hashlib
import sys

import numpy as np
import pdr

import archiver
from benchmarks import samples
from benchmarks.measure import ARCHIVER, best, compared, watch
from tests.lint.sample_volume import block, column, fixed, identity, label

HEADING = "| Work | archiver | Baseline | Its time or size | Ratio |\n|---|--:|---|--:|--:|"
_READ = "import sys, archiver; archiver.read(sys.argv[1])['TABLE']"
_TAKE_BAND = "import sys, archiver; assert archiver.read(sys.argv[1])['IMAGE'][1].sum() == 0"
_LINE_SAMPLES = 2000


def _write(folder, name, piece, repeats, *statements):
    """A data file that repeats `piece`, and its label."""
    with (folder / name).open("wb") as file:
        file.writelines([piece] * repeats)
    path = (folder / name).with_suffix(".LBL")
    samples.store(path, label(*statements))
    return path


def spreadsheet_sample(folder, size):
    """The rows of the ASCII table, without their padding."""
    rows = 40_000
    piece = samples.ascii_rows(0, rows).replace(" ", "").replace("\n", "\r\n").encode()
    repeats = max(round(size / len(piece)), 1)
    cells = [
        {"NAME": "TIME", "DATA_TYPE": "TIME", "BYTES": 23},
        {"NAME": "MODE", "DATA_TYPE": "CHARACTER", "BYTES": 8},
        {"NAME": "COUNT", "DATA_TYPE": "ASCII_INTEGER", "BYTES": 9},
        {"NAME": "LEVEL", "DATA_TYPE": "ASCII_REAL", "BYTES": 11},
    ]
    cells[-1] |= {"VALID_MINIMUM": -1000.0, "VALID_MAXIMUM": 1000.0}
    fields = [
        block("FIELD", **cell, FIELD_NUMBER=number, DESCRIPTION='"Simulated."')
        for number, cell in enumerate(cells, 1)
    ]
    sizes = {"ROWS": rows * repeats, "ROW_BYTES": samples.ROW_BYTES, "FIELDS": len(fields)}
    sheet = block("SPREADSHEET", *fields, **sizes, FIELD_DELIMITER='"COMMA"')
    head = 'RECORD_TYPE = STREAM\n^SPREADSHEET = "SHEET.CSV"\n', identity("SHEET", 1)
    return _write(folder, "SHEET.CSV", piece, repeats, *head, sheet)


def wide_sample(folder, size):
    """Integers and reals in turn, which vary in sign and length."""
    rows, pairs, random = 1000, 250, np.random.default_rng(0)
    values = random.normal(0, 200, (rows, 2 * pairs)).clip(-998, 998)
    values[:, ::2] = 10 ** random.uniform(0, 7, (rows, pairs))
    form = ",".join(["%9d,%9.3f"] * pairs) + "\r\n"
    piece = "".join(form % tuple(row) for row in values.tolist()).encode()
    repeats, stride = max(round(size / len(piece)), 1), len(piece) // rows
    types = ["ASCII_INTEGER", "ASCII_REAL"] * pairs
    columns = [column(f"C{at}", kind, 10 * at + 1, 9) for at, kind in enumerate(types)]
    sizes = {"ROWS": rows * repeats, "COLUMNS": len(columns), "ROW_BYTES": stride}
    table = block("TABLE", *columns, INTERCHANGE_FORMAT="ASCII", **sizes)
    head = fixed(stride, rows * repeats), '^TABLE = "WIDE.TAB"\n', identity("WIDE", 1)
    return _write(folder, "WIDE.TAB", piece, repeats, *head, table)


def _image_statements(lines, bands=1, **keywords):
    sizes = {"LINES": lines, "LINE_SAMPLES": _LINE_SAMPLES, "BANDS": bands, "SAMPLE_BITS": 16}
    image = block("IMAGE", **sizes, SAMPLE_TYPE="MSB_INTEGER", **keywords)
    records = fixed(2 * _LINE_SAMPLES, lines * bands)
    return records, '^IMAGE = "SCENE.IMG"\n', identity("SCENE", 1), image


def image_sample(folder, size):
    """A slope with noise on it, in 16 bits."""
    lines = 500
    scene = np.random.default_rng(0).normal(1000, 20, (lines, _LINE_SAMPLES))
    scene = (scene + np.arange(_LINE_SAMPLES)).astype(">i2")
    repeats = max(round(size / scene.nbytes), 1)
    statements = _image_statements(
        lines * repeats,
        MINIMUM=scene.min(),
        MAXIMUM=scene.max(),
        MEAN=f"{scene.mean():.3f}",
        MEDIAN=f"{np.median(scene):.1f}",
        STANDARD_DEVIATION=f"{scene.std():.3f}",
    )
    return _write(folder, "SCENE.IMG", scene.tobytes(), repeats, *statements)


def _in_turns(ours, theirs, turns):
    """The best time of each. In turns, so that a slow spell of the machine falls on both."""
    times = ((best(ours, 1), best(theirs, 1)) for _ in range(turns))
    return map(min, zip(*times, strict=True))


def _check_beside_md5(work, path, suffix):
    def check():
        report = archiver.check(path, jobs=1)
        assert report.objects == 1
        assert not (report.findings or report.not_checked), report.findings

    def digest():
        with path.with_suffix(suffix).open("rb") as file:
            return hashlib.file_digest(file, "md5")

    ours, theirs = _in_turns(check, digest, 5)
    return compared(work, ours, "MD5", theirs)


def _memory(work, usage, baseline, size):
    """A row whose ratio is the baseline's size over the peak memory of the whole process."""
    ours, theirs = usage.largest, size / 1e6
    return f"| {work} | {ours:,.0f} MB | {baseline} | {theirs:,.0f} MB | {theirs / ours:.1f}× |"  # noqa: RUF001


def spreadsheet(folder, size=10**8):
    work = f"Check a {size / 1e6:,.0f} MB spreadsheet"
    yield _check_beside_md5(work, spreadsheet_sample(folder, size), ".CSV")


def wide_table(folder, size=10**8):
    work = f"Check a {size / 1e6:,.0f} MB ASCII table of 500 columns"
    yield _check_beside_md5(work, wide_sample(folder, size), ".TAB")


def image_statistics(folder, size=4 * 10**8):
    work = f"Check a {size / 1e6:,.0f} MB image with declared statistics"
    yield _check_beside_md5(work, image_sample(folder, size), ".IMG")


def read_table(folder, size=10**8):
    path = samples.ascii_table(folder, size)
    ours, theirs = _in_turns(
        lambda: archiver.read(path)["TABLE"], lambda: pdr.read(path)["TABLE"], 3
    )
    yield compared(f"Read a {size / 1e6:,.0f} MB ASCII table", ours, "pdr", theirs)
    usage = watch(sys.executable, "-c", _READ, path)
    yield _memory("The same, peak memory", usage, "the result", archiver.read(path)["TABLE"].nbytes)


def one_band(folder, size=4 * 10**9):
    """The image is all zeros, so that most file systems need not store it."""
    bands = 200
    lines = size // (2 * _LINE_SAMPLES * bands)
    statements = _image_statements(lines, bands, BAND_STORAGE_TYPE="BAND_SEQUENTIAL")
    path = _write(folder, "SCENE.IMG", b"", 0, *statements)
    with path.with_suffix(".IMG").open("wb") as file:
        file.truncate(2 * _LINE_SAMPLES * bands * lines)
    work = f"Take one of {bands} bands of a {size / 1e9:g} GB image"
    yield _memory(work, watch(sys.executable, "-c", _TAKE_BAND, path), "the file", size)
    usage = watch(ARCHIVER, "read", path, "--band", 2, "-o", folder / "band.npy")
    yield _memory("The same, with --band", usage, "the file", size)


def export_table(folder, size=5 * 10**9):
    path = samples.ascii_table(folder, size)
    for name in ("CSV", "Parquet"):
        output = folder / f"table.{name.lower()}"
        usage = watch(ARCHIVER, "read", path, "-o", output)
        output.unlink()
        work = f"Export a {size / 1e9:g} GB table to {name}, in {usage.seconds:.0f} s"
        yield _memory(work, usage, "the file", size)


ROWS = [spreadsheet, wide_table, image_statistics, read_table]
LARGE_ROWS = [one_band, export_table]
