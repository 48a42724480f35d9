"""What a check does not look into is named; what is not PDS3's to judge draws no error."""

import gzip

import pytest

import archiver
from archiver.layout.holdings import survey
from tests.lint.sample_volume import SampleVolume, block, complaints, fixed, identity, info, label

PDS4 = """<?xml version="1.0" encoding="UTF-8"?>
<Product_{kind} xmlns="http://pds.nasa.gov/pds4/pds/v1">
  <Identification_Area><logical_identifier>urn:nasa:pds:sim</logical_identifier></Identification_Area>
  {files}
</Product_{kind}>
"""


def pds4(kind, name="", folder=""):
    place = f"<directory_path_name>{folder}</directory_path_name>" * bool(folder)
    return PDS4.format(kind=kind, files=f"<File><file_name>{name}</file_name>{place}</File>")


@pytest.fixture
def volume(tmp_path):
    return SampleVolume(tmp_path)


def unchecked(path):
    """Each reason why something was not checked, with the names of the files."""
    named = archiver.check(path).not_checked_in
    return {why: [p.rpartition("/")[2] for p in paths] for why, paths in named.items()}


def add(root, files):
    for path, text in files.items():
        (root / path).parent.mkdir(exist_ok=True)
        (root / path).write_text(text)


def test_a_hidden_folder_is_named(volume):
    add(root := volume.write(), {"DATA/.more/Z.LBL": "not a label"})
    assert unchecked(root) == {"it is a hidden folder": [".more"]}


def test_the_records_of_a_build_beside_a_volume_are_not_named(volume, tmp_path):
    volume.write()
    add(tmp_path, {".archiver/x.json": "{}", ".other/x.json": "{}"})
    assert unchecked(tmp_path) == {"it is a hidden folder": [".other"]}


def test_a_linked_folder_is_walked_if_nothing_else_leads_to_it(volume):
    volume.replace("DATA/A.LBL", "ROWS = 3", "ROWS = 4")
    root = volume.write()
    (root / "DATA").rename(root / ".store")
    (root / "DATA").symlink_to(".store")
    assert [(f.rule, f.path) for f in archiver.check(root).errors] == [
        ("object-extent", str(root / "DATA/A.LBL"))
    ]


def test_a_link_to_other_storage_is_named_or_followed_on_request(volume, tmp_path):
    root = volume.write()
    (root / "DATA").rename(tmp_path / "disk")
    (root / "DATA").symlink_to(tmp_path / "disk")
    (tmp_path / "disk/UP").symlink_to(tmp_path / "disk")
    assert unchecked(root) == {"it is a link that leads outside the delivery": ["DATA"]}
    (followed,) = survey([root], follow_links=True)
    assert ("DATA/A.TAB" in followed.files, followed.not_walked) == (True, [])
    assert [error.strerror for error in followed.failures] == ["The link loops"]


@pytest.mark.parametrize("git", [".git/HEAD", ".git"], ids=["a clone", "a worktree"])
def test_a_repository_that_is_the_volume(volume, git):
    files = [".gitattributes", "archiver.toml", "DATA/.gitignore"]
    add(root := volume.write(), dict.fromkeys(files, "#\n"))
    assert complaints(root).count(("file-name", "error")) == len(files)
    add(root, {git: "#\n"})
    assert complaints(root) == []
    assert sum(archiver.check(root).not_checked.values()) == len(files) + 1
    add(root, {"DATA/.DS_Store": "x"})
    assert ("file-name", "error") in complaints(root)


def test_a_hybrid_volume(volume):
    only_pds4 = {
        "bundle_sim.xml": pds4("Bundle", "readme-pds4.text"),
        "readme-pds4.text": "x",
        "DATA/A.xml": pds4("Observational", "A.TAB"),
        "DATA/collection_data.xml": pds4("Collection", "collection_data.csv"),
        "DATA/collection_data.csv": "P,urn\r\n",
        "guide.lblx": pds4("Document", "guide.html", "user-guide/"),
        "user-guide/guide.html": "x",
    }
    add(root := volume.write(), only_pds4)
    assert complaints(root) == []
    assert archiver.check(root).not_checked == {"it is a PDS4 file": len(only_pds4)}


