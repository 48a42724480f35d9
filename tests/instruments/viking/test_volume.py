"""Volumes of simulated files, read by pdr and compared with what was simulated."""

import json
import re
import shutil

import numpy as np
import pvl
import pytest

import archiver
from tests.instruments.viking.rebuild import rebuild
from tests.instruments.viking.volumes import changed, says, tables_of
from volumes.viking import simulate

FILES = simulate.files()
REDUCED, LANDER1, LANDER2 = (FILES[f"SIM_{name}.PHYS"] for name in ("REDUCED_1", "RAW_1", "RAW_2"))
SCANS = [1, 2, 4, 5, 6]


def test_the_committed_input_is_what_the_simulator_writes(manifest):
    assert {path.name: path.read_bytes() for path in manifest.parent.glob("input/*")} == FILES


def test_it_passes_strictly(cli, example):
    result = cli("check", "--strict", example)
    assert result.exit_code == 0, result.output


def test_it_passes_under_the_full_dictionary(cli, example, corpus):
    result = cli("check", "--strict", example, "--dictionary", corpus / "dictionary/pdsdd.full")
    assert result.exit_code == 0, result.output


def test_it_calls_itself_simulated(example):
    catalogs, labels = (list(example.glob(p)) for p in ("CATALOG/*_DS.CAT", "DATA/*/*/*.LBL"))
    assert (len(catalogs), len(labels)) == (3, 22)
    for path in [example / "VOLDESC.CAT", example / "AAREADME.TXT", *catalogs, *labels]:
        assert "-SIMULATED-V1.0" in says(path)
        assert "simulated " in says(path).lower().replace("simulated v1.0", "")


@pytest.mark.parametrize("name", FILES)
def test_every_byte_comes_back_from_the_products(example, name):
    assert rebuild(tables_of(example, name.removesuffix(".PHYS"))) == FILES[name]


def test_spectra_are_the_simulated_ones(example):
    table = tables_of(example, "SIM_REDUCED_1")["SPECTRA"]
    assert table["SCAN_NUMBER"].tolist() == SCANS
    assert table["INTENSITY"][1].tolist() == [simulate.current(m, 2) for m in range(1, 251)]
    assert (np.flatnonzero(table["INTENSITY"][2] == -1) + 1).tolist() == [14, 15, 16, 17]
    assert table["DATA_PRESENT"].tolist() == [1, 1, 1, 0, 1]
    assert not table["INTENSITY"][3].any()


@pytest.mark.parametrize(("source", "scans"), [("SIM_RAW_1", [1, 2, 4, 6]), ("SIM_RAW_2", SCANS)])
def test_both_landers_give_the_simulated_samples_and_engineering(example, source, scans):
    tables = tables_of(example, source)
    expected = np.array([simulate.samples(scan, lander=int(source[-1])) for scan in scans])
    expected[scans.index(4), 256:512] = -1
    expected[np.equal(scans, 5)] = -1
    assert np.array_equal(tables["SAMPLES"]["SAMPLES"], expected)
    assert tables["SAMPLES"]["MISSION_SCAN_NUMBER"].tolist() == [282 + scan for scan in scans]
    assert tables["SCANS"]["UNKNOWN_SERIES"].tolist() == [simulate.series(n) for n in SCANS]
    assert tables["SCANS"]["UNKNOWN_LEVELS"].tolist() == [simulate.levels(n) for n in SCANS]


def test_each_offset_that_a_fmt_gives_is_where_the_source_has_the_column(example):
    checked = 0
    for fmt, source, table, start in [
        ("RED_SCANS_V2", "SIM_REDUCED_1", "SCANS", 1282),
        ("VL2_SCANS_V2", "SIM_RAW_2", "SCANS", 0),
    ]:
        for column in pvl.load(example / f"LABEL/{fmt}.FMT").getall("COLUMN")[:-3]:
            at = start + int(re.search(r"Source: offset (\d+)", column["DESCRIPTION"])[1])
            stored = tables_of(example, source)[table][column["NAME"]][:1].astype(">u2").tobytes()
            assert FILES[f"{source}.PHYS"][at : at + column["BYTES"]] == stored
            assert column["NAME"].startswith("UNKNOWN") == (
                "Meaning unknown" in column["DESCRIPTION"]
            )
            checked += 1
    assert checked == 22 + 19


def test_missing_values_are_declared(example):
    for name, column in [("RED_SPECTRA_V2", "INTENSITY"), ("VL1_SAMPLES", "SAMPLES")]:
        last = pvl.load(example / f"LABEL/{name}.FMT").getall("COLUMN")[-1]
        assert (last["NAME"], last["MISSING_CONSTANT"]) == (column, -1)


def test_gaps_are_errata(example):
    errata = says(example / "ERRATA.TXT")
    assert "SIM_REDUCED_2.PHYS: 1 scan absent: 3." in errata
    assert "SIM_RAW_2.PHYS: 1 scan without data: 5." in errata
    assert "SIM_RAW_1.PHYS: 2 mission scans without samples: 285, 287." in errata
    assert "SIM_RAW_1.PHYS: 1 packet too short for a frame" in errata
    assert "1 corrupt frame, kept in the PACKETS table only (mission scan/frame: 286/2)" in errata


