"""The rules that compare a label with its file's own word: a defect and a near miss for each."""

import re
import shutil

import numpy as np
import pytest
import tifffile
from astropy.io import fits

import archiver
from tests.headers.samples import (
    binary_table,
    kernel_bytes,
    ramp,
    vicar_bytes,
    write_fits,
    write_picture,
)

IDENTITY = """DATA_SET_ID = "XX-M-CAM-2-TEST-V1.0"\nPRODUCT_ID = "A"\nINSTRUMENT_HOST_NAME = "X"
INSTRUMENT_NAME = "X"\nTARGET_NAME = "MARS"\nSTART_TIME = UNK\nSTOP_TIME = UNK
SPACECRAFT_CLOCK_START_COUNT = UNK\nSPACECRAFT_CLOCK_STOP_COUNT = UNK
PRODUCT_CREATION_TIME = 2020-01-01\n"""


def block(kind, text, inner=""):
    statements = "".join(f"{one.replace('=', ' = ')}\n" for one in text.split())
    return f"OBJECT = {kind}\n{statements}{inner}END_OBJECT = {kind}\n"


def header(size, kind="FITS"):
    return block("HEADER", f"BYTES={size} HEADER_TYPE={kind}")


def column(name, kind, start, size, more=""):
    return block("COLUMN", f"NAME={name} DATA_TYPE={kind} START_BYTE={start} BYTES={size} {more}")


IMAGE = "LINES=4 LINE_SAMPLES=6 SAMPLE_TYPE=MSB_INTEGER SAMPLE_BITS=16"
COLUMNS = [
    column("TIME", "IEEE_REAL", 1, 8),
    column("COUNTS", "MSB_INTEGER", 9, 2, "OFFSET=32768"),
    column("LEVEL", "MSB_UNSIGNED_INTEGER", 11, 1),
    column("SPECTRUM", "IEEE_REAL", 12, 16, "ITEMS=4 ITEM_BYTES=4"),
    column("MODE", "CHARACTER", 28, 5),
    column("GOOD", "CHARACTER", 33, 1),
    column("FRAME", "MSB_INTEGER", 34, 4, "MISSING_CONSTANT=-1"),
]
VICAR = "FORMAT='HALF' INTFMT='HIGH' NL=4 NS=6 NB=2 ORG='BIL'"
PICTURE = "LINES=5 LINE_SAMPLES=7 BANDS=3 BAND_STORAGE_TYPE=SAMPLE_INTERLEAVED SAMPLE_BITS=8"
FIELDS = "".join(block("FIELD", f"NAME={n} DATA_TYPE=ASCII_REAL BYTES=3") for n in ("LAT", "LON"))
QUBE = "AXES=3 AXIS_NAME=(SAMPLE,LINE,BAND) CORE_ITEMS=(6,4,2) CORE_ITEM_BYTES=4"
QUBE += " CORE_ITEM_TYPE=IEEE_REAL SUFFIX_ITEMS=(0,0,0)"

