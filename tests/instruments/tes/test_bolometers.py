import numpy as np
import pytest

from archiver import ArchiverError
from archiver.instruments.tes.science import (
    Quality,
    ThermalBand,
    Views,
    calibrate_thermal_bolometer,
    calibrate_visible_bolometer,
    lambert_albedo,
)
from volumes.tes import simulate

TARGETS = {"S": "SPACE", "R": "REFERENCE", "P": "PLANET", "A": "LAMP1", "B": "LAMP2"}


def views_of(plan, **housekeeping):
    words = plan.split()
    return Views([int(w[1:]) for w in words], [TARGETS[w[0]] for w in words], **housekeeping)


@pytest.fixture(scope="module")
def band():
    return ThermalBand(*simulate.BAND.T)


def test_a_flat_response_gives_the_stefan_boltzmann_law():
    flat = ThermalBand([0, 2500], [1, 1])
    assert len(flat.temperatures) == 34001
    assert flat.temperatures[[0, 1, -1]].tolist() == [60, 60.01, 400]
    kelvin = np.array([60, 123.456, 200])
    assert flat.radiance(kelvin) == pytest.approx(5.670374e-12 * kelvin**4 / np.pi, rel=5e-5)
    assert np.isnan(flat.radiance([59.99, 400.01])).all()


@pytest.mark.parametrize(
    ("at", "response"), [([5, 100], [1, -1]), ([3000, 4000], [1, 1]), ([9, 5], [1, 1])]
)
def test_an_impossible_response_is_refused(at, response):
    with pytest.raises(ArchiverError, match="response"):
        ThermalBand(at, response)


def thermal(plan, band, scenes):
    views = views_of(plan, reference_temperature=291.0)
    kelvin = np.where(views.target == "SPACE", 3.0, 291.0)
    kelvin[views.target == "PLANET"] = scenes
    voltage = simulate.thermal_voltage(simulate.band_radiance(kelvin), views.clock, 3)
    return [part[views.of("PLANET")] for part in calibrate_thermal_bolometer(views, voltage, band)]


def test_thermal_closure_through_a_drifting_instrument(band):
    scenes = [145.0, 210.5, 300.0]
    kelvin, quality = thermal("S0 R2 P100 S300 P450 S600 P3000 S3300 S3600 R3602", band, scenes)
    assert kelvin == pytest.approx(scenes, abs=0.02)
    assert not quality.any()


def test_thermal_flags(band):
    kelvin, quality = thermal("S0 R2 P4 P6 S8 R10 P12", band, [40, 450, 250])
    assert kelvin == pytest.approx([np.nan, np.nan, 250], abs=0.05, nan_ok=True)
    assert quality.tolist() == [*[Quality.OUTSIDE_LOOK_UP_TABLE] * 2, Quality.UNBRACKETED]
    kelvin, quality = thermal("S0 P2 R4", band, 250)
    assert np.isnan(kelvin).all()
    assert quality.tolist() == [Quality.NO_CALIBRATION]


def visible(plan, celsius=10.0, extra=0.0, gain=1.0, lamps=simulate.LAMPS):
    celsius = np.asarray(celsius)
    views = views_of(plan, reference_temperature=285.0, detector_temperature=celsius + 273.15)
    light = np.select(
        [views.target == name for name in ("PLANET", "LAMP1", "LAMP2")],
        [2e-3, simulate.lamp_radiance(1, 285.0), simulate.lamp_radiance(2, 285.0)],
    )
    voltage = simulate.visible_voltage(light * gain, celsius, 4) + extra
    result = calibrate_visible_bolometer(
        views, voltage, lamps=lamps, coefficients=simulate.COEFFICIENTS
    )
    return [part[views.of("PLANET")] for part in result]


def test_visible_closure_as_the_detector_warms_and_ages():
    plan = "A0 A2 S10 P1000 P5000 S6000 P9000 B10000"
    gain = 1 - 0.05 * np.array([0, 0, 0, 0.1, 0.5, 0, 0.9, 1])
    radiance, quality = visible(plan, celsius=[10, 10, 10, 14, 6, 9, 12, 10], gain=gain)
    assert radiance == pytest.approx(2e-3, rel=3e-4)
    assert not quality.any()


def test_the_temperature_correction_is_second_order_about_the_lamps_temperature():
    radiance, _ = visible("A0 S10 P20 A30", celsius=[10, 10, 20, 10])
    response = np.polyval([*simulate.COEFFICIENTS, 216_000], 20)
    third_order = simulate.COEFFICIENTS[0] * 10**3
    assert radiance == pytest.approx(2e-3 * response / (response - third_order), rel=1e-10)


def test_the_background_is_the_mode_between_each_two_lamp_views():
    plan = "A0 S10 S20 S30 S40 P50 A1000 S1010 S1020 P1030 A2000"
    sunlight_then_a_step = [0, 40, 0, 25, 0, 0, 7, 7, 90, 7, 7]
    radiance, _ = visible(plan, extra=np.array(sunlight_then_a_step))
    assert radiance == pytest.approx(2e-3, rel=1e-10)


@pytest.mark.parametrize("plan", ["S0 P2", "A0 P2", "S0 A2 P4 A6 S8"])
def test_without_lamp_or_background_nothing_is_guessed(plan):
    radiance, quality = visible(plan)
    assert np.isnan(radiance).all()
    assert quality.tolist() == [Quality.NO_CALIBRATION]


def test_a_lamp_of_unknown_radiance_is_refused():
    with pytest.raises(ArchiverError, match="lamp 2 was viewed"):
        visible("B0 S2 P4", lamps={1: (1, 0)})


def test_albedo_of_the_published_white_surface():
    assert lambert_albedo(8.718e-3, 0, 2.068e8) == pytest.approx(1, abs=2e-4)
    assert lambert_albedo(8.718e-3 / 8, 60, 2.068e8) == pytest.approx(0.25, abs=1e-4)


def test_no_albedo_above_88_degrees():
    albedo = lambert_albedo(1e-5, [88, 88.01, 90, 140, np.nan], 2.068e8)
    assert np.isnan(albedo).tolist() == [False, True, True, True, True]
