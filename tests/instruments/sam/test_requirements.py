"""Each requirement in docs/sam-requirements.md, broken in the example volume."""

import pytest

from tests.instruments.breakage import (
    attach,
    cases_of,
    checking,
    drop,
    findings,
    move,
    put,
    remove,
    rename,
    rules_by_requirement,
    swap,
    whole,
)

MASS, SPECTRA = "DATA/EID60003/LEVEL1A/*.LBL", "DATA/EID60003/LEVEL1A/*.TAB"
RAW, COUNTS = "DATA/EID60001/LEVEL0/*QMS_X*.LBL", "DATA/EID60001/LEVEL0/*MASSXXX*"
LOG, MESSAGES = "DATA/EID60001/LEVEL0/*MSG*.LBL", "DATA/EID60001/LEVEL0/*MSG*.TXT"
AIR, COMPOSITION = "DATA/EID60003/LEVEL2/*.LBL", "DATA/EID60003/LEVEL2/*ATMCOMP*"
QMS, HK = "DATA/EID60003/LEVEL1B/*.LBL", "DATA/EID60001/LEVEL0/*HK__X*.LBL"
GC, SIGNAL = "DATA/EID60002/LEVEL2/*GC__X*.LBL", "DATA/EID60002/LEVEL1B/*.LBL"


def renamed_column(label, data, old, new):
    return swap(label, f'"{old}"', f'"{new}"'), swap(data, old, new)


