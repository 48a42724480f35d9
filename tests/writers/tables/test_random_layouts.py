"""Any layout that is written passes the check, and its values come back from three readers."""

import csv
import datetime
import math
import struct
import tempfile
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import archiver
from archiver.release.drafts import File, Product, Table
from archiver.release.standalone import write_product
from archiver.writers.tables import ColumnSpec, ContainerSpec, TableSpec

TEXT = st.text("abXY ,;|'<>=/*#09.", max_size=7).map(lambda text: f"t{text}".strip())
TIMES = st.datetimes(datetime.datetime(1900, 1, 1), datetime.datetime(2200, 1, 1))


def integers(bits, signed=True):
    low = -(2 ** (bits - 1)) * signed
    return st.integers(low, low + 2**bits - 1) | st.sampled_from([low, low + 2**bits - 1])


def reals(bits):
    return st.floats(allow_nan=False, allow_infinity=False, width=bits)


# PDS3 type, struct code and values, from chapter 3 of the standard.
BINARY = [
    *(
        (f"{end}_{'UNSIGNED_' * c.isupper()}INTEGER", order + c, integers(bits, c.islower()))
        for end, order in (("MSB", ">"), ("LSB", "<"))
        for codes, bits in (("bB", 8), ("hH", 16), ("iI", 32))
        for c in codes
    ),
    ("IEEE_REAL", ">f", reals(32)),
    ("IEEE_REAL", ">d", reals(64)),
    ("PC_REAL", "<f", reals(32)),
    ("PC_REAL", "<d", reals(64)),
    ("CHARACTER", "8s", TEXT),
]


@dataclass
class Drawn:
    """A member of a row, with its values: one nested list a row."""

    spec: object
    code: str = ""
    values: list | None = None
    members: tuple = ()


def nested(values, shape):
    for size in reversed(shape):
        values = st.lists(values, min_size=size, max_size=size)
    return values


@st.composite
def binary_members(draw, shape, stem="C"):
    members = []
    for name in (f"{stem}{letter}" for letter in "ABC"[: draw(st.integers(1, 3))]):
        if len(shape) < 3 and draw(st.integers(0, 3)) == 3:
            count = draw(st.integers(1, 3))
            inner = draw(binary_members((*shape, count), name))
            spec = ContainerSpec(name, count, [m.spec for m in inner], description="Repeats.")
            members.append(Drawn(spec, members=inner))
        else:
            data_type, code, values = draw(st.sampled_from(BINARY))
            items = draw(st.sampled_from([None, None, 2, 3]))
            spec = ColumnSpec(name, data_type, struct.calcsize(code), items=items)
            members.append(
                Drawn(spec, code, draw(nested(values, (*shape, *[items] * bool(items)))))
            )
    return members


def packed(members, index):
    """One row, or one repetition, by plain struct."""
    for member in members:
        if member.members:
            for repetition in range(member.spec.repetitions):
                yield from packed(member.members, (*index, repetition))
        else:
            for value in np.ravel(np.array(member.values, object)[(*index, ...)]):
                value = value.encode().ljust(8) if isinstance(value, str) else value
                yield struct.pack(member.code, value)


def columns_of(members, path=()):
    for member in members:
        own = (*path, member.spec.name)
        yield from columns_of(member.members, own) if member.members else [(own, member.values)]


def stored(spec, data, folder, label, passes):
    name = f"A.{ {'ascii': 'TAB', 'spreadsheet': 'CSV', 'binary': 'DAT'}[spec.form] }"
    paths = write_product(Product([File(name, [Table(spec, data)])], label=label), Path(folder))
    passes(paths[0])
    return paths[0], Path(folder, name).read_bytes()


@pytest.fixture(autouse=True)
def _without_pvl(monkeypatch):
    """It takes most of the time, and other tests have it read these templates' labels."""
    monkeypatch.setattr("archiver.release.products.read_back", lambda *_: None)


