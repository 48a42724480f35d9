"""Metadata tables, kept files, existing FMT files, containers and patterns, in a manifest."""

import struct

import numpy as np
import pdr
import pytest
from astropy.io import fits

from archiver import ArchiverError
from archiver.odl import Quantity
from archiver.profiles import load_profile
from archiver.release.drafts import FinishedFiles
from archiver.release.metadata import MetadataTable
from archiver.release.products import ProductWriter
from tests.release.projects import Project

FRAMES = '[[products]]\ninput = "*"\nformat = "image"\nmetadata = "frames.csv"\n'
METADATA = (
    "FILE,START_TIME,EXPOSURE_DURATION <S>,SPACECRAFT_CLOCK_START_COUNT,IMAGE.FIRST_LINE,"
    "STATE_PARMS.NOTE\n"
    'a.npy,2024-03-01 10:00:00,0.25,0012.500,1,"warm, dry"\n'
    "B,2024-03-01T10:05:00,N/A,13.10,,\n"
)


def column(name, data_type, start, width, more=""):
    return (
        f"OBJECT = COLUMN\nNAME = {name}\nDATA_TYPE = {data_type}\nSTART_BYTE = {start}\n"
        f'BYTES = {width}\n{more}DESCRIPTION = "A value."\nEND_OBJECT = COLUMN\n'
    )


def crlf(text):
    return text.replace("\n", "\r\n").encode()


def said(result):
    return "\n".join(note.text for note in result.notes if note.kind == "warning")


@pytest.fixture
def frames(project):
    project.describe(FRAMES).write("input/frames.csv", METADATA)
    for name in "ab":
        np.save(project.folder / f"input/{name}.npy", np.eye(2, dtype="u1"))
    return project


@pytest.fixture
def project(tmp_path):
    (tmp_path / "input").mkdir()
    return Project(tmp_path)


def test_each_product_takes_its_row_and_only_that(frames):
    frames.build()
    first, second = frames.label("DATA/A.LBL"), frames.label("DATA/B.LBL")
    assert (first["START_TIME"].hour, tuple(first["EXPOSURE_DURATION"])) == (10, (0.25, "S"))
    assert (first["IMAGE"]["FIRST_LINE"], first["STATE_PARMS"]["NOTE"]) == (1, "warm, dry")
    clocks = [label["SPACECRAFT_CLOCK_START_COUNT"] for label in (first, second)]
    assert clocks == ["0012.500", "13.10"]
    assert second["EXPOSURE_DURATION"] == "N/A"
    assert "FIRST_LINE" not in second["IMAGE"] and "STATE_PARMS" not in second
    frames.write("input/frames.csv", METADATA.replace("N/A", "2") + "c.npy,,,,,\n")
    result = frames.build()
    assert result.reused == 1 and "no input matches 1 row: c.npy" in said(result)
    assert frames.label("DATA/B.LBL")["EXPOSURE_DURATION"].value == 2
    frames.edit("input/frames.csv", "<S>", "<MS>")
    frames.build()
    assert frames.label("DATA/B.LBL")["EXPOSURE_DURATION"].units == "MS"


@pytest.mark.parametrize("delimiter", ";\t")
def test_metadata_as_a_spreadsheet_saves_it(tmp_path, delimiter):
    text = "Frames, March\r\nEXPOSURE_DURATION (S);file;ORBIT_NUMBER\r\n0,25;été.npy;007\r\n"
    (tmp_path / "a.csv").write_bytes(text.replace(";", delimiter).encode("utf-16"))
    table = MetadataTable(tmp_path / "a.csv", load_profile("pds3"))
    found = table.keywords_of(tmp_path / "été.npy", tmp_path)
    assert found == {"EXPOSURE_DURATION": Quantity(0.25, "S"), "ORBIT_NUMBER": 7}


