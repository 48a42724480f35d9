"""A repair as text: a diff of each file, what was left and why, and a summary."""

import re
from collections.abc import Iterator
from difflib import unified_diff

from archiver.lint.findings import Report
from archiver.repair.run import MendedFile, Repair
from archiver.wording import counted, listed, shown

_LINE_END = re.compile(r"\r*\n|\r")
_LINE_SHOWN = 300
# Past this many lines that differ, matching them takes longer than the repair itself.
_MOST_MATCHED = 5000


def file_lines(file: MendedFile, with_diff: bool) -> Iterator[str]:
    """A heading that counts one file's repairs by rule, then the diff if it is wanted."""
    path = shown(file.path, 1000)
    yield f"{path}: {', '.join(f'{rule} ({count:,})' for rule, count in file.rules.items())}"
    if with_diff:
        yield from _diff(_lines(file.old), _lines(file.new), path)
        yield ""


def _lines(head: bytes) -> list[str]:
    return _LINE_END.split(head.decode("latin-1").rstrip(" \x00\r\n"))


def _diff(old: list[str], new: list[str], path: str) -> Iterator[str]:
    if len(old) == len(new) > _MOST_MATCHED:
        lines = _line_by_line(old, new, path)
    else:
        lines = unified_diff(old, new, path, path, n=1, lineterm="")
    return (shown(line, max(_LINE_SHOWN, len(path) + 4)) for line in lines)


def _line_by_line(old: list[str], new: list[str], path: str) -> Iterator[str]:
    pairs = [(n, a, b) for n, (a, b) in enumerate(zip(old, new, strict=True), 1) if a != b]
    yield from (f"--- {path}", f"+++ {path}") if pairs else ()
    for number, before, after in pairs:
        yield from (f"@@ -{number} +{number} @@", f"-{before}", f"+{after}")


def closing_lines(repair: Repair, written: bool) -> Iterator[str]:
    """What was not mended and why, and a last line that sums up."""
    for path, rule, reason in repair.withheld:
        yield f"{shown(path, 1000)}: {rule} is left, as {shown(reason, 500)}"
    if repair.unsafe:
        findings, rules = counted(repair.unsafe.total(), "finding"), listed(sorted(repair.unsafe))
        yield f"--unsafe would also try {findings} ({rules}). First be sure that no data are lost."
    left = _tally(repair.after)
    if not repair.files:
        yield f"Nothing to mend. Left: {left}."
    elif written:
        yield f"Mended {counted(len(repair.files), 'file')}. Left: {left}."
    else:
        yield f"--write would mend {counted(len(repair.files), 'file')}, and leave {left}."


def _tally(report: Report) -> str:
    return f"{counted(len(report.errors), 'error')}, {counted(len(report.warnings), 'warning')}"
