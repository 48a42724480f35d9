"""A hint that gives a value clears its finding when it is followed, and adds none."""

# One case to a line reads as a table.
# ruff: noqa: E501

import re

import pytest

import archiver
from tests.lint.defects import CASES, CSV, FMT, IMG, TAB, A, E, columns, edit, rewrite
from tests.lint.sample_volume import column
from tests.lint.seeding import changed

# These hints have numbers that are not values to write.
FACTS = re.compile(
    r"^(That type has|That is \d+ bytes? into|Line \d+ has|They have|The catalogs have|Did you mean|See row)"
)
GIVES_A_NUMBER = re.compile(r"(?<![\w.#-])\d+(?![\w#-])")
RULES_WITH_VALUES = re.compile(
    "column|object|record|file-size|item|container|binary-type|undescribed|bit|width|extent|unmatched|spelling|unquoted|pvl|line-ending"
)

WITH_ONE_ANSWER = {
    "a start one byte early": (edit(FMT, "START_BYTE = 5", "START_BYTE = 4"), "START_BYTE = 5"),
    "a text column too long": (edit(FMT, "START_BYTE = 3\n  BYTES = 2", "START_BYTE = 3\n  BYTES = 3"), "BYTES = 2"),
    "a start one byte late": (edit(FMT, "START_BYTE = 3\n  BYTES = 2", "START_BYTE = 4\n  BYTES = 2"), "START_BYTE = 3"),
    "a last column one byte late": (edit(FMT, "START_BYTE = 3\n    BYTES = 4", "START_BYTE = 4\n    BYTES = 4"), "START_BYTE = 3"),
    "a row lost": (rewrite(TAB, lambda b: b[:-38]), "FILE_RECORDS = 2 and ROWS = 2"),
    "a row gained": (rewrite(TAB, lambda b: b + b[:38]), "FILE_RECORDS = 4 and ROWS = 4"),
    "a spreadsheet row gained": (rewrite(CSV, lambda b: b + b'"N2",0.02\r\n'), "FILE_RECORDS = 4 and ROWS = 3"),
    "too many lines": (edit(IMG, "LINES = 2", "LINES = 3"), "LINES = 2"),
    "two wrong numbers": (edit(A, "NUMBER = 2", "NUMBER = 7", "NUMBER = 3", "NUMBER = 8"), "this one is 2"),
    "two wrong formats": (edit(A, '"A4"', '"A5"', '"I3"', '"I4"'), 'FORMAT = "A4" and FORMAT = "I3"'),
    "a short record": (edit(E, "RECORD_BYTES = 12", "RECORD_BYTES = 11"), "RECORD_BYTES = 12"),
    "one item's size as BYTES": (edit(FMT, "BYTES = 8", "BYTES = 2"), "BYTES = 8"),
    "an ASCII column that starts inside the last": (edit(A, "START_BYTE = 32", "START_BYTE = 30"), "START_BYTE = 32"),
    "an ASCII column past its row": (edit(A, "START_BYTE = 32", "START_BYTE = 35"), "START_BYTE = 32"),
}  # fmt: skip
WITH_NO_SURE_ANSWER = {
    "two overlaps": columns(column("A", "CHARACTER", 1, 12), column("B", "CHARACTER", 12, 12), column("C", "CHARACTER", 23, 2)),
    "moving it would overrun the row": columns(column("A", "IEEE_REAL", 1, 8), column("B", "CHARACTER", 8, 17)),
    "a part of a row is lost": rewrite(TAB, lambda b: b[:-5]),
}  # fmt: skip


def complaints(root):
    """Following a hint changes a label, so its checksum is left out of account."""
    return [f for f in archiver.check(root) if f.severity != "note" and "checksum" not in f.rule]


def follow(finding, root):
    edits = [p.edit for p in finding.proposals] or [
        e._replace(path=finding.path) for e in finding.edits
    ]
    assert edits, f"the hint gives a value that it does not propose: {finding.hint}"
    for change in sorted(edits, reverse=True):
        path = root / change.path
        old = path.read_bytes()
        new = old[: change.start] + change.text.encode() + old[change.end :]
        if path == root / IMG:
            new = new[:-300].rstrip(b" ").ljust(1200) + old[-300:]
        path.write_bytes(new)


def gives_a_value(finding):
    return bool(GIVES_A_NUMBER.search(finding.hint)) and not FACTS.match(finding.hint)


WITH_VALUES = [case for case in CASES if RULES_WITH_VALUES.search(case[0])]


@pytest.mark.parametrize(
    "damage", [case[2] for case in WITH_VALUES], ids=[case[0] for case in WITH_VALUES]
)
def test_following_the_hint_of_a_seeded_defect(tmp_path, damage):
    (finding,) = complaints(root := changed(tmp_path, damage))
    if gives_a_value(finding) or finding.proposals or finding.edits:
        follow(finding, root)
        assert complaints(root) == []


@pytest.mark.parametrize(("damage", "advice"), WITH_ONE_ANSWER.values(), ids=WITH_ONE_ANSWER)
def test_the_value_is_the_one_that_was_spoilt(tmp_path, damage, advice):
    (finding,) = complaints(root := changed(tmp_path, damage))
    assert advice in finding.hint
    follow(finding, root)
    assert complaints(root) == []


@pytest.mark.parametrize("damage", WITH_NO_SURE_ANSWER.values(), ids=WITH_NO_SURE_ANSWER)
def test_no_value_is_given_unless_one_fits(tmp_path, damage):
    found = complaints(changed(tmp_path, damage))
    assert found
    assert [f.hint for f in found if gives_a_value(f) or f.proposals] == []
