"""Reads a text table as it is stored: its lines, its heading, and the types of its cells."""

import re
from codecs import BOM_UTF8
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from archiver.errors import ArchiverError
from archiver.odl import Moment
from archiver.odl.files import open_regular

_CHUNK_BYTES = 2**20
_COMMENT = re.compile(rb" *(?:[#%!\\]|; |//|/\*|$)")
_NINES = bytes.maketrans(b"012345678", b"999999999")
_DATE = rb"9999-(?:99-99|999)"
# In order, so that a column takes the first type that all of its cells have.
_SHAPES = {
    "ASCII_INTEGER": re.compile(rb"[+-]?9{1,18}"),
    "ASCII_REAL": re.compile(rb"[+-]?(?:9{1,15}|(?:9+\.9*|\.9+|9+(?=[EeDd]))(?:[EeDd][+-]?9+)?)"),
    "DATE": re.compile(_DATE),
    "TIME": re.compile(_DATE + rb"(?:T99:99(?::99(?:\.9+)?)?Z?)?"),
}
_NO_VALUE = frozenset([b"NAN", b"N/A", b"NA", b"UNK", b"NULL", b"NONE", b"-", b"--", b"?"])


def refusal(path: Path, cause: str, line: int | None = None) -> ArchiverError:
    """The error for a table that must be rewritten to be PDS3."""
    mend = f"To make a PDS3 table from it: archiver product {path.name} -o DIR"
    return ArchiverError(cause, path=path, place=f"line {line:,}" if line else None, mend=mend)


@dataclass
class TextFile:
    """A file of lines that end in CR LF. `start` skips a byte-order mark."""

    path: Path
    start: int = 0

    def __post_init__(self) -> None:
        with open_regular(self.path) as file:
            self.start = len(BOM_UTF8) * (file.read(len(BOM_UTF8)) == BOM_UTF8)

    def chunks(self, skip: int = 0) -> Iterator[tuple[int, list[bytes]]]:
        """The number of a line, and the lines from it on, without their ends.

        Blank lines at the end of the file are left out.
        """
        number, blanks = 1, list[bytes]()
        with open_regular(self.path) as file:
            file.seek(self.start)
            while lines := file.readlines(_CHUNK_BYTES):
                self._refuse_foreign(lines, number + len(blanks))
                lines, blanks = blanks + [line[:-2] for line in lines], []
                while lines and not lines[-1]:
                    blanks.append(lines.pop())
                first = max(skip + 1 - number, 0)
                if lines[first:]:
                    yield number + first, lines[first:]
                number += len(lines)

    def _refuse_foreign(self, lines: list[bytes], first: int) -> None:
        text = b"".join(lines)
        if text.isascii() and text.count(b"\r\n") == text.count(b"\r") == len(lines):
            return
        for number, line in enumerate(lines, first):
            if not line.isascii():
                raise refusal(self.path, "it is not ASCII, as PDS3 text must be", number)
            if not line.endswith(b"\r\n") or b"\r" in line[:-2]:
                ending = "CR" if b"\r" in line[:-2] else "LF" if b"\n" in line else "nothing"
                cause = f"it ends in {ending}, and every line of PDS3 text must end in CR LF"
                error = refusal(self.path, cause, number)
                error.mend = f"Save it with CR LF, as unix2dos does. {error.mend}"
                raise error


def is_comment(line: bytes) -> bool:
    return _COMMENT.match(line) is not None


def split_cells(line: bytes, delimiter: bytes | None) -> list[bytes]:
    """The cells of a line, with their quotes. With no delimiter they are separated by blanks."""
    if delimiter is None:
        return re.findall(rb'"[^"]*"|\S+', line)
    if b'"' not in line or line.count(b'"') % 2:
        return line.split(delimiter)
    return re.findall(rb'((?:"[^"]*+"|[^"%b])*+)[%b]' % (delimiter, delimiter), line + delimiter)


def is_typed(cell: bytes) -> bool:
    """Whether a cell is a number or a time."""
    shape = cell.strip().translate(_NINES)
    return any(pattern.fullmatch(shape) for pattern in _SHAPES.values())


def has_value(cell: bytes) -> bool:
    return bool(cell.strip()) and cell.strip().upper() not in _NO_VALUE


@dataclass
class CellSurvey:
    """What the cells of one column have in common, gathered a chunk at a time."""

    width: int = 1
    _types: list[str] = field(default_factory=lambda: list(_SHAPES))
    _fills: set[bytes] = field(default_factory=set)
    _has_values: bool = False
    _has_numbers: bool = False

    def add(self, cells: Sequence[bytes]) -> None:
        for shape in set(b"\n".join(cells).translate(_NINES).split(b"\n")):
            text = shape.strip(b" ")
            is_quoted = len(text) > 1 and text[0] == text[-1] == ord('"')
            self.width = max(self.width, len(shape) - 2 * is_quoted)
            if has_value(text):
                self._has_values = True
                self._has_numbers = self._has_numbers or is_typed(text)
                self._types = [name for name in self._types if _SHAPES[name].fullmatch(text)]
            elif text:
                self._fills.add(text)
        if self._types[:1] in (["DATE"], ["TIME"]):
            days = map(Moment.of, {cell.strip().partition(b"T")[0].decode() for cell in cells})
            if any(day and day.impossibility() for day in days):
                self._types = []

    @property
    def data_type(self) -> str:
        """CHARACTER, unless all cells are of one type but for a single word for "no value"."""
        is_typed = self._has_values and self._types and len(self._fills) <= 1
        return self._types[0] if is_typed else "CHARACTER"

    @property
    def is_mixed(self) -> bool:
        """Whether the column is text although some of its cells are numbers or times."""
        return self._has_numbers and self.data_type == "CHARACTER"

    @property
    def missing_constant(self) -> str | None:
        return None if self.data_type == "CHARACTER" else next(map(bytes.decode, self._fills), None)
