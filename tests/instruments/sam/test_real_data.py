"""Archived SAM files and times, through a whole build."""

import csv
from datetime import UTC, datetime

import pytest

from tests.instruments.sam.releases import (
    EXPERIMENT,
    assert_same,
    build,
    keywords,
    only,
    read_with_pdr,
    said,
    table,
    words,
)


@pytest.fixture(scope="module")
def sam(corpus):
    return corpus / "sam"


@pytest.mark.parametrize(("section", "spell"), [("experiment", str.lower), ("products", str.upper)])
def test_archived_compositions_keep_every_byte(sam, tmp_path, cli, section, spell):
    files = {spell(path.name): path.read_bytes() for path in (sam / "atmcomp").iterdir()}
    volume = build(tmp_path, f'[[{section}]]\ninput = "*.csv"', files).volume
    assert cli("check", volume, "--strict").exit_code == 0
    assert len(files) == len(list(volume.glob("DATA/*/*/*.LBL"))) == 29
    for name, content in files.items():
        path = volume / "DATA" / f"EID{name[2:7]}" / "LEVEL2" / name.upper()
        assert path.read_bytes() == content
        assert f"MSL:SAM_EXPERIMENT_ID = {name[2:7]}" in words(path.with_suffix(".LBL"))
        ((_, columns),) = read_with_pdr(path.with_suffix(".LBL"))
        assert_same(columns, table(tmp_path / "input" / name))


def test_archived_rates_are_corrected(sam, tmp_path):
    path = sam / "qms-25032-first-rows.csv"
    manifest = 'files = [{input = "mass.csv", level = "1A"}]\nqms.detector = "EM1"'
    result = build(tmp_path, EXPERIMENT + manifest, {"mass.csv": path.read_bytes()})
    given = table(path)
    assert_same(table(only(result.volume, "*MASSXXX_1.TAB")), given)
    found = table(only(result.volume, "*MASSDTC*"))
    rate = dict(zip(found["AMU"], found.pop("COUNTS PER SECOND"), strict=True))
    assert (rate[0], rate[3], rate[18]) == (0, 0, -9999999)
    assert rate[44] == pytest.approx(4.6e6, rel=1e-3)
    del given["COUNTS PER SECOND"], found["UNCERTAINTY"]
    assert_same(found, given)
    assert "1 value at m/z 18 is saturated" in said(result)
    assert not result.check.findings


@pytest.fixture(scope="module")
def clock(sam):
    paths = [sam / "kernels" / name for name in ("naif0012.tls", "MSL_76_SCLKSCET.00019.tsc")]
    return f"clock.kernels = {[path.as_posix() for path in paths]}\n"


def test_times_come_from_the_data_through_kernels(sam, clock, tmp_path):
    rows = csv.DictReader((sam / "times.tsv").read_text().splitlines(), delimiter="\t")
    rows = [row for row in rows if row["START_TIME"] and row["LOCAL_MEAN_SOLAR_TIME"]][::3]
    files = {
        f"sm2500{n}f0001rdr0__adir_hk__tmhkxxx_1.csv": {
            "TIME": [float(row["SPACECRAFT_CLOCK_START_COUNT"]) + step for step in (0, 60.5)]
        }
        for n, row in enumerate(rows)
    }
    volume = build(tmp_path, clock + '[[experiment]]\ninput = "*.csv"', files).volume
    assert len(rows) == 5
    for n, row in enumerate(rows):
        label = keywords(only(volume, f"SM2500{n}*.LBL"))
        archived = datetime.fromisoformat(row["START_TIME"]).replace(tzinfo=UTC)
        # Each label was made with the kernel of its day.
        assert abs((label["START_TIME"] - archived).total_seconds()) < 1.5
        length = (label["STOP_TIME"] - label["START_TIME"]).total_seconds()
        assert length == pytest.approx(60.5, abs=0.002)
        assert label["PLANET_DAY_NUMBER"] == int(row["PLANET_DAY_NUMBER"])
        assert label["MSL:LOCAL_MEAN_SOLAR_TIME"][:15] == row["LOCAL_MEAN_SOLAR_TIME"][:15]
    assert "clock kernel" not in words(volume / "ERRATA.TXT")


def test_kernels_complete_whatever_is_known(clock, tmp_path):
    """The kernel's source pairs the count 434590485 with 2013-10-09T11:42:41.345."""
    manifest = """
    start_clock = 434590485
    stop_time = 2013-10-09T11:43:41.345
    files = [{input = "*.csv", level = "0"}, {input = "notes.txt", type = "QMS"}]
    """
    files = {
        "tmhk.csv": "TIME,V\n2013-10-09T11:42:51.345,1\n2013-10-09T11:42:52.345,2\n",
        "gchk.csv": "TIME,V\n434590500,1\n434590585,2\n",
        "notes.txt": "Simulated.",
    }
    result = build(tmp_path, clock + EXPERIMENT + manifest, files)
    notes, housekeeping = (keywords(only(result.volume, f"*{n}*.LBL")) for n in ("NOTES", "HK"))
    assert notes["START_TIME"] == datetime(2013, 10, 9, 11, 42, 41, 345000, UTC)
    assert float(notes["SPACECRAFT_CLOCK_STOP_COUNT"]) == pytest.approx(434590545, abs=0.005)
    start = float(housekeeping["SPACECRAFT_CLOCK_START_COUNT"])
    assert start == pytest.approx(434590495, abs=0.005)
    assert housekeeping["SPACECRAFT_CLOCK_STOP_COUNT"] == "434590585.000"
    assert "its data stop at 2013-10-09T11:44:21.34" in said(result)
