"""Simulates SAM experiments. Run it to write input/, or a named folder. Its seeds are fixed.

The mass spectrometer is a forward model that shares no code with the reduction: a falling
pressure, a decaying background, the detector's losses and Poisson noise.
"""

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

PERIOD, STEP_TIME = 0.017, 0.02
EM1 = (2.799e-8, 1.969e-8)
AIR = {"CO2": 0.95975, "Ar": 0.0193, "N2": 0.0189, "O2": 0.00145, "CO": 0.0006}
ARGON_36, ARGON_38 = 1 / 1900, 1 / 1900 / 4.2

# F for CO2, N2, O2 and CO, and m22/m12 of CO2 (Franz et al. 2014, Table 5).
RESPONSE = {
    "unit": (133.9, 26.6, 1.39, 0.237, 0.683),
    "fractional": (160.13, 22.51, 1.45, 0.512, 0.434),
}
# Counts per second at the start; 39 is a hydrocarbon of the instrument, absent from the air.
BACKGROUND = {12: 9000, 14: 6000, 22: 300, 32: 8000, 36: 200, 38: 100, 39: 40000, 40: 5000}
HOUSEKEEPING = "cdhhspd cdhlspd fswhk gchk gpshk mischk mothk qmshk tlshk tmhk"


@dataclass(frozen=True)
class Run:
    time: Floats
    mass: Floats
    counts: NDArray[np.int64]
    background_regions: list[tuple[float, float]]
    region: tuple[float, float]


def observed(true: Floats, a: float, b: float) -> Floats:
    """Solves r = n exp(-n a exp(b r)) for r, by bisection."""
    low, high = np.zeros_like(true), true.copy()
    for _ in range(50):
        rate = (low + high) / 2
        over = rate > true * np.exp(-true * a * np.exp(b * rate))
        low, high = np.where(over, low, rate), np.where(over, rate, high)
    return low


def air_rates(air: dict[str, float], scan: str, argon: float) -> dict[int, float]:
    """True rates (or peak areas) at each mass, for a given one at m/z 40."""
    f_co2, f_n2, f_o2, f_co, m22_m12 = RESPONSE[scan]
    share = {gas: argon * fraction / air["Ar"] for gas, fraction in air.items()}
    co2 = share["CO2"] / f_co2
    return {
        12: co2 / m22_m12 + share["CO"] / f_co,
        14: share["N2"] / f_n2,
        22: co2,
        32: share["O2"] / f_o2,
        36: argon * ARGON_36,
        38: argon * ARGON_38,
        40: argon,
        44: co2 * 20,  # Far less than on Mars, yet enough to saturate a unit scan.
    }


def peak_shape(scan: str) -> tuple[Floats, Floats]:
    """The steps of m/z about a whole mass, and the share of its peak at each."""
    offsets = np.arange(-4, 5) / 10 if scan == "fractional" else np.zeros(1)
    peak = np.exp(-0.5 * (offsets / 0.2) ** 2)
    return offsets, peak / peak.sum()


def background_decay(time: Any) -> Any:
    return 0.3 + 0.7 * np.exp(-time / 250)


def background_rate(mass: int, time: float, scan: str) -> float:
    """The true background at the top of a peak."""
    return float(BACKGROUND[mass] * background_decay(time) * peak_shape(scan)[1].max())


def atmosphere(
    seed: int,
    scan: str = "unit",
    *,
    scans: int = 40,
    start: float = 0.0,
    masses: tuple[int, ...] = (12, 14, 22, 32, 36, 38, 39, 40, 44),
    air: dict[str, float] = AIR,
    argon: float = 1.2e6,
    background: float = 1.0,
) -> Run:
    """Background, air, then background again: 300 s and `scans` scans of each."""
    offsets, peak = peak_shape(scan)
    mass = np.add.outer(masses, offsets).ravel()
    time = np.add.outer(np.arange(3 * scans) * 300 / scans, np.arange(mass.size) * STEP_TIME)

    def spectrum(rates: Mapping[int, float]) -> Floats:
        return np.outer([rates.get(each, 0) for each in masses], peak).ravel()

    pressure = np.where((time >= 300) & (time < 600), np.exp(-(time - 300) / 2000), 0)
    true = pressure * spectrum(air_rates(air, scan, argon))
    true += background * background_decay(time) * spectrum(BACKGROUND)
    counts = np.random.default_rng(seed).poisson(observed(true, *EM1) * PERIOD)
    return Run(
        np.round(start + time.ravel(), 2),
        np.tile(np.round(mass, 1), 3 * scans),
        counts.ravel(),
        [(start, start + 299.99), (start + 600, start + 900)],
        (start + 300, start + 599.99),
    )


