"""Arrays in files that each format's own library wrote."""

import struct
import tracemalloc
import zlib

import h5py
import numpy as np
import pytest
import tifffile
from astropy.io import fits
from numpy.testing import assert_array_equal
from PIL import Image

import archiver

CUBE = np.random.default_rng(3).integers(0, 65536, (3, 20, 35)).astype("u2")
PIXELS = np.moveaxis(CUBE, 0, 2)


def hdf5(path, data=CUBE, attributes=(), **options):
    with h5py.File(path, "w") as file:
        file["wavelength"] = [1.0, 2.0, 3.0]
        file.create_dataset("science/cube", data=data, **options).attrs.update(attributes)


def png(path, rows, width, depth, colour):
    def chunk(kind, body):
        return (
            struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
        )

    head = struct.pack(">IIBBBBB", width, len(rows), depth, colour, 0, 0, 0)
    body = zlib.compress(b"".join(b"\0" + bytes(row) for row in rows))
    chunks = chunk(b"IHDR", head) + chunk(b"IDAT", body) + chunk(b"IEND", b"")
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + chunks)


SAVERS = {
    "a.npy": lambda path: np.save(path, CUBE),
    "fortran.npy": lambda path: np.save(path, np.asfortranarray(CUBE.astype(">u2"))),
    "a.npz": lambda path: np.savez_compressed(path, cube=CUBE),
    "a.fits": lambda path: fits.writeto(path, CUBE),
    "a.fits.gz": lambda path: fits.writeto(path, CUBE),
    "tiles.fits": lambda path: fits.CompImageHDU(CUBE).writeto(path),
    "a.h5": hdf5,
    "chunks.h5": lambda path: hdf5(path, chunks=(2, 7, 8), compression="gzip"),
    "rgb.tif": lambda path: tifffile.imwrite(path, PIXELS, photometric="rgb", byteorder=">"),
    "pages.tif": lambda path: tifffile.imwrite(
        path, CUBE, photometric="minisblack", compression="zlib", rowsperstrip=7, byteorder=">"
    ),
    "tiles.tif": lambda path: tifffile.imwrite(
        path, CUBE, photometric="rgb", planarconfig="separate", tile=(16, 16), compression="zlib"
    ),
    "deep.png": lambda path: png(path, [row.astype(">u2").tobytes() for row in PIXELS], 35, 16, 2),
}


@pytest.mark.parametrize("storage", ["BSQ", "BIP"])
@pytest.mark.parametrize("name", SAVERS)
def test_each_format_gives_the_same_bytes(make, monkeypatch, tmp_path, name, storage):
    monkeypatch.setattr("archiver.inputs.rasters.model.BLOCK_BYTES", 500)
    monkeypatch.setattr("archiver.inputs.rasters.blocks.MEMORY_BYTES", 1000)
    monkeypatch.setattr("archiver.release.single_product._checked", lambda *_: [])
    SAVERS[name](tmp_path / name)
    stored = CUBE if storage == "BSQ" else PIXELS
    assert (
        make(tmp_path / name, band_storage=storage).data(".IMG") == stored.astype(">u2").tobytes()
    )


@pytest.mark.parametrize("name", SAVERS)
def test_a_file_that_is_cut_short_is_refused(refusal, tmp_path, name):
    SAVERS[name](path := tmp_path / name)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 5])
    assert name in refusal(path)


def test_fits_scaling_blanks_unit_and_direction_reach_the_label(make, tmp_path):
    unit = fits.PrimaryHDU(np.array([[1, -7], [300, 4]], "i2"))
    unit.header.update(BSCALE=0.5, BZERO=10, BLANK=-7, BUNIT="K", EXPTIME=2.5)
    unit.writeto(tmp_path / "a.fits")
    made = make(tmp_path / "a.fits", cards={"EXPOSURE_DURATION": "EXPTIME <S>"})
    found = made.ours("IMAGE", scaled=True, masked=True).filled(np.nan)
    assert_array_equal(found, fits.getdata(tmp_path / "a.fits"))
    about = made.label["IMAGE"]
    assert (about["UNIT"], about["LINE_DISPLAY_DIRECTION"]) == ("K", "UP")
    assert made.label["EXPOSURE_DURATION"].value == 2.5


@pytest.mark.parametrize("code", ["i1", "u4", "u8"])
def test_the_types_that_fits_shifts(make, tmp_path, code):
    image = np.array([[np.iinfo(code).min, 5, np.iinfo(code).max]], code)
    fits.writeto(tmp_path / "a.fits", image)
    assert make(tmp_path / "a.fits").pdr("IMAGE").tolist() == image.tolist()


def test_the_blank_of_an_unsigned_fits_image_is_shifted_too(make, tmp_path):
    unit = fits.PrimaryHDU(np.array([[-32768, 5]], "i2"))
    unit.header.update(BZERO=32768, BLANK=5)
    unit.writeto(tmp_path / "a.fits")
    assert make(tmp_path / "a.fits").ours("IMAGE", masked=True).tolist() == [[0, None]]


def test_hdf5_attributes_reach_the_label(make, tmp_path):
    attributes = {"units": b"W/m**2", "_FillValue": [9], "scale_factor": 0.25, "add_offset": 2.0}
    hdf5(tmp_path / "a.h5", np.array([[9, 4]], "i2"), attributes)
    made = make(tmp_path / "a.h5")
    assert made.ours("IMAGE", scaled=True, masked=True).tolist() == [[None, 3.0]]
    assert made.label["IMAGE"]["UNIT"] == "W/m**2"


def test_one_of_several_arrays_must_be_chosen(make, refusal, tmp_path):
    path = tmp_path / "a.fits"
    extensions = [fits.ImageHDU(CUBE[n], name=name) for n, name in enumerate(["SCI", "ERR"])]
    fits.HDUList([fits.PrimaryHDU(), *extensions]).writeto(path)
    assert 'SCI, ERR, as in array = "SCI"' in refusal(path)
    for wanted in ("err", 2):
        assert_array_equal(make(path, read={"array": wanted}).pdr("IMAGE"), CUBE[1])


def test_colours_on_the_last_axis(make, refusal):
    assert 'axes = "lines,samples,bands"' in make(PIXELS).said
    assert_array_equal(make(PIXELS, read={"axes": "lines,samples,bands"}).gdal(), CUBE)
    assert "bands, lines, samples" in refusal(PIXELS, read={"axes": "x,y,z"})


def test_pictures_keep_their_values(make, tmp_path):
    path = tmp_path / "a.png"
    png(path, [[0b00_01_10_11]], 4, 2, 0)
    assert make(path).pdr("IMAGE").tolist() == [[0, 1, 2, 3]]
    png(path, [struct.pack(">4H", 258, 1, 65000, 2)], 2, 16, 4)
    assert make(path).pdr("IMAGE").tolist() == [[[258, 65000]], [[1, 2]]]
    Image.fromarray(CUBE[0]).save(path)
    assert_array_equal(make(path).pdr("IMAGE"), CUBE[0])
    indexed = Image.new("P", (1, 1), 1)
    indexed.putpalette([0, 0, 0, 10, 20, 30])
    indexed.save(path)
    made = make(path)
    assert made.pdr("IMAGE").ravel().tolist() == [10, 20, 30] and "palette" in made.said


def test_what_is_no_array_is_refused(refusal, tmp_path):
    (tmp_path / "a.csv").write_text("a,b\n1,2\n")
    assert "no format that holds an array" in refusal(tmp_path / "a.csv")
    np.save(tmp_path / "a.npy", np.array([{}, 1], object))
    assert "of type object" in refusal(tmp_path / "a.npy")


@pytest.mark.parametrize("storage", ["BSQ", "BIP"])
def test_a_large_file_is_never_held_whole(tmp_path, monkeypatch, storage):
    monkeypatch.setattr("archiver.inputs.rasters.model.BLOCK_BYTES", 2**16)
    monkeypatch.setattr("archiver.inputs.rasters.blocks.MEMORY_BYTES", 2**19)
    monkeypatch.setattr("archiver.release.single_product._checked", lambda *_: [])
    monkeypatch.setattr("archiver.writers.arrays.encoder.prefetched", iter)
    np.save(tmp_path / "small.npy", CUBE)
    np.save(tmp_path / "a.npy", np.ones((8, 512, 512), "f4"))
    archiver.write_product(tmp_path / "small.npy", tmp_path, format="array")
    tracemalloc.start()
    archiver.write_product(tmp_path / "a.npy", tmp_path, format="qube", band_storage=storage)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (tmp_path / "a.npy").stat().st_size / 2
