"""Splits lines into cells one at a time. This is the slow path, for irregular rows."""

import csv
import re
from collections.abc import Iterator

from archiver.errors import ArchiverError
from archiver.inputs.origin import Origin
from archiver.inputs.text_tables.heading import Record

_TOKEN = re.compile(r'"((?:[^"]|"")*)"(?!\S)|([^ \t\n]+)')
_BLANKS_AFTER_QUOTE = r'(?<=[^"]")[ ]+(?={}|$)'


class OpenQuoteError(ArchiverError):
    """The text ends inside quotes."""


def tokens(line: str) -> list[str]:
    return [bare or quoted.replace('""', '"').strip() for quoted, bare in _TOKEN.findall(line)]


def lines_of(block: bytes) -> list[str]:
    return [line + "\n" for line in block.decode().split("\n")[:-1]]


def records(
    lines: list[str], first: int, delimiter: str, origin: Origin, strict: bool
) -> Iterator[Record]:
    """The rows that are not blank, each with the number of its first line."""
    if delimiter == " ":
        for number, line in enumerate(lines, first):
            if any(cells := tokens(line)):
                yield number, cells
        return
    tidy = re.compile(_BLANKS_AFTER_QUOTE.format(re.escape(delimiter)))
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


def _unformula(cell: str) -> str:
    """Exports write ="007" to keep a spreadsheet from dropping the zeros."""
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell
