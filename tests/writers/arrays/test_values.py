"""Statistics, masks, constants and scaling, and the values that are refused."""

import statistics

import numpy as np
import pdr
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image


def test_statistics_leave_out_special_constants(make, small_blocks):
    image = np.random.default_rng(2).integers(60000, 60010, (9, 11)).astype("u2")
    image[0, :3], image[5, 5] = 0, 65535
    about = make(image, missing_constant=0, keywords={"IMAGE.INVALID_CONSTANT": 65535}).label[
        "IMAGE"
    ]
    true = [value for value in image.ravel().tolist() if 0 < value < 65535]
    assert (about["MINIMUM"], about["MAXIMUM"]) == (min(true), max(true))
    assert about["MEAN"] == pytest.approx(statistics.fmean(true), rel=1e-7)
    assert about["STANDARD_DEVIATION"] == pytest.approx(statistics.pstdev(true), rel=1e-6)
    assert about["CHECKSUM"] == sum(image.ravel().tolist())


def test_a_negative_checksum_wraps_to_32_bits(make):
    assert make(np.array([[-5, 2]], "i2")).label["IMAGE"]["CHECKSUM"] == 2**32 - 3


def test_the_bit_mask_follows_the_depth(make, refusal):
    image = np.array([[0, 1023], [5, 6]], "u2")
    assert b"= 2#0000001111111111#" in make(image, bit_depth=10).path.read_bytes()
    assert "line 1, sample 2: 1023 does not fit in 9 bits" in refusal(image, bit_depth=9)
    assert "10 bits cannot hold" in refusal(image, bit_depth=10, missing_constant=65535)


@pytest.mark.parametrize("form", ["image", "qube"])
@pytest.mark.parametrize("code", ["u1", "i2", "i8", "f4"])
def test_gaps_get_a_constant_that_other_readers_mask(make, small_blocks, form, code):
    values = np.arange(1, 61).reshape(2, 6, 5).astype(code)
    gaps = values % 13 == 0
    given = np.where(gaps, np.nan, values) if code == "f4" else np.ma.array(values, mask=gaps)
    made = make(given, form)
    for found in (
        pdr.read(made.path).get_scaled(form.upper()),
        made.ours(form.upper(), masked=True),
    ):
        assert_array_equal(np.ma.getmaskarray(found), gaps)
        assert_array_equal(found[~gaps], values[~gaps])


def test_an_array_without_gaps_has_no_constant(make):
    assert "MISSING_CONSTANT" not in make(np.array([[255, 0]], "u1")).label["IMAGE"]


def test_a_true_value_may_not_pass_for_a_gap(refusal, small_blocks):
    image = np.ma.zeros((20, 8), "u1")
    image[0, 0], image[19, 7] = 255, np.ma.masked
    assert "also the value 255" in refusal(image)


def test_infinity_needs_a_constant(make, refusal):
    image = np.array([[1, np.inf]], "f4")
    assert "sample 2: inf cannot be archived" in refusal(image)
    assert make(image, missing_constant=-1).pdr("IMAGE").tolist() == [[1, -1]]


def test_a_likely_fill_is_pointed_out(make):
    image = np.array([[3, -9999]], "i2")
    assert "missing_constant = -9999" in make(image).said
    assert make(image, missing_constant=-9999).said == ""


@pytest.mark.parametrize(
    ("value", "own", "stored"),
    [
        (256, "i2", "uint8"),
        (-1, "i2", "uint16"),
        (1.5, "f8", "int16"),
        (2**31, "f4", "int32"),
        (2**24 + 1, "i4", "float32"),
        (2**63 - 1, "i8", "float64"),
        (0.1, "f8", "float32"),
        (2**63, "u8", "int64"),
    ],
)
def test_a_value_is_never_cut_or_wrapped(refusal, value, own, stored):
    cube = np.zeros((2, 3, 4), own)
    cube[1, 2, 0] = value
    said = refusal(cube, sample_type=stored, band_storage="BIP")
    assert "band 2, line 3, sample 1" in said and f"does not fit in {stored}" in said


def test_rounding_is_on_request_and_never_overflows(make, refusal):
    assert make([[1.4, -2.6]], sample_type="int16", rounded=True).pdr("IMAGE").tolist() == [[1, -3]]
    assert "1e+300 does not fit" in refusal([[1e300]], sample_type="float32", rounded=True)


@pytest.mark.parametrize("form", ["image", "qube"])
def test_physical_values_are_scaled_to_stored_ones(make, refusal, form):
    kelvin = np.array([[200.004, 273.15], [np.nan, 310.0]])
    scaling = {"sample_type": "int16", "scaling_factor": 0.01, "offset": 250, "physical": True}
    made = make(kelvin, form, **scaling)
    assert made.gdal().tolist() == [[[-5000, 2315], [-32768, 6000]]]
    found = made.ours(form.upper(), scaled=True, masked=True)
    assert_allclose(found.filled(np.nan).reshape(2, 2), kelvin, atol=0.005)
    assert "as the missing constant" in refusal(kelvin, form, **scaling, missing_constant=2315)


def test_a_unit_comes_with_the_data_and_is_never_relabelled(make, refusal):
    import astropy.units

    heights = np.ones((2, 2), "f4") * astropy.units.m
    assert make(heights).label["IMAGE"]["UNIT"] == "m"
    assert make(heights, unit="METER").label["IMAGE"]["UNIT"] == "METER"
    assert "km, but the input says m" in refusal(heights, unit="km")


def picture(made, name="A_BROWSE.PNG"):
    with Image.open(made.path.with_name(name)) as file:
        return np.asarray(file)


def test_a_browse_picture_is_small_stretched_and_linked(make, small_blocks):
    image = np.tile(np.arange(40, dtype="f4") * 100, (21, 1))
    image[:4, 20:24] = np.nan
    made = make(image, browse={"size": 10}, keywords={"TARGET_NAME": "MARS"})
    pixels = picture(made)
    assert pixels.shape == (6, 10) and pixels[0, 5] == 0
    assert_allclose(pixels[5], np.linspace(0, 255, 10), atol=0.6)
    about = pdr.read(made.path.with_name("A_BROWSE.LBL")).metadata
    assert (set(about["SOURCE_PRODUCT_ID"]), about["TARGET_NAME"]) == ({"A"}, "MARS")


def test_a_browse_picture_shows_the_bands_and_directions_asked_for(make):
    cube = np.zeros((5, 2, 3), "u1")
    cube[4, 0], cube[1, :, 0] = 200, 200
    up = {"QUBE.LINE_DISPLAY_DIRECTION": "UP", "QUBE.SAMPLE_DISPLAY_DIRECTION": "RIGHT"}
    pixels = picture(make(cube, "qube", browse={"bands": [5, 1, 2]}, keywords=up))
    assert_array_equal(pixels > 0, np.moveaxis(cube[[4, 0, 1], ::-1], 0, 2) > 0)
    assert picture(make(cube, "qube", browse={"format": "jpeg"}), "A_BROWSE.JPG").shape == (2, 3)
