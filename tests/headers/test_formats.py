"""Each header reader against the library that wrote or reads the file."""

import random

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from PIL import Image

from archiver.headers import file_format, read_header
from tests.headers.samples import (
    ascii_table,
    binary_table,
    kernel_bytes,
    ramp,
    read_with_gdal,
    vicar_bytes,
    write_fits,
    write_picture,
    write_vicar,
)

KINDS = {"signed": "i", "unsigned": "u", "real": "f", "complex": "c"}
AXES = {"BAND_SEQUENTIAL": "bls", "LINE_INTERLEAVED": "lbs", "SAMPLE_INTERLEAVED": "lsb"}


def samples_at(path, raster):
    """(bands, lines, samples), from the bytes where the header says that they lie."""
    stored = np.frombuffer(path.read_bytes(), "u1", raster.size, raster.offset)
    order = AXES[raster.storage]
    sizes = {"b": raster.bands, "l": raster.lines, "s": raster.samples}
    if raster.prefix:
        stored = stored.reshape(raster.lines * raster.bands, -1)[:, raster.prefix :].copy()
    dtype = f"{raster.type.order}{KINDS[raster.type.family]}{raster.bits // 8}"
    return np.einsum(f"{order}->bls", stored.view(dtype).reshape([sizes[a] for a in order]))


@pytest.mark.parametrize("dtype", ["u1", "i1", "i2", "u2", "i4", "u4", "i8", "f4", "f8"])
def test_fits_images_lie_where_astropy_has_them(tmp_path, dtype):
    arrays = ramp((3, 4), dtype), ramp((2, 30, 50), dtype)
    path = write_fits(tmp_path / "a.fits", arrays[0], binary_table(), arrays[1])
    header = read_header(path)
    assert header.damage is None
    for raster, array in zip(header.rasters, arrays, strict=True):
        values = samples_at(path, raster).astype(object) * raster.scale + raster.zero
        assert values.reshape(array.shape).tolist() == array.tolist()


def test_fits_tables_have_astropys_offsets(tmp_path):
    path = write_fits(tmp_path / "a.fits", None, binary_table(), ascii_table())
    with fits.open(path) as units:
        for table, unit in zip(read_header(path).tables, units[1:], strict=True):
            assert (table.offset, table.rows) == (unit.fileinfo()["datLoc"], 3)
            places = [
                (name, at, kind.itemsize) for name, (kind, at) in unit.data.dtype.fields.items()
            ]
            assert [(c.name, c.start, c.size) for c in table.columns] == places
            assert [c.unit for c in table.columns] == [c.unit or "" for c in unit.columns]


def test_fits_cards_are_astropys(tmp_path):
    unit = fits.ImageHDU(ramp((2, 2)), name="SCI")
    cards = {"OBJECT": "O'NEIL / 2", "EXPTIME": 1.5e-7, "DARK": False, "NOTE": "word " * 40 + "."}
    unit.header.update(cards | {"HIERARCH DET GAIN": 3})
    found = read_header(write_fits(tmp_path / "a.fits", None, unit)).cards
    assert {key: found[key] for key in cards} == cards
    assert (found["DET GAIN"], found["NAXIS"], found["SCI.NAXIS"], found["1.NAXIS"]) == (3, 0, 2, 2)


def test_fits_that_pds3_cannot_describe_is_still_walked_to_its_end(tmp_path):
    varying = fits.Column("V", "PJ()", array=[np.arange(900), np.arange(2)])
    for unit, word in (
        (fits.BinTableHDU.from_columns([varying]), "varying"),
        (fits.CompImageHDU(ramp((9, 9), "i2")), "compressed"),
    ):
        path = write_fits(tmp_path / "a.fits", None, unit, ramp((2, 3)))
        header = read_header(path)
        assert word in header.obstacle[0]
        assert samples_at(path, header.rasters[0])[0].tolist() == ramp((2, 3)).tolist()


@pytest.mark.parametrize("dtype", ["u1", "i2", "i4", "f4", "f8", "c8"])
def test_vicar_written_by_gdal(tmp_path, dtype):
    path = write_vicar(tmp_path / "a.vic", ramp((2, 3, 4), dtype))
    assert (
        samples_at(path, read_header(path).rasters[0]).tolist() == ramp((2, 3, 4), dtype).tolist()
    )


@pytest.mark.parametrize(
    ("items", "record"),
    [("ORG='BIL' N1=4 N2=2 N3=3", 8), ("ORG='BIP' N1=2 N2=4 N3=3", 4), ("NBB=6 NLB=2", 14)],
)
def test_vicar_orders_and_binary_labels_as_gdal_reads_them(tmp_path, items, record):
    path, body = tmp_path / "a.vic", bytes(range(140))
    path.write_bytes(
        vicar_bytes(f"FORMAT='HALF' INTFMT='HIGH' NL=3 NS=4 NB=2 {items}", body, record)
    )
    assert samples_at(path, read_header(path).rasters[0]).tolist() == read_with_gdal(path).tolist()


def test_real_vicar_files(corpus):
    galileo = next((corpus / "products/pds-view").rglob("0100r.img"))
    for path in (galileo, corpus / "products/nasa-transform/FF01.IMG"):
        assert np.array_equal(samples_at(path, read_header(path).rasters[0]), read_with_gdal(path))


