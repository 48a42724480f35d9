"""Rules on layouts that fit the file but not its values, and the proposals that mend a layout."""

from collections.abc import Iterator, Sequence

from archiver.layout import DataObject, Table
from archiver.layout.amendments import Change, described, own_blocks
from archiver.lint.findings import Harm, Problem, Proposal, Severity
from archiver.lint.registry import STANDARD, declare, rule
from archiver.lint.subjects import Verdict
from archiver.scan.evidence import OtherByteOrder, OtherType, SwappedAxes
from archiver.scan.faults import Fault, Kind
from archiver.scan.proposals import changes_that_clear
from archiver.scan.row_profile import columns_beside_values
from archiver.wording import listed, shown

_APPENDIX_A = f"{STANDARD}, Appendix A"
_CHANGES_SHOWN = 12
_BLANK_SYMPTOMS = ("data-empty", "undescribed-text")

COLUMN_ON_BLANKS = declare(
    "column-on-blanks",
    Severity.ERROR,
    _APPENDIX_A,
    """A column of an ASCII table is blank in every row, and values of its type lie beside it in
    bytes that no column describes. Readers return no values for it. For a CHARACTER column, which
    any text would fit, it is a warning.""",
    harm=Harm.WRONG_VALUES,
)


def with_proposals(problem: Problem, changes: Sequence[Change]) -> Problem:
    """The problem with the changes as its proposals, and as the start of its hint."""
    if not changes:
        return problem
    more = len(changes) - _CHANGES_SHOWN
    rest = f", and {more:,} more changes that `archiver fix --unsafe` shows" if more > 0 else ""
    hint = f"The data fit {shown(described(changes[:_CHANGES_SHOWN]), 600)}{rest}. {problem.hint}"
    proposals = tuple(Proposal.replacing(change.statement, change.value) for change in changes)
    return problem._replace(hint=hint.rstrip(), proposals=proposals)


def columns_on_blanks(item: DataObject, faults: list[Fault]) -> Iterator[Verdict]:
    """One verdict for all the columns that lie beside their values."""
    stray = next((fault for fault in faults if fault.kind == Kind.STRAY), None)
    if not stray or not isinstance(item, Table) or not item.row:
        return
    changes = changes_that_clear(item, stray)
    if not (moved := columns_beside_values(item, changes)):
        return
    (column, (start, end)), *others = moved.items()
    message = (
        f"{shown(column.name)} ({column.start + 1}-{column.end}) is blank in every row, "
        f"while bytes {start + 1}-{end}, which are in no column, hold values"
    )
    message += f"; see also {listed((shown(c.name) for c, _ in others), 4)}" if others else ""
    is_text = all(each.type and each.type.family == "character" for each in moved)
    problem = Problem(
        own_blocks(item, item.row)[column].where("START_BYTE"),
        message,
        severity=Severity.WARNING if is_text else None,
        column_name=column.name,
        occurrences=len(moved),
        explains=frozenset((name, item.file.path) for name in _BLANK_SYMPTOMS if item.file),
    )
    yield Verdict(COLUMN_ON_BLANKS, with_proposals(problem, changes))


@rule("byte-order", Severity.WARNING, reference=f"{STANDARD}, chapter 3", harm=Harm.WRONG_VALUES)
def byte_order(found: OtherByteOrder) -> Iterator[Problem]:
    """Binary numbers make sense only with their bytes in the other order: as labelled, reals have
    wild exponents and integers jump about. A run of values from the middle of the object is judged.

    It is an error if the values also break the label's own range, and keep to it in the other
    order. It is a note if they could be a byte shifted left, or two fields in one word.
    """
    first, *others = found.series
    labelled, other = _spelt(first.labelled), _spelt(first.other)
    message = (
        f"{shown(first.name)} has values such as {labelled}, "
        f"which in the other byte order are {other}"
    )
    message += f"; see also {listed((shown(each.name) for each in others), 4)}" if others else ""
    changes = [each.change for each in found.series]
    name = first.name if first.change.keyword == "DATA_TYPE" else None
    problem = Problem(changes[0].statement.where(), message, "", None, None, name, len(changes))
    if first.is_ambiguous:
        hint = f"If they are not meant as they are, the type is {first.change.value}."
        yield problem._replace(hint=hint, severity=Severity.NOTE)
        return
    if found.item.file and any(each.fits_range for each in found.series):
        label = found.item.where().path
        explains = frozenset({("data-range", found.item.file.path), ("object-checksum", label)})
        problem = problem._replace(severity=Severity.ERROR, explains=explains)
    yield with_proposals(problem, changes)


def _spelt(numbers: Sequence[float]) -> str:
    return ", ".join(f"{n:.7g}" if isinstance(n, float) else str(n) for n in numbers)


@rule("sample-type", Severity.WARNING, reference=f"{STANDARD}, chapter 3", harm=Harm.WRONG_VALUES)
def sample_type(found: OtherType) -> Iterator[Problem]:
    """An image's samples make sense only as another type: reals with wild exponents as VAX, PC or
    IEEE reals; reals that have no exponent as integers; or unsigned integers as signed ones, where
    only that keeps them to a negative MINIMUM. That last is an error.
    """
    item, change = found.item, found.change
    message = (
        f"{shown(item.name)} has values such as {_spelt(found.labelled)}, "
        f"which as {change.value} are {_spelt(found.other)}"
    )
    problem = Problem(change.statement.where(), message)
    if item.file and isinstance(found.labelled[0], int):
        explains = {("data-range", item.file.path), ("object-checksum", item.where().path)}
        problem = problem._replace(severity=Severity.ERROR, explains=frozenset(explains))
    yield with_proposals(problem, [change])


@rule("swapped-axes", Severity.WARNING, reference=_APPENDIX_A, harm=Harm.WRONG_VALUES)
def swapped_axes(found: SwappedAxes) -> Iterator[Problem]:
    """An image's lines match up only if LINES and LINE_SAMPLES change places. As it is labelled,
    readers show it sheared. A run of lines from the middle of the image is judged.
    """
    item, (lines, samples) = found.item, found.changes
    message = (
        f"the lines of {shown(item.name)} seem to have {samples.value} samples, not {lines.value}: "
        f"a sample then differs from the one below by {found.swapped:.3g}, not {found.labelled:.3g}"
    )
    yield with_proposals(Problem(item.where("LINE_SAMPLES"), message), found.changes)
