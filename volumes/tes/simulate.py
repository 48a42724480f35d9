"""A simulated TES that drifts. Run this file to write the example's input again.

Nothing here is flight data or a real calibration value. The physics is written apart from the
calibration code, so that tests can compare the two.
"""

import csv
from itertools import product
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
    return {"observations": observations, "detectors": detectors} | _other_tables()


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


def write(folder, tables):
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        names = dict.fromkeys(key for row in rows for key in row)
        spectrum = [f"spectrum_{i}" for i in range(1, 297)] if name == "detectors" else []
        header = [key for key in names if key not in spectrum] + spectrum
        with (folder / f"{name}.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, header, lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)


if __name__ == "__main__":
    write(Path(__file__).parent / "input", tables())
