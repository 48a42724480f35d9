"""Writes the simulated tables in input/. None of their numbers was measured on Mars.

Run it from anywhere: python volumes/tega/simulate.py [FOLDER]
"""

import csv
import math
import random
import sys
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from archiver.instruments.tega.conversions import convert
from archiver.instruments.tega.definitions import Channel, channels

ATMOSPHERE = datetime(2008, 6, 15, 6, 30)
OVEN_RAMP = datetime(2008, 6, 15, 9, 0)
TYPICAL = {"millibars": 30, "degrees Celsius": -20, "amperes": 0.2, "microamperes": 25, "volts": 5}
SUPPLIES = {"PLUS_12_VOLT": 12, "MINUS_12_VOLT": -12, "PLUS_15_VOLT": 15, "PLUS_30_VOLT": 30}

noise = random.Random(2008)
Row = dict[str, object]


def utc(start: datetime, seconds: float) -> str:
    return (start + timedelta(seconds=seconds)).isoformat(timespec="milliseconds")


def jitter(value: float) -> int:
    return round(value + (noise.random() - 0.5) * 2 * math.sqrt(abs(value)))


def raw_for(channel: Channel, value: float | None = None) -> int:
    """The raw number that converts to about this value, by default a typical one."""
    if channel.unit is None:
        return 1 if "DONE" in channel.name else jitter(200)
    if value is None:
        supply = [volts for name, volts in SUPPLIES.items() if channel.name.endswith(name)]
        value = supply[0] if supply else TYPICAL[channel.unit]
    raw = np.arange(-16000, 16001)
    nearest = raw[np.abs(convert(raw, channel.conversion) - value).argmin()]
    return int(nearest) + round(noise.random() * 4) - 2


def wide_engineering() -> list[Row]:
    return [
        {"UTC_TIME": utc(ATMOSPHERE, 60 * step)} | {c.name: raw_for(c) for c in channels().values()}
        for step in range(6)
    ]


def long_engineering() -> list[Row]:
    return [
        {"UTC_TIME": utc(OVEN_RAMP, 240 * step), "CHANNEL": code, "VALUE": raw_for(channel, value)}
        for step in range(8)
        for code, value in [("TA_OVT", 5 + 80 * step), ("TA_SHT", 80 * step), ("TA_MAN", None)]
        for channel in [channels()[code]]
    ]


def calorimeter() -> list[Row]:
    """A ramp of 20 degrees a minute, with a phase that takes up heat near 400 C."""
    return [
        {
            "UTC_TIME": utc(OVEN_RAMP, 60 * step),
            "TEGA_TIME": 600_000 + 60_000 * step,
            "OVEN_TEMPERATURE": 5 + 20 * step,
            "OVEN_DUTY_CYCLE": jitter(900 + 150 * step + 1200 * peak(20 * step, 400, 30)),
            "SHIELD_TEMPERATURE": 20 * step,
            "SHIELD_DUTY_CYCLE": jitter(2000 + 400 * step),
        }
        for step in range(30)
    ]


def peak(position: float, centre: float, width: float) -> float:
    return math.exp(-(((position - centre) / width) ** 2))


def hops(start: datetime, valves: Row, mode: int, points: int, dwell: int) -> list[Row]:
    """Three passes over two peaks."""
    rows: list[Row] = []
    for centre, channel, height in [(2.016, 1, 1000), (18.011, 3, 400)] * 3:
        for point in range(points):
            mass = round(centre + 0.01 * (point - points // 2), 3)
            rows.append(
                {
                    "UTC_TIME": utc(start, 120 + 0.125 * len(rows)),
                    "MASS": mass,
                    "COUNTS": jitter(height * peak(mass, centre, 0.03)),
                    "CENTER_MASS": centre,
                    "CHANNEL": channel,
                    "POINTS": points,
                    "START_TEGA_TIME": 720_000,
                    "DURATION": 125 * 6 * points,
                    "DWELL_TIME": dwell,
                    "SUPERMODE": 1 if mode == 1 else 4,
                    "MODE": mode,
                    "EMISSION_LEVEL": 3,
                    "EMISSION_CURRENT": 0,
                    **valves,
                }
            )
    return rows


def sweep(
    seconds: int, valves: Row, kind: int, mode: int, dwell: int, masses: list[float]
) -> list[Row]:
    """`masses` are those of channel 2. One voltage sets all four channels in fixed ratios."""
    rows = []
    for mass in masses:
        row: Row = {
            "START_UTC_TIME": utc(ATMOSPHERE, seconds),
            "START_TEGA_TIME": 600_000 + 1000 * seconds,
            "SWEEP_TYPE": kind,
            "SWEEP_MODE_NUMBER": mode,
            "EMISSION_CURRENT": 0,
            "EMISSION_ENERGY": 3,
            "MULTIPLIER_VOLTAGE": 2400,
            "DWELL_TIME": dwell,
            "MAGNET_TEMPERATURE": -20.5,
            "SWEEP_VOLTAGE": round(14600 / mass, 2),
        }
        for channel, ratio in enumerate([0.105, 1, 2.06, 4.04], start=1):
            row[f"CHANNEL_{channel}_MASS"] = round(mass * ratio, 3)
            row[f"CHANNEL_{channel}_COUNTS"] = jitter(3 + 300 * peak(mass * ratio, 27.023, 0.1))
        rows.append(row | valves)
    return rows


def valve_times(sample: str, atmosphere: str) -> Row:
    return {"SAMPLE_VALVE_CLOSE_TIME": sample, "ATMOSPHERE_VALVE_CLOSE_TIME": atmosphere}


def main(folder: Path) -> None:
    air = valve_times(utc(ATMOSPHERE, -60), "-1")
    oven = valve_times("-1", utc(ATMOSPHERE, 600))
    calibration = sweep(30, air, 4, 3, 200, [26.5 + 0.03 * step for step in range(34)])
    dark = sweep(200, air, 1, 37, 6000, [(305 + 0.25 * step) / 4.04 for step in range(5)])
    tables = {
        "atmosphere/engineering.csv": wide_engineering(),
        "atmosphere/hops.csv": hops(ATMOSPHERE, air, mode=1, points=7, dwell=20),
        "atmosphere/sweeps.csv": calibration + dark,
        "oven/engineering.csv": long_engineering(),
        "oven/calorimeter.csv": calorimeter(),
        "oven/hops.csv": hops(OVEN_RAMP, oven, mode=5, points=5, dwell=100),
    }
    for name, rows in tables.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with (folder / name).open("w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "input")
