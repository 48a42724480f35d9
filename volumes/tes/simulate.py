"""A simulated TES that drifts. Run this file to write the example's input again.

Nothing here is flight data or a real calibration value. The physics is written apart from the
calibration code, so that tests can compare the two.
"""

import csv
from itertools import pairwise, product
from pathlib import Path

import numpy as np

from archiver.instruments.tes.science import wavenumbers

START_CLOCK = 604_800_000
START_TIME = np.datetime64("1999-03-01T23:59:38")
SOLAR_DISTANCE = 2.43e8
MASK_BANDS = [(6, 7), (8, 10), (11, 14), (96, 100), (101, 120), (121, 148)]
COEFFICIENTS = (2e-2, -3.0, 400.0)
LAMPS = {1: (4.0e-3, 6.0e-6), 2: (3.6e-3, 5.0e-6)}
BACKGROUND = 12.0
BAND = np.array([[100, 0.0], [200, 0.9], [1000, 1.0], [2000, 0.8], [2200, 0.0]])


def blackbody(wavenumber, kelvin):
    """W cm**-2 sr**-1 / cm**-1, from the SI constants."""
    h, c, k, per_metre = 6.62607015e-34, 299_792_458.0, 1.380649e-23, wavenumber * 100.0
    fall = np.exp(-h * c * per_metre / (k * kelvin))
    return 2 * h * c**2 * per_metre**3 * fall / (1 - fall) / 100


def band_radiance(kelvin):
    grid = np.arange(101.0, 2200.0, 2.0)
    return 2 * blackbody(grid, np.asarray(kelvin)[..., None]) @ np.interp(grid, *BAND.T)


def space_excess(wavenumber, detector):
    """What the instrument adds when it looks at space from +74 degrees."""
    return (0.01 + 0.001 * detector) * blackbody(wavenumber, 280.0)


def spectrometer_voltage(radiance, seconds, detector, scan_length):
    """In an hour the response falls by 3 % and the instrument warms by about 2 K."""
    wavenumber, hours = wavenumbers(detector, scan_length), np.asarray(seconds)[:, None] / 3600
    response = (3 + 0.2 * detector) * 1e5 / scan_length * (1.2 - (wavenumber / 1000 - 0.9) ** 2)
    own = blackbody(wavenumber, 283.0) * (1 - hours) + blackbody(wavenumber, 285.0) * hours
    return (radiance - own) * response * (1 - 0.03 * hours)


def thermal_voltage(radiance, seconds, detector):
    hours = np.asarray(seconds) / 3600
    return (radiance - 0.0105 * (1 + 0.03 * hours)) * (300 + 10 * detector) * (1 - 0.03 * hours)


def visible_voltage(radiance, celsius, detector):
    return BACKGROUND + radiance * np.polyval([*COEFFICIENTS, 2e5 + 4e3 * detector], celsius)


def lamp_radiance(lamp, kelvin):
    return LAMPS[lamp][0] + LAMPS[lamp][1] * (kelvin - 301.35)


def sunlight(incidence):
    return 1.666e-2 * (149_597_870.7 / SOLAR_DISTANCE) ** 2 * max(np.cos(np.radians(incidence)), 0)


def ground_kelvin(inertia, local_time):
    """A toy in place of a thermal model: high inertia is warm by night and cool by day."""
    return 225 + (95 - 12 * np.log(inertia)) * 1.5 * np.cos((local_time - 13) * np.pi / 12)


def mars(wavenumber, kelvin):
    """Ground of emissivity 0.97, black at 1300 cm**-1, under a 170 K band of CO2."""
    emissivity = 0.97 + 0.03 * np.exp(-(((wavenumber - 1300) / 150) ** 4))
    opaque = np.exp(-(((wavenumber - 667) / 50) ** 4))
    ground = emissivity * blackbody(wavenumber, kelvin)
    return ground * (1 - opaque) + blackbody(wavenumber, 170.0) * opaque


