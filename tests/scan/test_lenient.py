"""A lenient read gives what is certain and warns of each liberty; a plain one hides no loss."""

import struct
import warnings

import numpy as np
import pytest

import archiver
from archiver import ArchiverError
from archiver.reader import ReadWarning
from tests.scan import products as p
from tests.scan.products import ascii_table, column, field
from tests.scan.test_evidence import SCENE, image
from tests.scan.test_proposals import blanks, commas

PAIR = column("N", "ASCII_INTEGER", 1, 2), column("S", "CHARACTER", 4, 3)
TABLE = ascii_table([" 1,ABC", " 2,D  ", " 3,EF "], *PAIR)
ROWS = [(1, "ABC"), (2, "D"), (3, "EF")]
FIELDS = field("N", "ASCII_INTEGER", 2), field("S", "CHARACTER", 3)
SHEET = p.sheet(["1,ABC", "2,D", "3,EF"], *FIELDS)
COMMA_ROWS = [(12, "AB C", -1.5), (1234, "D", 22.25)]
SHORTS = p.values("MSB_INTEGER", *(struct.pack(">h", n) for n in (5, 6, 7)))
SAMPLES = SCENE.astype("u2").tolist()


def holding(made, data):
    return made._replace(data=data)


def replaced(made, old, new):
    return holding(made, made.data.replace(old, new))


def read(made, folder, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        values = made.read(folder, **options)
    assert {each.category for each in caught} <= {ReadWarning}
    return values.tolist(), " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("made", "expected", "said"),
    [
        (replaced(TABLE, b"\r\n", b"\n"), ROWS, "line ends"),
        (replaced(TABLE, b"\r\n", b"\r\r\n"), ROWS, "line ends"),
        (replaced(TABLE, b"\r\n", b"\r"), ROWS, "line ends"),
        (TABLE.edited("ROW_BYTES = 8", "ROW_BYTES = 6"), ROWS, "not as 6 bytes"),
        (holding(TABLE, b" 1,ABC\r\n 2,D\r\n 3,EF\r\n"), ROWS, "trailing blanks"),
        (holding(TABLE, TABLE.data[:-2]), ROWS, "line end"),
        (holding(TABLE, TABLE.data[:-5]), ROWS[:2], "1 row left out"),
        (holding(TABLE, TABLE.data[:-8]), ROWS[:2], "ROWS is 3, but there are 2"),
        (replaced(TABLE, b" 2,", b"2,"), [ROWS[0], ROWS[2]], "another length than the rest: 2"),
        (holding(TABLE, b"N ,S  \r\n" + TABLE.data), ROWS, "heading"),
        (replaced(TABLE, b" 2", b"2x"), [ROWS[0], (None, "D"), ROWS[2]], "'2x' is not an integer"),
        (p.cells("ASCII_INTEGER", "1.0", "2.5"), [(1.0,), (2.5,)], "DATA_TYPE = ASCII_REAL"),
        (commas(n=(1, 3)), COMMA_ROWS, "BYTES = 4 for N"),
        (commas(x=(1, 5)), COMMA_ROWS, "START_BYTE = 13 for X"),
        (blanks(), [(1, 2.5), (2, 3.5)], "START_BYTE = 7 for V"),
        (TABLE.edited("CHARACTER", "WORDS"), [(1,), (2,), (3,)], "S is left out"),
        (SHEET.edited("ROWS = 3", "ROWS = 9"), ROWS, "ROWS is 9, but there are 3"),
        (holding(SHEET, SHEET.data[:-2]), ROWS, "no line end"),
        (holding(SHEET, b"N,S\r\n" + SHEET.data), ROWS, "heading"),
        (replaced(SHEET, b",", b";"), ROWS, "FIELD_DELIMITER = SEMICOLON"),
        (replaced(SHEET, b"\r\n", b",\r\n"), ROWS, "ends in a delimiter"),
        (replaced(SHEET, b"2,D", b"2"), [ROWS[0], ROWS[2]], "not having 2 values: 2"),
        (holding(SHORTS, SHORTS.data[:-1]), [(5,), (6,)], "ends after 2 rows of 3"),
        (p.image(bytes(range(5)), 3, 2), [[0, 1], [2, 3]], "ends after 2 lines of 3"),
    ],
)
def test_what_a_plain_read_refuses(tmp_path, made, expected, said):
    with pytest.raises(ArchiverError):
        made.read(tmp_path)
    values, warned = read(made, tmp_path, lenient=True, masked=True)
    assert values == expected
    assert said in warned


@pytest.mark.parametrize(
    ("made", "expected"),
    [
        (image(SCENE, "<u2", ">u2"), SAMPLES),
        (image(SCENE, shape=(60, 40)), SAMPLES),
        (image(SCENE, "<u2", ">u2", shape=(60, 40)), SAMPLES),
        (TABLE.edited("ROWS = 3", "ROWS = 2"), ROWS),
        (SHORTS.edited("ROWS = 3", "ROWS = 1"), [(5,), (6,), (7,)]),
    ],
)
def test_the_checkers_proposals_are_applied(tmp_path, made, expected):
    values, warned = read(made, tmp_path, lenient=True)
    plain_values, plain_warning = read(made, tmp_path)
    assert values == expected != plain_values
    assert warned
    assert plain_warning


