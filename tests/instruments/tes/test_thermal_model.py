"""The thermal model against KRC's published output, and look-ups against direct runs of it."""

from itertools import product

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from archiver import ArchiverError
from archiver.instruments.tes import science
from archiver.instruments.tes.science import Quality, ThermalModel, thermal_inertia
from archiver.instruments.tes.science.interpolation import spline_weights
from archiver.instruments.tes.science.model_table import ModelTable
from archiver.instruments.tes.science.sunlight import DustLayer
from archiver.instruments.tes.science.thermal_model import temperatures_at_pressure

# KRC 3.4.3: Ls, latitude, hour, elevation, albedo, inertia and dust; surface and brightness.
PUBLISHED = np.array(
    [
        [100, 22.3, 13.5, -3.1, 0.20, 100, 0.3, 280.88, 269.71],
        [90, 47.7, 13.5, -3, 0.20, 200, 0.2, 272.01, 262.83],
        [90, 47.7, 13.5, -3, 0.20, 400, 0.2, 263.13, 254.76],
        [90, 47.7, 13.5, -3, 0.35, 200, 0.2, 258.06, 249.61],
        [90, 47.7, 13.5, -3, 0.20, 200, 1.0, 261.63, 247.26],
        [251, -8.75, 13, 16.5, 0.20, 100, 0.2, 305.38, 303.14],
        [300, 88.5, 12, -3, 0.30, 250, 0.2, 146.00, 143.47],
        [100, 22, 6, -3.1, 0.25, 200, 0.3, 186.46, 188.24],
        [100, 0, 6, 0, 0.25, 200, 0.3, 171.98, 174.18],
        [100, 0, 13, 0, 0.25, 200, 0.3, 260.76, 252.91],
    ]
)
# No published case has frost that comes and goes. These are from a separate program that takes the
# same equations through 384 explicit steps on every sol: just before and after the spring thaw.
THAW = np.array(
    [
        [240, -72, 13, 0, 0.25, 900, 0.3, 146, 151.15],
        [255, -72, 13, 0, 0.25, 900, 0.3, 245.43, 240.19],
    ]
)
INERTIAS = (50, 100, 200, 400, 800)
AXES = {"albedo": (0.15, 0.25, 0.35), "dust_opacity": (0, 0.15, 0.3)}
AXES["surface_pressure"] = (3, 6, 10)
EQUATOR = {"solar_longitude": 250, "latitude": 0, "local_time": 2}


def test_the_published_cases_at_any_spelling_of_the_hour():
    cases = np.r_[PUBLISHED, THAW]
    ls, latitude, hour, *others = cases.T[:7]
    found = science.model_temperatures(ls, latitude, hour + np.c_[[0, -24, np.nan]], *others)
    assert found.surface.shape == found.brightness.shape == (3, 12)
    for row in (0, 1):
        assert found.surface[row] == pytest.approx(cases[:, 7], abs=0.5)
        assert found.brightness[row] == pytest.approx(cases[:, 8], abs=0.5)
    assert np.isnan(found.surface[2]).all()


def test_a_value_in_the_wrong_unit_is_refused():
    with pytest.raises(ArchiverError, match="elevation from -12 to 30, not -3100"):
        science.model_temperatures(100, 22, 6, -3100, 0.25, 200, 0.3)


def test_sunlight_has_the_reference_values():
    layer = DustLayer.of(np.array(0.3))
    in_ground, in_air = layer.absorbed(*layer.over_black_ground(np.array(0.5)), 0.25)
    assert (in_ground / 0.75, in_air) == pytest.approx((0.41831, 0.03507), abs=1e-5)


def test_pressure_follows_elevation_and_the_polar_caps():
    # At Ls 330.2 each harmonic is at its phase: 5.46 x (1 + 0.01996).
    assert science.surface_pressure([0, 10], 330.2) == pytest.approx([5.569, 2.049], abs=1e-3)
    # The Viking landers saw the least pressure near Ls 150, and the most near 260.
    year = science.surface_pressure(0, np.arange(360))
    assert (year.argmin(), year.argmax()) == pytest.approx((150, 260), abs=6)


@pytest.mark.parametrize("count", [2, 3, 4, 7])
def test_the_spline_is_scipys(count):
    nodes, values = np.arange(count) ** 1.5, np.sin(np.arange(count))
    at = np.interp(np.arange(4 * count - 3) / 4, np.arange(count), nodes)
    assert values @ spline_weights(nodes, 4) == pytest.approx(CubicSpline(nodes, values)(at))


