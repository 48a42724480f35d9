"""Repairs of a scratch copy of the corpus: first the safe ones, and then the unsafe."""

import shutil
from collections import Counter
from typing import NamedTuple

import pvl
import pytest

import archiver
from archiver.layout import open_product
from tests.repair.support import snapshot, tally_of

# Large files and three large volumes, with which the four repairs take minutes.
TOO_SLOW = ("viking", "dictionary", "pds4", "vega1-c-mischa*", "sakig*", "EAR_A_I0046*")


class Stage(NamedTuple):
    files: dict
    findings: Counter
    reported: Counter | None = None
    said: str = ""
    files_after_another_run: dict | None = None


@pytest.fixture(scope="module")
def stages(corpus, cli, tmp_path_factory):
    root = tmp_path_factory.mktemp("scratch") / "corpus"
    ignore = shutil.ignore_patterns(*TOO_SLOW)
    shutil.copytree(corpus, root, ignore=ignore, copy_function=shutil.copyfile)
    for folder in (root, *(path for path in root.rglob("*") if path.is_dir())):
        folder.chmod(0o755)
    found = [Stage(snapshot(root), tally_of(archiver.check(root)))]
    for options in ([], ["--unsafe"]):
        said = cli("fix", root, "--write", *options).stdout
        files, report = snapshot(root), archiver.check(root)
        reported = Counter(finding.severity for finding in report)
        cli("fix", root, "--write", *options)
        found.append(Stage(files, tally_of(report), reported, said, snapshot(root)))
    yield root, found
    shutil.rmtree(root)


def changed(before, after):
    assert before.files.keys() == after.files.keys()
    return [path for path, content in after.files.items() if content != before.files[path]]


@pytest.mark.parametrize(("stage", "least"), [(1, 150), (2, 5)], ids=["safe", "unsafe"])
def test_fixing_twice_changes_nothing_more_and_adds_no_finding(stages, stage, least):
    before, after = stages[1][stage - 1 : stage + 1]
    assert len(changed(before, after)) >= least
    assert changed(after, after._replace(files=after.files_after_another_run)) == []
    assert after.findings - before.findings == Counter()
    assert after.findings.total() < before.findings.total()


@pytest.mark.parametrize("stage", [1, 2], ids=["safe", "unsafe"])
def test_what_is_left_on_disk_is_what_was_foreseen_in_memory(stages, stage):
    after = stages[1][stage]
    left = after.reported  # As check counts them: one cause is one finding.
    assert after.said.endswith(f"Left: {left['error']:,} errors, {left['warning']:,} warnings.\n")


def test_no_object_has_other_bytes(corpus, stages):
    root, (before, _, after) = stages
    moved = 0
    for path in changed(before, after):
        if path.upper().endswith((".FMT", ".MD5")) or "checksum" in path or "md5" in path:
            continue
        olds, news = (open_product(folder / path).objects for folder in (corpus, root))
        for old, new in zip(olds, news, strict=True):
            if old.file and old.file.label_bytes and old.offset >= old.file.label_bytes:
                assert before.files[path][old.offset :] == after.files[path][new.offset :], path
                moved += old.offset != new.offset
            elif old.file and not old.file.label_bytes:
                assert old.offset == new.offset, path
    assert moved


def test_pvl_reads_the_same_values(stages):
    def spelt(value):
        """Quoting may change the type that a reader gives a value, but not what it says."""
        if hasattr(value, "items"):
            return [(key.upper(), spelt(inner)) for key, inner in value.items()]
        if isinstance(value, list | set | frozenset):
            return (
                sorted(map(str, map(spelt, value)))
                if type(value) is not list
                else [*map(spelt, value)]
            )
        try:
            return float(value)
        except (TypeError, ValueError):
            return value

    _, (before, after, _) = stages
    compared = 0
    for path in changed(before, after):
        old, new = before.files[path], after.files[path]
        # pvl is slow, and hangs on some faults.
        if (
            old.startswith(b"PDS_VERSION_ID")
            and path.upper().endswith((".LBL", ".CAT"))
            and len(old) < 2500
            and not archiver.parse(old).faults
        ):
            assert spelt(pvl.loads(old.decode())) == spelt(pvl.loads(new.decode())), path
            compared += 1
    assert compared >= 10
