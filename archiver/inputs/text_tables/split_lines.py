"""Splits lines into cells one at a time. This is the slow path, for irregular rows."""

import csv
import re
from collections.abc import Callable, Iterator

from archiver.errors import ArchiverError
from archiver.inputs.origin import Origin
from archiver.inputs.text_tables.comments import uncommented
from archiver.inputs.text_tables.heading import Record, are_units, is_value

_TOKEN = re.compile(r'"((?:[^"]|"")*)"(?!\S)|([^ \t\n]+)')
_BLANKS_AFTER_QUOTE = r'(?<=[^"]")[ ]+(?={}|$)'


Splitter = Callable[[str, int], list[str]]  # From a line and its number to its cells.


class OpenQuoteError(ArchiverError):
    """The text ends inside quotes."""


def tokens(line: str) -> list[str]:
    """The cells between blanks. A comment's mark stays with its first word, as it does in CSV."""
    words = [bare or quoted.replace('""', '"').strip() for quoted, bare in _TOKEN.findall(line)]
    if len(words) > 1 and words[0] and not words[0].strip("#"):
        words[:2] = [f"# {words[1]}"]
    return words


def without_remark(line: str) -> str:
    """A row of numbers without the comment at its end."""
    row, mark, _ = line.partition(" # ")
    return f"{row.rstrip()}\n" if mark and row.strip() and all(map(is_value, row.split())) else line


def by_blanks(line: str, _: int) -> list[str]:
    """The tokens, with a unit in brackets joined to the name before it: TEMP [K]."""
    words = tokens(line)
    if (
        ("[" in line or "(" in line)
        and not any(map(is_value, words))
        and not are_units(uncommented(words))
    ):
        for at in reversed(range(1, len(words))):
            if words[at].startswith(("[", "(")) and words[at].endswith(("]", ")")):
                words[at - 1 : at + 1] = [f"{words[at - 1]} {words[at]}"]
    return words


def with_whole_times(line: str, number: int) -> list[str]:
    """The cells between blanks, where a date and the clock after it are one."""
    words = by_blanks(line, number)
    for at in reversed(range(1, len(words))):
        if at < len(words) and ":" in words[at]:
            for start, end in ((at - 2, at + 1), (at - 1, at + 2), (at - 1, at + 1)):
                if start >= 0 and is_value(text := " ".join(words[start:end])):
                    words[start:end] = [text]
                    break
    return words


def lines_of(block: bytes) -> list[str]:
    return [line + "\n" for line in block.decode().split("\n")[:-1]]


def records(
    lines: list[str],
    first: int,
    delimiter: str,
    origin: Origin,
    strict: bool,
    split: Splitter = by_blanks,
) -> Iterator[Record]:
    """The rows that are not blank, each with the number of its first line."""
    if delimiter == " ":
        for number, line in enumerate(lines, first):
            if any(cells := split(without_remark(line), number)):
                yield number, cells
        return
    if _is_bare(lines):
        for number, line in enumerate(lines, first):
            if any(cells := [*map(str.strip, line.split(delimiter))]):
                yield number, cells
        return
    tidy = re.compile(_BLANKS_AFTER_QUOTE.format(re.escape(delimiter)))
    lines = [_closed(line, delimiter) if line[:1] == "#" else line for line in lines]
    source = (tidy.sub("", line) if '" ' in line else line for line in lines)
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=strict)
    number = first
    try:
        for cells in reader:
            cells = [_unformula(cell.strip()) for cell in cells]
            if any(cells) or (strict and lines[number - first] == '""\n'):
                yield number, cells
            number = first + reader.line_num
    except csv.Error as error:
        if not strict:
            return
        mend = 'Close the quotes, and write a quote inside them twice ("").'
        fault = OpenQuoteError if "end of data" in str(error) else ArchiverError
        cause = "a cell's quotes do not close where the cell ends"
        raise fault(cause, path=origin.path, place=origin.place(number), mend=mend) from None


def _is_bare(lines: list[str]) -> bool:
    """Whether the csv module would do no more than split them at each delimiter."""
    text = "".join(lines)
    is_short = len(text) < csv.field_size_limit()
    return is_short and '"' not in text and "\r" not in text


def _closed(comment: str, delimiter: str) -> str:
    """A quote in a comment must not swallow the lines after it."""
    try:
        next(csv.reader([comment], delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return comment.replace('"', "'")
    return comment


def _unformula(cell: str) -> str:
    """Exports write ="007" to keep a spreadsheet from dropping the zeros."""
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell
