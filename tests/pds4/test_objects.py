"""Each class of object, packed here with struct and read back by NASA's pds4_tools."""

import io
import struct
import zipfile

import numpy as np
import pytest

from tests.pds4.support import assert_whole, block, column, nasa_read, table, write_product, xml

# 1.0, -2.5 and 0.15625 as VAX F reals, and 1.0 and -118.625 as IBM ones (appendix C).
VAX = bytes.fromhex("80400000 20c10000 203f0000")
IBM = bytes.fromhex("41100000 c276a000")
CUBE = np.arange(24).reshape(2, 3, 4)


@pytest.fixture
def exported(tmp_path, export, assert_valid):
    """Exports one product. Returns what NASA's reader finds, the label, and the conversions."""

    def run(data, objects, *arguments, **options):
        result = export(write_product(tmp_path / "in", data, objects, *arguments, **options))
        assert result.ok
        assert (result.bundle / "A.DAT").read_bytes() == data
        assert_whole(result.bundle)
        assert_valid(result.bundle)
        label = result.bundle / "A.xml"
        return nasa_read(label), xml(label), result.converted

    return run


def field(label, name):
    return next(
        e for e in label.iter() if e.tag.startswith("Field_") and e.findtext("name") == name
    )


def image(bits=16, kind="MSB_INTEGER", lines=3, samples=4, **more):
    sizes = {"LINES": lines, "LINE_SAMPLES": samples}
    return block("IMAGE", **sizes, SAMPLE_TYPE=kind, SAMPLE_BITS=bits, **more)


def test_a_character_table_keeps_its_bytes_units_scaling_and_constants(exported, tmp_path):
    columns = (
        column("T", "TIME", 1, 19),
        column("N", "ASCII_INTEGER", 21, 4, MISSING_CONSTANT=-999, FORMAT='"I4"'),
        column("V", "ASCII_REAL", 26, 5, UNIT='"NT"', SCALING_FACTOR=0.5, OFFSET=10),
        column("MODE", "CHARACTER", 32, 6, DESCRIPTION='"a < b & c"'),
    )
    data = b'2001-03-01T00:00:00,  12, 1.50,"SCAN"\r\n2001-03-01T00:00:01,-999,-2.25,"ON  "\r\n'
    found, label, converted = exported(data, table("ASCII", 2, 39, *columns))
    assert converted == []
    assert found["TABLE"]["N"].tolist() == [12, -999]
    assert found["TABLE"]["MODE"].tolist() == ["SCAN", "ON  "]
    scaled = nasa_read(tmp_path / "out/bundle_a/A.xml", scaled=True)["TABLE"]
    assert scaled["V"].tolist() == [10.75, 8.875]
    assert label.find("File_Area_Observational/Table_Character") is not None
    assert field(label, "T").findtext("data_type") == "ASCII_Date_Time_YMD"
    assert field(label, "N").findtext("*/missing_constant") == "-999"
    assert field(label, "N").findtext("field_format") == "%4d"
    assert field(label, "V").findtext("unit") == "NT"
    assert field(label, "MODE").findtext("description") == "a < b & c"
    assert label.findtext(".//start_date_time") == "2001-03-01T01:02:03.456789Z"
    assert label.find(".//stop_date_time").get("nilReason") == "unknown"
    assert label.findtext("File_Area_Observational_Supplemental/File/file_name") == "A.LBL"


@pytest.mark.parametrize(
    ("cells", "data_type"),
    [
        (["2001-060T00:00:00Z", "2001-061T00:00:00Z"], "ASCII_Date_Time_DOY_UTC"),
        (["2001-03-01", "2001-03-02"], "ASCII_Date_YMD"),
        (["2001-03-01", "UNK"], "ASCII_String"),
        (["2001-03-01", "2001-061"], "ASCII_String"),
    ],
)
def test_times_take_the_type_that_every_cell_has(cells, data_type, exported):
    data = "".join(f"{cell:18}\r\n" for cell in cells).encode()
    _, label, _ = exported(data, table("ASCII", 2, 20, column("T", "TIME", 1, 18)))
    assert field(label, "T").findtext("data_type") == data_type


