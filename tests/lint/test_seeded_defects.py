"""Each defect gives one finding, under its own rule; each near miss gives none."""

import pytest

import archiver
from tests.lint.defects import CASES, OnDisk
from tests.lint.sample_volume import SampleVolume, complaints

IDS = [case[0] for case in CASES]


def changed(folder, change):
    volume = SampleVolume(folder)
    if isinstance(change, OnDisk):
        change.change(volume.write())
        return volume.root
    change(volume)
    return volume.write()


def test_the_sample_volume_is_clean(tmp_path):
    report = archiver.check(SampleVolume(tmp_path).write())
    assert complaints(tmp_path) == []
    assert (report.volumes, report.objects, dict(report.not_checked)) == (1, 13, {})


@pytest.mark.parametrize(("rule", "severity", "damage", "_"), CASES, ids=IDS)
def test_a_defect_is_reported_once(tmp_path, rule, severity, damage, _):
    findings = archiver.check(changed(tmp_path, damage)).findings
    found = [f for f in findings if f.severity != "note" or f.rule == rule]
    # Two labels share the FMT file, and each says that it is missing.
    assert {(f.rule, f.severity) for f in found} == {(rule, severity)}
    assert len({f.message for f in found}) == 1
    assert all(f.message and f.hint for f in found)


@pytest.mark.parametrize(("rule", "_", "__", "change"), CASES, ids=IDS)
def test_a_near_miss_is_not_reported(tmp_path, rule, _, __, change):
    findings = archiver.check(changed(tmp_path, change)).findings
    assert [f for f in findings if f.severity != "note" or f.rule == rule] == []
