"""Each fault in the data gives one finding under its own rule; each near miss gives none."""

# One case to a line reads as a table.
# ruff: noqa: E501

import hashlib
import struct

import pytest

import archiver
from archiver.lint.registry import Rule
from archiver.lint.rules import constants, content, data, data_sums
from tests.lint.sample_volume import SampleVolume
from tests.scan import products as p
from tests.scan.products import ascii_table, cells, column, field, image, sheet, table, values

COLUMNS = column("T", "CHARACTER", 2, 3), column("N", "ASCII_INTEGER", 7, 3), column("R", "ASCII_REAL", 11, 4)  # fmt: skip
GOOD = '"ABC",123, 1.5'
FIELDS = field("T", "CHARACTER", 3), field("N", "ASCII_INTEGER", 3)
DIGEST = hashlib.md5(b"\1\2\3\4").hexdigest()


def rows(*lines, **keywords):
    return ascii_table([GOOD, GOOD, *lines], *COLUMNS, **keywords)


def spaced(*lines):
    return ascii_table(lines, column("A", "ASCII_REAL", 1, 3), column("B", "ASCII_REAL", 5, 3))


def abutting(width, *lines):
    return ascii_table(lines, column("T", "CHARACTER", 1, width), column("N", "ASCII_INTEGER", width + 1, 2))  # fmt: skip


def csv(*lines, **keywords):
    return sheet(['"A",1', *lines], *FIELDS, **keywords)


def ending(made, old, new):
    return made._replace(data=made.data.removesuffix(old) + new)


def single(number, **keywords):
    return values("IEEE_REAL", struct.pack(">f", number), **keywords)


def four(**keywords):
    return image(b"\1\2\3\4", 2, 2, **keywords)


def qube(*numbers, **keywords):
    return p.qube(struct.pack(">2h", *numbers), "(SAMPLE, LINE, BAND)", (1, 1, 2), **keywords)


def nibble(stored):
    return table([stored], column("W", "MSB_BIT_STRING", 1, 1, p.bit_column("B", 5, 4, MAXIMUM=9)))


def contained(stored):
    return table([stored], p.container("C", 1, 2, 2, column("V", "CHARACTER", 1, 2)))


def items(line):
    return ascii_table([line], column("V", "ASCII_INTEGER", 1, 8, ITEMS=3, ITEM_BYTES=2, ITEM_OFFSET=3))  # fmt: skip


def array(stored):
    element = p.block("ELEMENT", NAME="E", DATA_TYPE="INTEGER", BYTES=1, MAXIMUM=9)
    return p.one_object("ARRAY", stored, element, NAME="A", AXES=1, AXIS_ITEMS=2)


def q15(records, last=10):
    return p.q15_table([(0, -1), (last, last)], records)


