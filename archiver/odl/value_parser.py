"""Parses a value that may have syntax faults, and reports each of them once."""

import re

from archiver import limits
from archiver.odl import patterns, values, words
from archiver.odl.nesting import LimitError, Nesting
from archiver.odl.quotes import string_end
from archiver.odl.words import Flaw

_SPACE = re.compile(r"[ \t\r\n\f\v]*+")
_COMMENT = re.compile(patterns.COMMENT)
_COMMENT_MARK = re.compile(r"/\*|\*/")
_MEMBER = re.compile(r"""(?:[^ \t\r\n\f\v,(){}<"/;\x00]|/(?!\*))++""")
_UNQUOTED = re.compile(r"(?:[^ \t\r\n\f\v</;\x00]|/(?!\*))++")
_TO_COMMENT = re.compile(r"(?:[^\r\n/\x00]|/(?!\*))*+")
_UNITS = re.compile(r"[ \t\r\n]*+(<([^<>\r\n]*+)(>?))")
_SYMBOL = re.compile(r"'([^'\r\n]*+)(')?")
_SYMBOL_TAIL = re.compile(r"""[^'="]{0,400}+'""")
_AFTER_MEMBER = re.compile(r"""[ \t]*+(?:[,)}<"\r\n]|/\*|\Z)""")
_VALUE_IS_OVER = re.compile(
    rf"[ \t\f\v]*+(?:[\r\n;\x00<]|/\*|\Z)|[ \t]++(?:{patterns.STATEMENT_START.pattern})"
)
_CLOSERS = {"(": ")", "{": "}"}


