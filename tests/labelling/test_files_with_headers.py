"""`archiver label` on files that describe themselves. Other readers must get their values."""

import shutil

import numpy as np
import pdr
import pvl
import pytest
import tifffile
from astropy.io import fits

import archiver
from archiver.release.label_files import write_label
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


def test_the_fits_files_of_vega_give_pdr_the_values_of_astropy(corpus, cli, tmp_path):
    """The archive keeps each in a header file and a data file. Some are also labelled joined."""
    source, expected = corpus / "volumes/vega1-c-tvs-2-rdr-halley-v1.0/data", {}
    for number, header in enumerate(sorted(source.glob("*.hdr"))):
        halves = [header, header.with_suffix(".img")]
        whole = b"".join(half.read_bytes() for half in halves)
        expected[header.stem] = fits.HDUList.fromstring(whole)[0].data
        if number % 3:
            for half in halves:
                shutil.copyfile(half, tmp_path / half.name)
        else:
            (tmp_path / f"{header.stem}.fit").write_bytes(whole)
    assert len(expected) == 95
    assert cli("label", *tmp_path.iterdir()).exit_code == 0
    for stem, values in expected.items():
        assert np.array_equal(pdr.read(tmp_path / f"{stem}.LBL")["IMAGE"], values)


@pytest.mark.parametrize("dtype", ["u1", "i2", "u2", "i4", "f4", "f8"])
def test_gdal_reads_a_fits_image_through_its_label(labelled, tmp_path, dtype):
    label = labelled(write_fits(tmp_path / "A.FIT", ramp((2, 3, 4), dtype)))
    if dtype != "i4":  # GDAL's PDS driver takes any 32 bits for a real.
        zero = pvl.load(label)["IMAGE"].get("OFFSET", 0)
        assert (read_with_gdal(label).astype(float) + zero).tolist() == ramp(
            (2, 3, 4), dtype
        ).tolist()
    assert archiver.read(label, scaled=True)["IMAGE"].tolist() == ramp((2, 3, 4), dtype).tolist()


def test_every_extension_of_a_fits_file(labelled, tmp_path):
    twins = [fits.ImageHDU(ramp((2, n), "i2"), name="SCI") for n in (3, 4)]
    units = binary_table(), ascii_table(), *twins, ramp((5,), "f4"), ramp((2, 3, 4, 5), "i4")
    label = labelled(write_fits(tmp_path / "A.FIT", ramp((3, 4), "f4"), *units))
    # The simulated values are smooth in their low byte, which that rule takes for a swap.
    assert {finding.rule for finding in archiver.check(label).warnings} <= {"byte-order"}
    ours = {k: v for k, v in archiver.read(label, scaled=True).items() if "HEADER" not in k}
    assert list(ours) == [
        "IMAGE", "EVENTS_TABLE", "LOG_TABLE", "SCI_3_IMAGE", "SCI_4_IMAGE", "EXTENSION_5_ARRAY",
        "EXTENSION_6_ARRAY",
    ]  # fmt: skip
    with fits.open(tmp_path / "A.FIT") as theirs:
        for values, unit in zip(ours.values(), theirs, strict=True):
            for name in set(values.dtype.names or ()) - {"GOOD"}:
                wanted = np.array(unit.data[name])
                wanted = np.char.strip(wanted) if wanted.dtype.kind == "U" else wanted
                assert values[name].tolist() == wanted.tolist()
            assert values.dtype.names or values.tolist() == unit.data.tolist()
    assert ours["EVENTS_TABLE"]["GOOD"].tolist() == ["T", "F", "T"]
    assert pdr.read(label)["EVENTS_TABLE"]["TIME"].tolist() == [1.5, 2.5, 3.5]


def test_cards_become_keywords(labelled, cli, tmp_path):
    unit = fits.PrimaryHDU(ramp((2, 2)))
    unit.header.update({"DATE-OBS": "06/03/86", "TIME-OBS": "06:03:07", "EXPTIME": 0.64})
    unit.header["OBJECT"] = 'HALLEY" END'
    unit.writeto(path := tmp_path / "A.FIT")
    cards = ["START_TIME=DATE-OBS+TIME-OBS", "EXPOSURE_DURATION=exptime <S>", "TARGET_NAME=OBJECT"]
    label = archiver.parse(labelled(path, *(f"--card={card}" for card in cards)).read_bytes())
    assert [label.keywords[card.partition("=")[0]].raw for card in cards] == [
        "1986-03-06T06:03:07", "0.64 <S>", '"HALLEY\' END"',
    ]  # fmt: skip
    result = cli("label", path, "--overwrite", "--card", "TARGET_NAME=OBJCT")
    assert "so TARGET_NAME is UNK. Did you mean OBJECT?" in result.stderr


def test_vicar_and_plain_tiff_through_gdal(labelled, tmp_path):
    items = "FORMAT='HALF' INTFMT='HIGH' NL=3 NS=4 NB=1 NBB=6 NLB=2"
    (tmp_path / "B.VIC").write_bytes(vicar_bytes(items, bytes(range(70)), 14))
    write_vicar(tmp_path / "A.VIC", ramp((2, 3, 4), "f4"))
    tifffile.imwrite(tmp_path / "C.TIF", ramp((3, 4), "u2"))
    for path in list(tmp_path.glob("?.???")):
        assert read_with_gdal(labelled(path)).tolist() == read_with_gdal(path).tolist()


@pytest.mark.parametrize("extension", ["PNG", "JPG", "JP2"])
def test_a_picture_is_an_encoded_image_or_a_document(labelled, tmp_path, extension):
    path = write_picture(tmp_path / f"A.{extension}")
    image = pvl.load(labelled(path))["IMAGE"]
    assert [image[key] for key in ("LINES", "LINE_SAMPLES", "BANDS")] == [5, 7, 3]
    assert image["ENCODING_TYPE"] == extension.replace("JPG", "JPEG")
    document = pvl.load(labelled(path, "--object", "DOCUMENT", "--overwrite"))["DOCUMENT"]
    assert document["DOCUMENT_FORMAT"] == extension


def test_pdf_and_kernels(labelled, corpus, tmp_path):
    label = pvl.load(labelled(write_picture(tmp_path / "A.PDF")))
    assert label["DOCUMENT"]["DOCUMENT_FORMAT"] == "ADOBE PDF"
    (tmp_path / "B.BSP").write_bytes(kernel_bytes())
    label = pvl.load(labelled(tmp_path / "B.BSP"))
    assert (label["FILE_RECORDS"], label["SPICE_KERNEL"]["KERNEL_TYPE"]) == (3, "EPHEMERIS")
    shutil.copyfile(next((corpus / "sam/kernels").glob("*.tls")), tmp_path / "C.TLS")
    assert pvl.load(labelled(tmp_path / "C.TLS"))["SPICE_KERNEL"]["KERNEL_TYPE"] == "LEAPSECONDS"


def test_refusals_give_the_reason_and_the_way_on(refused, tmp_path):
    path = write_fits(tmp_path / "A.FIT", None, fits.CompImageHDU(ramp((9, 9), "i2")))
    assert "funpack" in refused(path)
    path.write_bytes(write_fits(path, ramp((50, 70))).read_bytes()[:5000])
    assert "ends after 5,000 bytes" in refused(path)
    path.write_bytes(write_fits(path, None, ascii_table()).read_bytes().replace(b"1.25", b" 125"))
    assert "column FLUX has numbers whose point F8.2 only implies" in refused(path)
    assert "holds no data" in refused(write_fits(path, None))
    for content, words in (
        (b"\x89HDF\r\n", "archiver product A.FIT"),
        (b"\x1f\x8b\x08\0", "Unpack it"),
        (b"DAFETF NAIF DAF ENCODED TRANSFER FILE\n", "tobin"),
        (b"PDS_VERSION_ID = PDS3\r\nEND\r\n", "is a label"),
        (b"\0\1\2\3", "--structure"),
        (b"", "empty"),
    ):
        path.write_bytes(content)
        assert words in refused(path)


def test_no_label_is_lost(labelled, refused, cli, tmp_path):
    path = write_picture(tmp_path / "a.png")
    labelled(path).rename(tmp_path / "a.lbl")
    assert "a.lbl: already exists\n  Remove it, or replace it with --overwrite." in refused(path)
    assert "would not pass" in refused(path, "--overwrite", "-k", "START_TIME=2020-13-45")
    assert "would both have the label" in refused(path, write_picture(tmp_path / "a.gif"))
    result = cli("label", tmp_path / "absent.png", write_picture(tmp_path / "b.png"))
    assert (result.exit_code, result.stdout) == (2, f"{tmp_path / 'b.LBL'}\n")


def test_from_python(tmp_path):
    path = write_fits(tmp_path / "A.FIT", None, binary_table())
    label = write_label(path, keywords={"TARGET_NAME": "MARS"}, columns={"level": {"unit": "V"}})
    read = pvl.load(label)
    assert (read["TARGET_NAME"], read["TABLE"].getall("COLUMN")[2]["UNIT"]) == ("MARS", "V")
    with pytest.raises(archiver.ArchiverError, match="Did you mean LEVEL"):
        write_label(path, overwrite=True, columns={"LEVL": {"unit": "V"}})
