"""A baseline: the findings that an archive is known to have, so that only new ones fail it.

In doubt a finding counts as new. An entry accepts as many findings as were recorded, and no more.
"""

import json
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple

from archiver.atomic import write_atomically
from archiver.errors import ArchiverError
from archiver.layout import Finder
from archiver.lint.excerpts import by_path, enclosing_objects, label_in, read_lines
from archiver.lint.findings import INTERNAL_ERROR, Finding
from archiver.lint.identity import steady_message, steady_text
from archiver.profiles import decode_text

FORMAT_VERSION = 1

_RENEW = "Write it with: archiver check PATH --write-baseline FILE"


class Entry(NamedTuple):
    """`path` runs from the root of `volume` (a VOLUME_ID), or else from the baseline's folder."""

    volume: str
    path: str
    rule: str
    message: str
    within: str
    source: str
    occurrences: int


class Baseline:
    """`shown` gives the user's name for a path that we read, which differs if it was unpacked.

    `folders` are those that were checked, by which files outside a volume are known after a move.
    """

    def __init__(self, file: str, shown: Callable[[str], str], folders: Iterable[str]) -> None:
        self.file, self._shown = file, shown
        self._folders = sorted({self._from_here(folder) for folder in folders})

    def record(self, findings: Iterable[Finding]) -> None:
        counts = Counter(entry for _, entry in self._entries(findings))
        folders = self._folders if any(not entry.volume for entry in counts) else []
        # One entry to a line, so that a change to the baseline can be reviewed.
        lines = (json.dumps({**e._asdict(), "count": n}) for e, n in sorted(counts.items()))
        entries = ",".join(f"\n    {line}" for line in lines)
        head = f'"format_version": {FORMAT_VERSION},\n  "folders": {json.dumps(folders)}'
        write_atomically(self.file, f'{{\n  {head},\n  "findings": [{entries}\n  ]\n}}\n'.encode())

    def sift(self, findings: list[Finding], known: "Recorded") -> tuple[list[Finding], int]:
        """The findings that are new, and the number of recorded ones that were not found."""
        moves, left = self._moves(known.folders), Counter[Entry]()
        for entry, count in known.counts.items():
            path = entry.path if entry.volume else _moved(entry.path, moves)
            left[entry._replace(path=path)] += count
        accepted = set()
        for finding, entry in self._entries(findings):
            if left[entry] > 0:
                left[entry] -= 1
                accepted.add(id(finding))
        return [finding for finding in findings if id(finding) not in accepted], left.total()

    def _moves(self, recorded: list[str]) -> dict[str, str]:
        """Pairs recorded folders that were not checked with checked ones that were not recorded."""
        gone, come = _apart(recorded, self._folders), _apart(self._folders, recorded)
        if len(gone) == len(come) == 1 and (len(recorded) == 1 or not self._exists(gone[0])):
            return {gone[0]: come[0]}
        names = Counter(os.path.basename(folder) for folder in (*gone, *come))
        by_name = {os.path.basename(folder): folder for folder in come}
        return {
            folder: by_name[name]
            for folder in gone
            if (name := os.path.basename(folder)) in by_name and names[name] == 2
        }

    def _exists(self, folder: str) -> bool:
        return os.path.exists(os.path.join(os.path.dirname(self.file), folder))

    def _from_here(self, path: str) -> str:
        return _relative(self._shown(path), os.path.dirname(self.file))

    def _entries(self, findings: Iterable[Finding]) -> Iterator[tuple[Finding, Entry]]:
        volume_of = cache(_volume_id)
        for path, group in by_path(f for f in findings if f.rule != INTERNAL_ERROR).items():
            lines = [finding.line for finding in group if finding.line]
            objects = enclosing_objects(label_in(path), lines) if lines else {}
            unquoted = [f.line for f in group if f.line and f.excerpt is None]
            texts = read_lines(path, unquoted) if unquoted else {}
            for finding in group:
                volume, line = volume_of(finding.root), finding.line or 0
                entry = Entry(
                    volume,
                    _relative(path, finding.root) if volume else self._from_here(path),
                    finding.rule,
                    self._shown(steady_message(finding)),
                    objects.get(line) or finding.column_name or "",
                    steady_text(finding.excerpt or texts.get(line)),
                    finding.occurrences,
                )
                yield finding, entry


def _relative(path: str, folder: str) -> str:
    return os.path.relpath(path or ".", folder or ".").replace(os.sep, "/")


def _inside(path: str, folder: str) -> str | None:
    """The rest of a relative path that is, or is below, a relative folder."""
    if folder == ".":
        return None if path.partition("/")[0] == ".." else path
    if not f"{path}/".startswith(f"{folder}/"):
        return None
    rest = path[len(folder) + 1 :] or "."
    return None if rest.partition("/")[0] == ".." else rest


def _apart(folders: list[str], others: list[str]) -> list[str]:
    return [a for a in folders if not any(_inside(a, b) or _inside(b, a) for b in others)]


def _moved(path: str, moves: dict[str, str]) -> str:
    for old, new in moves.items():
        if rest := _inside(path, old):
            return os.path.normpath(os.path.join(new, rest)).replace(os.sep, "/")
    return path


def _volume_id(root: str) -> str:
    root = os.path.abspath(root)
    name = Finder(root, False).listing(root).file("VOLDESC.CAT")
    label = label_in(os.path.join(root, name)) if name else None
    blocks = (block for block in (label.blocks if label else ()) if block.name == "VOLUME")
    return next((block.text("VOLUME_ID") or "" for block in blocks), "").upper()


class Recorded(NamedTuple):
    folders: list[str]
    counts: Counter[Entry]


def read_baseline(file: str) -> Recorded:
    try:
        with open(file, "rb") as stream:
            data = json.loads(decode_text(stream.read()))
        version = data["format_version"]
        if version > FORMAT_VERSION:
            cause = f"is in format {version}, and this archiver reads format {FORMAT_VERSION}"
            raise ArchiverError(cause, path=file, mend="Upgrade archiver.")
        counts = Counter[Entry]()
        for item in _typed(data["findings"], list):
            fields = (_typed(item[name], kind) for name, kind in Entry.__annotations__.items())
            counts[Entry(*fields)] += _typed(item["count"], int)
        return Recorded([_typed(folder, str) for folder in _typed(data["folders"], list)], counts)
    except OSError as error:
        raise ArchiverError(f"cannot be read: {error.strerror}", path=file, mend=_RENEW) from None
    except (KeyError, RecursionError, TypeError, ValueError) as error:
        place = f"line {error.lineno}" if isinstance(error, json.JSONDecodeError) else None
        raise ArchiverError("is not a baseline", path=file, place=place, mend=_RENEW) from None


def _typed(value: Any, kind: type) -> Any:
    if type(value) is not kind:
        raise TypeError(kind)
    return value


def refuse_to_replace(file: str) -> None:
    """`--write-baseline A.LBL B.LBL` is an easy slip, and must not cost a label.

    A baseline spoilt by a merge conflict may be replaced.
    """
    if not os.path.isfile(file) or not os.path.getsize(file):
        return
    with open(file, "rb") as stream:
        head = stream.read(4096).replace(b"\0", b"")
    if b'"format_version"' not in head or b'"folders"' not in head:
        mend = "Name a new file, such as baseline.json."
        raise ArchiverError("exists, and is not a baseline", path=file, mend=mend)