def test_a_workbook_of_metadata(frames):
    import datetime

    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["file", "start time", "orbit number"])
    book.active.append(["a", datetime.datetime(2024, 3, 1, 10), 7])
    book.active.append(["b", datetime.datetime(2024, 3, 1, 11), 8])
    book.save(frames.folder / "input/frames.xlsx")
    (frames.folder / "input/frames.csv").unlink()
    frames.edit("release.toml", "frames.csv", "frames.xlsx")
    frames.build()
    label = frames.label("DATA/B.LBL")
    assert (label["START_TIME"].hour, label["ORBIT_NUMBER"]) == (11, 8)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("B,2024", "C,2024", "frames.csv: no row names b.npy"),
        ("B,2024", "A.NPY,2024", "line 3: line 2 also names"),
        ('"warm, dry"', "warm, dry", "line 2: the row has 7 cells"),
        ("0.25", "3 <MS>", "line 2, column EXPOSURE_DURATION: the cell is in MS"),
        ("0.25", '"1,250"', "'1,250' cannot be the keyword's value"),
        ('"warm, dry"', "#REF!", "column STATE_PARMS.NOTE: '#REF!'"),
        ("2024-03-01 10", "01/03/2024 10", "is not a PDS3 time"),
        ("START_TIME", "RECORD_BYTES", "RECORD_BYTES cannot be set"),
        ("IMAGE.FIRST_LINE", "start_time", "two columns are named START_TIME"),
    ],
)
def test_a_mistake_in_the_metadata_is_placed(frames, old, new, expected):
    frames.edit("input/frames.csv", old, new)
    assert expected in frames.refusal()


def test_a_kept_file_keeps_its_bytes_and_gives_its_cards(project):
    unit = fits.PrimaryHDU(image := np.arange(6, dtype="i2").reshape(2, 3))
    unit.header.update({"DATE-OBS": "2024-03-01T10:00:00", "EXPTIME": 2.5})
    unit.writeto(path := project.folder / "input/frame-1.fits")
    project.describe(
        '[[products]]\ninput = "*.fits"\nkeep = true\ngroups.A_PARMS = { NOTE = "x" }\n'
        'cards = { START_TIME = "DATE-OBS", EXPOSURE_DURATION = "EXPTIME <S>" }\n'
    ).build()
    assert (project.volume / "DATA/FRAME_1.FIT").read_bytes() == path.read_bytes()
    assert pdr.read(project.volume / "DATA/FRAME_1.LBL")["IMAGE"].tolist() == image.tolist()
    assert project.label("DATA/FRAME_1.LBL")["EXPOSURE_DURATION"].value == 2.5
    assert "2024-03-01T10:00:00" in project.text("INDEX/INDEX.TAB")


def test_a_fits_header_in_a_file_of_its_own_goes_with_its_data(project):
    fits.writeto(whole := project.folder / "whole.fits", np.ones((2, 3), "i2"))
    project.write("input/a.hdr", whole.read_bytes()[:2880])
    project.write("input/a.img", whole.read_bytes()[2880:])
    project.describe('[[products]]\ninput = "*.img"\nkeep = true\nname = "B"\n').build()
    assert project.label("DATA/B.LBL")["^HEADER"] == "B.HDR"
    assert (project.volume / "DATA/B.HDR").read_bytes() == whole.read_bytes()[:2880]


def test_an_existing_fmt_file_fixes_a_binary_layout(project):
    inner = crlf(column("V", "LSB_INTEGER", 1, 2, "MISSING_CONSTANT = -1\n"))
    outer = crlf(
        "/* Our own, since 1999. */\n"
        + column("T", "PC_REAL", 11, 4)
        + "OBJECT = CONTAINER\nNAME = STEP\nSTART_BYTE = 1\nBYTES = 4\nREPETITIONS = 2\n"
        + 'DESCRIPTION = "A step."\n^STRUCTURE = "STEP.FMT"\nEND_OBJECT = CONTAINER\n'
    )
    project.write("fmt/old.fmt", outer)
    project.write("fmt/step.fmt", inner)
    project.write("input/a.csv", "time,v_1,v_2\n0.5,7,\n")
    project.write("input/b.dat", row := struct.pack("<h2xh4xf", 7, -1, 0.5))
    project.describe(
        '[types.default]\nstructure = { file = "fmt/old.fmt" }\n'
        '[[products]]\ninput = "a.csv"\ncolumns.T = { source = "time" }\n'
        '[[products]]\ninput = "b.dat"\nkeep = true\n'
    ).build()
    assert (project.volume / "DATA/A.DAT").read_bytes() == row
    kept = [(project.volume / f"LABEL/{name}.FMT").read_bytes() for name in ("OLD", "STEP")]
    assert kept == [outer, inner]
    assert project.label("DATA/B.LBL")["TABLE"]["^STRUCTURE"] == "OLD.FMT"
    project.write("fmt/step.fmt", inner.replace(b"-1", b"-2"))
    project.build()
    assert (project.volume / "DATA/A.DAT").read_bytes() == struct.pack("<h2xh4xf", 7, -2, 0.5)


