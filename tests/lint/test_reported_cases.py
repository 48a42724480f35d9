"""Small inputs that went wrong in other tools, from their public bug reports."""

import shutil

import pytest

import archiver
from archiver.odl import Quantity


@pytest.fixture
def cases(corpus):
    return corpus.parent / "cases"


def errors(path):
    return [(f.rule, f.line) for f in archiver.check(path).errors]


def parsed(cases, name):
    return archiver.parse((cases / name / "A.LBL").read_bytes())


def test_empty_values(cases):
    assert errors(cases / "empty-values") == [("missing-value", 2), ("missing-value", 4)]
    label = parsed(cases, "empty-values")
    assert (label["TARGET_NAME"], label["NOTE"]) == ("MARS", "X")


def test_data_right_after_end(cases):
    assert errors(cases / "data-right-after-end") == []
    assert archiver.read(cases / "data-right-after-end/A.IMG")["IMAGE"].tolist() == [[65] * 400]


def test_begin_object(cases):
    assert errors(cases / "begin-object") == [("pvl-syntax", 2)]
    label = parsed(cases, "begin-object")
    original = label.dumps()
    label["TEXT"]["NOTE"] = "Y"
    assert label.dumps() == original.replace('"X"', '"Y"')


@pytest.mark.parametrize(
    "name", ["spelling-kept", "microseconds", "exponent-with-unit", "bit-mask"]
)
def test_valid_labels_write_back_as_they_were(cases, name):
    assert errors(cases / name) == []
    assert parsed(cases, name).dumps().encode() == (cases / name / "A.LBL").read_bytes()


def test_values_keep_every_digit(cases):
    assert parsed(cases, "microseconds")["START_TIME"] == "2008-07-17T20:15:35.204835"
    assert parsed(cases, "exponent-with-unit")["EXPOSURE_DURATION"] == Quantity(0.00000125, "s")
    mask = parsed(cases, "bit-mask")["IMAGE"]["SAMPLE_BIT_MASK"]
    assert (mask, mask.spelling) == (1023, "2#0000001111111111#")


def test_fmt_in_label_directory(cases, tmp_path, monkeypatch):
    folder = cases / "fmt-in-label-directory"
    for here, label in ((folder, "CALIB/A.LBL"), (folder / "CALIB", "A.LBL")):
        monkeypatch.chdir(here)
        assert errors(label) == []
        assert archiver.read(label)["TABLE"]["N"].tolist() == [42]
    shutil.copytree(folder / "CALIB", tmp_path / "CALIB")
    (finding,) = archiver.check(tmp_path).errors
    assert finding.message == "A.FMT is not in the label's folder or LABEL"


def test_integer_in_ascii_table(cases):
    label = cases / "integer-in-ascii-table/A.LBL"
    assert archiver.read(label)["TABLE"].tolist() == [(1, 2.5)]
    (finding,) = (f for f in archiver.check(label) if f.rule == "binary-type-in-ascii")
    assert finding.hint == "Write ASCII_INTEGER for INTEGER and ASCII_REAL for REAL."


def test_container_offsets(cases):
    label = cases / "container-offsets/A.LBL"
    (row,) = archiver.read(label)["TABLE"]
    assert (row["N"], row["C"]["X"].tolist(), row["Z"], errors(label)) == (1, [2, 3], 4, [])


def test_same_stem_two_products(cases):
    folder = cases / "same-stem-two-products"
    assert (errors(folder), archiver.check(folder).labels) == ([], 2)
    assert list(archiver.read(folder / "A.IMG")) == ["IMAGE"]
    assert {f.path for f in archiver.check(folder / "A.JP2")} <= {str(folder / "A.LBL")}


def test_lower_case_copy(cases, cli):
    result = cli("check", cases / "lower-case-copy")
    assert (result.exit_code, result.stderr, result.stdout.count("letter-case")) == (0, "", 1)