@pytest.mark.parametrize(
    ("kind", "cells", "data_type"),
    [
        ("ASCII_INTEGER", [-(2**63), 2**63 - 1], "ASCII_Integer"),
        ("ASCII_INTEGER", [1, 2**64 - 1], "ASCII_NonNegative_Integer"),
        ("ASCII_INTEGER", [-1, 2**63], "ASCII_String"),
        ("ASCII_REAL", ["1.0E300", "1.0E-300"], "ASCII_Real"),
        ("ASCII_REAL", ["1.0E300", "1.0E999"], "ASCII_String"),
    ],
)
def test_numbers_beyond_64_bits_stay_text(kind, cells, data_type, exported):
    data = "".join(f"{cell:>20}\r\n" for cell in cells).encode()
    _, label, _ = exported(data, table("ASCII", 2, 22, column("N", kind, 1, 20)))
    assert field(label, "N").findtext("data_type") == data_type


def test_columns_that_share_only_blanks_become_fields_that_share_nothing(exported):
    columns = column("A", "ASCII_INTEGER", 1, 4), column("B", "ASCII_INTEGER", 4, 4)
    found, label, converted = exported(b"123 456\r\n  7   8\r\n", table("ASCII", 2, 9, *columns))
    assert (found["TABLE"].tolist(), converted) == ([(123, 456), (7, 8)], [])
    assert int(field(label, "A").findtext("field_length")) < int(field(label, "B")[2].text)


def test_gaps_and_fortran_exponents_are_converted_with_their_digits(exported, tmp_path):
    columns = column("N", "ASCII_INTEGER", 1, 3), column("V", "ASCII_REAL", 5, 8)
    data = b"  7 1.25D+02\r\nUNK         \r\n -3   0.1000\r\n"
    found, label, converted = exported(data, table("ASCII", 3, 14, *columns))
    assert found["TABLE"]["N"].tolist() == [7, None, -3]
    assert found["TABLE"]["V"].tolist() == [125, None, 0.1]
    written = (tmp_path / "out/bundle_a/A.TABLE.CSV").read_bytes()
    assert written == b"7,1.25E+02\r\n,\r\n-3,0.1000\r\n"
    assert "A.TABLE.CSV" in converted[0]
    assert "Converted from" in label.findtext("File_Area_Observational/File/comment")


@pytest.mark.parametrize(
    ("row", "starts", "step", "groups"),
    [(b"1,2,3,7,8,9", (1, 7), 2, 2), (b"1,7,2,8,3,9", (1, 3), 4, 0)],
    ids=["apart", "interleaved"],
)
def test_spaced_items(row, starts, step, groups, exported):
    items = {"ITEMS": 3, "ITEM_BYTES": 1, "ITEM_OFFSET": step}
    columns = (
        column(n, "ASCII_INTEGER", at, 2 * step + 1, **items)
        for n, at in zip("AB", starts, strict=True)
    )
    found, label, converted = exported(row + b"\r\n", table("ASCII", 1, 13, *columns))
    values = {
        name.rpartition(" ")[2]: found["TABLE"][name][0].tolist()
        for name in found["TABLE"].dtype.names
    }
    spread = {
        f"{n}_{i + 1}": v
        for n, each in (("A", (1, 2, 3)), ("B", (7, 8, 9)))
        for i, v in enumerate(each)
    }
    assert values == ({"A": [1, 2, 3], "B": [7, 8, 9]} if groups else spread)
    assert (len(label.findall(".//Group_Field_Character")), converted) == (groups, [])


def test_a_spreadsheet_with_a_header_items_and_empty_cells(exported):
    fields = (
        block("FIELD", NAME="WHO", DATA_TYPE="CHARACTER", BYTES=8),
        block("FIELD", NAME="V", DATA_TYPE="ASCII_REAL", BYTES=9, ITEMS=2, ITEM_BYTES=4),
    )
    sheet = block(
        "SPREADSHEET", *fields, ROWS=2, ROW_BYTES=20, FIELDS=2, FIELD_DELIMITER="SEMICOLON"
    )
    head = '^HEADER = ("A.DAT", 1)\n^SPREADSHEET = ("A.DAT", 2)\n'
    objects = block("HEADER", BYTES=11, HEADER_TYPE="TEXT") + sheet
    data = b'WHO;V1;V2\r\n"a;b";1.5;2\r\nc;;-4\r\n'
    found, label, converted = exported(data, objects, head, records="RECORD_TYPE = STREAM\n")
    who, values = (found["SPREADSHEET"][name] for name in found["SPREADSHEET"].dtype.names)
    assert (who.tolist(), values.tolist()) == (["a;b", "c"], [[1.5, 2], [None, -4]])
    assert (label.findtext(".//Header/object_length"), converted) == ("11", [])


