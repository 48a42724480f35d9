"""Each step of the reduction, on numbers whose results can be worked out on paper."""

import numpy as np
import pytest

from archiver import ArchiverError
from archiver.instruments.sam import qms

EVERYTHING = (0, 1000)
MARKERS = {12: 700.0, 14: 40.0, 22: 300.0, 32: 50.0, 40: 1000.0}


def scans(rates, count=10):
    """One scan every 10 s. A rate is a number or a function of time."""
    time = np.add.outer(np.arange(count) * 10.0, np.arange(len(rates)) * 0.02)
    columns = [
        rate(t) if callable(rate) else np.full(count, rate)
        for rate, t in zip(rates.values(), time.T, strict=True)
    ]
    return qms.Readings(time.ravel(), np.tile(list(rates), count), np.array(columns).T.ravel())


def peaks(areas):
    return {m + step / 10: area / 9 for m, area in areas.items() for step in range(-4, 5)}


def test_standard_error_of_the_mean():
    mean = qms.average([1, 2, 3, 4, np.nan])
    assert (mean.value, mean.statistical) == pytest.approx((2.5, np.sqrt(5 / 3 / 4)))


def test_a_wild_value_is_rejected():
    values = [9, 11] * 10
    mean = qms.average([*values, 500])
    assert (mean.value, mean.statistical) == pytest.approx((10, np.std(values, ddof=1) / 20**0.5))
    assert qms.average([*values, 500], rejection=None).value == pytest.approx(700 / 21)


def test_rejection_leaves_the_error_true_to_the_scatter():
    means = [qms.average(row) for row in np.random.default_rng(0).normal(size=(1000, 100))]
    stated = np.mean([mean.statistical for mean in means])
    assert stated == pytest.approx(np.std([mean.value for mean in means]), rel=0.07)


@pytest.mark.parametrize(
    ("trend", "curve"),
    [("linear", lambda t: 50 - 2 * t), ("exponential", lambda t: 50 * np.exp(-t / 7))],
)
def test_a_trend_is_no_noise(trend, curve):
    time = np.arange(20.0)
    values = curve(time) + 30 * (time == 9)
    level = qms.average(values, time, trend=trend, at=4)
    assert level.value == pytest.approx(curve(4))
    assert level.statistical < 1e-4


def test_too_few_values_are_flagged():
    assert "there are 2" in qms.average([1, 2]).note


def test_peak_areas_leave_out_unit_scans_and_broken_peaks():
    mass = [13, 14, 15, *np.arange(135, 153) / 10]
    areas = qms.peak_areas(qms.Readings(np.arange(21), mass, np.arange(21)))
    assert (areas.mass.tolist(), areas.rate.tolist()) == ([14], [sum(range(4, 13))])
    narrow = qms.peak_areas(qms.Readings(np.arange(21), mass, np.arange(21)), 0.1)
    assert narrow.rate.tolist() == [7 + 8 + 9, 17 + 18 + 19]


def test_constant_background_comes_from_the_preceding_region():
    readings = scans({40: lambda t: np.array([9, 4, 6, 50, 50, 7, 9, 60, 60, 60])})
    net = qms.subtract_background(readings, [(50, 60), (10, 20)])
    assert net.background.tolist() == [5] * 5 + [8] * 5
    assert net.rate[[3, 7]].tolist() == [45, 52]
    assert net.background_error == pytest.approx(1)


def decay(t):
    return 100 + 900 * np.exp(-t / 80)


def test_exponential_background_and_its_difference_from_a_constant():
    readings = scans({40: lambda t: decay(t) + 500 * (t > 195)}, 30)
    net = qms.subtract_background(readings, [(0, 195)], "exponential")
    assert net.rate[20:] == pytest.approx(500, abs=0.01)
    constant = decay(np.arange(20) * 10.0).mean()
    assert net.uncertainty[25] == pytest.approx(constant - decay(250), abs=0.01)


def test_a_background_that_does_not_decay_is_taken_as_constant():
    net = qms.subtract_background(scans({40: lambda t: 10 + t}), [(0, 70)], "exponential")
    assert net.background == pytest.approx(45)


def test_tracer_background_with_an_exception_for_one_mass():
    rates = {36: lambda t: (400 - t) / 4 + 7 * (t > 45), 39: lambda t: 400 - t, 40: 10.0}
    net = qms.subtract_background(
        scans(rates), [(0, 45)], "tracer", tracer=39, by_mass={40: "constant"}
    )
    assert net.rate[net.mass == 36][5:] == pytest.approx(7, abs=0.01)
    assert net.rate[net.mass == 40] == pytest.approx(0)


def test_a_mass_without_background_is_missing():
    readings = qms.Readings([0, 1, 2, 3], [40, 40, 40, 36], [1, 1, 5, 5])
    net = qms.subtract_background(readings, [(0, 1)])
    assert np.array_equal(net.rate, [0, 0, 4, np.nan], equal_nan=True)