# Each sound product: how its file is written, and the rest of its label, typed out.
PRODUCTS = {
    "IMAGE.FIT": (
        lambda path: write_fits(path, ramp((4, 6), "u2")),
        '^HEADER = "@"\n^IMAGE = ("@", 2881 <BYTES>)\n'
        + header(2880)
        + block("IMAGE", f"{IMAGE} OFFSET=32768"),
    ),
    "TABLE.FIT": (
        lambda path: write_fits(path, None, binary_table()),
        '^HEADER = "@"\n^TABLE = ("@", 5761 <BYTES>)\n'
        + header(5760)
        + block(
            "TABLE", "INTERCHANGE_FORMAT=BINARY ROWS=3 COLUMNS=7 ROW_BYTES=37", "".join(COLUMNS)
        ),
    ),
    "QUBE.FIT": (
        lambda path: write_fits(path, ramp((2, 4, 6), "f4")),
        '^SPECTRAL_QUBE = ("@", 2881 <BYTES>)\n' + block("SPECTRAL_QUBE", QUBE),
    ),
    "A.VIC": (
        lambda path: path.write_bytes(vicar_bytes(VICAR, b"\1\xff" * 48, 12)),
        '^HEADER = "@"\n^IMAGE = ("@", 409 <BYTES>)\n'
        + header(408, "VICAR2")
        + block("IMAGE", f"{IMAGE} BANDS=2 BAND_STORAGE_TYPE=LINE_INTERLEAVED"),
    ),
    "A.PNG": (
        write_picture,
        '^IMAGE = "@"\n'
        + block("IMAGE", f"{PICTURE} SAMPLE_TYPE=UNSIGNED_INTEGER ENCODING_TYPE=PNG"),
    ),
    "A.JP2": (
        write_picture,
        block("COMPRESSED_FILE", 'FILE_NAME="@" RECORD_TYPE=UNDEFINED ENCODING_TYPE=JP2')
        + block(
            "UNCOMPRESSED_FILE",
            'RECORD_TYPE=UNDEFINED ^IMAGE="A.IMG"',
            block("IMAGE", f"{PICTURE} SAMPLE_TYPE=UNSIGNED_INTEGER"),
        ),
    ),
    "A.CSV": (
        lambda path: path.write_bytes(b"lat (deg),lon\r\n1.5,2.5\r\n"),
        '^HEADER = "@"\n^SPREADSHEET = ("@", 16 <BYTES>)\n'
        + header(15, "TEXT")
        + block("SPREADSHEET", "ROWS=1 ROW_BYTES=9 FIELDS=2 FIELD_DELIMITER=COMMA", FIELDS),
    ),
}
OURS = re.compile("header-.*|damaged-file|column-names")


def findings(folder, name, text, *edits):
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    text = f"PDS_VERSION_ID = PDS3\nRECORD_TYPE = UNDEFINED\n{IDENTITY}{text}END\n"
    (folder / "A.LBL").write_bytes(text.replace("@", name).replace("\n", "\r\n").encode())
    return [finding for finding in archiver.check(folder / "A.LBL") if OURS.match(finding.rule)]


def edited(folder, name, *edits):
    write, text = PRODUCTS[name]
    write(folder / name)
    return findings(folder, name, text, *edits)


