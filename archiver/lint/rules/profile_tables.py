"""Rules from a profile's [[tables]]: the columns of a table, and what its rows hold."""

import csv
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from archiver.layout import Column, DataObject, Spreadsheet, Table
from archiver.lint.findings import Harm, Problem, Severity
from archiver.lint.label_times import COUNTS, TIMES, clock_count, time_span, time_text
from archiver.lint.named_products import PROFILE_REFERENCE, NamedProduct, verdict
from archiver.lint.registry import declare, derives
from archiver.lint.subjects import Context, Verdict
from archiver.odl import PLACEHOLDERS, Block, Place
from archiver.profiles.requirements import ColumnRequirement, TableRequirement, name_key
from archiver.scan.chunks import bytes_at, is_plainly_stored
from archiver.scan.objects import scan_values
from archiver.scan.unusable_layouts import unusable_columns, why_misplaced
from archiver.wording import counted, did_you_mean, listed, shown

if TYPE_CHECKING:
    from archiver.lint.row_survey import BadRows

_REQUIRED_COLUMN = declare(
    "required-column",
    Severity.ERROR,
    PROFILE_REFERENCE,
    "A table lacks a column that its profile requires of such a product.",
)
_COLUMN_DEFINITION = declare(
    "column-definition",
    Severity.ERROR,
    PROFILE_REFERENCE,
    "A column has another type or UNIT than its profile gives it. It may have no UNIT.",
    harm=Harm.WRONG_VALUES,
)
_HEADINGS = declare(
    "column-headings",
    Severity.ERROR,
    PROFILE_REFERENCE,
    """A table does not start with the row of column names that its profile requires, as a HEADER
    object; or that row and the label name the columns differently.""",
    harm=Harm.FORMALITY,
)
_ROW_ORDER = declare(
    "row-order",
    Severity.ERROR,
    PROFILE_REFERENCE,
    "A column that must rise from row to row, such as the time, falls. Equal values are allowed.",
    harm=Harm.WRONG_VALUES,
)
_REPEATED_ROW = declare(
    "repeated-row",
    Severity.ERROR,
    PROFILE_REFERENCE,
    "A row is the same as the one before it, in a table from which duplicates must be removed.",
    harm=Harm.WRONG_VALUES,
)
_IMPOSSIBLE = declare(
    "impossible-value",
    Severity.ERROR,
    PROFILE_REFERENCE,
    """A column holds a value that its instrument cannot give, by the profile's limits. Declared
    special constants are exempt.""",
    harm=Harm.WRONG_VALUES,
)
_SPAN = declare(
    "row-time-span",
    Severity.ERROR,
    PROFILE_REFERENCE,
    """A label's clock counts, or its START_TIME and STOP_TIME, are not the least and greatest of
    its tables' times, so a search by time goes wrong.""",
    harm=Harm.WRONG_VALUES,
)

_TYPES = {"character": "text", "ebcdic": "text", "date": "time", "time": "time"}
_LONGEST_HEADER = 1 << 20
# In seconds: a label rounds its rows' times, and may give them to the whole second.
_ROUNDING, _SLACK = 0.002, 1.0

AnyTable = Table | Spreadsheet


class _RowSpan(NamedTuple):
    """The first and last time of a table, as clock counts or else as seconds since 2000."""

    is_count: bool
    first: float
    last: float
    wanted: TableRequirement


@derives
def table_requirements(named: NamedProduct, context: Context) -> Iterator[Verdict]:
    """Yield what each table lacks or holds wrongly, and a label that misstates their span."""
    requirements, spans = context.profile.requirements, list[_RowSpan | None]()
    for file in named.files:
        wanted = [each for each in requirements.tables if each.applies_to(file.name)]
        for item in file.objects if wanted else ():
            if isinstance(item, AnyTable) and item.row and not item.row.unresolved:
                members = (m for m in item.row.members if isinstance(m, Column))
                columns = {column.name: column for column in members}
                for each in wanted:
                    yield from _column_problems(item, columns, each)
                    if each.has_header:
                        for problem in _heading_problems(item, file.objects):
                            yield verdict(_HEADINGS, each, problem)
                found, span = _row_problems(item, columns, wanted)
                yield from found
                # A smaller number counts from something else, such as the start of a scan.
                least = max((clock.earliest_count for clock in requirements.clocks), default=0)
                spans.append(None if span and span.is_count and span.first < least else span)
    yield from _span_problems(named.product.root, spans)


def _type_of(column: Column) -> str | None:
    return column.type and _TYPES.get(column.type.family, "number")


def _column_problems(
    item: AnyTable, columns: dict[str, Column], requirement: TableRequirement
) -> Iterator[Verdict]:
    for wanted in requirement.columns:
        if (name := wanted.find(columns)) is None:
            if wanted.is_required:
                message = f"{shown(item.name)} has no column {wanted.name}"
                hint = did_you_mean(wanted.name, columns, 0.8) or "Add it, or name it so."
                problem = Problem(item.where(), message, hint, column_name=wanted.name)
                yield verdict(_REQUIRED_COLUMN, requirement, problem)
            continue
        column = columns[name]
        kind, unit = _type_of(column), column.block.text("UNIT") or "UNK"
        if wanted.types and kind and kind not in wanted.types:
            key, found, hint = (
                "DATA_TYPE",
                column.block.text("DATA_TYPE") or kind,
                f"It must be a {' or '.join(wanted.types)}.",
            )
        elif (
            kind == "number" and unit.upper() not in PLACEHOLDERS and not wanted.accepts_unit(unit)
        ):
            key, found, hint = "UNIT", unit, f"It is in {wanted.units[0]}."
        else:
            continue
        message = f"{key} of {shown(name)} is {shown(found)}"
        problem = Problem(column.where(key), message, hint, column_name=name)
        yield verdict(_COLUMN_DEFINITION, requirement, problem)


def _heading_problems(item: AnyTable, objects: list[DataObject]) -> Iterator[Problem]:
    assert item.row
    header = next((other for other in objects if other.kind == "HEADER"), None)
    if header is None:
        hint = "Start the file with one, and describe it as a HEADER object."
        yield Problem(item.where(), f"{shown(item.name)} has no row of column names", hint)
        return
    members = item.row.members
    is_flat = all(isinstance(member, Column) and not member.items for member in members)
    if not (is_flat and header.file and header.end == item.offset and not why_misplaced(header)):
        return
    text = bytes_at(header.file.path, header.offset, min(header.size or 0, _LONGEST_HEADER))
    line = text.decode("latin-1").strip().rpartition("\n")[2].replace("\r", "").replace("\0", "")
    if name_key(line) == name_key("".join(member.name for member in members)):
        return
    delimiter = item.delimiter.decode() if isinstance(item, Spreadsheet) else ","
    headings = next(csv.reader([line[: csv.field_size_limit()]], delimiter=delimiter), [])
    for heading, member in (
        zip(headings, members, strict=False) if len(headings) == len(members) else ()
    ):
        # A heading may add a unit to the name.
        if not name_key(heading).startswith(name_key(member.name)):
            message = (
                f"the column {shown(member.name)} is headed '{shown(heading.strip())}' in its file"
            )
            yield Problem(
                member.where("NAME"), message, "Use one name in both.", column_name=member.name
            )
            return


