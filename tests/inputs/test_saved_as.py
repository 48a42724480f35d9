"""However a table was saved, the archive gets the bytes that the clean file gives."""

import csv
import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

from archiver.writers.tables import TableSpec, measure_table

NAMES = ["time", "id", "site", "counts", "kelvin"]
ROWS = [
    ["2008-05-25T23:38:24", "007", "Dodo, east", "12345", "211.25"],
    ["2008-06-03T01:02:03", "012", "Cafe", "", "-3.5"],
    ["2008-07-14T13:00:00", "120", "Snow White", "-42", "1234.75"],
]
EXPECTED = (
    b'2008-05-25T23:38:24,"007","Dodo, east",12345, 211.25\r\n'
    b'2008-06-03T01:02:03,"012","Cafe      ",-9999,  -3.50\r\n'
    b'2008-07-14T13:00:00,"120","Snow White",  -42,1234.75\r\n'
)
TIMES = [datetime.datetime.fromisoformat(row[0]) for row in ROWS]
COLUMNS = {
    "time": TIMES,
    "id": [row[1] for row in ROWS],
    "site": [row[2] for row in ROWS],
    "counts": [12345, None, -42],
    "kelvin": [211.25, -3.5, 1234.75],
}


def text(rows=ROWS, names=NAMES, **dialect):
    file = io.StringIO()
    csv.writer(file, lineterminator="\n", **dialect).writerows([names, *rows])
    return file.getvalue()


def changed(column, change):
    return [[*row[:column], change(row[column]), *row[column + 1 :]] for row in ROWS]


def dated(form, shift=0):
    def spell(cell):
        moment = datetime.datetime.fromisoformat(cell) + datetime.timedelta(hours=shift)
        return moment.strftime(form)

    return text(changed(0, spell))


CLEAN = text()
ACCENTED = CLEAN.replace("Cafe", "Café")
VARIANTS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": ACCENTED.encode("utf-16"),
    "utf-16 big-endian, unmarked": ACCENTED.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": ACCENTED.encode("cp1252"),
    "decomposed accent": CLEAN.replace("Cafe", "Cafe\u0301"),
    "cr lf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "mixed line ends": CLEAN.replace("\n", "\r", 1).replace("\n", "\r\n", 1),
    "no last line end": CLEAN.rstrip(),
    "control-z": CLEAN + "\x1a",
    "tabs": text(delimiter="\t"),
    "bars": text(delimiter="|"),
    "semicolons": text(delimiter=";"),
    "decimal commas": text(changed(4, lambda c: c.replace(".", ",")), delimiter=";"),
    "quoted decimal commas": text(changed(4, lambda c: c.replace(".", ","))),
    "thousands": CLEAN.replace("1234.75", '"1,234.75"'),
    "sep line": "sep=;\n" + text(delimiter=";"),
    "blanks": text(delimiter=" ", quoting=csv.QUOTE_ALL).replace('" "', '"   "'),
    "all quoted": text(quoting=csv.QUOTE_ALL),
    "title": "Soil temperatures\n\n" + CLEAN,
    "padded title": "Soil temperatures,,,,\nSol 12,,,,\n,,,,\n" + CLEAN,
    "comments": "# made by a logger\n# second, line\n" + CLEAN + "# the end\n",
    "commented names": "# " + CLEAN,
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n") + "  \n",
    "rows of delimiters": CLEAN.replace("\n", "\n,,,,\n"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "names in another case": text(names=[name.title() for name in NAMES]),
    "stray blanks": text([[f" {c} " for c in row] for row in ROWS], [f" {n}  " for n in NAMES]),
    "no-break blanks": text(changed(4, lambda c: c + "\u00a0")),
    "name over two lines": text(names=["time", "id", "site\n", "counts", "kelvin"]),
    "typographic minus": CLEAN.replace(",-", ",\u2212"),
    "plus signs": CLEAN.replace("12345", "+12345"),
    "formula for zeros": CLEAN.replace("007", '="007"'),
    **{f"marker {word}": CLEAN.replace(",,", f",{word},") for word in ("NA", "NaN", "#N/A", "-")},
    "blank before the clock": dated("%Y-%m-%d %H:%M:%S"),
    "zulu": dated("%Y-%m-%dT%H:%M:%SZ"),
    "east of Greenwich": dated("%Y-%m-%dT%H:%M:%S+05:30", 5.5),
    "west of Greenwich": dated("%Y-%m-%d %H:%M:%S -0700", -7),
    "day of year": dated("%Y-%jT%H:%M:%S"),
    "compact": dated("%Y%m%dT%H%M%S"),
    "slashes": dated("%Y/%m/%d %H:%M:%S"),
    "day first": dated("%d/%m/%Y %H:%M:%S"),
    "points": dated("%d.%m.%Y %H:%M:%S"),
    "american": dated("%m/%d/%Y %I:%M:%S %p"),
    "month's name": dated("%d-%b-%Y %H:%M:%S"),
    "long": dated("%A, %B %d, %Y %H:%M:%S UTC"),
    "ctime": dated("%a %b %d %H:%M:%S %Y"),
}


