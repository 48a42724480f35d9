"""The specification's own labels and FMT files yield their known faults, and no others."""

import re
from pathlib import Path

import pytest

import archiver
from tests.instruments.tega.specification import example_files


@pytest.fixture(scope="module")
def findings(corpus, tmp_path_factory):
    folder = tmp_path_factory.mktemp("specification")
    for name, text in example_files(corpus).items():
        (folder / name).write_bytes(text.encode("ascii"))
    # The examples come without their data files.
    return [finding for finding in archiver.check(folder) if finding.rule != "missing-file"]


def of_severity(findings, severity):
    """Each as the product or FMT, the rule, and the line that it points at."""
    return sorted(
        (re.sub(r"^TS\d+RDR_+|_2008.*", "", Path(f.path).name), f.rule, (f.excerpt or "").strip())
        for f in findings
        if f.severity == severity
    )


def test_the_errors(findings):
    assert of_severity(findings, "error") == [
        ("EGH", "tega-layout", "ROW_BYTES = 6899"),
        ("ENGRDR", "stray-text", "99"),
        ("SC", "name-label-mismatch", 'PRODUCT_ID = "TS030RDR__SC_2008_05_01__U1"'),
        ("TEGA_EGHRDR.FMT", "tega-layout", "BYTES = 20"),
        ("TEGA_EGHRDR_REC.FMT", "column-overlap", "START_BYTE = 189"),
        ("TEGA_EGHRDR_REC.FMT", "column-overrun", "BYTES = 1"),
        ("TEGA_SCRDR.FMT", "unquoted-text", "NAME = SHIELD DUTY CYCLE"),
        ("TEGA_SCRDR.FMT", "unquoted-text", "NAME = SHIELD TEMPERATURE"),
    ]


def test_the_undeclared_spare_bytes_are_notes(findings):
    assert [found[:2] for found in of_severity(findings, "note")] == [
        ("TEGA_ENGRDR.FMT", "column-gap"),
        ("TEGA_SCRDR.FMT", "column-gap"),
    ]


def test_bare_clock_counts_and_an_extension_in_product_id_are_accepted(findings):
    # What is left: every example has a date before landing, counts that are not of that date, and
    # another payload's token.
    assert {rule for _, rule, _ in of_severity(findings, "warning")} == {
        "clock-time-mismatch",
        "mission-phase",
        "tega-name-date",
        "tega-ops-token",
    }