class ValueParser:
    """Moves a position through the label's text, a value or a comment at a time."""

    def __init__(self, nesting: Nesting) -> None:
        self.text = nesting.label.source.text
        self.fault = nesting.fault
        self.position = 0
        self._members = 0

    def flag(self, flaw: Flaw | None, start: int, end: int) -> None:
        if flaw:
            self.fault(flaw.kind, start, end, flaw.message, flaw.hint, flaw.replacement)

    def peek(self) -> str:
        return self.text[self.position : self.position + 1]

    def end_of(self, pattern: re.Pattern[str], start: int) -> int:
        match = pattern.match(self.text, start)
        return match.end() if match else start

    def skip_space(self) -> list[tuple[int, int]]:
        """Move past blanks and comments. Returns the spans of the well-formed comments."""
        comments: list[tuple[int, int]] = []
        while True:
            start = self.position = self.end_of(_SPACE, self.position)
            if not self.text.startswith("/*", start):
                return comments
            self.position = self.end_of(_COMMENT, start)
            if self.position > start:
                comments.append((start, self.position))
                continue
            line_end = self.end_of(patterns.REST_OF_LINE, start)
            mark = _COMMENT_MARK.search(self.text, line_end)
            self.position = mark.end() if mark and mark[0] == "*/" else line_end
            hint = "Close it with */; give each line of a long comment its own /* and */."
            self.fault("unclosed-comment", start, line_end, "the comment runs past its line", hint)

    def inner_comments(self, comments: list[tuple[int, int]]) -> None:
        for start, end in comments[:1]:
            hint = "Move it to a line of its own, before the statement."
            self.fault("comment-placement", start, end, "a comment inside a statement", hint)

    def value(self) -> int:
        """Read the value at the position. Returns the offset just past it."""
        start, first = self.position, self.peek()
        self._members = 0
        if first in _CLOSERS:
            self._collection("")
        elif first == '"':
            self._string()
        elif first == "'":
            self._symbol()
        else:
            self._unquoted()
        self._units(start)
        return self.position

    def _unquoted(self) -> None:
        start = self.position
        end = self.end_of(_UNQUOTED, start)
        if end > start and _VALUE_IS_OVER.match(self.text, end):
            self.position = end
            self.flag(words.word_flaw(self.text[start:end]), start, end)
            return
        line = self.text[start : self.end_of(_TO_COMMENT, start)].rstrip()
        self.position = start + max(len(line), 1)
        flaw = words.unquoted(line)
        # With "=" or "<" in it, this may be two statements or a number with units.
        doubtful = any(mark in line for mark in "=<#")
        self.flag(flaw._replace(replacement=None) if doubtful else flaw, start, self.position)

    def _string(self) -> None:
        start = self.position
        self.position, ending = string_end(self.text, start)
        if ending == "unclosed":
            self._unclosed_quote(start, '"')
        elif ending == "embedded":
            inner = self.text.index('"', start + 1)
            hint = "Quoted text cannot hold a double quote; use an apostrophe."
            self.fault("quote-in-text", inner, inner + 1, "a double quote inside the text", hint)

    def _unclosed_quote(self, start: int, quote: str) -> None:
        message = "the quote that opens here is never closed"
        self.fault("unclosed-quote", start, self.position, message, f"End the text with {quote}.")

    def _symbol(self) -> None:
        start = self.position
        self.position = self.end_of(_SYMBOL, start)
        symbol = self.text[start : self.position]
        if len(symbol) > 2 and symbol[-1] == "'":
            return
        if symbol != "''":
            end = self.end_of(_SYMBOL_TAIL, self.position)
            if end == self.position:
                self.position = start + len(symbol.rstrip())
                self._unclosed_quote(start, "'")
                return
            self.position = end
        inner = self.text[start + 1 : self.position - 1]
        message = "text in apostrophes must be on one line, and not empty"
        mend = None if '"' in inner else f'"{inner}"'
        self.fault("unquoted-text", start, self.position, message, "Use double quotes.", mend)

    def _units(self, value_start: int) -> None:
        units = _UNITS.match(self.text, self.position)
        if not units:
            return
        value = self.text[value_start : self.position]
        start, self.position = units.span(1)
        if not units[3]:
            self.position = start + len(units[1].rstrip())
            flaw: Flaw | None = Flaw("invalid-units", "the units are never closed", "Add >.")
        elif values.REAL.fullmatch(value) or values.BASED.fullmatch(value):
            flaw = words.units_flaw(units[2])
        else:
            hint = "Give each number its own units." if value[0] in "({" else "Remove the units."
            flaw = Flaw("invalid-units", "units may follow only a number", hint)
        self.flag(flaw, start, self.position)

    def _collection(self, outer: str) -> None:
        """Read `(...)` or `{...}`. `outer` holds the brackets that are already open."""
        start, brackets = self.position, outer + self.peek()
        if len(brackets) > limits.BRACKET_DEPTH:
            raise LimitError(f"{limits.BRACKET_DEPTH} levels of nested brackets")
        if outer in ("(", "((", "{") and brackets != "((":
            hint = "A sequence has at most two dimensions, and a set holds only single values."
            self.fault("invalid-collection", start, start + 1, "brackets nest too deeply", hint)
        self.position += 1
        count = self._members_of(brackets)
        closer = _CLOSERS[brackets[-1]]
        if self.peek() in (")", "}"):
            self.position += 1
            if self.text[self.position - 1] != closer:
                message = f"{brackets[-1]} is closed by {self.text[self.position - 1]}"
                span = self.position - 1, self.position
                self.fault("unclosed-bracket", *span, message, f"Write {closer}.", closer)
            elif count == 0 and closer == ")":
                hint = 'Write "N/A" or UNK if there is no value.'
                self.fault("invalid-collection", start, self.position, "an empty sequence", hint)
        elif not outer:
            message = f"the {brackets} that opens here is never closed"
            self.fault("unclosed-bracket", start, start + 1, message, f"End it with {closer}.")

    def _members_of(self, brackets: str) -> int:
        """Read up to the closing bracket, or stay after the last member if there is none."""
        count, commas, complained = 0, 0, False
        while True:
            last_end = self.position
            comments = self.skip_space()
            here, first = self.position, self.peek()
            if first in ("", "\x00", ";") or self._statement_starts(last_end):
                self.position = last_end
                return count
            self.inner_comments(comments)
            if not complained and (flaw := _separator_flaw(first, count, commas)):
                complained = True
                self.flag(flaw, here, here + 1)
            if first in ")}":
                return count
            if first == ",":
                self.position += 1
                commas += 1
            else:
                self._member(brackets)
                count, commas = count + 1, 0
            self._members += 1
            if self._members > 2 * limits.VALUE_MEMBERS:
                raise LimitError(f"{limits.VALUE_MEMBERS:,} members in one value")

    def _statement_starts(self, gap_start: int) -> bool:
        gap = self.text[gap_start : self.position]
        on_new_line = "\n" in gap or "\r" in gap
        return on_new_line and bool(patterns.STATEMENT_START.match(self.text, self.position))

    def _member(self, brackets: str) -> None:
        start, first = self.position, self.peek()
        if first in _CLOSERS:
            self._collection(brackets)
        elif first == '"':
            self._string_member()
        elif first == "'":
            self._symbol()
        else:
            self.position = max(self.end_of(_MEMBER, start), start + 1)
            word = self.text[start : self.position]
            self.flag(words.word_flaw(word), start, self.position)
        self._units(start)

    def _string_member(self) -> None:
        start = self.position
        self.position = self.text.find('"', start + 1) + 1
        if not (self.position and _AFTER_MEMBER.match(self.text, self.position)):
            # Give up the line, but for the comma or bracket that ends it.
            line = self.text[start : self.end_of(patterns.REST_OF_LINE, start)]
            self.position = start + len(line.rstrip(" \t,)}"))
            self._unclosed_quote(start, '"')


def _separator_flaw(next_character: str, count: int, commas: int) -> Flaw | None:
    closing = next_character in ")}"
    if (next_character == "," and (commas or not count)) or (closing and commas):
        return Flaw("invalid-collection", "a comma has no value beside it", "Remove the comma.")
    if count and not commas and not closing and next_character not in ",(":
        return Flaw("old-syntax", "members split by blanks are an old form", "Add commas.")
    return None