DAY = {"local_time": 14.0, "incidence": 35.0, "albedo": 0.25, "inertia": 200.0}
NIGHT = {"local_time": 2.0, "incidence": 140.0, "albedo": 0.15, "inertia": 300.0}
# Seconds, view, scan length, detectors with a spectrum, and anything unusual.
SCHEDULE = [
    (0, "LAMP1", 1, (), {}),
    (10, "SPACE", 1, (1, 2, 3, 4, 5, 6), {}),
    (12, "REFERENCE", 1, (1, 2, 3, 4, 5, 6), {}),
    (14, "SPACE", 2, (2,), {}),
    (18, "REFERENCE", 2, (2,), {}),
    (100, "PLANET", 1, (1, 2, 3, 4, 5, 6), DAY),
    (102, "PLANET", 1, (2,), DAY | {"mask": 1}),
    (104, "PLANET", 2, (2, 5), DAY),  # detector 5 has no double-scan calibration views
    (1800, "SPACE", 1, (2,), {"angle": 74.0}),
    (2000, "LIMB", 1, (2,), {}),
    (3400, "PLANET", 1, (2, 5), NIGHT),
    (3500, "SPACE", 1, (1, 2, 3, 4, 5, 6), {}),
    (3502, "REFERENCE", 1, (1, 2, 3, 4, 5, 6), {}),
    (3504, "SPACE", 2, (2,), {}),
    (3508, "REFERENCE", 2, (2,), {}),
    (3520, "LAMP2", 1, (), {}),
]


def scene_radiance(view, wavenumber, reference_kelvin, detector, scene):
    if view == "PLANET":
        return mars(wavenumber, ground_kelvin(scene["inertia"], scene["local_time"]))
    if view == "SPACE":
        return space_excess(wavenumber, detector) * ("angle" in scene)
    return blackbody(wavenumber, 150.0 if view == "LIMB" else reference_kelvin)


def _spectrum(seconds, view, scan, scene, detector, kelvin, random):
    radiance = scene_radiance(view, wavenumbers(detector, scan), kelvin, detector, scene)
    radiance = radiance + random.normal(0, 2e-9, len(radiance))
    voltage = spectrometer_voltage(radiance, [seconds], detector, scan)[0]
    for first, last in MASK_BANDS if "mask" in scene else ():
        voltage[first - 1 : last] = voltage[first - 1 : last].mean()
    return {f"spectrum_{i + 1}": f"{v:.4f}" for i, v in enumerate(voltage) if i >= 5 * scan}


def _bolometers(seconds, view, scene, detector, kelvin, celsius):
    seen = {"SPACE": 3.0, "LIMB": 150.0}.get(view, kelvin)
    light = lamp_radiance(int(view[-1]), kelvin) if view.startswith("LAMP") else 0.0
    row = {}
    if view == "PLANET":
        seen = ground_kelvin(scene["inertia"], scene["local_time"]) - 3
        light = scene["albedo"] * sunlight(scene["incidence"])
        row = {name: scene[name] for name in ("incidence", "local_time")}
    return {
        "vbol": round(visible_voltage(light, celsius, detector)),
        "tbol": f"{thermal_voltage(band_radiance(seen), seconds, detector):.5f}",
    } | row


def tables():
    """The rows of each input file."""
    random = np.random.default_rng(1999)
    observations, detectors = [], []
    for seconds, view, scan, with_spectrum, scene in SCHEDULE:
        clock, kelvin = START_CLOCK + seconds, round(290 + seconds / 1000, 2)
        celsius = round(10 + 3 * np.sin(seconds / 1000), 2)
        observations.append(
            {"sclk_time": clock, "utc": START_TIME + seconds, "orbit": 1596, "view": view}
            | {"pointing_angle": scene.get("angle", {"SPACE": -90, "LIMB": 64}.get(view, 0))}
            | {"scan_length": scan, "spectral_mask": scene.get("mask", 0)}
            | {f"reference_temperature_{i + 2}": f"{kelvin + i / 20:.2f}" for i in (-1, 0, 1)}
            | {"detector_temperature": f"{celsius + 273.15:.2f}", "solar_distance": SOLAR_DISTANCE}
        )
        for detector in range(1, 7):
            row = {"sclk_time": clock, "detector": detector}
            row |= _bolometers(seconds, view, scene, detector, kelvin, celsius)
            if detector in with_spectrum:
                row |= _spectrum(seconds, view, scan, scene, detector, kelvin, random)
            detectors.append(row)
    first_run = {"observations": observations, "detectors": detectors}
    return first_run | _other_tables() | _second_run(random) | _second_calibration()


def _numbered(name, values, digits):
    return {f"{name}_{i}": format(value, digits) for i, value in enumerate(values, 1)}


