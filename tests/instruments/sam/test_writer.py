"""What the settings of an [[experiment]] do."""

import numpy as np
import pytest

from tests.instruments.sam.releases import (
    EXPERIMENT,
    START,
    build,
    keywords,
    only,
    rows_of,
    said,
    table,
    words,
)
from volumes.sam import simulate

RATE = "COUNTS PER SECOND"


def names(result):
    return sorted(path.name for path in result.volume.glob("DATA/*/*/*"))


def parameters(result):
    found = table(only(result.volume, "*PARAMSX*"))
    return dict(zip(found["PARAMETER"], found["VALUE"], strict=True))


def test_detectors_give_the_reference_values(tmp_path):
    detectors = {
        1: ('detector = "EM1"', [1029834.657, 4597557.005], 1098),
        2: ('detector = "EM2"', [1009274.468, 4960494.827], 1098),
        3: (
            "detector = {a = 5.444e-9, b = 5.189e-7}, uncertainty_equation = 5, saturation = 3e6",
            [1009274.468, -9999999],
            3980.7,
        ),
    }
    manifest = "".join(
        f'[[experiment]]\nid = {n}\nsol = 1\nsequence = "ADIR"\nqms = {{{settings}}}\n'
        'files = [{input = "mass.csv", level = "1A"}]\n'
        for n, (settings, _, _) in detectors.items()
    )
    mass = {"time": [START, START + 1], "amu": [40, 44], "counts_per_second": [1e6, 4e6]}
    volume = build(tmp_path, manifest, {"mass.csv": mass}).volume
    for n, (_, rates, error) in detectors.items():
        found = table(only(volume, f"SM0000{n}*MASSDTC*"))
        assert (found[RATE].tolist(), found["UNCERTAINTY"][0]) == (rates, error)


def test_the_detector_is_fitted_to_an_isotopologue_pair(tmp_path):
    true = np.outer(np.geomspace(1e5, 4.5e6, 40), [1, 1 / 245]).ravel()
    rate = simulate.observed(true, 5.444e-9, 5.189e-7)
    mass = {"TIME": START + np.arange(80), "AMU": [32, 34] * 40, RATE: rate}
    manifest = 'files = [{input = "mass.csv", level = "1A"}]\nqms.detector.fit = [32, 34]'
    result = build(tmp_path, EXPERIMENT + manifest, {"mass.csv": mass})
    assert table(only(result.volume, "*MASSDTC*"))[RATE] == pytest.approx(true, rel=1e-5)
    recorded = parameters(result)
    assert float(recorded["Detector coefficient a"]) == pytest.approx(5.444e-9, rel=1e-4, abs=0)
    assert recorded["Detector uncertainty equation"] == "5"


def test_own_headings_periods_and_gaps(tmp_path):
    manifest = """
    [[experiment.files]]
    input = "scan.csv"
    level = 0
    descriptor = "mass"
    columns = {TIME.source = "sclk", AMU.source = "m/z", COUNTS.source = "n"}
    convert.RF = {coefficients = [1, -0.5], name = "rf volts", unit = "VOLT", format = "F6.2"}
    """
    text = f"m/z,RF,n,integration period,sclk\n2,,10,0.1,{START}\n3,3,,0.5,{START + 1}\n"
    text += f"4,0.126,10,0.5,{START + 2}\n"
    volume = build(tmp_path, EXPERIMENT + manifest, {"scan.csv": text}).volume
    found = table(only(volume, "*1A*MASSXXX_1.TAB"))
    assert list(found) == ["TIME", "AMU", RATE, "INTEGRATION PERIOD", "RF VOLTS"]
    assert found[RATE].tolist() == [100, -9999999, 20]
    assert found["RF VOLTS"][1:].tolist() == [-0.5, 0.94]
    assert f"MISSING_CONSTANT = {found['RF VOLTS'][0]}" in words(only(volume, "*1A*.LBL"))


