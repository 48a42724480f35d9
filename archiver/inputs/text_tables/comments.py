"""Comment lines. Whichever mark a file uses, they are rewritten to start with #."""

import re
from collections.abc import Sequence

from archiver.inputs.options import ReadOptions

_STARTS_WITH_A_NUMBER = re.compile(r'[ \t"]*[-+.]{0,2}\d')
_OTHER_MARKS = ("%", ";", "!", "//")
_ALL_MARKS = ("#", *_OTHER_MARKS)


def is_comment(cells: Sequence[str]) -> bool:
    """Whether a row starts as a comment does. A workbook's error values, like #N/A, do not."""
    return cells[0][:1] == "#" and not re.match(r"(?i)#(N/A|\w+(/0)?[!?]$)", cells[0])


def uncommented(cells: Sequence[str]) -> list[str]:
    """A commented row of names or units, without its mark."""
    is_marked = re.match(r"#+(\s|[^\W\d]|[\[(<-])", cells[0])
    return [cells[0].lstrip("#").strip(), *cells[1:]] if is_marked else list(cells)


def comment_marks(lines: Sequence[str], options: ReadOptions) -> tuple[str, ...]:
    """The marks other than # that start comments in this file.

    %, ;, ! and // do if the file opens with them, or if its rows start with numbers.
    """
    if options.comment:
        return (options.comment,) if options.comment != "#" else ()
    filled = [*filter(None, map(str.strip, lines))]
    plain = [line for line in filled if not line.startswith(_ALL_MARKS)]
    if not plain:
        return ()
    tail = plain[len(plain) // 2 :]
    has_numbers = all(map(_STARTS_WITH_A_NUMBER.match, tail))
    marks = [m for m in _OTHER_MARKS if has_numbers or filled[0].startswith(m)]
    if options.delimiter == ";" or 2 * sum(";" in line for line in plain) >= len(plain):
        marks = [mark for mark in marks if mark != ";"]
    percents = [line for line in filled if line[0] == "%"]
    if len(percents) == 1 and re.match(r"%[^\s%].*[,;|\t]|%[,;|\t]", percents[0]):
        # A name, such as %RH.
        marks = [mark for mark in marks if mark != "%"]
    return tuple(marks)


def with_hashes(lines: list[str], marks: Sequence[str]) -> list[str]:
    text = "".join(lines)
    if not any(mark in text for mark in marks):
        return lines
    pattern = re.compile(rf"([ \t]*)(?:{'|'.join(map(re.escape, marks))})+ ?")
    found = ((pattern.match(line), line) for line in lines)
    return [f"{match[1]}# {line[match.end() :]}" if match else line for match, line in found]
