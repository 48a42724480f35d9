"""The errors in nine real volumes. The verdicts are model-labelled: each count below has a test
that shows the fault in the bytes, without archiver."""

import re
from collections import Counter
from pathlib import Path

import pytest

import archiver

SAWYER, IANNINI = "EAR_A_3_RDR_SAWYER_ASTEROID_SPECTRA_V1_2", "EAR_A_I0039_4_IANNINISPEC_V1_0"
FBIRTF, IRPHOT = "EAR_A_I0046_3_FBIRTFSPEC_V3_0", "ear-c-irphot-2-rdr-halley-addenda-v1.0"
GIOTTO, SAKIGAKE = "gio-c-gre-3-rdr-halley-v1.0", "sakig-c-imf-3-rdr-halley-v1.0"
MISCHA, TVS = "vega1-c-mischa-3-rdr-halley-v1.0", "vega1-c-tvs-2-rdr-halley-v1.0"
CRISM = "mrocr_8001"
ERRORS = {
    SAWYER: {"line-ending": 1, "missing-file": 1, "required-object": 1, "text-line-ending": 1},
    IANNINI: {"duplicate-keyword": 1},
    FBIRTF: {"missing-file": 1},
    IRPHOT: {"required-file": 1},
    GIOTTO: {"checksum-entry": 1},
    CRISM: {"column-cuts-value": 1},
    SAKIGAKE: {"column-cuts-value": 2},
    MISCHA: {"file-size": 1},
    TVS: {},
}


@pytest.fixture(scope="module")
def volumes(corpus):
    return corpus / "volumes"


@pytest.fixture(scope="module")
def report(volumes):
    return archiver.check(volumes, jobs=1)


@pytest.fixture(scope="module")
def errors(report, volumes):
    found = {name: [] for name in ERRORS}
    for finding in report.errors:
        found[Path(finding.path).relative_to(volumes).parts[0]].append(finding)
    return found


def occurrences(errors, volume, rule):
    return [finding.occurrences for finding in errors[volume] if finding.rule == rule]


def test_the_errors_are_these_and_no_others(errors):
    assert {name: Counter(f.rule for f in found) for name, found in errors.items()} == ERRORS


def test_a_lower_case_download_is_one_warning_for_each_volume(report):
    assert sum(finding.rule == "letter-case" for finding in report.warnings) == report.volumes == 9


@pytest.mark.parametrize(
    ("path", "rule"), [("voldesc.cat", "line-ending"), ("document/ads.txt", "text-line-ending")]
)
def test_bare_line_feeds(volumes, errors, path, rule):
    stored = (volumes / SAWYER / path).read_bytes()
    assert occurrences(errors, SAWYER, rule) == [stored.count(b"\n") - stored.count(b"\r\n")]


@pytest.mark.parametrize("volume", [SAWYER, FBIRTF])
def test_target_catalogs_that_no_file_is_named_for(volumes, errors, volume):
    pointer = re.search(r"\^TARGET_CATALOG[^}]*", (volumes / volume / "voldesc.cat").read_text())
    present = {path.name.upper() for path in (volumes / volume).rglob("*")}
    absent = [name for name in re.findall('"(.*?)"', pointer[0]) if name.upper() not in present]
    assert occurrences(errors, volume, "missing-file") == [len(absent)]


def test_what_is_said_to_be_absent_is_absent(volumes):
    assert "DATA_SET_MISSION" not in (volumes / SAWYER / "catalog/dataset.cat").read_text()
    assert "CATINFO.TXT" not in {path.name.upper() for path in (volumes / IRPHOT).rglob("*")}


def test_checksums_of_files_that_are_gone(volumes, errors):
    listed = (volumes / GIOTTO / "index/checksum.tab").read_text().split()[1::2]
    gone = [name for name in listed if not (volumes / GIOTTO / name).exists()]
    assert occurrences(errors, GIOTTO, "checksum-entry") == [len(gone)]


def test_one_pointer_written_many_times(volumes, errors):
    text = (volumes / IANNINI / "document/jpeg_images_of_iannini_aste.lbl").read_text()
    assert occurrences(errors, IANNINI, "duplicate-keyword") == [text.count("^DOCUMENT ") - 1]


def test_a_document_of_twice_its_labelled_size(volumes):
    label = volumes / MISCHA / "document/process/offset/b01offse.lbl"
    size, count = map(int, re.findall(r"(?:RECORD_BYTES|FILE_RECORDS) = (\d+)", label.read_text()))
    assert label.with_suffix(".asc").read_bytes()[size * count :].strip()


def test_minus_signs_before_their_columns(volumes, errors):
    """X and Y start at bytes 19 and 26."""
    rows = (volumes / SAKIGAKE / "data/imf00001.tab").read_bytes().splitlines()
    lost = [sum(row[start - 2 : start - 1] == b"-" for row in rows) for start in (19, 26)]
    assert sorted(occurrences(errors, SAKIGAKE, "column-cuts-value")) == sorted(lost)


def test_last_digits_after_their_column(volumes, errors):
    """MRO:TYPESPEC_DENOM_LON is given 7 bytes from 191."""
    rows = (volumes / CRISM / CRISM / "index/index.tab").read_bytes().splitlines()
    lost = sum(row[197:198].isdigit() for row in rows)
    assert occurrences(errors, CRISM, "column-cuts-value") == [lost]


@pytest.mark.parametrize("dictionaries", [[], ["dictionary/pdsdd.full"]])
def test_the_whole_corpus_is_checked_without_a_fault_of_ours(corpus, dictionaries):
    report = archiver.check(corpus, dictionary=[corpus / name for name in dictionaries], jobs=1)
    assert (report.exit_status(), report.volumes >= 9, report.labels > 850) == (1, True, True)


def test_two_asteroids_with_one_spectrum(volumes, report):
    (finding,) = (f for f in report if f.rule == "duplicate-data")
    spectra = [Path(label).with_suffix(".tab").read_bytes() for label in finding.files]
    assert (len(spectra), len(set(spectra))) == (2, 1)


def test_files_that_an_info_file_lists_are_gone(volumes, report):
    (finding,) = (f for f in report if f.rule == "info-file-contents")
    text, names = Path(finding.path).read_text(), [Path(path).name for path in finding.files]
    present = {path.name.lower() for path in (volumes / GIOTTO).rglob("*")}
    assert [(name in text, name in present) for name in names] == [(True, False)] * 2
