"""Every class of object, in every record format and kind of label, against struct."""

import struct
from itertools import product

import numpy as np
import pytest

import archiver
from tests.lint.sample_volume import fixed, label
from tests.scan import products as p
from tests.scan.products import Made, block, column, container, field, one_object, table

SHORT = column("V", "MSB_INTEGER", 1, 2)


def shorts(*numbers):
    return struct.pack(f">{len(numbers)}h", *numbers)


@pytest.mark.parametrize(
    "name", ["TABLE", "MAG_TABLE", "SERIES", "TIME_SERIES", "SPECTRUM", "INDEX_TABLE", "PALETTE"]
)
def test_classes_of_table(tmp_path, name):
    found = archiver.read(table([shorts(1), shorts(-2)], SHORT, name=name).write(tmp_path))
    assert {key: rows.tolist() for key, rows in found.items()} == {name: [(1,), (-2,)]}


def test_nested_containers_and_items_between_a_prefix_and_a_suffix(tmp_path):
    spaced = column("I", "LSB_INTEGER", 1, 5, ITEMS=2, ITEM_BYTES=2, ITEM_OFFSET=3)
    outer = container("OUT", 3, 11, 2, spaced, container("IN", 6, 2, 3, SHORT))
    rows = [
        b"PRE"
        + shorts(n)
        + b"".join(struct.pack("<hxh", n + k, -n) + shorts(k, 7, n) for k in (1, 2))
        + b"S"
        for n in (100, 300)
    ]
    found = table(rows, SHORT, outer, ROW_PREFIX_BYTES=3, ROW_SUFFIX_BYTES=1).read(tmp_path)
    assert found["V"].tolist() == [100, 300]
    assert found["OUT"]["I"].tolist() == [[[101, -100], [102, -100]], [[301, -300], [302, -300]]]
    assert found["OUT"]["IN"]["V"][1].tolist() == [[1, 7, 300], [2, 7, 300]]


def test_a_container_whose_bytes_are_those_of_all_repetitions(tmp_path):
    found = table([shorts(1, 2, 3)], container("C", 1, 6, 3, SHORT)).read(tmp_path)
    assert found["C"]["V"].tolist() == [[1, 2, 3]]


def test_nested_includes(tmp_path):
    outer = container("C", 1, 2, 2, '^STRUCTURE = "IN.FMT"')
    files = ("OUT.FMT", outer.encode()), ("IN.FMT", SHORT.encode())
    made = table([shorts(4, 5)], '^STRUCTURE = "OUT.FMT"')._replace(others=files)
    assert made.read(tmp_path)["C"]["V"].tolist() == [[4, 5]]


def test_a_table_stored_by_columns(tmp_path):
    columns = SHORT, column("W", "CHARACTER", 3, 1)
    made = table([b"..."] * 3, *columns, TABLE_STORAGE_TYPE='"COLUMN MAJOR"')
    found = made._replace(data=shorts(1, 2, 3) + b"abc").read(tmp_path)
    assert found.tolist() == [(1, "a"), (2, "b"), (3, "c")]


def test_an_ebcdic_table(tmp_path):
    columns = column("N", "ASCII_INTEGER", 1, 3), column("T", "CHARACTER", 5, 2)
    made = table(["-12 OK".encode("cp037")], *columns, form="EBCDIC")
    assert made.read(tmp_path).tolist() == [(-12, "OK")]


def test_repeated_column_names_are_numbered(tmp_path):
    found = table([shorts(1, 2)], SHORT, column("V", "INTEGER", 3, 2)).read(tmp_path)
    assert (found.dtype.names, found.tolist()) == (("V", "V_2"), [(1, 2)])


def test_a_table_without_rows(tmp_path):
    made = p.cells("ASCII_REAL", "1.5").edited("ROWS = 1", "ROWS = 0")._replace(data=b"")
    assert made.read(tmp_path)["V"].shape == (0,)


@pytest.mark.parametrize(
    ("name", "mark"), [("COMMA", ","), ("SEMICOLON", ";"), ("TAB", "\t"), ("VERTICAL_BAR", "|")]
)
def test_spreadsheets(tmp_path, name, mark):
    fields = field("T", "CHARACTER", 5), field("N", "ASCII_REAL", 9, ITEMS=2, ITEM_BYTES=4)
    lines = [line.replace(",", mark) for line in ('"A,B",1.5,2', "C, ,-3")]
    found = p.sheet(lines, *fields, FIELD_DELIMITER=name).read(tmp_path, masked=True)
    assert found["T"].tolist() == [f"A{mark}B", "C"]
    assert found["N"].tolist() == [[1.5, 2], [None, -3]]