@pytest.fixture(scope="module")
def runs():
    """Inertia, conditions and temperatures of three sets of cases, from one run of the model."""
    random = np.random.default_rng(3)
    inertia, *columns = np.array(list(product(INERTIAS, *AXES.values()))).T
    between = {name: random.uniform(axis[0], axis[-1], 100) for name, axis in AXES.items()}
    winter = {"local_time": random.uniform(-1, 1, 60) % 24, "solar_longitude": 100}
    winter |= {"latitude": random.uniform(-32, -28, 60), "albedo": random.uniform(0.16, 0.24, 60)}
    winter |= {"surface_pressure": 6, "dust_opacity": 0.1}
    sets = {
        "grid": {"inertia": inertia} | dict(zip(AXES, columns, strict=True)) | EQUATOR,
        "between": {"inertia": random.uniform(52, 100, 100) * 2.0 ** (np.arange(100) % 4)},
        "winter": {"inertia": 30 * 30 ** random.random(60)} | winter,
    }
    sets["between"] |= between | EQUATOR
    for cases in sets.values():
        cases |= {n: np.full(len(cases["inertia"]), v, float) for n, v in cases.items()}
    names = ("solar_longitude", "latitude", "local_time", "surface_pressure", "albedo", "inertia")
    *arguments, dust = (np.hstack([s[n] for s in sets.values()]) for n in (*names, "dust_opacity"))
    found = temperatures_at_pressure(*arguments, 3.58 * dust)
    for name, kelvin in zip(("surface_temperature", "bolometer_temperature"), found, strict=True):
        for cases, part in zip(sets.values(), np.split(kelvin, [135, 235]), strict=True):
            cases[name] = part
    return sets


def model_from(grid, prediction):
    frosted = grid["surface_temperature"] < 146.001
    axes = {name: grid[name] for name in AXES}
    return ThermalModel(
        grid["inertia"],
        grid[prediction].round(2),
        axes,
        frosted=frosted,
        from_orbit=prediction == "bolometer_temperature",
    )


@pytest.mark.parametrize("prediction", ["surface_temperature", "bolometer_temperature"])
def test_a_coarse_table_gives_inertia_within_two_percent(runs, prediction):
    cases = runs["between"]
    found, quality = thermal_inertia(model_from(runs["grid"], prediction), cases[prediction], cases)
    assert not quality.any()
    assert found == pytest.approx(cases["inertia"], rel=0.02)


def test_ground_at_the_frost_point_has_no_inertia(runs):
    model = model_from(runs["grid"], "surface_temperature")
    corner = {"albedo": 0.35, "dust_opacity": 0, "surface_pressure": 3}
    found, quality = thermal_inertia(model, [145, 146], corner)
    assert np.isnan(found).all()
    assert quality.tolist() == [Quality.OUTSIDE_MODEL, Quality.AMBIGUOUS_INERTIA]


def test_a_plateau_of_frost_does_not_bend_the_curve_beside_it():
    inertia, albedo = np.array(list(product(INERTIAS, (0.1, 0.2, 0.3)))).T
    kelvin = np.maximum(152 + 20 * np.log(inertia / 50) - 40 * albedo, 146)
    model = ThermalModel(inertia, kelvin, {"albedo": albedo})
    found, _ = thermal_inertia(model, 142 + 20 * np.log(70 / 50), {"albedo": 0.25})
    assert found == pytest.approx(70, rel=0.005)


def test_a_steady_rise_is_never_ambiguous():
    model = ThermalModel(INERTIAS, [180, 180.5, 200, 200.5, 201], {})
    assert not thermal_inertia(model, np.arange(180.1, 201, 0.1), {})[1].any()


@pytest.mark.parametrize("prediction", ["surface_temperature", "bolometer_temperature"])
def test_the_built_in_table_serves_up_to_the_frost_and_across_midnight(runs, prediction):
    cases = runs["winter"]
    table = ModelTable(cases)
    assert table.is_interpolated
    found, quality = table.inertia(prediction, cases[prediction])
    frosted, bare = cases["surface_temperature"] < 146.001, cases["surface_temperature"] > 147.5
    assert min(frosted.sum(), bare.sum()) > 5
    assert found[bare] == pytest.approx(cases["inertia"][bare], rel=0.02)
    assert np.isnan(found[frosted]).all()
    assert quality[frosted].all()


def test_observations_that_lack_a_condition_need_no_table(runs):
    cases = runs["winter"] | {"albedo": np.full(60, np.nan)}
    table = ModelTable(cases)
    assert len(table.points) == 0
    assert set(table.inertia("surface_temperature", np.full(60, 180))[1]) == {Quality.OUTSIDE_MODEL}


def test_the_manuals_example(repo, capsys):
    page = (repo / "docs/tes-models.md").read_text(encoding="utf-8")
    exec(page.split("```python")[1].split("```")[0])
    assert capsys.readouterr().out == "[172. 261.] [174. 253.]\n"
