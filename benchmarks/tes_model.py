"""Times the TES thermal model on 1,000 cases, and measures how well look-ups give them back."""

import time
from itertools import product

import numpy as np

from archiver.instruments.tes import science
from archiver.instruments.tes.science.model_table import (
    PREDICTIONS,
    VISIBLE_PER_INFRARED_OPACITY,
    ModelTable,
)
from archiver.instruments.tes.science.thermal_model import temperatures_at_pressure

CASES = 1000


def kelvin_of(inertia, conditions):
    names = ("solar_longitude", "latitude", "local_time", "surface_pressure", "albedo")
    dust = conditions["dust_opacity"] * VISIBLE_PER_INFRARED_OPACITY
    return temperatures_at_pressure(*map(conditions.get, names), inertia, dust)


def report(title, found, truth):
    errors = 100 * np.abs(found / truth - 1)[np.isfinite(found)]
    print(
        f"{title}: {len(errors)} of {len(truth)} found; median error {np.median(errors):.2f}%, "
        f"worst {errors.max():.2f}%; {(errors > 2).sum()} above 2%"
    )


def supplied_table(random):
    """A coarse table of nights at the equator, with frost in one corner."""
    axes = {"albedo": (0.15, 0.25, 0.35), "dust_opacity": (0, 0.15, 0.3)}
    axes["surface_pressure"] = (3, 6, 10)
    place = {"solar_longitude": 250, "latitude": 0, "local_time": 2}
    inertia, *columns = np.array(list(product((50, 100, 200, 400, 800), *axes.values()))).T
    nodes = dict(zip(axes, columns, strict=True))
    table = np.round(kelvin_of(inertia, nodes | place), 2)
    conditions = {name: random.uniform(axis[0], axis[-1], CASES) for name, axis in axes.items()}
    truth = 50 * 16 ** random.random(CASES)
    start = time.process_time()
    kelvin = kelvin_of(truth, conditions | place)
    print(
        f"{CASES} cases: {time.process_time() - start:.1f} s of CPU. From a table of 5 x 3 x 3 x 3:"
    )
    for at, name in enumerate(PREDICTIONS):
        options = {"frosted": table[0] == 146, "from_orbit": bool(at)}
        model = science.ThermalModel(inertia, table[at], nodes, **options)
        report(f"  {name}", science.thermal_inertia(model, kelvin[at], conditions)[0], truth)


def built_in_table(random):
    """Nights and afternoons in southern winter, from the tropics to the edge of the frost."""
    is_night = np.arange(CASES) % 2 == 0
    conditions = {
        "local_time": random.uniform(1.5, 2.5, CASES) + 12 * ~is_night,
        "solar_longitude": random.uniform(99, 102, CASES),
        "latitude": random.uniform(-40, -10, CASES),
        "albedo": random.uniform(0.16, 0.3, CASES),
        "surface_pressure": random.uniform(4.5, 8, CASES),
        "dust_opacity": np.full(CASES, 0.1),
    }
    truth = 30 * 30 ** random.random(CASES)
    kelvin = kelvin_of(truth, conditions)
    start = time.process_time()
    table = ModelTable(conditions)
    rows, seconds = len(table.columns()["albedo"]), time.process_time() - start
    print(f"The built-in model's table: {rows} rows, {seconds:.1f} s of CPU")
    for name, observed in zip(PREDICTIONS, kelvin, strict=True):
        found, _ = table.inertia(name, observed)
        for title, own in {"night": is_night & (kelvin.surface > 147), "day": ~is_night}.items():
            report(f"  {name}, bare ground by {title}", found[own], truth[own])


if __name__ == "__main__":
    supplied_table(np.random.default_rng(1))
    built_in_table(np.random.default_rng(2))
