"""Rules on a row's columns: their sizes, types, names and formats."""

import re
from collections import Counter
from collections.abc import Iterator

from archiver.layout import Column, Container, DataType, Member, Row, data_type
from archiver.layout.conflicts import items_disagree
from archiver.lint import column_proposals
from archiver.lint.findings import Harm, Problem, Proposal, Severity
from archiver.lint.hints import advice, proposing
from archiver.lint.registry import STANDARD, rule
from archiver.odl import PLACEHOLDERS, Place
from archiver.wording import counted, listed, shown

APPENDIX_A = f"{STANDARD}, Appendix A"
_CHAPTER_3 = f"{STANDARD}, chapter 3"
_FORMAT = re.compile(
    r"(?:[+-]?[0-9]P,?)?([AIZOBL]|E[SN]?|[FGD])([0-9]{1,9})(?:\.[0-9]+(?:E[0-9]+)?)?"
)
_LETTERS = {"ascii_integer": "I", "ascii_real": "FEGD", "character": "A", "date": "A", "time": "A"}


def _columns(row: Row) -> list[Column]:
    return [leaf.column for leaf in row.leaves]


def has_faulty_size(member: Member) -> bool:
    """Whether item-layout or type-width reports this column, so that its end is not known."""
    return isinstance(member, Column) and (items_disagree(member) or _wrong_width(member))


def _wrong_width(column: Column) -> bool:
    return column.type is not None and not column.type.holds(column.item_size)


def width_problem(stored: DataType, width: int, name: str, where: Place) -> Problem:
    message = f"{shown(name)} is {stored.name} of {counted(width, 'byte')}"
    widths = [w for w in stored.widths if w != 8 or stored.family not in ("signed", "unsigned")]
    hint = f"That type has {' or '.join(map(str, widths))} bytes; correct the type or the size."
    return Problem(where, message, hint, column_name=name)


@rule("type-width", Severity.ERROR, reference=_CHAPTER_3)
def type_width(row: Row) -> Iterator[Problem]:
    """A binary value has a width that its type does not come in, so it cannot be decoded.

    An integer of 3, 5, 6 or 7 bytes has one plain reading, and is a warning.
    """
    for column in _columns(row) if row.ascii is False else ():
        if column.type and _wrong_width(column) and not items_disagree(column):
            where = column.where("ITEM_BYTES" if "ITEM_BYTES" in column.block else "BYTES")
            problem = width_problem(column.type, column.item_size, column.name, where)
            odd_integer = column.type.family in ("signed", "unsigned") and column.item_size < 8
            yield problem._replace(severity=Severity.WARNING if odd_integer else None)


@rule("wide-integer", Severity.WARNING, reference=_CHAPTER_3, harm=Harm.UNREADABLE)
def wide_integer(row: Row) -> Iterator[Problem]:
    """A binary integer has 8 bytes. PDS3 lists 1, 2 and 4; some readers take 8, and some do not."""
    wide = [
        column
        for column in (_columns(row) if row.ascii is False else ())
        if column.type and column.type.family in ("signed", "unsigned") and column.item_size == 8
    ]
    if wide:
        message = f"8-byte integers are not in PDS3: {listed(shown(c.name) for c in wide)}"
        hint = "Use 4 bytes if the values fit."
        yield Problem(wide[0].where("BYTES"), message, hint, occurrences=len(wide))


@rule("binary-type-in-ascii", Severity.WARNING, reference=_CHAPTER_3, harm=Harm.WRONG_VALUES)
def binary_type_in_ascii(row: Row) -> Iterator[Problem]:
    """An ASCII table declares a binary type such as INTEGER or REAL. archiver reads the column as
    text, but other readers decode it as binary and return garbage.
    """
    wrong = [
        column
        for column in (_columns(row) if row.ascii else ())
        if column.type
        and (declared := data_type(column.block.text("DATA_TYPE")))
        and declared != column.type
        and declared.family != "ebcdic"
    ]
    if wrong:
        names = {column.block.text("DATA_TYPE"): column.type for column in wrong}
        mends = [f"{right.name} for {name}" for name, right in names.items() if right]
        yield Problem(
            wrong[0].where("DATA_TYPE"),
            f"binary types in an ASCII table: {listed((shown(c.name) for c in wrong), 4)}",
            f"Write {' and '.join(mends)}.",
            column_name=wrong[0].name,
            occurrences=len(wrong),
            proposals=tuple(
                p for c in wrong if c.type for p in proposing(c.block, DATA_TYPE=c.type.name)
            ),
        )


