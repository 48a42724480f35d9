"""The rules on values, keywords and membership: each on a fault and on its near miss."""

import re

import pytest

from archiver.lint import check
from archiver.lint.rules.membership import _unknown_hint
from archiver.profiles import load_dictionary, load_profile

LABEL = """PDS_VERSION_ID = PDS3
RECORD_TYPE = FIXED_LENGTH
RECORD_BYTES = 4
FILE_RECORDS = 1
^TABLE = "A.TAB"
DATA_SET_ID = "MGS-M-TES-3-TSDR-V1.0"
PRODUCT_ID = "A"
PRODUCT_CREATION_TIME = 2004-07-01
START_TIME = 2004-06-15T10:00:00.5
STOP_TIME = 2004-06-15T11:00:00
/* top */
OBJECT = TABLE
INTERCHANGE_FORMAT = ASCII
ROWS = 1
ROW_BYTES = 4
COLUMNS = 1
/* table */
OBJECT = COLUMN
NAME = N
DATA_TYPE = ASCII_INTEGER
START_BYTE = 1
BYTES = 2
/* column */
END_OBJECT = COLUMN
END_OBJECT = TABLE
END
"""
CATALOG = """PDS_VERSION_ID = PDS3
LABEL_REVISION_NOTE = "First."
OBJECT = INSTRUMENT
INSTRUMENT_HOST_ID = MGS
INSTRUMENT_ID = TES
OBJECT = INSTRUMENT_INFORMATION
INSTRUMENT_NAME = "THERMAL EMISSION SPECTROMETER"
INSTRUMENT_TYPE = "INFRARED SPECTROMETER"
INSTRUMENT_DESC = "A spectrometer."
END_OBJECT
OBJECT = INSTRUMENT_REFERENCE_INFO
REFERENCE_KEY_ID = "N/A"
END_OBJECT
END_OBJECT
END
"""
TOP, TABLE, COLUMN = "/* top */", "/* table */", "/* column */"
STOP = "2004-06-15T11:00:00"
EMPTY = "OBJECT = {}\nEND_OBJECT".format
GROUP = "GROUP = G\n{}\nEND_GROUP".format
DIRECTIONS = "LINE_DISPLAY_DIRECTION = UP\nSAMPLE_DISPLAY_DIRECTION = "


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.replace("\n", "\r\n").encode())
    return path


def findings(folder, text, name="A.LBL", **options):
    write(folder / "A.TAB", "12\n")
    return check(write(folder / name, text), **options).findings


def rules(folder, text, **options):
    return [finding.rule for finding in findings(folder, text, **options)]


@pytest.fixture
def pdsdd(corpus):
    return corpus / "dictionary" / "pdsdd.full"


@pytest.mark.parametrize(
    ("rule", "severity", "old", "near_miss", "fault"),
    [
        ("value-type", "error", TOP, "VOLUMES = UNK", "VOLUMES = SOME"),
        ("value-range", "error", TOP, "LATITUDE = -1.E32", "LATITUDE = -90.5"),
        ("value-length", "error", '"A"\n', f'"{"A" * 40}"\n', f'"{"A" * 41}"\n'),
        ("invalid-value", "error", TOP, "INDEX_TYPE = 'SINGLE'", "INDEX_TYPE = DOUBLE"),
        ("value-form", "warning", '"A"\n', '"7"\n', "7\n"),
        ("unusual-value", "warning", TOP, "HEADER_TYPE = VICAR2", "HEADER_TYPE = FTIS"),
        ("unlisted-value", "note", TOP, "HEADER_TYPE = FITS", "HEADER_TYPE = ISIS"),
        ("null-value", "note", TOP, "TARGET_NAME = UNK", "TARGET_NAME = NULL"),
        ("wrong-unit", "warning", TOP, "LATITUDE = 1 <RAD>", "LATITUDE = 1 <KM>"),
        ("data-set-id-form", "warning", "3-TSDR-V1.0", "3/4-A-B-V1.0", "3-TSDR"),
        ("time-order", "error", STOP, "2004-06-15T10:00:00", "2004-06-15T10:00:00.4"),
        ("data-set-id-form", "warning", "MGS-M-TES", "EAR-A", "MGS-M"),
        ("time-order", "error", STOP, "2004-167", "2004-166"),
        ("time-order", "error", STOP, "2004-06", "2004-05"),
        ("display-directions", "error", TOP, DIRECTIONS + "LEFT", DIRECTIONS + "DOWN"),
        ("required-keyword", "error", "NAME = N", 'NAME = "N/A"', "UNIT = M"),
        ("required-keyword", "error", "NAME = N", "NAME = M", "NAMEE = N"),
        ("recommended-keyword", "warning", 'PRODUCT_ID = "A"', "PRODUCT_ID = UNK", TOP),
        ("recommended-keyword", "warning", f"STOP_TIME = {STOP}", "STOP_TIME = UNK", TOP),
        ("unknown-keyword", "warning", COLUMN, "MY_OWN_WORD = 1", "DESCRIPTON = X"),
        ("unknown-object", "warning", TABLE, EMPTY("X"), EMPTY("COLMUN")),
        ("unexpected-member", "warning", TOP, "NULL_CONSTANT = 0", "MISSING_CONSTANT = 0"),
        ("unexpected-member", "warning", TABLE, EMPTY("X"), EMPTY("HISTORY")),
        ("old-name", "warning", "ROWS = 1", "ROWS = 01", "TABLE_ROWS = 1"),
        ("group-content", "error", TOP, GROUP("UNIT = M"), GROUP(GROUP("UNIT = M"))),
        ("group-content", "error", TOP, GROUP('^NOTE = "A.TAB"'), GROUP('^IMAGE = "A.TAB"')),
    ],
)  # fmt: skip
def test_a_fault_and_its_near_miss(tmp_path, rule, severity, old, near_miss, fault):
    assert findings(tmp_path, LABEL.replace(old, near_miss)) == []
    (finding,) = findings(tmp_path, LABEL.replace(old, fault))
    assert (finding.rule, finding.severity) == (rule, severity)
    assert finding.line
    assert finding.hint


@pytest.mark.parametrize(
    ("rule", "old", "new"),
    [
        ("required-keyword", "INSTRUMENT_ID = TES\n", ""),
        ("required-object", CATALOG[CATALOG.index("OBJECT = INSTRUMENT_REF") : -15], ""),
        ("recommended-keyword", 'LABEL_REVISION_NOTE = "First."\n', ""),
        ("unexpected-member", "INSTRUMENT_ID = TES", "INSTRUMENT_ID = TES\nTARGET_NAME = MARS"),
        ("misplaced-group", "INSTRUMENT_ID = TES", "INSTRUMENT_ID = TES\nGROUP = G\nEND_GROUP"),
    ],
)
def test_catalog_objects(tmp_path, rule, old, new):
    assert rules(tmp_path, CATALOG, name="INST.CAT") == []
    assert rules(tmp_path, CATALOG.replace(old, new), name="INST.CAT") == [rule]


def test_a_products_namesake_of_a_catalog_object_is_left_alone(tmp_path):
    text = LABEL.replace(TOP, "OBJECT = INSTRUMENT\nEND_OBJECT")
    assert rules(tmp_path, text) == []
    alone = "PDS_VERSION_ID = PDS3\nOBJECT = INSTRUMENT\nEND_OBJECT\nEND\n"
    assert rules(tmp_path, alone) == ["required-keyword", "required-object"]


@pytest.mark.parametrize(("cited", "expected"), [("A-B-\n  C-3-V1.0", 0), ("A-B-C-3-V2.0", 1)])
def test_a_citation_names_its_data_set(tmp_path, cited, expected):
    text = f"""PDS_VERSION_ID = PDS3\nOBJECT = DATA_SET\nDATA_SET_ID = "A-B-C-3-V1.0"
OBJECT = DATA_SET_INFORMATION\nCITATION_DESC = "Data, {cited}."\nEND_OBJECT\nEND_OBJECT\nEND\n"""
    assert rules(tmp_path, text, name="DS.CAT").count("citation") == expected


def test_a_volume_has_its_data_set_id_judged_once(tmp_path):
    write(tmp_path / "VOLDESC.CAT", "PDS_VERSION_ID = PDS3\nDATA_SET_ID = OWN\nEND\n")
    catalog = "PDS_VERSION_ID = PDS3\nOBJECT = DATA_SET\nDATA_SET_ID = OWN\nEND_OBJECT\nEND\n"
    write(tmp_path / "CATALOG" / "DS.CAT", catalog)
    findings(tmp_path / "DATA", LABEL.replace("MGS-M-TES-3-TSDR-V1.0", "OWN"))
    assert [f.path[-6:] for f in check(tmp_path) if f.rule == "data-set-id-form"] == ["DS.CAT"]


def test_catalog_pointers_stand_for_objects(tmp_path):
    def verdicts(*names):
        pointers = "".join(f'^{name}_CATALOG = "N/A"\n' for name in names)
        text = f"PDS_VERSION_ID = PDS3\nOBJECT = CATALOG\n{pointers}END_OBJECT\nEND\n"
        found = findings(tmp_path, text, name="V.CAT")
        return [(f.severity, f.message) for f in found if f.rule == "required-object"]

    message = "CATALOG has no INSTRUMENT_HOST object"
    assert verdicts("MISSION", "INSTRUMENT", "DATA_SET", "INSTRUMENT_HOST") == []
    assert verdicts("MISSION", "INSTRUMENT", "DATA_SET") == [("error", message)]
    assert verdicts("MISSION", "INSTRUMENT", "DATA_SET", "INSTHOST") == [("warning", message)]


