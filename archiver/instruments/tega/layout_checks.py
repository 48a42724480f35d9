"""Compares the layout that a label describes with the one that the specification gives."""

from collections.abc import Iterator, Sequence

from archiver.instruments.tega.definitions import Field, ProductKind, Records, is_unit
from archiver.layout import Column, Container, Member, Row, Table
from archiver.layout.conflicts import overlaps
from archiver.lint.findings import Problem, Severity
from archiver.odl import PLACEHOLDERS, Place
from archiver.wording import counted, did_you_mean, shown

# Table 7-2 gives these in its descriptions, and the FMT files have no UNIT for them.
_IMPLIED_UNITS = (("MASS", "DALTON"), ("COUNTS", "COUNT"))


def table_departures(table: Table, row: Row, kind: ProductKind) -> Iterator[Problem]:
    if table.interchange != "BINARY":
        message = f"{kind.name} is a binary table, not {shown(table.interchange)}"
        yield Problem(table.where("INTERCHANGE_FORMAT"), message, "Write BINARY.")
        return
    if table.kind == "SERIES" and table.name != "TIME_SERIES":
        message = f"the object is named {shown(table.name)}"
        yield Problem(table.where(), message, "Name it TIME_SERIES.", Severity.WARNING)
    yield from row_departures(row, kind)
    expected = kind.row_bytes
    if kind.records and isinstance(held := member_named(row.members, kind.records.name), Container):
        expected += (held.shape[0] - kind.records.repetitions) * kind.records.bytes
    if table.stride != expected:
        message = f"a row of {kind.name} has {expected} bytes, not {table.stride}"
        # Rows that only lack the unused last byte agree with the specification's FMT file.
        severity = Severity.WARNING if table.stride == expected - kind.spare_bytes else None
        yield Problem(table.where("ROW_BYTES"), message, _hint(kind), severity)
    elif table.file and table.file.record_bytes not in (None, expected):
        message = f"RECORD_BYTES is {table.file.record_bytes}, but a row has {expected} bytes"
        hint = "In a TEGA file each record is one row."
        yield Problem(table.where("ROW_BYTES"), message, hint, Severity.WARNING)


def row_departures(row: Row, kind: ProductKind, is_record: bool = False) -> Iterator[Problem]:
    """Yield at most one problem for the row and one for its record: one error shifts the rest."""
    # These have a finding of their own, which names the same mend.
    reported = [overlap.right for overlap in overlaps(row)]
    records = kind.records
    if not is_record:
        expected: list[Field | Records] = [*kind.columns, *([records] if records else [])]
        yield from _first(row.members, expected, reported, row.block.where(), kind)
    if records and is_record:
        yield from _first(row.members, records.columns, reported, row.block.where(), kind)
    elif records and isinstance(held := member_named(row.members, records.name), Container):
        yield from _first(held.members, records.columns, reported, held.where(), kind)
        if held.shape != (records.repetitions,):
            message = f"{records.name} has {held.shape[0]:,} repetitions, not {records.repetitions}"
            hint = "Software written to the specification will misread the rows."
            yield Problem(held.where("REPETITIONS"), message, hint, Severity.WARNING)


def member_named(members: Sequence[Member], name: str) -> Member | None:
    return next((member for member in members if _key(member) == name), None)


