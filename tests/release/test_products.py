"""Each kind of object and label, read back by pvl, pdr and struct."""

import csv
import hashlib
import struct
from datetime import UTC, datetime

import pdr
import pvl
import pytest

from archiver.release import entry_products
from tests.release.projects import READINGS, Project, contents

PDF = b"%PDF-1.4\n\x00\xff\r\n\n%%EOF\n"
FORMS = {"ascii": "TAB", "spreadsheet": "CSV", "binary": "DAT"}
TABLE_ENTRY = """
[[products]]
input = "run.csv"
name = "{form}_{label}"
format = "{form}"
label = "{label}"
time_column = "time"
"""
OTHERS = """
[[products]]
input = "run.csv"
name = "HEADED"
header = true
label = "attached"

[[products]]
input = "run.csv"
name = "HEADED_SHEET"
format = "spreadsheet"
header = true

[[products]]
input = "run.csv"
name = "SERIES"
format = "binary"
object = "TIME_SERIES"
structure = "SERIES.FMT"
columns = [
  { name = "COUNT", data_type = "LSB_INTEGER", bytes = 4 },
  { name = "LEVEL", data_type = "IEEE_REAL", bytes = 8, unit = "VOLT" },
]
[products.object_keywords]
SAMPLING_PARAMETER_NAME = "TIME"
SAMPLING_PARAMETER_UNIT = "SECOND"
SAMPLING_PARAMETER_INTERVAL = 0.5

[[products]]
name = "BUNDLE"
files = [
  { input = "run.csv", name = "PART_A" },
  { input = "run.csv", name = "PART_B", format = "binary", object = "RAW_TABLE" },
  { input = "log.txt", name = "PART_C.ASC", format = "text", description = "The log." },
  { input = "run.csv", name = "PART_D", header = true, object = "NAMED_TABLE" },
]

[[products]]
input = "log.txt"
format = "text"
label = "attached"
description = "The operator's log."

[[products]]
input = "log.txt"
name = "LOOSE.ASC"
format = "text"
wrap = false

[[products]]
input = "plot.pdf"
title = "A plot"
sources = ["ASCII_DETACHED"]
[products.keywords]
TARGET_NAME = { set = ["MARS", "PHOBOS"] }
EXPOSURE_DURATION = { value = 1.5, unit = "S" }
TARGET_TYPE = { symbol = "planet" }
START_TIME = 2024-03-01T02:00:00+02:00
STOP_TIME = "N/A"
NOTE = "x\\" END_OBJECT\\nEND\\nROWS = 9"

[[documents]]
file = "input/plot.pdf"
name = "GUIDE"
title = "User's guide"
topic = "DATA SET DESCRIPTION"
"""
LOG = "Oven on.\n" + "word " * 30 + "\nEND\n"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    entries = [
        TABLE_ENTRY.format(form=form, label=label)
        for form in FORMS
        for label in ("detached", "attached")
    ]
    project = Project(tmp_path_factory.mktemp("kinds")).describe("".join(entries) + OTHERS)
    project.write("input/run.csv", READINGS)
    project.write("input/log.txt", LOG)
    project.write("input/plot.pdf", PDF)
    project.build()
    return project


def assert_readings(table):
    assert [text.strip() for text in table["MODE"].astype(str)] == ["LOW", "HIGH GAIN"]
    assert list(table["COUNT"]) == [-3, 70000]
    assert list(table["LEVEL"]) == [0.125, -1234.5]
    assert str(table["TIME"][0]).strip() == "2024-03-01T00:00:05.004"


def decoded(table):
    return table.map(lambda cell: cell.decode() if isinstance(cell, bytes) else cell)


def test_the_volume_passes_strictly(built, cli):
    result = cli("check", "--strict", built.volume)
    assert result.exit_code == 0, result.stdout


@pytest.mark.parametrize("kind", ["DETACHED", "ATTACHED"])
@pytest.mark.parametrize("form", FORMS)
def test_pdr_returns_the_input(built, form, kind):
    extension = "LBL" if kind == "DETACHED" else FORMS[form]
    product = pdr.read(built.volume / f"DATA/{form.upper()}_{kind}.{extension}")
    assert_readings(decoded(product["SPREADSHEET" if form == "spreadsheet" else "TABLE"]))


def test_a_row_of_names_is_a_header_object(built):
    assert_readings(pdr.read(built.volume / "DATA/HEADED.TAB")["TABLE"])
    names, *rows = csv.reader(built.text("DATA/HEADED_SHEET.CSV").splitlines())
    assert names == ["TIME", "MODE", "COUNT", "LEVEL"]
    assert rows[1][1:3] == ["HIGH GAIN", "70000"]
    label = built.label("DATA/HEADED_SHEET.LBL")
    first_line = built.text("DATA/HEADED_SHEET.CSV").index("\n") + 1
    assert label["HEADER"]["BYTES"] == first_line
    assert label["^SPREADSHEET"] == ["HEADED_SHEET.CSV", pvl.Quantity(first_line + 1, "BYTES")]


