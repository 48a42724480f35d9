"""Parses a statement that may have syntax faults, reports them, and finds the next statement."""

import re

from archiver.odl import patterns, values, words
from archiver.odl.nesting import Nesting
from archiver.odl.tree import Statement
from archiver.odl.value_parser import ValueParser
from archiver.wording import shown

_KEY = re.compile(r"""\^?[^\s="'(){}<>,;/\x00]++""")
_EQUALS = re.compile(rf"(?:[ \t\r\n]++|{patterns.COMMENT})*+=")
_EQUALS_ON_LINE = re.compile(r"[ \t]*+=")
_LONE_VALUE = re.compile(r"""[ \t]++(?:["({]|[^\s=]++[ \t]*+(?:[\r\n]|/\*|\Z))""")
_INLINE_SPACE = re.compile(r"[ \t]*+")
_BLOCK_NAME = re.compile(rf"{values.IDENTIFIER.pattern}(?::{values.IDENTIFIER.pattern})?")
_BLOCK_ENDS = ("END_OBJECT", "END_GROUP")
_BLOCK_STARTS = ("OBJECT", "GROUP", "BEGIN_OBJECT", "BEGIN_GROUP")
# After these the value is still exactly what its writer meant.
_HARMLESS = frozenset(
    {"comment-placement", "keyword-length", "old-syntax", "time-precision", "unclosed-comment"}
)
_RUNS_ON = frozenset({"unclosed-bracket", "unclosed-quote", "unquoted-text"})


