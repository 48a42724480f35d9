"""A team's own constants, calibration runs, peak tuning and temperatures, through whole builds."""

import numpy as np
import pytest

from archiver import ArchiverError
from archiver.instruments.sam import spectra_store
from archiver.instruments.sam.qms.readings import Readings
from benchmarks.sam_coverage import EQUIMOLAR
from tests.instruments.sam.releases import EXPERIMENT, START, build, only, said, table, words
from volumes.sam import simulate

REGION = f"[{START + 300}, {START + 599}]"
ANALYSIS = f"qms.analysis.regions = [{REGION}]\n"
MISSING = -9999999


def experiment(spectra="mass.csv", more="", number=25012):
    return (
        EXPERIMENT.replace("25012", str(number))
        + f'files = [{{input = "{spectra}", level = "0", descriptor = "MASSXXX"}}, {more}]\n'
        + 'qms.detector = "EM1"\nqms.background.model = "exponential"\n'
        + f"qms.background.regions = [[{START}, {START + 299}], [{START + 600}, {START + 900}]]\n"
    )


def spectra(scan="unit", **options):
    run = simulate.atmosphere(0, scan, scans=12, start=START, **options)
    return {"TIME": run.time, "AMU": run.mass, "COUNTS": run.counts}


def nitrogen_to_argon(result):
    argon, nitrogen = table(only(result.volume, "*ATMCOMP*"))["VOLUME MIXING RATIO"][1:3]
    return nitrogen / argon


def test_a_constant_of_the_manifest_is_used_and_named_in_the_label(tmp_path):
    settings = 'qms.analysis.constants."F N2" = [53.2, 1]\nqms.analysis.constants_source = "run 7"'
    result = build(tmp_path, experiment() + ANALYSIS + settings, {"mass.csv": spectra()})
    assert nitrogen_to_argon(result) == pytest.approx(2 * 0.0189 / 0.0193, rel=0.05)
    label = words(only(result.volume, "LEVEL2/*.LBL"))
    assert "from run 7: F N2 = 53.2 +/- 1." in label
    assert "from Table 5 of Franz et al. (2014): F CO2 = 133.9" in label


def test_a_calibration_run_gives_its_constants_to_a_later_experiment(tmp_path, monkeypatch):
    monkeypatch.setitem(simulate.RESPONSE, "unit", (133.9, 40.0, 1.39, 0.237, 0.683))
    files = {"mass.csv": spectra(), "cell.csv": spectra(air=EQUIMOLAR, background=0.1)}
    manifest = experiment() + ANALYSIS + "qms.analysis.constants_from = 25011\n"
    manifest += 'qms.analysis.constants."F O2" = [1.5, 0.1]\n'
    manifest += experiment("cell.csv", number=25011)
    manifest += f'qms.calibration = {{ region = {REGION}, gas = "equimolar" }}\n'
    result = build(tmp_path, manifest, files)
    assert nitrogen_to_argon(result) == pytest.approx(0.0189 / 0.0193, rel=0.05)
    label = words(only(result.volume, "LEVEL2/*.LBL"))
    assert "25011" in label
    assert "from the producer: F O2 = 1.5 +/- 0.1." in label
    assert "Calibrated F N2, unit scans" in words(only(result.volume, "SM25011*PARAMSX*"))


def test_tuning_records_a_peak_s_centre_and_width(tmp_path):
    manifest = experiment() + f"qms.tuning = {{ region = {REGION}, masses = [40] }}"
    result = build(tmp_path, manifest, {"mass.csv": spectra("fractional", masses=(39, 40))})
    names, values, *_ = table(only(result.volume, "*PARAMSX*")).values()
    found = {name.lower(): value for name, value in zip(names, values, strict=True)}
    centre, width = (
        next(v for n, v in found.items() if "40" in n and w in n) for w in ("centre", "width")
    )
    assert (float(centre), float(width)) == pytest.approx((40, 0.47), abs=0.02)


HOUSEKEEPING = (
    '{input = "tmhk.csv", level = "1A", columns.OVEN.unit = "DEGC", columns.GC.unit = "DEGC"}'
)
OVEN = 'qms.temperatures.oven = { descriptor = "TMHK", column = "OVEN" }\n'
SECONDS = np.array([*range(0, 401, 10), *range(700, 901, 10)])
TEMPERATURES = {"TIME": START + SECONDS, "OVEN": SECONDS / 2, "GC": SECONDS * 0 + 35}


