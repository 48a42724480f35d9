"""What is written is read back by pdr, GDAL and struct."""

import struct
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_array_equal

TYPES = [
    "?",
    "u1",
    "i1",
    "<i2",
    ">i2",
    "<u2",
    "<i4",
    "<u4",
    "<i8",
    "<u8",
    "<f2",
    "<f4",
    ">f4",
    "<f8",
]
STORAGES = {"BSQ": (0, 1, 2), "BIL": (1, 0, 2), "BIP": (1, 2, 0)}
CUBE = np.arange(60, dtype="i2").reshape(3, 4, 5) * 7 - 100


def extreme(code, limit=2**53):
    """A cube that holds the ends of its type's range, as far as the limit."""
    dtype, cube = np.dtype(code), np.arange(60).reshape(3, 4, 5)
    if dtype.kind in "bf":
        return (cube % 2 if dtype.kind == "b" else (cube - 30) / 3).astype(dtype)
    cube = cube.astype(dtype)
    cube[1, 2, 3], cube[2, 0, 1] = min(np.iinfo(dtype).max, limit), max(np.iinfo(dtype).min, -limit)
    return cube


@pytest.mark.parametrize("code", TYPES)
def test_pdr_and_gdal_return_an_image_of_any_type(make, code):
    cube = extreme(code)
    made = make(cube)
    for found in (made.pdr("IMAGE"), made.gdal(), made.ours("IMAGE")):
        assert found.tolist() == cube.tolist()


@pytest.mark.parametrize("name", ["QUBE", "SPECTRAL_QUBE"])
@pytest.mark.parametrize("code", ["u1", "i1", "i2", "u2", "i4", "i8", "f4", "f8"])
def test_pdr_and_gdal_return_a_qube_of_any_type(make, name, code):
    cube = extreme("f4").astype("f8") if code == "f8" else extreme(code, 2**24)
    made = make(cube, "qube", object=name)
    for found in (made.pdr(name), made.gdal(), made.ours(name)):
        assert found.tolist() == cube.tolist()


@pytest.mark.parametrize("code", ["u1", "i1", "i2", "u2", "i4", "u4", "i8", "f4", "f8"])
def test_pdr_returns_an_array_of_any_type(make, code):
    values = extreme(code, 2**63).reshape(3, 2, 2, 5)
    made = make(values, "array")
    theirs = made.pdr("ARRAY")
    assert (
        theirs[theirs.dtype.names[0]] if theirs.dtype.names else theirs
    ).tolist() == values.tolist()
    assert made.ours("ARRAY").tolist() == values.tolist()


@pytest.mark.parametrize(
    ("form", "settings", "code"),
    [
        ("image", {"sample_type": "int32"}, ">i4"),
        ("image", {"sample_type": "LSB_INTEGER"}, "<i2"),
        ("image", {"sample_type": "PC_REAL", "sample_bits": 64}, "<f8"),
        ("qube", {"sample_type": "LSB_INTEGER"}, "<i2"),
    ],
)
def test_a_declared_type_is_the_one_stored(make, form, settings, code):
    made = make(CUBE, form, **settings)
    assert made.data(".IMG" if form == "image" else ".QUB") == CUBE.astype(code).tobytes()
    assert_array_equal(made.pdr(form.upper()), CUBE)
    if code != ">i4":
        assert_array_equal(made.gdal(), CUBE)


def test_a_change_of_type_is_told(make):
    assert "int32 samples are stored as int16" in make(CUBE.astype("i4")).said
    assert make(CUBE).said == ""
    assert "misreads int64" in make(np.array([[2**53 + 1, 0]])).said


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("form", ["image", "qube"])
def test_each_storage_order(make, small_blocks, form, storage):
    made = make(CUBE, form, band_storage=storage)
    stored = CUBE.transpose(STORAGES[storage]).astype(">i2").tobytes()
    assert made.data(".IMG" if form == "image" else ".QUB") == stored
    assert_array_equal(made.pdr(form.upper()), CUBE)


@pytest.mark.parametrize("form", ["image", "qube"])
def test_an_attached_label(make, form):
    made = make(CUBE, form, label="attached")
    assert_array_equal(made.pdr(form.upper()), CUBE)
    assert_array_equal(made.gdal(), CUBE)


