"""Every fault that NASA's validator finds in its own test labels, on the same line."""

import csv
import re

import pytest

from archiver.lint import check

# Its kinds of fault, and the rules that mean the same here.
SAME_AS = {
    "ATTACHED_START_BYTE_MISMATCH": {"record-boundary"},
    "BAD_VALUE": {"invalid-number", "unquoted-text"},
    "CIRCULAR_POINTER_REF": {"include-cycle"},
    "EXCESSIVE_LINE_LENGTH": {"line-length"},
    "EXCESSIVE_VALUE_LENGTH": {"value-length", "unusual-value"},
    "ILLEGAL_LINE_ENDING": {"line-ending"},
    "INVALID_DATE": {"invalid-date", "time-precision"},
    "INVALID_LABEL": {"version-id"},
    "INVALID_TYPE": {"value-type", "value-form", "invalid-value", "invalid-number", "non-ascii"},
    "INVALID_VALUE": {"invalid-value"},
    "MANIPULATED_VALUE": {"value-form"},
    "MISSING_ID": {"missing-keyword"},
    "MISSING_MEMBER": {"record-keywords"},
    "MISSING_VALUE": {"missing-value"},
    "OOR": {"value-range"},
    "PARSE_ERROR": {"missing-equals", "unclosed-bracket"},
    "PLACEHOLDER_VALUE": {"null-value"},
    "SHORT_VALUE": {"value-length", "unusual-value"},
    "TYPE_MISMATCH": {"value-type", "value-form", "invalid-number", "unquoted-text"},
    "UNKNOWN_KEY": {"unknown-keyword"},
    "UNKNOWN_VALUE": {"unlisted-value"},
}
# A value with two faults is reported once here, by the graver.
GRAVER = {
    ("alphabetic.lbl", "TYPE_MISMATCH", 5): "invalid-value",
    ("character.lbl", "TYPE_MISMATCH", 5): "value-length",
    ("child.lbl", "UNKNOWN_VALUE", 2): "value-length",
    ("integer.lbl", "INVALID_TYPE", 6): "value-range",
    ("missingValue.lbl", "MISSING_VALUE", 4): "invalid-value",
}
_RECORDS = "Label lines may cross records: the PDS withdrew the change that would forbid it."
_BLANKS = "The pointer is right. Data may begin with blanks, and the tool itself only suspects."
_UNITS = "A correct unit, refused only because the tool's list lacks this very spelling."
TOOL_IS_WRONG = {
    ("attachedPadded.lbl", "WRONG_LINE_LENGTH", 4): _RECORDS,
    ("attachedPadded.lbl", "WRONG_LINE_LENGTH", 5): _RECORDS,
    ("attachedPaddedWWhite.lbl", "WRONG_LINE_LENGTH", 4): _RECORDS,
    ("attachedPaddedWWhite.lbl", "WRONG_LINE_LENGTH", 5): _RECORDS,
    ("attachedPaddedWWhite.lbl", "START_BYTE_POSSIBLE_MISMATCH", 6): _BLANKS,
    ("attachedBlankFillWWhite.lbl", "START_BYTE_POSSIBLE_MISMATCH", 6): _BLANKS,
    ("sequenceValue.lbl", "INVALID_TYPE", 5): "ODL sets no limit on an integer; Java does.",
    ("unknownUnits.lbl", "UNKNOWN_VALUE_TYPE", 7): _UNITS,
    ("unknownUnits.lbl", "UNKNOWN_VALUE_TYPE", 10): _UNITS,
}
# One finding stands for every line of a file with these faults, and says how many there are.
COUNTED = {"line-ending", "line-length", "time-precision"}
VALUE_ERRORS = {"value-type", "value-range", "value-length", "invalid-value"}


@pytest.fixture(scope="module")
def cases(corpus):
    """For each label: NASA's faults as (kind, line), its whole verdict, and our findings."""
    folder = corpus / "vtool"
    dictionaries = [folder / "pdsdd.full", folder / "testdd.full"]
    with (folder / "cases.tsv").open(newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))
    return {
        row["file"].removeprefix("labels/"): (
            [(kind, int(at or 0)) for kind, at in re.findall(r"(\w+)/\w+@(\d*)", row["expected"])],
            row["expected"],
            check(folder / row["file"], dictionary=dictionaries).findings,
        )
        for row in rows
    }


def is_found(name, kind, line, findings):
    rules = {GRAVER[name, kind, line]} if (name, kind, line) in GRAVER else SAME_AS.get(kind, ())
    # A loop is reported once, at the pointer that closes it.
    own = [f for f in findings if f.path.endswith(name) or f.rule == "include-cycle"]
    return any(
        finding.rule in rules
        and (
            line in (0, finding.line)
            or (finding.rule in COUNTED and finding.line < line and finding.occurrences > 1)
        )
        for finding in own
    )


def test_each_fault_is_found_on_its_line_unless_the_tool_is_wrong(cases):
    faults = [(name, *fault) for name, (listed, _, _) in cases.items() for fault in listed]
    missed = {fault for fault in faults if not is_found(*fault, cases[fault[0]][2])}
    assert len(faults) > 120
    assert missed == TOOL_IS_WRONG.keys()


def test_no_value_that_the_tool_accepts_is_an_error(cases):
    extra = {
        (name, finding.line)
        for name, (listed, _, findings) in cases.items()
        for finding in findings
        if finding.rule in VALUE_ERRORS and finding.path.endswith(name)
        if finding.line not in {line for _, line in listed}
    }
    # Its test only parses this one; its full validation finds the same overlong value.
    assert extra == {("attachedBlankBinary.img", 76)}


def test_its_cascade_of_errors_is_two_unclosed_quotes(cases):
    _, verdict, findings = cases["includeForNV.lbl"]
    assert "PARSE_ERROR x46" in verdict
    assert [f.rule for f in findings if f.severity == "error"] == ["unclosed-quote"] * 2