def test_temperatures_are_interpolated_but_not_across_a_gap(tmp_path):
    manifest = (
        experiment(more=HOUSEKEEPING) + OVEN + OVEN.replace("oven", "gc").replace("OVEN", "GC")
    )
    result = build(tmp_path, manifest, {"mass.csv": spectra(), "tmhk.csv": TEMPERATURES})
    for descriptor in "MASSDTC", "MASSBGS":
        rows = table(only(result.volume, f"*{descriptor}*"))
        assert list(rows)[:5] == [
            "TIME",
            "AMU",
            "OVEN TEMPERATURE",
            "GC TEMPERATURE",
            "COUNTS PER SECOND",
        ]
        seconds = rows["TIME"] - START
        expected = np.where((seconds > 400) & (seconds < 700), MISSING, seconds / 2)
        assert rows["OVEN TEMPERATURE"] == pytest.approx(expected, abs=1e-3)
    assert "OVEN TEMPERATURE" in said(result) + said(result, "count")
    assert "_TMHKXXX_" in words(only(result.volume, "LEVEL1B/*.LBL"))
    assert result.check.findings == []


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        (OVEN.replace("TMHK", "GCHK"), "no GCHKXXX table at level 1A"),
        (OVEN.replace('"OVEN"', '"TIME"'), "not in DEGC or KELVIN"),
        (ANALYSIS + 'qms.analysis.constants."F N3" = 2', "F N2"),
        (ANALYSIS + 'qms.analysis.constants."F N2" = -2', "F N2"),
        (ANALYSIS + 'qms.analysis.constants.fractional."F N2" = 2', "no region has fractional"),
        (ANALYSIS + "qms.analysis.constants_from = 25099", "25099"),
        (ANALYSIS + 'qms.analysis.constants_source = "us"', "no effect without constants"),
        (f"qms.tuning = {{ region = {REGION}, masses = [40] }}", "fractional"),
    ],
)
def test_a_setting_that_cannot_be_followed_is_refused(tmp_path, settings, expected):
    files = {"mass.csv": spectra(), "tmhk.csv": TEMPERATURES}
    with pytest.raises(ArchiverError, match=expected):
        build(tmp_path, experiment(more=HOUSEKEEPING) + settings, files)


def test_the_store_gives_the_same_rows_by_time_and_by_mass(monkeypatch):
    monkeypatch.setattr(spectra_store, "GROUP_ROWS", 25)
    time, mass = np.arange(100.0), np.tile([40.0, 12, 14.1, 32], 25)
    blocks = np.split(np.arange(100), [7, 50])
    store = spectra_store.SpectraStore(Readings(time[b], mass[b], 2 * time[b]) for b in blocks)
    groups = list(store.groups())
    assert len(groups) == 4
    for group in groups:
        chosen = store.select([group], "time", "observed")
        assert (np.diff(chosen.columns["time"]) == 4).all()
        store.write_selection(chosen, {"true": chosen.columns["observed"] + 1})
    assert np.concatenate([store.block(n, "true")[0] for n in range(3)]) == pytest.approx(
        2 * time + 1
    )


def test_the_size_of_the_pieces_changes_no_byte(tmp_path, monkeypatch):
    manifest = experiment() + ANALYSIS + 'qms.analysis.isotopes."36Ar/40Ar" = [36, 40]\n'
    manifest += 'qms.background.alternative = "tracer"\nqms.background.tracer = 39'

    def data(folder):
        volume = build(folder, manifest, {"mass.csv": spectra("fractional")}).volume
        return {path.name: path.read_bytes() for path in volume.glob("DATA/*/*/*")}

    whole = data(tmp_path / "whole")
    monkeypatch.setattr(spectra_store, "GROUP_ROWS", 300)
    monkeypatch.setattr(spectra_store, "_IN_MEMORY_BYTES", 1)
    monkeypatch.setattr("archiver.inputs.formats.plain_text.BLOCK_BYTES", 9000)
    assert data(tmp_path / "pieces") == whole
