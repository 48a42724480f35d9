"""Label syntax. The parser finds the faults; here they get their names and explanations."""

from collections.abc import Iterator

from archiver.lint.findings import Edit, Harm, Problem, Severity
from archiver.lint.registry import RULES, STANDARD, declare, derives
from archiver.lint.subjects import LabelText, Verdict
from archiver.odl import Fault, Source
from archiver.wording import counted

_ERROR, _WARNING = Severity.ERROR, Severity.WARNING
_EXPLANATIONS = {
    "missing-value": (_ERROR, "12.4", "Nothing follows a keyword's equals sign."),
    "missing-equals": (_ERROR, "12.4", "A keyword and its value have no equals sign between them."),
    "missing-keyword": (_ERROR, "12.4", "An equals sign has no keyword before it."),
    "stray-text": (_ERROR, "12.4", "Text is neither a statement nor a comment."),
    "shared-line": (_ERROR, "12.7.3", "A statement does not end its line."),
    "missing-end": (_ERROR, "12.7.3", "A label does not close with END. A FMT file needs none."),
    "unclosed-quote": (_ERROR, "12.3.3", "A quote is never closed, so the text has no end."),
    "quote-in-text": (_ERROR, "12.3.3.1", "Quoted text holds a double quote, which has no escape."),
    "unclosed-bracket": (_ERROR, "12.5.5", "A sequence or set is not closed by its own bracket."),
    "unclosed-comment": (_ERROR, "12.7.3", "A comment is not closed on the line that it opens on."),
    "comment-placement": (_ERROR, "12.7.3", "A comment is inside a statement, or before one."),
    "unclosed-block": (_ERROR, "12.4.4", "An OBJECT or GROUP has no END_OBJECT or END_GROUP."),
    "unmatched-block-end": (
        _ERROR,
        "12.4.4",
        "An END_OBJECT or END_GROUP names another block than the open one, or none is open.",
    ),
    "duplicate-keyword": (
        _ERROR,
        "12.4.2",
        "A keyword is set twice in one block, so readers disagree on its value.",
    ),
    "keyword-spelling": (
        _ERROR,
        "12.7.3",
        "A keyword or block name is not an identifier, is reserved, or a keyword is in lower case.",
    ),
    "keyword-length": (_ERROR, "12.7.3", "A keyword or its namespace has over 30 characters."),
    "unquoted-text": (
        _ERROR,
        "12.7.3",
        "Text that is more than a plain word, such as N/A or a file name, lacks double quotes.",
    ),
    "invalid-number": (
        _ERROR,
        "12.7.3",
        """A number is too large to read, or a based integer is malformed, signed, or not in base
        2, 8 or 16.""",
    ),
    "invalid-date": (
        _ERROR,
        "12.7.3",
        """A date or time does not exist, is not padded with zeros, or has a zone offset. Second 60
        is accepted at the end of a month. For a special constant such as MISSING_CONSTANT, which
        is impossible on purpose, it is a warning.""",
    ),
    "invalid-units": (_ERROR, "12.7.3", "Units are malformed, or follow something but a number."),
    "invalid-collection": (
        _ERROR,
        "12.7.3",
        "A sequence is empty, has a stray comma or over two dimensions, or a set is nested.",
    ),
    "pvl-syntax": (
        _ERROR,
        "12.7.3",
        "BEGIN_OBJECT, BEGIN_GROUP and semicolons are PVL. PDS3 forbids them.",
    ),
    "old-syntax": (
        _WARNING,
        "12.7",
        """A form that readers may accept but nobody should write: a range, members split by
        blanks, ^ in units, slashes in a date, hour 24, or quotes that are out of place.""",
    ),
    "time-precision": (
        Severity.NOTE,
        "7.1",
        "A time is finer than the milliseconds that PDS3 shows. Every digit is kept.",
    ),
}
# Readers get the right values in spite of these.
_FORMALITIES = frozenset({"comment-placement", "keyword-length", "keyword-spelling", "shared-line"})
for _name, (_severity, _section, _explanation) in _EXPLANATIONS.items():
    _harm = Harm.FORMALITY if _name in _FORMALITIES else None
    declare(_name, _severity, f"{STANDARD}, {_section}", _explanation, harm=_harm)
declare("label-limit", _ERROR, "", "A label is past one of the limits on its size or nesting.")

# Faults that tend to recur all through a label. More than a few make one finding.
_REPEATED_KINDS = frozenset(
    {"keyword-spelling", "pvl-syntax", "time-precision", "old-syntax", "shared-line"}
)
_SHOWN = 3


@derives
def syntax_faults(text: LabelText) -> Iterator[Verdict]:
    faults, source = text.label.faults, text.label.source
    if not faults:
        return
    groups: dict[tuple[str, str], list[Fault]] = {}
    for fault in _cut_short(faults) or faults:
        groups.setdefault(
            (fault.kind, "" if fault.kind in _REPEATED_KINDS else fault.message), []
        ).append(fault)
    for (kind, _), alike in groups.items():
        if len(alike) > _SHOWN and (kind in _REPEATED_KINDS or kind == "duplicate-keyword"):
            yield _verdict(source, alike)
        else:
            yield from (_verdict(source, [fault]) for fault in alike)


def _cut_short(faults: list[Fault]) -> list[Fault]:
    """The faults, with a missing END and its unclosed objects made one. Empty if not so."""
    others = [fault for fault in faults if fault.kind not in ("unclosed-block", "missing-end")]
    ends = [fault for fault in faults if fault.kind == "missing-end"]
    if not ends or len(others) + 1 == len(faults):
        return []
    message = "the label stops inside an object, and has no END"
    hint = "It may be cut short: compare it with its source. If it is whole, close each object."
    return [*others, ends[0]._replace(message=message, hint=hint, replacement=None)]


def _is_constant(source: Source, fault: Fault) -> bool:
    before = source.text[max(fault.start - 200, 0) : fault.start]
    return fault.replacement is None and before.rstrip("= \t\r\n").endswith("_CONSTANT")


def _verdict(source: Source, faults: list[Fault]) -> Verdict:
    first, others = faults[0], len(faults) - 1
    more = f"; {counted(others, 'more place')} in this file" if others else ""
    edits = tuple(Edit(f.start, f.end, f.replacement) for f in faults if f.replacement is not None)
    where = source.place(first.start, first.end)
    problem = Problem(where, first.message + more, first.hint, occurrences=len(faults), edits=edits)
    if first.kind == "invalid-date" and _is_constant(source, first):
        problem = problem._replace(severity=_WARNING, hint="Put it in double quotes.")
    return Verdict(RULES[first.kind], problem)
