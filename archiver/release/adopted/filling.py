"""Fills in a label template that keeps an archive's own spacing, comments and spelling.

Each `{{ value }}` is marked as it is rendered, and then spelt for the place where it fell: between
quotes, in a comment, or bare. So no cell of a table can become a statement.
"""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import jinja2

from archiver.errors import ArchiverError
from archiver.odl import format_value, parse
from archiver.profiles import decode_text
from archiver.profiles.templates import render, sandbox
from archiver.wording import shown
from archiver.writers.protocol import UNKNOWN

MEASURED = "MEASURED_FROM_THE_DATA"
"""What the variable `measured` leaves in a label, to be replaced once the files are read."""

_OPEN, _CLOSE = "\ue000", "\ue001"
_TOKEN = re.compile(rf'{_OPEN}([^{_CLOSE}]*){_CLOSE}( *<[^<>\n]*>)?|"|/\*|\*/|\n')
_TAGS = re.compile(r"\{[{%].*?[}%]\}", re.S)
_KEYWORD = re.compile(r"([\w:^]+)\s*=[^=]*$")
_NOT_FOR_LABELS = re.compile(r"[^\t\n -\xff]")
_BLANK_IN_TIME = re.compile(r"(?<=^\d{4}-\d\d-\d\d) (?=\d\d:[\d:.]+$)")


class Filled(NamedTuple):
    """A label's text with LF line ends, and the keywords that are UNK for want of a value."""

    text: str
    unknown: list[str]


def variable_name(column: str) -> str:
    """The name under which a template sees a column: IMAGE.LINES is IMAGE_LINES."""
    name = re.sub(r"\W+", "_", column.replace("^", "POINTER_").upper(), flags=re.A)
    return f"_{name}" if name[:1].isdigit() else name


class LabelTemplate:
    """One template file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._environment = sandbox([path.parent], finalize=_marked)

    def unused(self, columns: Iterable[str]) -> list[str]:
        """The columns whose variables the template does not mention."""
        words = set(re.findall(r"\w+", "".join(_TAGS.findall(decode_text(self.path.read_bytes())))))
        return [column for column in columns if variable_name(column) not in words]

    def fill(self, cells: Mapping[str, str], **variables: str) -> Filled:
        """`cells` are a row of the metadata table, by column."""
        for column, cell in cells.items():
            if odd := _NOT_FOR_LABELS.search(cell):
                cause = f"{column} holds '{shown(odd[0])}', which a label cannot"
                raise ArchiverError(cause, mend="Use printable ASCII.")
        variables |= {variable_name(column): cell for column, cell in cells.items()}
        text, _ = render(self._environment, self.path.name, variables | {"measured": MEASURED})
        return _spelt(text.replace("\r\n", "\n"))


@jinja2.pass_eval_context  # which also stops Jinja from calling it while compiling
def _marked(_: object, value: object) -> str:
    return f"{_OPEN}{str(value).replace(_OPEN, '').replace(_CLOSE, '')}{_CLOSE}"


def _spelt(text: str) -> Filled:
    pieces, unknown, position, inside = list[str](), [], 0, ""
    for token in _TOKEN.finditer(text):
        pieces.append(text[position : token.start()])
        position, value, unit = token.end(), token[1], token[2] or ""
        if value is None:
            inside = _state_after(inside, token[0])
            pieces.append(token[0])
        elif inside == "/*":
            pieces.append(" ".join(value.replace("*/", "* /").split("\n")) + unit)
        else:
            if not value and (keyword := _KEYWORD.search("".join(pieces[-12:]))):
                unknown.append(keyword[1].upper())
            value = value or UNKNOWN
            spelt = _unquoted(value).replace('"', "'") if inside else spelt_bare(value)
            # Units may follow only a number.
            pieces.append(spelt + unit * bool(inside or re.search(r"[\d.#]$", spelt)))
    return Filled("".join(pieces) + text[position:], unknown)


def _state_after(inside: str, mark: str) -> str:
    """Whether the text is inside quotes or a comment, after one more of their marks."""
    if not inside:
        return mark if mark in ('"', "/*") else ""
    return "" if mark in {'"': '"', "/*": ("*/", "\n")}[inside] else inside


def _unquoted(cell: str) -> str:
    return cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


@lru_cache(4096)
def spelt_bare(cell: str) -> str:
    """The cell as it is if it spells one whole value, and else in quotes."""
    cell = _BLANK_IN_TIME.sub("T", cell)  # As spreadsheets write a time.
    label = parse(f"A = {cell}\nB = 1\nEND\n".replace("\n", "\r\n"))
    is_whole = [item.raw for item in label.statements] == [cell.replace("\n", "\r\n"), "1"]
    is_text = label.faults and cell[0] not in "\"'({" and re.search(r"[\s=]|^[A-Za-z]", cell)
    if is_whole and not (label.blocks or is_text):
        return cell
    return format_value(_unquoted(cell).replace('"', "'")).replace("\r\n", "\n")
