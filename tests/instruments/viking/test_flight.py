"""The volume of the flight files, read by pdr and compared with what is known of them."""

import hashlib
from collections import Counter

import numpy as np
import pvl
import pytest

from archiver.errors import ArchiverError
from archiver.instruments.viking.decoding import decode
from tests.instruments.viking.rebuild import rebuild
from tests.instruments.viking.volumes import PAIRS, joined, says, tables_of

FILES = {
    "DR005289": (1, 3, 4, 5),
    "DR005388": (1, 2, 3, 4, 7, 8, 9, 10),
    "DR005631": (1, 2, 3, 4, 6),
    "DR005967": (4, 6, 7, 8),
}
SOURCES = [f"{tape}_F{number:05}" for tape, numbers in FILES.items() for number in numbers]


def spectrum(flight, source, scan):
    table = tables_of(flight, source)["SPECTRA"]
    return table["INTENSITY"][table["SCAN_NUMBER"].tolist().index(scan)]


def test_it_passes_strictly_with_the_core_tables_and_the_full_dictionary(cli, flight, corpus):
    for options in ([], ["--dictionary", corpus / "dictionary/pdsdd.full"]):
        result = cli("check", "--strict", "--jobs", 1, flight, *options)
        assert result.exit_code == 0, result.output


def test_every_file_is_in_it(flight, corpus):
    built = {label.stem.rpartition("_")[0] for label in flight.glob("DATA/*/*/*.LBL")}
    assert built == {path.stem for path in (corpus / "viking").iterdir()} == set(SOURCES)


def test_nothing_in_it_is_called_simulated(flight):
    texts = [path for path in flight.rglob("*.*") if path.suffix != ".DAT"]
    assert {"RAW_DS.CAT", "REDUCED_DS.CAT", "VOLDESC.CAT"} <= {path.name for path in texts}
    assert [path.name for path in texts if "simulat" in says(path).lower()] == []


@pytest.mark.parametrize("source", SOURCES)
def test_every_byte_comes_back_from_the_products(flight, corpus, source):
    tables, original = tables_of(flight, source), (corpus / f"viking/{source}.PHYS").read_bytes()
    assert "ODDBYTES" not in tables
    assert rebuild(tables) == original
    label = next(flight.glob(f"DATA/*/*/{source}_SCANS.LBL"))
    assert f"{len(original)} bytes with the MD5 {hashlib.md5(original).hexdigest()}" in says(label)


def test_the_water_peak(flight):
    assert spectrum(flight, "DR005631_F00002", 22)[18 - 1] == 1.008631443255581e-06


def test_the_maxima_printed_on_microfilm(flight):
    maxima = [int(spectrum(flight, "DR005388_F00009", n).max() * 1e13) for n in range(11, 15)]
    assert maxima == [1979512, 1020797, 699175, 597180]


def test_the_header_of_run_10015(flight):
    run = {name: values[0] for name, values in tables_of(flight, "DR005631_F00002")["RUN"].items()}
    assert (run["RUN_NUMBER"], run["SERIAL_NUMBER"], run["DECLARED_SCANS"]) == (10015, 4, 305)
    assert run["TITLE"].rstrip().endswith(b"HYDROUS 200 C")
    assert run["PROCESSING_YEAR"] == 77
    assert run["TIME_TO_MASS_B"] == pytest.approx(1.07104396820068, rel=1e-14)
    assert run["VOLTS_TO_AMPS_2_A"] == pytest.approx(-15.4362697601318, rel=1e-14)


@pytest.mark.parametrize(("source", "absent"), [("DR005631_F00001", 1), ("DR005631_F00006", 135)])
def test_an_absent_scan_has_no_row_and_is_an_erratum(flight, source, absent):
    tables = tables_of(flight, source)
    assert tables["RUN"]["DECLARED_SCANS"].tolist() == [411]
    assert tables["SPECTRA"]["SCAN_NUMBER"].tolist() == [n for n in range(1, 412) if n != absent]
    assert f"{source}.PHYS: 1 scan absent: {absent}." in says(flight / "ERRATA.TXT")


