"""The reduction recovers what the simulator was given. This is no test against flight results."""

import numpy as np
import pytest

from archiver.instruments.sam import qms
from benchmarks import sam_coverage as simulations
from volumes.sam.simulate import atmosphere

GIVEN = {"N2": 0.0189, "Ar": 0.0193, "O2": 0.00145, "CO": 0.0006, "36Ar/40Ar": 1 / 1900}


def retrieve(run, model, method="empirical"):
    raw = qms.Readings(run.time, run.mass, qms.count_rates(run.counts))
    corrected = qms.correct_readings(raw, qms.EM1)
    net = qms.subtract_background(corrected, run.background_regions, model, tracer=39)
    found = qms.mixing_ratios(net, run.region, method=method)
    return found | {"36Ar/40Ar": qms.isotope_ratio(net, run.region, 36, 40)}


@pytest.mark.parametrize("scan", ["unit", "fractional"])
@pytest.mark.parametrize("model", ["constant", "exponential", "tracer"])
def test_the_air_is_retrieved_within_its_uncertainty(scan, model):
    found = retrieve(atmosphere(0, scan), model)
    for gas in ("N2", "Ar", "O2", "CO"):
        assert abs(found[gas].value - GIVEN[gas]) < found[gas].uncertainty
    ratio = found["40Ar/14N"]
    # A constant is the wrong model here, and its uncertainty must own up to that.
    assert ratio.value == pytest.approx(
        0.51, abs=ratio.uncertainty if model == "constant" else 0.01
    )


def test_the_molecular_ion_method_agrees():
    found = retrieve(atmosphere(0, "fractional"), "tracer", "molecular-ion")
    assert found["N2"].value == pytest.approx(0.0189, rel=0.04)
    assert found["Ar"].value == pytest.approx(0.0193, rel=0.02)


@pytest.mark.parametrize(
    ("trial", "runs"),
    [
        pytest.param(simulations.mean_rate(20, 1000), 300, id="mean of few counts"),
        pytest.param(simulations.mean_rate(1e6, 40), 300, id="mean of many counts"),
        pytest.param(simulations.isotopes(60, 1e6, 200, "scans"), 100, id="weak numerator"),
        pytest.param(simulations.isotopes(1260, 300, 200, "levels"), 100, id="weak denominator"),
        pytest.param(simulations.air("unit", "exponential", 2e5), 80, id="air under a decay"),
        pytest.param(simulations.air("fractional", "tracer", 1.2e6), 25, id="peak areas"),
        pytest.param(simulations.calibration(1.2e6), 60, id="calibration"),
        pytest.param(simulations.peak(2e4), 50, id="peak shape"),
        pytest.param(simulations.detector(60, 200), 60, id="detector fit"),
    ],
)
def test_stated_errors_cover_the_truth(trial, runs):
    """Each tolerance is three standard errors of that many runs."""
    for name, found in simulations.coverage(trial, runs).items():
        for share, expected in (found.one_sigma, 0.68), (found.two_sigma, 0.95):
            tolerance = 3 * np.sqrt(expected * (1 - expected) / runs)
            assert share == pytest.approx(expected, abs=tolerance), name
        assert abs(found.bias) < 0.2 + 3 / np.sqrt(runs), name


def test_the_bias_of_a_weak_denominator_is_part_of_the_uncertainty():
    (found,) = simulations.coverage(simulations.isotopes(1260, 300, 200, "scans"), 100).values()
    assert found.bias > 0.3
    assert found.one_sigma > 0.6
    assert found.two_sigma > 0.93