def write_table(path: Path, columns: Mapping[str, Any]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    rows = [columns, *zip(*columns.values(), strict=True)]
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows), newline="\n")


def write_air(folder: Path, start: float) -> None:
    """A direct measurement of the air: housekeeping, unit scans, bands and laser scans."""
    random = np.random.default_rng(1)
    time = start + np.arange(6) * 150.0
    for name in HOUSEKEEPING.split():
        temperature, voltage = random.integers([2040, 3270], [2060, 3290], (6, 2)).T
        columns = {"TIME": time, "TEMPERATURE": temperature, "VOLTAGE": voltage}
        write_table(folder / "hk" / f"{name}.csv", columns)
    run = atmosphere(0, start=start)
    write_table(folder / "mass.csv", {"TIME": run.time, "AMU": run.mass, "COUNTS": run.counts})
    band_time = start + 1 + np.arange(60) * 15.0
    bands = random.poisson(
        60 + 140 * np.exp(-(band_time - start) / 250) + 90 * (np.arange(60) // 20 == 1)
    )
    write_table(folder / "band.csv", {"TIME": band_time, "BAND": [3] * 60, "COUNTS": bands})
    for name in ("rawqms", "miscdac"):
        write_table(folder / f"{name}.csv", {"TIME": time, "SETTING": random.integers(0, 4096, 6)})
    step = np.arange(12)
    for number, name in enumerate(("h2o_1", "co2_1", "ch4_1", "ch4_2")):
        line = np.round(1 - 0.3 / (1 + (step - 6) ** 2) + random.normal(0, 0.002, 12), 4)
        place = {"TIME": start + 400 + 20.0 * number + step, "STEP": step}
        write_table(folder / "tls" / f"{name}.csv", place | {"SIGNAL": (line * 2**15).astype(int)})
        write_table(folder / "tls-corrected" / f"{name}.csv", place | {"TRANSMISSION": line})


def write_solid(folder: Path, start: float) -> None:
    """A heated sample: the chromatograph, and the gas that the oven drives off."""
    random = np.random.default_rng(2)
    time = start + np.arange(20) * 30.0
    peak = 900 * np.exp(-0.5 * ((np.arange(20) - 8) / 1.5) ** 2)
    noise = random.normal(0, 4, 20)
    for name, signal in {"signal": 2000 + peak, "raw": 2100 + peak, "tcdoff": 100}.items():
        columns = {"TIME": time, "SIGNAL": (signal + noise).astype(int)}
        write_table(folder / "gc" / f"{name}.csv", columns)
    for name, signal in {"signal": peak, "noise": noise}.items():
        columns = {"TIME": time, "SIGNAL": np.round(signal * 0.00125, 5)}
        write_table(folder / "gc-corrected" / f"{name}.csv", columns)
    oven = np.arange(100, 900, 50)
    water = np.round(8e4 * np.exp(-0.5 * ((oven - 300) / 90) ** 2)).astype(int)
    write_table(folder / "ega.csv", {"TEMPERATURE": oven, "H2O": water})
    draw([folder / "img1.tif", folder / "report.pdf"], oven, water)


def draw(paths: list[Path], oven: Any, water: Any) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    matplotlib.rcParams["pdf.use14corefonts"] = True
    figure = Figure(figsize=(4, 2.5), dpi=70, layout="constrained")
    axes = figure.subplots()
    axes.plot(oven, water, color="black")
    axes.set(title="Simulated water release", xlabel="Oven, degrees C", ylabel="Counts per second")
    figure.savefig(paths[0], pil_kwargs={"compression": "tiff_adobe_deflate"})
    figure.savefig(paths[1], metadata={"CreationDate": None})


def write_fractional(folder: Path, start: float) -> None:
    """The air again, in fractional scans that are already count rates."""
    run = atmosphere(3, "fractional", scans=8, start=start, masses=(12, 14, 22, 32, 39, 40))
    rate = np.round(run.counts / PERIOD, 2)
    write_table(folder / "mass.csv", {"TIME": run.time, "AMU": run.mass, "COUNTS PER SECOND": rate})


if __name__ == "__main__":
    INPUT = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent / "input"
    write_air(INPUT / "60001", 401_500_000)
    write_solid(INPUT / "60002", 405_000_000)
    write_fractional(INPUT / "60003", 406_000_000)