def test_named_inputs_supply_their_fields_and_a_supplied_level_is_kept(tmp_path):
    place = {"TIME": [START], "AMU": [40]}
    files = {
        "sm00007ta001rdr0__cgas_qms_massxxx_2.csv": place | {"COUNTS": [17]},
        "SM00007TA001RDR1A_CGAS_QMS_MASSXXX_2.TAB": place | {RATE: [999]},
        "Sm00007tA001rdr2__cgas_tls_notesxx_A.txt": "Simulated.",
    }
    manifest = '[[experiment]]\ninput = "*"\nqms = {detector = "EM1", version = 10}'
    result = build(tmp_path, 'producer.institution = "A TEST BED"\n' + manifest, files)
    assert [name.removeprefix("SM00007TA001RDR") for name in names(result)] == [
        "0__CGAS_QMS_MASSXXX_2.LBL", "0__CGAS_QMS_MASSXXX_2.TAB",
        "1A_CGAS_QMS_MASSXXX_2.LBL", "1A_CGAS_QMS_MASSXXX_2.TAB",
        "1B_CGAS_QMS_MASSDTC_0.TAB", "1B_CGAS_QMS_PARAMSX_0.TAB", "1B_CGAS_QMS_XXXXXXX_0.LBL",
        "2__CGAS_TLS_NOTESXX_A.LBL", "2__CGAS_TLS_NOTESXX_A.TXT",
    ]  # fmt: skip
    assert table(only(result.volume, "*MASSDTC*"))[RATE][0] == pytest.approx(999.028, abs=1e-3)
    label = keywords(only(result.volume, "*1B*.LBL"))
    assert label["PRODUCT_VERSION_ID"] == "V10 D-38107"
    assert label["PRODUCER_INSTITUTION_NAME"] == "A TEST BED"
    assert (label["TARGET_NAME"], label["PLANET_DAY_NUMBER"]) == ("CALIBRATION", "N/A")
    assert label["START_TIME"] == "UNK"
    assert not result.check.findings


def test_before_launch_there_is_no_sol(tmp_path):
    manifest = """
    [[experiment]]
    id = 9
    venue = "c"
    sequence = "S-PYR"
    input = "species.csv"
    start_time = 2010-10-01T12:00:00+02:00
    keywords.sequence_id = "P0171"
    """
    result = build(tmp_path, manifest, {"species.csv": "SPECIES,AREA\nBenzene,1\n"})
    label = keywords(only(result.volume, "SM00009CXXXXRDR2__SPYR_GC__SPECIES_1.LBL"))
    assert (label["START_TIME"].hour, label["STOP_TIME"]) == (10, "UNK")
    assert (label["MSL:SAM_GC_COLUMN_NUMBER"], label["SEQUENCE_ID"]) == ("UNK", "P0171")
    assert label["MSL:LOCAL_MEAN_SOLAR_TIME"] == "N/A"


def test_times_that_cannot_be_right_are_warned_of(tmp_path):
    manifest = """
    start_time = 2012-10-21T11:49:27
    stop_time = 2012-10-21T11:49:37
    files = [
        {input = ["tmhk.csv", "signal.csv"], level = "0"},
        {input = "h2o_1.csv", level = "0", time_column = "utc"},
    ]
    """
    files = {
        "tmhk.csv": {"TIME": [START + 50, START, START + 100]},
        "signal.csv": {"TIME": [0, 1]},
        "h2o_1.csv": {"UTC": ["2012-10-21T11:49:30.0004", "2012-10-21T11:49:31.0004"]},
    }
    result = build(tmp_path / "mixed", EXPERIMENT + manifest, files)
    assert "line 3, column TIME: times are out of order" in said(result)
    assert "signal.csv: column TIME: it does not look like the rover's clock" in said(result)
    assert "is over a day from start_time" in said(result)
    assert "its data last 100 s, and the manifest allows 10 s" in said(result)
    scan = keywords(only(result.volume, "*H2O_001_1.LBL"))
    assert [scan[f"{end}_TIME"].microsecond for end in ("START", "STOP")] == [0, 1000]
    assert scan["SPACECRAFT_CLOCK_START_COUNT"] == "UNK"


