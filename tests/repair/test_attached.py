"""Repairs of attached labels. pvl says where the data then lie, and they must be there."""

import struct

import pvl
import pytest

from tests.lint.sample_volume import block, column, identity
from tests.repair.support import crlf, rules

PIXELS = struct.pack(">40H", *range(0x4100, 0x4128))
HEADER = b"H" * 40
ROWS = b"".join(b"%38d\r\n" % n for n in (1, 22, 333))
IMAGE = block("IMAGE", LINES=2, LINE_SAMPLES=20, SAMPLE_BITS=16, SAMPLE_TYPE="MSB_INTEGER")
IMAGE += block("HEADER", BYTES=40, HEADER_TYPE="TEXT")
TABLE = block(
    "TABLE",
    column("N", "ASCII_INTEGER", 1, 38),
    INTERCHANGE_FORMAT="ASCII",
    ROWS=3,
    COLUMNS=1,
    ROW_BYTES=40,
)


def text_of(keywords, objects, ending="\r\n"):
    text = f"PDS_VERSION_ID = PDS3\n{keywords}{identity('X', 1)}{objects}END\n"
    return text.replace("\n", ending).encode()


def fixed(records, pointers, objects, data, ending="\r\n", fill=b" "):
    counts = f"FILE_RECORDS = {records + len(data) // 40}\nLABEL_RECORDS = {records}\n"
    keywords = f"RECORD_TYPE = FIXED_LENGTH\nRECORD_BYTES = 40\n{counts}{pointers}"
    text = text_of(keywords, objects, ending)
    assert len(text) <= 40 * records
    return text.ljust(40 * records, fill) + data


def image(records, data=PIXELS + HEADER, **options):
    pointers = f"^IMAGE = {records + 1}\n^HEADER = {40 * records + 81} <BYTES>\n"
    return fixed(records, pointers, IMAGE, data, **options)


def table(records, **options):
    return fixed(records, f"^TABLE = {records + 1}\n", TABLE, ROWS, **options)


def fix(cli, folder, content, *options):
    path = folder / "X.DAT"
    path.write_bytes(content)
    said = cli("fix", path, "--write", *options).stdout
    return path.read_bytes(), said


def follow(content, name):
    """All that lies from a pointer on."""
    label = pvl.loads(content[: content.index(b"\nEND\r") + 5].decode())
    pointer = label[f"^{name}"]
    if label["RECORD_TYPE"] == "FIXED_LENGTH":
        assert label["FILE_RECORDS"] * label["RECORD_BYTES"] == len(content)
        assert label["LABEL_RECORDS"] * label["RECORD_BYTES"] >= content.index(b"\nEND\r") + 6
    if not isinstance(pointer, int):
        return content[pointer.value - 1 :]
    if label["RECORD_TYPE"] == "STREAM":
        return content.split(b"\n", pointer - 1)[-1]
    return content[(pointer - 1) * label["RECORD_BYTES"] :]


@pytest.mark.parametrize("fill", [b" ", b"\x00"])
def test_a_label_grows_into_its_padding(cli, tmp_path, fill):
    assert fix(cli, tmp_path, image(25, ending="\n", fill=fill))[0] == image(25, fill=fill)


def test_a_label_that_outgrows_its_padding_takes_whole_records(cli, tmp_path):
    with pytest.raises(AssertionError):
        image(18)
    content, _ = fix(cli, tmp_path, image(18, ending="\n"))
    assert content == image(19)
    assert follow(content, "IMAGE") == PIXELS + HEADER


