"""Real archives: our values against pdr's, and each error against the bytes behind it."""

from collections import Counter

import numpy as np
import pytest

import archiver
from tests.scan.against_pdr import differences, labels_under, their_object
from tests.scan.test_rules import IDS as DATA_RULES

CRISM_INDEX = "volumes/mrocr_8001/mrocr_8001/index/index.lbl"
SAKIGAKE = "volumes/sakig-c-imf-3-rdr-halley-v1.0/data/imf00001.lbl"
DOPPLER = "products/pdr-samples/mer_rss_uhfd/ODY2004050_S253.LBL"
CUT_TABLE = "products/pds-view/ames/featureSpecific/COL_ARRAY_TAB.LBL"


def lines_of(label, extension):
    return label.with_suffix(extension).read_bytes().splitlines()


def data_errors(path):
    return [f for f in archiver.check(path, jobs=1).errors if f.rule in DATA_RULES]


def test_our_values_are_those_of_pdr(corpus):
    """Each exception is a refusal, and has its own test below."""
    folders = (corpus / name for name in ("volumes", "products", "tes"))
    compared = {
        (label.relative_to(corpus).as_posix(), name): wrong
        for folder in folders
        for label in labels_under(folder)
        for name, wrong in differences(label).items()
    }
    assert len(compared) >= 360
    assert {label: wrong for (label, _), wrong in compared.items() if wrong} == {
        CRISM_INDEX: ["MRO:TYPESPEC_DENOM_LON"],
        SAKIGAKE: ["IMF_X_COMPONENT", "IMF_Y_COMPONENT"],
        DOPPLER: "ROWS is 227, but there are 231",
        CUT_TABLE: "its file ends before it does",
    }


def test_pdr_loses_the_minus_signs_that_overflow_their_columns(corpus):
    lines = lines_of(corpus / SAKIGAKE, ".tab")
    assert lines[19189][18:31] == b"18.044-12.521"
    assert their_object(corpus / SAKIGAKE, "TABLE")["IMF_Y_COMPONENT"][19189] == 12.521
    # The columns start at bytes 19 and 26.
    signs = {"IMF_X_COMPONENT": 17, "IMF_Y_COMPONENT": 24}
    counts = {name: sum(line[at] == ord("-") for line in lines) for name, at in signs.items()}
    assert {f.column_name: f.occurrences for f in data_errors(corpus / SAKIGAKE)} == counts


def test_pdr_splits_at_commas_where_the_label_cuts_a_digit(corpus):
    lines = lines_of(corpus / CRISM_INDEX, ".tab")
    # The label gives the column bytes 191 to 197.
    assert (lines[0][190:197], lines[0][197:199]) == (b" -18.22", b"3,")
    assert their_object(corpus / CRISM_INDEX, "INDEX_TABLE").iloc[0, 12] == -18.223
    (error,) = data_errors(corpus / CRISM_INDEX)
    assert (error.rule, error.occurrences) == ("column-cuts-value", len(lines))


@pytest.mark.parametrize(
    ("label", "name", "extension", "declared", "present"),
    [(DOPPLER, "SPREADSHEET", ".CSV", 227, 231), (CUT_TABLE, "TABLE", ".TAB", 15480, 4)],
)
def test_pdr_passes_over_a_wrong_number_of_rows(corpus, label, name, extension, declared, present):
    assert archiver.parse((corpus / label).read_bytes())[name]["ROWS"] == declared
    assert len(lines_of(corpus / label, extension)) == present
    assert len(their_object(corpus / label, name)) == present


def test_the_data_errors_of_the_volumes(corpus):
    errors = data_errors(corpus / "volumes")
    assert Counter((f.rule, f.path.replace("\\", "/").rpartition("/")[2]) for f in errors) == {
        ("text-line-ending", "ads.txt"): 1,
        ("column-cuts-value", "index.tab"): 1,
        ("column-cuts-value", "imf00001.tab"): 2,
    }
    text = next(corpus.glob("volumes/*SAWYER*/document/ads.txt")).read_bytes()
    (line_ends,) = (f for f in errors if f.rule == "text-line-ending")
    assert (line_ends.occurrences, text.count(b"\r")) == (text.count(b"\n"), 0)


def test_vax_doubles_give_the_orbit_of_magellan(corpus):
    """pdr does not read them. Periapsis was near 294 km, and Venus has a radius of 6,052 km."""
    table = archiver.read(corpus / "products/pds-view/ames/VAX Labels/adf00501.lbl")["TABLE"]
    distances = np.linalg.norm(table["ALT_SPACECRAFT_POSITION_VECTOR"], axis=1)
    assert distances.min() == pytest.approx(6052 + 294, abs=10)


def test_the_histograms_of_a_compressed_image_count_its_samples(corpus):
    """pdr does not read variable-length records. The image has 800 lines of 800 samples."""
    path = corpus / "products/rms-pdsparser/C3438954.IMQ"
    assert archiver.read(path, "IMAGE_HISTOGRAM")["IMAGE_HISTOGRAM"].sum() == 800 * 800


def test_a_qube_is_the_same_under_its_attached_and_its_detached_label(corpus):
    stem = corpus / "products/rms-pdsparser/v1877838443_1"
    attached = archiver.read(stem.with_suffix(".qub"), "QUBE").values()
    detached = archiver.read(stem.with_suffix(".lbl"), "SPECTRAL_QUBE").values()
    assert [a.shape for a in attached][:2] == [(352, 4, 16), (352, 4)]
    assert all(np.array_equal(a, b) for a, b in zip(attached, detached, strict=True))