def test_containers_items_and_row_prefixes_in_a_binary_table(exported):
    inner = column("X", "LSB_INTEGER", 1, 2), column("Y", "IEEE_REAL", 3, 8, ITEMS=2, ITEM_BYTES=4)
    members = (
        column("N", "MSB_UNSIGNED_INTEGER", 1, 4),
        column("SPARE", '"N/A"', 5, 1),
        block(
            "CONTAINER", *inner, NAME="C", START_BYTE=6, BYTES=10, REPETITIONS=2, DESCRIPTION='"c"'
        ),
    )
    row = b"pp" + struct.pack(">IB", 2**32 - 1, 0)
    row += b"".join(struct.pack("<h", -x) + struct.pack(">2f", x / 2, x / 4) for x in (1, 3))
    found, _, converted = exported(row * 2, table("BINARY", 2, 25, *members, ROW_PREFIX_BYTES=2))
    n, x, y = (found["TABLE"][name][1].tolist() for name in found["TABLE"].dtype.names)
    assert (n, x, y, converted) == (2**32 - 1, [-1, -3], [[0.5, 0.25], [1.5, 0.75]], [])


@pytest.mark.parametrize(("kind", "form", "conversions"), [("MSB", ">H", 0), ("LSB", "<H", 1)])
def test_bit_columns_count_from_the_most_significant_bit(kind, form, conversions, exported):
    bits = [
        block(
            "BIT_COLUMN",
            NAME=name,
            BIT_DATA_TYPE=own,
            START_BIT=start,
            BITS=size,
            DESCRIPTION='"b"',
        )
        for name, own, start, size in (("A", "MSB_INTEGER", 1, 3), ("B", "UNSIGNED_INTEGER", 4, 10))
    ]
    flags = column("FLAGS", f"{kind}_BIT_STRING", 1, 2, *bits)
    found, label, converted = exported(struct.pack(form, 0xA123), table("BINARY", 1, 2, flags))
    assert (bytes(found["TABLE"]["FLAGS"][0]), len(converted)) == (b"\xa1\x23", conversions)
    described = [[each.text for each in bit[:4]] for bit in label.iter("Field_Bit")]
    assert described == [["A", "1", "3", "SignedBitString"], ["B", "4", "13", "UnsignedBitString"]]


@pytest.mark.parametrize(
    ("kind", "width", "data", "values"),
    [
        ("VAX_REAL", 4, VAX, [1, -2.5, 0.15625]),
        ("IBM_REAL", 4, IBM, [1, -118.625]),
        ("BINARY_CODED_DECIMAL", 2, b"\x12\x34\x09\x9d", [1234, -99]),
        ("EBCDIC_CHARACTER", 2, "AbZ9".encode("cp037"), ["Ab", "Z9"]),
    ],
)
def test_columns_of_types_that_pds4_lacks_are_converted(kind, width, data, values, exported):
    found, _, converted = exported(
        data, table("BINARY", len(values), width, column("V", kind, 1, width))
    )
    assert (found["TABLE"]["V"].tolist(), len(converted)) == (values, 1)


def test_a_table_stored_by_columns_is_converted(exported):
    columns = column("A", "MSB_INTEGER", 1, 1), column("B", "MSB_INTEGER", 2, 2)
    stored = table("BINARY", 2, 3, *columns, TABLE_STORAGE_TYPE='"COLUMN MAJOR"')
    found, _, _ = exported(struct.pack(">2b2h", 1, 2, 300, -400), stored)
    assert found["TABLE"].tolist() == [(1, 300), (2, -400)]