def test_the_index_finds_a_run(example):
    (index,) = archiver.read(example / "INDEX/INDEX.LBL").values()
    chosen = index[index["OBSERVATION_ID"].astype(int) == 102]
    assert {str(name).strip() for name in chosen["SOURCE_FILE_NAME"].astype(str)} == {
        "SIM_RAW_2.PHYS",
        "SIM_REDUCED_2.PHYS",
    }


def test_the_profile_is_detected_and_holds_a_label_to_its_name(cli, example, tmp_path):
    for path in [example / "LABEL/RED_RUN.FMT", *example.glob("DATA/VL1/REDUCED/*_RUN.*")]:
        shutil.copy(path, tmp_path)
    label = tmp_path / "SIM_REDUCED_1_RUN.LBL"
    label.write_bytes(label.read_bytes().replace(b'"RUN"', b'"SCANS"', 1))
    findings = json.loads(cli("check", "--format", "json", label).stdout)["findings"]
    assert [finding["rule"] for finding in findings] == ["name-label-mismatch"]


def test_a_name_decides_neither_the_kind_nor_another_lander_s_run(build):
    status, output, volume = build(
        {"DR005289_F00001.PHYS": LANDER2, "DR005967_F00001.PHYS": REDUCED}
    )
    assert status == 0, output
    raw = pvl.load(volume / "DATA/VL2/RAW/DR005289_F00001_SAMPLES.LBL")
    reduced = pvl.load(volume / "DATA/VL1/REDUCED/DR005967_F00001_SPECTRA.LBL")
    assert (raw["OBSERVATION_ID"], reduced["OBSERVATION_ID"]) == ("UNK", "101")
    assert 'add "DR005289_F00001" = <run> to [gcms.runs.VL2]' in output


def test_any_name_will_do(cli, build):
    names = {
        "sim_raw_2.phys": "SIM_RAW_2",
        "2 copy (old).v1.Phys": "2_COPY_OLD_V1",
        "x" * 60 + ".PHYS": "X" * 27,
        "caf\N{LATIN SMALL LETTER E WITH ACUTE}.PHYS": "CAF",
        "-.PHYS": "FILE",
    }
    status, output, volume = build(dict.fromkeys(names, LANDER2) | {"README.txt": b"not a tape"})
    assert status == 0, output
    found = {label.stem.removesuffix("_SAMPLES") for label in volume.rglob("*_SAMPLES.LBL")}
    assert found == set(names.values())
    assert (volume / f"DATA/VL2/RAW/{'X' * 27}_CHROM.LBL").is_file()
    assert pvl.load(volume / "DATA/VL2/RAW/SIM_RAW_2_SCANS.LBL")["OBSERVATION_ID"] == "102"
    result = cli("check", "--strict", volume)
    assert result.exit_code == 0, result.output


def test_names_that_would_collide_are_refused(build):
    status, output, volume = build({"a b.PHYS": REDUCED, "a-b.PHYS": REDUCED})
    assert (status, volume.exists()) == (2, False)
    assert "a-b.PHYS: its products would be named A_B_*" in output


def test_a_cut_file_is_named_with_its_offset_and_leaves_the_last_volume(build):
    _, _, volume = build({"GOOD.PHYS": REDUCED})
    before = (volume / "INDEX/CHECKSUM.TAB").read_bytes()
    status, output, _ = build({"CUT.PHYS": LANDER2[:10_000]})
    assert status == 2
    assert "CUT.PHYS: byte offset 7802: the file is cut short" in output
    assert (volume / "INDEX/CHECKSUM.TAB").read_bytes() == before


def test_damaged_files_are_archived_whole_with_warnings(cli, build):
    noise = np.random.default_rng(1976).bytes
    files = {
        "A": changed(changed(REDUCED, 0x474, noise(52) + b"\0\5"), 1282 + 6, noise(1276)),
        "B": changed(changed(REDUCED, 2, noise(0x46A)), 0x4B2, noise(80)),
        "C": changed(REDUCED, 0x4B2, bytes(80)),
        "D": changed(LANDER2, 2, noise(2000)),
        "E": changed(changed(changed(LANDER1, 2, noise(80)), 118, noise(68)), 190, noise(344)),
    }
    status, output, volume = build({f"{name}.PHYS": content for name, content in files.items()})
    assert status == 0, output
    assert "D.PHYS: a sample has more than 9 bits" in output
    assert "A.PHYS: the serial number 5 is not" in says(volume / "ERRATA.TXT")
    assert (volume / "DATA/UNK/REDUCED/A_ODDBYTES.LBL").is_file()
    for name, content in files.items():
        assert rebuild(tables_of(volume, name)) == content
    result = cli("check", "--strict", volume)
    assert result.exit_code == 0, result.output


def test_the_manual_runs(cli, repo, tmp_path, monkeypatch, capsys):
    page = (repo / "docs/viking.md").read_text(encoding="utf-8")
    blocks = dict(
        reversed(re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL))
    )  # The first of each.
    monkeypatch.chdir(tmp_path)
    for line in blocks["console"].splitlines():
        assert cli(*line.split()[2:]).exit_code == 0, line
    exec(blocks["python"])
    water = f"{simulate.current(18, 2):.3e}"
    assert capsys.readouterr().out.split() == [water, "18.0", water]
    (tmp_path / "my-release/short.toml").write_text(blocks["toml"])
    assert cli("build", "my-release/short.toml", "-o", "short", "--jobs", 1).exit_code == 0
