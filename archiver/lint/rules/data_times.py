"""START_TIME and STOP_TIME, against the times in a table's rows."""

from collections.abc import Iterator

from archiver.layout import Spreadsheet, Table
from archiver.lint.findings import Harm, Problem, Severity
from archiver.lint.registry import rule
from archiver.lint.subjects import Context
from archiver.odl import Moment, Statement
from archiver.scan.evidence import RowTimes, TimeColumn
from archiver.wording import counted, shown

_KEYS = "START_TIME", "STOP_TIME"
_MINUTE, _HOUR, _DAY = 60, 3600, 86_400
_Span = tuple[float, float]


@rule(
    "data-time-range",
    Severity.WARNING,
    reference="Planetary Science Data Dictionary",
    harm=Harm.WRONG_VALUES,
)
def data_time_range(found: RowTimes, context: Context) -> Iterator[Problem]:
    """A table has rows from before START_TIME or after STOP_TIME, so a search by time misses them.
    Or one of the two is the time of a row, while the other lies further from any row than the table
    is long, and by more than a day.

    Times may differ by their last digit, by a second, or by half the step between rows up to an
    hour. If a table has several columns of times, one that fits is enough. Times of creation,
    receipt and the like are not compared, nor are index tables.
    """
    item, product = found.item, context.product
    if product is None or not isinstance(item, Table | Spreadsheet) or item.kind == "INDEX_TABLE":
        return
    blocks = [item.block, *([item.file.block] if item.file else []), product.root]
    holder = next((block for block in blocks if _KEYS[0] in block.keywords), product.root)
    start, stop = holder.keywords.get(_KEYS[0]), holder.keywords.get(_KEYS[1])
    if start and stop and any(_plainly_fits(start.raw, stop.raw, each) for each in found.columns):
        return
    is_alone = sum(each.kind != "HEADER" for each in product.objects) == 1
    problems = [list(_misfits(start, stop, each, item.rows, is_alone)) for each in found.columns]
    if all(problems):
        (statement, message, time), *more = problems[0]
        keywords = [(statement, time), *((other, own) for other, _, own in more)]
        values = " and ".join(f"{each.key} = {shown(own)}" for each, own in keywords)
        message = "; ".join([message, *(text for _, text, _ in more)])
        hint = f"If the rows are right, write {values}."
        yield Problem(statement.where(), message, hint, column_name=found.columns[0].name)


def _plainly_fits(start: str, stop: str, column: TimeColumn) -> bool:
    """Whether all four times are in order as text, on the same days. It spares parsing them."""
    first, last = column.first, column.last
    return start <= first and last <= stop and start[:10] == first[:10] and stop[:10] == last[:10]


def _span(text: str) -> _Span | None:
    moment = Moment.of(text.strip('" ').replace(" ", "T", 1))
    return moment.span() if moment else None


def _misfits(
    start: Statement | None, stop: Statement | None, column: TimeColumn, rows: int, is_alone: bool
) -> Iterator[tuple[Statement, str, str]]:
    """Each keyword that the column contradicts, with the evidence and the column's own time."""
    first, last = _span(column.first), _span(column.last)
    begins, ends = (_span(s.raw) if s and not s.faulty else None for s in (start, stop))
    # Times in the wrong order have a rule of their own.
    if not first or not last or first > last or (begins and ends and begins[0] > ends[1]):
        return
    length = last[0] - first[0]
    slack = max(1, min(length / max(rows - 1, 1) / 2, _HOUR))
    ends_of_rows = (
        (start, begins, first, column.first, "first"),
        (stop, ends, last, column.last, "last"),
    )
    meets = [stated and _gap(stated, actual) <= slack for _, stated, actual, _, _ in ends_of_rows]
    for statement, stated, actual, time, which in ends_of_rows:
        if not statement or not stated or (gap := _gap(stated, actual)) <= slack:
            continue
        is_earlier = actual < stated
        is_outside = is_earlier == (which == "first")
        # If the rows lie wholly outside the two times, both are wrong.
        is_apart = bool((ends and ends[1] < first[0]) or (begins and begins[0] > last[1]))
        is_far = gap > max(length, _DAY) and (is_apart or (is_alone and rows > 1 and any(meets)))
        if is_outside or is_far:
            message = (
                f"{statement.key} is {shown(statement.raw)}, "
                f"but the {which} time in {shown(column.name)} is {shown(time)}, "
                f"{_duration(abs(actual[0] - stated[0]))} {'earlier' if is_earlier else 'later'}"
            )
            yield statement, message, time


def _gap(one: _Span, other: _Span) -> float:
    """The seconds between the nearest instants that two times can mean."""
    return max(one[0] - other[1], other[0] - one[1])


def _duration(seconds: float) -> str:
    for unit, noun in ((_DAY, "day"), (_HOUR, "hour"), (_MINUTE, "minute")):
        if seconds >= 2 * unit:
            return counted(round(seconds / unit), noun)
    return counted(round(seconds), "second")
