"""The sample volume with faults, and ways to look at a check of it."""

import json

from tests.lint.sample_volume import SampleVolume

A, TAB, FMT = "DATA/A.LBL", "DATA/A.TAB", "LABEL/B.FMT"

OVERLAP = FMT, "START_BYTE = 5", "START_BYTE = 4"  # An error: column-overlap.
GAP = FMT, "START_BYTE = 3\n  BYTES = 2", "START_BYTE = 3\n  BYTES = 1"  # A warning: column-gap.
TAB_CHARACTER = A, "TARGET_NAME =", "TARGET_NAME\t="  # A warning: tab-character.
BAD_NUMBER = TAB, "102", "1O2"  # An error: data-number.
NULL = "DATA/E.LBL", '"SIMULATED PROBE"\n', '"SIMULATED PROBE"\nNOTE = NULL\n'  # A note.


def volume(folder, *faults):
    sample = SampleVolume(folder)
    for fault in faults:
        sample.replace(*fault)
    return sample.write()


def document(cli, *words):
    result = cli("check", *words, "--format", "json")
    assert result.exit_code in (0, 1), result.stderr
    return json.loads(result.stdout)


def verdicts(cli, *words):
    """The severity of each rule that a check reports."""
    return {f["rule"]: f["severity"] for f in document(cli, *words)["findings"]}