def archived(source):
    measured, file = measure_table(TableSpec(), source), io.BytesIO()
    measured.write(file)
    assert [column.name for column in measured.spec.members] == [n.upper() for n in NAMES]
    types = [column.data_type for column in measured.spec.members]
    assert types == ["TIME", "CHARACTER", "CHARACTER", "ASCII_INTEGER", "ASCII_REAL"]
    return file.getvalue()


@pytest.mark.parametrize("variant", VARIANTS)
def test_text(variant, saved):
    assert archived(saved(VARIANTS[variant])) == EXPECTED


def arrays():
    counts = np.ma.array([12345, 0, -42], mask=[False, True, False])
    return {n: np.array(v) for n, v in COLUMNS.items()} | {
        "time": np.array(TIMES, "M8[ns]"),
        "counts": counts,
    }


def frame():
    return pd.DataFrame(COLUMNS).astype({"counts": "Int64"})


def zoned():
    local = frame()["time"].dt.tz_localize("UTC").dt.tz_convert("Etc/GMT+7")
    return frame().assign(time=local)


@pytest.mark.parametrize(
    "make",
    [
        lambda: COLUMNS,
        arrays,
        frame,
        zoned,
        lambda: frame().set_index("time"),
        lambda: frame().astype({"site": "category", "kelvin": "float32"}),
        lambda: pa.table(COLUMNS),
    ],
    ids=["lists", "arrays", "frame", "time zone", "index", "category", "arrow"],
)
def test_python_objects(make):
    assert archived(make()) == EXPECTED


def test_parquet(tmp_path):
    zoned().set_axis([5, 9, 11]).to_parquet(tmp_path / "table.parquet")
    assert archived(tmp_path / "table.parquet") == EXPECTED


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed, np.save])
def test_numpy_files(save, tmp_path, table):
    columns = arrays() | {"counts": np.array([12345, -1, -42], ">i4")}
    with (tmp_path / "table.bin").open("wb") as file:
        if save is np.save:
            save(file, np.rec.fromarrays(list(columns.values()), names=NAMES))
        else:
            save(file, **columns)
    assert archived(table(tmp_path / "table.bin", missing=[-1])) == EXPECTED


@pytest.mark.parametrize("layout", ["plain", "titled", "1904"])
def test_workbook(layout, tmp_path):
    book, margin = openpyxl.Workbook(), []
    if layout == "1904":
        book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    if layout == "titled":
        margin = [None]
        book.active.append([None, "Soil temperatures"])
        book.active.append([])
    for row in [NAMES, *zip(*COLUMNS.values(), strict=True)]:
        book.active.append([*margin, *row])
    book.create_sheet("Empty")
    book.save(tmp_path / "table.xlsx")
    assert archived(tmp_path / "table.xlsx") == EXPECTED
