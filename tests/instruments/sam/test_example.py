"""The example volume, read back by csv, pdr and pvl."""

import re
import subprocess
import sys
from datetime import UTC, datetime

import marstime
import numpy as np
import pytest

from tests.instruments.sam.releases import (
    assert_same,
    keywords,
    only,
    read_with_pdr,
    said,
    table,
    words,
)
from volumes.sam import simulate

HOUSEKEEPING = "CDHHSPD CDHLSPD FSWHKXX GCHKXXX GPSHKXX MISCHKX MOTHKXX QMSHKXX TLSHKXX TMHKXXX"
SCANS = "H2O_001.TAB CO2_001.TAB CH4_001.TAB CH4_002.TAB"
TABLE_B1 = {
    "MSG": "MESSAGE.TXT",
    "HK_": HOUSEKEEPING.replace(" ", ".CSV ") + ".CSV",
    "QMS": "RAWQMSX.TAB BANDXXX.TAB MISCDAC.TAB MASSXXX.TAB",
    "GC_": "SIGNALX.TAB PARAMSX.TAB RAWXXXX.TAB TCDOFFX.TAB",
    "TLS": SCANS,
}
APPENDIX_B = {
    "0_": TABLE_B1,
    "1A": TABLE_B1,
    "1B": {
        "QMS": "MASSDTC.TAB MASSBKG.TAB MASSBGS.TAB BANDDTC.TAB BANDBKG.TAB BANDBGS.TAB"
        " PARAMSX.TAB",
        "GC_": "SIGNALX.TAB NOISEXX.TAB",
        "TLS": SCANS,
    },
    "2_": {
        "QMS": "ATMCOMP.CSV ISOTOPE.CSV EGAXXXX.CSV EGACOMP.CSV NOTESXX.TXT IMG0001.TIF"
        " XXXXXXX.PDF",
        "GC_": "SPECIES.CSV NOTESXX.TXT IMG0001.TIF",
        "TLS": "ABUNDNC.CSV ISOTOPE.CSV NOTESXX.TXT IMG0001.TIF",
    },
}
APPENDIX_A = """
    PDS_VERSION_ID DATA_SET_ID INSTRUMENT_HOST_ID INSTRUMENT_HOST_NAME INSTRUMENT_NAME
    PRODUCT_CREATION_TIME PRODUCT_ID SEQUENCE_ID SEQUENCE_VERSION_ID SPACECRAFT_CLOCK_CNT_PARTITION
    SPACECRAFT_CLOCK_START_COUNT SPACECRAFT_CLOCK_STOP_COUNT START_TIME STOP_TIME
    MSL:LOCAL_MEAN_SOLAR_TIME PLANET_DAY_NUMBER MISSION_NAME MISSION_PHASE_NAME OBSERVATION_ID
    PRODUCER_INSTITUTION_NAME PRODUCT_VERSION_ID RELEASE_ID MSL:REQUEST_ID TARGET_NAME TARGET_TYPE
    MSL:SAM_EXPERIMENT_ID MSL:SAM_EXPERIMENT_DESCRIPTION MSL:SAM_GC_COLUMN_NUMBER
    MSL:SAM_GC_COLUMN_DESCRIPTION RECORD_TYPE
"""
DATA_SETS = {"0": "2-RDR-L0", "1A": "3-RDR-L1A", "1B": "4-RDR-L1B", "2": "5-RDR-L2"}
RATE, MISSING = "COUNTS PER SECOND", -9999999


@pytest.fixture(scope="module")
def inputs(repo):
    return repo / "volumes" / "sam" / "input"


@pytest.fixture(scope="module")
def result(example):
    return example


@pytest.fixture(scope="module")
def volume(result):
    return result.volume


@pytest.fixture(scope="module")
def by_pdr(volume):
    found = {}
    for label in volume.glob("DATA/*/*/*.LBL"):
        found |= dict(read_with_pdr(label))
    return found


def test_it_passes_a_strict_check(volume, cli):
    result = cli("check", volume, "--strict")
    assert result.exit_code == 0, result.stdout


def test_it_passes_under_the_pds_dictionary(volume, corpus, cli):
    result = cli("check", volume, "--strict", "--dictionary", corpus / "dictionary" / "pdsdd.full")
    assert result.exit_code == 0, result.stdout


def test_the_input_is_what_the_script_writes(inputs, tmp_path):
    subprocess.run([sys.executable, simulate.__file__, tmp_path], check=True)
    made = list(tmp_path.rglob("*.csv"))
    assert len(made) == 29
    for path in made:
        assert path.read_text() == (inputs / path.relative_to(tmp_path)).read_text()


def test_every_descriptor_is_at_each_of_its_levels(volume):
    names = [path.name for path in volume.glob("DATA/*/*/*") if path.suffix != ".LBL"]
    assert {(name[15:17], name[23:26], name[27:34] + name[36:]) for name in names} == {
        (level, kind, file)
        for level, kinds in APPENDIX_B.items()
        for kind, files in kinds.items()
        for file in files.split()
    }


def test_labels_folders_and_data_sets(volume):
    labels = list(volume.glob("DATA/*/*/*.LBL"))
    assert len(labels) == 20
    for label in labels:
        text, name = words(label), label.name
        level = name[15:17].strip("_")
        files = {path.name for path in label.parent.glob(f"{name[:27]}*") if path != label}
        assert label.parts[-3:-1] == (f"EID{name[2:7]}", f"LEVEL{level}")
        assert name[27:34] == ("XXXXXXX" if len(files) > 1 else min(files)[27:34])
        assert set(re.findall(r'"(SM\w+\.\w+)"', text)) == files
        assert f'PRODUCT_ID = "{label.stem}"' in text
        assert f'DATA_SET_ID = "MSL-M-SAM-{DATA_SETS[level]}-V1.0"' in text
        assert [key for key in APPENDIX_A.split() if f"{key} = " not in text] == []
    for level, name in DATA_SETS.items():
        assert f"MSL-M-SAM-{name}-V1.0" in words(volume / "CATALOG" / f"LEVEL{level}_DS.CAT")


@pytest.mark.parametrize(
    ("label", "source"),
    [
        ("SM60001*1A_ADIR_MSG*", "SM60001F0045RDR0__ADIR_MSG_MESSAGE_1"),
        ("SM60001*1A_ADIR_HK*", "SM60001F0045RDR0__ADIR_HK__XXXXXXX_1"),
        ("SM60001*1A_ADIR_QMS*", "SM60001F0045RDR0__ADIR_QMS_XXXXXXX_1"),
        ("SM60001*1B_ADIR_TLS*", "SM60001F0045RDR1A_ADIR_TLS_XXXXXXX_1"),
        ("SM60003*1B_ADIR_QMS*", "SM60003F0096RDR1A_ADIR_QMS_MASSXXX_1"),
        ("SM60003*2__ADIR_QMS*", "SM60003F0096RDR1B_ADIR_QMS_XXXXXXX_1"),
    ],
)
def test_derived_products_name_their_sources(volume, label, source):
    assert keywords(only(volume, f"{label}.LBL"))["SOURCE_PRODUCT_ID"] == {source}


def test_times_and_experiment_keywords(volume):
    label = keywords(only(volume, "SM60002*0__SPYR_GC*.LBL"))
    assert label["START_TIME"] == datetime(2012, 11, 1, 0, 3, 20, 319000, UTC)
    assert label["SPACECRAFT_CLOCK_START_COUNT"] == "405000000.000"
    assert label["SPACECRAFT_CLOCK_STOP_COUNT"] == "405000570.000"
    assert (label["MSL:SAM_EXPERIMENT_ID"], label["MSL:SAM_GC_COLUMN_NUMBER"]) == (60002, 5)
    days = (label["START_TIME"] - datetime(2000, 1, 1, 12, tzinfo=UTC)).total_seconds() + 67.184
    hours = marstime.Local_Mean_Solar_Time(360 - 137.4417, days / 86400)
    sol, clock = label["MSL:LOCAL_MEAN_SOLAR_TIME"].split("M")
    assert (sol, label["PLANET_DAY_NUMBER"]) == ("Sol-00085", 85)
    found = np.dot(np.array(clock.split(":"), float), [3600, 60, 1])
    assert found == pytest.approx(hours * 3600, abs=3)
    assert "without a clock kernel" in words(volume / "ERRATA.TXT")


def test_pdr_reads_every_table_as_its_text_stands(volume, by_pdr):
    paths = [path for path in volume.glob("DATA/*/*/*") if path.suffix in (".TAB", ".CSV")]
    assert set(by_pdr) == set(paths)
    for path in paths:
        assert_same(by_pdr[path], table(path))


def test_pdr_returns_the_values_of_every_input(volume, inputs, by_pdr):
    places = {"hk": "0__*HK", "tls": "0__*TLS", "gc": "0__*GC", "isotope": "2__*TLS"}
    places |= {"tls-corrected": "1B*TLS", "gc-corrected": "1B*GC"}
    paths = list(inputs.rglob("*.csv"))
    assert len(paths) == 34
    for path in paths:
        experiment = path.relative_to(inputs).parts[0]
        usual = "1A" if experiment == "60003" else "[02]_"
        place = places.get(path.parent.name) or places.get(path.stem, usual)
        descriptor = path.stem.upper().replace("_", "_00").ljust(7, "X")
        archived = only(volume, f"SM{experiment}*RDR{place}*{descriptor}_1.[CT]??")
        assert_same(by_pdr[archived], table(path))