@pytest.mark.parametrize(
    ("kind", "dtype"),
    [
        ("MSB_UNSIGNED_INTEGER", "u1"),
        ("LSB_INTEGER", "<i4"),
        ("PC_REAL", "<f4"),
        ("IEEE_REAL", ">f8"),
    ],
)
def test_an_image(kind, dtype, exported):
    values = CUBE[1].astype(dtype)
    found, label, converted = exported(values.tobytes(), image(8 * values.itemsize, kind))
    assert (found["IMAGE"].tolist(), converted) == (values.tolist(), [])
    assert label.find(".//Array_2D_Image") is not None


@pytest.mark.parametrize(
    ("storage", "order"),
    [
        ("BAND_SEQUENTIAL", (0, 1, 2)),
        ("LINE_INTERLEAVED", (1, 0, 2)),
        ("SAMPLE_INTERLEAVED", (1, 2, 0)),
    ],
)
def test_bands_keep_their_order_of_storage(storage, order, exported):
    stored = CUBE.transpose(order)
    found, label, _ = exported(
        stored.astype(">i2").tobytes(), image(BANDS=2, BAND_STORAGE_TYPE=storage)
    )
    assert found["IMAGE"].tolist() == stored.tolist()
    assert [e.text for e in label.iter("axis_name")] == [
        ("Band", "Line", "Sample")[n] for n in order
    ]


def test_line_prefixes_are_left_behind_in_a_converted_image(exported):
    data = b"".join(b"abc" + line.astype(">i2").tobytes() + b"z" for line in CUBE[0])
    found, _, converted = exported(data, image(LINE_PREFIX_BYTES=3, LINE_SUFFIX_BYTES=1))
    assert found["IMAGE"].tolist() == CUBE[0].tolist()
    assert "prefixes" in converted[0]


def test_vax_and_packed_samples_are_converted(exported):
    objects = image(32, "VAX_REAL", 1, 3) + image(12, "UNSIGNED_INTEGER", 1, 2).replace(
        "= IMAGE", "= B_IMAGE"
    )
    head = '^IMAGE = "A.DAT"\n^B_IMAGE = ("A.DAT", 13 <BYTES>)\n'
    found, _, _ = exported(VAX + b"\xab\xc1\x23", objects, head)
    assert found["IMAGE"].tolist() == [[1, -2.5, 0.15625]]
    assert found["B_IMAGE"].tolist() == [[0xABC, 0x123]]


def test_a_constant_given_as_bits_becomes_the_value_with_those_bits(exported):
    data = bytes.fromhex("ff7ffffb 3f800000")
    _, label, _ = exported(data, image(32, "IEEE_REAL", 1, 2, MISSING_CONSTANT="16#FF7FFFFB#"))
    assert struct.pack(">f", float(label.findtext(".//missing_constant"))) == data[:4]


@pytest.mark.parametrize(
    ("kind", "constant", "stored"),
    [("VAX_REAL", "-1.0E32", "9df5aec5"), ("IEEE_REAL", "-3.40282E38", "ff7fffff")],
)
def test_a_constant_spelt_roughly_becomes_the_value_in_the_data(kind, constant, stored, exported):
    found, label, _ = exported(
        bytes.fromhex(stored), image(32, kind, 1, 1, MISSING_CONSTANT=constant)
    )
    assert found["IMAGE"].item() == float(label.findtext(".//missing_constant"))
    assert found["IMAGE"].item() == pytest.approx(float(constant), rel=2e-6)


@pytest.mark.parametrize(
    ("storage", "order"), [("BAND_SEQUENTIAL", (0, 1, 2)), ("SAMPLE_INTERLEAVED", (1, 2, 0))]
)
def test_a_scaling_for_each_band_is_applied(storage, order, exported):
    scaling = {"SCALING_FACTOR": "(2.0, 3.0)", "OFFSET": "(0, 1)", "MISSING_CONSTANT": 5}
    objects = image(BANDS=2, BAND_STORAGE_TYPE=storage, **scaling)
    found, label, converted = exported(CUBE.transpose(order).astype(">i2").tobytes(), objects)
    expected = np.where(CUBE == 5, np.nan, [2 * CUBE[0], 3 * CUBE[1] + 1])
    np.testing.assert_array_equal(found["IMAGE"], expected.transpose(order))
    assert (label.find(".//scaling_factor"), "own scaling" in converted[0]) == (None, True)


