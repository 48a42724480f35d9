"""Simulated data to measure with. It is written here without archiver, but for the paperwork."""

import hashlib
from pathlib import Path

import numpy as np

from tests.lint.sample_volume import DATA_SET, SampleVolume, block, column, fixed, identity, label

_ROWS_AT_ONCE = 100_000
_PRODUCTS_IN_A_FOLDER = 500
ROW_BYTES = 58
BINARY_ROW_BYTES = 100
_MANIFEST = f"""format_version = 1
creation_time = 2025-01-15T12:00:00
volume.id = "SIM_0001"
host = {{ id = "LAB", name = "SIMULATED LABORATORY" }}
instrument = {{ id = "PROBE", name = "SIMULATED PROBE" }}
data_sets.readings.id = "{DATA_SET}"

[[products]]
input = "*.csv"
description = "Simulated readings."
"""


def store(path, text):
    data = text.replace("\n", "\r\n").encode("ascii")
    path.write_bytes(data)
    return hashlib.md5(data).hexdigest()


def _rows(first, count):
    """Times, words, integers and reals that vary in sign and length, as real ones do."""
    random = np.random.default_rng(first)
    offsets = np.arange(first, first + count) * 137 % 40_000_000
    times = np.datetime64("2020-01-01T00:00:00.000") + offsets.astype("m8[ms]")
    modes = random.choice(["SCAN", "IDLE", "CALIBRAT", "OFF"], count)
    counts = (10 ** random.uniform(0, 7, count)).astype(int)
    levels = random.normal(0, 200, count).clip(-999, 999)
    return zip(*(a.tolist() for a in (times.astype(str), modes, counts, levels)), strict=True)


def ascii_rows(first, count):
    return "".join(f'{t},"{m:8}",{n:9},{x:11.4f}\n' for t, m, n, x in _rows(first, count))


def ascii_label(name, rows):
    columns = (
        column("TIME", "TIME", 1, 23),
        column("MODE", "CHARACTER", 26, 8),
        column("COUNT", "ASCII_INTEGER", 36, 9),
        column("LEVEL", "ASCII_REAL", 46, 11, VALID_MINIMUM=-1000.0, VALID_MAXIMUM=1000.0),
    )
    sizes = {"ROWS": rows, "COLUMNS": 4, "ROW_BYTES": ROW_BYTES}
    table = block("TABLE", *columns, INTERCHANGE_FORMAT="ASCII", **sizes)
    return label(fixed(ROW_BYTES, rows), f'^TABLE = "{name}.TAB"\n', identity(name, 1), table)


def _write_in_pieces(path, rows, piece, head=b""):
    """Past two million rows the pieces repeat, which spares the time to make them."""
    made = {}
    with path.open("wb") as file:
        file.write(head)
        for first in range(0, rows, _ROWS_AT_ONCE):
            key = first % 2_000_000, min(_ROWS_AT_ONCE, rows - first)
            if key not in made:
                made[key] = piece(*key)
            file.write(made[key])


def ascii_table(folder, size):
    rows = size // ROW_BYTES
    piece = lambda first, count: ascii_rows(first, count).replace("\n", "\r\n").encode()  # noqa: E731
    _write_in_pieces(folder / "BIG.TAB", rows, piece)
    store(folder / "BIG.LBL", ascii_label("BIG", rows))
    return folder / "BIG.LBL"


def _binary_rows(first, count):
    point = [("MASS", ">f4"), ("COUNTS", ">u4")]
    rows = np.zeros(count, [("TIME", ">f8"), ("MODE", "S8"), ("LEVEL", ">f4"), ("P", point, 10)])
    random = np.random.default_rng(first)
    rows["TIME"], rows["LEVEL"] = np.arange(first, first + count), random.uniform(0, 9, count)
    rows["MODE"] = random.choice([b"SCAN    ", b"CALIBRAT"], count)
    rows["P"]["MASS"] = random.uniform(1, 500, (count, 10))
    rows["P"]["COUNTS"] = random.integers(0, 2**31, (count, 10))
    return rows.tobytes()