BREAKS = {
    "S1": [
        ("label-kind", attach(LOG)),
        ("unlabelled-file", remove(MASS)),
    ],
    "S2": [
        ("missing-file", remove(SPECTRA)),
    ],
    "S3": [
        ("foreign-file", rename(QMS, "ADIR_QMS_MASSBKG", "SPYR_QMS_MASSBKG")),
        ("foreign-file", rename(QMS, "F0096RDR1B_ADIR_QMS_MASSBKG", "T0096RDR1B_ADIR_QMS_MASSBKG")),
        ("foreign-file", rename(QMS, "QMS_PARAMSX_1", "QMS_PARAMSX_2")),
    ],
    "S4": [
        ("foreign-file", rename(QMS, "QMS_XXXXXXX", "QMS_MASSDTC")),
        ("label-name", rename(MASS, "MASSXXX_1.TAB", "RAWQMSX_1.TAB")),
    ],
    "S5": [
        ("product-folder", move("DATA/EID60003/LEVEL1A", "DATA/EID60003/LEVEL0")),
        ("product-folder", move("DATA/EID60003", "EID60003")),
    ],
    "S6": [
        ("group-mismatch", rename(MASS, "F0096", "F0097"), whole),
        ("group-mismatch", put(MASS, "MSL:SAM_EXPERIMENT_DESCRIPTION", '"Another"'), whole),
    ],
    "S9": [
        ("product-name", rename(MASS, "ADIR_QMS", "ADIRQMS")),
    ],
    "S10": [
        ("product-name", rename(MASS, "SM60003", "SX60003")),
        ("product-name", rename(MASS, "RDR1A", "EDR1A")),
        ("product-name", rename(MASS, "SM60003", "SM6000A")),
    ],
    "S11": [
        ("product-name", rename(MASS, "F0096", "Q0096")),
    ],
    "S12": [
        ("product-name", rename(MASS, "F0096", "F00A6")),
        ("product-name", rename(MASS, "F0096", "C0096")),
    ],
    "S14": [
        ("product-name", rename(MASS, "RDR1A", "RDR1C")),
        ("product-name", rename(MASS, "RDR1A", "RDR3_")),
    ],
    "S15": [
        ("product-name", rename(MASS, "ADIR", "AXYZ")),
    ],
    "S16": [
        ("product-name", rename(MASS, "_QMS_", "_XRD_")),
        ("product-name", rename(QMS, "_QMS_", "_HK__")),
    ],
    "S17": [
        ("product-name", rename(MASS, "MASSXXX", "MASSDTC")),
        ("product-name", rename(GC, "IMG0001", "IMG0000")),
    ],
    "S18": [
        ("product-name", rename(MASS, "MASSXXX_1", "MASSXXX_10")),
    ],
    "S20": [
        ("product-name", rename(MASS, "_1.TAB", "_1.DAT")),
    ],
    "S21": [
        ("product-name", rename(MASS, "QMS_MASSXXX", "HK__QMSHKXX")),
        ("name-label-mismatch", swap(HK, "_SPREADSHEET", "_TABLE", 0)),
    ],
    "S22": [
        ("product-name", rename(MASS, "_1.TAB", "_1.CSV")),
        ("product-name", rename(SIGNAL, "SIGNALX_1.TAB", "SIGNALX_1.TXT")),
    ],
    "S23": [
        ("product-name", rename(AIR, "QMS_ISOTOPE", "QMS_IMG0001")),
        ("product-name", rename(AIR, "QMS_ISOTOPE", "QMS_NOTESXX")),
        ("product-name", rename(LOG, "_1.TXT", "_1.CSV")),
        ("product-name", rename(GC, "NOTESXX", "SPECIES")),
    ],
    "S24": [
        (
            "document-format",
            swap("DATA/EID60002/LEVEL2/*.PDF", "%PDF", "html"),
            checking("DATA/EID60002/LEVEL2/*QMS*.LBL"),
        ),
    ],
    "S25": [
        ("row-length", swap(SPECTRA, r"^(4060.*)(\r\n4060.*).\r", r"\1 \2\r"), checking(MASS)),
    ],
    "S26": [
        ("column-count", put(MASS, "COLUMNS", "4")),
    ],
    "S27": [
        ("field-count", swap(COMPOSITION, 'region 1",', 'region 1" '), checking(AIR)),
        ("data-number", swap(COMPOSITION, "E-01", "X-01"), checking(AIR)),
    ],
    "S28": [
        ("name-label-mismatch", swap(AIR, "COMMA", "SEMICOLON"), swap(COMPOSITION, ",", ";", 0)),
    ],
    "S29": [
        ("name-label-mismatch", swap(MASS, r"ASCII(\r\n +ROWS)", r"BINARY\1")),
        ("data-non-ascii", swap(MESSAGES, "[a-z]", "\xe9"), checking(LOG)),
    ],
    "S30": [
        ("text-line-ending", swap(MESSAGES, "\r", " "), checking(LOG)),
    ],
    "S31": [
        ("column-headings", swap(SPECTRA, "AMU", "ION"), checking(MASS)),
        (
            "column-headings",
            swap(
                MASS,
                r"^\^MASSXXX_HEADER[^)]*\)\r\n|^OBJECT += MASSXXX_HEADER[\s\S]*?_HEADER\r\n",
                "",
                0,
            ),
        ),
    ],
    "S32": [
        ("row-order", swap(COUNTS, r"^(4015.*\n)(.*\n)", r"\2\1"), checking(RAW)),
        (
            "row-order",
            swap("DATA/EID60001/LEVEL0/*GCHK*", r"^(4015.*\n)(.*\n)", r"\2\1"),
            checking(HK),
        ),
    ],
    "S33": [
        ("repeated-row", swap(COUNTS, r"^(4015.*\n).*\n", r"\1\1"), checking(RAW)),
    ],
    "S35": [
        ("required-column", *renamed_column(MASS, SPECTRA, "TIME", "STEP")),
        ("required-column", *renamed_column(MASS, SPECTRA, "AMU", "ROD")),
        ("required-column", swap(QMS, '"COUNTS PER SECOND"', '"VOLTS"')),
        ("column-definition", swap(MASS, "ASCII_REAL", "CHARACTER")),
    ],
    "S36": [
        (
            "impossible-value",
            swap(COUNTS, r", *\d+ *\r", lambda m: ",-1".ljust(len(m[0]) - 1) + "\r"),
            checking(RAW),
        ),
        ("column-definition", swap(RAW, '= "COUNT"', '= "VOLT"', 0)),
    ],
    "S37": [
        ("column-definition", swap(MASS, "COUNT/SECOND", "VOLT")),
        ("column-definition", swap(MASS, '"SECOND"', '"MINUTE"')),
        ("impossible-value", swap(SPECTRA, r"^(4060.{13},) ( *)", r"\1\2-"), checking(MASS)),
    ],
    "S39": [
        ("impossible-value", swap(SPECTRA, ",11.6,", ",999.,"), checking(MASS)),
        ("impossible-value", swap(SPECTRA, ",11.6,", ", 0.5,"), checking(MASS)),
    ],
    "S40": [
        (
            "required-column",
            *renamed_column(AIR, COMPOSITION, "VOLUME MIXING RATIO", "SAMPLE TEMPERATURES"),
        ),
        ("impossible-value", swap(COMPOSITION, "E-01", "E+01"), checking(AIR)),
        ("impossible-value", swap(COMPOSITION, r",\d(\.\d+E-\d+\r)", r",-\1"), checking(AIR)),
    ],
    "S41": [
        ("sam-composition", swap(COMPOSITION, "E-02", "E-01"), checking(AIR)),
    ],
    "S42": [
        ("required-column", swap("DATA/EID60002/LEVEL2/*QMS*.LBL", '"TEMPERATURE"', '"PRESSURE"')),
    ],
    "S43": [
        ("line-ending", swap(MASS, "\r\n", "\n")),
        ("missing-equals", swap(MASS, "(RELEASE_ID +)=", r"\1")),
        ("object-extent", swap(MASS, r"  2\)", "  9)")),
    ],
    "S44": [
        ("required-keyword", drop(MASS, "MSL:SAM_EXPERIMENT_ID")),
        ("recommended-keyword", drop(MASS, "SEQUENCE_ID")),
        ("recommended-keyword", drop(MASS, "MSL:LOCAL_MEAN_SOLAR_TIME")),
    ],
    "S45": [
        ("placeholder-value", put(MASS, "INSTRUMENT_NAME", '"UNK"')),
        ("placeholder-value", put(MASS, "STOP_TIME", '"N/A"')),
        ("placeholder-value", put(MASS, "START_TIME", "UNK")),
        ("placeholder-value", put(MASS, "PRODUCT_ID", '"N/A"')),
    ],
    "S46": [
        ("invalid-value", put(MASS, "PDS_VERSION_ID", "PDS4")),
        ("placeholder-value", put(MASS, "PDS_VERSION_ID", "UNK")),
    ],
    "S47": [
        ("name-label-mismatch", put(MASS, "RECORD_TYPE", "STREAM")),
        ("name-label-mismatch", put(LOG, "RECORD_TYPE", "UNDEFINED")),
        ("placeholder-value", put(LOG, "RECORD_TYPE", "UNK")),
    ],
    "S48": [
        ("required-keyword", drop(HK, "RECORD_BYTES")),
        ("record-keywords", drop(MASS, "RECORD_BYTES")),
        ("longest-record", put(LOG, "RECORD_BYTES", "9")),
        ("longest-record", put(HK, "RECORD_BYTES", "2048")),
    ],
    "S49": [
        ("required-keyword", drop(LOG, "FILE_RECORDS")),
        ("record-count", put(LOG, "FILE_RECORDS", "99")),
        ("file-size", put(MASS, "FILE_RECORDS", "99")),
    ],
    "S50": [
        ("name-label-mismatch", put(MASS, "DATA_SET_ID", '"MSL-M-SAM-2-RDR-L0-V1.0"')),
        ("invalid-value", put(MASS, "DATA_SET_ID", '"MSL-M-SAM-3-RDR-V1.0"')),
    ],
    "S51": [
        ("invalid-value", put(MASS, "INSTRUMENT_HOST_ID", '"MER"')),
        ("invalid-value", put(MASS, "INSTRUMENT_NAME", '"CHEMIN"')),
        ("invalid-value", put(MASS, "MISSION_NAME", '"PHOENIX"')),
    ],
    "S52": [
        ("name-label-mismatch", put(MASS, "PRODUCT_ID", '"OTHER"')),
        (
            "duplicate-product-id",
            put(HK, "PRODUCT_ID", '"SM60001F0045RDR0__ADIR_MSG_MESSAGE_1"'),
            whole,
        ),
    ],
    "S53": [
        ("unusual-value", put(MASS, "PRODUCT_VERSION_ID", '"1.0"')),
        ("name-label-mismatch", put(MASS, "PRODUCT_VERSION_ID", '"V2 D-38107"')),
        ("name-label-mismatch", put(MASS, "PRODUCT_VERSION_ID", '"V1 D-99999"')),
    ],
    "S54": [
        ("invalid-value", put(MASS, "RELEASE_ID", '"0000"')),
        ("invalid-value", put(MASS, "RELEASE_ID", '"1"')),
    ],
    "S55": [
        ("invalid-value", put(MASS, "MSL:REQUEST_ID", '"-4"')),
    ],
    "S57": [
        ("invalid-value", put(MASS, "MISSION_PHASE_NAME", '"TOUR"')),
        ("mission-phase", put(MASS, "MISSION_PHASE_NAME", '"CRUISE AND APPROACH"')),
        ("name-label-mismatch", rename(MASS, "F0096", "AXXXX")),
    ],
    "S58": [
        ("invalid-value", put(MASS, "TARGET_NAME", '"PHOBOS"')),
        ("name-label-mismatch", put(MASS, "TARGET_TYPE", '"SUN"')),
        ("name-label-mismatch", rename(MASS, "ADIR", "CGAS")),
    ],
    "S59": [
        ("value-range", put(MASS, "MSL:SAM_EXPERIMENT_ID", "100000")),
        ("name-label-mismatch", put(MASS, "MSL:SAM_EXPERIMENT_ID", "60004")),
    ],
    "S60": [
        ("value-length", put(MASS, "MSL:SAM_EXPERIMENT_DESCRIPTION", f'"{"x" * 65}"')),
        ("value-length", put(GC, "MSL:SAM_GC_COLUMN_DESCRIPTION", f'"{"x" * 65}"')),
    ],
    "S61": [
        ("value-range", put(GC, "MSL:SAM_GC_COLUMN_NUMBER", "(1, 7)")),
        ("placeholder-value", put(GC, "MSL:SAM_GC_COLUMN_NUMBER", '"N/A"')),
    ],
    "S62": [
        ("unusual-value", put(MASS, "SPACECRAFT_CLOCK_CNT_PARTITION", "2")),
    ],
    "S63": [
        ("unusual-value", put(LOG, "SPACECRAFT_CLOCK_START_COUNT", '"NOON"')),
    ],
    "S64": [
        ("clock-order", put(LOG, "SPACECRAFT_CLOCK_START_COUNT", '"401509999.000"')),
        ("row-time-span", put(MASS, "SPACECRAFT_CLOCK_START_COUNT", '"406000000.020"')),
        ("row-time-span", put(MASS, "SPACECRAFT_CLOCK_STOP_COUNT", '"406000866.000"')),
        ("row-time-span", put(MASS, "SPACECRAFT_CLOCK_STOP_COUNT", '"UNK"')),
    ],
    "S65": [
        ("unusual-value", put(MASS, "STOP_TIME", "2012-317T14:04:33.162")),
        ("value-form", put(MASS, "STOP_TIME", '"2012-11-12T14:04:33.162"')),
    ],
    "S66": [
        ("clock-time-mismatch", put(MASS, "STOP_TIME", "2012-11-13T14:04:33.162")),
        ("clock-time-mismatch", put(MASS, "STOP_TIME", "2012-11-12T14:04:03.162")),
        ("time-order", put(MASS, "STOP_TIME", "2012-11-12T13:04:33.162")),
    ],
    "S67": [
        ("created-before-data", put(MASS, "PRODUCT_CREATION_TIME", "2012-11-11T00:00:00.000")),
    ],
    "S68": [
        ("sol-mismatch", put(MASS, "PLANET_DAY_NUMBER", "97")),
        ("value-type", put(MASS, "PLANET_DAY_NUMBER", "96.5")),
    ],
    "S69": [
        ("invalid-value", put(MASS, "MSL:LOCAL_MEAN_SOLAR_TIME", '"Sol-00096M24:25:59.042"')),
        ("sol-mismatch", put(MASS, "MSL:LOCAL_MEAN_SOLAR_TIME", '"Sol-00096M08:28:59.042"')),
        ("sol-mismatch", put(MASS, "MSL:LOCAL_MEAN_SOLAR_TIME", '"Sol-00095M08:25:59.042"')),
    ],
    "S70": [
        (
            "name-label-mismatch",
            rename(MASS, "F0096", "CXXXX"),
            put("DATA/EID60003/LEVEL1A/*.LBL", "MISSION_PHASE_NAME", '"DEVELOPMENT"'),
        ),
    ],
}
ALLOWED = {
    "nothing": [whole],
    "m/z 0 between scans": [swap(SPECTRA, ",11.6,", ", 0.0,"), checking(MASS)],
    "two rows of one time": [swap(SPECTRA, "406000000.02", "406000000.00"), checking(MASS)],
    "the UTC of a whole experiment": [put(MASS, "STOP_TIME", "2012-11-12T20:04:33.162")],
    "solar time as archived, 6 s behind": [
        put(MASS, "MSL:LOCAL_MEAN_SOLAR_TIME", '"Sol-00096M08:25:53"')
    ],
    "a unit in other words": [
        swap(MASS, "COUNT/SECOND", "counts/sec"),
        swap(MASS, '"SECOND"', '"s"'),
    ],
    "another heading for m/z": renamed_column(MASS, SPECTRA, "AMU", "M/Z"),
    "two GC columns": [put(GC, "MSL:SAM_GC_COLUMN_NUMBER", "(1, 4)")],
    "unknown times": [
        put(LOG, "STOP_TIME", "UNK"),
        put(LOG, "SPACECRAFT_CLOCK_STOP_COUNT", '"UNK"'),
    ],
    "the archive's lower case": [
        swap(MASS, 'SM60003F0096RDR1A_ADIR_QMS_MASSXXX_1"', 'sm60003f0096rdr1a_adir_qms_massxxx_1"')
    ],
}


@pytest.fixture(scope="module")
def manual(repo):
    return rules_by_requirement(repo / "docs" / "sam-requirements.md")


def test_the_manual_names_exactly_the_rules_that_are_tested(manual):
    checked = {number: rules for number, rules in manual.items() if rules}
    assert checked == {number: {way[0] for way in ways} for number, ways in BREAKS.items()}


@pytest.mark.parametrize(("number", "rule", "changes"), **cases_of(BREAKS))
def test_a_broken_requirement_is_reported(example, number, rule, changes):
    found = findings(example.volume, changes)
    assert rule in {finding.rule for finding in found}, found


@pytest.mark.parametrize("changes", ALLOWED.values(), ids=ALLOWED)
def test_what_is_allowed_is_not_reported(example, changes):
    assert findings(example.volume, changes) == []