def test_texts_and_documents_are_unchanged(volume, inputs):
    for pattern, name in [("*.PDF", "report.pdf"), ("*QMS_IMG*", "img1.tif")]:
        assert only(volume, pattern).read_bytes() == (inputs / "60002" / name).read_bytes()
    log = (inputs / "60001" / "message.txt").read_bytes().replace(b"\n", b"\r\n")
    assert [path.read_bytes() for path in volume.rglob("*MESSAGE_1.TXT")] == [log, log]


def test_polynomials_give_level_1a(volume, inputs):
    raw = table(inputs / "60001" / "hk" / "tmhk.csv")["TEMPERATURE"]
    found = table(only(volume, "*1A*TMHKXXX*"))["TEMPERATURE"]
    assert found.tolist() == np.round(-80 + 0.05 * raw + 1e-6 * raw**2, 6).tolist()
    assert "as x: -80 + 0.05*x + 1e-06*x**2." in words(only(volume, "*1A_ADIR_HK*.LBL"))


@pytest.mark.parametrize("kind", ["MASS", "BAND"])
def test_each_level_of_the_spectra_follows_from_the_last(volume, inputs, kind):
    counts = table(inputs / "60001" / f"{kind.lower()}.csv")
    observed, true, background, net = (
        table(only(volume, f"SM60001*RDR1?_*{kind}{end}_1.TAB"))
        for end in ("XXX", "DTC", "BKG", "BGS")
    )
    for one in (observed, true, background, net):
        assert_same(dict(list(one.items())[:2]), dict(list(counts.items())[:2]))
    assert observed[RATE] == pytest.approx(counts["COUNTS"] / 0.017, abs=6e-4)
    kept = observed[RATE] <= 4.3e6
    r, n = observed[RATE][kept], true[RATE][kept]
    assert n * np.exp(-n * 2.799e-8 * np.exp(1.969e-8 * r)) == pytest.approx(r, abs=1e-3)
    error = -2.09e-22 * r**4 + 1.37e-15 * r**3 - 7.41e-10 * r**2 + 6.78e-4 * r
    assert true["UNCERTAINTY"][kept] == pytest.approx(error, abs=1e-3)
    assert net[RATE][kept] == pytest.approx(n - background[RATE][kept], abs=2e-3)
    total = np.hypot(error, background["UNCERTAINTY"][kept])
    assert net["UNCERTAINTY"][kept] == pytest.approx(total, abs=2e-3)
    assert {*true[RATE][~kept], *net[RATE][~kept]} <= {MISSING}
    assert net["QUALITY FLAG"].tolist() == np.where(kept, net[RATE] < 0, 2).tolist()


def test_saturated_values_are_counted(result, inputs):
    counts = table(inputs / "60001" / "mass.csv")["COUNTS"]
    assert (counts / 0.017 > 4.3e6).sum() == 40
    assert said(result) == (
        "experiment 60001, MASSDTC: 40 values at m/z 44 are saturated, and written as missing"
    )


@pytest.mark.parametrize("experiment", [60001, 60003])
def test_the_simulated_air_is_retrieved(volume, experiment):
    gases = table(only(volume, f"SM{experiment}*ATMCOMP*"))
    assert list(gases) == ["SPECIES", "VOLUME MIXING RATIO", "UNCERTAINTY"]
    assert gases["SPECIES"] == [f"{gas} region 1" for gas in ("CO2", "40_Ar", "N_2", "O_2", "CO")]
    misses = abs(gases["VOLUME MIXING RATIO"] - [0.95975, 0.0193, 0.0189, 0.00145, 0.0006])
    # The simulator has the empirical constants; 60003 is reduced with the other method's.
    assert (misses < gases["UNCERTAINTY"] * (1 if experiment == 60001 else 2)).all()
    ratios = table(only(volume, f"SM{experiment}*QMS_ISOTOPE*"))
    assert ratios["RATIO"][0] == "40Ar/14N region 1"
    assert ratios["VALUE"][0] == pytest.approx(0.51, abs=0.02)


def test_the_parameters_are_recorded(volume):
    found = table(only(volume, "SM60003*PARAMSX*"))
    expected = {
        "Detector coefficient a": "2.799e-08",
        "Detector uncertainty equation": "4",
        "Background model": "tracer",
        "Background alternative": "constant",
        "Background tracer m/z": "39",
        "Background tracer window": "5",
        "Background region 1 stop": "406000299",
        "Analysis region 1 scans": "fractional",
        "Peak half-width in m/z": "0.4",
        "Mixing ratio method": "molecular-ion",
        "N2 m28/m14, fractional scans": "29.28",
        "N2 m28/m14, fractional scans, uncertainty": "2.22",
    }
    assert expected.items() <= set(zip(found["PARAMETER"], found["VALUE"], strict=True))
