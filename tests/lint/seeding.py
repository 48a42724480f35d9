"""How any test file seeds a defect in the sample volume, and what must then hold.

A case is (rule, severity, damage, near miss), as in defects.py. A new rule may keep its cases in a
test file of its own: no list of all rules needs changing.
"""

import archiver
from tests.lint.defects import OnDisk
from tests.lint.sample_volume import SampleVolume


def rule_names(cases):
    return [case[0] for case in cases]


def changed(folder, change):
    """The root of a sample volume that was written with one change."""
    volume = SampleVolume(folder)
    if isinstance(change, OnDisk):
        change.change(volume.write())
        return volume.root
    change(volume)
    return volume.write()


def _findings(root, rule):
    return [f for f in archiver.check(root) if f.severity != "note" or f.rule == rule]


def assert_reported_once(root, rule, severity):
    found = _findings(root, rule)
    assert [(f.rule, f.severity) for f in found] == [(rule, severity)], found
    assert found[0].message and found[0].hint


def assert_not_reported(root, rule):
    found = _findings(root, rule)
    assert found == [], found
