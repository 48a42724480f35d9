from itertools import product

import numpy as np
import pytest

from archiver import ArchiverError
from archiver.instruments.tes.science import (
    Quality,
    ThermalModel,
    brightness_temperature,
    co2_continuum_temperature,
    planck,
    surface_temperature,
    thermal_inertia,
    wavenumbers,
)
from volumes.tes.simulate import blackbody, ground_kelvin, mars

AT = wavenumbers(1, 1)


def test_planck_and_its_inverse():
    assert planck(AT, 270) == pytest.approx(blackbody(AT, 270), rel=1e-8, abs=0)
    # The published signal-to-noise ratio of 490 at a noise near 1.2e-8.
    assert planck(1000, 270) / 1.2e-8 == pytest.approx(490, rel=0.02)
    assert brightness_temperature(AT, blackbody(AT, 145)) == pytest.approx(145, rel=1e-8)
    assert np.isnan(brightness_temperature(500, [0, -1e-9])).all()


@pytest.mark.parametrize("scan", [1, 2])
def test_surface_temperature_of_warm_and_cold_ground(scan):
    at, kelvin = wavenumbers(4, scan), np.array([150, 190, 214, 226, 290])
    found = surface_temperature(at, mars(at, kelvin[:, None]))
    assert found == pytest.approx(kelvin, abs=0.01)


def test_surface_temperature_blends_between_215_and_225():
    radiance = np.where(AT < 650, 0.97 * blackbody(AT, 216), blackbody(AT, 222))
    assert surface_temperature(AT, radiance) == pytest.approx((222 * 0.7 + 216 * 0.9) / 1.6)


def test_surface_temperature_filters_spikes_and_keeps_to_its_windows():
    kelvin = np.where((AT < 260) | (AT > 1390) | ((AT > 540) & (AT < 760)), 330.0, 260.0)
    kelvin[90] += 7
    assert surface_temperature(AT, blackbody(AT, kelvin)) == pytest.approx(261)


def test_an_empty_spectrum_has_no_temperatures():
    assert np.isnan(surface_temperature(AT, np.zeros(148)))
    assert np.isnan(co2_continuum_temperature(AT, np.zeros(148)))


@pytest.mark.parametrize(("detector", "scan"), list(product((1, 2, 4), (1, 2))))
def test_co2_continuum_is_a_line_across_the_published_shoulders(detector, scan):
    at = wavenumbers(detector, scan)
    ideal = (14 + np.arange(len(at)) / scan) / (0.7032e-4 * 1344)
    shoulders = ((ideal > 507.8) & (ideal < 529.1)) | ((ideal > 804) & (ideal < 825.4))
    kelvin = np.where(shoulders, 250 + (at - 667) / 30, 100)
    assert co2_continuum_temperature(at, blackbody(at, kelvin)) == pytest.approx(250)


def model_of(formula, inertias=(25, 100, 400, 800), **axes):
    inertia, *columns = np.array(list(product(inertias, *axes.values())))[::-1].T
    conditions = dict(zip(axes, columns, strict=True))
    return ThermalModel(inertia, formula(inertia, **conditions), conditions)


def test_inertia_closure_in_seven_dimensions():
    def formula(inertia, **conditions):
        return 100 + 12 * np.log(inertia) + sum(i * c for i, c in enumerate(conditions.values(), 1))

    axes = {"local_time": (1, 2, 4), "solar_longitude": (10, 20), "latitude": (-5, 0, 5)}
    axes |= {"albedo": (0.1, 0.4), "surface_pressure": (3, 9), "dust_opacity": (0, 1)}
    random = np.random.default_rng(0)
    conditions = {name: random.uniform(axis[0], axis[-1], 50) for name, axis in axes.items()}
    truth = np.r_[25, 100, 800, random.uniform(25, 800, 47)]
    model = model_of(formula, **axes)
    found, quality = thermal_inertia(model, formula(truth, **conditions), conditions)
    assert found == pytest.approx(truth)
    assert not quality.any()


@pytest.mark.parametrize("hours", [(0, 1, 2, 22, 23), (22, 23, 24, 25, 26), range(24), range(25)])
def test_local_time_wraps_at_midnight(hours):
    model, at = model_of(ground_kelvin, local_time=hours), np.array([23.5, 0.5, 24.5, -2])
    found, _ = thermal_inertia(model, ground_kelvin(200, at), {"local_time": at})
    assert found == pytest.approx(200, rel=0.04)


@pytest.mark.parametrize(("kelvin", "hour"), [(100, 1), (300, 1), (190, 12), (190, np.nan)])
def test_no_inertia_outside_the_model(kelvin, hour):
    model = model_of(ground_kelvin, local_time=(0, 1, 2, 22, 23))
    found, quality = thermal_inertia(model, kelvin, {"local_time": hour})
    assert np.isnan(found).all()
    assert quality.tolist() == [Quality.OUTSIDE_MODEL]


def test_two_matching_inertias_give_none():
    model = ThermalModel([50, 200, 800], [200, 190, 205], {})
    found, quality = thermal_inertia(model, [195, 202.5, np.nan], {})
    assert found == pytest.approx([np.nan, 200 * 4 ** (12.5 / 15), np.nan], nan_ok=True)
    assert quality.tolist() == [Quality.AMBIGUOUS_INERTIA, 0, 0]


@pytest.mark.parametrize("albedo", [[1, 1, 2], [1, 1, 2, 1]])
def test_a_model_with_holes_is_refused(albedo):
    with pytest.raises(ArchiverError, match="grid of 2 albedo x 2 thermal_inertia"):
        ThermalModel([50, 200, 50, 200][: len(albedo)], [200] * len(albedo), {"albedo": albedo})