# rule, severity, a part of the message, the faulty product, and its near miss
# fmt: off
CASES = [
    ("row-length", "error", "row 3: it ends after 15 bytes", rows(GOOD[1:], GOOD + " "), rows(GOOD)),
    ("row-length", "error", "row 2: it has 9 bytes", csv("ABC,123", ROW_BYTES=8), csv('"ABC",123', ROW_BYTES=9)),
    ("row-length", "error", "the data end inside it", ending(csv("B,22"), b"2\r\n", b""), ending(csv("B,22"), b"", b"\r\n")),
    ("row-terminator", "error", "ends in LF, not CR LF; 2 rows", rows(end="\n"), rows()),
    ("row-terminator", "error", "row 2: it ends in LF", ending(rows(), b"\r\n", b" \n"), rows(end=" \r\n")),
    ("row-terminator", "error", "row 2: it does not end in CR LF", ending(rows(), b"\r\n", b"  "), rows(ROW_SUFFIX_BYTES=2)),
    ("row-terminator", "error", "no line ends", rows(end=""), rows()),
    ("row-terminator", "error", "ends in LF", csv(end="\n"), csv()),
    ("row-terminator", "warning", "takes in the row's line end", cells("CHARACTER", "AB").edited("    BYTES = 2", "    BYTES = 4"), cells("CHARACTER", "AB")),
    ("row-count", "error", "ROWS is 3, but there are 2", csv("B,2", ROWS=3), csv("B,2")),
    ("row-count", "error", "ROWS is 1, but there are 2", csv("B,2", ROWS=1), csv("", ROWS=1)),
    ("field-count", "error", "row 2: it has 1 value, not 2", csv("B"), csv("B,")),
    ("field-count", "error", "row 2: it has 3 values", csv("B,C,2"), csv('"B,C",2')),
    ("field-count", "error", "as it ends in a delimiter", csv("B,2,"), csv("B,")),
    ("field-count", "error", "with FIELD_DELIMITER = SEMICOLON", csv("B;2"), csv("B;,2")),
    ("field-length", "error", "has 4 bytes, but BYTES is 3", csv("ABCD,2"), csv('"ABC",  222')),
    ("data-delimiter", "warning", "row 3: a semicolon follows it", rows('"ABC",123; 1.5'), rows('"A;C",123, 1.5')),
    ("data-delimiter", "warning", "row 3: no delimiter", rows('"ABC",123  1.5'), spaced("1.5 2.5", "1.5 2.5")),
    ("data-quote", "warning", "on one side only", rows('"ABC ,123, 1.5'), rows(' ABC ,123, 1.5')),
    ("data-quote", "warning", "a quote inside it", rows('"A"C",123, 1.5'), rows('"A\'C",123, 1.5')),
    ("data-quote", "warning", "takes in a quote", cells("CHARACTER", '"AB"'), cells("CHARACTER", '5"')),
    ("data-quote", "warning", "not one of a pair", csv('"B,2'), csv('"",2')),
    ("undescribed-text", "warning", "text that no column describes", ascii_table([GOOD + ",9"], *COLUMNS), ascii_table([GOOD + ", "], *COLUMNS)),
    ("column-cuts-value", "error", "only '1.' of '1.5'", rows().edited("BYTES = 4", "BYTES = 3"), rows().edited("11\n    BYTES = 4", "12\n    BYTES = 3")),
    ("column-cuts-value", "error", "only '23' of '123'", rows().edited("7\n    BYTES = 3", "8\n    BYTES = 2"), rows('"ABC",1  ,1.5 ')),
    ("column-cuts-value", "error", "only 'AB' of 'ABC'", rows().edited("BYTES = 3", "BYTES = 2"), rows('"A  ",123, 1.5')),
    ("column-cuts-value", "error", "B, row 2: the column takes only '2.5' of '-2.5'", spaced("1.5 2.5", "1.5-2.5"), spaced("1.5 2.5", "1.5 -.5")),
    ("stray-sign", "warning", "N, row 2: a minus outside the column stands before '12'", abutting(3, "AB 12", "AB-12"), abutting(3, "AB- 2", "AB -2")),
    ("stray-sign", "warning", "before '12'", abutting(2, "A-12"), abutting(1, "-12", "+12")),
    ("stray-sign", "warning", "B, row 2: a minus outside", spaced("1.5 2.5", "1.5- .5"), spaced("1.5 2.5", "1.5  .5")),
    ("data-number", "error", "N, row 3: '1.5' is not an integer", rows('"ABC",1.5, 1.5'), rows('"ABC",+05,  15')),
    ("data-number", "error", "'1 3' is not an integer", rows('"ABC",1 3, 1.5'), rows('"ABC", 1 , 1.5')),
    ("data-number", "error", "'NaN' is not a number", cells("ASCII_REAL", "NaN"), cells("ASCII_REAL", "NaN", MISSING_CONSTANT='"NaN"')),
    ("data-number", "error", "'1.5E' is not a number", cells("ASCII_REAL", "1.5E"), cells("ASCII_REAL", "1.5E0", "1.D+3", "-.5e-1")),
    ("data-number", "error", "'-9.9' is not an integer", cells("ASCII_INTEGER", "-9.9"), cells("ASCII_INTEGER", "-9.9", MISSING_CONSTANT=-9.9)),
    ("data-number", "error", "not two numbers", cells("ASCII_COMPLEX", "(1,)"), cells("ASCII_COMPLEX", "(1,2)")),
    ("data-number", "error", "'3x' is not an integer", items("11,22,3x"), items("11,22,33")),
    ("data-number", "error", "N, row 2: 'x'", csv("B,x"), csv("x,")),
    ("data-number", "error", "'1x' is not an integer", values("ASCII_INTEGER", b"1x"), values("ASCII_INTEGER", b"1\0")),
    ("data-number", "error", "16#1A23#", values("BINARY_CODED_DECIMAL", b"\x1a\x23"), values("BINARY_CODED_DECIMAL", b"\x12\x3c")),
    ("data-empty", "warning", "N, row 3: it is blank", rows('"ABC",   , 1.5'), rows('"   ",  0, 1.5')),
    ("data-empty", "warning", "'UNK' stands where", cells("ASCII_REAL", "UNK"), cells("ASCII_REAL", "UNK", UNKNOWN_CONSTANT="UNK")),
    ("data-time", "error", "has days 01 to 28", cells("DATE", "1900-02-29"), cells("DATE", "2000-02-29")),
    ("data-time", "error", "has days 001 to 365", cells("TIME", "2021-366T00:00"), cells("TIME", "2020-366T00:00")),
    ("data-time", "error", "no second 60", cells("TIME", "2016-12-30T23:59:60"), cells("TIME", "2016-12-31T23:59:60Z")),
    ("data-time", "error", "no hour 24", cells("TIME", "2020-001T24:00:01"), cells("TIME", "2020-001T24:00:00", "2020", "12:30", "N/A")),
    ("data-time", "error", "no month 99", cells("TIME", "9999-99-99"), cells("TIME", "9999-99-99", MISSING_CONSTANT='"9999-99-99"')),
    ("data-time", "error", "is not a date or time", cells("TIME", "3 Jan 2020"), cells("CHARACTER", "3 Jan 2020")),
    ("data-time", "error", "no month 13", values("DATE", b"2020-13-01"), values("DATE", b"2020-12-31\0")),
    ("data-time", "error", "has days 01 to 30", sheet(["2020-04-31"], field("D", "DATE", 10)), sheet(['"2020-04-30"'], field("D", "DATE", 10))),
    ("data-time", "warning", "not in the form", cells("TIME", "2020-01-01 12:00"), cells("TIME", "2020-01-01T12:00")),
    ("data-time", "warning", "own TIME_FORMAT", cells("TIME", "884908824.", TIME_FORMAT='"%FSEC%"'), cells("TIME", "1998", TIME_FORMAT='"%YEAR%"')),
    ("data-non-ascii", "error", r"T, row 3: 'A\xb5C'", rows('"A\xb5C",123, 1.5'), rows('"A~C",123, 1.5')),
    ("data-non-ascii", "error", "beside it", rows('"ABC",123\xa0 1.5'), rows(GOOD)),
    ("data-non-ascii", "error", "T, row 2", csv("\xe9,2"), csv("e,2")),
    ("data-non-ascii", "error", "V, row 2", values("CHARACTER", b"\1A", b"\xffA"), values("CHARACTER", b"A\0", b"  ")),
    ("data-non-ascii", "error", "C.V, row 1", contained(b"OKO\x80"), contained(b"OKO~")),
    ("data-non-ascii", "error", "0xB5 is not ASCII", p.text(b"5 \xb5m\r\n"), p.text(b"5 um\r\n\f\r\n")),
    ("data-non-ascii", "error", "zero bytes, not ASCII text", rows()._replace(data=bytes(32)), values("CHARACTER", bytes(32))),
    ("data-non-ascii", "error", "binary data", rows()._replace(data=bytes(range(200, 232))), rows()),
    ("data-non-ascii", "error", "UTF-16", csv()._replace(data="A,1\r\n".encode("utf-16")), csv()),
    ("data-non-ascii", "warning", "control character", rows('"A\aC",123, 1.5'), values("EBCDIC_CHARACTER", b"\xc1\x40")),
    ("data-range", "error", "'-1' is outside MINIMUM = 0", cells("ASCII_INTEGER", "-1", MINIMUM=0), cells("ASCII_INTEGER", "0", "-1", MINIMUM=0, MISSING_CONSTANT=-1)),
    ("data-range", "error", "'1.56' is outside", cells("ASCII_REAL", "1.56", MAXIMUM=1.5), cells("ASCII_REAL", "1.54", "1.E32", MAXIMUM=1.5)),
    ("data-range", "error", "is outside", cells("ASCII_INTEGER", str(2**53 + 1), MAXIMUM=2**53), cells("ASCII_INTEGER", str(2**53), MAXIMUM=2**53)),
    ("data-range", "error", "is outside", cells("TIME", "2020-01-02T00:01", MAXIMUM="2020-01-01"), cells("TIME", "2020-001T23:59", MAXIMUM="2020-01-01")),
    ("data-range", "error", "2.0 is outside", single(2, MAXIMUM=1), single(1e32, MAXIMUM=1)),
    ("data-range", "error", "(22 when scaled)", values("INTEGER", b"\x0b", SCALING_FACTOR=2, DERIVED_MAXIMUM=20), values("INTEGER", b"\x0b", SCALING_FACTOR=2, MAXIMUM=20)),
    ("data-range", "error", "W.B, row 1: 10 is outside", nibble(b"\x0a"), nibble(b"\xf9")),
    ("data-range", "error", "IMAGE, line 2: 4 is outside", four(MAXIMUM=3), four(MINIMUM=1, MAXIMUM=4)),
    ("data-range", "error", "QUBE: -5 is outside", qube(1, -5, MINIMUM=0), qube(1, -32768, MINIMUM=0)),
    ("data-range", "error", "10 is outside", array(b"\1\x0a"), array(b"\1\x09")),
    ("data-range", "error", "row 2: '10'", sheet(["9", "10"], field("N", "ASCII_REAL", 2, MAXIMUM=9)), sheet(["9", '""'], field("N", "ASCII_REAL", 2, MAXIMUM=9))),
    ("data-range", "warning", "VALID_MAXIMUM = 0.1", single(0.11, VALID_MAXIMUM=0.1), single(0.1, VALID_MAXIMUM=0.1)),
    ("special-constant", "warning", "cannot hold its MISSING_CONSTANT, -1", values("UNSIGNED_INTEGER", b"\1", MISSING_CONSTANT=-1), values("INTEGER", b"\1", MISSING_CONSTANT=-128)),
    ("special-constant", "warning", "-9999", cells("ASCII_INTEGER", "123", MISSING_CONSTANT=-9999), cells("ASCII_REAL", "1.25", MISSING_CONSTANT="1.0E+32")),
    ("special-constant", "warning", "256", four(INVALID_CONSTANT=256), four(INVALID_CONSTANT="16#FF#")),
    ("md5-checksum", "error", DIGEST, four().saying(f'MD5_CHECKSUM = "{"a" * 32}"'), four().saying(f'MD5_CHECKSUM = "{DIGEST}"')),
    ("md5-checksum", "error", DIGEST, four(MD5_CHECKSUM=f'"{"a" * 32}"'), four(MD5_CHECKSUM=f'"{DIGEST}"')),
    ("object-checksum", "error", "sum to 10", four(CHECKSUM=11), four(CHECKSUM=10)),
    ("object-checksum", "error", "sum to 4294967294", image(b"\xff" * 8, 1, 2, 32, CHECKSUM=1), image(b"\xff" * 8, 1, 2, 32, CHECKSUM=2**32 - 2)),
    ("object-checksum", "warning", "bytes of TABLE sum to 1", values("INTEGER", b"\1").edited("  ROWS", "  CHECKSUM = 2\n  ROWS"), values("INTEGER", b"\1").edited("  ROWS", "  CHECKSUM = 1\n  ROWS")),
    ("variable-record", "error", "X.VAR, which is absent", q15(None), p.q15_table([(-1, -1)], None)),
    ("variable-record", "error", "runs past its end", q15(p.Q15_RECORDS[:-1]), q15(p.Q15_RECORDS)),
    ("variable-record", "error", "offset 18 is outside", q15(p.Q15_RECORDS, 18), q15(p.Q15_RECORDS, 0)),
    ("variable-record", "error", "opens with length 4 and closes with 6", q15(p.Q15_RECORDS[:-1] + b"\6"), q15(p.Q15_RECORDS, -1)),
    ("text-line-ending", "error", "ends in LF, not CR LF; 1 more place", p.text(b"a\nb\n"), p.text(b"a\r\nb")),
    ("text-line-ending", "warning", "ends in LF", p.document(b"<p>\n", "HTML", "ASCII"), p.document(b"<p>\r\n", "HTML", "ASCII")),
    ("text-layout", "note", "a tab", p.text(b"a\tb\r\n"), p.document(b"a\tb\r\n", "TEXT", "ASCII")),
    ("text-layout", "note", "more than 78", p.text(b"x" * 79 + b"\r\n"), p.text(b"x" * 78 + b"  \r\n")),
    ("scaling-units", "warning", "OFFSET is in <KM>", p.image(b"1", 1, 1, SCALING_FACTOR="2 <M>", OFFSET="1 <KM>"), p.image(b"1", 1, 1, SCALING_FACTOR="2 <M>", OFFSET="0 <KM>")),
    ("document-format", "warning", "begins '<html>'", p.document(b"<html>", "ADOBE PDF"), p.document(b"%PDF-1.4\nstartxref\n0\n%%EOF\n", "ADOBE PDF")),
]
# fmt: on
IDS = [case[0] for case in CASES]


