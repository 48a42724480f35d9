import numpy as np
import pytest

from archiver import ArchiverError
from archiver.instruments.sam import qms
from volumes.sam.simulate import observed


@pytest.mark.parametrize(
    ("detector", "expected"),
    [(qms.EM1, [1029834.657, 4597557.005]), (qms.EM2, [1009274.468, 4960494.827])],
)
def test_reference_values(detector, expected):
    assert detector.correct([1e6, 4e6]) == pytest.approx(expected, abs=5e-4)


def test_correction_solves_equation_1_up_to_its_limit():
    rate = np.linspace(0, 1 / np.e / 1e-7 * (1 - 1e-9), 500)
    true = qms.Detector(1e-7, 0).correct(rate)
    assert true * np.exp(-true * 1e-7) == pytest.approx(rate, rel=1e-12)
    assert true.max() <= 1e7


def test_saturated_rates_are_missing():
    assert np.isnan(qms.EM1.correct([4.3e6, 4.31e6, np.nan])).tolist() == [False, True, True]
    assert np.isnan(qms.Detector(1e-7, 0).correct(3.7e6))
    assert np.isnan(qms.EM1.uncertainty(7e6))


def test_uncertainty_equations():
    assert qms.EM1.uncertainty(1e6) == pytest.approx(-209 + 1370 - 741 + 678)
    flight = qms.Detector(2.799e-8, 1.969e-8, uncertainty_equation=5)
    assert flight.uncertainty(1e6) == pytest.approx(1677 + 239.7 + 2064)


def test_one_count_is_58_per_second():
    assert qms.count_rates([1, 3]) == pytest.approx([58.82, 176.47], abs=0.005)
    assert qms.count_rates([10, 10], [0.1, 0.5]).tolist() == [100, 20]


def test_real_rows(corpus):
    path = corpus / "sam" / "qms-25032-first-rows.csv"
    time, mass, rate, _ = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
    corrected = qms.correct_readings(qms.Readings(time, mass, rate), qms.EM1)
    assert mass[np.isnan(corrected.rate)].tolist() == [18]
    assert corrected.rate[mass == 0] == 0
    assert corrected.rate[mass == 44] == pytest.approx(4.6e6, rel=1e-3)
    assert np.isnan(qms.isotope_ratio(corrected, (time[0], time[-1]), 17, 18).value)


@pytest.mark.parametrize(
    ("mass", "rate", "saturated"),
    [
        ([43.8, 43.9, 44.0, 44.1, 44.2], [3e6, 0, 0, 0, 3e6], [43.9, 44.0, 44.1]),
        ([16, 17, 18, 19], [3e6, 0, 0, 3e6], []),
        ([14, 22, 40], [3e6, 0, 3e6], []),
        ([45, 2, 3], [3e6, 0, 3e6], []),
        ([2, 3, 4], [0, 3e6, 0], []),
    ],
)
def test_only_a_zero_inside_a_strong_neighbourhood_is_saturation(mass, rate, saturated):
    corrected = qms.correct_readings(qms.Readings(np.arange(len(mass)), mass, rate), qms.EM1)
    assert corrected.mass[np.isnan(corrected.rate)].tolist() == saturated


@pytest.mark.parametrize("coefficients", [(2.799e-8, 1.969e-8), (5.444e-9, 5.189e-7)])
@pytest.mark.parametrize("ratio", [None, 245])
def test_fit_recovers_the_coefficients(coefficients, ratio):
    true = np.geomspace(1e5, 4.5e6, 60)
    major, minor = observed(true, *coefficients), observed(true / 245, *coefficients)
    fitted = qms.fit_detector(major, minor, ratio=ratio)
    assert (fitted.a, fitted.b) == pytest.approx(coefficients, rel=1e-5, abs=0)


def test_fit_to_noisy_pairs_corrects_within_half_a_percent():
    true, random = np.geomspace(1e5, 4.5e6, 2000), np.random.default_rng(1)
    pair = [random.poisson(observed(n, 5.444e-9, 5.189e-7)) for n in (true, true / 245)]
    assert qms.fit_detector(*pair).correct(4e6) == pytest.approx(4960494.827, rel=0.005)


LINEAR = np.geomspace(1e5, 4e6, 20)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: qms.count_rates([1, -1]), "data row 2: the count is negative"),
        (lambda: qms.count_rates([1], 0), "integration period"),
        (lambda: qms.EM1.correct([-1]), "negative"),
        (lambda: qms.Detector(-1, 0), "not valid detector"),
        (lambda: qms.Detector(1e-8, 0, saturation=7e6), "negative uncertainty"),
        (lambda: qms.Detector(1e-8, 0, uncertainty_equation=6), "no uncertainty equation"),
        (lambda: qms.fit_detector([1e5] * 9, [1e3] * 9), "9 lie under"),
        (lambda: qms.fit_detector([1e5] * 9, [1e3] * 8), "8 minor"),
        (lambda: qms.fit_detector(LINEAR, LINEAR / 245), "no dead time fits"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ArchiverError, match=words):
        call()
