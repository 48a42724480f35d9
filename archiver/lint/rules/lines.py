"""Rules on a label as text: its line ends, characters, line lengths, first line and end."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from archiver.lint.findings import Edit, Harm, Problem, Severity
from archiver.lint.registry import STANDARD, derives, rule
from archiver.lint.subjects import LabelText
from archiver.odl import Label, Place, Statement
from archiver.odl.patterns import BLANKS
from archiver.wording import counted, shown

_LINE_CHARACTERS = 78
PLAIN_LINES = re.compile(rf"(?:[ -~]{{0,{_LINE_CHARACTERS}}}+\r\n)*+[ -~]{{0,{_LINE_CHARACTERS}}}")
BAD_LINE_END = re.compile(r"(?<!\r)\n|(?<!\r)\r{2,}+\n|\r(?![\r\n])")
_GOOD_LINE_END = re.compile(r"(?<!\r)\r\n")
_ODD_BYTES = re.compile(r"[^ -~\t\r\n]+")
_LONG_LINE = re.compile(rf"(?<![^\r\n])[^\r\n]{{{_LINE_CHARACTERS + 1},}}+")
_END_OF_END_LINE = re.compile(r"[ \t]*+(?:\r*+\n|\r)?")


class OddLines(NamedTuple):
    """A label in which some line is not short, plain ASCII closed by CR LF."""

    label: Label
    text: str
    is_attached: bool


def _own_text(label: Label) -> str:
    text = label.source.text
    line_end = _END_OF_END_LINE.match(text, label.end)
    return text[: line_end.end() if line_end and line_end[0].strip(" \t") else label.end]


@derives
def odd_lines(text: LabelText) -> Iterator[OddLines]:
    own = _own_text(text.label)
    if not PLAIN_LINES.fullmatch(own) and not text.label.is_past_limit:
        yield OddLines(text.label, own, text.is_attached)


def _first_of(label: Label, matches: list[re.Match[str]], noun: str) -> tuple[Place, str]:
    more = f"; {counted(len(matches) - 1, 'more ' + noun)} in this file" if matches[1:] else ""
    return label.source.place(*matches[0].span()), more


@rule("line-ending", Severity.ERROR, reference=f"{STANDARD}, 12.7.3", harm=Harm.FORMALITY)
def line_ending(lines: OddLines) -> Iterator[Problem]:
    """A label's line does not end in CR LF. A file transfer or git has often converted them."""
    if matches := list(BAD_LINE_END.finditer(lines.text)):
        where, more = _first_of(lines.label, matches, "line")
        found = " ".join("CR" if character == "\r" else "LF" for character in matches[0][0][-3:])
        edits = tuple(Edit(*match.span(), "\r\n") for match in matches)
        message = f"the line ends in {found}, not CR LF{more}"
        # Files with no right line end at all were written or converted by one program.
        cause = "" if _GOOD_LINE_END.search(lines.text) else found
        hint = "End every line with CR LF."
        yield Problem(where, message, hint, occurrences=len(matches), edits=edits, cause=cause)


@rule("non-ascii", Severity.ERROR, reference=f"{STANDARD}, 12.2", harm=Harm.FORMALITY)
def non_ascii(lines: OddLines) -> Iterator[Problem]:
    """A label holds a byte that is not ASCII. A control character is a warning."""
    matches = list(_ODD_BYTES.finditer(lines.text))
    if foreign := [match for match in matches if not match[0].isascii()]:
        where, more = _first_of(lines.label, foreign, "place")
        is_mark = foreign[0][0].startswith("\xef\xbb\xbf")
        found = "a byte-order mark" if is_mark else f"the byte 0x{ord(max(foreign[0][0])):02X}"
        hint = "Save the file as plain ASCII, spelling out accents and symbols."
        edits = (Edit(foreign[0].start(), foreign[0].start() + 3, ""),) if is_mark else ()
        yield Problem(
            where, f"{found} is not ASCII{more}", hint, occurrences=len(foreign), edits=edits
        )
    elif matches:
        where, more = _first_of(lines.label, matches, "place")
        message = f"the control character 0x{ord(matches[0][0][0]):02X} is in the label{more}"
        yield Problem(where, message, "Remove it.", Severity.WARNING, occurrences=len(matches))