def binary_table(folder, size):
    rows = size // BINARY_ROW_BYTES
    _write_in_pieces(folder / "BIN.DAT", rows, _binary_rows)
    point = (
        column("MASS", "IEEE_REAL", 1, 4, VALID_MINIMUM=0.0, VALID_MAXIMUM=600.0),
        column("COUNTS", "MSB_UNSIGNED_INTEGER", 5, 4),
    )
    where = {"START_BYTE": 21, "BYTES": 8, "REPETITIONS": 10}
    members = (
        column("TIME", "IEEE_REAL", 1, 8),
        column("MODE", "CHARACTER", 9, 8),
        column("LEVEL", "IEEE_REAL", 17, 4),
        block("CONTAINER", *point, NAME="POINT", **where, DESCRIPTION='"Simulated."'),
    )
    sizes = {"ROWS": rows, "COLUMNS": 5, "ROW_BYTES": BINARY_ROW_BYTES}
    table = block("TABLE", *members, INTERCHANGE_FORMAT="BINARY", **sizes)
    head = fixed(BINARY_ROW_BYTES, rows), '^TABLE = "BIN.DAT"\n', identity("BIN", 1)
    store(folder / "BIN.LBL", label(*head, table))
    return folder / "BIN.LBL"


def csv_table(path, rows, first=0):
    def piece(start, count):
        cells = _rows(first + start, count)
        return "".join(f"{t},{m},{n},{x:.4f}\n" for t, m, n, x in cells).encode()

    _write_in_pieces(path, rows, piece, b"TIME,MODE,COUNT,LEVEL\n")
    return path


def _listing(root, stem, kind, cells, rows, **keywords):
    """A table under INDEX and its label. `cells` has each column's name, type, start and size."""
    size = len(rows[0]) + 1
    sizes = {"ROWS": len(rows), "COLUMNS": len(cells), "ROW_BYTES": size, **keywords}
    table = block(kind, *(column(*cell) for cell in cells), INTERCHANGE_FORMAT="ASCII", **sizes)
    head = f'^{kind} = "{stem}.TAB"\nDATA_SET_ID = "{DATA_SET}"\n'
    texts = {"TAB": "".join(rows), "LBL": label(fixed(size, len(rows)), head, table)}
    return {f"INDEX/{stem}.{e}": store(root / f"INDEX/{stem}.{e}", t) for e, t in texts.items()}


def volume(folder, products):
    """A whole volume of 20-row tables, each in the index and the checksum table."""
    sample, digests, index = SampleVolume(Path(folder)), {}, []
    root = sample.root
    for path, text in sample.files.items():
        if path.endswith((".CAT", "README.TXT", "CATINFO.TXT", "INDXINFO.TXT")):
            (root / path).parent.mkdir(parents=True, exist_ok=True)
            digests[path] = store(root / path, text)
    for number in range(products):
        name = f"P{number:07}"
        stem = f"DATA/D{number // _PRODUCTS_IN_A_FOLDER:04}/{name}"
        (root / stem).parent.mkdir(parents=True, exist_ok=True)
        start = f"2020-01-01T00:{number // 60_000:02}:{number % 60_000 / 1000:06.3f}"
        text = ascii_label(name, 20).replace("2020-01-01T00:00:00.000", start)
        digests[f"{stem}.LBL"] = store(root / f"{stem}.LBL", text)
        digests[f"{stem}.TAB"] = store(root / f"{stem}.TAB", ascii_rows(20 * number, 20))
        index.append(f'"SIM_0001","{stem}.LBL","{name}",2021-01-01T00:00:00,{start}\n')
    cells = [
        ("VOLUME_ID", "CHARACTER", 2, 8),
        ("FILE_SPECIFICATION_NAME", "CHARACTER", 13, 23),
        ("PRODUCT_ID", "CHARACTER", 39, 8),
        ("PRODUCT_CREATION_TIME", "TIME", 49, 19),
        ("START_TIME", "TIME", 69, 23),
    ]
    digests |= _listing(root, "INDEX", "INDEX_TABLE", cells, index, INDEX_TYPE="SINGLE")
    cells = [("CHECKSUM", "CHARACTER", 1, 32), ("FILE_SPECIFICATION_NAME", "CHARACTER", 34, 23)]
    rows = [f"{digest} {path:23}\n" for path, digest in digests.items()]
    _listing(root, "CHECKSUM", "CHECKSUM_TABLE", cells, rows)
    return root


def release(folder, products, rows):
    """A manifest and its input: one CSV file for each product."""
    (folder / "input").mkdir()
    for number in range(products):
        csv_table(folder / f"input/P{number:07}.csv", rows, number * rows)
    (folder / "release.toml").write_text(_MANIFEST)
    return folder / "release.toml"
