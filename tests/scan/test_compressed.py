"""Data inside zip and gzip files are checked and read as any others."""

import gzip
import io
import zipfile

import pytest

import archiver
from archiver import ArchiverError
from tests.scan import products as p
from tests.scan.products import block

TABLE = p.cells("ASCII_INTEGER", "11", "22")


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for stem, data in members.items():
            archive.writestr(f"{stem}.TAB", data)
    return file.getvalue()


def packed(data, encoding="ZIP", size=8):
    """X.DAT is the compressed file, and A.TAB the table inside it."""
    compressed = block(
        "COMPRESSED_FILE",
        FILE_NAME='"X.DAT"',
        RECORD_TYPE="UNDEFINED",
        ENCODING_TYPE=encoding,
        INTERCHANGE_FORMAT="BINARY",
        UNCOMPRESSED_FILE_NAME='"A.TAB"',
        REQUIRED_STORAGE_BYTES=size,
    )
    inner = TABLE.text.replace("X.DAT", "A.TAB")
    return p.Made(f"{compressed}OBJECT = UNCOMPRESSED_FILE\n{inner}END_OBJECT\n", data)


def pointed_at(data):
    return TABLE.edited("X.DAT", "X.GZ")._replace(others=(("X.GZ", data),))


SOUND = [
    packed(zipped(A=TABLE.data)),
    packed(zipped(B=b"", a=TABLE.data)),
    packed(gzip.compress(TABLE.data), "GZIP"),
    pointed_at(gzip.compress(TABLE.data[:3]) + gzip.compress(TABLE.data[3:])),
]


@pytest.mark.parametrize("made", SOUND)
def test_a_sound_file_passes_and_is_read(tmp_path, made):
    assert made.findings(tmp_path) == []
    assert made.read(tmp_path)["V"].tolist() == [11, 22]


@pytest.mark.parametrize(
    ("made", "rule", "said"),
    [
        (packed(zipped(A=b"11\r\n2x\r\n")), "data-number", "row 2: '2x'"),
        (pointed_at(gzip.compress(b"11\r\n2x\r\n")), "data-number", "row 2: '2x'"),
        (packed(zipped(A=TABLE.data)[:-9]), "compressed-file", "lacks its closing list"),
        (packed(zipped(A=TABLE.data).replace(b"A.TAB3", b"A.TAB4")), "compressed-file", "corrupt"),
        (pointed_at(gzip.compress(TABLE.data)[:-5]), "compressed-file", "ends inside"),
        (packed(zipped(B=TABLE.data)), "compressed-file", "does not hold A.TAB; it holds B.TAB"),
        (packed(b"<html>"), "compressed-file", "is no such file"),
    ],
)
def test_a_fault_is_one_error_and_the_file_is_not_read(tmp_path, made, rule, said):
    (finding,) = made.findings(tmp_path)
    assert (finding.rule, finding.severity) == (rule, "error")
    assert said in finding.message
    with pytest.raises(ArchiverError):
        made.read(tmp_path)


def test_the_room_that_unpacking_needs(tmp_path):
    (finding,) = packed(zipped(A=TABLE.data), size=80).findings(tmp_path)
    assert (finding.severity, finding.hint) == ("warning", "Write 8.")


def test_a_file_that_was_gzipped_later_is_read(tmp_path):
    path = TABLE._replace(others=(("X.DAT.gz", gzip.compress(TABLE.data)),)).write(tmp_path)
    (tmp_path / "X.DAT").unlink()
    for given in (path, tmp_path / "X.DAT.gz"):
        assert archiver.read(given)["TABLE"]["V"].tolist() == [11, 22]


def test_a_gzipped_file_with_an_attached_label_is_read(tmp_path):
    text = p.image(b"", 1, 3).write(tmp_path).read_bytes().replace(b'"X.DAT"', b"2001 <BYTES>")
    (tmp_path / "A.IMG.gz").write_bytes(gzip.compress(text.ljust(2000) + b"\7\10\11"))
    assert archiver.read(tmp_path / "A.IMG.gz")["IMAGE"].tolist() == [[7, 8, 9]]