def test_items_with_a_delimiter_of_their_own(tmp_path):
    items = field("N", "ASCII_INTEGER", 3, ITEMS=2, ITEM_BYTES=1, FIELD_DELIMITER="SEMICOLON")
    found = p.sheet(["1;2,3"], items, field("M", "ASCII_INTEGER", 1)).read(tmp_path)
    assert (found["N"].tolist(), found["M"].tolist()) == ([[1, 2]], [3])


# A sample's digits are its band, line and place in the line.
BANDS = [[[100 * b + 10 * n + s for s in (1, 2, 3)] for n in (1, 2)] for b in (1, 2)]


@pytest.mark.parametrize(
    ("storage", "lines"),
    [
        ("BAND_SEQUENTIAL", [(111, 112, 113), (121, 122, 123), (211, 212, 213), (221, 222, 223)]),
        ("LINE_INTERLEAVED", [(111, 112, 113), (211, 212, 213), (121, 122, 123), (221, 222, 223)]),
        ("LINE_INTERLEAVED", [(111, 112, 113, 211, 212, 213), (121, 122, 123, 221, 222, 223)]),
        ("SAMPLE_INTERLEAVED", [(111, 211, 112, 212, 113, 213), (121, 221, 122, 222, 123, 223)]),
    ],
)
def test_images_come_as_band_line_sample(tmp_path, storage, lines):
    data = b"".join(b"P" + shorts(*line) + b"SS" for line in lines)
    framing = {"LINE_PREFIX_BYTES": 1, "LINE_SUFFIX_BYTES": 2, "BAND_STORAGE_TYPE": storage}
    assert p.image(data, 2, 3, 16, BANDS=2, **framing).read(tmp_path).tolist() == BANDS


@pytest.mark.parametrize(
    ("bits", "data_type", "expected"),
    [
        (1, "UNSIGNED_INTEGER", [1, 0, 1, 0, 1]),
        (4, "UNSIGNED_INTEGER", [10, 11, 12, 1, 2, 3]),
        (12, "UNSIGNED_INTEGER", [0xABC, 0x123]),
        (12, "MSB_INTEGER", [0xABC - 0x1000, 0x123]),
    ],
)
def test_packed_samples(tmp_path, bits, data_type, expected):
    made = p.image(b"\xab\xc1\x23", 1, len(expected), bits, data_type)
    assert made.read(tmp_path).tolist() == [expected]


@pytest.mark.parametrize(
    "axes", [("SAMPLE", "LINE", "BAND"), ("SAMPLE", "BAND", "LINE"), ("BAND", "SAMPLE", "LINE")]
)
def test_qubes_with_a_suffix_plane_on_each_axis(tmp_path, axes):
    sizes, data = {"BAND": 2, "LINE": 2, "SAMPLE": 3}, b""
    for index in product(*(range(1, sizes[axis] + 2) for axis in reversed(axes))):
        at = dict(zip(reversed(axes), index, strict=True))
        is_core = all(at[axis] <= sizes[axis] for axis in axes)
        data += struct.pack(">h" if is_core else ">i", int("{BAND}{LINE}{SAMPLE}".format(**at)))
    planes = {f"{axis}_SUFFIX_NAME": f"AFTER_{axis}" for axis in axes}
    planes |= {f"{axis}_SUFFIX_ITEM_TYPE": "MSB_INTEGER" for axis in axes}
    made = p.qube(data, f"({', '.join(axes)})", tuple(map(sizes.get, axes)), (1, 1, 1), **planes)
    assert {name: a.tolist() for name, a in archiver.read(made.write(tmp_path)).items()} == {
        "QUBE": BANDS,
        "QUBE.AFTER_SAMPLE": [[114, 124], [214, 224]],
        "QUBE.AFTER_LINE": [[131, 132, 133], [231, 232, 233]],
        "QUBE.AFTER_BAND": [[311, 312, 313], [321, 322, 323]],
    }
    assert made.read(tmp_path, "qube.after_band").shape == (2, 3)


def element(name, **keywords):
    return block("ELEMENT", NAME=name, DATA_TYPE="MSB_INTEGER", BYTES=2, **keywords)