def test_every_data_rule_has_a_case():
    modules = (constants, content, data, data_sums)
    declared = {v.name for m in modules for v in vars(m).values() if isinstance(v, Rule)}
    assert declared == set(IDS)


@pytest.mark.parametrize(("rule", "severity", "words", "made", "_"), CASES, ids=IDS)
def test_a_fault_is_reported_once(tmp_path, rule, severity, words, made, _):
    findings = made.findings(tmp_path)
    assert [(f.rule, f.severity) for f in findings] == [(rule, severity)], findings
    assert words in findings[0].message
    assert findings[0].hint


@pytest.mark.parametrize("made", [case[-1] for case in CASES], ids=IDS)
def test_a_near_miss_is_not_reported(tmp_path, made):
    assert made.findings(tmp_path) == []


TAB, CSV, IMG = "DATA/A.TAB", "DATA/E.CSV", "DATA/D.IMG"


@pytest.mark.parametrize(
    ("rule", "path", "old", "new"),
    [
        ("row-terminator", TAB, b"3.25\r\n", b"3.25 \n"),
        ("row-length", TAB, b'2.25\r\n2020-01-01T03:00:00,"SCAN"', b'2.2\r\n2020-01-01T03:00:00,"SCAN" '),
        ("data-delimiter", TAB, b"103,", b"103;"),
        ("data-quote", TAB, b'",103', b" ,103"),
        ("column-cuts-value", "DATA/A.LBL", b"START_BYTE = 22", b"START_BYTE = 23"),
        ("data-number", TAB, b"103", b"1O3"),
        ("data-time", TAB, b"01-01T03", b"02-30T03"),
        ("data-non-ascii", TAB, b'N",103', b'\xd1",103'),
        ("data-non-ascii", "DATA/C.DAT", b"OK", b"\xd8K"),
        ("data-non-ascii", "AAREADME.TXT", b"A simulated", b"\xc0 simulated"),
        ("data-range", TAB, b" 3.25", b"13.25"),
        ("data-range", "LABEL/B.FMT", b"NAME = X\r\n", b"NAME = X\r\nMAXIMUM = 4\r\n"),
        ("special-constant", "LABEL/B.FMT", b"NAME = X\r\n", b"NAME = X\r\nNULL_CONSTANT = 40000\r\n"),
        ("md5-checksum", "DATA/B.LBL", b"TARGET", b'MD5_CHECKSUM = "%b"\r\nTARGET' % (b"a" * 32)),
        ("object-checksum", IMG, b"  LINES = 2\r\n  LINE_SAMPLES = 50\r\n  SAMPLE_BITS = 16\r\n", b"LINES=2\r\nLINE_SAMPLES=50\r\nSAMPLE_BITS=16\r\nCHECKSUM=1\r\n"),
        ("field-count", CSV, b"0.02", b"0,02"),
    ],
)  # fmt: skip
def test_a_defect_seeded_in_a_volume_is_all_that_is_reported(tmp_path, rule, path, old, new):
    volume = SampleVolume(tmp_path)
    damaged = volume.stored(path).replace(old, new)
    assert damaged != volume.stored(path)
    volume.files[path] = damaged[:1200] if path == IMG else damaged
    assert {f.rule for f in archiver.check(volume.write(), jobs=1) if f.severity != "note"} == {
        rule
    }