SWAPPED = "LINES = 4\nLINE_SAMPLES = 6", "LINES = 6\nLINE_SAMPLES = 4"
DEFECTS = [
    ("header-axes", "error", "IMAGE.FIT", SWAPPED),
    ("header-axes", "error", "TABLE.FIT", ("ROWS = 3", "ROWS = 4")),
    ("header-axes", "error", "QUBE.FIT", ("(6,4,2)", "(2,4,6)")),
    ("header-axes", "error", "A.VIC", ("LINE_INTERLEAVED", "BAND_SEQUENTIAL")),
    ("header-axes", "error", "A.PNG", ("LINES = 5", "LINES = 50")),
    ("header-axes", "error", "A.JP2", ("BANDS = 3", "BANDS = 1")),
    ("header-type", "error", "IMAGE.FIT", ("MSB_INTEGER", "LSB_INTEGER")),
    (
        "header-type",
        "error",
        "IMAGE.FIT",
        ("MSB_", "MSB_UNSIGNED_", "OFFSET = 32768", "OFFSET = 0"),
    ),
    ("header-type", "error", "QUBE.FIT", ("IEEE_REAL", "MSB_INTEGER")),
    ("header-type", "error", "TABLE.FIT", ("MSB_UNSIGNED_INTEGER", "MSB_INTEGER")),
    (
        "header-type",
        "warning",
        "TABLE.FIT",
        ("GOOD\nDATA_TYPE = CHARACTER", "GOOD\nDATA_TYPE = BOOLEAN"),
    ),
    ("header-type", "warning", "A.VIC", ("MSB_INTEGER", "MSB_UNSIGNED_INTEGER")),
    ("header-type", "error", "A.PNG", ("SAMPLE_BITS = 8", "SAMPLE_BITS = 16")),
    ("header-scaling", "error", "IMAGE.FIT", ("32768", "32767")),
    ("header-scaling", "warning", "TABLE.FIT", ("OFFSET = 32768\n", "")),
    ("header-offset", "error", "IMAGE.FIT", ("2881", "2883")),
    ("header-offset", "error", "A.VIC", ("409", "397")),
    ("header-offset", "error", "QUBE.FIT", ("2881", "1", "(6,4,2)", "(6,4,1)")),
    ("header-columns", "error", "TABLE.FIT", ("COUNTS", "X", "FRAME", "COUNTS")),
    ("header-columns", "error", "TABLE.FIT", ("START_BYTE = 12", "START_BYTE = 13")),
    ("header-format", "error", "A.PNG", ("= PNG", "= JPEG")),
    ("header-format", "error", "A.VIC", ("VICAR2", "FITS")),
    ("column-names", "warning", "A.CSV", ("LAT", "X", "LON", "LAT", "= X\nD", "= LON\nD")),
]
NEAR_MISSES = [
    ("IMAGE.FIT", ("MSB_INTEGER", "SUN_INTEGER", "32768", "3.2768E4")),
    ("TABLE.FIT", ("NAME = COUNTS", "NAME = PHOTONS")),
    ("TABLE.FIT", ("BYTES = 16\nITEMS = 4", "BYTES = 8\nITEMS = 2")),
    ("TABLE.FIT", ("FRAME\nDATA_TYPE = MSB_INTEGER", "FRAME\nDATA_TYPE = MSB_BIT_STRING")),
    ("A.VIC", ("SAMPLE_BITS = 16", "SAMPLE_BITS = 16\nSCALING_FACTOR = 0.5", "VICAR2", "VICAR")),
    ("A.PNG", ("SAMPLE_BITS = 8", "SAMPLE_BITS = 24")),
    ("A.CSV", ("LAT", "LATITUDE")),
    *((name, ()) for name in PRODUCTS),
]


@pytest.mark.parametrize(("rule", "severity", "name", "edits"), DEFECTS)
def test_a_defect_is_reported_once_and_its_proposal_clears_it(
    tmp_path, rule, severity, name, edits
):
    found = edited(tmp_path, name, *edits)
    assert [(finding.rule, finding.severity) for finding in found] == [(rule, severity)]
    if proposals := found[0].proposals:
        text = (tmp_path / "A.LBL").read_bytes()
        for start, end, new, _ in sorted((one.edit for one in proposals), reverse=True):
            text = text[:start] + new.encode() + text[end:]
        (tmp_path / "A.LBL").write_bytes(text)
        assert [f for f in archiver.check(tmp_path / "A.LBL") if OURS.match(f.rule)] == []


@pytest.mark.parametrize(("name", "edits"), NEAR_MISSES)
def test_a_near_miss_is_not_reported(tmp_path, name, edits):
    assert edited(tmp_path, name, *edits) == []


@pytest.mark.parametrize("name", ["A.PNG", "A.JPG", "A.GIF", "A.TIF", "A.JP2", "A.PDF", "A.BSP"])
def test_the_second_file_of_a_document_is_cut_short(tmp_path, name):
    whole = kernel_bytes() if name == "A.BSP" else write_picture(tmp_path / name).read_bytes()
    (tmp_path / "FIRST.DAT").write_bytes(whole)
    text = '^DOCUMENT = {"FIRST.DAT", "@"}\n' + block("DOCUMENT", "INTERCHANGE_FORMAT=BINARY")
    (tmp_path / name).write_bytes(whole + bytes(100))
    assert findings(tmp_path, name, text) == []
    (tmp_path / name).write_bytes(whole[:-20])
    (found,) = findings(tmp_path, name, text)
    assert (found.rule, found.severity, found.path) == (
        "damaged-file",
        "error",
        str(tmp_path / name),
    )


