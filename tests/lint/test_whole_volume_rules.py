"""Seeded defects and near misses for rules that compare a volume's files with each other."""

# One case to a line reads as a table.
# ruff: noqa: E501

import random
import re

import pytest

import archiver
from tests.lint.defects import FMT, INDEX, ROWS, A, both, edit, extra, put, remove
from tests.lint.sample_volume import (
    DATA_SET,
    block,
    column,
    complaints,
    fixed,
    identity,
    index,
    info,
    label,
)
from tests.lint.seeding import assert_not_reported, assert_reported_once, changed, rule_names

NOISE = random.Random(1).randbytes(200_000)
CATALOGS = ["DATASET.CAT", "INST.CAT", "INSTHOST.CAT", "MISSION.CAT", "REF.CAT"]


def image(name, data, day=1, attached=False):
    shape = block(
        "IMAGE", LINES=1, LINE_SAMPLES=len(data), SAMPLE_BITS=8, SAMPLE_TYPE="UNSIGNED_INTEGER"
    )
    if attached:
        text = label(
            fixed(len(data), 2), "LABEL_RECORDS = 1\n^IMAGE = 2\n", identity(name, day), shape
        )
        return {f"{name}.IMG": text.replace("\n", "\r\n").encode().ljust(len(data)) + data}
    text = label(fixed(len(data), 1), f'^IMAGE = "{name}.IMG"\n', identity(name, day), shape)
    return {f"{name}.LBL": text.replace("\n", "\r\n").encode(), f"{name}.IMG": data}


def catinfo(*lines):
    return put({"CATALOG/CATINFO.TXT": info() + "\n" + "".join(f"{line}\n" for line in lines)})


def listing(names):
    return [f"  {name} - Simulated." for name in names]


def browse(data_set):
    files = {f"BROWSE/{name}": content for name, content in image("Z", b"\1\2").items()}
    files["BROWSE/Z.LBL"] = files["BROWSE/Z.LBL"].replace(DATA_SET.encode(), data_set.encode())
    return put(files | {"BROWSE/BROWINFO.TXT": info()})


def array(*members):
    return extra('^ARRAY = "X.DAT"\n', block("ARRAY", *members, NAME="A", AXES=1, AXIS_ITEMS=12))


def rows_for_targets(second):
    targets = edit(A, "= MARS", "= {MARS, MOON}")
    catalog = edit("CATALOG/DATASET.CAT", "= MARS", "= {MARS, MOON}")
    return both(targets, catalog, put(index(rows=[*ROWS, ROWS[0].replace("MARS", second)])))


def indexed_duration(unit):
    column = edit(
        "INDEX/INDEX.LBL", "NAME = TARGET_NAME", f"NAME = EXPOSURE_DURATION\n    UNIT = {unit}"
    )
    return both(
        column,
        edit(INDEX, '"MARS"', '" 0.5"'),
        edit(A, "TARGET", "EXPOSURE_DURATION = 500 <MS>\nTARGET"),
    )


def spaced(*rows, start=3):
    columns = column("A", "ASCII_INTEGER", 1, 3), column("B", "ASCII_INTEGER", start, 7 - start)
    table = block("TABLE", *columns, INTERCHANGE_FORMAT="ASCII", ROWS=2, COLUMNS=2, ROW_BYTES=8)
    data = "".join(f"{row}\r\n" for row in rows).encode()
    return extra('^TABLE = "X.DAT"\n', table, data=data)


