"""`archiver label` on text tables, whose layout comes from their rows, and on raw binary."""

import struct

import pdr
import pvl
import pytest

import archiver
from tests.headers.samples import ramp, read_with_gdal


def written(folder, name, text):
    (folder / name).write_bytes(text.replace("\n", "\r\n").encode())
    return folder / name


def table_of(label):
    table = next(v for k, v in archiver.read(label).items() if k != "HEADER")
    return {name: table[name].tolist() for name in table.dtype.names}


PLAIN = {"N": [1, -22], "FLUX": [0.5, 125.0], "WHAT": ["A B", "CDE"]}
TABLES = {
    "A.CSV": "n,flux (Jy),what\n1,0.5,A B\n-22,1.25e2,CDE\n",
    "B.CSV": '\ufeff# Simulated\n"n";"flux";"what"\n;Jy;\n1;.5;"A B"\n-22;125;"CDE"\n\n',
    "C.TXT": "n\tflux [Jy]\twhat\n1\t0.5\tA B\n-22\t125.\tCDE\n",
    "D.TAB": 'N,FLUX(Jy),WHAT\n  1,  0.5,"A B"\n-22,125.0,"CDE"\n',
    "E.DAT": "Run 7\n\n  N  FLUX (Jy)  WHAT\n--- ----- ---\n  1   0.5 A B\n-22 125.0 CDE\n",
    "F.TXT": "# N FLUX(Jy) WHAT\n  1   0.5 A B\n-22 125.0 CDE\n",
}


@pytest.mark.parametrize("name", TABLES)
def test_the_same_table_however_it_is_written(labelled, tmp_path, name):
    label = labelled(written(tmp_path, name, TABLES[name]))
    kind = "TABLE" if name[0] in "DEF" else "SPREADSHEET"
    assert table_of(label) == PLAIN
    assert pvl.load(label)[kind].getall("COLUMN" if kind == "TABLE" else "FIELD")[1]["UNIT"] == "Jy"
    assert pdr.read(label)[kind]["FLUX"].tolist() == PLAIN["FLUX"]


def test_types_and_widths_come_from_the_last_row_too(labelled, tmp_path, monkeypatch):
    monkeypatch.setattr("archiver.labelling.text_rows._CHUNK_BYTES", 500)
    rows = "1,2,2020-01-01,3\n" * 600 + "1.25,word,2020-01-01T10:00:00.5,NaN\n"
    fields = pvl.load(labelled(written(tmp_path, "A.CSV", rows)))["SPREADSHEET"].getall("FIELD")
    assert [(f["DATA_TYPE"], f["BYTES"], f.get("MISSING_CONSTANT")) for f in fields] == [
        ("ASCII_REAL", 4, None), ("CHARACTER", 4, None), ("TIME", 21, None),
        ("ASCII_INTEGER", 3, "NaN"),
    ]  # fmt: skip
    label = labelled(written(tmp_path, "B.TAB", "   1  2\n" * 600 + "-123 45\n"))
    assert [values[-1] for values in table_of(label).values()] == [-123, 45]


def test_a_first_row_that_only_starts_with_a_word_is_names(labelled, tmp_path):
    label = labelled(written(tmp_path, "A.CSV", "TIME,400,450\n1,2,3\n4,5,6\n"))
    assert table_of(label) == {"TIME": [1, 4], "400": [2, 5], "450": [3, 6]}


@pytest.mark.parametrize("heading", ["n,v\n", "Report,\nRun 7,\nn,v\n"])
@pytest.mark.parametrize("row", ["1,#DIV/0!", "err,2"])
def test_a_spoilt_first_row_is_still_data(cli, tmp_path, heading, row):
    result = cli("label", written(tmp_path, "A.CSV", f"{heading}{row}\n3,4\n5,6\n"))
    assert "is labelled CHARACTER, as only some of its cells are numbers" in result.stderr
    assert {name: len(v) for name, v in table_of(tmp_path / "A.LBL").items()} == {"N": 3, "V": 3}


@pytest.mark.parametrize("row", ["A1,NaN,NaN", "Mars,N/A,"])
def test_a_first_row_of_gaps_is_not_taken_for_names(labelled, tmp_path, row):
    label = labelled(written(tmp_path, "A.CSV", f"{row}\nA2,2.5,1.0\nA3,3.5,2.0\n"))
    assert table_of(label)["FIELD_1"] == [row.partition(",")[0], "A2", "A3"]