@rule("item-layout", Severity.ERROR, reference=APPENDIX_A, harm=Harm.WRONG_VALUES)
def item_layout(row: Row) -> Iterator[Problem]:
    """ITEMS, ITEM_BYTES and ITEM_OFFSET do not add up to the column's BYTES.

    BYTES is (ITEMS - 1) x ITEM_OFFSET + ITEM_BYTES. The old habits of giving one item's size, or
    ITEMS times one of the two, are warnings.
    """
    for column in () if row.delimited else _columns(row):
        spanned = column.end - column.start
        if column.item_step < column.item_size:
            message = f"the {column.item_size}-byte items of {shown(column.name)} overlap"
            hint = "Correct ITEM_OFFSET or ITEM_BYTES: the first is never the smaller."
            yield Problem(column.where("ITEM_OFFSET"), message, hint, column_name=column.name)
        elif column.size != spanned:
            message = (
                f"BYTES of {shown(column.name)} is {column.size}, "
                f"but {counted(column.items or 1, 'item')} of {column.item_size} span {spanned}"
            )
            severity = None if items_disagree(column) else Severity.WARNING
            fits = column_proposals.has_no_conflict(row)
            proposals = proposing(column.block, BYTES=spanned) if fits else ()
            hint = advice(proposals) or "Correct ITEMS, ITEM_BYTES, ITEM_OFFSET or BYTES."
            where = column.where("BYTES")
            yield Problem(where, message, hint, severity, None, column.name, proposals=proposals)


@rule("container-bytes", Severity.WARNING, reference=APPENDIX_A, harm=Harm.WRONG_VALUES)
def container_bytes(row: Row) -> Iterator[Problem]:
    """A container's BYTES gives the size of all its repetitions, but should give the size of one.
    archiver reads it as meant, since nothing else fits; other readers will not.
    """
    for level in row.levels:
        if (container := level.parent) and container.total_given:
            message = f"BYTES of {shown(container.name)} covers all its repetitions"
            proposals = proposing(container.block, BYTES=container.step)
            yield Problem(container.where("BYTES"), message, advice(proposals), proposals=proposals)


@rule("bit-column-layout", Severity.ERROR, reference=APPENDIX_A, harm=Harm.WRONG_VALUES)
def bit_column_layout(row: Row) -> Iterator[Problem]:
    """A bit column runs past its column. Two that overlap are a warning: a whole field and its
    parts are sometimes both described on purpose.
    """
    for column in _columns(row):
        # Bits are counted within each item, though some labels count through the whole column.
        room, reach = 8 * max(column.item_size, column.size), None
        for bits in sorted(column.bits, key=lambda bits: bits.start):
            span = f"{shown(bits.name)} (bits {bits.start + 1}-{bits.end})"
            where = bits.block.where("START_BIT")
            if bits.end > room:
                message = f"{span} runs past the {room} bits of {shown(column.name)}"
                yield Problem(where, message, "Correct START_BIT or BITS.", column_name=column.name)
                break
            if reach and bits.start < reach.end and reach.item_step == reach.item_size:
                message = f"{span} starts inside {shown(reach.name)}"
                hint = "Correct START_BIT or BITS of one of them."
                yield Problem(where, message, hint, Severity.WARNING, column_name=column.name)
                break
            reach = bits


@rule("duplicate-column", Severity.WARNING, reference=APPENDIX_A)
def duplicate_column(row: Row) -> Iterator[Problem]:
    """Two columns of one row or container have the same name, so readers rename or lose one."""
    for members in [level.members for level in row.levels] or [row.members]:
        named = [member for member in members if not _is_spare(member) and "NAME" in member.block]
        counts = Counter(member.name.upper() for member in named)
        if repeated := [name for name, count in counts.items() if count > 1]:
            second = [member for member in named if member.name.upper() == repeated[0]][1]
            message = f"more than one column is named {listed(map(shown, repeated), 4)}"
            hint = "Give each its own name."
            where = second.where("NAME")
            yield Problem(where, message, hint, column_name=second.name, occurrences=len(repeated))


