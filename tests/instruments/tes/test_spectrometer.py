import numpy as np
import pytest

from archiver import ArchiverError
from archiver.instruments.tes.science import Quality, Views, calibrate_spectra, wavenumbers
from volumes.tes.simulate import blackbody, mars, space_excess, spectrometer_voltage

TARGETS = {"S": "SPACE", "R": "REFERENCE", "P": "PLANET"}
ACCURACY = 4e-8  # the published absolute accuracy
EXACT = 1e-13


class Run:
    """Views such as "S0 R2 P50" (a target and its clock), seen through the simulated instrument."""

    def __init__(self, plan, *, detector=2, scan=1, drift=False, angle=-90.0):
        self.detector, self.scan = detector, scan
        self.wavenumber = wavenumbers(detector, scan)
        self.clock = np.array([int(word[1:]) for word in plan.split()])
        self.target = np.array([TARGETS[word[0]] for word in plan.split()])
        self.planet = self.target == "PLANET"
        self.kelvin = np.full(len(self.clock), 291.0) + self.clock / 1000 * drift
        self.angle = np.broadcast_to(angle, self.clock.shape)
        self.truth = np.select(
            [self.planet[:, None], (self.target == "REFERENCE")[:, None]],
            [
                mars(self.wavenumber, 230 + 50 * np.sin(self.clock[:, None])),
                blackbody(self.wavenumber, self.kelvin[:, None]),
            ],
            np.outer(self.angle != -90, space_excess(self.wavenumber, detector)),
        )
        self.voltage = spectrometer_voltage(self.truth, self.clock * drift, detector, scan)

    def calibrate(self, mask=0, rows=slice(None), **options):
        views = Views(
            self.clock,
            self.target,
            reference_temperature=self.kelvin,
            pointing_angle=self.angle,
            mask=mask,
        )
        return calibrate_spectra(
            views[rows],
            self.voltage[rows],
            detector=self.detector,
            scan_length=self.scan,
            **options,
        )

    def error(self, result):
        return np.abs(result.radiance - self.truth)[self.planet].max()


ORBIT = "S0 R2 S4 R6 P60 P200 S300 S302 P400 S900 P1500 S2400 P3000 R3600 S3602"


@pytest.mark.parametrize("scan", [1, 2])
@pytest.mark.parametrize("detector", range(1, 7))
def test_closure_through_a_drifting_instrument(detector, scan):
    run = Run(ORBIT, detector=detector, scan=scan, drift=True)
    result = run.calibrate()
    assert run.error(result) < ACCURACY / 40
    assert not result.quality.any()
    assert np.isnan(result.radiance[~run.planet]).all()
    warming = 283 + 2 * run.clock[run.planet] / 3600
    assert result.instrument_temperature[run.planet] == pytest.approx(warming, abs=0.02)


def test_the_drift_would_exceed_the_published_accuracy_if_not_followed():
    run = Run("S0 R2 P3000", drift=True)
    assert run.error(run.calibrate()) > ACCURACY


def test_space_views_follow_an_instrument_that_warms_between_pairs():
    run = Run("S0 R2 P150 S300 P450 S600 R602")
    warmer = blackbody(run.wavenumber, 290.0) - blackbody(run.wavenumber, 283.0)
    seen = run.truth - np.outer([0, 0, 0.5, 1, 0.5, 0, 0], warmer)
    run.voltage = spectrometer_voltage(seen, 0 * run.clock, 2, 1)
    assert run.error(run.calibrate()) < EXACT


def test_views_of_a_group_are_averaged():
    run = Run("S0 R2 S4 R6 P50 S100 S102 P150 S200 R202")
    run.voltage += np.array([0.1, 0.2, -0.1, -0.2, 0, 0.3, -0.3, 0, 0, 0])[:, None]
    run.kelvin[[1, 3]] += (4, -4)
    assert run.error(run.calibrate()) < EXACT


def test_outer_pairs_are_repeated_at_the_ends_and_flagged():
    run = Run("P0 P50 S100 P150 S200 R202 S300 P350 P400")
    step = spectrometer_voltage(np.array([[1e-6], [0]]), [0, 0], 2, 1)
    run.voltage[[2, 6]] -= step[0] - step[1]  # the instrument is 1e-6 brighter at both lone S
    result = run.calibrate()
    excess = (result.radiance - run.truth)[run.planet, 70]
    assert excess == pytest.approx([0, 5e-7, 5e-7, 5e-7, 0], abs=EXACT)
    assert (result.quality[run.planet] == Quality.UNBRACKETED).all()


@pytest.mark.parametrize("plan", ["P0", "S0 P2", "R0 P2", "S0 P2 R4", "S0 R62 P70"])
def test_without_a_pair_nothing_is_guessed(plan):
    run = Run(plan)
    result = run.calibrate()
    assert np.isnan(result.radiance).all()
    assert result.quality[run.planet].tolist() == [Quality.NO_CALIBRATION]


def test_views_do_not_become_a_pair_when_the_rows_between_are_another_detectors():
    result = Run("S0 P2 R4 P6").calibrate(rows=np.array([0, 2, 3]))
    assert result.quality[-1] == Quality.NO_CALIBRATION


