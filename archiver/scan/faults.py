"""What a scan found: for each kind of fault in each column, a count and its first rows."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum, auto

from archiver.scan.evidence import Evidence

ROWS_NAMED = 5


class Kind(Enum):
    NOT_TEXT = auto()
    WRONG_LENGTH = auto()
    LINE_END = auto()
    NO_LINE_END = auto()
    COVERED_LINE_END = auto()
    DELIMITER = auto()
    QUOTE = auto()
    STRAY = auto()
    CUT = auto()
    SIGN = auto()
    NUMBER = auto()
    EMPTY = auto()
    TIME = auto()
    TIME_FORM = auto()
    NON_ASCII = auto()
    CONTROL = auto()
    RANGE = auto()
    VALID_RANGE = auto()
    ROW_COUNT = auto()
    FIELD_COUNT = auto()
    FIELD_LENGTH = auto()
    ROW_LENGTH = auto()
    RECORD = auto()
    TAB = auto()
    LONG_LINE = auto()


@dataclass(slots=True)
class Fault:
    """One kind of fault in one column, wherever it occurs.

    `cause` describes the first occurrence, which is `width` bytes from file offset `at`.
    `rows` count from 1. `actual` is the number that the label should give, if that is known.
    """

    kind: Kind
    column: str | None
    cause: str
    rows: list[int]
    count: int = 1
    at: int | None = None
    width: int = 1
    actual: int | None = None


@dataclass(slots=True)
class Scan:
    """An object's faults, and why some or all of it went `unchecked`, if it did.

    `evidence` is gathered only if `wants_evidence`: the reader has no use for it. Nor does it need
    to know of text that is out of range or an impossible date, which `wants_values` asks for.
    """

    faults: dict[tuple[Kind, str | None], Fault] = field(default_factory=dict)
    unchecked: str | None = None
    is_too_wide: bool = False
    wants_evidence: bool = False
    wants_values: bool = True
    evidence: list[Evidence] = field(default_factory=list)

    def give_up(self, most: int, noun: str) -> None:
        """Record that a row is too large to check: it would have to be held in memory whole."""
        self.unchecked = f"one of its rows or lines has more than {most:,} {noun}"
        self.is_too_wide = True

    def reject(self, cause: str) -> None:
        """Record that the object is not text at all, in place of every fault that follows."""
        self.add(Fault(Kind.NOT_TEXT, None, cause, []))
        self.unchecked = "it is not text"

    def add(self, fault: Fault) -> None:
        known = self.faults.setdefault((fault.kind, fault.column), fault)
        if known is not fault:
            if fault.rows[:1] < known.rows[:1]:
                known.cause, known.at, known.width = fault.cause, fault.at, fault.width
            known.rows = first_rows(known.rows + fault.rows)
            known.count += fault.count


def first_rows(rows: Iterable[int]) -> list[int]:
    return sorted(set(rows))[:ROWS_NAMED]