def test_no_byte_order_is_inferred_from_a_file_of_the_wrong_size(tmp_path):
    made = image(SCENE, "<u2", ">u2")
    assert "SAMPLE_TYPE" not in read(holding(made, made.data[:-999]), tmp_path, lenient=True)[1]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("MSB_INTEGER", "LSB_INTEGER", "SAMPLE_TYPE = MSB_INTEGER"),
        ("LINES = 2", "LINES = 1", "LINES = 2"),
        ("SCALING_FACTOR = 2", "NOTE = UNK", "SCALING_FACTOR = 2"),
        ("SCALING_FACTOR = 2", "SCALING_FACTOR = 3", "SCALING_FACTOR = 2"),
    ],
)
def test_a_label_that_its_fits_header_contradicts(tmp_path, old, new, said):
    cards = {"SIMPLE": "T", "BITPIX": 16, "NAXIS": 2, "NAXIS1": 1, "NAXIS2": 2, "BSCALE": 2}
    header = "".join(f"{key:8}= {value:>20}".ljust(80) for key, value in cards.items()) + "END"
    data = header.encode().ljust(2880) + b"\0\1\0\2".ljust(2880, b"\0")
    made = p.image(data, 2, 1, 16, "MSB_INTEGER", SCALING_FACTOR=2)
    made = made.edited('"X.DAT"', '("X.DAT", 2881 <BYTES>)')
    assert read(made, tmp_path, scaled=True) == ([[2], [4]], "")
    assert f"header gives {said}" in read(made.edited(old, new), tmp_path, scaled=True)[1]
    values, warned = read(made.edited(old, new), tmp_path, scaled=True, lenient=True)
    assert (values, said in warned) == ([[2], [4]], True)


def test_line_ends_are_restored_only_if_that_gives_the_labelled_size(tmp_path):
    assert "line ends" not in read(holding(TABLE, TABLE.data[:-8]), tmp_path, lenient=True)[1]


@pytest.mark.parametrize("made", [TABLE, SHEET, SHORTS, image(SCENE), commas()])
def test_a_sound_product_needs_no_liberty(tmp_path, made):
    assert read(made, tmp_path, lenient=True) == (made.read(tmp_path).tolist(), "")


@pytest.mark.parametrize(
    "made",
    [
        ascii_table(
            ["1234"], column("A", "ASCII_INTEGER", 1, 3), column("B", "ASCII_INTEGER", 3, 2)
        ),
        p.image(bytes(8), 2, 2, BANDS=2),
        holding(SHORTS, b"\1" + SHORTS.data),
        replaced(p.image(b"\1\n\2\0", 2, 2), b"\n", b"\r\n"),
        replaced(p.image(b"\r\n\2\3", 2, 2), b"\r\n", b"\n"),
    ],
)
def test_two_readings_are_refused_even_so(tmp_path, made):
    with pytest.raises(ArchiverError):
        made.read(tmp_path, lenient=True)


def test_an_attached_table_whose_line_ends_were_converted(tmp_path):
    made = TABLE.edited('"X.DAT"', "201").edited("FILE_RECORDS = 3", "FILE_RECORDS = 203")
    whole = made.write(tmp_path).read_bytes().ljust(1598) + b"\r\n" + made.data
    (tmp_path / "A.TAB").write_bytes(whole.replace(b"\r\n", b"\n"))
    with pytest.warns(ReadWarning, match="line ends"):
        assert archiver.read(tmp_path / "A.TAB", lenient=True)["TABLE"].tolist() == ROWS


@pytest.mark.parametrize(
    ("made", "said"),
    [
        (TABLE.edited("ROWS = 3", "ROWS = 2"), "8 bytes after it, enough for 1 more row"),
        (
            p.image(bytes(range(1, 7)), 2, 2).edited("RECORD_BYTES = 6", "RECORD_BYTES = 2"),
            "1 more line",
        ),
        (ascii_table([" 1 77"], PAIR[0]), "text that no column describes"),
        (TABLE.saying('^IMAGE = "X.DAT"\n'), "^IMAGE points to is not read"),
    ],
)
def test_a_plain_read_says_what_it_leaves_out(tmp_path, made, said):
    assert said in read(made, tmp_path)[1]


def test_padding_is_no_loss(tmp_path):
    assert read(p.image(b"\1\2\0\0\0\0", 1, 2), tmp_path) == ([[1, 2]], "")


def test_the_command_warns_and_leaves_out_an_unreadable_object(tmp_path, cli):
    lost = p.block("IMAGE", LINES=1, LINE_SAMPLES=1, SAMPLE_TYPE="MSB_INTEGER", SAMPLE_BITS=8)
    path = TABLE._replace(text=f'^IMAGE = "Y.IMG"\n{TABLE.text}{lost}').write(tmp_path)
    for form in ("text", "json"):
        assert cli("read", path, "--format", form).exit_code == 2
        run = cli("read", path, "--format", form, "--lenient")
        assert (run.exit_code, "ABC" in run.stdout) == (0, True)
        assert run.stderr == f"warning: {path}: IMAGE is left out: its file is absent\n"
    with pytest.raises(ArchiverError):
        archiver.read(path, "IMAGE", lenient=True)


def test_a_malformed_cell_is_never_zero(tmp_path):
    values, _ = read(p.cells("ASCII_REAL", "1.5", "***", "1 2"), tmp_path, lenient=True)
    np.testing.assert_equal(values, [(1.5,), (np.nan,), (np.nan,)])
