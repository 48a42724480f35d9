"""Each requirement in docs/tega-requirements.md, broken in the example volume."""

import pytest

from tests.instruments.breakage import (
    attach,
    cases_of,
    checking,
    drop,
    findings,
    move,
    poke,
    put,
    remove,
    rename,
    rules_by_requirement,
    swap,
    whole,
)

SOL = "DATA/2008/020"
SC, ENG, REPORT = f"{SOL}/2/SCRDR/*.LBL", f"{SOL}/2/ENGRDR/*.LBL", f"{SOL}/1/*.TXT"
EGH, EGS, SC_FMT = f"{SOL}/1/EGHRDR/*.LBL", f"{SOL}/1/EGSRDR/*.LBL", "LABEL/TEGA_SCRDR.FMT"


def detached_report(damage):
    (path,) = damage.paths(REPORT)
    label, end, text = path.read_bytes().partition(b"\nEND\r\n")
    pointer = f'^TEXT = "{path.name}"\r\nOBJECT'.encode()
    damage.write(path.with_suffix(".LBL"), label.replace(b"OBJECT", pointer, 1) + end)
    damage.write(path, text)
    damage.labels.append(path.with_suffix(".LBL"))


BREAKS = {
    "T1": [
        ("label-kind", attach(SC)),
        ("name-label-mismatch", swap(SC, "TIME_SERIES", "TABLE", 0)),
        ("tega-layout", swap(SC, "TIME_SERIES", "SERIES", 0)),
        ("unlabelled-file", remove(SC)),
    ],
    "T2": [
        ("group-incomplete", remove(REPORT)),
    ],
    "T3": [
        ("label-kind", detached_report),
    ],
    "T4": [
        ("name-label-mismatch", put(REPORT, "RECORD_TYPE", "UNDEFINED")),
        ("data-non-ascii", swap(REPORT, "inlet", "inl\xe9t")),
        ("name-label-mismatch", swap(REPORT, r"= TEXT\r", "= HISTORY\r", 0)),
    ],
    "T6": [
        ("group-mismatch", move(f"{SOL}/2/SCRDR", f"{SOL}/1/SCRDR")),
        ("group-mismatch", rename(SC, "06_15", "06_14"), whole),
    ],
    "T7": [
        ("group-numbering", move(f"{SOL}/2", f"{SOL}/3")),
        (
            "group-numbering",
            move(f"{SOL}/1", f"{SOL}/9"),
            move(f"{SOL}/2", f"{SOL}/1"),
            move(f"{SOL}/9", f"{SOL}/2"),
        ),
    ],
    "T8": [
        ("tega-folder", move(f"{SOL}/2/SCRDR", f"{SOL}/2/EGSRDR")),
        ("tega-folder", move(REPORT, SOL)),
        ("tega-folder", move("DATA/2008", "DATA/2009")),
    ],
    "T9": [
        ("tega-name-mismatch", rename(ENG, "TS020RDR_TA_OVT", "TS021RDR_TA_OVT")),
        ("foreign-file", rename(ENG, "RDR_ENGRDR", "RDR_TA_CPT")),
        ("missing-file", remove(f"{SOL}/2/ENGRDR/*TA_OVT*")),
    ],
    "T12": [
        ("tega-folder", move("LABEL/TEGA_SCRDR.FMT", f"{SOL}/2/SCRDR")),
        ("required-keyword", drop(SC, r"\^STRUCTURE")),
    ],
    "T14": [
        ("file-name", rename(SC, "2008_06_15", "2008-06-15")),
        ("letter-case", rename(SC, "TS020RDR", "ts020rdr"), whole),
    ],
    "T15": [
        ("product-name", rename(SC, "RDR__SC", "RDR_SC")),
        ("product-name", rename(SC, "TS020", "TS20_")),
    ],
    "T17": [
        ("product-name", rename(SC, "TS020", "XS020")),
        ("product-name", rename(SC, "TS020", "TQ020")),
    ],
    "T18": [
        ("tega-name-date", rename(SC, "TS020", "TS023")),
        ("product-name", rename(SC, "TS020", "TC020")),
        ("tega-name-date", rename(SC, "TS020", "TC_C_")),
        ("tega-name-date", rename(SC, "TS020", "TT020")),
    ],
    "T19": [
        ("name-label-mismatch", rename(EGS, "020RDR", "020EDR")),
    ],
    "T20": [
        ("product-name", rename(ENG, "TA_OVT", "TA_XYZ")),
        ("product-name", rename(EGS, "_EGS_", "_EGX_")),
    ],
    "T21": [
        ("product-name", rename(SC, "06_15", "06_31")),
        ("tega-name-date", rename(SC, "06_15", "06_18")),
    ],
    "T22": [
        ("product-name", rename(SC, "__U1", "__M1")),
        ("product-name", rename(SC, "__U1", "__U_")),
        ("product-name", rename(SC, "U1.DAT", "U1.TAB")),
    ],
    "T23": [
        ("foreign-file", rename(SC, "U1.DAT", "U2.DAT")),
    ],
    "T24": [
        ("invalid-value", put(SC, "PDS_VERSION_ID", "PDS4")),
        ("line-ending", swap(SC, "\r\n", "\n")),
    ],
    "T25": [
        ("required-keyword", drop(SC, "TARGET_NAME")),
        ("recommended-keyword", drop(SC, "DD_VERSION_ID")),
        ("required-keyword", drop(REPORT, "PRODUCT_ID"), drop(REPORT, "OPS_TOKEN")),
        ("placeholder-value", put(SC, "DATA_SET_ID", '"N/A"')),
        ("placeholder-value", put(SC, "STOP_TIME", "UNK")),
    ],
    "T26": [
        ("name-label-mismatch", put(SC, "DATA_SET_ID", '"PHX-M-TEGA-4-EGSRDR-V1.0"')),
        ("name-label-mismatch", put(SC, "DATA_SET_NAME", '"PHX TEGA V1.0"')),
        ("invalid-value", put(SC, "DATA_SET_ID", '"PHX-M-TEGA-3-SCRDR-V1.0"')),
    ],
    "T27": [
        ("name-label-mismatch", put(SC, "PRODUCT_ID", '"TS030RDR__SC_2008_06_15__U1"')),
        ("name-label-mismatch", put(ENG, "PRODUCT_ID", '"TS020RDR_ENGRDR_20080616_U1"')),
        ("name-label-mismatch", put(REPORT, "PRODUCT_ID", '"REPORT"')),
        ("name-label-mismatch", put(SC, "PRODUCT_VERSION_ID", '"2.0"')),
    ],
    "T28": [
        ("name-label-mismatch", put(SC, "PRODUCT_TYPE", '"TEGA_EGS"')),
        ("tega-name-mismatch", swap(ENG, "TA_OVEN_TEMP", "TA_CPU_TEMP")),
    ],
    "T29": [
        ("invalid-value", put(SC, "SPACECRAFT_ID", "MSL")),
        ("invalid-value", put(SC, "INSTRUMENT_NAME", '"MECA"')),
        ("unusual-value", put(SC, "TARGET_NAME", "VENUS")),
    ],
    "T30": [
        ("unusual-value", put(SC, "MISSION_PHASE_NAME", '"TOUR"')),
        ("mission-phase", put(SC, "MISSION_PHASE_NAME", '"EXTENDED MISSION"')),
    ],
    "T31": [
        ("invalid-value", put(SC, "RELEASE_ID", '"0000"')),
        ("unusual-value", put(SC, "DD_VERSION_ID", "LATEST")),
    ],
    "T32": [
        ("required-keyword", drop(EGS, "OPS_TOKEN")),
        ("placeholder-value", put(EGS, "OPS_TOKEN", '"N/A"')),
        ("value-form", put(EGS, "OPS_TOKEN", "306184193")),
        ("tega-ops-token", put(EGS, "OPS_TOKEN", "16#2400001#")),
        ("value-range", put(EGS, "OPS_TOKEN", "16#112400001#")),
    ],
    "T33": [
        ("tega-ops-token", put(EGS, "OPS_TOKEN", "16#12406001#")),
    ],
    "T34": [
        (
            "group-mismatch",
            swap(f"{SOL}/2/*/*.LBL", "12410002", "12400001", 0),
            swap(f"{SOL}/2/*.TXT", "12410002", "12400001", 0),
            whole,
        ),
    ],
    "T35": [
        ("name-label-mismatch", put(SC, "RECORD_TYPE", "STREAM")),
        ("file-size", put(SC, "FILE_RECORDS", "31")),
        ("tega-layout", put(SC, "RECORD_BYTES", 28), put(SC, "FILE_RECORDS", 60)),
        ("object-extent", put(SC, "ROWS", "31")),
    ],
    "T36": [
        ("name-label-mismatch", put(SC, "SAMPLING_PARAMETER_NAME", '"MASS"')),
        ("name-label-mismatch", put(SC, "SAMPLING_PARAMETER_UNIT", '"HOUR"')),
        ("name-label-mismatch", put(SC, "SAMPLING_PARAMETER_INTERVAL", "60")),
    ],
    "T37": [
        ("unusual-value", put(SC, "SPACECRAFT_CLOCK_START_COUNT", '"DAWN"')),
        (
            "clock-order",
            put(SC, "SPACECRAFT_CLOCK_START_COUNT", '"897989340"'),
            put(SC, "SPACECRAFT_CLOCK_STOP_COUNT", '"897987600"'),
        ),
        ("clock-time-mismatch", put(SC, "SPACECRAFT_CLOCK_START_COUNT", '"897999600.000"')),
    ],
    "T38": [
        ("tega-time-span", put(SC, "START_TIME", "2008-06-15T09:00:01.000")),
        ("created-before-data", put(SC, "PRODUCT_CREATION_TIME", "2008-06-01T00:00:00.000")),
    ],
    "T39": [
        ("tega-time-format", poke(SC, 11, b" ")),
        ("tega-time-format", poke(SC, 32, b"25")),
    ],
    "T40": [
        ("tega-solar-time", poke(SC, 32, b"03")),
    ],
    "T41": [
        ("tega-time-order", poke(SC, 2 * 56 + 15, b"00")),
        ("tega-time-order", poke(EGH, 97 + 15, b"00")),
    ],
    "T42": [
        ("tega-impossible-value", poke(SC, 56 + 24, 0, ">Q")),
        ("tega-impossible-value", poke(SC, 56 + 24, 10**9, ">Q")),
    ],
    "T43": [
        ("tega-time-format", poke(EGS, 63, b"-2")),
        ("tega-impossible-value", poke(EGS, 40, b"2008-06-15T07:00:00.000")),
        ("tega-impossible-value", poke(EGH, 46, b"2008-06-16T00:00:00.000")),
    ],
    "T44": [
        ("tega-layout", swap(SC_FMT, "MSB_UNSIGNED", "LSB_UNSIGNED"), checking(SC)),
        ("tega-layout", swap(SC_FMT, "OVEN_DUTY_CYCLE", "OVEN_POWER"), checking(SC)),
        ("tega-layout", swap(SC_FMT, r"^( *)(UNIT.*\n)", r"\1\2\1OFFSET = 10\r\n"), checking(SC)),
        ("column-count", put(SC, "COLUMNS", "3")),
    ],
    "T45": [
        ("tega-layout", swap(SC_FMT, "DEGREE CELSIUS", "KELVIN"), checking(SC)),
        ("tega-layout", swap(SC_FMT, "MILLISECOND", "SECOND"), checking(SC)),
        (
            "tega-layout",
            swap("LABEL/*EGHRDR.FMT", r'(CENTER_MASS"\r\n)', r'\1UNIT = "KG"\r\n'),
            checking(EGH),
        ),
    ],
    "T46": [
        ("tega-value-range", poke(EGS, 96, 201, ">H")),
        ("tega-uncounted-records", poke(EGS, 96, 3, ">H")),
        ("tega-impossible-value", poke(EGS, 96, 99, ">H")),
    ],
    "T47": [
        ("tega-value-range", poke(EGH, 45, 6)),
        ("tega-uncounted-records", poke(EGH, 45, 5), poke(EGH, 97 + 190 + 24, 9, ">I")),
    ],
    "T48": [
        ("tega-uncounted-records", poke(SC, 56, 1)),
    ],
    "T49": [
        ("tega-value-range", poke(EGH, 44, 5)),
        ("tega-impossible-value", poke(EGH, 44, 2)),
        ("tega-impossible-value", poke(EGS, 97 + 5, 30, ">f")),
    ],
    "T50": [
        ("tega-impossible-value", poke(EGH, 97 + 162, 44, ">f")),
        ("tega-impossible-value", poke(EGH, 97 + 162, float("nan"), ">f")),
    ],
    "T51": [
        ("tega-impossible-value", poke(EGH, 97 + 190, 10**9, ">I")),
        ("tega-impossible-value", poke(EGS, 90, 0, ">H")),
    ],
    "T52": [
        ("tega-value-range", poke(EGS, 36, 2)),
        ("tega-value-range", poke(EGS, 37, 64)),
        ("tega-value-range", poke(EGS, 38, 2)),
    ],
    "T53": [
        ("tega-unknown-mode", poke(EGH, 95, 11)),
        ("tega-unknown-mode", poke(EGS, 37, 20)),
    ],
    "T55": [
        ("tega-impossible-value", poke(SC, 40, 5000, ">I")),
        ("tega-impossible-value", poke(EGS, 92, -300, ">f")),
        ("tega-impossible-value", poke(EGS, 97 + 1, -5, ">f")),
    ],
    "T57": [
        ("tega-impossible-value", poke(ENG, 32, 1e12, ">d")),
        ("tega-impossible-value", poke(ENG, 32, float("inf"), ">d")),
    ],
}
ALLOWED = {
    "nothing": [whole],
    "the counts of the whole activity": [
        put(SC, "SPACECRAFT_CLOCK_START_COUNT", "897984000"),
        put(SC, "SPACECRAFT_CLOCK_STOP_COUNT", '"1/897999000:128"'),
    ],
    "an E-kernel as in the specification": [
        drop(REPORT, "PRODUCT_ID"),
        drop(REPORT, "DATA_SET_ID"),
    ],
    "a unit in other words": [swap(SC_FMT, "DEGREE CELSIUS", "degC"), checking(SC)],
    "a valve that closed at the start": [poke(EGS, 40, b"2008-06-15T06:30:00.000")],
}


@pytest.fixture(scope="module")
def manual(repo):
    return rules_by_requirement(repo / "docs" / "tega-requirements.md")


def test_the_manual_names_exactly_the_rules_that_are_tested(manual):
    checked = {number: rules for number, rules in manual.items() if rules}
    assert checked == {number: {way[0] for way in ways} for number, ways in BREAKS.items()}


@pytest.mark.parametrize(("number", "rule", "changes"), **cases_of(BREAKS))
def test_a_broken_requirement_is_reported(example, number, rule, changes):
    found = findings(example, changes)
    assert rule in {finding.rule for finding in found}, found


@pytest.mark.parametrize("changes", ALLOWED.values(), ids=ALLOWED)
def test_what_is_allowed_is_not_reported(example, changes):
    assert findings(example, changes) == []
