"""The rules on the names of files and directories, and on names against labels."""

import pytest

from archiver.lint import check
from tests.lint.test_keyword_rules import LABEL, write

NAME_RULES = {"file-name", "directory-name", "label-name", "product-name", "name-label-mismatch"}
STEM = "SM25172F0538RDR1A_ADIR_QMS_MASSXXX_1"
SAM = (
    LABEL.replace("A.TAB", f"{STEM}.TAB")
    .replace('"A"', f'"{STEM}"\nMSL:SAM_EXPERIMENT_ID = 25172')
    .replace("MGS-M-TES-3-TSDR", "MSL-M-SAM-3-RDR-L1A")
)
TEGA_FILE = """OBJECT = FILE
RECORD_TYPE = FIXED_LENGTH
^TIME_SERIES = "TS020RDR_{0}_20080615_U1.DAT"
PRODUCT_ID = "TS020RDR_{0}_20080615_U1"
OBJECT = TIME_SERIES
END_OBJECT
END_OBJECT
"""
TEGA = f"""PDS_VERSION_ID = PDS3
DATA_SET_ID = "PHX-M-TEGA-3-ENGRDR-V1.0"
{TEGA_FILE.format("TA_MAN")}{TEGA_FILE.format("TA_OUT")}END
"""


def verdicts(path, rules=NAME_RULES):
    return [(f.rule, f.severity) for f in check(path).findings if f.rule in rules]


@pytest.mark.parametrize(
    ("near_miss", "fault", "expected"),
    [
        ("DATA/a_b.dat", "DATA/A-B.DAT", ("file-name", "error")),
        (f"DATA/{'A' * 36}.DAT", f"DATA/{'A' * 37}.DAT", ("file-name", "error")),
        ("DATA/A.C", "DATA/README", ("file-name", "error")),
        ("DATA/DS.DAT", "DATA/.DS_Store", ("file-name", "error")),
        ("EXTRAS/A.HTM", "EXTRAS/A.HTML", ("file-name", "warning")),
        (
            *(f"{'D' * 29}/" * 8 + f"{'A' * length}.DAT" for length in (11, 12)),
            ("file-name", "error"),
        ),
        ("DATA/2008/A.DAT", "DATA/V1.0/A.DAT", ("directory-name", "error")),
        (f"{'D' * 29}/A.DAT", f"{'D' * 30}/A.DAT", ("directory-name", "warning")),
        ("D/" * 8 + "A.DAT", "D/" * 10 + "A.DAT", ("directory-name", "error")),
    ],
)
def test_names_in_a_volume(tmp_path, near_miss, fault, expected):
    write(tmp_path / "VOLDESC.CAT", "PDS_VERSION_ID = PDS3\nEND\n")
    write(tmp_path / near_miss, "x")
    assert verdicts(tmp_path) == []
    write(tmp_path / fault, "x")
    assert verdicts(tmp_path) == [expected]


def test_a_loose_product_has_both_of_its_names_judged(tmp_path):
    for name in ("A.TAB", "A-1.TAB"):
        write(tmp_path / name, "12\n")
    assert verdicts(write(tmp_path / "A.LBL", LABEL)) == []
    assert verdicts(write(tmp_path / "B.LBL", LABEL)) == [("label-name", "warning")]
    label = write(tmp_path / "A-1.LBL", LABEL.replace("A.TAB", "A-1.TAB"))
    assert verdicts(label) == [("file-name", "error")] * 2


def sam(folder, old="", new="", everywhere=False):
    stem = STEM.replace(old, new) if everywhere else STEM
    return write(folder / f"{stem}.LBL", SAM.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("", ""),
        ("= 25172", "= 025172"),
        ("= 25172", "= UNK"),
        ("L1A-V1.0", "L1A-V2.0"),
        (f"{STEM}.TAB", f"{STEM}.TAB".lower()),
        ("MASSXXX_1.TAB", "BANDXXX_1.TAB"),
    ],
)
def test_sam_labels_that_agree_with_their_names(tmp_path, old, new):
    assert verdicts(sam(tmp_path, old, new)) == []


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [
        ('MASSXXX_1"', 'MASSXXX_2"', 7),
        ("= 25172", "= 25173", 8),
        ('^TABLE = "SM25172', '^TABLE = "SM25173', 8),
        ("3-RDR-L1A", "4-RDR-L1B", 6),
        ("FIXED_LENGTH", "STREAM", 2),
        ("_1.TAB", "_1.CSV", 13),
    ],
)
def test_one_disagreement_is_one_error_on_its_line(tmp_path, old, new, line):
    found = [f for f in check(sam(tmp_path, old, new)).findings if f.rule in NAME_RULES]
    assert [(f.rule, f.severity, f.line) for f in found if f.severity == "error"] == [
        ("name-label-mismatch", "error", line)
    ]


@pytest.mark.parametrize(
    ("old", "new", "severity"),
    [
        ("MASSXXX", "MASSDTC", "error"),
        ("MASSXXX", "FCUPXXX", "warning"),
        (STEM, "SPECTRUM", "error"),
    ],
)
def test_a_fault_in_both_names_is_one_finding(tmp_path, old, new, severity):
    assert verdicts(sam(tmp_path, old, new, everywhere=True)) == [("product-name", severity)]


def test_only_products_are_held_to_the_profile(tmp_path):
    rules = {"product-name", "required-keyword"}
    write(tmp_path / "VOLDESC.CAT", "PDS_VERSION_ID = PDS3\nEND\n")
    sam(tmp_path / "CALIB", STEM, "GAINS", everywhere=True)
    assert verdicts(tmp_path, rules) == []
    sam(tmp_path / "DATA", STEM, "GAINS", everywhere=True)
    assert {rule for rule, _ in verdicts(tmp_path, rules)} == rules


@pytest.mark.parametrize(
    ("product_id", "errors"),
    [
        ("TS020RDR_TA_OUT_20080615_U1", 0),
        ("TS020RDR_TA_OUT_20080615_U1.DAT", 0),
        ("TS020RDR_TA_OUT_20080615_U1.DAT.14AE0002", 0),
        ("TS020RDR_TA_OUT_20080615_U1.DAT.14AE", 1),
        ("TS020RDR_TA_MAN_20080615_U1.DAT", 1),
        ("TS030RDR_TA_OUT_20080615_U1", 1),
    ],
)
def test_each_file_of_a_combined_label_has_its_own_identifier(tmp_path, product_id, errors):
    text = TEGA.replace('"TS020RDR_TA_OUT_20080615_U1"', f'"{product_id}"')
    label = write(tmp_path / "TS020RDR_ENGRDR_20080615_U1.LBL", text)
    assert verdicts(label) == [("name-label-mismatch", "error")] * errors


def test_a_required_keyword_may_stand_in_every_file_object(tmp_path):
    def lacks_identifier(text):
        found = check(write(tmp_path / "TS020RDR_ENGRDR_20080615_U1.LBL", text)).errors
        return any(f.rule == "required-keyword" and "PRODUCT_ID" in f.message for f in found)

    assert not lacks_identifier(TEGA)
    assert lacks_identifier(TEGA.replace("PRODUCT_ID", "NAME", 1))


def test_a_derived_phoenix_product_keeps_its_own_name(corpus):
    label = corpus / "products/pds-view/ames/tabularData/TableWithHeader.lbl"
    assert "PHX-M-SSI" in label.read_text()
    assert verdicts(label, {"product-name"}) == []
