"""Builds small SAM releases, and reads them back without our own reader."""

import csv
import warnings

import numpy as np
import pdr
import pvl

import archiver
from volumes.sam.simulate import write_table

START = 401_500_000
HEAD = """
profile = "sam"
creation_time = 2013-03-20T00:00:00
volume.id = "MSLSAM_9002"
"""
EXPERIMENT = """
[[experiment]]
id = 25012
sol = 45
sequence = "ADIR"
"""


def build(folder, manifest, files, **options):
    """`files` maps an input's name to its text, its bytes or its columns."""
    (folder / "input").mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        if isinstance(content, dict):
            write_table(folder / "input" / name, content)
        else:
            data = content.encode() if isinstance(content, str) else content
            (folder / "input" / name).write_bytes(data)
    (folder / "release.toml").write_text(HEAD + manifest, encoding="utf-8")
    return archiver.build(folder / "release.toml", folder / "out", jobs=1, **options)


def only(volume, pattern):
    (path,) = volume.rglob(pattern)
    return path


def rows_of(path):
    with path.open(newline="") as file:
        return [[cell.strip() for cell in row] for row in csv.reader(file)]


def table(path):
    """Columns by name: arrays of reals where they are numbers, else lists of text."""
    names, *rows = rows_of(path)
    return dict(zip(names, map(typed, zip(*rows, strict=True)), strict=True))


def typed(cells):
    try:
        return np.array(cells, float)
    except ValueError:
        return [str(cell).strip() for cell in cells]


def keywords(path):
    """A label's own keywords, by pvl. Its objects are cut off, as pvl is slow."""
    return pvl.loads(path.read_text().partition("\nOBJECT")[0] + "\nEND")


def words(path):
    return " ".join(path.read_text().split())


def read_with_pdr(label):
    """Each table of a label as (its file, its columns)."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Duplicated")
        product = pdr.read(label)
    for name in product.keys():  # noqa: SIM118
        if name.endswith(("TABLE", "SPREADSHEET")):
            frame = product[name]
            columns = {key.strip(): typed(frame[key].tolist()) for key in frame.columns}
            yield label.with_name(product.metaget(f"^{name}")[0]), columns


def assert_same(found, expected):
    assert list(found) == list(expected)
    for name, values in expected.items():
        if isinstance(values, list):
            assert found[name] == values, name
        else:
            np.testing.assert_allclose(found[name], values, rtol=1e-15, err_msg=name)


def said(result, kind="warning"):
    return "\n".join(note.text for note in result.notes if note.kind == kind)