def test_a_table_with_no_rows_is_an_ancillary_product(exported):
    _, label, remarks = exported(b"", table("ASCII", 0, 3, column("N", "ASCII_INTEGER", 1, 1)))
    assert (label.tag, "no values" in remarks[0]) == ("Product_Ancillary", True)


def qube(suffixes, **more):
    core = {"CORE_ITEMS": "(4, 3, 2)", "CORE_ITEM_BYTES": 2, "CORE_ITEM_TYPE": "MSB_INTEGER"}
    nulls = (
        "NULL",
        "LOW_REPR_SATURATION",
        "LOW_INSTR_SATURATION",
        "HIGH_REPR_SATURATION",
        "HIGH_INSTR_SATURATION",
    )
    core |= {f"CORE_{key}": n - 32768 for n, key in enumerate(nulls)}
    core |= {"CORE_BASE": 1.0, "CORE_MULTIPLIER": 2.0, "CORE_VALID_MINIMUM": -32752}
    axes = {"AXES": 3, "AXIS_NAME": "(SAMPLE, LINE, BAND)"}
    return block("QUBE", **axes, **core, SUFFIX_BYTES=4, SUFFIX_ITEMS=suffixes, **more)


def test_a_qube_with_a_backplane_keeps_its_bytes(exported):
    plane = CUBE[0] / 4
    named = {
        "BAND_SUFFIX_NAME": "LAT",
        "BAND_SUFFIX_ITEM_TYPE": "IEEE_REAL",
        "BAND_SUFFIX_UNIT": "DEG",
    }
    data = CUBE.astype(">i2").tobytes() + plane.astype(">f4").tobytes()
    found, label, converted = exported(data, qube("(0, 0, 1)", **named))
    assert (found["QUBE"].tolist(), found["QUBE.LAT"].tolist()) == (CUBE.tolist(), plane.tolist())
    core = label.find(".//Array_3D_Spectrum")
    assert [core.findtext(f"*/{key}") for key in ("scaling_factor", "missing_constant")] == [
        "2.0",
        "-32768",
    ]
    assert (label.findtext(".//Array_2D_Image/*/unit"), converted) == ("DEG", [])


def test_a_qube_with_a_sideplane_is_converted(exported):
    lines = CUBE.reshape(6, 4)
    data = b"".join(
        line.astype(">i2").tobytes() + struct.pack(">i", -n) for n, line in enumerate(lines)
    )
    named = {"SAMPLE_SUFFIX_NAME": "DARK", "SAMPLE_SUFFIX_ITEM_TYPE": "MSB_INTEGER"}
    found, _, _ = exported(data, qube("(1, 0, 0)", **named))
    assert found["QUBE"].tolist() == CUBE.tolist()
    assert found["QUBE.DARK"].tolist() == [[0, -1, -2], [-3, -4, -5]]


def test_an_array_and_a_histogram(exported):
    element = block("ELEMENT", NAME="E", DATA_TYPE="LSB_INTEGER", BYTES=2)
    objects = block("ARRAY", element, NAME="A", AXES=3, AXIS_ITEMS="(2, 3, 4)")
    objects += block("HISTOGRAM", ITEMS=2, ITEM_BYTES=4, DATA_TYPE="MSB_INTEGER")
    head = '^ARRAY = "A.DAT"\n^HISTOGRAM = ("A.DAT", 49 <BYTES>)\n'
    found, _, _ = exported(CUBE.astype("<i2").tobytes() + struct.pack(">2i", 5, 6), objects, head)
    assert (found["ARRAY"].tolist(), found["HISTOGRAM"].tolist()) == (CUBE.tolist(), [5, 6])


def test_variable_length_records_are_converted(exported):
    data = b"".join(struct.pack("<H", 3) + bytes(line) + b"\0" for line in ([1, 2, 3], [4, 5, 6]))
    records = "RECORD_TYPE = VARIABLE_LENGTH\nRECORD_BYTES = 3\nFILE_RECORDS = 2\n"
    found, _, _ = exported(data, image(8, "UNSIGNED_INTEGER", 2, 3), records=records)
    assert found["IMAGE"].tolist() == [[1, 2, 3], [4, 5, 6]]