@rule("line-length", Severity.WARNING, reference=f"{STANDARD}, 12.7.3")
def line_length(lines: OddLines) -> Iterator[Problem]:
    """A line has over 80 bytes with its CR LF. An attached label may pad lines to its records."""
    padded = lines.is_attached or lines.label.variable_records
    matches = [
        match
        for match in _LONG_LINE.finditer(lines.text)
        if not padded or len(match[0].rstrip(" ")) > _LINE_CHARACTERS
    ]
    if matches:
        where, more = _first_of(lines.label, matches, "line")
        message = f"the line has {len(matches[0][0]) + 2} bytes with its CR LF, over 80{more}"
        where = where._replace(column=_LINE_CHARACTERS + 1, length=max(where.length - 78, 1))
        yield Problem(
            where, message, "Break it, or trim its trailing blanks.", occurrences=len(matches)
        )


@rule("tab-character", Severity.WARNING, reference=f"{STANDARD}, 12.7.3")
def tab_character(lines: OddLines) -> Iterator[Problem]:
    """A label holds tabs, which each viewer lays out in its own way."""
    if matches := list(re.finditer(r"\t+", lines.text)):
        where, more = _first_of(lines.label, matches, "place")
        yield Problem(where, f"the line holds a tab{more}", "Use blanks.", occurrences=len(matches))


@rule("version-id", Severity.ERROR, reference=f"{STANDARD}, chapter 5", harm=Harm.FORMALITY)
def version_id(text: LabelText) -> Iterator[Problem]:
    """A label does not open with PDS_VERSION_ID = PDS3, so readers may not recognise it.

    It is a warning if the statement comes later, if an SFDU line or ODL_VERSION_ID stands in for
    it, or if a FMT file has it.
    """
    label = text.label
    statement = label.keywords.get("PDS_VERSION_ID")
    hint = "Make PDS_VERSION_ID = PDS3 the first line."
    if text.is_fragment:
        if statement and label.source.path.upper().endswith(".FMT"):
            message = "a FMT file is part of a label, and has no PDS_VERSION_ID of its own"
            yield Problem(statement.where_key(), message, "Remove the line.", Severity.WARNING)
    elif statement is None:
        if not label.damaged or not label.faults:
            has_stand_in = label.sfdu or "ODL_VERSION_ID" in label.keywords
            severity = Severity.WARNING if has_stand_in else None
            yield Problem(label.source.place(0), "PDS_VERSION_ID is missing", hint, severity)
    elif statement.start and _is_preceded(label, statement):
        message = "PDS_VERSION_ID is not on the first line"
        yield Problem(statement.where_key(), message, hint, Severity.WARNING)


def _is_preceded(label: Label, statement: Statement) -> bool:
    if label.sfdu:
        return label.items[0] is not statement
    return "\n" in label.source.text[: statement.start]


@rule("text-after-end", Severity.WARNING, reference=f"{STANDARD}, 12.4")
def text_after_end(text: LabelText) -> Iterator[Problem]:
    """A detached label goes on after END. Readers stop there, so the rest is lost to them."""
    label = text.label
    if text.is_attached or label.closer is None or label.variable_records:
        return
    rest = label.source.text[label.end :].lstrip(BLANKS + "\x00\x1a")
    if not rest:
        return
    start = len(label.source.text) - len(rest)
    has_data = any(key[0] == "^" and s.raw[:1].isdigit() for key, s in label.keywords.items())
    is_text = any(block.name == "TEXT" for block in label.blocks)
    if not (has_data or is_text or rest.startswith(("/*", "CCSD", "|"))):
        message = f"{shown(rest.splitlines()[0].rstrip(), 40)} follows END"
        yield Problem(label.source.place(start, start + 40), message, "Move it up, or remove it.")
