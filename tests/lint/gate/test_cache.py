"""A check with a cache gives the report of a full check, whatever has changed."""

import hashlib
import os
import pickle
import shutil
import time
from pathlib import Path

import pytest

import archiver
from archiver.lint import stamps
from archiver.lint.inspection import Inspector
from tests.lint.gate.deliveries import BAD_NUMBER, FMT, TAB, TAB_CHARACTER, A, volume
from tests.lint.sample_volume import block


def edit(path, old, new):
    """In place, keeping the size where it can and the time of modification."""

    def change(root):
        file = root / path
        status, content = file.stat(), file.read_bytes()
        assert old.encode() in content
        file.write_bytes(content.replace(old.encode(), new.encode(), 1))
        os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))

    return change


def put(path, text):
    def change(root):
        (root / path).parent.mkdir(exist_ok=True)
        (root / path).write_bytes(text.replace("\n", "\r\n").encode())

    return change


def move(old, new):
    return lambda root: os.renames(root / old, root / new)


def link_outside(path):
    def change(root):
        (root / path).symlink_to((root / path).rename(root.parent / Path(path).name))

    return change


def element(kind):
    return block("ELEMENT_DEFINITION", NAME="OWN_KEY", GENERAL_DATA_TYPE=kind) + "END\n"


CHANGES = {
    "data": edit(TAB, "103", "1O3"),
    "label": edit(A, "ROWS = 3", "ROWS = 4"),
    "label again": edit(A, "ROWS = 4", "ROWS = 3"),
    "indexed keyword": edit("DATA/B.LBL", "B_1", "B_2"),
    "format file": edit(FMT, "START_BYTE = 5", "START_BYTE = 4"),
    "nearer format file": put("DATA/B.FMT", "OBJECT = COLUMN\nEND_OBJECT\n"),
    "removed file": lambda root: (root / "DATA/B.FMT").unlink(),
    "format file in a subfolder": move(FMT, "LABEL/Z/B.FMT"),
    "earlier subfolder": put("LABEL/A/B.FMT", "OBJECT = COLUMN\nEND_OBJECT\n"),
    "format file back": move("LABEL/Z/B.FMT", FMT),
    "letter case": move("LABEL", "Label"),
    "missing catalog": move("CATALOG/INST.CAT", "EXTRAS/INST.CAT"),
    "catalog back": move("EXTRAS/INST.CAT", "CATALOG/INST.CAT"),
    "new product": lambda root: shutil.copy(root / A, root / "DATA/F.LBL"),
    "own keyword": edit(A, "TARGET_NAME", "OWN_KEY = 1.5\r\nTARGET_NAME"),
    "dictionary": put("DOCUMENT/OWN.FUL", element("REAL")),
    "changed dictionary": put("DOCUMENT/OWN.FUL", element("INTEGER")),
    "file linked from outside": link_outside(TAB),
    "folder linked from outside": link_outside("Label"),
}


def cached(root, **options):
    time.sleep(stamps.TICK_NS / 1e9)
    return archiver.check(root, cache="cache", jobs=1, **options)


@pytest.fixture
def inspected(monkeypatch):
    """The files that are checked anew."""
    seen, inspect = [], Inspector.inspect

    def spy(self, full, path, head, role):
        seen.extend([path] if role == "file" else [])
        return inspect(self, full, path, head, role)

    monkeypatch.setattr(Inspector, "inspect", spy)
    return seen


@pytest.mark.parametrize("has_change_time", [True, False])
def test_every_kind_of_change_is_seen(tmp_path, monkeypatch, has_change_time):
    monkeypatch.setattr(stamps, "HAS_CHANGE_TIME", has_change_time)
    root = volume(tmp_path, TAB_CHARACTER)
    before = cached(root)
    for name, change in CHANGES.items():
        change(root)
        full = archiver.check(root, jobs=1)
        assert full != before, f"{name} changes nothing"
        assert cached(root) == full, name
        before = full


def test_a_nearer_label_folder_outside_a_volume_is_seen(tmp_path):
    root = volume(tmp_path)
    shutil.copytree(root / "DATA", "a/b/DATA")
    shutil.copytree(root / "LABEL", "a/LABEL")
    before = cached("a/b/DATA")
    put(FMT, "OBJECT = COLUMN\nEND_OBJECT\n")(Path("a/b"))
    assert cached("a/b/DATA") == archiver.check("a/b/DATA") != before


def test_only_what_changed_is_read_again(tmp_path, inspected, monkeypatch):
    root = volume(tmp_path, BAD_NUMBER)
    (root / "DATA/LARGE.DAT").write_bytes(large := bytes(2**20))
    (root / "SUMS.MD5").write_text(f"{hashlib.md5(large).hexdigest()}  DATA/LARGE.DAT\n")
    first = cached(root)
    inspected.clear()
    monkeypatch.setattr("archiver.lint.delivery.md5_of", None)
    assert (cached(root), inspected) == (first, [])
    edit(TAB, "1O2", "102")(root)
    assert "data-number" not in {finding.rule for finding in cached(root)}
    assert inspected == [A, TAB]


def test_a_file_written_within_the_clocks_tick_is_not_remembered(tmp_path, inspected, monkeypatch):
    root = volume(tmp_path)
    written = (root / TAB).stat().st_ctime_ns
    monkeypatch.setattr(stamps, "time_ns", lambda: written + stamps.TICK_NS)
    for _ in range(2):
        inspected.clear()
        cached(root)
        assert A in inspected


def test_settings_profile_and_code_are_seen(tmp_path, inspected, monkeypatch):
    root = volume(tmp_path, TAB_CHARACTER)
    cached(root)
    Path("s.toml").write_text('ignore = ["tab-character"]')
    assert cached(root, config="s.toml").findings == []
    for grade in ("note", "error"):
        put("profile.toml", f'name = "own"\n[rules]\ntab-character = "{grade}"')(Path("own"))
        assert [finding.severity for finding in cached(root, profile="own")] == [grade]
    Path("code").mkdir()
    monkeypatch.setattr(stamps, "SCHEMAS", Path("code"))
    for version in "12":
        Path("code/rule.py").write_text(version)
        inspected.clear()
        cached(root)
        assert A in inspected


def test_a_damaged_or_foreign_cache_is_not_used(faulty):
    expected = cached(faulty)
    (file,) = Path("cache").iterdir()
    whole = file.read_bytes()
    body = pickle.dumps(Path("x"))
    head = whole.split(b"\n", 2)
    digest = hashlib.sha256(body).hexdigest().encode()
    foreign = b"\n".join([head[0], head[1][:-64] + digest, body])
    for content in (whole.replace(b"1O2", b"2O2"), whole[:-9], b"", foreign):
        file.write_bytes(content)
        assert cached(faulty) == expected


@pytest.mark.parametrize("checked", ["SIM_0001", f"SIM_0001/{A}", "."])
def test_a_cache_inside_the_delivery_is_refused(cli, faulty, checked):
    result = cli("check", checked, "--cache", "SIM_0001/EXTRAS/cache")
    assert result.exit_code == 2
    assert "inside" in result.stderr
