"""Renders the templates of labels, catalogs and text files.

In a label template every `{{ value }}` passes through one filter, so no text can become a
statement. The filter leaves a marker; once the whole text exists, each statement is quoted,
indented, aligned and wrapped. A `.txt.j2` template is plain text, and is only folded.
"""

import re
import secrets
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
from markupsafe import Markup

from archiver.errors import ArchiverError
from archiver.odl import Moment, Symbol, format_statement, format_value
from archiver.odl.writing import LINE_WIDTH
from archiver.profiles.templates import render, sandbox
from archiver.resources import TEMPLATES
from archiver.wording import shown

_EQUALS_AT = 31
_MARK = f"\0{secrets.token_hex(4)}"
_MARKER = re.compile(rf"{_MARK}(\d+);")
_STATEMENT = re.compile(rf"\s*(?:{_MARK}(\d+);|([\w:^]+))\s*=\s*(?:{_MARK}(\d+);|(\S.*?))\s*")
_OPENERS, _CLOSERS = ("OBJECT", "GROUP"), ("END_OBJECT", "END_GROUP")
_OPEN_COMMENT = re.compile(r"/\*(?!.*\*/)")
_QUOTES = re.compile(r'/\*.*?\*/|"')

_values: ContextVar[list[Any]] = ContextVar("values")


class Rendered(NamedTuple):
    """A label's text, the template behind it, and the statements that it was given."""

    text: str
    template: str
    statements: list[tuple[str, Any]]


class Blank(int):
    """Stands for a statement's value: the position that it will have in a list of values."""


class Form(NamedTuple):
    """A rendered template. A line is text, or a statement's keyword, value and indentation."""

    lines: list[str | tuple[str, Any, int]]
    template: str

    def filled(self, values: Sequence[Any] = ()) -> Rendered:
        """The label, with `values` in its blanks."""
        texts, statements = [], []
        for line in self.lines:
            if type(line) is tuple:
                key, value, indent = line
                value = values[value] if type(value) is Blank else value
                statements.append((key, value))
                is_plain = type(value) in _PLAIN_TYPES
                texts.append((_plain_statement if is_plain else _statement)(key, value, indent))
            else:
                texts.append(str(line))
        text = "\r\n".join([*texts, ""])
        return Rendered(_ascii(text, self.template), self.template, statements)


class Templates:
    """The templates of several folders. A name is looked up in each folder in turn.

    `own_names` are those of a profile's or a user's templates. `forms` is label_forms' cache.
    """

    def __init__(self, folders: Sequence[Path]) -> None:
        paths = [path for folder in folders for path in folder.glob("*.j2")]
        self._names = {path.name for path in paths}
        self.own_names = {path.name for path in paths if path.parent != TEMPLATES / "pds3"}
        self.forms: dict[object, Form] = {}
        self._labels = sandbox(folders, autoescape=True, finalize=_marker_for)
        self._texts = sandbox(folders)

    def label(self, names: Sequence[str], /, **variables: Any) -> Rendered:
        """Label text from the first of `names` that exists."""
        return self.form(names, **variables).filled()

    def form(self, names: Sequence[str], /, **variables: Any) -> Form:
        """The same before its statements are spelt, so that their values may be `Blank`."""
        values: list[Any] = []
        token = _values.set(values)
        try:
            text, path = self._render(self._labels, names, variables)
        finally:
            _values.reset(token)
        lines = text.rstrip("\n").split("\n")
        return Form([*(_lay_out(lines, values) if values else lines)], path)

    def text(self, names: Sequence[str], /, **variables: Any) -> str:
        return _ascii(*self._render(self._texts, names, variables))

    def _render(
        self, environment: jinja2.Environment, names: Sequence[str], variables: dict[str, Any]
    ) -> tuple[str, str]:
        name = next((name for name in names if name in self._names), names[-1])
        return render(environment, name, variables)


@jinja2.pass_eval_context  # which also stops Jinja from calling it while compiling
def _marker_for(_: object, value: Any) -> Markup:
    if isinstance(value, Markup):
        return value
    if isinstance(value, jinja2.Undefined):
        value._fail_with_undefined_error()
    values = _values.get()
    values.append(value)
    return Markup(f"{_MARK}{len(values) - 1};")


def _lay_out(lines: list[str], values: list[Any]) -> Iterator[str | tuple[str, Any, int]]:
    depth, in_quotes = 0, False
    for line in lines:
        match = None if in_quotes else _STATEMENT.fullmatch(line)
        if match is None:
            line, in_quotes = _fill(line, values, in_quotes)
            yield line
            continue
        key = match[2] or str(values[int(match[1])])
        depth -= key in _CLOSERS and depth > 0
        indent = 2 * depth
        if match[2] in _OPENERS + _CLOSERS or match[4]:
            if not match[2]:
                _plain_statement(key, 0, 0)
            if match[4]:
                rest, in_quotes = _fill(match[4], values, False)
            else:
                rest = _plain_statement(str(values[int(match[3])]), 0, 0).split()[0]
            aligned = f"{' ' * indent}{key} ".ljust(_EQUALS_AT) + f"= {rest}"
            yield aligned if len(aligned) <= LINE_WIDTH else f"{' ' * indent}{key} = {rest}"
        else:
            yield key, values[int(match[3])], indent
        depth += key in _OPENERS


def _statement(key: str, value: Any, indent: int) -> str:
    if isinstance(value, str) and "\n" in value:
        # Text of several lines starts on its own, so that a heading keeps its underline in step.
        value = f"\n{value}"
    try:
        return format_statement(key, value, indent=indent, equals_at=_EQUALS_AT)
    except ArchiverError as error:
        raise ArchiverError(f"{shown(key)}: {error.cause}", mend=error.mend) from None


# Values of these types are spelt alike if they are equal, as 0.0 and -0.0 are not.
_PLAIN_TYPES = frozenset({str, int, Symbol, Moment})
_plain_statement = lru_cache(4096, typed=True)(_statement)


def _fill(line: str, values: list[Any], in_quotes: bool) -> tuple[str, bool]:
    """Put values into text that the template spells out, and say if it ends inside quotes."""
    pieces = _MARKER.split(line)
    for position, piece in enumerate(pieces):
        if position % 2 == 0:
            for mark in _QUOTES.findall(piece):
                in_quotes ^= mark == '"' or (in_quotes and mark.count('"') % 2 == 1)
            continue
        text = format_value(values[int(piece)])
        bare = text[1:-1] if text[0] == '"' else text.replace('"', "'")
        if in_quotes:
            text = bare
        elif _OPEN_COMMENT.search("".join(pieces[:position])):
            text = " ".join(bare.replace("*/", "* /").split()) + " " * bare.endswith("*")
        pieces[position] = text
    return "".join(pieces), in_quotes


def _ascii(text: str, path: str) -> str:
    if not text.isascii():
        odd = next(line for line in text.splitlines() if not line.isascii())
        cause = f"the template gives text that is not ASCII: {shown(odd.strip())}"
        raise ArchiverError(cause, path=path, mend="PDS3 allows only 7-bit ASCII.")
    return text