def test_a_date_that_does_not_exist_makes_its_column_text(labelled, tmp_path):
    label = labelled(written(tmp_path, "A.TAB", "2020-01-01 2020-01-01\n2020-01-02 9999-99-99\n"))
    columns = pvl.load(label)["TABLE"].getall("COLUMN")
    assert [column["DATA_TYPE"] for column in columns] == ["DATE", "CHARACTER"]


def test_a_doubtful_heading_is_said_and_can_be_overruled(labelled, cli, tmp_path):
    path = written(tmp_path, "A.CSV", "a,b\nc,d\n")
    assert "give --header 0" in cli("label", path).stderr
    label = labelled(path, "--header", 0, "--overwrite", "--column", "field_2.name=SECOND")
    assert table_of(label) == {"FIELD_1": ["a", "c"], "SECOND": ["b", "d"]}


def test_prose_is_a_document(labelled, tmp_path):
    path = written(tmp_path, "A.TXT", "In 1986, a comet came by.\n\nIt went again, slowly.\n")
    assert pvl.load(labelled(path))["DOCUMENT"]["DOCUMENT_FORMAT"] == "TEXT"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"a,b\n1,2\n", "line 1: it ends in LF"),
        (b"a,b\r\n1,2", "line 2: it ends in nothing"),
        (b"a,b\r\n1,\xb5\r\n", "line 2: it is not ASCII"),
        (b"1,2\r\n11,2\r\n3\r\n4,5\r\n5,6\r\n", "line 3: it has 1 value"),
        (b"1,2\r\n\r\n3,4\r\n", "line 2: a blank line"),
        (b"1 2\r\n11 22\r\n", "do not line up"),
        (b"1 22\r\n11 2\r\n", "do not line up"),
    ],
)
def test_text_that_must_be_converted(refused, tmp_path, content, words):
    (tmp_path / "A.TAB").write_bytes(content)
    message = refused(tmp_path / "A.TAB")
    assert words in message
    assert "archiver product A.TAB -o DIR" in message


def structure(folder, *columns):
    text = "".join(
        f"OBJECT = COLUMN\nNAME = {name}\nDATA_TYPE = {kind}\nSTART_BYTE = {start}\n"
        f"BYTES = {size}\nEND_OBJECT = COLUMN\n"
        for name, kind, start, size in columns
    )
    folder.mkdir(exist_ok=True)
    return written(folder, "ROW.FMT", text)


def test_raw_rows_with_a_structure_from_elsewhere(labelled, refused, tmp_path):
    fmt = structure(tmp_path / "formats", ("N", "LSB_INTEGER", 1, 2), ("V", "PC_REAL", 3, 4))
    (path := tmp_path / "A.DAT").write_bytes(b"HEAD" + struct.pack("<hfhf", 1, 0.5, -2, 8))
    assert "2 rows of 6 bytes and 4 more" in refused(path, "--structure", fmt)
    label = labelled(path, "--structure", fmt, "--offset", 4)
    assert pdr.read(label)["TABLE"].to_dict("list") == {"N": [1, -2], "V": [0.5, 8]}
    structure(tmp_path / "formats", ("N", "MSB_INTEGER", 1, 4))
    assert "which differs" in refused(path, "--structure", fmt, "--overwrite")


def test_a_structure_divides_numbers_that_touch(labelled, tmp_path):
    fmt = structure(tmp_path, ("A", "ASCII_INTEGER", 1, 2), ("B", "ASCII_INTEGER", 3, 2))
    label = labelled(written(tmp_path, "A.TAB", "1234\n5678\n"), "--structure", fmt)
    assert table_of(label) == {"A": [12, 56], "B": [34, 78]}


def test_a_raw_image(labelled, refused, tmp_path):
    bands, path = ramp((2, 3, 4), "<u2"), tmp_path / "A.IMG"
    path.write_bytes(bands.transpose(1, 0, 2).tobytes())
    shape = "--samples", 4, "--bands", 2
    assert "how the bands are stored" in refused(path, *shape, "--sample-type", "<u2")
    shape += "--storage", "bil"
    assert "order and size" in refused(path, *shape, "--sample-type", "u2")
    assert "3 lines of 16 bytes, not 2" in refused(path, *shape, "--sample-type=<u2", "--lines=2")
    assert read_with_gdal(labelled(path, *shape, "--sample-type", "<u2")).tolist() == bands.tolist()
