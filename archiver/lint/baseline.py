"""Compares findings with a baseline, so that an old archive fails only on new ones.

In doubt a finding counts as new. An entry accepts as many findings as were recorded, and no more.
"""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import cache

from archiver.layout import Finder
from archiver.lint.baseline_file import (
    Entry,
    Recorded,
    read_baseline,
    refuse_to_replace,
    write_baseline,
)
from archiver.lint.excerpts import by_path, enclosing_objects, label_in, read_lines
from archiver.lint.findings import INTERNAL_ERROR, Finding, Report
from archiver.lint.folding import folded, following_symptoms, unfolded
from archiver.lint.identity import details_digest, stable_message, stable_text
from archiver.lint.paths import relative_path, with_slashes


class Baseline:
    """A baseline file, as seen from one check.

    `shown` gives the user's name for a path that we read, which differs if it was unpacked.
    `folders` are those that were checked, by which files outside a volume are known after a move.
    With `any_volume`, an entry accepts its finding whatever the VOLUME_ID.
    """

    def __init__(
        self,
        file: str,
        shown: Callable[[str], str],
        folders: Iterable[str],
        any_volume: bool = False,
    ) -> None:
        self.file, self._shown, self._any_volume = file, shown, any_volume
        self._folders = sorted({self._from_here(folder) for folder in folders})

    def record(self, findings: Iterable[Finding]) -> None:
        entries = [(entry, self._message(finding)) for finding, entry in self._entries(findings)]
        folders = self._folders if any(not entry.volume for entry, _ in entries) else []
        write_baseline(self.file, folders, entries)

    def sift(self, findings: list[Finding], known: Recorded) -> tuple[list[Finding], int]:
        """The findings that are new, and the number of recorded ones that were not found."""
        moves, left = self._moves(known.folders), Counter[Entry]()
        for entry, count in known.counts.items():
            path = entry.path if entry.volume else _moved(entry.path, moves)
            left[self._key(entry._replace(path=path))] += count
        accepted = set()
        for finding, own in self._entries(findings):
            entry = self._key(own)
            if match := next((e for e in (entry, entry._replace(details="")) if left[e] > 0), None):
                left[match] -= 1
                accepted.add(id(finding))
        new = [finding for finding in findings if id(finding) not in accepted]
        return following_symptoms(findings, new), left.total()

    def _key(self, entry: Entry) -> Entry:
        return entry._replace(volume="*") if self._any_volume and entry.volume else entry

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
        return relative_path(self._shown(path), os.path.dirname(self.file))

    def _message(self, finding: Finding) -> str:
        return self._shown(stable_message(finding))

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
                    relative_path(path, finding.root) if volume else self._from_here(path),
                    finding.rule,
                    objects.get(line) or finding.column_name or "",
                    stable_text(finding.excerpt or texts.get(line)),
                    finding.occurrences,
                    details=details_digest(finding),
                )
                yield finding, entry.with_facts_of(self._message(finding))


def accept_known(report: Report, file: str, any_volume: bool = False) -> None:
    """Take the findings that a baseline accepts out of the report on a volume."""
    found = list(unfolded(report.findings))
    baseline = Baseline(file, str, {finding.root for finding in found}, any_volume)
    new, report.outdated = baseline.sift(found, read_baseline(file))
    report.findings, report.baselined = folded(new), len(found) - len(new)


def record_known(report: Report, file: str) -> None:
    """Write the findings on a volume as a baseline. No other kind of file is replaced."""
    refuse_to_replace(file)
    found = list(unfolded(report.findings))
    Baseline(file, str, {finding.root for finding in found}).record(found)


def _inside(path: str, folder: str) -> str | None:
    """The rest of a relative path that is, or is below, a relative folder."""
    if folder == ".":
        return None if path.partition("/")[0] == ".." else path
    if not f"{path}/".startswith(f"{folder}/"):
        return None
    rest = path[len(folder) + 1 :] or "."
    return None if rest.partition("/")[0] == ".." else rest


def _apart(folders: list[str], others: list[str]) -> list[str]:
    """The folders that neither hold nor lie in any of the others."""
    return [a for a in folders if not any(_inside(a, b) or _inside(b, a) for b in others)]


def _moved(path: str, moves: dict[str, str]) -> str:
    for old, new in moves.items():
        if rest := _inside(path, old):
            return with_slashes(os.path.normpath(os.path.join(new, rest)))
    return path


def _volume_id(root: str) -> str:
    root = os.path.abspath(root)
    name = Finder(root, False).listing(root).file("VOLDESC.CAT")
    label = label_in(os.path.join(root, name)) if name else None
    blocks = (block for block in (label.blocks if label else ()) if block.name == "VOLUME")
    return next((block.text("VOLUME_ID") or "" for block in blocks), "").upper()
