"""Zeros that stand for a swamped detector, and rates beyond its limit."""

import numpy as np
import pytest

from archiver.instruments.sam import qms
from volumes.sam.simulate import EM1, observed


def swamped(masses, *scans):
    """The (scan, mass) of each reading that the correction makes missing."""
    rate = np.array(scans, float)
    mass = np.tile(np.array(masses, float), len(scans))
    true = qms.correct_readings(
        qms.Readings(np.arange(rate.size) * 0.02, mass, rate.ravel()), qms.EM1
    )
    return [(scan, masses[at]) for scan, at in np.argwhere(np.isnan(true.rate).reshape(rate.shape))]


@pytest.mark.parametrize(
    ("masses", "scans", "expected"),
    [
        pytest.param((15, 16, 17), [(2e5, 0, 2e5)], [(0, 16)], id="between strong neighbours"),
        pytest.param((15, 16, 17), [(2e5, 0, 900)], [], id="beside one strong neighbour"),
        pytest.param((43, 44, 45), [(50, 0, 6e4)], [(0, 44)], id="shown by its isotopologue"),
        pytest.param((43, 44, 45), [(50, 0, 600)], [], id="a faint isotopologue"),
        pytest.param((39, 40, 41), [(50, 0, 6e4)], [], id="no isotopologue of argon"),
        pytest.param(
            (12, 18),
            [(900, 3e6), (900, 0), (900, 0)],
            [(1, 18), (2, 18)],
            id="rising past the limit",
        ),
        pytest.param((12, 18), [(900, 0), (900, 3e6)], [(0, 18)], id="falling from beyond it"),
        pytest.param(
            (12, 18), [(900, 2e5), (900, 0), (900, 2e5)], [(1, 18)], id="between strong scans"
        ),
        pytest.param((12, 18), [(900, 2e5), (900, 0), (900, 0)], [], id="a peak that ends"),
        pytest.param((12, 18), [(900, 3e6), (0, 0), (900, 3e6)], [], id="a scan with no gas"),
    ],
)
def test_a_zero_is_missing_only_with_evidence(masses, scans, expected):
    assert swamped(masses, *scans) == expected


def test_a_fit_keeps_the_saturation_that_it_is_given():
    true = np.geomspace(1e5, 4e6, 60)
    major, minor = observed(true, *EM1), observed(true / 60, *EM1)
    major[major > 2e6] = 2.1e6
    fitted = qms.fit_detector(major, minor, ratio=60, saturation=2e6)
    assert fitted.correct(1.9e6) == pytest.approx(qms.EM1.correct(1.9e6), rel=1e-4)
    assert np.isnan(fitted.correct(2.1e6))
