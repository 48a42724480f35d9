"""Shows how often the QMS reduction's stated errors cover the truth, on seeded simulations.

    python -m benchmarks.sam_coverage [RUNS]

A true standard error covers 68% of results at one sigma, and 95% at two.
"""

import sys
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from archiver.instruments.sam import qms
from archiver.instruments.sam.qms.isotopes import IsotopeMethod
from volumes.sam import simulate
from volumes.sam.simulate import AIR, EM1, PERIOD, RESPONSE

Results = Mapping[str, tuple[qms.Estimate, float]]
Trial = Callable[[int], Results]

EQUIMOLAR = {"CO2": 0.243, "N2": 0.251, "Ar": 0.248, "O2": 0.258, "CO": 0.0}


class Coverage(NamedTuple):
    """The shares of results within one and two sigma of the truth, and the mean error in sigma."""

    one_sigma: float
    two_sigma: float
    bias: float


def coverage(trial: Trial, runs: int) -> dict[str, Coverage]:
    """The coverage of each value that a trial derives. A missing value is not counted."""
    results = [trial(seed) for seed in range(runs)]
    found = {}
    for name in results[0]:
        pairs = (result[name] for result in results)
        error, sigma = np.array([(e.value - truth, e.uncertainty) for e, truth in pairs]).T
        error, sigma = error[~np.isnan(error)], sigma[~np.isnan(error)]
        within = (float(np.mean(np.abs(error) <= k * sigma)) for k in (1, 2))
        found[name] = Coverage(*within, float(error.mean() / sigma.mean()))
    return found


def _noise(estimate: qms.Estimate) -> qms.Estimate:
    """The part of the error that the simulation makes: its constants and models are exact."""
    return qms.Estimate(estimate.value, estimate.statistical)


def _net(run: simulate.Run, model: qms.background.Model) -> qms.Readings:
    raw = qms.Readings(run.time, run.mass, qms.count_rates(run.counts))
    true = qms.correct_readings(raw, qms.EM1)
    return qms.subtract_background(true, run.background_regions, model, tracer=39)


def mean_rate(rate: float, count: int) -> Trial:
    def trial(seed: int) -> Results:
        counts = np.random.default_rng(seed).poisson(rate * PERIOD, count)
        return {"mean": (qms.average(counts / PERIOD), rate)}

    return trial


def isotopes(top: float, bottom: float, count: int, method: IsotopeMethod) -> Trial:
    time = np.arange(2 * count) * 0.02
    rates = np.tile([top, bottom], count) * np.exp(-0.2 * time / time[-1])

    def trial(seed: int) -> Results:
        counts = np.random.default_rng(seed).poisson(rates * PERIOD)
        readings = qms.Readings(time, np.tile([36.0, 38.0], count), counts / PERIOD)
        ratio = qms.isotope_ratio(readings, (0, time[-1]), 36, 38, method=method)
        return {"ratio": (ratio, top / bottom)}

    return trial


def air(scan: str, model: qms.background.Model, argon: float) -> Trial:
    def trial(seed: int) -> Results:
        run = simulate.atmosphere(seed, scan, argon=argon)
        net = _net(run, model)
        found = qms.mixing_ratios(net, run.region)
        truths = AIR | {"40Ar/14N": AIR["Ar"] / AIR["N2"] / 2}
        results = {name: (_noise(found[name]), truth) for name, truth in truths.items()}
        light = qms.isotope_ratio(net, run.region, 36, 40)
        results["36Ar/40Ar"] = _noise(light), simulate.ARGON_36
        # The background under the air, half-way through, where it is not measured.
        row = np.flatnonzero((run.mass == 32) & (run.time >= 450))[0]
        modelled = qms.Estimate(net.background[row], net.background_error[row])
        results["background"] = modelled, simulate.background_rate(32, run.time[row], scan)
        return results

    return trial


def calibration(argon: float) -> Trial:
    names = "F CO2", "F N2", "F O2", "F CO", "CO2 m22/m12"
    truths = dict(zip(names, RESPONSE["unit"], strict=True))

    def trial(seed: int) -> Results:
        run = simulate.atmosphere(seed, air=EQUIMOLAR, argon=argon, background=0.1)
        found = qms.calibrate(_net(run, "tracer"), run.region, "equimolar")
        return {name: (_noise(found[name]), truths[name]) for name in truths if name in found}

    return trial


def peak(argon: float) -> Trial:
    def trial(seed: int) -> Results:
        run = simulate.atmosphere(seed, "fractional", masses=(39, 40), argon=argon, background=0.1)
        centre, width = qms.peak_shape(_net(run, "tracer"), run.region, 40)
        return {"centre": (centre, 40), "width": (width, 0.2 * np.sqrt(8 * np.log(2)))}

    return trial


def detector(ratio: float, pairs: int) -> Trial:
    true = np.geomspace(1e5, 4.5e6, pairs)
    expected = [simulate.observed(rate, *EM1) * PERIOD for rate in (true, true / ratio)]

    def trial(seed: int) -> Results:
        major, minor = np.random.default_rng(seed).poisson(expected) / PERIOD
        fitted, results = qms.fit_detector(major, minor), {}
        for rate in (1e6, 3.5e6):
            found = qms.Estimate(float(fitted.correct(rate)), float(fitted.fit_error(rate)))
            results[f"true rate at {rate:.1e}"] = found, float(qms.EM1.correct(rate))
        return results

    return trial


def trials() -> Iterator[tuple[str, Trial]]:
    """Yield each simulation with its title. Rates are in counts per second."""
    for rate in (20, 60, 150, 1e3, 1e4, 1e6):
        for count in (40, 1000):
            yield f"{count} readings at {rate:g}", mean_rate(rate, count)
    methods: tuple[IsotopeMethod, ...] = "scans", "levels"
    for method in methods:
        for top, bottom in (
            (60, 1e6),
            (150, 1e6),
            (1260, 300),
            (4200, 1e3),
            (42e3, 1e4),
            (1e6, 1e5),
        ):
            yield f"{method}, {top:g} over {bottom:g}", isotopes(top, bottom, 200, method)
    for argon in (2e5, 1.2e6):
        yield f"unit scans, decay, argon at {argon:g}", air("unit", "exponential", argon)
        yield f"unit scans, tracer, argon at {argon:g}", air("unit", "tracer", argon)
        yield f"fractional scans, tracer, argon at {argon:g}", air("fractional", "tracer", argon)
        yield f"calibration, argon at {argon:g}", calibration(argon)
    for argon in (2e4, 1.2e6):
        yield f"peak, argon at {argon:g}", peak(argon)
    for ratio, pairs in ((60, 200), (250, 600)):
        yield f"detector fit, {pairs} pairs in the ratio {ratio}", detector(ratio, pairs)


if __name__ == "__main__":
    print(f"{'':70}1 sigma  2 sigma  bias in sigma")
    for title, simulation in trials():
        for value, own in coverage(simulation, int(sys.argv[1]) if sys.argv[1:] else 400).items():
            print(f"{title:48}{value:22}{own.one_sigma:7.0%}{own.two_sigma:9.0%}{own.bias:+9.2f}")
