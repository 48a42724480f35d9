"""What the tests of `archiver fix` share."""

import hashlib
from collections import Counter

import archiver
from archiver.lint.folding import unfolded


def snapshot(root):
    """Every file and folder, hidden ones too."""
    return {
        path.relative_to(root).as_posix(): path.read_bytes() if path.is_file() else None
        for path in root.rglob("*")
    }


def tally(path):
    return tally_of(archiver.check(path))


def tally_of(report):
    return Counter(
        (finding.path, finding.rule, finding.severity)
        for finding in unfolded(report)
        if not finding.explains
    )


def rules(path):
    return {finding.rule for finding in archiver.check(path) if finding.severity != "note"}


def crlf(text):
    return text.replace("\n", "\r\n").encode("latin-1")


def stale_entries(root):
    """The files whose MD5 is not the one in INDEX/CHECKSUM.TAB, as hashlib has it."""
    entries = (line.split() for line in (root / "INDEX/CHECKSUM.TAB").read_text().splitlines())
    return [
        name for md5, name in entries if hashlib.md5((root / name).read_bytes()).hexdigest() != md5
    ]


def edit(path, old, new):
    content = path.read_bytes()
    assert old in content
    path.write_bytes(content.replace(old, new, 1))
