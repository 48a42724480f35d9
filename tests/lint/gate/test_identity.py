"""A finding is known by its facts, and findings with one cause are folded into one."""

import json
from pathlib import Path

import pytest

from archiver.lint.baseline import Baseline
from archiver.lint.baseline_file import read_baseline
from archiver.lint.findings import Finding, Severity
from archiver.lint.folding import folded, following_symptoms, graver_than_symptoms, unfolded
from archiver.lint.identity import facts_in, fingerprints

SIZE = "A.TAB has 1,109 bytes, but 3 records of 38 make 114"


def finding(rule="file-size", path="d/A.LBL", message=SIZE, severity=Severity.ERROR, **more):
    return Finding(rule, severity, path, None, None, message, "", "", root="d", **more)


def new_since(old, findings):
    baseline = Baseline("known.json", str, ["d"])
    baseline.record(old)
    return baseline.sift(findings, read_baseline("known.json"))[0]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (SIZE, "The size of A.TAB is 1109; the label's 3 38-byte records need 114."),
        ("B (3-4) runs into C", "B takes bytes 3 to 4, so B overlaps C"),
        ("it's 'x y' that the row's end holds", 'the row ends in "x y"'),
        ("it has no TEXT object", "A.LBL lacks the TEXT object that PDS3 asks for"),
        ("X is only in CATALOG\\MORE", "X is in CATALOG/MORE"),
    ],
)
def test_wording_is_no_fact(old, new):
    assert facts_in(old, "A.LBL") == facts_in(new, "A.LBL")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (SIZE, SIZE.replace("1,109", "1,108")),
        (SIZE, SIZE.replace("A.TAB", "B.TAB")),
        ("3 records of 38", "38 records of 3"),
        ("it is -1.5", "it is 1.5"),
        ("it is 1e-5", "it is 1e5"),
        ("'abc' is no number", "'abd' is no number"),
        ("no row for a.lbl", "no row for b.lbl"),
        ("the label has Mars", "the label has Venus"),
        ("it is at 2020-01-02T00:00", "it is at 2020-01-03T00:00"),
        ("the line ends in LF, not CR LF", "the line ends in CR, not CR LF"),
    ],
)
def test_a_changed_fact_is_seen(old, new):
    assert facts_in(old, "A.LBL") != facts_in(new, "A.LBL")


def test_baselines_and_fingerprints_survive_rewording_only():
    reworded = finding(message="A.TAB holds 1109 bytes; 3 records of 38 need 114")
    resized = finding(message=SIZE.replace("109", "110"))
    assert new_since([finding()], [reworded]) == []
    assert new_since([finding()], [resized]) == [resized]
    assert fingerprints([finding()]) == fingerprints([reworded]) != fingerprints([resized])


def test_format_1_takes_its_facts_from_the_old_message():
    entry = {"volume": "", "path": "d/A.LBL", "rule": "file-size", "within": "", "source": ""}
    entry |= {"message": "A.TAB: 1109, 3 x 38 = 114", "occurrences": 1, "count": 2}
    Path("old.json").write_text(
        json.dumps({"format_version": 1, "folders": ["d"], "findings": [entry]})
    )
    found = [finding(files=("d/A.TAB",)), finding(message=SIZE.replace("38", "39"))]
    assert Baseline("old.json", str, ["d"]).sift(found, read_baseline("old.json")) == (found[1:], 1)


@pytest.mark.parametrize("swap", [{"files": ("d/1", "d/3")}, {"evidence": "other"}])
def test_a_swap_that_the_message_does_not_show_is_new(swap):
    old = finding(files=("d/1", "d/2"))
    assert new_since([old], [old._replace(files=("d/2", "d/1"))]) == []
    assert new_since([old], [old._replace(**swap)]) != []
    assert fingerprints([old]) != fingerprints([old._replace(**swap)])


def test_findings_with_one_cause_are_one_finding():
    found = [finding(path=f"d/{name}.LBL", cause="B.FMT") for name in "ABC"]
    other = finding(path="d/D.LBL", cause="C.FMT")
    merged, alone = folded([other, *found])
    assert (merged.files, merged.occurrences) == (("d/A.LBL", "d/B.LBL", "d/C.LBL"), 3)
    assert merged.message == f"{SIZE}; the same in 2 more files"
    assert list(unfolded([merged, alone])) == [*found, other]


def test_a_cause_is_accepted_with_all_of_its_symptoms():
    symptoms = [finding(), finding("line-ending", "d/B.LBL")]
    cause = finding("damage", "d", explains=frozenset((f.rule, f.path) for f in symptoms))
    assert folded([cause, *symptoms]) == [cause._replace(symptoms=tuple(symptoms))]
    assert new_since(symptoms, [cause, *symptoms]) == []
    assert new_since(symptoms[:1], [cause, *symptoms]) == [cause, symptoms[1]]
    assert new_since([], [cause]) == [cause]


def test_a_warning_never_stands_for_an_error():
    explains = frozenset([("file-size", "d/A.LBL")])
    cause = finding("damage", "d", severity=Severity.WARNING, explains=explains)
    assert folded([cause, finding()]) == [cause, finding()]


def test_a_cause_is_as_severe_as_the_symptoms_that_settings_leave():
    symptom = finding()
    cause = finding("damage", "d", explains=frozenset([(symptom.rule, symptom.path)]))
    milder, before = symptom._replace(severity=Severity.NOTE), [cause, symptom]
    assert {f.severity for f in following_symptoms(before, [cause, milder])} == {Severity.NOTE}
    assert following_symptoms(before, [cause]) == []
    assert following_symptoms(before, [cause], always_kept=["damage"]) == [cause]
    assert graver_than_symptoms([cause, symptom]) == graver_than_symptoms([cause]) == set()
    assert graver_than_symptoms([cause, milder]) == {"damage"}