def difference(member: Member, wanted: Field | Records) -> tuple[str, object, object] | None:
    """The first keyword in which the two differ, with the found and the expected value."""
    facts: list[tuple[str, object, object]] = [("START_BYTE", member.start + 1, wanted.start_byte)]
    if isinstance(member, Container) and isinstance(wanted, Records):
        facts.append(("BYTES", member.step, wanted.bytes))
    elif isinstance(member, Column) and isinstance(wanted, Field):
        stored = member.type.name if member.type else wanted.data_type
        if wanted.may_be_signed and stored == "MSB_INTEGER":
            stored = wanted.data_type
        if wanted.data_type == "CHARACTER" and stored == "TIME":
            stored = wanted.data_type
        facts += [
            ("DATA_TYPE", stored, wanted.data_type),
            ("ITEMS", member.items or 1, wanted.items or 1),
            ("BYTES", member.end - member.start, wanted.bytes),
            ("ITEM_BYTES", member.item_size, wanted.bytes // (wanted.items or 1)),
        ]
    else:
        return "OBJECT", member.block.name, "COLUMN" if isinstance(wanted, Field) else "CONTAINER"
    return next((fact for fact in facts if fact[1] != fact[2]), None)


def _key(member: Member) -> str:
    """A column's name with underscores for blanks, which the specification has in some names."""
    return "_".join(member.name.upper().split())


def _first(
    members: Sequence[Member],
    expected: Sequence[Field | Records],
    reported: Sequence[Member],
    parent: Place,
    kind: ProductKind,
) -> Iterator[Problem]:
    """Yield the first column that differs from the specification, with a count of the others."""
    found: list[Problem] = []
    names = [wanted.name for wanted in expected]
    unexpected = [m for m in members if _key(m) not in names and not _is_spare(m, kind)]
    for wanted in expected:
        member = member_named(members, wanted.name)
        if member is None:
            stand_in = next((m for m in unexpected if m.start + 1 == wanted.start_byte), None)
            if stand_in is None:
                message = f"{wanted.name} is missing; it starts at byte {wanted.start_byte}"
                found.append(Problem(parent, message, _hint(kind), column_name=wanted.name))
                continue
            unexpected.remove(stand_in)
            if "NAME" in stand_in.block and not stand_in.block.keywords["NAME"].faulty:
                message = f"{shown(stand_in.name)} stands where {kind.name} has {wanted.name}"
                found.append(_at(stand_in, "NAME", message, f"Name it {wanted.name}."))
        elif member not in reported and (fact := difference(member, wanted)):
            message = f"{fact[0]} of {wanted.name} is {fact[1]}, but {kind.name} has {fact[2]}"
            found.append(_at(member, fact[0], message, _hint(kind)))
        elif isinstance(wanted, Field):
            yield from _changed_meaning(member, wanted)
    for member in unexpected:
        message = f"{kind.name} has no column {shown(member.name)}"
        found.append(_at(member, "NAME", message, did_you_mean(member.name, names) or _hint(kind)))
    if found:
        rest = f"; {counted(len(found) - 1, 'more column departs', 'more columns depart')}"
        message = found[0].message + rest * (len(found) > 1)
        # A wrong type or place is also why values look as if their bytes were swapped.
        explains = frozenset(("byte-order", problem.where.path) for problem in found)
        yield found[0]._replace(message=message, occurrences=len(found), explains=explains)


def _changed_meaning(member: Member, wanted: Field) -> Iterator[Problem]:
    """Yield a unit or a scaling that makes the stored number mean something else."""
    unit = member.block.text("UNIT") or "UNK"
    expected = wanted.unit or next((u for word, u in _IMPLIED_UNITS if word in wanted.name), None)
    if expected and unit.upper() not in PLACEHOLDERS and not is_unit(unit, expected):
        message = f"UNIT of {wanted.name} is {shown(unit)}"
        yield _at(member, "UNIT", message, f"It is in {expected}.")._replace(
            severity=Severity.WARNING
        )
    for key, neutral in (("SCALING_FACTOR", 1), ("OFFSET", 0)):
        value = member.block.get(key)
        if isinstance(value, int | float) and value != neutral:
            yield _at(member, key, f"{key} of {wanted.name} is {value}", "TEGA stores true values.")


def _is_spare(member: Member, kind: ProductKind) -> bool:
    if kind.row_bytes - kind.spare_bytes <= member.start < member.end <= kind.row_bytes:
        return True
    return isinstance(member, Column) and member.type is not None and member.type.family == "spare"


def _at(member: Member, key: str, message: str, hint: str) -> Problem:
    return Problem(member.where(key), message, hint, column_name=member.name)


def _hint(kind: ProductKind) -> str:
    return f"Describe {kind.name} as TEGA specifies it, and see that the data are laid out so."