def test_an_image_in_a_zip_file_is_unpacked(exported):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("A.IMG", CUBE[0].astype(">i2").tobytes())
    names = {"FILE_NAME": '"A.DAT"', "UNCOMPRESSED_FILE_NAME": '"A.IMG"', "ENCODING_TYPE": "ZIP"}
    objects = block("COMPRESSED_FILE", RECORD_TYPE="UNDEFINED", **names)
    objects += block("UNCOMPRESSED_FILE", image(), RECORD_TYPE="UNDEFINED", **{"^IMAGE": '"A.IMG"'})
    found, _, converted = exported(packed.getvalue(), objects, "\n")
    assert (found["IMAGE"].tolist(), "compressed" in converted[0]) == (CUBE[0].tolist(), True)


def test_spectra_in_a_var_file_become_an_array(exported, tmp_path):
    own = {"VAR_RECORD_TYPE": "Q15", "VAR_DATA_TYPE": "MSB_INTEGER", "VAR_ITEM_BYTES": 2}
    write_product(tmp_path / "in", b"", "OBJECT = X")
    (tmp_path / "in/A.VAR").write_bytes(struct.pack(">H3hH", 6, 16, 1, -3, 6))
    stored = table("BINARY", 2, 4, column("RADIANCE", "MSB_INTEGER", 1, 4, **own))
    found, _, _ = exported(struct.pack(">2i", -1, 0), stored)
    np.testing.assert_array_equal(found["TABLE.RADIANCE"], [[np.nan, np.nan], [2, -6]])


def test_an_attached_label_becomes_a_header(tmp_path, export, assert_valid):
    records = (
        "RECORD_TYPE = FIXED_LENGTH\nRECORD_BYTES = 8\nFILE_RECORDS = 103\nLABEL_RECORDS = 100\n"
    )
    label = write_product(tmp_path, b"", image(), "^IMAGE = 101\n", records=records)
    (tmp_path / "in").mkdir()
    (tmp_path / "in/A.IMG").write_bytes(
        label.read_bytes().ljust(800) + CUBE[0].astype(">i2").tobytes()
    )
    bundle = export(tmp_path / "in").bundle
    assert_valid(bundle)
    assert nasa_read(bundle / "A.xml")["IMAGE"].tolist() == CUBE[0].tolist()
    header = xml(bundle / "A.xml").find(".//Header")
    assert [each.text for each in header] == ["PDS3_LABEL", "0", "800", "PDS3"]


def test_kernels_pictures_documents_and_unknown_files_take_their_classes(
    tmp_path, export, assert_valid
):
    from PIL import Image

    folder = tmp_path / "in"
    document = {
        "DOCUMENT_NAME": '"D"',
        "DOCUMENT_TOPIC_TYPE": '"UNK"',
        "PUBLICATION_DATE": "2001-02-03",
    }
    kernel = block(
        "SPICE_KERNEL", INTERCHANGE_FORMAT="ASCII", KERNEL_TYPE="LEAPSECONDS", DESCRIPTION='"k"'
    )
    write_product(folder, b"KPL/LSK\r\n", kernel, name="K")
    write_product(folder, b"Words.\r\n", block("DOCUMENT", **document), name="D")
    write_product(folder, b"", block("DOCUMENT", **document), name="P")
    Image.new("L", (2, 2)).save(folder / "P.DAT", "PNG")
    (folder / "U.BIN").write_bytes(b"\0\1\2")
    (folder / "no extension").write_bytes(b"Text\n")
    (folder / "EMPTY.TXT").touch()
    bundle = export(folder).bundle
    assert_valid(bundle)
    classes = {
        each.findtext("file_name"): (root.tag, [inner.tag for inner in area][-1])
        for root in map(xml, bundle.glob("*.xml"))
        for area in root.iter()
        for each in area
        if each.find("file_name") is not None
    }
    assert classes["K.DAT"] == ("Product_SPICE_Kernel", "SPICE_Kernel")
    assert classes["K.LBL"] == classes["EMPTY.TXT"] == ("Product_File_Text", "Stream_Text")
    assert classes["D.DAT"] == ("Product_Document", "Document_File")
    assert classes["P.DAT"] == ("Product_Ancillary", "Encoded_Image")
    assert classes["U.BIN"] == ("Product_Ancillary", "Array_1D")
    assert classes["no_extension.no_extension.dat"] == ("Product_File_Text", "Stream_Text")