LABELS = st.sampled_from(["detached", "attached"])
STRUCTURES = st.sampled_from([None, "A.FMT"])


@settings(max_examples=40)
@given(st.data(), st.integers(1, 3), LABELS, STRUCTURES, st.sampled_from(["TABLE", "TIME_SERIES"]))
def test_binary_layouts(passes, data, rows, label, structure, name):
    members = data.draw(binary_members((rows,)))
    spec = TableSpec("binary", [m.spec for m in members], object_name=name, structure=structure)
    columns = dict(columns_of(members))
    with tempfile.TemporaryDirectory() as folder:
        given = {path[-1]: values for path, values in columns.items()}
        path, content = stored(spec, given, folder, label, passes)
        table = archiver.read(path)[name]
    expected = b"".join(piece for row in range(rows) for piece in packed(members, (row,)))
    assert content.endswith(expected) if label == "attached" else content == expected
    for names, values in columns.items():
        found = table
        for own in names:
            found = found[own]
        assert found.ravel().tolist() == np.ravel(np.array(values, object)).tolist()


DECIMALS = st.builds(
    "{}{}.{}{}".format,
    st.sampled_from(["", "-"]),
    st.integers(0, 10**9),
    st.text("0123456789", min_size=1, max_size=12),
    st.sampled_from(["", "", "e-07", "E+21"]),
)
# Each kind of cell as a user writes it, and what it means.
CELLS = [
    (integers(64).map(str), int),
    (integers(16).map(str), int),
    (DECIMALS, Decimal),
    (st.decimals(-(10**5), 10**5, places=3).map(lambda d: repr(float(d))), Decimal),
    (st.floats(-1e30, 1e30).map(repr), Decimal),
    (TEXT, str),
    (TIMES.map(str), datetime.datetime.fromisoformat),
]


@st.composite
def text_columns(draw):
    rows = draw(st.integers(1, 5))
    columns = [([str(n) for n in range(rows)], int)]
    for cells, meaning in draw(st.lists(st.sampled_from(CELLS), min_size=1, max_size=4)):
        rest = draw(nested(cells | cells | st.just(""), (rows - 1,)))
        columns.append((draw(st.permutations([draw(cells), *rest])), meaning))
    return columns


@settings(max_examples=50)
@given(text_columns(), st.sampled_from(["ascii", "spreadsheet"]), st.booleans(), STRUCTURES)
def test_text_layouts(passes, by_pdr, columns, form, header, structure):
    names = [f"C{letter}" for letter in "ABCDE"[: len(columns)]]
    with tempfile.TemporaryDirectory() as folder:
        with (source := Path(folder, "in.csv")).open("w", newline="") as file:
            csv.writer(file).writerows([names, *zip(*(c for c, _ in columns), strict=True)])
        spec = TableSpec(form, header=header, structure=structure)
        path, content = stored(spec, source, folder, "detached", passes)
        name = "TABLE" if form == "ascii" else "SPREADSHEET"
        ours, theirs = archiver.read(path, masked=True)[name], by_pdr(path, name)
    lines = [line.rstrip() for line in content.decode().splitlines()[header:]]
    fields = zip(*csv.reader(lines), strict=True)
    for name, (cells, meaning), found in zip(names, columns, fields, strict=True):
        assert np.ma.getmaskarray(ours[name]).tolist() == [not cell for cell in cells]
        for row, cell in enumerate(cells):
            if not cell:
                continue
            assert meaning(found[row].strip()) == meaning(cell)
            if meaning is Decimal:
                assert found[row].strip().startswith("-") == cell.startswith("-")
                assert ours[name][row] == float(cell)
                # pdr parses with pandas, which stops at the seventeenth digit.
                assert math.isclose(theirs[name][row], float(cell), rel_tol=1e-11, abs_tol=1e-15)
            elif meaning is int:
                assert ours[name][row] == int(cell)