def test_a_line_prefix_and_suffix_are_described_tables(make, small_blocks):
    image = np.arange(40, dtype="i2").reshape(8, 5)
    clock, flag = np.arange(8, dtype="i4") + 1000, np.arange(8, dtype="u1")
    made = make(
        image, line_prefix={"input": {"clock": clock}}, line_suffix={"input": {"flag": flag}}
    )
    lines = (struct.pack(">i5hBx", clock[n], *image[n], flag[n]) for n in range(8))
    assert made.data(".IMG") == b"".join(lines)
    assert_array_equal(made.pdr("IMAGE"), image)
    assert made.pdr("LINE_PREFIX_TABLE")["CLOCK"].tolist() == clock.tolist()
    assert made.ours("LINE_SUFFIX_TABLE")["FLAG"].tolist() == flag.tolist()


def test_interleaved_lines_have_one_prefix(make):
    made = make(CUBE, band_storage="BIL", line_prefix=np.full((4, 2), 9, "u1"))
    for found in (made.pdr("IMAGE"), made.gdal(), made.ours("IMAGE")):
        assert_array_equal(found, CUBE)


def test_a_prefix_needs_a_row_for_each_stored_line(refusal):
    assert "has 4 rows, but 12 lines" in refusal(CUBE, line_prefix=np.zeros((4, 2), "u1"))


@pytest.mark.parametrize("name", ["QUBE", "SPECTRAL_QUBE"])
@pytest.mark.parametrize("storage", STORAGES)
def test_suffix_planes_follow_the_core_along_their_axes(make, small_blocks, storage, name):
    cube = np.arange(3 * 6 * 5, dtype="i2").reshape(3, 6, 5)
    planes = [cube.sum(axis, "f4") / 4 for axis in range(3)]
    axes = "BAND", "LINE", "SAMPLE"
    suffixes = [
        {"name": f"BY_{a}", "axis": a, "input": p} for a, p in zip(axes, planes, strict=True)
    ]
    made = make(cube, "qube", object=name, band_storage=storage, suffixes=suffixes)
    expected, order = b"", STORAGES[storage]
    for position in product(*(range(cube.shape[axis] + 1) for axis in order)):
        index = [position[order.index(axis)] for axis in range(3)]
        beyond = [axis for axis in range(3) if index[axis] == cube.shape[axis]]
        if not beyond:
            expected += struct.pack(">h", cube[tuple(index)])
        else:
            del index[beyond[0]]
            expected += struct.pack(">f", 0 if beyond[1:] else planes[beyond[0]][tuple(index)])
    assert made.data(".QUB").rstrip(b"\0") == expected.rstrip(b"\0")
    assert_array_equal(made.ours(f"{name}.BY_LINE"), planes[1])


def test_pdr_reads_past_backplanes(make):
    plane = {"name": "LATITUDE", "input": np.ones((4, 5), "f4"), "unit": "DEGREE"}
    made = make(CUBE, "qube", suffixes=[plane, plane | {"name": "LONGITUDE"}])
    assert_array_equal(made.pdr("QUBE"), CUBE)
    assert made.label["QUBE"]["BAND_SUFFIX_UNIT"] == ("DEGREE", "DEGREE")


def test_band_bins(make, refusal, tmp_path):
    (tmp_path / "bands.csv").write_text("center,width\n0.45,0.1\n0.55,0.1\n0.7,0.2\n")
    bins = {"input": tmp_path / "bands.csv", "unit": "MICROMETER", "detector": 1}
    group = make(CUBE, "qube", band_bin=bins).label["QUBE"]["BAND_BIN"]
    assert (group.kind, group["BANDS"], group["BAND_BIN_UNIT"]) == ("GROUP", 3, "MICROMETER")
    assert (group["BAND_BIN_CENTER"], group["BAND_BIN_DETECTOR"]) == ((0.45, 0.55, 0.7), (1, 1, 1))
    assert "has 2 values, for 3 bands" in refusal(CUBE, "qube", band_bin={"center": [1, 2]})


