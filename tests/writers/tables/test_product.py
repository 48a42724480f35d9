"""`archiver product` and `archiver.write_product`."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pvl
import pytest

import archiver
from archiver.inputs import typed_chunks
from archiver.inputs.formats import plain_text
from archiver.writers.tables import TableSpec, measure_table

CSV = """\
Time,Sample,Site,Counts,Temp (degC)
2008-12-31T23:59:60.5,007,"Dodo, east",12345,-61.25
2008-05-26 01:02:03,012,Rosy Red,,3.5
"""


@pytest.fixture
def source(tmp_path):
    (tmp_path / "soil 1.csv").write_text(CSV)
    return tmp_path / "soil 1.csv"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.mark.parametrize(
    ("options", "files", "missing"),
    [
        ("", "SOIL_1.LBL SOIL_1.TAB", -9999),
        ("--header", "SOIL_1.LBL SOIL_1.TAB", -9999),
        ("--attached --name A", "A.TAB", -9999),
        ("--format spreadsheet --header", "SOIL_1.LBL SOIL_1.CSV", -9999),
        ("--format binary", "SOIL_1.LBL SOIL_1.DAT", -(2**31)),
    ],
)
def test_each_form_passes_and_pdr_reads_it(options, files, missing, cli, source, out, by_pdr):
    result = cli("product", source, "-o", out, *options.split())
    paths = [out / name for name in files.split()]
    assert (result.exit_code, result.stderr) == (0, "")
    assert result.stdout.splitlines() == list(map(str, paths))
    assert sorted(out.iterdir()) == sorted(paths)
    assert cli("check", "--strict", out).exit_code == 0
    frame = by_pdr(paths[0])
    assert list(frame) == ["TIME", "SAMPLE", "SITE", "COUNTS", "TEMP (degC)"]
    assert frame["COUNTS"].tolist() == [12345, missing]
    assert frame["TEMP (degC)"].tolist() == [-61.25, 3.5]
    sites = [site.decode() if isinstance(site, bytes) else site for site in frame["SITE"]]
    assert [site.strip() for site in sites] == ["Dodo, east", "Rosy Red"]
    assert b"007" in paths[-1].read_bytes()


def test_options_reach_the_label(cli, source, out):
    result = cli(
        *("product", source, "-o", out, "--times-from", "time", "--description", "Soil.\nEND"),
        *("-k", "target_name=MARS", "-k", "SPACECRAFT_CLOCK_START_COUNT=0896.50"),
        *("-k", "EXPOSURE_DURATION=2.5 <S>", "--unit", "counts=DN", "--type", "sample=integer"),
        *("--describe", "SITE=Where = it was dug.", "--column", "temp (degc).name=CELSIUS"),
        *("--column", "counts.missing_constant=-1", "--column", "Temp (degC).format=F8.3"),
    )
    assert (result.exit_code, result.stderr) == (0, "")
    label = pvl.load(out / "SOIL_1.LBL")
    assert label["TARGET_NAME"] == "MARS"
    assert label["SPACECRAFT_CLOCK_START_COUNT"] == "0896.50"
    assert label["EXPOSURE_DURATION"] == pvl.Quantity(2.5, "S")
    assert label["START_TIME"].isoformat() == "2008-05-26T01:02:03+00:00"
    assert "= 2008-12-31T23:59:60.5" in (out / "SOIL_1.LBL").read_text()
    assert label["TABLE"]["DESCRIPTION"] == "Soil. END"
    _, sample, site, counts, celsius = label["TABLE"].getall("COLUMN")
    assert (sample["DATA_TYPE"], site["DESCRIPTION"]) == ("ASCII_INTEGER", "Where = it was dug.")
    assert (counts["UNIT"], counts["MISSING_CONSTANT"]) == ("DN", -1)
    assert (celsius["NAME"], celsius["FORMAT"]) == ("CELSIUS", "F8.3")


@pytest.mark.parametrize(
    ("cell", "advice", "options", "archived"),
    [
        ("03/04/2008", "--date-order DMY or --date-order MDY", "--date-order MDY", "2008-03-04"),
        ('"1,234"', '--decimal "." or --decimal ","', "--decimal ,", "1.234"),
        ("4-Jul-97", "--century 1900 or --century 2000", "--century 1900", "1997-07-04"),
        ("inf", "--missing inf", "--missing inf --type x=real", "-9999.0"),
    ],
)
def test_advice_names_the_option_that_works(cell, advice, options, archived, cli, source, out):
    source.write_text(f"n,x\n1,{cell}\n")
    result = cli("product", source, "-o", out)
    assert result.exit_code == 2
    assert "line 2, column x" in result.stderr
    assert advice in result.stderr
    assert not out.exists()
    assert cli("product", source, "-o", out, *options.split()).exit_code == 0
    assert (out / "SOIL_1.TAB").read_text() == f"1,{archived}\n"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--unit Count=DN", "Did you mean Counts"),
        ("--unit DN", "not of the form COLUMN=VALUE"),
        ("--column counts.byte=3", "Did you mean bytes"),
        ("--column counts.bytes=wide", "must be of type integer"),
        ("--column counts.bytes=4", "line 2, column Counts: '12345' does not fit in 4 bytes"),
        ("--times-from counts", "'12345' is not a date or time"),
        ("--format binary --header", "cannot start with a row of names"),
        ("--name A.LBL", "cannot be named"),
        ("--name ../A", "A"),
        ("-k FILE_RECORDS=9", "FILE_RECORDS"),
        ("-k START_TIME=soon", "START_TIME"),
    ],
)
def test_a_refusal_leaves_nothing(options, message, cli, source, out):
    result = cli("product", source, "-o", out, *options.split())
    assert result.exit_code == 2
    assert message in result.stderr
    assert list(out.parent.iterdir()) == [source]


def test_a_product_is_replaced_only_on_request_and_only_whole(cli, source, out):
    cli("product", source, "-o", out)
    before = {path: path.read_bytes() for path in out.iterdir()}
    source.write_text("x\n1\n1000\n")
    assert "--overwrite" in cli("product", source, "-o", out).stderr
    assert cli("product", source, "-o", out, "--overwrite", "--column", "x.bytes=3").exit_code == 2
    assert {path: path.read_bytes() for path in out.iterdir()} == before
    assert cli("product", source, "-o", out, "--overwrite").exit_code == 0
    assert (out / "SOIL_1.TAB").read_bytes() == b"   1\r\n1000\r\n"


def test_the_input_is_never_replaced(cli, tmp_path):
    (source := tmp_path / "A.CSV").write_text(CSV)
    result = cli("product", source, "-o", tmp_path, "--format", "spreadsheet", "--overwrite")
    assert "would replace its own input" in result.stderr
    assert source.read_text() == CSV


def test_a_table_without_rows_is_refused(cli, source, out):
    source.write_text("a,b\n")
    assert "has no rows" in cli("product", source, "-o", out).stderr


def test_changes_are_reported(cli, source, out):
    source.write_text("Run 7\nt,µ\n°C,[mPa]\n1,NA\n2,2.5\n", encoding="utf-8")
    result = cli("product", source, "-o", out, "--describe", "t=±2", "--description", "Café")
    assert result.exit_code == 0
    for words in ("Run 7", "--units-row 0", "as 'u'", "'NA' is read as no value"):
        assert words in result.stderr
    table = pvl.load(out / "SOIL_1.LBL")["TABLE"]
    assert [column["UNIT"] for column in table.getall("COLUMN")] == ["degC", "mPa"]
    assert (table["DESCRIPTION"], table["COLUMN"]["DESCRIPTION"]) == ("Cafe", "+/-2")


def test_from_python(out, by_pdr):
    frame = pd.DataFrame({"n": np.array([1, 2], "u2"), "x": [0.1 + 0.2, 1e-300]})
    with warnings.catch_warnings(action="error", category=UserWarning):
        label = archiver.write_product(
            frame, out, "run", format="binary", columns={"x": {"unit": "K"}}
        )
    assert label == out / "RUN.LBL"
    assert by_pdr(label).to_dict("list") == {"N": [1, 2], "X": [0.1 + 0.2, 1e-300]}
    with pytest.warns(UserWarning, match="row 2, column x: NaN is read as no value"):
        label = archiver.write_product({"x": np.array([1, np.nan])}, out, "GAP")
    assert archiver.read(label, masked=True)["TABLE"]["X"].tolist() == [1, None]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": None}, "needs a name"),
        ({"format": "fits"}, "no format"),
        ({"label": "combined"}, "detached or attached"),
        ({"read": {"dayorder": "DMY"}}, "Did you mean date_order"),
        ({"columns": {"x": {"units": "K"}}}, "Did you mean unit"),
        ({"columns": {"x": {"format": 8.3}}}, "format must be"),
        ({"columns": {"x": "K"}}, "settings"),
    ],
)
def test_bad_arguments_from_python(arguments, message, out):
    with pytest.raises(archiver.ArchiverError, match=message):
        archiver.write_product({"x": [1]}, out, **{"name": "A"} | arguments)


@pytest.mark.parametrize("form", ["ascii", "spreadsheet", "binary"])
def test_a_streamed_table_has_the_bytes_of_one_read_whole(form, source, written, monkeypatch):
    rows = [f"{n},{n / 8},s{n},2008-05-25" for n in range(400)]
    source.write_text(
        "\n".join(["n,x,s,t", *rows, "-70000,,é longer,2008-05-25T01:02:03.5"]), "utf-8"
    )
    whole, measured = written(source, form)
    monkeypatch.setattr(plain_text, "BLOCK_BYTES", 512)
    monkeypatch.setattr(typed_chunks, "KEPT_BYTES", 0)
    streamed, again = written(source, form)
    assert (streamed, again.table) == (whole, measured.table)
    assert measured.rows == 401


def test_memory_does_not_grow_with_the_table(source, monkeypatch):
    monkeypatch.setattr(plain_text, "BLOCK_BYTES", 1 << 16)
    monkeypatch.setattr(typed_chunks, "KEPT_BYTES", 1 << 20)
    source.write_text("n,note\n" + f"12345,{'a' * 993}\n" * 24_000)
    tracemalloc.start()
    try:
        with source.with_suffix(".tab").open("wb") as file:
            measure_table(TableSpec(), source).write(file)
            assert tracemalloc.get_traced_memory()[1] < file.tell()
    finally:
        tracemalloc.stop()
