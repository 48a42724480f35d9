"""Damage in transfer is one finding, and `fix --undo-transfer` gives back what was sent."""

import hashlib
import os
import re

import pytest

import archiver
from archiver.lint.restorations import Conversion
from tests.lint.defects import lower_case
from tests.lint.sample_volume import SampleVolume, complaints
from tests.repair.support import snapshot

DAMAGE = ("transfer-damage", "error")


def converting(old, new, only=""):
    def convert(root):
        for path in (path for path in root.rglob(f"*{only}") if path.is_file()):
            path.write_bytes(re.sub(old, new, path.read_bytes()))

    return convert


def adding_txt(*names):
    return lambda root: [(root / name).rename(root / f"{name}.TXT") for name in names]


def all_of(*steps):
    return lambda root: [step(root) for step in steps]


@pytest.fixture
def root(tmp_path):
    """A volume whose binary table has bytes that look like line ends."""
    volume = SampleVolume(tmp_path)
    volume.files["DATA/B.DAT"] = volume.files["DATA/B.DAT"].replace(b"\x05\x00", b"\n\x00")
    return volume.write()


def to_unix(only=""):
    """Like git, which leaves alone the files that it takes for binary."""

    def convert(root):
        kept = (root / "DATA/B.DAT").read_bytes()
        converting(b"\r\n", b"\n", only)(root)
        (root / "DATA/B.DAT").write_bytes(kept)

    return convert


ONE_CAUSE = {
    "to Unix": (to_unix(), "from CR LF to LF in 22 files"),
    "one table to Unix": (to_unix("A.TAB"), "from CR LF to LF in DATA/A.TAB"),
    "by FTP to Windows": (converting(b"\n", b"\r\n"), "adding a CR before each LF in 23 files"),
    "by git to Windows": (converting(b"(?<!\r)\n", b"\r\n"), "each LF in DATA/B.DAT"),
    "a table to old Mac OS": (
        converting(b"\r\n", b"\r", "A.TAB"),
        "from CR LF to CR in DATA/A.TAB",
    ),
    "a data file saved as text": (adding_txt("DATA/A.TAB"), "name of DATA/A.TAB.TXT"),
    "labels saved as text": (adding_txt("DATA/A.LBL", "LABEL/B.FMT", "CATALOG/REF.CAT"), "3 files"),
}


@pytest.mark.parametrize(("damage", "words"), ONE_CAUSE.values(), ids=ONE_CAUSE)
def test_damage_is_one_finding_and_is_undone(cli, root, damage, words):
    sent = snapshot(root)
    damage(root)
    received = snapshot(root)
    (finding,) = (f for f in archiver.check(root) if f.severity != "note")
    assert (finding.rule, finding.severity) == DAMAGE
    assert words in finding.message
    assert "--write would undo" in cli("fix", root, "--undo-transfer").stdout
    assert snapshot(root) == received
    assert cli("fix", root, "--undo-transfer", "--write").exit_code == 0
    assert snapshot(root) == sent


def test_three_kinds_of_damage_at_once(cli, root):
    sent = snapshot(root)
    all_of(to_unix(), adding_txt("DATA/E.CSV", "DATA/A.LBL"), lower_case)(root)
    assert cli("fix", root, "--undo-transfer", "--write").exit_code == 0
    assert snapshot(root) == sent


def test_names_that_were_sent_in_lower_case_are_left(cli, root):
    table = root / "INDEX/CHECKSUM.TAB"
    table.write_bytes(table.read_bytes().lower())
    lower_case(root)
    received = snapshot(root)
    cli("fix", root, "--undo-transfer", "--write")
    assert snapshot(root) == received


def test_data_are_not_changed_unless_the_checksum_comes_back(cli, root):
    table = root / "DATA/A.TAB"
    table.write_bytes(damaged := table.read_bytes().replace(b"\r", b"").replace(b"101", b"107"))
    assert DAMAGE not in complaints(root)
    assert cli("fix", root, "--undo-transfer", "--write").exit_code == 1
    assert table.read_bytes() == damaged


@pytest.mark.parametrize("options", [[], ["--unsafe"]])
def test_data_are_changed_only_on_request_and_the_damage_is_not_hidden(cli, root, options):
    to_unix("A.TAB")(root)
    received = snapshot(root)
    assert "--undo-transfer would restore 1 file" in cli("fix", root, "--write", *options).stdout
    assert snapshot(root) == received


def test_only_the_named_product_is_restored(cli, root):
    sent = snapshot(root)
    all_of(to_unix("A.TAB"), to_unix("E.CSV"))(root)
    assert cli("fix", root / "DATA/A.LBL", "--undo-transfer", "--write").exit_code == 0
    assert [path for path, now in snapshot(root).items() if now != sent[path]] == ["DATA/E.CSV"]


def test_a_labels_own_md5_is_a_recorded_checksum(cli, tmp_path):
    volume = SampleVolume(tmp_path)
    sent = volume.stored("DATA/A.TAB")
    volume.replace(
        "DATA/A.LBL", "TARGET", f'MD5_CHECKSUM = "{hashlib.md5(sent).hexdigest()}"\nTARGET'
    )
    (tmp_path / "A.LBL").write_bytes(volume.stored("DATA/A.LBL"))
    (tmp_path / "A.TAB").write_bytes(sent.replace(b"\r", b""))
    assert cli("fix", tmp_path, "--undo-transfer", "--write").exit_code == 0
    assert (tmp_path / "A.TAB").read_bytes() == sent