def _other_tables():
    return {
        "atmosphere": [
            {"sclk_time": START_CLOCK + 100, "surface_pressure": 6.1}
            | _numbered("nadir_temperature_profile", np.linspace(230, 156, 38), ".1f")
            | {"dust_opacity": 0.12, "ice_opacity": 0.03},
            {"sclk_time": START_CLOCK + 3400, "surface_pressure": 5.8}
            | _numbered("nadir_temperature_profile", np.linspace(195, 158, 38), ".1f"),
        ],
        "masks": [
            {"spectral_mask": 1, "scan_length": 1, "first_sample": first, "last_sample": last}
            for first, last in MASK_BANDS
        ],
        "space_corrections": [
            {"scan_length": 1, "detector": 2, "sample": sample, "spectral_radiance": f"{value:.3e}"}
            for sample, value in enumerate(space_excess(wavenumbers(2, 1), 2), 1)
        ],
        "lamps": [
            {"scan_length": 1, "detector": detector, "lamp": lamp}
            | dict(zip(("radiance", "radiance_per_degree"), LAMPS[lamp], strict=True))
            for detector, lamp in product(range(1, 7), LAMPS)
        ],
        "visible_coefficients": [
            {"scan_length": 1, "detector": detector}
            | dict(zip(("alpha", "beta", "chi"), COEFFICIENTS, strict=True))
            for detector in range(1, 7)
        ],
        "thermal_response": [{"wavenumber": at, "response": level} for at, level in BAND],
        "thermal_model": [
            {"thermal_inertia": inertia, "local_time": hour}
            | {"surface_temperature": f"{ground_kelvin(inertia, hour):.2f}"}
            | {"bolometer_temperature": f"{ground_kelvin(inertia, hour) - 3:.2f}"}
            for inertia, hour in product((25, 100, 400, 800), (0, 2, 4, 22))
        ],
    }


def shapes(wavenumber):
    """Made-up optical depths of dust, ice and hot bands, and the emissivity of the ground."""

    def bump(centre, width):
        return np.exp(-(((wavenumber - centre) / width) ** 2))

    return {
        "dust": bump(1075, 140) + 0.5 * bump(470, 90),
        "ice": bump(825, 100) + 0.7 * bump(230, 50),
        "hot_bands": bump(960, 25) + bump(1260, 20),
        "emissivity": 1 - 0.03 * bump(400, 150),
    }


def air_kelvin(pressure):
    return np.maximum(225 + 18 * np.log(pressure / 6), 150)


def dusty_mars(wavenumber, kelvin, *, dust, ice, ice_base, ground=5.186, emission=0.0):
    """The radiance from ground at that pressure, carried up through 200 thin layers of air."""
    shape, edges = shapes(wavenumber), ground * np.linspace(1, 0, 201) ** 2
    radiance = shape["emissivity"] * blackbody(wavenumber, kelvin)
    for below, above in pairwise(edges):
        depth = (dust * shape["dust"] + 0.025 * shape["hot_bands"]) * (below - above) / ground
        depth += ice * shape["ice"] * (min(below, ice_base) - min(above, ice_base)) / ice_base
        clear = np.exp(-depth / np.cos(np.radians(emission)))
        own = blackbody(wavenumber, air_kelvin((below + above) / 2))
        radiance = radiance * clear + own * (1 - clear)
    return radiance


SECOND_CLOCK = 663_300_000
SECOND_TIME = np.datetime64("2001-01-07T02:00:00")
LEVELS = 16.58 * np.exp(-np.arange(38) / 4)
GAINS = {"SPECTROMETER": (1.0, 2.0), "VISUAL": (0.002, 0.004), "THERMAL": (0.5, 1.0)}
VOLT_STEP = 5 / 32768
# One place at two hours, with the temperatures that KRC gives for an inertia of 200.
PLACE = {"latitude": 0.0, "west_longitude": 140.0, "elevation": 0.0, "albedo": 0.25}
PLACE |= {"dust_opacity": 0.0838, "emission": 10.0}
NOON = {"local_time": 13.0, "incidence": 28.7, "kelvin": 260.76, "brightness": 252.91}
DAWN = {"local_time": 6.0, "incidence": 90.0, "kelvin": 171.98, "brightness": 174.18}
AEROSOLS = {"dust": 0.12, "ice": 0.04, "ice_base": 0.5}
MASK_GROUPS = {1: ["123456"], 5: ["14", "25", "36"], 7: list("123456")}
# Seconds, view, detector mask, scans averaged, gain, scene, and the edge detectors' spectral mask.
SECOND_SCHEDULE = [
    (0, "LAMP1", 0, 1, "L", {}, 0),
    (10, "SPACE", 7, 1, "L", {}, 0),
    (12, "REFERENCE", 7, 1, "L", {}, 0),
    (100, "PLANET", 7, 1, "L", NOON, 1),
    (110, "PLANET", 5, 2, "H", NOON, 0),
    (3400, "PLANET", 1, 4, "H", DAWN, 0),
    (3500, "SPACE", 7, 1, "L", {}, 0),
    (3502, "REFERENCE", 7, 1, "L", {}, 0),
    (3520, "LAMP2", 0, 1, "L", {}, 0),
]