@pytest.mark.parametrize(
    "text",
    [
        "<notes><file_name>A.TAB</file_name></notes>",
        pds4("Observational").replace("pds4/pds/v1", "other"),
        pds4("Observational").replace("urn:nasa:pds:sim", ""),
        pds4("Observational")[:-20],
    ],
    ids=["other XML", "another namespace", "no identifier", "cut short"],
)
def test_an_xml_file_that_is_no_pds4_label_gets_no_pass(volume, text):
    add(root := volume.write(), {"DATA/my-notes.xml": text})
    assert {rule for rule, _ in complaints(root)} == {"file-name", "letter-case", "unlabelled-file"}


def test_a_pds4_label_does_not_excuse_a_pds3_products_file(volume):
    volume.replace("DATA/A.LBL", '"A.TAB"', '"A.TABLE"')
    volume.files["DATA/A.TABLE"] = volume.files.pop("DATA/A.TAB")
    add(root := volume.write(), {"DATA/A.xml": pds4("Observational", "A.TABLE")})
    assert ("file-name", "error") in complaints(root)


def test_files_under_extras_get_warnings_at_most(volume):
    template = label('^TABLE = "NAME.TAB"\nPRODUCT_ID = $ID$\n')
    volume.files |= {"EXTRAS/EXTRINFO.TXT": info(), "EXTRAS/MODEL.LBL": template}
    assert {severity for _, severity in complaints(volume.write())} == {"warning"}
    volume.files["EXTRAS/EXTRINFO.TXT"] = info().replace("NOTE =", "NOTE")
    assert ("missing-equals", "error") in complaints(volume.write())


@pytest.mark.parametrize("path", ["LABEL", "LABEL/B.FMT", "LABEL/INNER.FMT"])
def test_a_format_file_is_held_to_the_data_of_its_labels(volume, path):
    volume.files["LABEL/INNER.FMT"] = volume.files["LABEL/B.FMT"].replace("CHARACTER", "ASCII_REAL")
    volume.files["LABEL/B.FMT"] = '^STRUCTURE = "INNER.FMT"\n'
    volume.replace("DATA/A.LBL", "ROWS = 3", "ROWS = 4")
    found = archiver.check(volume.write() / path).errors
    assert [(f.rule, f.path[-5:]) for f in found] == [
        ("data-number", "B.DAT"),
        ("data-number", "C.DAT"),
    ]


@pytest.mark.parametrize(("holder", "errors"), [("COMPRESSED_FILE", 0), ("FILE", 1)])
def test_the_file_that_decoding_makes_need_not_be_there(tmp_path, holder, errors):
    image = block("IMAGE", LINES=1, LINE_SAMPLES=2, SAMPLE_BITS=8, SAMPLE_TYPE="UNSIGNED_INTEGER")
    packed = block(holder, FILE_NAME='"X.IMQ"', RECORD_TYPE="UNDEFINED", ENCODING_TYPE="HUFFMAN")
    unpacked = block("UNCOMPRESSED_FILE", fixed(2, 1), '^IMAGE = "X.IMG"', image)
    (tmp_path / "X.LBL").write_text(label(identity("X", 1), packed, unpacked), newline="\r\n")
    (tmp_path / "X.IMQ").write_bytes(b"\1")
    assert complaints(tmp_path).count(("missing-file", "error")) == errors


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_gzipped_product_is_checked_and_never_edited(volume, tmp_path, cli, jobs):
    volume.replace("DATA/D.IMG", "LINES = 2", "LINES = 3")
    volume.replace("DATA/D.IMG", '"N/A"', "N/A")
    (path := tmp_path / "D.IMG.gz").write_bytes(
        packed := gzip.compress(volume.stored("DATA/D.IMG"))
    )
    found = {rule for rule, _ in complaints(path, jobs=jobs, cache=tmp_path / ".cache")}
    assert {"object-extent", "unquoted-text"} <= found
    assert cli("fix", path, "--write", "--unsafe").exit_code == 1
    assert path.read_bytes() == packed
