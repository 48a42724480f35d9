import gzip
import io
import json
import shutil
import stat
import subprocess
import tarfile
import tempfile
import zipfile
from pathlib import Path

import pytest

from archiver.lint import unpacking
from tests.lint.gate.deliveries import TAB, A, document, verdicts, volume
from tests.lint.sample_volume import label


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """The temporary folder, which every run must leave as it found it."""
    folder = tmp_path / "scratch"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield folder
    assert [path for path in folder.iterdir() if path.name != "VOLDESC.CAT"] == []


def tar_bytes(*entries):
    """Each entry is a name, or a name, a type and a link's destination."""
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w") as archive:
        for entry in entries:
            info = tarfile.TarInfo(entry if isinstance(entry, str) else entry[0])
            if isinstance(entry, str):
                info.size = 4
            else:
                info.type, info.linkname = entry[1:]
            archive.addfile(info, io.BytesIO(b"text"))
    return stream.getvalue()


def zip_of(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile("d.zip", "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return "d.zip"


def files_of(root):
    files = (path for path in Path(root).rglob("*") if path.is_file())
    return {path.as_posix(): path.read_bytes() for path in files}


def refusal(cli, *words):
    result = cli("check", *words)
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.startswith(f"archiver: {words[0]}")
    return result.stderr


@pytest.mark.parametrize("form", ["zip", "gztar", "tar", "bztar", "xztar"])
def test_a_packed_delivery_has_the_findings_of_its_folder(cli, faulty, form):
    name = Path(shutil.make_archive("d", form, ".", faulty)).name
    expected = json.dumps(document(cli, faulty)).replace(f'"{faulty}/', f'"{name}/{faulty}/')
    assert document(cli, name) == json.loads(expected)
    assert cli("check", name).exit_code == 1


APPLE_DOUBLE = b"\0\5\x16\7\0\2\0\0Mac OS X" + bytes(100)


@pytest.mark.parametrize("form", ["tar", "zip"])
def test_what_macos_adds_is_left_out_but_not_a_file_that_only_has_such_a_name(cli, tmp_path, form):
    root = volume(tmp_path / "in")
    for name in ("._SIM_0001", "SIM_0001/DATA/._A.LBL", "__MACOSX/SIM_0001/._VOLDESC.CAT"):
        (root.parent / name).parent.mkdir(parents=True, exist_ok=True)
        (root.parent / name).write_bytes(APPLE_DOUBLE)
    assert verdicts(cli, shutil.make_archive("d", form, "in")) == {}
    (root / "DATA/._A.LBL").write_bytes(b"Something else.")
    assert verdicts(cli, shutil.make_archive("d", form, "in")) != {}


@pytest.mark.parametrize(
    "words",
    [
        ["--label=RELEASE 1"],
        ["--listed-incremental=list"],
        ["--format=pax", "-S"],
        [f"SIM_0001/{A}"],
    ],
)
def test_what_gnu_tar_makes(cli, faulty, words):
    if not shutil.which("tar") or b"GNU" not in subprocess.check_output(["tar", "--version"]):
        pytest.skip("GNU tar is not on PATH")
    subprocess.run(["tar", "-czf", "d.tgz", *words, faulty], check=True)
    assert verdicts(cli, "d.tgz") == verdicts(cli, faulty)
    assert f"d.tgz/SIM_0001/{TAB}" in cli("check", "d.tgz").stdout


@pytest.mark.parametrize("form", ["gztar", "bztar", "xztar"])
def test_zeros_after_the_compressed_stream_are_padding(cli, faulty, form):
    file = Path(shutil.make_archive("d", form, ".", faulty))
    whole = file.read_bytes()
    file.write_bytes(whole.ljust(10240 * (len(whole) // 10240 + 1), b"\0"))
    assert verdicts(cli, file) == verdicts(cli, faulty)
    file.write_bytes(whole[:-40] + bytes(1024))
    assert "damaged" in refusal(cli, file)


def test_a_volume_packed_from_inside(cli, faulty):
    shutil.make_archive("d", "gztar", faulty)
    Path("archiver.toml").write_text('[[override]]\npaths = ["DATA/*"]\nignore = ["*"]')
    assert [f["path"] for f in document(cli, "d.tar.gz")["findings"]] == ["d.tar.gz/LABEL/B.FMT"]
    assert "NAME = SAMPLES" in cli("check", "d.tar.gz", "--format", "html").stdout


def test_zip_files_from_windows_and_macos(cli, tmp_path):
    files = {n.replace("/", "\\"): c for n, c in files_of(volume(tmp_path).name).items()}
    assert verdicts(cli, zip_of(files | {"__MACOSX/SIM_0001/DATA/._A.LBL": b"\0\5\26\7"})) == {}


def test_files_beside_the_temporary_folder_are_not_part_of_the_delivery(cli, scratch):
    (scratch / "VOLDESC.CAT").write_text("")
    found = verdicts(cli, zip_of({"lower/X.LBL": label("RECORD_TYPE = STREAM\n")}))
    assert "line-ending" in found and "directory-name" not in found


def test_links_within_the_delivery_are_kept(cli, tmp_path):
    root = volume(tmp_path)
    (root / "DATA/C.DAT").unlink()
    (root / "DATA/C.DAT").hardlink_to(root / "DATA/B.DAT")
    (root / "LABEL/LABINFO.TXT").unlink()
    (root / "LABEL/LABINFO.TXT").symlink_to("../AAREADME.TXT")
    assert verdicts(cli, shutil.make_archive("d", "gztar", ".", root.name)) == {}


def test_a_zip_file_with_a_label_is_a_product(cli):
    Path("D.LBL").write_text(label('^DOCUMENT = "d.zip"\nOBJECT = DOCUMENT\nEND_OBJECT\n'))
    found = document(cli, zip_of({"X.LBL": "?"}))["findings"]
    assert "D.LBL" in {finding["path"] for finding in found}


@pytest.mark.parametrize("name", ["../" * 10 + "out", "V/../../out", "..\\out", "C:/out", None])
def test_no_entry_may_leave_its_folder(cli, tmp_path, name):
    name = name or str(tmp_path / "out")
    Path("d.tar").write_bytes(tar_bytes(name))
    for packed in ("d.tar", zip_of({name: "text"})):
        assert "leads out of the delivery's folder" in refusal(cli, packed)
    assert list(tmp_path.rglob("out")) == []


def test_no_link_may_leave_its_folder(cli, tmp_path):
    (own := tmp_path / "own").mkdir()
    (own / "A.LBL").write_text("ours")
    for entries, complaint in [
        ([("L", tarfile.SYMTYPE, str(own))], "link that leads out"),
        ([("L", tarfile.SYMTYPE, str(own)), "L/A.LBL"], "same name"),
        ([("V/L", tarfile.SYMTYPE, "M/.."), ("V/M", tarfile.SYMTYPE, "..")], "link that leads out"),
        ([("L", tarfile.LNKTYPE, str(own / "A.LBL"))], "leads out"),
        ([("L", tarfile.LNKTYPE, "ABSENT")], "hard link to no file"),
    ]:
        Path("d.tar").write_bytes(tar_bytes(*entries))
        assert complaint in refusal(cli, "d.tar")
    link = zipfile.ZipInfo("L")
    link.external_attr = stat.S_IFLNK << 16
    assert "link that leads out" in refusal(cli, zip_of({link: str(own)}))
    assert files_of("own") == {"own/A.LBL": b"ours"}


@pytest.mark.parametrize(
    ("entries", "complaint"),
    [
        ([("P", tarfile.FIFOTYPE, "")], "entry P: is a device or a pipe"),
        (["A.LBL", "./A.LBL"], "same name"),
        (["A", "A/B.LBL"], "same name"),
        (["D/" * 70 + "A.LBL"], "64 folders deep"),
        (["N" * 300], "cannot be unpacked"),
        (["\x1b[2J/../A"], r"entry \x1b[2J"),
        (["NOTES.MD"], "nothing to check"),
    ],
)
def test_entries_that_cannot_be_checked_stop_the_run(cli, entries, complaint):
    Path("d.tgz").write_bytes(gzip.compress(tar_bytes(*entries)))
    assert complaint in refusal(cli, "d.tgz")


@pytest.mark.parametrize("form", ["zip", "gztar"])
def test_the_unpacked_size_is_limited(cli, tmp_path, form):
    root = volume(tmp_path)
    (root / "DATA/ZEROS.DAT").write_bytes(bytes(2**20))
    name = Path(shutil.make_archive("d", form, ".", root.name)).name
    assert "limit of 1,048,576 bytes" in refusal(cli, name, "--max-unpacked", "1M")
    assert cli("check", name, "--max-unpacked", "1.5MiB").exit_code == 0
    assert "not a size" in cli("check", name, "--max-unpacked", "big").stderr


def test_the_default_limit_holds_before_a_byte_is_written(cli):
    giant = tarfile.TarInfo("GIANT.IMG")
    giant.size = 21 * 2**30
    Path("d.tar").write_bytes(giant.tobuf(tarfile.GNU_FORMAT))
    assert "limit of 21,474,836,480 bytes" in refusal(cli, "d.tar")
    giant.type = tarfile.GNUTYPE_LONGNAME
    Path("d.tar").write_bytes(giant.tobuf(tarfile.GNU_FORMAT))
    assert "headers are far too long" in refusal(cli, "d.tar")


def test_the_number_of_entries_is_limited(cli, monkeypatch):
    monkeypatch.setattr(unpacking, "MAX_ENTRIES", 3)
    assert "more than 3 files and folders" in refusal(cli, zip_of({"A/B/C/D": ""}))


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]


@pytest.mark.parametrize(
    "damage",
    [
        lambda tar: tar[:1024],
        lambda tar: tar[:1538],
        lambda tar: flipped(tar, 1030),
        lambda tar: tar + tar,
        lambda tar: gzip.compress(tar)[:-12],
        lambda tar: flipped(packed := gzip.compress(tar), len(packed) - 6),
        lambda tar: b"<html>Not found</html>",
        lambda tar: b"",
    ],
    ids=[
        "cut between files",
        "cut in a file",
        "header",
        "joined",
        "cut gzip",
        "CRC",
        "page",
        "empty",
    ],
)
def test_a_damaged_tar_is_not_checked_in_part(cli, damage):
    Path("d.tar.gz").write_bytes(damage(tar_bytes("A.LBL", "B.LBL")))
    assert "is damaged" in refusal(cli, "d.tar.gz")


def test_a_zip_that_cannot_be_trusted(cli):
    whole = Path(zip_of({"A.LBL": "text"}, zipfile.ZIP_STORED)).read_bytes()
    for data, complaint in [
        (whole.replace(b"text", b"test"), "entry A.LBL: is damaged"),
        (whole[:-10], "is damaged"),
        (flipped(whole, whole.index(b"PK\1\2") + 8), "is encrypted"),
    ]:
        Path("d.zip").write_bytes(data)
        assert complaint in refusal(cli, "d.zip")
    assert "Deflate" in refusal(cli, zip_of({"A.LBL": "text"}, zipfile.ZIP_BZIP2))


def test_a_path_with_nothing_to_check_is_never_a_pass(cli, tmp_path):
    assert "nothing to check" in refusal(cli, zip_of({}))
    assert "nothing to check" in refusal(cli, "scratch")
    assert "nothing to check" in refusal(cli, "scratch", volume(tmp_path))
    assert "a path is empty" in cli("check", "").stderr


def test_a_packed_release_is_compared_with_the_previous(cli, tmp_path):
    shutil.make_archive("old", "gztar", volume(tmp_path / "one").parent)
    shutil.make_archive("new", "zip", volume(tmp_path / "two", (TAB, "102", "107")).parent)
    assert verdicts(cli, "new.zip") == verdicts(cli, "one", "--previous", "old.tar.gz") == {}
    found = document(cli, "new.zip", "--previous", "old.tar.gz")
    (finding,) = found["findings"]
    assert finding["rule"] == "data-changed"
    assert finding["path"] in (f"new.zip/SIM_0001/{name}" for name in (A, TAB))
    assert "scratch" not in json.dumps(found)
    assert verdicts(cli, "two", "--previous", "one", "--ignore", "data-changed") == {}
    assert cli("check", "new.zip", "--previous", "new.zip").exit_code == 2