def second_radiance(view, wavenumber, scene):
    if scene is NOON:
        return dusty_mars(wavenumber, scene["kelvin"], emission=PLACE["emission"], **AEROSOLS)
    if scene is DAWN:
        return mars(wavenumber, scene["kelvin"])
    return blackbody(wavenumber, 290.0) * (view == "REFERENCE")


def _group_spectrum(seconds, view, scene, group, gain, mask, random):
    """The mean voltages of some detectors, as the instrument sends them."""
    seen = {d: second_radiance(view, wavenumbers(d, 1), scene) for d in map(int, group)}
    voltage = gain * np.mean(
        [
            spectrometer_voltage(radiance + random.normal(0, 2e-9, 148), [seconds], detector, 1)[0]
            for detector, radiance in seen.items()
        ],
        axis=0,
    )
    for first, last in MASK_BANDS if mask else ():
        voltage[first - 1 : last] = voltage[first - 1 : last].mean()
    return {f"spectrum_{i + 1}": f"{v:.4f}" for i, v in enumerate(voltage) if i >= 5}


def _digitized_bolometers(seconds, view, scene, detector, gains):
    seen = scene.get("brightness", 3.0 if view == "SPACE" else 290.0)
    light = lamp_radiance(int(view[-1]), 290.0) if view.startswith("LAMP") else 0.0
    light += PLACE["albedo"] * sunlight(scene["incidence"]) if scene else 0.0
    volts = {
        "vbol": gains["VISUAL"] * visible_voltage(light, 10.0, detector),
        "tbol": gains["THERMAL"] * thermal_voltage(band_radiance(seen), seconds, detector),
    }
    return {name: f"{round(value / VOLT_STEP) * VOLT_STEP:.6f}" for name, value in volts.items()}


def _second_run(random):
    observations, detectors = [], []
    for seconds, view, mask, count, code, scene, edge_mask in SECOND_SCHEDULE:
        clock = SECOND_CLOCK + seconds
        gains = {sensor: factors[code == "H"] for sensor, factors in GAINS.items()}
        observations.append(
            {"sclk_time": clock, "utc": SECOND_TIME + seconds, "orbit": 8200, "view": view}
            | {"pointing_angle": -90 if view == "SPACE" else 0, "scan_length": 1}
            | {"detector_mask": mask, "temporal_average_count": count}
            | {f"{sensor.lower()}_gain": code for sensor in GAINS}
            | _numbered("reference_temperature", [290.0] * 3, ".2f")
            | {"detector_temperature": 283.15, "solar_distance": SOLAR_DISTANCE}
            | {"solar_longitude": 100, "altitude": 380}
        )
        groups = {int(group[0]): group for group in MASK_GROUPS.get(mask, ())}
        for detector, scan in product(range(1, 7), range(count)):
            row = {"sclk_time": clock, "detector": detector, "temporal_scan": scan + 1}
            row["spectral_mask"] = edge_mask * (detector not in (2, 5))
            row |= _digitized_bolometers(seconds + 2 * scan, view, scene, detector, gains)
            row |= PLACE | {n: scene[n] for n in ("local_time", "incidence")} if scene else {}
            if detector in groups and not scan:
                sent = groups[detector], gains["SPECTROMETER"], row["spectral_mask"]
                row |= _group_spectrum(seconds, view, scene, *sent, random)
            detectors.append(row)
    profile = _numbered("nadir_temperature_profile", air_kelvin(LEVELS), ".2f")
    atmosphere = [{"sclk_time": SECOND_CLOCK + s, "water_column": 10} | profile for s in (100, 110)]
    tables = {"observations": observations, "detectors": detectors, "atmosphere": atmosphere}
    return {f"{name}_10002": rows for name, rows in tables.items()}


def _second_calibration():
    return {
        "gains": [
            {"sensor": sensor, "code": code, "factor": factor}
            for sensor, factors in GAINS.items()
            for code, factor in zip("LH", factors, strict=True)
        ],
        "spectral_shapes": [
            {"wavenumber": at} | {name: f"{value:.4f}" for name, value in shapes(at).items()}
            for at in range(230, 1310, 10)
        ],
        "pressure_levels": [
            {"level": level, "pressure": f"{pressure:.4g}"}
            for level, pressure in enumerate(LEVELS, 1)
        ],
    }


def write(folder, tables):
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        names = dict.fromkeys(key for row in rows for key in row)
        samples = {"detectors": 296, "detectors_10002": 148}.get(name, 0)
        spectrum = [f"spectrum_{i + 1}" for i in range(samples)]
        header = [key for key in names if key not in spectrum] + spectrum
        with (folder / f"{name}.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, header, lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)


if __name__ == "__main__":
    write(Path(__file__).parent / "input", tables())