@pytest.mark.parametrize("fault", ["equal", "zero"])
def test_a_bad_response_is_repaired_from_its_neighbours(fault):
    run = Run("S0 R2 P50 S100 R102 P150 S200 R202")
    run.voltage[:2, 80] = run.voltage[0, 80] if fault == "equal" else 0
    result = run.calibrate()
    assert EXACT < run.error(result) < ACCURACY / 10
    assert result.quality[run.planet].tolist() == [Quality.REPAIRED, 0]


@pytest.mark.parametrize("samples", [[80, 81], [147]])
def test_a_bad_response_without_two_good_neighbours_is_left_out(samples):
    run = Run("S0 R2 P50 S100 R102")
    run.voltage[1, samples] = run.voltage[0, samples]
    result = run.calibrate()
    assert np.flatnonzero(np.isnan(result.radiance[2])).tolist() == samples
    assert result.quality[2] == Quality.SAMPLES_UNCALIBRATED


@pytest.mark.parametrize("filler", [0, np.nan])
@pytest.mark.parametrize(("scan", "end"), [(1, np.s_[:5]), (1, np.s_[-5:]), (2, np.s_[-10:])])
def test_padding_is_not_data(scan, end, filler):
    run = Run("S0 R2 P50 S100 R102", scan=scan)
    run.voltage[:, end] = filler
    result = run.calibrate()
    assert np.isnan(result.radiance[2, end]).all()
    assert np.isnan(result.radiance[2]).sum() == 5 * scan
    assert not result.quality.any()


@pytest.mark.parametrize(
    ("zeros", "padding"),
    [([0, 1, 145, 146, 147], 5), ([0, 1, 146, 147], 0), ([0, 1, 2, 3, 4, 147], 5)],
    ids=["shared between the ends", "too few", "a measured zero at the other end"],
)
def test_a_scene_with_another_starting_sample(zeros, padding):
    run = Run("S0 R2 P50 S100 R102")
    run.voltage[2, zeros] = 0
    assert np.flatnonzero(np.isnan(run.calibrate().radiance[2])).tolist() == zeros[:padding]


def test_space_seen_off_angle_is_corrected():
    run = Run("S0 S2 R4 P50 S100 P150 S200 R202", angle=[74, -90, 0, 0, 74, 0, 74, 0])
    result = run.calibrate(space_correction=space_excess(run.wavenumber, 2))
    assert run.error(result) < EXACT
    assert (result.quality[run.planet] == Quality.OFF_ANGLE_SPACE).all()
    assert run.error(run.calibrate(space_correction=np.zeros(148))) > ACCURACY
    with pytest.raises(ArchiverError, match="not seen at -90 degrees at clock 0"):
        run.calibrate()


def test_the_correction_leaves_the_usual_angle_alone():
    run = Run("S0 R2 P50 S100 R102")
    assert run.error(run.calibrate(space_correction=np.ones(148))) < EXACT


@pytest.mark.parametrize("filler", [None, 0, np.nan])
@pytest.mark.parametrize(
    ("first", "last", "stored"), [(20, 21, [20, 21]), (20, 22, [21]), (20, 25, [22])]
)
def test_masked_bands(first, last, stored, filler):
    run = Run("S0 R2 P50 P52 S100 R102")
    band = np.s_[first - 1 : last]
    space, reference, planet = run.voltage[:3, band].mean(axis=1)
    run.voltage[2, band] = planet if filler is None else filler
    run.voltage[2, last - 1] = planet
    result = run.calibrate(mask=[0, 0, 3, 0, 0, 0], masks={3: [(first, last)]})
    known = np.flatnonzero(np.isfinite(result.radiance[2, band])) + first
    assert known.tolist() == stored
    # The published equations, on the averaged voltages and radiances.
    instrument = space * run.truth[1, band].mean() / (space - reference)
    expected = planet / (space / -instrument) + instrument
    assert result.radiance[2, known - 1] == pytest.approx(expected, abs=EXACT)
    assert expected == pytest.approx(run.truth[2, band].mean(), abs=ACCURACY / 4)
    assert result.radiance[2, last:] == pytest.approx(run.truth[2, last:], abs=EXACT)
    assert result.radiance[3] == pytest.approx(run.truth[3], abs=EXACT)


def test_masked_calibration_views_serve_only_their_own_mask():
    run = Run("S0 R2 P50 P52")
    run.voltage[:3, 19:21] = run.voltage[:3, 19:21].mean(axis=1, keepdims=True)
    result = run.calibrate(mask=[1, 1, 1, 0], masks={1: [(20, 21)]})
    assert result.quality[2:].tolist() == [Quality.UNBRACKETED, Quality.NO_CALIBRATION]


@pytest.mark.parametrize(
    ("masks", "cause"),
    [
        ({}, "mask 1 is not defined"),
        ({1: [(20, 22)]}, "clock 50, mask 1 averages samples 20 to 22, but their voltages differ"),
        ({1: [(20, 22), (22, 23)]}, "22 to 23 cannot be a band"),
        ({1: [(147, 149)]}, "147 to 149 cannot be a band"),
    ],
)
def test_a_wrong_mask_is_refused(masks, cause):
    with pytest.raises(ArchiverError, match=cause):
        Run("S0 R2 P50").calibrate(mask=[0, 0, 1], masks=masks)


def test_views_must_be_in_order_and_known():
    with pytest.raises(ArchiverError, match="does not rise"):
        Views([2, 2], "SPACE")
    with pytest.raises(ArchiverError, match="no such view: MOON"):
        Views([2], "MOON")
