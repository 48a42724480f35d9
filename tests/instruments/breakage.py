"""Breaks one requirement in a built volume, checks it, and puts the volume back as it was.

A page of requirements is a table whose rows start with a number, such as S12, and end with the
rules that check them, or with the reason that none can.
"""

import os
import re
import shutil
import struct
from contextlib import contextmanager

import archiver

# These only compare one copy of a fact with another, so a producer who errs in both gets past them.
BOOKKEEPING = ("checksum-", "md5-checksum", "index-", "not-indexed")


def rules_by_requirement(page):
    """The rules that the manual names for each requirement."""
    rows = re.findall(r"^\| ([ST]\d+) \|.*\|(.*)\|$", page.read_text("utf-8"), re.M)
    assert len(rows) == len(dict(rows)), "a number is used twice"
    return {
        number: set() if cell.startswith(" None:") else set(re.findall("`([a-z-]+)`", cell))
        for number, cell in rows
    }


class Damage:
    """Changes to a volume that can be undone. `labels` are the products that were touched."""

    def __init__(self, root):
        self.root, self.labels, self.is_wide, self._undo = root, [], False, []

    def paths(self, pattern):
        paths = sorted(self.root.glob(pattern))
        assert paths, f"the example has no {pattern}"
        return paths

    def write(self, path, data):
        if path.exists():
            old = path.read_bytes()
            self._undo.append(lambda: path.write_bytes(old))
        else:
            self._undo.append(path.unlink)
        path.write_bytes(data)

    def move(self, old, new):
        if not new.parent.exists():
            top = next(parent for parent in reversed(new.parents) if not parent.exists())
            new.parent.mkdir(parents=True)
            self._undo.append(lambda: shutil.rmtree(top))
        old.rename(new)
        self._undo.append(lambda: new.rename(old))
        self.labels = [
            new / path.relative_to(old) if path.is_relative_to(old) else path
            for path in self.labels
        ]

    def undo(self):
        for step in reversed(self._undo):
            step()


@contextmanager
def damaged(root, changes):
    damage = Damage(root)
    try:
        for change in changes:
            change(damage)
        yield damage
    finally:
        damage.undo()


def findings(root, changes):
    """The errors and warnings after some changes. One label is checked if that is enough."""
    with damaged(root, changes) as damage:
        paths = [root] if damage.is_wide else list(dict.fromkeys(damage.labels))
        found = archiver.check(paths, jobs=1).findings
    return [f for f in found if f.severity != "note" and not f.rule.startswith(BOOKKEEPING)]


def whole(damage):
    """Check the whole volume, for a requirement on several products."""
    damage.is_wide = True


def checking(pattern):
    return lambda damage: damage.labels.extend(damage.paths(pattern))


def swap(pattern, old, new, count=1):
    """Replace a regular expression in each file that the pattern names."""

    def change(damage):
        for path in damage.paths(pattern):
            text, made = re.subn(
                old, new, path.read_bytes().decode("latin-1"), count=count, flags=re.M
            )
            assert made, f"{path.name} has no {old}"
            damage.write(path, text.encode("latin-1"))
            if text.startswith("PDS_VERSION_ID") or path.suffix == ".LBL":
                damage.labels.append(path)

    return change


def put(pattern, keyword, value):
    return swap(pattern, rf'^( *{keyword} *=)\s*("[^"]*"|[^\r]*)', rf"\1 {value}")


def drop(pattern, keyword):
    return swap(pattern, rf'^ *{keyword} *=\s*("[^"]*"|[^\r]*)\r\n', "")


def rename(label, old, new):
    """Change part of a name on disk and in the label alike."""

    def change(damage):
        (path,) = damage.paths(label)
        assert old.encode() in path.read_bytes()
        damage.write(path, path.read_bytes().replace(old.encode(), new.encode()))
        damage.labels.append(path)
        for file in sorted(path.parent.glob(f"*{old}*")):
            damage.move(file, file.with_name(file.name.replace(old, new)))

    return change


def move(old, new):
    def change(damage):
        (path,) = damage.paths(old)
        damage.move(path, damage.root / new / path.name if path.is_file() else damage.root / new)
        damage.is_wide = True

    return change


def remove(pattern):
    def change(damage):
        for path in damage.paths(pattern):
            damage.move(path, damage.root.parent / "removed" / os.urandom(4).hex())
        damage.is_wide = True

    return change


def poke(label, byte, value, form=">B"):
    """Write other bytes, from a START_BYTE on, in the first data file beside a label."""

    def change(damage):
        (path,) = damage.paths(label)
        file = min(path.parent.glob("*.DAT"))
        data, new = (
            file.read_bytes(),
            value if isinstance(value, bytes) else struct.pack(form, value),
        )
        damage.write(file, data[: byte - 1] + new + data[byte - 1 + len(new) :])
        damage.labels.append(path)

    return change


def attach(label):
    """Put a detached label of one file before its data."""

    def change(damage):
        (path,) = damage.paths(label)
        (data,) = (p for p in path.parent.glob(f"{path.stem}.*") if p != path)
        text = re.sub(rb'(\^\w+ *=)\s*"\w+\.\w+"', rb"\1 9001 <BYTES>", path.read_bytes())
        damage.write(data, text.ljust(9000) + data.read_bytes())
        damage.move(path, damage.root.parent / "removed" / path.name)
        damage.labels.append(data)

    return change


def cases_of(breaks):
    """(number, rule, changes) for each way to break each requirement, with ids."""
    cases = [(number, rule, changes) for number, ways in breaks.items() for rule, *changes in ways]
    return {"argvalues": cases, "ids": [f"{case[0]}-{case[1]}" for case in cases]}