PICTURES = [
    ("png", "L", {}), ("png", "RGBA", {}), ("png", "P", {}), ("png", "I;16", {}),
    ("jpg", "L", {}), ("jpg", "RGB", {"progressive": True}), ("gif", "P", {}),
    ("jp2", "RGB", {}), ("j2k", "I;16", {}),
    ("jp2", "L", {"tile_size": (4, 4), "num_resolutions": 1}),
    ("tif", "RGB", {"compression": "tiff_lzw"}), ("tif", "L", {}),
]  # fmt: skip


@pytest.mark.parametrize(("extension", "mode", "options"), PICTURES)
def test_pictures_have_pillows_shape_and_no_cut_goes_unseen(tmp_path, extension, mode, options):
    path = write_picture(tmp_path / f"a.{extension}", mode, **options)
    header, whole = read_header(path), path.read_bytes()
    with Image.open(path) as picture:
        expected = (picture.height, picture.width, len(picture.getbands()), picture.mode == "P")
    raster = header.rasters[0]
    assert (raster.lines, raster.samples, raster.bands, raster.has_palette) == expected
    assert (raster.bits, header.damage) == (16 if mode == "I;16" else 8, None)
    # libtiff ends a file with the values of tags that say nothing of the layout.
    for size in range(14, len(whole) - 16 * bool(options.get("compression")), 7):
        path.write_bytes(whole[:size])
        assert read_header(path).is_cut_short, size
    path.write_bytes(whole + bytes(500))
    assert read_header(path).damage is None


def test_a_thumbnail_does_not_close_a_jpeg(tmp_path):
    whole = write_picture(tmp_path / "a.jpg").read_bytes()
    segment = b"\xff\xe1" + (len(whole) + 2).to_bytes(2) + whole
    (tmp_path / "a.jpg").write_bytes(whole[:2] + segment + whole[2:-9])
    assert read_header(tmp_path / "a.jpg").is_cut_short


def test_a_changed_byte_of_a_png_fails_its_crc(tmp_path):
    content = bytearray(write_picture(tmp_path / "a.png").read_bytes())
    content[50] ^= 1
    (tmp_path / "a.png").write_bytes(content)
    assert "IDAT chunk at byte 34 fails its CRC" in read_header(tmp_path / "a.png").damage


@pytest.mark.parametrize(
    "options",
    [{"byteorder": ">"}, {"bigtiff": True, "rowsperstrip": 2}, {"planarconfig": "separate"}],
)
@pytest.mark.parametrize("dtype", ["i2", "f4"])
def test_plain_tiff_samples_are_found(tmp_path, dtype, options):
    bands, path = ramp((3, 5, 7), dtype), tmp_path / "a.tif"
    stored = bands if "planarconfig" in options else bands.transpose(1, 2, 0)
    tifffile.imwrite(path, stored, photometric="rgb", **options)
    assert samples_at(path, read_header(path).rasters[0]).tolist() == bands.tolist()


@pytest.mark.parametrize("options", [{"tile": (16, 16)}, {"compression": "zlib"}])
def test_other_tiff_is_encoded(tmp_path, options):
    tifffile.imwrite(tmp_path / "a.tif", ramp((16, 32)), **options)
    assert read_header(tmp_path / "a.tif").rasters[0].encoding == "TIFF"


def test_pdf_and_kernels_cut_short(tmp_path):
    for whole in (write_picture(tmp_path / "a.pdf").read_bytes(), kernel_bytes()):
        for content, is_cut in ((whole, False), (whole + bytes(5000), False), (whole[:-40], True)):
            (tmp_path / "a").write_bytes(content)
            assert read_header(tmp_path / "a").is_cut_short == is_cut


def test_a_kernel_sent_as_text_is_damaged(tmp_path):
    (tmp_path / "a.bsp").write_bytes(kernel_bytes().replace(b"\r\n", b"\n"))
    assert "as text" in read_header(tmp_path / "a.bsp").damage


def test_every_real_picture_and_pdf_is_whole(corpus):
    paths = [p for p in corpus.rglob("*") if p.suffix.lower() in (".png", ".gif", ".jpg", ".pdf")]
    assert len(paths) > 100
    assert [path for path in paths if read_header(path).damage] == []


def test_damaged_bytes_never_raise(tmp_path):
    files = [write_picture(tmp_path / f"a.{kind}") for kind in ("png", "jpg", "gif", "tif", "jp2")]
    files += [write_fits(tmp_path / "a.fits", ramp((2, 2)), binary_table(), ascii_table())]
    files += [write_vicar(tmp_path / "a.vic", ramp((1, 2, 2)))]
    chance = random.Random(1)
    for path in files:
        whole = path.read_bytes()
        spots = [at for at, byte in enumerate(whole) if byte != 32 and at > 11]
        for _ in range(60):
            content = bytearray(whole)
            for at in chance.sample(spots, 4):
                content[at] = chance.choice(b"\0\1\xff09-' ")
            path.write_bytes(content)
            assert getattr(read_header(path), "format", None) == file_format(content)