@pytest.mark.parametrize(
    ("order", "expected"),
    [("LAST", [[1, 2, 3], [4, 5, 6]]), ("FIRST", [[1, 2], [3, 4], [5, 6]])],
)
def test_arrays_have_their_fastest_axis_last(tmp_path, order, expected):
    axes = {"AXES": 2, "AXIS_ITEMS": (2, 3), "AXIS_ORDER_TYPE": f"{order}_INDEX_FASTEST"}
    made = one_object("ARRAY", shorts(1, 2, 3, 4, 5, 6), element("E"), NAME="A", **axes)
    assert made.read(tmp_path).tolist() == expected


def test_an_array_of_collections(tmp_path):
    inner = block("ARRAY", element("E"), NAME="PAIR", AXES=1, AXIS_ITEMS=2, START_BYTE=3)
    record = block("COLLECTION", element("N"), inner, NAME="R", BYTES=6)
    made = one_object("ARRAY", shorts(1, 2, 3, 4, 5, 6), record, NAME="A", AXES=1, AXIS_ITEMS=2)
    found = made.read(tmp_path)
    assert (found["N"].tolist(), found["PAIR"].tolist()) == ([1, 4], [[2, 3], [5, 6]])


def test_a_collection_an_element_and_a_histogram(tmp_path):
    members, data = (element("A"), element("B", START_BYTE=3)), shorts(8, 9)
    assert one_object("COLLECTION", data, *members, BYTES=4).read(tmp_path).tolist() == (8, 9)
    assert one_object("ELEMENT", data, DATA_TYPE="INTEGER", BYTES=2).read(tmp_path) == 8
    histogram = one_object("IMAGE_HISTOGRAM", data, DATA_TYPE="INTEGER", ITEMS=2, ITEM_BYTES=2)
    assert histogram.read(tmp_path).tolist() == [8, 9]


def test_text_is_a_string_and_other_content_is_bytes(tmp_path):
    assert p.text(b"Two\r\nlines\r\n").read(tmp_path) == "Two\r\nlines\r\n"
    assert one_object("HEADER", b"SIMPLE = T", BYTES=6).read(tmp_path) == "SIMPLE"
    assert p.document(b"%PDF\xff", "ADOBE PDF").read(tmp_path).tobytes() == b"%PDF\xff"


def test_q15_records(tmp_path):
    found = p.q15_table([(0, -1), (10, 0)], p.Q15_RECORDS).read(tmp_path)
    assert [[cell.tolist() for cell in row] for row in found] == [[[2, -6], []], [[0.5], [2, -6]]]


TWO_ROWS = block("TABLE", SHORT, INTERCHANGE_FORMAT="BINARY", ROWS=2, COLUMNS=1, ROW_BYTES=2)


@pytest.mark.parametrize(
    ("records", "pointer", "data"),
    [
        (fixed(4, 2), "2", b"skip" + shorts(5, 6)),
        ("RECORD_TYPE = UNDEFINED\n", "4 <BYTES>", b"abc" + shorts(5, 6)),
        ("RECORD_TYPE = STREAM\n", "3", b"a\r\nlonger\r\n" + shorts(5, 6)),
        ("RECORD_TYPE = VARIABLE_LENGTH\n", "2", b"\3\0abc\0" + b"\2\0\0\5" + b"\2\0\0\6"),
    ],
)
def test_record_formats(tmp_path, records, pointer, data):
    made = Made(f'{records}^TABLE = ("X.DAT", {pointer})\n{TWO_ROWS}', data)
    assert made.read(tmp_path)["V"].tolist() == [5, 6]
    assert archiver.read(tmp_path / "X.DAT")["TABLE"]["V"].tolist() == [5, 6]


def test_an_attached_label(tmp_path):
    text = label(fixed(4, 151), "LABEL_RECORDS = 150\n^TABLE = 151\n", TWO_ROWS)
    (tmp_path / "A.DAT").write_bytes(text.encode().ljust(600) + shorts(5, 6))
    assert archiver.read(tmp_path / "A.DAT")["TABLE"]["V"].tolist() == [5, 6]


def test_a_combined_label_names_objects_by_file(tmp_path):
    files = [block("FILE", fixed(2, 2), f'^TABLE = "{n}.DAT"', TWO_ROWS) for n in "XY"]
    path = Made("".join(files), shorts(1, 2), (("Y.DAT", shorts(3, 4)),)).write(tmp_path)
    found = {name: rows["V"].tolist() for name, rows in archiver.read(path).items()}
    assert found == {"X.DAT:TABLE": [1, 2], "Y.DAT:TABLE": [3, 4]}
    assert list(archiver.read(path, "y.dat")) == ["Y.DAT:TABLE"]
    assert np.array_equal(archiver.read(tmp_path / "Y.DAT")["TABLE"]["V"], [3, 4])