def test_the_headers_word_stands_for_the_guess_from_the_values(tmp_path):
    write_fits(tmp_path / "A.FIT", np.add.outer(np.arange(60), np.arange(90)).astype("u2"))
    edits = "MSB_INTEGER", "LSB_INTEGER", "LINES = 4", "LINES = 60", "SAMPLES = 6", "SAMPLES = 90"
    (found,) = findings(tmp_path, "A.FIT", PRODUCTS["IMAGE.FIT"][1], *edits)
    assert [symptom.rule for symptom in found.symptoms] == ["byte-order"]


def test_a_fits_file_cut_in_an_unlabelled_extension_is_a_warning(tmp_path):
    path = write_fits(tmp_path / "A.FIT", ramp((4, 6), "u2"), ramp((90, 90)))
    path.write_bytes(path.read_bytes()[:-3000])
    (found,) = findings(tmp_path, "A.FIT", PRODUCTS["IMAGE.FIT"][1])
    assert (found.rule, found.severity) == ("damaged-file", "warning")


def test_a_header_in_a_file_of_its_own_is_whole_and_is_compared(tmp_path):
    whole = write_fits(tmp_path / "A.FIT", ramp((4, 6), "u2")).read_bytes()
    (tmp_path / "A.HDR").write_bytes(whole[:2880])
    (tmp_path / "A.IMG").write_bytes(whole[2880:])
    apart = '("@", 2881 <BYTES>)', '"A.IMG"'
    assert findings(tmp_path, "A.HDR", PRODUCTS["IMAGE.FIT"][1], *apart) == []
    (found,) = findings(tmp_path, "A.HDR", PRODUCTS["IMAGE.FIT"][1], *apart, *SWAPPED)
    assert found.rule == "header-axes"


def test_each_plane_may_be_an_image_and_a_plain_tiff_has_a_byte_order(tmp_path):
    write_fits(tmp_path / "A.FIT", ramp((2, 4, 6), "i2"))
    text = '^RED_IMAGE = ("@", 2881 <BYTES>)\n^BLUE_IMAGE = ("@", 2929 <BYTES>)\n'
    assert (
        findings(tmp_path, "A.FIT", text + block("RED_IMAGE", IMAGE) + block("BLUE_IMAGE", IMAGE))
        == []
    )
    start, _ = tifffile.imwrite(tmp_path / "A.TIF", ramp((4, 6), "<i2"), returnoffset=True)
    text = f'^IMAGE = ("@", {start + 1} <BYTES>)\n' + block("IMAGE", IMAGE)
    assert "SAMPLE_TYPE = LSB_INTEGER" in findings(tmp_path, "A.TIF", text)[0].hint


def test_a_vicar_label_behind_an_attached_one(corpus, tmp_path):
    source = corpus / "products/pds-view/ames/tabularData/1f128285236edn0000p1001l0m1.img"
    (tmp_path / "A.IMG").write_bytes(
        source.read_bytes().replace(b"INTFMT='HIGH'", b"INTFMT='LOW' ")
    )
    assert [f.rule for f in archiver.check(tmp_path / "A.IMG") if OURS.match(f.rule)] == [
        "header-type"
    ]


def test_the_signed_bytes_of_a_real_table_are_those_that_astropy_finds_over_127(corpus, tmp_path):
    for path in (corpus / "products/pds-view/ames/volumes/bad/regression").glob("MAG96133.*"):
        shutil.copy(path, tmp_path)
    table = fits.getdata(tmp_path / "MAG96133.FIT")
    large = [n.upper() for n in table.names if table[n].dtype == "u1" and table[n].max() > 127]
    (found,) = [f for f in archiver.check(tmp_path).errors if OURS.match(f.rule)]
    assert (found.occurrences, [name for name in large if name in found.message]) == (3, large)
