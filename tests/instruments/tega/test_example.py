"""The example volume, read back by struct, pdr and pvl."""

import csv
import json
import re
import subprocess
import sys
from datetime import UTC, datetime

import marstime
import pdr
import pvl
import pytest

import archiver
from archiver.lint.registry import all_rules
from tests.instruments.tega import releases
from tests.instruments.tega.releases import assert_holds, only, read_csv
from tests.instruments.tega.specification import conversion_rows


@pytest.fixture(scope="module")
def inputs(repo):
    return repo / "volumes" / "tega" / "input"


@pytest.fixture(scope="module")
def sol(example):
    return example / "DATA" / "2008" / "020"


def test_it_passes_a_strict_check(example, cli):
    result = cli("check", example, "--strict", "--format", "json")
    assert (result.exit_code, json.loads(result.stdout)["findings"]) == (0, [])


def test_it_has_no_error_under_the_pds_dictionary(example, corpus, cli):
    result = cli("check", example, "--dictionary", corpus / "dictionary" / "pdsdd.full")
    assert result.exit_code == 0, result.stdout


def test_the_input_is_what_the_script_writes(inputs, tmp_path):
    subprocess.run([sys.executable, inputs.parent / "simulate.py", tmp_path], check=True)
    made = {path.relative_to(tmp_path): path.read_text() for path in tmp_path.rglob("*.csv")}
    assert made == {path.relative_to(inputs): path.read_text() for path in inputs.rglob("*.csv")}


def test_folders_names_and_identifiers(example):
    with (example / "INDEX" / "INDEX.TAB").open() as file:
        rows = [[cell.strip() for cell in row] for row in csv.reader(file)]
    expected = {
        "1/ENGRDR/TS020RDR_ENGRDR_20080615_U1.LBL": "TS020RDR_ENGRDR_20080615_U1",
        "1/EGHRDR/TS020RDR_EGH_2008_06_15__U1.LBL": "TS020RDR_EGH_2008_06_15__U1",
        "1/EGSRDR/TS020RDR_EGS_2008_06_15__U1.LBL": "TS020RDR_EGS_2008_06_15__U1",
        "1/TS020RDR_EKN_2008_06_15__U1.TXT": "TS020RDR_EKN_2008_06_15__U1",
        "2/ENGRDR/TS020RDR_ENGRDR_20080615_U1.LBL": "TS020RDR_ENGRDR_20080615_U1.LBL.12410002",
        "2/SCRDR/TS020RDR__SC_2008_06_15__U1.LBL": "TS020RDR__SC_2008_06_15__U1.DAT.12410002",
        "2/EGHRDR/TS020RDR_EGH_2008_06_15__U1.LBL": "TS020RDR_EGH_2008_06_15__U1.DAT.12410002",
        "2/TS020RDR_EKN_2008_06_15__U1.TXT": "TS020RDR_EKN_2008_06_15__U1.TXT.12410002",
    }
    assert len(rows) == len(expected)
    for path, product_id in expected.items():
        assert any(f"DATA/2008/020/{path}" in row and product_id in row for row in rows), path
    assert sorted(path.name for path in (example / "LABEL").glob("*.FMT")) == [
        f"TEGA_{name}.FMT"
        for name in ("EGHRDR", "EGHRDR_REC", "EGSRDR", "EGSRDR_REC", "ENGRDR", "SCRDR")
    ]


def test_the_errata_state_the_departures(example):
    text = " ".join((example / "ERRATA.TXT").read_text().split())
    for fact in (
        "byte 190",
        "219 bytes",
        "43897",
        "REC_COUNTS",
        "SHIELD_TEMPERATURE",
        "SPARE",
        "simulated",
    ):
        assert fact in text
    assert "MSB_INTEGER" not in text


def by_the_formulas(raw, rows):
    kind, x = rows[0][2:]
    if kind == "Split_Limits":
        return by_the_formulas(raw, rows[1:] if raw <= x[0] else rows[2:])
    if kind == "PRT":
        v = (x[0] + raw * x[1]) / x[2]
        inner = 12.00930886 + v * (-0.9446063714 + v * 0.2461040282)
        return -244.7599259 + v * (233.4066814 + v * inner)
    return {
        "None": lambda: raw,
        "Poly2": lambda: x[0] + raw * x[1],
        "Poly3": lambda: x[0] + raw * (x[1] + raw * x[2]),
        "Low16": lambda: raw % 65536,
        "High16": lambda: raw % 65536 * 65536,
        "Umask": lambda: raw & int(x[0]),
    }[kind]()


def test_all_84_channels_hold_the_values_of_the_formulas_to_the_last_bit(sol, inputs, corpus):
    given = read_csv(inputs / "atmosphere" / "engineering.csv")
    files = pvl.load(only(sol / "1" / "ENGRDR", "*.LBL")).getall("FILE")
    assert len(files) == 84
    for file, rows in zip(files, conversion_rows(corpus).values(), strict=True):
        found = releases.decode_engrdr(sol / "1" / "ENGRDR" / file["^TIME_SERIES"])
        raws = [(row["UTC_TIME"], int(row[file["PRODUCT_TYPE"]])) for row in given]
        expected = [(time, by_the_formulas(raw, rows)) for time, raw in raws]
        assert [(row["UTC_TIME"], row["VALUE"]) for row in found] == expected