ELEMENT = block("ELEMENT", NAME="V", DATA_TYPE="MSB_INTEGER", BYTES=2)
CASES = [
    ("info-file-contents", "warning", catinfo(*listing([*CATALOGS, "PERSON.CAT"])), catinfo(*listing(CATALOGS), "PERSON.CAT - Only if there is one.")),
    ("info-file-contents", "warning", catinfo(*CATALOGS, "person.cat"), catinfo(*CATALOGS, "Some volumes have a", "PERSON.CAT", "PERSON.CAT is not here.")),
    ("info-file-contents", "warning", catinfo(*CATALOGS, "ORB001.CAT  Orbits."), catinfo(*CATALOGS, "ORBnnn.CAT  Orbits.", "VOLDESC.CAT: in the root.")),
    ("info-file-contents", "warning", catinfo(*listing(CATALOGS[:-1])), catinfo(*listing(CATALOGS[:-1]), "References are in REF.CAT.")),
    ("info-file-contents", "warning", catinfo(*listing(CATALOGS[2:])), catinfo(*listing(CATALOGS[3:]))),
    ("info-file-contents", "warning", catinfo(*listing(CATALOGS[1:]), "X*.CAT"), catinfo(*listing(CATALOGS[1:]), "D*.CAT")),
    ("product-catalog-mismatch", "warning", browse("LAB-M-PROBE-2-OTHER-V1.0"), browse(DATA_SET)),
    ("column-overlap", "warning", spaced(" 1  2 ", " 3  4 "), spaced(" 1  2 ", " 3  4 ", start=4)),
    ("column-overlap", "error", spaced(" 1  2 ", " 33 4 "), spaced(" 1  2 ", " 33 4 ", start=4)),
    ("array-content", "error", array(), array(ELEMENT)),
    ("array-content", "error", array(ELEMENT, ELEMENT), array(block("COLLECTION", ELEMENT, NAME="C", BYTES=2))),
    ("index-repeated-row", "error", rows_for_targets("MARS"), rows_for_targets("MOON")),
    ("index-value", "warning", indexed_duration("MS"), indexed_duration("S")),
    ("version-id", "warning", edit(A, "PDS_VERSION_ID = PDS3", "ODL_VERSION_ID = ODL3"), edit(A, "= PDS3", "= PDS3\nODL_VERSION_ID = ODL3")),
]  # fmt: skip


@pytest.mark.parametrize(("rule", "severity", "damage", "near_miss"), CASES, ids=rule_names(CASES))
def test_a_defect_and_its_near_miss(tmp_path, rule, severity, damage, near_miss):
    assert_reported_once(changed(tmp_path / "defect", damage), rule, severity)
    assert_not_reported(changed(tmp_path / "near miss", near_miss), rule)


def with_one_byte_changed(data, at):
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]


PAIRS = {
    "a copy": (image("X", NOISE[:300]) | image("Y", NOISE[:300]), True),
    "a large copy": (image("X", NOISE) | image("Y", NOISE), True),
    "behind attached labels": (image("X", NOISE[:900], attached=True) | image("Y", NOISE[:900], 2, True), True),
    "a few bytes, at different times": (image("X", NOISE[:20]) | image("Y", NOISE[:20], 2), True),
    "a few bytes, at one time": (image("X", NOISE[:20]) | image("Y", NOISE[:20]), False),
    "one byte differs, between the samples": (image("X", NOISE) | image("Y", with_one_byte_changed(NOISE, 50_000)), False),
    "no times": ({name: re.sub(rb"START_TIME = \S+", b"START_TIME = UNK", data) for name, data in (image("X", NOISE[:300]) | image("Y", NOISE[:300])).items()}, False),
    "two versions": (image("X_V1", NOISE[:300]) | image("X_V2", NOISE[:300]), False),
    "only fill": (image("X", b"\x80\0" * 300) | image("Y", b"\x80\0" * 300, 2), False),
}  # fmt: skip


@pytest.mark.parametrize(("files", "is_reported"), PAIRS.values(), ids=PAIRS)
def test_two_products_with_the_same_data(tmp_path, files, is_reported):
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    assert complaints(tmp_path) == [("duplicate-data", "warning")] * is_reported


def test_a_missing_file_is_one_finding_however_many_name_it(tmp_path):
    root = changed(tmp_path, remove(FMT, "DATA/E.CSV"))
    structure, spreadsheet = archiver.check(root).errors
    assert [path[-5:] for path in structure.files] == ["B.LBL", "C.LBL", "B.FMT"]
    assert (spreadsheet.rule, spreadsheet.occurrences) == ("missing-file", 2)
