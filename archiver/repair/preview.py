"""A repair as text: a diff of each file, what was left and why, and a summary."""

import re
from collections.abc import Iterator

from archiver.lint.findings import Report
from archiver.lint.restorations import Restoration
from archiver.repair.line_diff import unified_diff
from archiver.repair.run import MendedFile, Repair
from archiver.wording import counted, listed, shown

_LINE_END = re.compile(r"\r*\n|\r")
_LINE_SHOWN = 300


def file_lines(file: MendedFile, with_diff: bool) -> Iterator[str]:
    """A heading that counts one file's repairs by rule, then the diff if it is wanted."""
    path = shown(file.path, 1000)
    yield f"{path}: {', '.join(f'{rule} ({count:,})' for rule, count in file.rules.items())}"
    if with_diff:
        most = max(_LINE_SHOWN, len(path) + 4)
        for line in unified_diff(_lines(file.old), _lines(file.new), path):
            is_plain = len(line) <= most and line.isascii() and line.isprintable()
            yield line if is_plain else shown(line, most)
        yield ""


def _lines(head: bytes) -> list[str]:
    return _LINE_END.split(head.decode("latin-1").rstrip(" \x00\r\n"))


def restoration_line(restoration: Restoration) -> str:
    """What is done to one file or folder to undo damage in transfer."""
    steps = [f"line ends {restoration.conversion}"] if restoration.conversion else []
    steps += [f"renamed {shown(restoration.new_name, 255)}"] if restoration.new_name else []
    proof = " (has its recorded checksum again)" if restoration.md5 else ""
    return f"{shown(restoration.path, 1000)}: {', '.join(steps)}{proof}"


def closing_lines(repair: Repair, written: bool) -> Iterator[str]:
    """What was not mended and why, and a last line that sums up."""
    for path, rule, reason in repair.withheld:
        yield f"{shown(path, 1000)}: {rule} is left, as {shown(reason, 500)}"
    if repair.unsafe:
        findings, rules = counted(repair.unsafe.total(), "finding"), listed(sorted(repair.unsafe))
        yield f"--unsafe would also try {findings} ({rules}). First be sure that no data are lost."
    if repair.restorable:
        yield f"--undo-transfer would restore {counted(repair.restorable, 'file')}."
    left, restored = _tally(repair.after), counted(len(repair.restored), "change")
    if repair.restored and not written:
        yield f"--write would undo {restored}, and then mend what it can."
    elif repair.restored:
        yield f"Undid {restored}, and mended {counted(len(repair.files), 'file')}. Left: {left}."
    elif not repair.files:
        yield f"Nothing to mend. Left: {left}."
    elif written:
        yield f"Mended {counted(len(repair.files), 'file')}. Left: {left}."
    else:
        yield f"--write would mend {counted(len(repair.files), 'file')}, and leave {left}."


def _tally(report: Report) -> str:
    return f"{counted(len(report.errors), 'error')}, {counted(len(report.warnings), 'warning')}"