def _row_problems(
    item: AnyTable, columns: dict[str, Column], requirements: list[TableRequirement]
) -> tuple[list[Verdict], _RowSpan | None]:
    """The faults of the rows and their span. Rows that a core rule faults give neither."""
    assert item.row
    unusable = unusable_columns(item.row)
    sound = {name: column for name, column in columns.items() if column not in unusable}

    def find(name: str | None) -> Column | None:
        own = (c for each in requirements for c in each.columns if c.name == name)
        found = next(own, ColumnRequirement(name, {})).find(sound) if name else None
        return sound[found] if found and _type_of(sound[found]) in ("number", "time") else None

    limited = [
        (column, wanted, each)
        for each in requirements
        for wanted in each.columns
        if wanted.limits_values and (column := find(wanted.name)) and _type_of(column) == "number"
    ]
    order = next((each for each in requirements if each.rising), None)
    dating = next((each for each in requirements if each.time_column), None)
    rising = find(order.rising) if order else None
    timed = find(dating.time_column) if dating else None
    is_plain = not item.unresolved and is_plainly_stored(item) and not why_misplaced(item)
    if not (item.file and item.rows and is_plain and (limited or rising or timed)):
        return [], None
    from archiver.lint.row_survey import RowSurvey
    from archiver.reader.conversion import UnreadableError

    try:
        survey = RowSurvey(item, [entry[:2] for entry in limited], rising, timed)
    except (ValueError, UnreadableError):
        return [], None
    found, path = [], item.file.path
    for (column, wanted, each), bad in zip(limited, survey.beyond, strict=True):
        if bad.count:
            message, hint = f"{shown(column.name)} is {bad.values[0]:.15g}", _limits_text(wanted)
            found.append(verdict(_IMPOSSIBLE, each, _in_rows(path, bad, message, hint, column)))
    if order and rising and (bad := survey.backward).count:
        message = f"{shown(rising.name)} goes back from {bad.values[0]} to {bad.values[1]}"
        problem = _in_rows(path, bad, message, "Sort the rows, or correct the value.", rising)
        found.append(verdict(_ROW_ORDER, order, problem))
    unique = next((each for each in requirements if each.is_unique), None)
    if unique and (bad := survey.repeated).count:
        problem = _in_rows(path, bad, "it repeats the row before", "Remove it.", None)
        found.append(verdict(_REPEATED_ROW, unique, problem))
    # Scanned only now, so that clean rows are not scanned twice.
    if found and scan_values(item).faults:
        return [], None
    if not (dating and timed and survey.span):
        return found, None
    return found, _RowSpan(_type_of(timed) == "number", *survey.span, dating)


def _limits_text(wanted: ColumnRequirement) -> str:
    parts = (
        "a whole number" if wanted.is_whole else "",
        "" if wanted.minimum is None else f"at least {wanted.minimum:g}",
        "" if wanted.maximum is None else f"at most {wanted.maximum:g}",
    )
    return f"It must be {' and '.join(filter(None, parts))}, or a declared MISSING_CONSTANT."


def _in_rows(path: str, bad: "BadRows", message: str, hint: str, column: Column | None) -> Problem:
    message = f"row {bad.rows[0]}: {message}"
    if bad.count > 1:
        message += f"; {counted(bad.count, 'row')} in all, from {listed(bad.rows)}"
    name = column.name if column else None
    return Problem(Place(path), message, hint, None, bad.rows[0], name, bad.count)


def _span_problems(root: Block, spans: list[_RowSpan | None]) -> Iterator[Verdict]:
    for is_count, keywords in ((True, COUNTS), (False, TIMES)):
        alike = [span for span in spans if span and span.is_count == is_count]
        if not alike:
            continue
        ends = min(span.first for span in alike), max(span.last for span in alike)
        for sign, keyword, end in zip((-1, 1), keywords, ends, strict=True):
            count = clock_count(root, keyword)
            stated = (
                (None if count is None else (count, count))
                if is_count
                else time_span(root, keyword)
            )
            text = root.text(keyword) or ""
            if stated:
                least, most = sorted(sign * (edge - end) for edge in stated)
                # The label may reach further only if some of its tables have no such times.
                is_wrong = most < -_ROUNDING or (least > _SLACK and len(alike) == len(spans))
            else:
                is_wrong = text.upper() in ("UNK", "UNKNOWN", "NULL")
            if is_wrong:
                at = f"{end:.3f}" if is_count else time_text(end)
                which = "last" if sign > 0 else "first"
                message = f"{keyword} is {shown(text)}, but the {which} row is at {at}"
                problem = Problem(root.where(keyword), message, "Give the time of that row.")
                yield verdict(_SPAN, alike[0].wanted, problem)