def test_a_time_series_has_the_declared_bytes(built):
    rows = [struct.pack("<i", n) + struct.pack(">d", x) for n, x in [(-3, 0.125), (70000, -1234.5)]]
    assert (built.volume / "DATA/SERIES.DAT").read_bytes() == b"".join(rows)
    series = built.label("DATA/SERIES.LBL")["TIME_SERIES"]
    assert (series["ROWS"], series["ROW_BYTES"], series["COLUMNS"]) == (2, 12, 2)
    assert (series["SAMPLING_PARAMETER_INTERVAL"], series["^STRUCTURE"]) == (0.5, "SERIES.FMT")
    columns = built.label("LABEL/SERIES.FMT").getall("COLUMN")
    assert [(c["START_BYTE"], c["BYTES"]) for c in columns] == [(1, 4), (5, 8)]
    assert list(pdr.read(built.volume / "DATA/SERIES.LBL")["TIME_SERIES"]["COUNT"]) == [-3, 70000]


def test_a_detached_label_states_the_file_as_it_is(built):
    label, data = built.label("DATA/ASCII_DETACHED.LBL"), built.text("DATA/ASCII_DETACHED.TAB")
    assert {len(line) for line in data.splitlines(True)} == {label["RECORD_BYTES"]}
    assert label["FILE_RECORDS"] == label["TABLE"]["ROWS"] == 2
    assert label["MD5_CHECKSUM"] == hashlib.md5(data.encode()).hexdigest()
    assert label["START_TIME"] == datetime(2024, 3, 1, 0, 0, 5, 4000, UTC)
    assert label["STOP_TIME"] == datetime(2024, 3, 1, 6, tzinfo=UTC)


def test_what_nobody_stated_is_unk(built):
    label = built.label("DATA/SERIES.LBL")
    unknown = "START_TIME", "TARGET_NAME", "INSTRUMENT_NAME", "SPACECRAFT_CLOCK_START_COUNT"
    assert {label[key] for key in unknown} == {"UNK"}


@pytest.mark.parametrize("form", ["ascii", "binary"])
def test_an_attached_label_fills_whole_records(built, form):
    name = f"DATA/{form.upper()}_%s.{FORMS[form]}"
    label, whole = built.label(name % "ATTACHED"), (built.volume / (name % "ATTACHED")).read_bytes()
    start = label["LABEL_RECORDS"] * label["RECORD_BYTES"]
    assert len(whole) == label["FILE_RECORDS"] * label["RECORD_BYTES"]
    assert label["^TABLE"] == label["LABEL_RECORDS"] + 1
    assert whole[:start].rstrip(b" ").endswith(b"\r\nEND\r\n")
    assert whole[start:] == (built.volume / (name % "DETACHED")).read_bytes()


def test_a_combined_label_has_an_object_for_each_file(built):
    label = built.label("DATA/BUNDLE.LBL")
    files = label.getall("FILE")
    pointers = [files[0]["^TABLE"], files[1]["^RAW_TABLE"], files[2]["^TEXT"]]
    assert pointers == ["PART_A.TAB", "PART_B.DAT", "PART_C.ASC"]
    for file, name in zip(files[:3], pointers, strict=True):
        data = (built.volume / "DATA" / name).read_bytes()
        assert file["MD5_CHECKSUM"] == hashlib.md5(data).hexdigest()
    assert label["PRODUCT_ID"] == "BUNDLE"
    assert "RECORD_TYPE" not in label
    product = pdr.read(built.volume / "DATA/BUNDLE.LBL")
    assert_readings(product["TABLE"])
    assert_readings(decoded(product["RAW_TABLE"]))
    assert_readings(product["NAMED_TABLE"])
    assert product["NAMED_HEADER"].startswith('"TIME","MODE"')


def test_text_gets_its_line_ends_and_keeps_its_words(built):
    assert built.text("DATA/LOOSE.ASC") == LOG.replace("\n", "\r\n")
    assert built.label("DATA/LOOSE.LBL")["FILE_RECORDS"] == 3
    assert built.label("DATA/LOG.TXT")["TEXT"]["NOTE"] == "The operator's log."
    body = built.text("DATA/LOG.TXT").split("\r\nEND\r\n", 1)[1]
    assert body.split() == LOG.split()
    assert max(map(len, body.splitlines(True))) <= 80