def test_without_checksums_the_sizes_show_the_cause_and_data_are_left(cli, root):
    for path in root.glob("INDEX/CHECKSUM.*"):
        path.unlink()
    to_unix()(root)
    assert complaints(root) == [DAMAGE]
    cli("fix", root, "--undo-transfer", "--write")
    assert b"\r" not in (root / "DATA/A.TAB").read_bytes()


def test_files_that_were_listed_with_wrong_line_ends_were_not_damaged(tmp_path):
    volume = SampleVolume(tmp_path)
    for path in ("DATA/A.LBL", "DATA/A.TAB", "DATA/B.LBL"):
        volume.files[path] = volume.files[path].encode()
    assert complaints(volume.write()) == [("line-ending", "error"), ("file-size", "error")]


def test_cut_files_are_one_finding_and_other_faults_stay_in_sight(root):
    os.truncate(root / "DATA/A.TAB", 50)
    os.truncate(root / "DATA/C.DAT", 24)
    (root / "DATA/E.CSV").write_bytes((root / "DATA/E.CSV").read_bytes().replace(b"95", b"96"))
    cut, other = archiver.check(root).errors
    assert (cut.rule, other.rule) == ("transfer-damage", "checksum-mismatch")
    assert "DATA/A.TAB has 50 of 114 bytes" in cut.message
    assert [path[-5:] for path in cut.files] == ["A.TAB", "C.DAT"]


def test_a_file_that_is_really_missing_is_not_put_down_to_txt(root):
    adding_txt("DATA/A.TAB")(root)
    (root / "DATA/C.DAT").unlink()
    assert complaints(root) == [DAMAGE, ("missing-file", "error")]


@pytest.mark.parametrize("size", [1, 2, 3])
def test_a_line_end_may_lie_across_two_chunks(tmp_path, monkeypatch, size):
    monkeypatch.setattr("archiver.scan.chunks.CHUNK_BYTES", size)
    (path := tmp_path / "X").write_bytes(b"a\r\nb\r\r\n\r\nc\r")
    assert b"".join(Conversion(b"\r\n", b"\n").chunks(str(path))) == b"a\nb\r\n\nc\r"


def test_a_file_saved_as_text_keeps_that_name_if_it_is_not_the_one_that_was_listed(cli, root):
    (root / "DATA/A.TAB").unlink()
    (root / "DATA/A.TAB.TXT").write_bytes(b"<html>Not found</html>")
    received = snapshot(root)
    assert cli("fix", root, "--undo-transfer", "--write").exit_code == 1
    assert snapshot(root) == received


def test_no_file_is_renamed_over_another(cli, root):
    (root / "DATA/a.tab").write_bytes(b"Another file.")
    received = snapshot(root)
    cli("fix", root, "--undo-transfer", "--write")
    assert snapshot(root) == received


def test_a_label_that_was_given_its_missing_returns_is_not_called_damaged(tmp_path):
    volume = SampleVolume(tmp_path)
    mended = volume.stored("DATA/A.LBL")
    volume.files["DATA/A.LBL"] = mended.replace(b"\r", b"")
    (volume.write() / "DATA/A.LBL").write_bytes(mended)
    assert complaints(volume.root) == [("checksum-mismatch", "error")]


@pytest.mark.parametrize("options", [["--unsafe"], ["--unsafe", "--undo-transfer"]])
def test_the_checksum_of_a_cut_file_is_kept(cli, root, options):
    table, checksums = root / "DATA/A.TAB", (root / "INDEX/CHECKSUM.TAB").read_bytes()
    recorded = hashlib.md5(table.read_bytes()).hexdigest().encode()
    table.write_bytes(table.read_bytes()[:-7])
    assert recorded in checksums
    assert "damaged in transfer" in cli("fix", root, "--write", *options).stdout
    assert recorded in (root / "INDEX/CHECKSUM.TAB").read_bytes()


def test_a_binary_file_spoilt_with_the_text_is_named_and_keeps_its_checksum(cli, tmp_path):
    volume = SampleVolume(tmp_path)
    data = volume.files["DATA/B.DAT"].replace(b"\x05\x00", b"\r\n")
    volume.files["DATA/B.DAT"] = data = b"\n" + data[1:]
    root = volume.write()
    all_of(converting(b"\r\n", b"\n"), lower_case)(root)
    assert any("data/b.dat" in f.message and f.rule == DAMAGE[0] for f in archiver.check(root))
    assert cli("fix", root, "--undo-transfer", "--unsafe", "--write").exit_code == 1
    assert hashlib.md5(data).hexdigest() in (root / "INDEX/CHECKSUM.TAB").read_text()


def test_a_binary_file_with_no_labelled_size_is_said_to_be_spoilt(tmp_path):
    files = {"A.LBL": b"PDS_VERSION_ID = PDS3\r\nEND\r\n", "B.JPG": b"\0\n\1\r\n"}
    sums = [f"{hashlib.md5(data).hexdigest()}  {name}\n" for name, data in files.items()]
    for name, data in files.items():
        (tmp_path / name).write_bytes(data.replace(b"\r\n", b"\n"))
    (tmp_path / "MD5SUM.TXT").write_text("".join(sums))
    errors = archiver.check(tmp_path).errors
    assert [finding.rule for finding in errors] == ["transfer-damage"] * 2
    assert "most likely spoilt binary data in B.JPG" in errors[1].message