def test_a_finding_points_at_the_cell(tmp_path):
    (found,) = rows('"ABC",123, x.5').findings(tmp_path)
    assert (found.line, found.column, found.length) == (3, 11, 4)
    assert (found.row, found.column_name, found.excerpt) == (3, "R", '"ABC",123, x.5')


def test_a_heading_row_is_one_finding(tmp_path):
    (found,) = ascii_table(['"TAG",NUM,REAL', GOOD], *COLUMNS).findings(tmp_path)
    assert "HEADER" in found.hint
    (found,) = sheet(["T,N", "A,1"], *FIELDS, ROWS=1).findings(tmp_path)
    assert "HEADER" in found.hint


def test_a_shifted_row_is_one_finding(tmp_path):
    (found,) = rows(' "ABC",123,1.5', GOOD).findings(tmp_path)
    assert (found.severity, found.row) == ("error", 3)


def test_a_stray_sign_is_found_in_a_large_table(tmp_path):
    (found,) = abutting(3, *["ABC12"] * 400_000, "AB-12").findings(tmp_path)
    assert (found.rule, found.row) == ("stray-sign", 400_001)


def test_hyphens_in_every_row_are_not_signs(tmp_path):
    parts = column("YEAR", "ASCII_INTEGER", 1, 4), column("DAY", "ASCII_INTEGER", 6, 3)
    made = ascii_table(["2020-001", "2020-002"], *parts)
    assert [f.rule for f in made.findings(tmp_path)] == ["undescribed-text"]
    assert made.read(tmp_path)["DAY"].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("made", "reason"),
    [
        (four(ENCODING_TYPE="HUFFMAN"), "it is encoded as HUFFMAN"),
        (four()._replace(data=b"\1"), "its file ends before it does"),
        (rows(GOOD[1:], GOOD + " "), "its rows are out of step with its label"),
        (values("IEEE_REAL", b"abc"), "the layout of some columns is in doubt"),
        (csv("B"), "some of its rows do not divide into its fields"),
        (p.document(b"%PDF", "ADOBE PDF"), "it is a binary document"),
        (qube(1, 2, CHECKSUM=77), "its CHECKSUM is no plain sum, and may be a mission's own"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_could_not_be_checked_is_counted(tmp_path, made, reason):
    assert archiver.check(made.write(tmp_path)).summary["not_checked"] == {reason: 1}