def test_includes_count_and_a_lost_one_explains_what_is_missing(tmp_path):
    start, end = LABEL.index("COLUMNS = 1"), LABEL.index("END_OBJECT = TABLE")
    text = f'{LABEL[:start]}^STRUCTURE = "A.FMT"\n{LABEL[end:]}'
    assert rules(tmp_path, text) == ["missing-file"]
    write(tmp_path / "A.FMT", LABEL[start:end])
    assert rules(tmp_path, text) == []
    write(tmp_path / "A.FMT", "COLUMNS = 1\n")
    assert "required-object" in rules(tmp_path, text)


def test_a_bad_value_in_a_shared_format_file_is_reported_once(tmp_path):
    start, end = LABEL.index("OBJECT = COLUMN"), LABEL.index("END_OBJECT = TABLE")
    write(tmp_path / "A.FMT", LABEL[start:end].replace(COLUMN, "UNIT = 5"))
    for name in "AB":
        text = f'{LABEL[:start]}^STRUCTURE = "A.FMT"\n{LABEL[end:]}'.replace('"A"', f'"{name}"')
        write(tmp_path / f"{name}.LBL", text.replace("A.TAB", f"{name}.TAB"))
        write(tmp_path / f"{name}.TAB", "12\n")
    (finding,) = check(tmp_path).findings
    assert (finding.rule, finding.path[-5:], finding.line) == ("value-form", "A.FMT", 6)


def test_a_label_from_before_pds3_is_not_held_to_its_definitions(tmp_path):
    text = LABEL.replace("NAME = N\n", "")
    sfdu = "CCSD3ZF0000100000001NJPL3IF0PDS200000001 = SFDU_LABEL"
    for opening, severity in (("PDS_VERSION_ID = PDS3", "error"), (sfdu, "warning")):
        found = findings(tmp_path, text.replace("PDS_VERSION_ID = PDS3", opening))
        assert [f.severity for f in found if f.rule == "required-keyword"] == [severity]


def test_a_wrong_form_comes_with_its_edit(tmp_path):
    (finding,) = findings(tmp_path, LABEL.replace("ROWS = 1", "ROWS = 01").replace('"A"', "007"))
    (edit,) = finding.edits
    content = (tmp_path / "A.LBL").read_bytes()
    assert (content[edit.start : edit.end], edit.text) == (b"007", '"007"')


@pytest.mark.parametrize(
    ("rule", "near_miss", "fault"),
    [
        ("unknown-keyword", "EXPOSURE_DURATION = 1", "EXPOSURE_LENGTH = 1"),
        ("unknown-object", "GROUP = OWN\nEND_GROUP", "OBJECT = OWN\nEND_OBJECT"),
        ("unlisted-unit", "EXPOSURE_DURATION = 1 <SECONDS>", "EXPOSURE_DURATION = 1 <TICK>"),
        ("value-range", "DECLINATION = 90", "DECLINATION = 91"),
    ],
)
def test_what_only_a_dictionary_can_tell(tmp_path, pdsdd, rule, near_miss, fault):
    assert rules(tmp_path, LABEL.replace(TOP, fault)) == []
    assert rules(tmp_path, LABEL.replace(TOP, near_miss), dictionary=pdsdd) == []
    assert rules(tmp_path, LABEL.replace(TOP, fault), dictionary=pdsdd) == [rule]


def test_many_unknown_keywords_are_one_finding(tmp_path, pdsdd):
    text = LABEL.replace(TOP, "\n".join(f"OWN_{n} = 1" for n in range(9)))
    (finding,) = findings(tmp_path, text, dictionary=pdsdd)
    assert finding.occurrences == 9


def test_no_keyword_of_the_dictionary_is_taken_for_a_slip(pdsdd):
    core = load_profile("pds3").keyword_table()
    others = load_dictionary(pdsdd).table["properties"].keys() - core.keywords
    assert {keyword for keyword in others if _unknown_hint(keyword, core)} == set()


def test_a_volumes_own_dictionary_applies_and_is_read_afresh(tmp_path):
    definition = """OBJECT = ELEMENT_DEFINITION\nNAME = "OWN:GAIN"\nGENERAL_DATA_TYPE = INTEGER
MAXIMUM = 4\nEND_OBJECT = ELEMENT_DEFINITION\nEND\n"""

    def verdict(dictionary):
        write(tmp_path / "DOCUMENT" / "PDSDD.FUL", dictionary)
        found = check(tmp_path).findings
        return [f.rule for f in found if f.rule in ("value-range", "invalid-dictionary")]

    write(tmp_path / "VOLDESC.CAT", "PDS_VERSION_ID = PDS3\nEND\n")
    findings(tmp_path / "DATA", LABEL.replace(TOP, "OWN:GAIN = 5"))
    assert verdict(definition) == ["value-range"]
    assert verdict(definition.replace("= 4", "= 40")) == []
    assert verdict(re.sub("END_OBJECT.*", "", definition)) == ["invalid-dictionary"]
