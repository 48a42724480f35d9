"""A large cube's build, against copying its file and taking the copy's MD5.

python -m benchmarks.cube [MEGABYTES] runs it alone, by default with 4,000.
"""

import hashlib
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import ARCHIVER, best, watch

HEADING = "| Work | Time | Largest process | Copy and MD5 | Ratio |\n|---|--:|--:|--:|--:|"
_BAND = (1000, 1000)
_MANIFEST = """\
volume.id = "CUBE_0001"
data_sets.cubes.id = "LAB-X-CAM-3-CUBES-V1.0"

[[products]]
input = "cube.npy"
format = "qube"
"""


def _write_cube(path, bands):
    band = np.random.default_rng(0).random(_BAND, np.float32)
    header = {"descr": band.dtype.str, "fortran_order": False, "shape": (bands, *_BAND)}
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
        for number in range(bands):
            file.write((band + number).data)


def _copy_and_digest(path):
    copy = shutil.copyfile(path, path.with_suffix(".copy"))
    with copy.open("rb") as file:
        hashlib.file_digest(file, "md5")
    copy.unlink()


def large_cube(folder, megabytes=4000):
    (folder / "input").mkdir()
    _write_cube(cube := folder / "input/cube.npy", megabytes // 4)
    (folder / "release.toml").write_text(_MANIFEST)
    baseline = best(lambda: _copy_and_digest(cube), 2)
    seconds, largest, _ = watch(ARCHIVER, "build", folder / "release.toml", "-o", folder / "out")
    yield (
        f"| Build a {megabytes / 1000:g} GB cube | {seconds:.3g} s | {largest:.0f} MB"
        f" | {baseline:.3g} s | {seconds / baseline:.1f} |"
    )


ROWS = [large_cube]

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(HEADING, *large_cube(Path(scratch), *map(int, sys.argv[1:2])), sep="\n")