def test_a_pointer_that_gains_a_digit_is_allowed_for(cli, tmp_path):
    for spare in range(4):
        sample = image(99, ending="\n")
        room = len(sample) - len(PIXELS + HEADER) - sample.index(b"\nEND\n") - 5 - spare
        lines = [b"/* x */\n"] * (room // 8 - 1) + [b"/* x" + b" " * (room % 8) + b" */\n"]
        text = sample[: sample.index(b"END\n" + b" ")] + b"".join(lines) + b"END\n" + b" " * spare
        content, _ = fix(cli, tmp_path, text + PIXELS + HEADER)
        assert (follow(content, "IMAGE"), follow(content, "HEADER")) == (PIXELS + HEADER, HEADER)
        assert not rules(tmp_path / "X.DAT")


@pytest.mark.parametrize("added", [7, 60, 400], ids=["within", "past a record", "past its room"])
@pytest.mark.parametrize(("make", "name"), [(image, "IMAGE"), (table, "TABLE")])
def test_a_label_that_an_editor_lengthened(cli, tmp_path, make, name, added):
    remark = b"".join([b"/**/\r\n"] * (added // 6 - 1)) + b"/*" + b"." * (added % 6) + b"*/\r\n"
    content, said = fix(cli, tmp_path, make(22).replace(b"TARGET_NAME", remark + b"TARGET_NAME"))
    assert "label-extent (1)" in said
    assert remark in content
    assert follow(content, name) == (ROWS if make is table else PIXELS + HEADER)
    assert not rules(tmp_path / "X.DAT")


def test_a_label_whose_line_ends_an_editor_converted(cli, tmp_path):
    assert fix(cli, tmp_path, image(22).replace(b"\r\n", b"\n"))[0] == image(22)


def test_a_missing_end(cli, tmp_path):
    assert fix(cli, tmp_path, image(22).replace(b"\nEND\r\n", b"\n     "))[0] == image(22)


def test_too_few_label_records(cli, tmp_path):
    faulty = image(22).replace(b"LABEL_RECORDS = 22", b"LABEL_RECORDS = 11")
    assert fix(cli, tmp_path, faulty)[0] == image(22)


DOUBTFUL = {
    "every line end converted": table(22).replace(b"\r\n", b"\n"),
    "a byte after rows that start with blanks": table(22) + b"\x1a",
    "a byte after data that start with a blank": image(22, b" " + PIXELS[1:] + HEADER) + b"\n",
    "zeros, then as many more bytes": image(22, bytes(8) + PIXELS[8:] + HEADER, fill=b"\0")
    + bytes(8),
    "cut data": image(22)[:-17],
    "a longer label and cut data": image(22).replace(b"TARGET", b"/**/\r\n" * 50 + b"TARGET")[:-17],
    "a shorter label before blank data": image(22, b" " * 80 + HEADER).replace(b"\r\n", b"\n"),
}


@pytest.mark.parametrize("content", DOUBTFUL.values(), ids=DOUBTFUL)
def test_where_the_data_cannot_be_found_for_certain_nothing_moves(cli, tmp_path, content):
    assert fix(cli, tmp_path, content)[0] == content


def test_pointers_that_count_lines(cli, tmp_path):
    field = block("FIELD", NAME="N", DATA_TYPE="ASCII_INTEGER", BYTES=38)
    sheet = block("SPREADSHEET", field, ROWS=3, ROW_BYTES=40, FIELDS=1, FIELD_DELIMITER="COMMA")
    counts = "RECORD_TYPE = STREAM\nFILE_RECORDS = {}\nLABEL_RECORDS = {}\n^SPREADSHEET = {}\n"
    keywords = f'{counts}NOTE = "{"word " * 40}."\n'
    lines = text_of(keywords, sheet).count(b"\n")
    content, _ = fix(
        cli, tmp_path, text_of(keywords.format(lines + 3, lines, lines + 1), sheet) + ROWS
    )
    assert counts.format(lines + 5, lines + 2, lines + 3).encode() in content.replace(b"\r", b"")
    assert follow(content, "SPREADSHEET") == ROWS


def test_byte_pointers_with_no_padding(cli, tmp_path):
    keywords = "RECORD_TYPE = UNDEFINED\n^IMAGE = {:04} <BYTES>\n^HEADER = {:04} <BYTES>\n"
    size = len(text_of(keywords.format(0, 0), IMAGE, "\n"))
    faulty = text_of(keywords.format(size + 1, size + 81), IMAGE, "\n") + PIXELS + HEADER
    content, _ = fix(cli, tmp_path, faulty)
    assert content.endswith(b"\r\nEND\r\n" + PIXELS + HEADER)
    assert (follow(content, "IMAGE"), follow(content, "HEADER")) == (PIXELS + HEADER, HEADER)


def test_the_text_of_a_text_file_is_data(cli, tmp_path):
    label = "PDS_VERSION_ID = PDS3\nRECORD_TYPE = STREAM\n"
    label += block("TEXT", PUBLICATION_DATE="2021-01-01", NOTE='"Simulated."') + "END\n"
    body = b"\n  A = N/A\nThe end.\n"
    content, said = fix(cli, tmp_path, label.encode() + body)
    assert content == crlf(label) + body
    assert "text-line-ending is left, as it is in the data" in said


def test_a_file_that_another_label_describes_is_its_data(cli, tmp_path):
    other = 'PDS_VERSION_ID = PDS3\n^HEADER = ("X.DAT", 801 <BYTES>)\n'
    (tmp_path / "Y.LBL").write_bytes(crlf(other + block("HEADER", BYTES=40) + "END\n"))
    content, said = fix(cli, tmp_path, image(18, ending="\n"))
    assert content == image(18, ending="\n")
    assert "another label describes this file" in said


def test_unsafe_counts_in_an_attached_label(cli, tmp_path):
    content, _ = fix(cli, tmp_path, table(22)[:-40], "--unsafe")
    assert b"ROWS = 2\r\n" in content
    assert follow(content, "TABLE") == ROWS[:-40]


GROWN_AT_THE_END = {
    "a row, after a blank first row": table(22).replace(b"1\r\n" + b" " * 36, b" \r\n" + b" " * 36)
    + ROWS[:40],
    "a line, after a blank first line": image(22, b" " * 40 + PIXELS[40:] + HEADER) + b"A" * 40,
    "padding, after blank samples": image(22, b" " * 8 + PIXELS[8:] + HEADER) + bytes(8),
}


@pytest.mark.parametrize("content", GROWN_AT_THE_END.values(), ids=GROWN_AT_THE_END)
def test_data_that_begin_with_blanks_are_not_taken_for_padding(cli, tmp_path, content):
    assert fix(cli, tmp_path, content)[0] == content


@pytest.mark.parametrize("has_namesake", [False, True])
def test_data_do_not_move_in_a_file_whose_pointer_has_its_old_name(cli, tmp_path, has_namesake):
    faulty = fixed(22, '^TABLE = ("OLD.DAT", 23)\n', TABLE, ROWS, "\n")
    faulty = faulty.replace(b"LABEL_RECORDS = 22\n", b"/* It has none. */\n")
    if has_namesake:
        (tmp_path / "OLD.DAT").write_bytes(faulty)
    content, said = fix(cli, tmp_path, faulty)
    assert (content, "was it renamed?" in said) == (faulty, True)


def test_data_do_not_move_if_a_syntax_fault_may_hide_their_pointer(cli, tmp_path):
    faulty = fixed(22, "TABLE_NAME = (A ^TABLE = 23\n", TABLE, ROWS, "\n")
    faulty = faulty.replace(b"LABEL_RECORDS = 22\n", b"/* It has none. */\n")
    content, said = fix(cli, tmp_path, faulty)
    assert (content, "may hide a pointer" in said) == (faulty, True)
