"""The reduction recovers what the simulator was given. This is no test against flight results."""

import numpy as np
import pytest

from archiver.instruments.sam import qms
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
    ("scan", "model", "seeds", "tolerance"),
    [("unit", "exponential", 300, 0.13), ("fractional", "tracer", 60, 0.27)],
)
def test_statistical_uncertainty_matches_the_scatter(scan, model, seeds, tolerance):
    """The tolerance is three standard errors of a standard deviation of that many results."""
    runs = [retrieve(atmosphere(seed, scan, background=5), model) for seed in range(seeds)]
    for name, given in GIVEN.items():
        values, stated = np.array([(run[name].value, run[name].statistical) for run in runs]).T
        assert stated.mean() == pytest.approx(values.std(ddof=1), rel=tolerance), name
        assert abs(values.mean() - given) < 0.5 * values.std(), name
