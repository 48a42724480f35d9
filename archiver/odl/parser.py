"""Parses label text into a tree. One pattern matches sound statements; `recovery` does others."""

from archiver import limits
from archiver.odl import patterns
from archiver.odl.nesting import LimitError, Nesting
from archiver.odl.repeats import Repeats
from archiver.odl.source import Fault, Source
from archiver.odl.tree import Block, Label, Statement
from archiver.wording import shown

_FAULTS_KEPT = 20
_BYTE_ORDER_MARKS = ("\xef\xbb\xbf", "\ufeff")


def parse(text: str | bytes, *, path: str = "<text>", fragment: bool = False) -> Label:
    """Read a label, up to its END. Faults are listed in `Label.faults`, never raised.

    A `fragment`, such as a FMT file, needs no END.
    """
    source = Source(text.decode("latin-1") if isinstance(text, bytes) else text, path)
    return parse_source(source, fragment)


def parse_source(source: Source, fragment: bool, repeats: Repeats | None = None) -> Label:
    """As `parse`. Labels that are much alike are read faster if they share one `repeats`."""
    label = Label(source)
    nesting = Nesting(label)
    repeats = repeats if repeats and repeats.begin(source.text) else None
    try:
        label.end = _read_statements(nesting, _skip_preamble(label), repeats)
        if label.end > 4 * limits.LABEL_POINTERS and _pointer_count(label) > limits.LABEL_POINTERS:
            raise LimitError(f"{limits.LABEL_POINTERS:,} pointers")
    except LimitError as limit:
        _give_up(nesting, str(limit))
    else:
        nesting.finish()
        if label.closer is None:
            _report_missing_end(label, fragment)
    label.stored_bytes = label.end
    if label.faults:
        label.faults.sort(key=lambda fault: fault.start)
    return label


def _skip_preamble(label: Label) -> int:
    text = label.source.text
    position = 0
    if not text.startswith("PDS_"):
        position = next((len(mark) for mark in _BYTE_ORDER_MARKS if text.startswith(mark)), 0)
        if sfdu := patterns.SFDU.match(text, position):
            label.sfdu, position = sfdu[1], sfdu.end()
    return position


def _read_statements(nesting: Nesting, position: int, repeats: Repeats | None) -> int:
    label, stack = nesting.label, nesting.stack
    source = label.source
    text, flawless, reserved = source.text, patterns.FLAWLESS_STATEMENT.match, patterns.RESERVED
    items, keywords = label.items, label.keywords
    recovering = None
    for _ in range(limits.LABEL_STATEMENTS):
        if repeats:
            position = repeats.replay(stack, position)
        match = flawless(text, position)
        if match is not None:
            key, raw = match.groups()
            statement = Statement(key, raw, match.start(1), match.start(2), source)
            if key not in reserved:
                if keywords.setdefault(key, statement) is not statement:
                    nesting.repeated(statement)
                items.append(statement)
                if repeats:
                    repeats.note(statement, position, match.end())
                position = match.end()
                continue
            if top := _follow_plain_marker(nesting, statement):
                if repeats:
                    repeats.note_marker(statement, stack, position, match.end())
                items, keywords, position = top.items, top.keywords, match.end()
                continue
        elif end := patterns.FLAWLESS_END.match(text, position):
            label.closer = Statement("END", "", end.start(1), end.end(), source)
            return end.end()
        if recovering is None:
            from archiver.odl.recovery import RecoveringParser

            recovering = RecoveringParser(nesting)
        if not recovering.step(position):
            return recovering.position
        items, keywords, position = stack[-1].items, stack[-1].keywords, recovering.position
    raise LimitError(f"{limits.LABEL_STATEMENTS:,} statements")


def _pointer_count(label: Label) -> int:
    if label.source.text.count("^", 0, label.end) <= limits.LABEL_POINTERS:
        return 0
    return sum(s.key[0] == "^" for block in label.walk() for s in block.statements)


def _follow_plain_marker(nesting: Nesting, statement: Statement) -> Block | None:
    """If the statement opens or closes a block in the ordinary way, the block that is then open."""
    key, name, stack = statement.key, statement.raw, nesting.stack
    if key == "END_OBJECT" and stack[-1].name == name and stack[-1].kind == "OBJECT":
        stack.pop().closer = statement
        return stack[-1]
    if key in ("OBJECT", "GROUP") and name[0].isalpha():
        return nesting.open(key, name.upper(), statement)
    return None


def _give_up(nesting: Nesting, limit: str) -> None:
    label = nesting.label
    for block in nesting.stack:
        block.damaged = True
    last = nesting.stack[-1]
    label.end = max([last.opener.start, *(fault.start for fault in label.faults[-1:])])
    message = f"reading stopped: the label has more than {limit}"
    hint = "No real label comes near this limit; check that the file is a label."
    # What led up to the limit is one cause with it.
    label.faults[:] = label.faults[:_FAULTS_KEPT] if "faults" in limit else []
    label.faults.append(Fault("label-limit", label.end, label.end, message, hint))


def _report_missing_end(label: Label, fragment: bool) -> None:
    text, end = label.source.text, label.end
    rest = text[end : end + 200].strip(patterns.BLANKS + "\x00\x1a")
    if not fragment and rest and not label.items:
        message = f"this is no label: it begins {shown(rest.splitlines()[0], 40)}"
        hint = "Restore the file. A failed download often leaves a web page in its place."
        label.faults.append(Fault("missing-end", 0, 0, message, hint))
        label.damaged = True
    elif not fragment:
        last = len(text[:end].rstrip(patterns.BLANKS))
        hint = "Close the label with END on a line of its own."
        label.faults.append(Fault("missing-end", last, last, "the label has no END", hint))
        label.damaged |= bool(rest)
    elif rest:
        message = f"{shown(rest.splitlines()[0])} is not a statement"
        label.faults.append(Fault("stray-text", end, end + len(rest), message, "Remove it."))
        label.damaged = True