@pytest.mark.parametrize(
    ("head", "starts", "row"),
    [
        ("", (1, 6, 11), ' 12,"AB ",1.50'),
        ("", (1, 4, 7), " 12AB 1.50"),
        ("", (1, 5, 9), " 12,AB ,1.50"),
        ("ROW_BYTES = 20\nCOLUMNS = 3\n", (2, 8, 14), '  12, "AB ", 1.50 '),
    ],
)
def test_an_existing_fmt_file_fixes_the_places_in_an_ascii_row(project, head, starts, row):
    columns = (
        ("N", "INTEGER", 3, ""),
        ("W", "CHARACTER", 3, ""),
        ("X", "REAL", 4, 'FORMAT = "F4.2"\n'),
    )
    text = "".join(
        column(name, "ASCII_" * (kind != "CHARACTER") + kind, start, width, more)
        for (name, kind, width, more), start in zip(columns, starts, strict=True)
    )
    project.write("A.FMT", crlf(head + text))
    project.write("input/a.csv", "x,w,n\n1.5,AB,12\n")
    project.describe('[[products]]\ninput = "a.csv"\nstructure = { file = "A.FMT" }\n').build()
    assert project.text("DATA/A.TAB") == f"{row}\r\n"


def test_a_gap_needs_the_fmt_files_own_constant(project):
    project.write(
        "A.FMT", crlf(column("N", "ASCII_INTEGER", 1, 6) + column("M", "ASCII_INTEGER", 8, 6))
    )
    project.write("input/a.csv", "n,m\n1,\n2,3\n")
    project.describe('[[products]]\ninput = "a.csv"\nstructure = { file = "A.FMT" }\n')
    assert "MISSING_CONSTANT" in project.refusal().upper()


def test_a_container(project):
    project.write("input/a.csv", "n,volts_1,volts_2,counts_1,counts_2\n1,0.5,1.5,10,20\n")
    project.describe(
        '[[products]]\ninput = "a.csv"\nformat = "binary"\ncolumns = [{ name = "N" },\n'
        '{ name = "STEP", repetitions = 2, columns = [{ name = "VOLTS" }, { name = "COUNTS" }] }]\n'
    ).build()
    assert (project.volume / "DATA/A.DAT").read_bytes() == struct.pack(
        ">ididi", 1, 0.5, 10, 1.5, 20
    )


def test_the_files_beside_an_input_are_found_and_watched(project):
    np.save(project.folder / "input/a.npy", np.array([[7], [8]], "u1"))
    project.write("input/a-lines.csv", "clock\n1\n2\n")
    project.describe(
        '[types.default]\nheader = true\nread.decimal = "."\n[[products]]\ninput = "*.npy"\n'
        'format = "image"\nfolder = "DATA/SOL1"\nbrowse = true\n'
        'line_prefix = { input = "{stem}-lines.csv", columns.clock = { bytes = 1 } }\n'
    ).build()
    assert set(project.label("BROWSE/SOL1/A_BROWSE.LBL")["SOURCE_PRODUCT_ID"]) == {"A"}
    project.write("input/a-lines.csv", "clock\n1\n3\n")
    project.build()
    assert (project.volume / "DATA/SOL1/A.IMG").read_bytes() == bytes([1, 7, 3, 8])