def test_regions_and_flagged_results(tmp_path):
    """There is no oxygen or 38Ar over the background, and no band in a background region."""
    run = simulate.atmosphere(1, scans=20, start=START)
    is_air = (run.time >= run.region[0]) & (run.time <= run.region[1])
    counts = np.where(is_air & np.isin(run.mass, (32, 38)), 0, run.counts)
    mass = np.where(is_air & (run.mass == 39), 41, run.mass)
    files = {
        "mass.csv": {"TIME": run.time, "AMU": mass, "COUNTS": counts},
        "band.csv": {"TIME": [START + 400], "BAND": [1], "COUNTS": [5]},
    }
    manifest = f"""
    files = [{{input = "*.csv", level = "0"}}]
    [experiment.qms]
    detector = "EM1"
    background.regions = [[{START + 230}, {START + 299}]]
    background.model = "exponential"
    background.by_mass = {{40 = "constant"}}
    analysis.regions = [[{START + 300}, {START + 449}], [{START + 450}, {START + 599}]]
    analysis.isotopes = {{"36Ar/38Ar" = [36, 38]}}
    analysis.rejection = false
    """
    result = build(tmp_path, EXPERIMENT + manifest, files)
    gases = {name: rest for name, *rest in rows_of(only(result.volume, "*ATMCOMP*"))[1:]}
    assert len(gases) == 10
    assert list(map(float, gases["O_2 region 2"])) == [-9999999] * 2
    assert float(gases["40_Ar region 2"][0]) == pytest.approx(0.0193, rel=0.03)
    assert table(only(result.volume, "*ISOTOPE*"))["VALUE"][[1, 3]].tolist() == [-9999999] * 2
    label = only(result.volume, "*RDR2*.LBL")
    reason = "O_2 region 1 is missing: the signal of O2 at m/z 32 is not above its background"
    assert reason in said(result) and reason in words(label)
    assert keywords(label)["SPACECRAFT_CLOCK_START_COUNT"] == f"{START + 300}.000"
    assert "20 values at m/z 41 are missing, for want of a measured background" in said(result)
    assert "at m/z 12, 14, 22, 32, 36, 38, 39, 44 are from a constant" in said(result)
    assert "BANDBKG and BANDBGS are not written" in said(result)
    assert set(table(only(result.volume, "*MASSBGS*"))["QUALITY FLAG"][mass == 41]) == {3}
    assert parameters(result)["Background alternative at m/z 40"] == "exponential"
    assert not result.check.findings


def test_only_the_latest_spectra_are_reduced_and_another_column_may_date_them(tmp_path):
    run = simulate.atmosphere(2, scans=4)
    mass = {"TIME": run.time, "AMU": run.mass, "COUNTS": run.counts, "SCLK": run.time + START}
    manifest = """
    files = [
        {input = "mass.csv", level = "0", time_column = "SCLK", version = 2},
        {input = "mass.csv", level = "0", time_column = "SCLK"},
    ]
    qms = {detector = "EM1", background.regions = [[0, 299]], analysis.regions = [[300, 599]]}
    """
    volume = build(tmp_path, EXPERIMENT + manifest, {"mass.csv": mass}).volume
    assert len(list(volume.rglob("*1A*.TAB"))) == 2
    sources = keywords(only(volume, "*1B*_2.LBL"))["SOURCE_PRODUCT_ID"]
    assert sources == {"SM25012F0045RDR1A_ADIR_QMS_MASSXXX_2"}
    assert keywords(only(volume, "*RDR2*.LBL"))["SPACECRAFT_CLOCK_START_COUNT"] == f"{START}.000"


def test_a_new_detector_gives_new_versions_of_only_what_it_changes(tmp_path):
    files = {"mass.csv": {"TIME": [START], "AMU": [40], "COUNTS": [17000]}}
    manifest = EXPERIMENT + 'files = [{input = "mass.csv", level = "0"}]\nqms.detector = '
    old = build(tmp_path / "old", manifest + '"EM1"', files)
    new = build(tmp_path / "new", manifest + '"EM2"', files, previous=old.volume)
    versions = {name[15:17]: name[35] for name in names(new)}
    assert versions == {"0_": "1", "1A": "1", "1B": "2"}
    assert table(only(new.volume, "*MASSDTC_2.TAB"))[RATE].tolist() == [1009274.468]
