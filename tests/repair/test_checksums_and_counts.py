"""What needs --unsafe, which checksums are renewed, and which files are touched."""

import hashlib
import os
import zipfile

import pytest

import archiver
from tests.lint.sample_volume import SampleVolume, column
from tests.repair.support import crlf, edit, rules, snapshot, stale_entries

A, E, TABLE = "DATA/A.LBL", "DATA/E.LBL", "INDEX/CHECKSUM.TAB"


def md5(path):
    return hashlib.md5(path.read_bytes()).hexdigest()


@pytest.fixture
def volume(tmp_path):
    """A volume in which one label lacks a pair of quotes."""
    volume = SampleVolume(tmp_path)
    volume.replace(A, '"N/A"', "N/A")
    return volume


@pytest.mark.parametrize(
    ("path", "sound", "faulty"),
    [
        (A, "FILE_RECORDS = 3", "FILE_RECORDS = 4"),
        (A, "ROWS = 3", "ROWS = 2"),
        (A, "ROWS = 3", "ROWS = 30"),
        (E, "ROWS = 2", "ROWS = 5"),
        (E, "FILE_RECORDS = 3", "FILE_RECORDS = 9"),
        (E, "RECORD_BYTES = 12", "RECORD_BYTES = 5"),
        ("DATA/B.LBL", "COLUMNS = 5", "COLUMNS = 77"),
    ],
)
def test_counts_that_could_hide_lost_data_need_unsafe(cli, tmp_path, path, sound, faulty):
    expected = snapshot(SampleVolume(tmp_path / "sound").write())
    volume = SampleVolume(tmp_path)
    volume.replace(path, sound, faulty)
    before = snapshot(root := volume.write())
    assert "--unsafe would also try 1 finding" in cli("fix", root, "--write").stdout
    assert snapshot(root) == before
    assert cli("fix", root, "--write", "--unsafe").exit_code == 0
    assert snapshot(root) == expected


def test_a_table_that_lost_a_row(cli, tmp_path):
    root = SampleVolume(tmp_path).write()
    os.truncate(root / "DATA/A.TAB", 76)
    before = snapshot(root)
    assert cli("fix", root, "--write").exit_code == 1
    assert snapshot(root) == before
    assert cli("fix", root, "--write", "--unsafe").exit_code == 0
    assert {"FILE_RECORDS = 2", "  ROWS = 2"} < set((root / A).read_text().splitlines())
    assert (stale_entries(root), snapshot(root)["DATA/A.TAB"]) == ([], before["DATA/A.TAB"])


def test_a_count_is_not_lowered_to_hide_a_lost_column(cli, tmp_path):
    volume = SampleVolume(tmp_path)
    lost = column(
        "LEVEL", "ASCII_REAL", 32, 5, COLUMN_NUMBER=4, VALID_MINIMUM=0.0, VALID_MAXIMUM=9.0
    )
    volume.replace(A, "".join(f"  {line}" for line in lost.splitlines(True)), "")
    before = snapshot(root := volume.write())
    assert "column-count" in cli("fix", root, "--write").stdout
    assert snapshot(root) == before


def test_a_checksum_that_already_disagreed_needs_unsafe(cli, volume):
    root = volume.write()
    edit(root / A, b"Simulated.", b"Tampered!!")
    table = (root / TABLE).read_bytes()
    assert cli("fix", root, "--write").exit_code == 1
    assert b"= N/A" not in (root / A).read_bytes()
    assert (root / TABLE).read_bytes() == table
    assert cli("fix", root, "--write", "--unsafe").exit_code == 0
    assert stale_entries(root) == []


def test_a_labels_own_digest_of_its_data_needs_unsafe(cli, tmp_path):
    volume = SampleVolume(tmp_path)
    volume.replace(A, "TARGET_NAME", f'MD5_CHECKSUM = "{"0" * 32}"\nTARGET_NAME')
    root = volume.write()
    assert "(md5-checksum)" in cli("fix", root, "--write").stdout
    assert "0" * 32 in (root / A).read_text()
    cli("fix", root, "--write", "--unsafe")
    assert md5(root / "DATA/A.TAB") in (root / A).read_text()
    assert not rules(root)


def test_a_renewal_runs_on_through_the_lists_label_and_a_list_of_lists(cli, volume):
    root = volume.write()
    digest = f'MD5_CHECKSUM = "{md5(root / TABLE)}"\r\n^CHECKSUM'.encode()
    edit(root / "INDEX/CHECKSUM.LBL", b"^CHECKSUM", digest)
    names = [f"SIM_0001/{name}" for name in (A, TABLE, "INDEX/CHECKSUM.LBL")]

    def listing():
        lines = (f"{md5(root.parent / name).upper()} *{name}\n" for name in names)
        return "# simulated\n" + "".join(lines)

    (root.parent / "delivery.md5").write_text(before := listing())
    cli("fix", root.parent, "--write")
    assert (root.parent / "delivery.md5").read_text() == listing() != before
    assert md5(root / TABLE) in (root / "INDEX/CHECKSUM.LBL").read_text()
    assert stale_entries(root) == []