def _is_spare(member: Member) -> bool:
    if isinstance(member, Container):
        return False
    return bool(member.type and member.type.family == "spare") or member.name.upper() == "SPARE"


@rule("column-number", Severity.WARNING, reference=APPENDIX_A)
def column_number(row: Row) -> Iterator[Problem]:
    """COLUMN_NUMBER or FIELD_NUMBER is not the position in the row, counting from 1."""
    key = "FIELD_NUMBER" if row.delimited else "COLUMN_NUMBER"
    if row.unresolved or row.levels[1:]:
        return
    columns = _columns(row)
    numbers = [column.block.integer(key) for column in columns]
    by_start = sorted(range(len(columns)), key=lambda position: columns[position].start)
    in_row_order = all(numbers[at] in (None, rank + 1) for rank, at in enumerate(by_start))
    # Some labels count each item as a column.
    next_by_items = 1
    for position, (column, number) in enumerate(zip(columns, numbers, strict=True), 1):
        if not in_row_order and number not in (None, position, next_by_items):
            message = f"{shown(column.name)} is number {position} in the row, not {number}"
            proposals = tuple(
                proposal
                for rank, each in enumerate(columns, 1)
                if each.block.integer(key) not in (None, rank)
                for proposal in proposing(each.block, **{key: rank})
            )
            hint = f"Number the columns in order, from 1; this one is {position}."
            # Fields have no START_BYTE, so their numbers may be all that says how they are ordered.
            proposals = () if row.delimited else proposals
            yield Problem(
                column.where(key), message, hint, column_name=column.name, proposals=proposals
            )
            return
        next_by_items += column.items or 1


@rule("column-format", Severity.WARNING, reference=_CHAPTER_3)
def column_format(row: Row) -> Iterator[Problem]:
    """FORMAT is not a FORTRAN descriptor such as A8, I4, F9.3 or E12.5; or in an ASCII table its
    letter does not suit the type, or its width is not the column's.
    """
    flawed = [(column, flaw) for column in _columns(row) if (flaw := _format_flaw(column, row))]
    if flawed:
        (column, (cause, hint)), others = flawed[0], [shown(c.name) for c, _ in flawed[1:]]
        message = f"FORMAT of {shown(column.name)} {cause}"
        message += f"; see also {listed(others, 4)}" if others else ""
        where = column.where("FORMAT")
        widened = [_with_own_width(each, row) for each, _ in flawed]
        proposals = tuple(p for own in widened for p in own) if all(widened) else ()
        hint = advice(proposals) or hint
        yield Problem(
            where,
            message,
            hint,
            column_name=column.name,
            occurrences=len(flawed),
            proposals=proposals,
        )


def _with_own_width(column: Column, row: Row) -> tuple[Proposal, ...]:
    """The column's FORMAT with the column's width, if nothing else is wrong with it."""
    text = (column.block.text("FORMAT") or "").upper()
    parts = _FORMAT.fullmatch(text)
    letters = _LETTERS.get(column.type.family, "") if column.type and row.ascii else ""
    if not parts or parts[1][0] not in letters:
        return ()
    decimals = text[parts.end(2) + 1 :].partition("E")[0]
    if len(decimals) > 9 or int(decimals or 0) >= column.item_size:
        return ()
    widened = f"{text[: parts.start(2)]}{column.item_size}{text[parts.end(2) :]}"
    return proposing(column.block, FORMAT=f'"{widened}"')


def _format_flaw(column: Column, row: Row) -> tuple[str, str] | None:
    text = (column.block.text("FORMAT") or "N/A").upper()
    if text in PLACEHOLDERS or column.block.keywords["FORMAT"].faulty:
        return None
    parts = _FORMAT.fullmatch(text.strip("()"))
    if parts is None:
        return f"is {shown(text)}, not one FORTRAN descriptor", "Write Aw, Iw, Fw.d or Ew.d."
    letters = _LETTERS.get(column.type.family) if column.type and row.ascii else None
    if column.type and letters and parts[1][0] not in letters:
        return f"is {text}, but its type is {column.type.name}", f"Use {' or '.join(letters[:2])}."
    width = int(parts[2])
    if row.ascii and (width > column.item_size if row.delimited else width != column.item_size):
        message = f"is {text}, but it has {counted(column.item_size, 'byte')}"
        return message, "Correct FORMAT or BYTES."
    return None