@pytest.mark.parametrize(
    ("rates", "method", "amounts"),
    [
        (MARKERS, "empirical", [133.9 * 300, 1000, 26.6 * 40, 1.39 * 50]),
        (peaks(MARKERS), "empirical", [160.13 * 300, 1000, 22.51 * 40, 1.45 * 50]),
        (MARKERS, "molecular-ion", [146.74 * 300, 1000 / 0.934, 35.59 * 40 / 1.263, 50 / 0.7]),
        (
            peaks(MARKERS),
            "molecular-ion",
            [180.04 * 300, 1000 / 0.899, 29.28 * 40 / 1.193, 50 / 0.641],
        ),
    ],
)
def test_table_5(rates, method, amounts):
    co = 0.237 * (700 - 300 / 0.683) if rates is MARKERS else 0.512 * (700 - 300 / 0.434)
    amounts = np.array([*amounts, co * amounts[1] / 1000])
    found = qms.mixing_ratios(scans(rates), EVERYTHING, method=method)
    assert list(found) == ["CO2", "Ar", "N2", "O2", "CO", "40Ar/14N"]
    expected = [*amounts / amounts.sum(), amounts[1] / amounts[2] / 2]
    assert [each.value for each in found.values()] == pytest.approx(expected)


def test_calibration_and_detector_errors_reach_the_result():
    readings = scans(MARKERS)
    ratio = qms.mixing_ratios(readings, EVERYTHING)["40Ar/14N"]
    assert ratio.systematic / ratio.value == pytest.approx(2.9 / 26.6, rel=1e-4)
    errors = 0.2 * readings.rate * (readings.mass == 40)
    readings = qms.Readings(readings.time, readings.mass, readings.rate, errors)
    ratio = qms.mixing_ratios(readings, EVERYTHING)["40Ar/14N"]
    assert ratio.systematic / ratio.value == pytest.approx(np.hypot(0.2, 2.9 / 26.6), rel=1e-4)


def test_a_minor_gas_under_its_background_is_flagged():
    found = qms.mixing_ratios(scans(MARKERS | {14: -3.0, 12: 10.0}), EVERYTHING)
    assert [gas for gas, each in found.items() if np.isnan(each.value)] == ["N2", "CO", "40Ar/14N"]
    assert "m/z 14 is not above its background" in found["N2"].note
    assert np.nansum([each.value for each in found.values()]) == pytest.approx(1)


def test_saturated_scans_are_noted():
    readings = scans(MARKERS | {40: lambda t: np.where(t < 15, np.nan, 1000)})
    assert "8 of 10 scans" in qms.mixing_ratios(readings, EVERYTHING)["Ar"].note


def test_isotope_ratio_cancels_a_changing_pressure():
    def pressure(t):
        return 1 + t // 10 % 3

    readings = scans({36: lambda t: 420 * pressure(t), 38: lambda t: 100 * pressure(t)})
    # The region opens between the two masses of the first scan.
    for masses, expected in [((36, 38), 4.2), ((38, 36), 1 / 4.2)]:
        ratio = qms.isotope_ratio(readings, (0.01, 1000), *masses)
        assert (ratio.value, ratio.statistical) == pytest.approx((expected, 0))


@pytest.mark.parametrize(
    ("rates", "words"),
    [
        ({36: 5.0, 38: 0.0}, "m/z 38 is not above"),
        ({36: -5.0, 38: 9.0}, "m/z 36 is not above"),
        ({36: np.nan, 38: 9.0}, "in 0 of 10 scans"),
    ],
)
def test_isotope_ratio_without_signal_is_flagged(rates, words):
    ratio = qms.isotope_ratio(scans(rates), EVERYTHING, 36, 38)
    assert np.isnan(ratio.value)
    assert words in ratio.note


AIR = scans(MARKERS)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: qms.Readings([1, 3, 2], 40, 1), "data row 3: times are out of order"),
        (lambda: qms.Readings([1, np.nan], 40, 1), "time is missing"),
        (lambda: qms.Readings([1, 2], [40], 1), "2 times"),
        (lambda: qms.mixing_ratios(scans({40: 1.0, 22: 1.0}), EVERYTHING), "m/z 14, 32, 12"),
        (lambda: qms.mixing_ratios(AIR, EVERYTHING, scan="fractional"), "no whole peak"),
        (lambda: qms.mixing_ratios(AIR, (50, 10)), "does not start before it stops"),
        (lambda: qms.mixing_ratios(AIR, (500, 600)), "holds no readings"),
        (lambda: qms.mixing_ratios(AIR, (0, 15)), "an average needs 3"),
        (lambda: qms.mixing_ratios(AIR, EVERYTHING, method="emprical"), "Did you mean empirical"),
        (lambda: qms.mixing_ratios(scans(MARKERS | {40: -1.0}), EVERYTHING), "Ar at m/z 40 is not"),
        (lambda: qms.isotope_ratio(AIR, EVERYTHING, 40, 0), "not an isotope ratio"),
        (lambda: qms.subtract_background(AIR, []), "no background region"),
        (lambda: qms.subtract_background(AIR, [(0, 30), (20, 50)]), "overlap"),
        (lambda: qms.subtract_background(AIR, [(0, 30)], "tracer"), "no tracer"),
        (lambda: qms.subtract_background(AIR, [(0, 30)], "tracer", tracer=39), "at m/z 39"),
        (lambda: qms.peak_areas(AIR, 0.5), "half-width"),
        (lambda: qms.average([1, 2, 3], rejection=0.5), "could drop every value"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ArchiverError, match=words):
        call()