def test_only_the_label_that_is_named_is_mended_with_its_entry(cli, volume):
    volume.replace(E, '"N/A"', "N/A")
    before = snapshot(root := volume.write())
    assert cli("fix", root / "DATA/A.TAB", "--write").exit_code == 0
    assert {path for path, content in snapshot(root).items() if content != before[path]} == {
        A,
        TABLE,
    }
    assert stale_entries(root) == []


def test_a_list_beside_a_loose_label(cli, tmp_path):
    label = tmp_path / "X.LBL"
    label.write_text("PDS_VERSION_ID = PDS3\nEND\n")
    (tmp_path / "MD5SUMS").write_text(f"{md5(label)}  X.LBL\n")
    cli("fix", label, "--write")
    assert label.read_bytes() == crlf("PDS_VERSION_ID = PDS3\nEND\n")
    assert (tmp_path / "MD5SUMS").read_text() == f"{md5(label)}  X.LBL\n"


def test_links_and_permissions_are_kept(cli, volume, tmp_path):
    root = volume.write()
    (root / A).chmod(0o440)
    (root / "DATA/L.LBL").symlink_to("A.LBL")
    (last_release := tmp_path / "A.LBL").hardlink_to(root / A)
    cli("fix", root, "--write")
    assert (root / A).stat().st_mode & 0o777 == 0o440
    assert (root / "DATA/L.LBL").is_symlink()
    assert b"= N/A" not in (root / "DATA/L.LBL").read_bytes()
    assert b"= N/A" in last_release.read_bytes()


def test_settings_and_options_choose_the_rules(cli, volume, tmp_path, monkeypatch):
    volume.replace(A, "COLUMNS = 4", "COLUMNS = 3")
    root = volume.write()
    assert ": column-count (1)\n" in cli("fix", root, "--select", "column-*").stdout
    assert ": unquoted-text (1)\n" in cli("fix", root, "--ignore", "column-count").stdout
    (tmp_path / "archiver.toml").write_text(
        '[[override]]\npaths = ["DATA/"]\nignore = ["column-count"]'
    )
    monkeypatch.chdir(tmp_path)
    assert cli("fix", root, "--write").exit_code == 0
    assert "COLUMNS = 3" in (root / A).read_text()
    assert "column-count (1)" in cli("fix", root, "--no-config").stdout


def test_what_cannot_be_mended_exits_2(cli, tmp_path):
    (tmp_path / "empty").mkdir()
    zipfile.ZipFile(tmp_path / "delivery.zip", "w").close()
    causes = {"absent": "no such file", "empty": "nothing to mend", "delivery.zip": "Unpack it"}
    for name, cause in causes.items():
        result = cli("fix", tmp_path / name, "--write")
        assert (result.exit_code, cause in result.stderr) == (2, True)


@pytest.mark.parametrize("path", ["DATA/A.LBL", "DATA", "LABEL/B.FMT", ""])
def test_fix_counts_the_errors_that_check_finds(cli, volume, path):
    volume.replace("DATA/A.TAB", "101", "1x1")
    volume.replace("LABEL/B.FMT", "CHARACTER", "ASCII_REAL")
    result = cli("fix", (root := volume.write()) / path, "--write")
    errors = len(archiver.check(root / path).errors)
    assert (result.exit_code, f"Left: {errors} error" in result.stdout) == (1, True)


@pytest.mark.parametrize(
    ("path", "sound", "faulty"),
    [
        ("LABEL/B.FMT", "START_BYTE = 5", "START_BYTE = 4"),
        (A, "START_BYTE = 32", "START_BYTE = 30"),
        (A, "START_BYTE = 28", "START_BYTE = 29"),
    ],
)
def test_a_layout_that_alone_fits_is_applied_with_unsafe(cli, tmp_path, path, sound, faulty):
    expected = snapshot(SampleVolume(tmp_path / "sound").write())
    volume = SampleVolume(tmp_path)
    volume.replace(path, sound, faulty)
    before = snapshot(root := volume.write())
    assert "--unsafe would also try" in cli("fix", root, "--write").stdout
    assert snapshot(root) == before
    assert cli("fix", root, "--write", "--unsafe").exit_code == 0
    assert snapshot(root) == expected


def test_repairs_do_not_depend_on_jobs(cli, tmp_path):
    results = []
    for jobs in (1, 2):
        volume = SampleVolume(tmp_path / str(jobs))
        volume.replace("LABEL/B.FMT", "START_BYTE = 5", "START_BYTE = 4")
        volume.replace("DATA/B.LBL", '"N/A"', "N/A")
        volume.replace("DATA/D.IMG", '"N/A"', "N/A")
        volume.replace(A, '"A_1"', "A-2")  # Quoting this would add a finding.
        said = cli("fix", root := volume.write(), "--write", "--unsafe", "--jobs", jobs).stdout
        results.append((said.replace(str(root), ""), snapshot(root)))
    assert results[0] == results[1]
    assert "Mended 4 files. Left: 1 error" in results[0][0]
