"""Closure of the opacity fit, on spectra from the simulator's finer and separate layers."""

import numpy as np
import pytest

from archiver import ArchiverError
from archiver.instruments.tes.science import SpectralShapes, fit_opacities, wavenumbers
from volumes.tes.simulate import LEVELS, air_kelvin, blackbody, dusty_mars, shapes

AT = wavenumbers(2, 1)
GRID = np.arange(230.0, 1310, 5)
SHAPES = SpectralShapes(GRID, **shapes(GRID))
NOISE = 2e-8  # section 7.1
# At 0.50 millibars the air is at 180.3 K, where ice has 0.0057 Pa of vapour and 10 precipitable
# micrometres give 0.0086. One level lower, the figures are 0.012 and 0.011.
ICE_BASE = 0.5


def fit(radiance, **changes):
    given = {"pressures": LEVELS, "temperatures": air_kelvin(LEVELS), "surface_pressure": 5.186}
    return fit_opacities(AT, radiance, SHAPES, **given | changes)


@pytest.mark.parametrize(
    ("dust", "ice", "kelvin", "emission"),
    [(0, 0, 250, 0), (0.15, 0.05, 270, 0), (0.1, 0.3, 245, 60), (1.2, 0.02, 290, 20)],
)
def test_noisy_spectra_give_back_their_aerosols(dust, ice, kelvin, emission):
    truth = dusty_mars(AT, kelvin, dust=dust, ice=ice, ice_base=ICE_BASE, emission=emission)
    noise = np.random.default_rng(7).normal(0, NOISE, (40, len(AT)))
    fits = np.array([fit(spectrum, emission=emission) for spectrum in truth + noise])
    assert fits[:, :2] == pytest.approx(np.tile([dust, ice], (40, 1)), abs=0.02)  # section 7.2
    assert fits[:, :2].mean(axis=0) == pytest.approx([dust, ice], abs=0.005)
    assert fits[:, 2].mean() == pytest.approx(kelvin, abs=0.2)
    assert fits[:, 3:5].mean(axis=0) == pytest.approx(fits[:, :2].std(axis=0), rel=0.35)
    assert fits[:, 5].mean() == pytest.approx(NOISE, rel=0.1)
    assert fits[:, 6] == pytest.approx(ICE_BASE, rel=0.01)


def test_the_co2_band_zeros_and_levels_underground_do_not_count():
    clean = dusty_mars(AT, 260, dust=0.2, ice=0.1, ice_base=ICE_BASE)
    spoilt = np.where((AT > 530) & (AT < 800), blackbody(AT, 160), clean)
    kelvin = np.where(LEVELS > 5.186, 400, air_kelvin(LEVELS))
    assert fit(spoilt, pressures=LEVELS[::-1], temperatures=kelvin[::-1]) == pytest.approx(
        fit(clean)
    )
    spoilt[80:90] = 0
    assert fit(spoilt)[:2] == pytest.approx((0.2, 0.1), abs=0.005)


def test_wetter_air_condenses_lower():
    spectrum = dusty_mars(AT, 260, dust=0.2, ice=0.1, ice_base=ICE_BASE)
    assert fit(spectrum, water_column=100).condensation_pressure > 2 * ICE_BASE


def test_without_thermal_contrast_nothing_is_claimed():
    found = fit(blackbody(AT, 200), temperatures=np.full(38, 200), surface_amplitude=0)
    assert not found.dust_error < 1


@pytest.mark.parametrize(
    "changes",
    [{"temperatures": np.full(38, np.nan)}, {"surface_pressure": np.nan}, {"emission": np.nan}],
)
def test_an_absent_value_gives_no_fit(changes):
    assert np.isnan(fit(blackbody(AT, 260), **changes)).all()


def test_shapes_that_are_alike_are_refused():
    with pytest.raises(ArchiverError, match="cannot be told apart"):
        SpectralShapes(GRID, dust=GRID, ice=2 * GRID)