def test_several_objects_share_a_file_with_groups_and_a_map_projection(make):
    image, errors = CUBE[0], np.ones((4, 5), "f4") / 3
    made = make(
        image,
        objects=[
            {"input": errors, "object": "ERROR_IMAGE"},
            {"input": {"gain": [1.5, 2.5]}, "format": "binary", "object": "STATE_TABLE"},
        ],
        groups={"CAMERA_PARMS": {"EXPOSURE_DURATION": {"value": 2, "unit": "S"}}},
        keywords={"IMAGE_MAP_PROJECTION.MAP_SCALE": 0.5, "ERROR_IMAGE.NOTE": "One sigma."},
    )
    assert_array_equal(made.gdal()[0], image)
    assert_array_equal(made.pdr("ERROR_IMAGE"), errors)
    assert made.pdr("STATE_TABLE")["GAIN"].tolist() == [1.5, 2.5]
    assert [(block.kind, block.name) for block in made.label.blocks] == [
        ("GROUP", "CAMERA_PARMS"),
        *(("OBJECT", n) for n in ("IMAGE", "ERROR_IMAGE", "STATE_TABLE", "IMAGE_MAP_PROJECTION")),
    ]
    assert "^IMAGE_MAP_PROJECTION" not in made.label
    assert made.label["ERROR_IMAGE"]["NOTE"] == "One sigma."


@pytest.mark.parametrize("code", ["u1", "u2", "i2", "f4"])
def test_an_images_histogram_counts_each_bin(make, small_blocks, code):
    image = (np.random.default_rng(1).random((20, 30)) * (200 if code == "u1" else 3000)).astype(
        code
    )
    image -= 100 * (code == "i2")
    made = make(image, histogram=True, missing_constant=image[0, 0].item())
    about = made.label["IMAGE_HISTOGRAM"]
    edges = about["OFFSET"] + about["SCALING_FACTOR"] * np.arange(about["ITEMS"] + 1)
    edges[-1] += 1e-6
    expected = np.histogram(image[image != image[0, 0]], edges)[0]
    assert expected.sum() == (image != image[0, 0]).sum()
    assert made.data(".IMG")[image.nbytes :].startswith(expected.astype(">u4").tobytes())
    if code == "u1":  # pdr takes a quarter of a minute over the 65,536 bins of u2.
        assert np.ravel(made.pdr("IMAGE_HISTOGRAM")).tolist() == expected.tolist()
    assert ("pdr applies" in made.said) == (code[0] != "u")


def test_a_histogram_alone(make):
    assert make([5, 0, 70000], "histogram").data(".DAT") == struct.pack(">3i", 5, 0, 70000)


@pytest.mark.parametrize(
    ("data", "form", "settings", "said"),
    [
        (np.zeros(4), "image", {}, "(lines, samples)"),
        (np.zeros((0, 4)), "image", {}, "nothing to archive"),
        (np.zeros((2, 2), "c8"), "image", {}, "complex64"),
        (np.zeros((1,) * 7), "array", {}, "7 axes"),
        (np.full((2, 2), 0.1), "qube", {}, "rounded = true"),
        (CUBE, "qube", {"sample_type": "float64"}, "at most 4 bytes"),
        (CUBE, "image", {"sample_type": "VAX_REAL"}, "cannot write samples"),
        (CUBE, "image", {"object": "TABLE"}, "is no IMAGE"),
        (CUBE, "image", {"band_storage": "BIS"}, "no band storage"),
        (CUBE, "image", {"band_bin": {"center": 1}}, "does not apply"),
        (CUBE, "image", {"bitdepth": 9}, "Did you mean bit_depth"),
        (CUBE, "image", {"browse": {"size": 0}}, "browse.size"),
        (CUBE, "qube", {"band_bin": "bands.csv"}, "band_bin"),
        (CUBE, "image", {"keywords": {"IMAGE.LINES": 2}}, "LINES follows from the data"),
        (CUBE, "image", {"keywords": {"QUBE.NOTE": 2}}, "no object QUBE"),
        (CUBE, "image", {"label_objects": {"TABLE": {}}}, "needs data"),
        (CUBE, "qube", {"suffixes": [{"name": "A", "input": np.ones((5, 4), "f4")}]}, "be (4, 5)"),
    ],
)
def test_what_cannot_be_written_is_refused(refusal, tmp_path, data, form, settings, said):
    assert said in refusal(data, form, **settings)
    assert not (tmp_path / "out").exists()