def test_a_document_is_copied_unchanged(built):
    for name in ("DATA/PLOT", "DOCUMENT/GUIDE"):
        assert (built.volume / f"{name}.PDF").read_bytes() == PDF
    document = built.label("DOCUMENT/GUIDE.LBL")["DOCUMENT"]
    assert document["DOCUMENT_NAME"] == "User's guide"
    assert (document["DOCUMENT_FORMAT"], document["INTERCHANGE_FORMAT"]) == ("ADOBE PDF", "BINARY")
    assert "GUIDE" not in built.text("INDEX/INDEX.TAB")


def test_keywords_keep_their_types_and_text_stays_text(built):
    label = built.label("DATA/PLOT.LBL")
    assert label["TARGET_NAME"] == {"MARS", "PHOBOS"}
    assert label["EXPOSURE_DURATION"] == pvl.Quantity(1.5, "S")
    assert label["START_TIME"] == datetime(2024, 3, 1, tzinfo=UTC)
    assert (label["TARGET_TYPE"], label["STOP_TIME"]) == ("PLANET", "N/A")
    assert label["SOURCE_PRODUCT_ID"] == {"ASCII_DETACHED"}
    assert label["NOTE"] == "x' END_OBJECT END ROWS = 9"
    assert "ROWS" not in label


@pytest.mark.parametrize(
    ("form", "column", "value"),
    [
        ("ascii", 'COUNT = { data_type = "ASCII_INTEGER", bytes = 4 }', "70000"),
        ("binary", 'COUNT = { data_type = "MSB_INTEGER", bytes = 2 }', "70000"),
        ("spreadsheet", "MODE = { bytes = 4 }", "HIGH GAIN"),
    ],
)
def test_a_value_that_does_not_fit_is_refused_by_row_and_column(project, form, column, value):
    project.describe(f'[[products]]\ninput = "run.csv"\nformat = "{form}"\ncolumns.{column}\n')
    message = project.refusal()
    assert "run.csv" in message and "line 3" in message and value in message
    assert column.split()[0] in message.upper()
    assert not project.volume.exists()


SHARED = '[[products]]\ninput = "*.csv"\nstructure = "RUN.FMT"\ntime_column = "time"\n'


def test_products_that_share_a_structure_get_one_that_fits_all(project, monkeypatch):
    project.describe(SHARED)
    project.write("input/wide.csv", READINGS.replace("70000", "123456789012"))
    project.write("input/word.csv", READINGS.replace("LOW", "TRÈS BAS"))
    kept = project.build()
    assert list(pdr.read(project.volume / "DATA/WIDE.LBL")["TABLE"]["COUNT"]) == [-3, 123456789012]
    assert_readings(pdr.read(project.volume / "DATA/RUN.LBL")["TABLE"])

    # Inputs too large to keep in memory are opened one at a time, to the same effect.
    monkeypatch.setattr(entry_products, "_OPEN_BYTES", 0)
    streamed = project.build("streamed")
    assert contents(streamed.volume) == contents(kept.volume)
    assert streamed.notes == kept.notes
    assert "word.csv" in kept.notes[0].text


def test_two_layouts_cannot_share_a_structure(project):
    project.describe(SHARED.replace("*", "run") + SHARED.replace("*", "wide"))
    project.write("input/wide.csv", READINGS.replace("70000", "123456789012"))
    assert "have different layouts, and both name RUN.FMT" in project.refusal()


def test_inputs_named_by_the_profile_supply_their_fields(weather):
    weather.edit("release.toml", "air-sol-*.csv", "wx_*.csv")
    weather.edit("release.toml", "input_pattern", "# input_pattern")
    (weather.folder / "input/air-sol-1.csv").rename(weather.folder / "input/wx_air_0007_v03.csv")
    (weather.folder / "input/air-sol-2.csv").rename(weather.folder / "input/WX_AIR_0009_V01.CSV")
    weather.build()
    label = weather.label("DATA/SOL0007/WX_AIR_0007_V03.LBL")
    assert (label["PLANET_DAY_NUMBER"], label["PRODUCT_VERSION_ID"]) == (7, "3.0")
    assert weather.label("DATA/SOL0009/WX_AIR_0009_V01.LBL")["PLANET_DAY_NUMBER"] == 9


def test_a_leap_second_can_end_a_product(project):
    project.edit("release.toml", '"*.csv"', '"*.csv"\ntime_column = "time"')
    project.write("input/run.csv", "time,n\n2016-12-31T23:59:59,1\n2016-12-31T23:59:60,2\n")
    project.build()
    assert "= 2016-12-31T23:59:60" in project.text("DATA/RUN.LBL")


def test_a_label_that_pvl_would_misread_stops_the_build(project, monkeypatch):
    loads = pvl.loads
    monkeypatch.setattr(pvl, "loads", lambda text, **_: loads(text.replace("05.004", "05.4")))
    project.edit("release.toml", '"*.csv"', '"*.csv"\ntime_column = "time"')
    assert "pvl does not read START_TIME in the label of RUN.LBL" in project.refusal()
    assert not project.volume.exists()
