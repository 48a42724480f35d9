"""The camera example, as other programs read it."""

import runpy

import numpy as np
import pdr
import pytest
import rasterio
from numpy.testing import assert_allclose, assert_array_equal

import archiver
from archiver.resources import VOLUMES

INPUT = VOLUMES / "camera/input"


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return archiver.build(VOLUMES / "camera", tmp_path_factory.mktemp("camera")).volume / "DATA"


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_pdr_and_gdal_return_the_inputs(data):
    frame, cube = np.load(INPUT / "frames/frame_003.npy"), np.load(INPUT / "cube_001.npy")
    assert_array_equal(pdr.read(data / "FRAMES/FRAME_003.LBL")["IMAGE"], frame)
    scaled = pdr.read(data / "CUBES/CUBE_001.LBL").get_scaled("SPECTRAL_QUBE")
    assert_array_equal(scaled.filled(np.nan), cube)
    with rasterio.open(data / "FRAMES/FRAME_003.LBL") as image:
        assert_array_equal(image.read(1), frame)
    with rasterio.open(data / "CUBES/CUBE_001.LBL") as qube:
        assert_array_equal(qube.read()[~np.isnan(cube)], cube[~np.isnan(cube)])


def test_the_inputs_are_what_the_simulation_writes(tmp_path):
    runpy.run_path(str(VOLUMES / "camera/simulate.py"))["main"](tmp_path)
    assert (tmp_path / "frames.csv").read_bytes() == (INPUT / "frames.csv").read_bytes()
    assert_allclose(np.load(tmp_path / "cube_001.npy"), np.load(INPUT / "cube_001.npy"), atol=2e-4)