@pytest.mark.parametrize("source", [s for s in SOURCES if s[:8] in ("DR005388", "DR005631")])
def test_the_flags_of_a_reduced_run_mean_what_their_columns_say(flight, source):
    tables = tables_of(flight, source)
    run, scans, spectra = tables["RUN"], tables["SCANS"], tables["SPECTRA"]["INTENSITY"]
    assert np.array_equal(scans["INCOMPLETE"], scans["FRAME_MASK"] != 0x7FFF)
    assert np.array_equal(scans["DATA_PRESENT"], spectra.any(axis=1))
    assert set(spectra[spectra < 0]) == {-1}
    assert scans["INCOMPLETE"][(spectra == -1).any(axis=1)].all()
    assert np.array_equal(
        run["DIVIDER_TABLE"][0, scans["SCAN_NUMBER"] - 1], scans["DIVIDER_STATUS"]
    )
    assert 1 <= run["PROCESSING_MONTH"][0] <= 12


def test_the_packets_and_scans_of_run_10015(flight):
    tables = tables_of(flight, "DR005289_F00005")
    sizes = Counter([*tables["PACKETS"]["PACKET_BYTES"], *tables["NOTES"]["PACKET_BYTES"]])
    assert sizes == {416: 4569, 100: 594, 32: 1}
    samples = tables["SAMPLES"]
    assert samples["MISSION_SCAN_NUMBER"].tolist() == list(range(283, 588))
    assert (samples["FRAME_MASK"] == 0x7FFF).sum() == 300
    assert (samples["SAMPLES"] >= 0).all(axis=1).sum() == 300


@pytest.mark.parametrize(("raw", "reduced", "run"), PAIRS)
def test_a_raw_file_agrees_with_the_reduction_of_its_run(flight, raw, reduced, run):
    labels = [pvl.load(next(flight.glob(f"DATA/*/*/{s}_SCANS.LBL"))) for s in (raw, reduced)]
    host = "VL1" if raw.startswith("DR005289") else "VL2"
    target = "N/A" if run in ("10007", "10008") else "MARS"
    for label in labels:
        facts = (label["OBSERVATION_ID"], label["INSTRUMENT_HOST_ID"], label["TARGET_NAME"])
        assert facts == (run, host, target)
    ours, theirs = tables_of(flight, raw), tables_of(flight, reduced)
    # The reduction mended a few scans, and rejected a few frames.
    for table, name in [
        ("SCANS", "UNKNOWN_SERIES"),
        ("SCANS", "UNKNOWN_LEVELS"),
        ("SAMPLES", "FRAME_MASK"),
    ]:
        left, right = joined(ours[table], theirs["SCANS"])
        same = ours[table][name][left] == theirs["SCANS"][name][right]
        assert len(left) > 300
        assert same.reshape(len(left), -1).all(axis=1).mean() > 0.95


@pytest.mark.parametrize("source", ["DR005289_F00005", "DR005967_F00007"])
def test_samples_are_missing_in_just_the_frames_that_the_mask_lacks(flight, source):
    table = tables_of(flight, source)["SAMPLES"]
    valid = np.array([[bit == "1" for bit in f"{mask:015b}"] for mask in table["FRAME_MASK"]])
    assert not valid.all()
    assert np.array_equal(table["SAMPLES"] != -1, valid.repeat(256, axis=1))


def test_no_other_real_file_is_taken_for_a_tape(corpus):
    others = [p for p in corpus.rglob("*") if p.is_file() and p.parent.name != "viking"]
    assert len(others) > 500
    for path in others:
        with path.open("rb") as file, pytest.raises(ArchiverError, match="byte offset"):
            decode(file.read(2 * 7802))
