"""Writes the simulated arrays and tables in input/. The cratered plain that they show is made up.

Run it from anywhere: python volumes/camera/simulate.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np

SIZE = 96
FILTERS = {"BLUE": (0.6, 0.04), "GREEN": (0.8, 0.03), "RED": (1.0, 0.02)}  # albedo, seconds
MICROMETERS = np.round(np.linspace(0.5, 1.2, 8), 2)

noise = np.random.default_rng(2024)


def shaded_plain() -> np.ndarray:
    """Craters lit from the left, in brightness from 0 to about 1."""
    line, sample = np.mgrid[:SIZE, :SIZE]
    height = np.zeros((SIZE, SIZE))
    for radius in (22, 13, 10, 8, 6, 5, 4, 4, 3, 3):
        center = noise.uniform(10, SIZE - 10, 2)
        distance = np.hypot(line - center[0], sample - center[1]) / radius
        bowl = np.minimum(distance**2 - 1, 0) + 0.3 * np.exp(-(((distance - 1) / 0.25) ** 2))
        height += 0.15 * radius * bowl
    return np.clip(0.5 + 0.8 * np.gradient(height, axis=1), 0.02, 1)


def write_frames(folder: Path, scene: np.ndarray) -> None:
    """One 12-bit frame in each filter. The last has lost two lines, which hold zeros."""
    (folder / "frames").mkdir(parents=True, exist_ok=True)
    rows = ["FILE,START_TIME,STOP_TIME,FILTER_NAME,EXPOSURE_DURATION <S>"]
    for number, (name, (albedo, seconds)) in enumerate(FILTERS.items(), 1):
        counts = (60 + noise.poisson(3500 * albedo * scene)).astype("<u2")
        if name == "RED":
            counts[70:72] = 0
        np.save(folder / f"frames/frame_{number:03}.npy", counts)
        minute = f"2024-03-01T10:{number:02}"
        rows.append(f"frame_{number:03},{minute}:00.000,{minute}:{seconds:06.3f},{name},{seconds}")
    (folder / "frames.csv").write_bytes("\n".join([*rows, ""]).encode())


def write_cube(folder: Path, scene: np.ndarray) -> None:
    """Reflectance at a third of the size, with an absorption at 1 micrometer on the slopes."""
    small = scene[1::3, 1::3]
    absorption = np.exp(-(((MICROMETERS - 1) / 0.12) ** 2))[:, None, None] * abs(small - 0.5)
    cube = small * (0.2 + 0.15 * MICROMETERS[:, None, None]) * (1 - absorption)
    cube[:, 5, 20] = np.nan
    latitude = np.repeat(np.linspace(4.95, 4.05, len(small))[:, None], len(small), axis=1)
    np.save(folder / "cube_001.npy", cube.round(4).astype("<f4"))
    np.save(folder / "cube_001_latitude.npy", latitude.round(4).astype("<f4"))
    rows = ["center,width", *(f"{center},0.1" for center in MICROMETERS), ""]
    (folder / "bands.csv").write_bytes("\n".join(rows).encode())


def main(folder: Path) -> None:
    scene = shaded_plain()
    write_frames(folder, scene)
    write_cube(folder, scene)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent / "input")
