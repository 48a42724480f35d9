"""Each defect gives one finding, under its own rule; each near miss gives none."""

import pytest

import archiver
from archiver.lint import registry
from archiver.lint.findings import Problem, Severity
from archiver.lint.subjects import LabelText
from tests.lint.defects import CASES
from tests.lint.sample_volume import SampleVolume, complaints
from tests.lint.seeding import assert_not_reported, assert_reported_once, changed, rule_names


def test_the_sample_volume_is_clean(tmp_path):
    report = archiver.check(SampleVolume(tmp_path).write())
    assert complaints(tmp_path) == []
    assert (report.volumes, report.objects, dict(report.not_checked)) == (1, 13, {})


@pytest.mark.parametrize(("rule", "severity", "damage", "_"), CASES, ids=rule_names(CASES))
def test_a_defect_is_reported_once(tmp_path, rule, severity, damage, _):
    assert_reported_once(changed(tmp_path, damage), rule, severity)


@pytest.mark.parametrize(("rule", "_", "__", "change"), CASES, ids=rule_names(CASES))
def test_a_near_miss_is_not_reported(tmp_path, rule, _, __, change):
    assert_not_reported(changed(tmp_path, change), rule)


def test_a_rule_that_repeats_itself_is_caught(tmp_path, monkeypatch):
    registry.load_core_rules()
    monkeypatch.setattr(registry, "_STEPS", list(registry._STEPS))
    monkeypatch.setattr(registry, "RULES", dict(registry.RULES))

    @registry.rule("echo", Severity.ERROR, reference="")
    def echo(text: LabelText):
        if text.label.source.path.endswith("A.LBL"):
            for keyword in ("START_TIME", "STOP_TIME"):
                yield Problem(text.label.where(keyword), "the same words", "The same hint.")

    try:
        with pytest.raises(AssertionError):
            assert_reported_once(SampleVolume(tmp_path).write(), "echo", "error")
    finally:
        registry.steps_for.cache_clear()
