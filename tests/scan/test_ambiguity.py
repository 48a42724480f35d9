"""Where a label allows two readings, the checker says so and the reader refuses."""

import pytest

import archiver
from tests.lint.sample_volume import block, fixed, identity, label
from tests.scan.products import ascii_table, cells, column, field, image, sheet, values


def narrow(lines, samples, data, record=10):
    return image(data, lines, samples, records=fixed(record, len(data) // record))


def twice(made, statement, other):
    return made.edited(statement, f"{statement}\n{other}")


def attached(folder, extra_blanks, data):
    described = {"LINES": 1, "LINE_SAMPLES": 1000, "SAMPLE_BITS": 8, "SAMPLE_TYPE": "MSB_INTEGER"}
    head = f"{fixed(1000, 2)}LABEL_RECORDS = 1\n^IMAGE = 2\n"
    text = label(head, identity("X", 1), block("IMAGE", **described)).replace("\n", "\r\n")
    (folder / "X.IMG").write_bytes(text.encode().ljust(1000 + extra_blanks) + data)
    return folder / "X.IMG"


BYTE = values("MSB_INTEGER", b"\5", SCALING_FACTOR=2, MISSING_CONSTANT=9)
NUMBERED = field("A", "CHARACTER", 1, FIELD_NUMBER=2), field("B", "ASCII_REAL", 1, FIELD_NUMBER=1)
TOUCHING = column("T", "CHARACTER", 1, 2), column("N", "ASCII_INTEGER", 3, 2)
SCALED, MASKED = {"scaled": True}, {"masked": True}

# fmt: off
CASES = [
    (narrow(3, 9, bytes(range(1, 31))), {}, "record-width", "a record for each row"),
    (narrow(20, 9, bytes(200)), {}, "record-width", "a record for each row"),
    (image(b"\1\2", 1, 1, BANDS=2), {}, "band-storage", "how its 2 bands are stored"),
    (sheet(["1,x"], *NUMBERED), {}, "column-number", "FIELD_NUMBER"),
    (ascii_table(["A-12"], *TOUCHING), {}, "stray-sign", "a minus outside"),
    (twice(BYTE, "= MSB_INTEGER", "DATA_TYPE = BOOLEAN"), {}, "duplicate-keyword", "both"),
    (twice(BYTE, "FACTOR = 2", "SCALING_FACTOR = 3"), SCALED, "duplicate-keyword", "both 2 and 3"),
    (twice(BYTE, "ANT = 9", "MISSING_CONSTANT = 5"), MASKED, "duplicate-keyword", "both 9 and 5"),
    (BYTE.edited("FACTOR = 2", "FACTOR = 2.5.1"), SCALED, "unquoted-text", "not a number: 2.5.1"),
    (BYTE.edited("ANT = 9", "ANT = -9x"), MASKED, "unquoted-text", "not a number: -9x"),
]
# fmt: on


@pytest.mark.parametrize(("made", "options", "rule", "cause"), CASES)
def test_it_is_reported_and_refused(tmp_path, made, options, rule, cause):
    assert [finding.rule for finding in made.findings(tmp_path)] == [rule]
    with pytest.raises(archiver.ArchiverError, match=cause):
        made.read(tmp_path, **options)


@pytest.mark.parametrize("made", [case[0] for case in CASES if case[1]])
def test_stored_values_do_not_depend_on_scaling_or_constants(tmp_path, made):
    assert made.read(tmp_path)["V"].tolist() == [5]


def test_a_keyword_that_is_repeated_alike_is_plain(tmp_path):
    made = twice(BYTE, "FACTOR = 2", "SCALING_FACTOR = 2.0")
    assert made.read(tmp_path, scaled=True)["V"].tolist() == [10]


def test_an_unquoted_word_still_masks_its_cells(tmp_path):
    made = cells("ASCII_INTEGER", "***", "7", MISSING_CONSTANT="***")
    assert made.read(tmp_path, masked=True)["V"].tolist() == [None, 7]


def test_a_few_lines_may_be_packed_into_as_many_records(tmp_path):
    made = narrow(2, 7, bytes(range(1, 15)) + bytes(6))
    assert made.findings(tmp_path) == []
    assert made.read(tmp_path)[1].tolist() == list(range(8, 15))


def test_a_grown_label_is_not_taken_for_padding(tmp_path):
    path = attached(tmp_path, 2, b"\1" * 990 + bytes(10))
    assert [(f.rule, f.severity) for f in archiver.check(path)] == [("file-size", "error")]
    with pytest.raises(archiver.ArchiverError, match="may be shifted"):
        archiver.read(path)


def test_padding_after_the_data_leaves_them_readable(tmp_path):
    path = attached(tmp_path, 0, b"\1" * 990 + bytes(12))
    assert [(f.rule, f.severity) for f in archiver.check(path)] == [("file-size", "warning")]
    assert archiver.read(path)["IMAGE"].sum() == 990