class RecoveringParser(ValueParser):
    """Takes over from the parser's one pattern wherever that does not match."""

    def __init__(self, nesting: Nesting) -> None:
        super().__init__(nesting)
        self.nesting = nesting
        self.label = nesting.label
        self._value_ran_on = -1

    def step(self, position: int) -> bool:
        """Read one statement, or one run of stray text. False once the label is over."""
        self.position = position
        comments = self.skip_space()
        start = self.position
        if self.peek() in ("", "\x00", "\x1a"):
            return False
        word = self.text[start : self.end_of(_KEY, start)]
        if comments and not self._line_breaks(comments[-1][1], start):
            if not patterns.STATEMENT_START.match(self.text, start):
                # ODL ignores the rest of a comment's line (12.4.1).
                self.position = self.end_of(patterns.REST_OF_LINE, start)
                return True
            hint = "Put the comment on a line of its own: ODL readers skip the rest of its line."
            self.fault("comment-placement", *comments[-1], "a comment before a statement", hint)
        after = start + len(word)
        assigned = (_EQUALS if patterns.KEY.fullmatch(word) else _EQUALS_ON_LINE).match(
            self.text, after
        )
        if word.upper() == "END" and not _EQUALS_ON_LINE.match(self.text, after):
            return self._end(word, start, position)
        if word and (assigned or word.upper() in _BLOCK_ENDS):
            self._statement(word, start, bool(assigned))
        elif self.peek() == "=":
            self._nameless(start)
        elif self._lacks_only_equals(word, after, position):
            hint = f"Write {word} = and then the value."
            self.fault("missing-equals", start, after, f"no = follows {word}", hint)
            self._statement(word, start, assigned=False)
        else:
            return self._stray(start, position)
        return True

    def _line_breaks(self, start: int, end: int) -> bool:
        return self.end_of(patterns.REST_OF_LINE, start) < end

    def _lacks_only_equals(self, word: str, after: int, previous_end: int) -> bool:
        plausible = patterns.KEY.fullmatch(word) and _LONE_VALUE.match(self.text, after)
        return bool(plausible) and previous_end != self._value_ran_on

    def _end(self, word: str, start: int, previous_end: int) -> bool:
        self.position = start + 3
        if word != "END":
            if not patterns.STATEMENT_START.match(self.text, start):
                return self._stray(start, previous_end)
            self.flag(words.keyword_flaw(word), start, self.position)
        self.label.closer = Statement("END", "", start, self.position, self.label.source)
        self._semicolon()
        return False

    def _statement(self, word: str, start: int, assigned: bool) -> None:
        key, faults = word.upper(), self.label.faults
        self.position = start + len(word)
        self.flag(words.keyword_flaw(word), start, self.position)
        if key.startswith("BEGIN_") and key in _BLOCK_STARTS:
            message, plain = f"{word} is PVL, not PDS3", key.removeprefix("BEGIN_")
            self.fault("pvl-syntax", start, self.position, message, f"Write {plain}.", plain)
        known = len(faults)
        if assigned:
            self.inner_comments(self.skip_space())
            self.position += 1
        value_start = value_end = self.position
        if (assigned or key not in _BLOCK_ENDS) and self._find_value(key, start):
            value_start = self.position
            names_block = key in _BLOCK_STARTS or key in _BLOCK_ENDS
            value_end = self._block_name() if names_block else self.value()
        raw = self.text[value_start:value_end]
        statement = Statement(key, raw, start, value_start, self.label.source)
        kinds = {fault.kind for fault in faults[known:]}
        statement.faulty = not kinds <= _HARMLESS
        self._place(statement)
        self._finish_line(statement)
        if kinds & _RUNS_ON:
            self._value_ran_on = self.position

    def _find_value(self, key: str, start: int) -> bool:
        after_equals = self.position
        comments = self.skip_space()
        first = self.peek()
        next_line = self._line_breaks(after_equals, self.position)
        if first in ("", ";", "\x00") or (
            next_line and patterns.STATEMENT_START.match(self.text, self.position)
        ):
            self.position = after_equals
            hint = 'Give one: "N/A" if none applies, UNK if it is not known.'
            self.fault("missing-value", start, after_equals, f"{shown(key)} has no value", hint)
            return False
        self.inner_comments(comments)
        return True

    def _block_name(self) -> int:
        start = self.position
        end = self.end_of(_BLOCK_NAME, start)
        if end > start and self.text[end : end + 1] in patterns.BLANKS + ";/":
            self.position = end
        else:
            known = len(self.label.faults)
            end = self.value()
            del self.label.faults[known:]
        raw = self.text[start:end]
        name = raw.strip("\"'")
        if not _BLOCK_NAME.fullmatch(name) or name.upper() in patterns.RESERVED:
            hint = "Use letters, digits and underscores, and no reserved word."
            self.fault("keyword-spelling", start, end, f"{shown(raw)} cannot name a block", hint)
        elif name != raw:
            self.fault("old-syntax", start, end, "a block's name is quoted", f"Write {name}.", name)
        return end

    def _place(self, statement: Statement) -> None:
        key, name = statement.key, statement.raw.strip("\"'").upper()
        if key in _BLOCK_STARTS:
            block = self.nesting.open(key.removeprefix("BEGIN_"), name, statement)
            block.damaged = not name
        elif key in _BLOCK_ENDS:
            self.nesting.close(key.removeprefix("END_"), name, statement)
        elif key == "END":
            span = statement.start, statement.start + 3
            self.fault("keyword-spelling", *span, "END is a reserved word", "Rename the keyword.")
        else:
            block = self.nesting.stack[-1]
            if key in block.keywords:
                self.nesting.repeated(statement)
            block.add(statement)

    def _semicolon(self) -> None:
        at = self.end_of(_INLINE_SPACE, self.position)
        if self.text.startswith(";", at):
            self.position = at + 1
            hint = "Remove it; a line end closes a statement."
            self.fault("pvl-syntax", at, at + 1, "a semicolon is PVL, not PDS3", hint, "")

    def _finish_line(self, statement: Statement) -> None:
        self._semicolon()
        start = self.end_of(_INLINE_SPACE, self.position)
        if self.text[start : start + 1] in "\r\n\f\v\x00" or self.text.startswith("/*", start):
            return
        if patterns.STATEMENT_START.match(self.text, start):
            message, hint = "a second statement on the line", "Start it on a new line."
            self.fault("shared-line", start, self.end_of(_KEY, start), message, hint)
            return
        self.position = self.end_of(patterns.REST_OF_LINE, start)
        if not statement.faulty:
            statement.faulty = True
            message = f"{shown(self.text[start : self.position].rstrip())} follows the value"
            self.fault("stray-text", start, self.position, message, "Remove it, or quote it all.")
        self._value_ran_on = self.position

    def _nameless(self, start: int) -> None:
        self.fault("missing-keyword", start, start + 1, "no keyword stands before =", "Add it.")
        self.nesting.stack[-1].damaged = True
        self.position = start + 1
        known = len(self.label.faults)
        if self._find_value("", start):
            self.value()
        del self.label.faults[known:]
        self._value_ran_on = self.position

    def _stray(self, start: int, previous_end: int) -> bool:
        resume = patterns.NEXT_STATEMENT_LINE.search(self.text, start + 1)
        if resume is None or resume[0]:
            # No statement follows: this is the data of a label that lacks its END.
            self.position = start
            return False
        self.position = resume.start()
        skipped = self.text[start : self.position]
        # Text with no letter in it cannot be a statement that we failed to read.
        if any(character.isalpha() for character in skipped[:200]):
            self.nesting.stack[-1].damaged = True
        if previous_end != self._value_ran_on:
            end = self.end_of(patterns.REST_OF_LINE, start)
            message = f"{shown(self.text[start:end].rstrip())} is not a statement"
            hint = "Write KEYWORD = value, make it a /* comment */, or remove it."
            self.fault("stray-text", start, end, message, hint)
        return True