def test_a_long_engineering_table_by_struct_and_pdr(sol, inputs):
    given = read_csv(inputs / "oven" / "engineering.csv")
    given = [row for row in given if row["CHANNEL"] == "TA_MAN"]
    expected = [(row["UTC_TIME"], -101.288 + int(row["VALUE"]) * 0.048121) for row in given]
    found = releases.decode_engrdr(only(sol / "2", "*_TA_MAN_*.DAT"))
    assert [(row["UTC_TIME"], row["VALUE"]) for row in found] == expected
    with pytest.warns(UserWarning, match="Duplicated"):
        table = pdr.read(only(sol / "2" / "ENGRDR", "*.LBL"))["TIME_SERIES_0"]
    times = table["UTC_TIME"].str.decode("ascii")
    assert list(zip(times, table["ENGINEERING_READING"], strict=True)) == expected


def test_the_calorimeter_by_struct_and_pdr(sol, inputs):
    given = read_csv(inputs / "oven" / "calorimeter.csv")
    assert_holds(releases.decode_scrdr(only(sol, "*__SC_*.DAT")), given)
    assert_holds(pdr.read(only(sol, "*__SC_*.LBL"))["TIME_SERIES"].to_dict("records"), given)


def test_local_solar_time_is_true_time(sol):
    for row in releases.decode_scrdr(only(sol, "*__SC_*.DAT")):
        millis = datetime.fromisoformat(row["UTC_TIME"]).replace(tzinfo=UTC).timestamp() * 1000
        days = marstime.j2000_offset_tt(marstime.julian_tt(marstime.julian(millis)))
        hour, minute, second = map(int, row["LOCAL_SOLAR_TIME"].split(":"))
        expected = marstime.Local_True_Solar_Time(125.75, days) * 3600
        assert hour * 3600 + minute * 60 + second == pytest.approx(expected, abs=1.5)


@pytest.mark.parametrize(("activity", "name"), [("1", "atmosphere"), ("2", "oven")])
def test_hops_by_struct_and_read_flat(sol, inputs, activity, name):
    given = read_csv(inputs / name / "hops.csv")
    heads, flat = releases.decode_eghrdr(only(sol / activity, "*_EGH_*.DAT"))
    assert [head["REC_COUNTS"] for head in heads] == [3, 3]
    assert_holds(flat, given)
    label = only(sol / activity, "*_EGH_*.LBL")
    assert_holds(archiver.read(label, flat=True)["TIME_SERIES"], given)


def test_sweeps_by_struct(sol, inputs):
    heads, flat = releases.decode_egsrdr(only(sol, "*_EGS_*.DAT"))
    assert [head["REC_COUNTS"] for head in heads] == [34, 5]
    assert_holds(flat, read_csv(inputs / "atmosphere" / "sweeps.csv"))


def test_pvl_reads_the_format_files_and_they_describe_every_byte(example):
    sizes = {}
    for path in (example / "LABEL").glob("*.FMT"):
        end = 0
        for _, member in pvl.load(path):
            assert member["START_BYTE"] == end + 1
            end += member["BYTES"] * member.get("REPETITIONS", 1)
        sizes[path.stem.removeprefix("TEGA_")] = end
    rows = {"ENGRDR": 40, "SCRDR": 56, "EGHRDR": 43897, "EGSRDR": 7297}
    assert sizes == rows | {"EGHRDR_REC": 219, "EGSRDR_REC": 36}


def test_a_label_as_pvl_reads_it(sol):
    path = only(sol, "*__SC_*.LBL")
    label = pvl.load(path)
    assert "16#12410002#" in path.read_text()
    assert label["OPS_TOKEN"] == 0x12410002
    assert label["DATA_SET_ID"] == "PHX-M-TEGA-4-SCRDR-V1.0"
    assert (label["RECORD_BYTES"], label["FILE_RECORDS"]) == (56, 30)
    assert (label["PRODUCT_TYPE"], label["MISSION_PHASE_NAME"]) == ("TEGA_SC", "PRIMARY MISSION")
    assert label["START_TIME"] == datetime(2008, 6, 15, 9, 0, tzinfo=UTC)
    assert label["STOP_TIME"] == datetime(2008, 6, 15, 9, 29, tzinfo=UTC)
    assert label["SPACECRAFT_CLOCK_START_COUNT"] == "UNK"


def test_the_e_kernel_is_the_text_under_an_attached_label(sol, inputs):
    path = only(sol / "2", "*_EKN_*.TXT")
    label, _, text = path.read_bytes().decode("ascii").partition("\r\nEND\r\n")
    assert pvl.loads(label)["TEXT"]["NOTE"] == "TEGA E-kernel report for sol 20, activity 2"
    assert text.split() == (inputs / "oven" / "report.txt").read_text().split()
    assert all(len(line) <= 78 and "\n" not in line for line in text.split("\r\n"))


def test_the_manual_runs(cli, repo, tmp_path, monkeypatch):
    page = (repo / "docs" / "tega.md").read_text(encoding="utf-8")
    assert all(f"`{name}`" in page for name in all_rules() if name.startswith("tega-"))
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL))
    monkeypatch.chdir(tmp_path)
    for line in blocks["console"].splitlines():
        assert cli(*line.split()[2:]).exit_code == 0, line
    (tmp_path / "my-release" / "short.toml").write_text(blocks["toml"])
    label = pvl.load(only(archiver.build("my-release/short.toml", "short").volume, "*__U2.LBL"))
    assert label["SPACECRAFT_CLOCK_START_COUNT"] == "897987600.125"