def test_patterns_for_documents_and_what_a_build_says_of_its_guesses(project):
    project.write("docs/one.pdf", b"%PDF-1.4\n%%EOF\n")
    project.write("docs/deep/two.PDF", b"%PDF-1.5\n%%EOF\n")
    project.write("input/a.log", "word " * 30)
    result = project.describe(
        '[targets.MARS]\n[targets.PHOBOS]\n[[products]]\ninput = "a.log"\nformat = "text"\n'
        '[[documents]]\nfile = "docs/**/*.pdf"\ntitle = "Note {stem}"\n'
    ).build()
    titles = [
        project.label(f"DOCUMENT/{n}.LBL")["DOCUMENT"]["DOCUMENT_NAME"] for n in ("ONE", "TWO")
    ]
    assert titles == ["Note one", "Note two"]
    assert "a.log: 1 line of more than 78" in said(result)
    assert "TARGET_NAME is MARS" in "".join(result.assumed)
    project.edit("release.toml", "*.pdf", "*.doc")
    assert "documents[1].file: no file matches" in project.refusal()


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ("bit_depth = 3", "bit_depth does not apply to the format ascii"),
        ('keep = true\nformat = "binary"', "both keep and format"),
        ('keep = true\nlabel = "attached"', "cannot be attached"),
        ('structure = { file = "NONE.FMT" }', "NONE.FMT does not exist"),
        ('columns = [{ name = "C", repetitions = 2, colums = [] }]', "colum"),
    ],
)
def test_settings_that_cannot_be_met(project, settings, expected):
    project.write("input/a.csv", "n\n1\n")
    assert expected in project.describe(f'[[products]]\ninput = "a.csv"\n{settings}\n').refusal()


def test_finished_files_stay_inside_the_volume(tmp_path):
    writer = ProductWriter(None, None, tmp_path / "stage", tmp_path)
    (tmp_path / "data").write_bytes(b"bc")
    summary = writer.write(FinishedFiles({"data/a.img": [b"a", tmp_path / "data"]}))
    assert summary["files"] == {"data/a.img": "900150983cd24fb0d6963f7d28e17f72"}  # RFC 1321
    with pytest.raises(ArchiverError, match="not a path inside the volume"):
        writer.write(FinishedFiles({"../a.img": [b"a"]}))


@pytest.mark.parametrize(
    ("browse", "name"), [("true", "F_07_V01_BROWSE"), ('{ name = "{stem}" }', "F_07_V02")]
)
def test_a_browse_picture_follows_its_source_to_the_next_version(project, browse, name):
    project.write("cam/profile.toml", 'name = "cam"\ngrammar = "names.toml"\n')
    project.write(
        "cam/names.toml",
        'title = "name"\n[[forms]]\npattern = "F_{sol}_V{version}.{extension}"\n[fields]\n'
        'sol = { kind = "integer", width = 2 }\n'
        'version = { kind = "integer", width = 2, minimum = 1, default = 1 }\n'
        'extension.values = { IMG = "image", PNG = "picture", LBL = "label" }\n',
    )
    project.describe(
        '[[products]]\ninput = "*.npy"\nformat = "image"\nfields.sol = 7\nfolder = "DATA/S{sol}"\n'
        f'keywords.PLANET_DAY_NUMBER = {{ field = "sol" }}\nbrowse = {browse}\n',
        top='profile = "cam"',
    )
    np.save(project.folder / "input/a.npy", np.eye(2, dtype="u1"))
    old = project.build("old").volume
    np.save(project.folder / "input/a.npy", 2 * np.eye(2, dtype="u1"))
    project.build(previous=old)
    label = project.label(f"BROWSE/S07/{name}.LBL")
    assert set(label["SOURCE_PRODUCT_ID"]) == {"F_07_V02"}
    assert (label["PRODUCT_VERSION_ID"], label["PLANET_DAY_NUMBER"]) == ("2.0", 7)


def test_tables_that_share_a_structure_keep_their_own_keywords(project):
    project.write("input/a.csv", "n\n1\n")
    project.write("input/b.csv", "n\n1000\n")
    project.write("input/about.csv", "FILE,TABLE.NOTE,NOTE\na,first,one\nb,second,\n")
    project.describe(
        '[[products]]\ninput = "*.csv"\nstructure = "N.FMT"\nmetadata = "about.csv"\n'
        'keywords.NOTE = "all"\n'
    ).build()
    labels = [project.label(f"DATA/{name}.LBL") for name in "AB"]
    found = [(label["TABLE"]["NOTE"], label["NOTE"], label["RECORD_BYTES"]) for label in labels]
    assert found == [("first", "one", 6), ("second", "all", 6)]
