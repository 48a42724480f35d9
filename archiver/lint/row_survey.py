"""One pass over a table's rows for a profile's requirements: order, repeats, limits and span.

It needs numpy, so it is imported only when a profile asks about rows.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from archiver.layout import Column, Spreadsheet, Table
from archiver.profiles.requirements import ColumnRequirement
from archiver.reader.conversion import Conversion, Converted
from archiver.reader.tables import table_batches

Floats = NDArray[np.float64]

_CONVERSION = Conversion(scaled=True, masked=True, malformed="refused")
_ROWS_KEPT = 5
_YEAR_2000 = np.datetime64("2000-01-01", "us")


@dataclass
class BadRows:
    """The rows with one fault: how many, the first few from 1, and the first one's values."""

    count: int = 0
    rows: list[int] = field(default_factory=list)
    values: tuple[Any, ...] = ()

    def add(self, rows: NDArray[Any], *values: NDArray[Any]) -> None:
        """Count more rows, given from 0 with the values that a message will show."""
        if len(rows) and not self.count:
            self.values = tuple(column[0].item() for column in values)
        self.count += len(rows)
        self.rows += (rows[: _ROWS_KEPT - len(self.rows)] + 1).tolist()


class RowSurvey:
    """What the rows of one table hold. Raises UnreadableError or ValueError for a malformed cell.

    `span` is the least and greatest value of the `timed` column; a time is in seconds since 2000.
    """

    def __init__(
        self,
        item: Table | Spreadsheet,
        limited: Sequence[tuple[Column, ColumnRequirement]],
        rising: Column | None,
        timed: Column | None,
    ) -> None:
        self.beyond = [BadRows() for _ in limited]
        self.backward, self.repeated = BadRows(), BadRows()
        self.span: tuple[float, float] | None = None
        self._last: tuple[Floats, NDArray[Any]] | None = None
        self._has_ties = False
        columns = list(dict.fromkeys(filter(None, [*(c for c, _ in limited), rising, timed])))
        first = 0
        for batch in table_batches(item, list(columns), _CONVERSION):
            read = dict(zip(columns, _numbers(batch), strict=True))
            rows = first + np.arange(len(batch.values))
            for (column, wanted), found in zip(limited, self.beyond, strict=True):
                numbers, _ = read[column]
                wrong = _is_beyond(numbers, wanted)
                found.add(rows[np.nonzero(wrong)[0]], numbers[wrong])
            if rising and read[rising][0].ndim == 1:
                self._follow(rows, *read[rising])
            if timed and (known := read[timed][0][~np.isnan(read[timed][0])]).size:
                ends = [*(self.span or ()), float(known.min()), float(known.max())]
                self.span = min(ends), max(ends)
            first += len(rows)
        # Only rows of one time can be the same, so the other columns are seldom read.
        if self._has_ties:
            self._find_repeats(item)

    def _follow(self, rows: NDArray[Any], numbers: Floats, shown: NDArray[Any]) -> None:
        """Compare each row with the one before, across batches too."""
        known = ~np.isnan(numbers)
        if not known.any():
            return
        last_number, last_shown = self._last or (np.array([-np.inf]), shown[:1])
        values, texts = np.append(last_number, numbers[known]), np.append(last_shown, shown[known])
        back = np.diff(values) < 0
        self.backward.add(rows[known][back], texts[:-1][back], texts[1:][back])
        self._has_ties |= bool((np.diff(values) == 0).any())
        self._last = values[-1:], texts[-1:]

    def _find_repeats(self, item: Table | Spreadsheet) -> None:
        assert item.row
        first, last = 0, ""
        for values, _ in table_batches(item, item.row.members, _CONVERSION):
            if len(values):
                cells = _comparable(values)
                # As text, since the width of a text field can differ between batches.
                same = np.append(repr(values[0].tolist()) == last, cells[1:] == cells[:-1])
                self.repeated.add(first + np.flatnonzero(same))
                first, last = first + len(values), repr(values[-1].tolist())


def _numbers(batch: Converted) -> Iterator[tuple[Floats, NDArray[Any]]]:
    """Yield each column as reals with NaN where it has no value, and as a message shows it."""
    parts: tuple[Any, Any] = batch
    values, mask = parts
    for name in values.dtype.names or ():
        cells, missing = values[name], mask[name]
        if cells.dtype.kind == "U":
            yield _seconds(np.where(missing | (cells == ""), "NaT", cells)), cells
        else:
            cells = cells.astype(str).astype(float) if cells.dtype.hasobject else cells
            yield np.where(missing, np.nan, cells), cells


def _seconds(times: NDArray[Any]) -> Floats:
    """PDS3 times, by month or by day of the year, as seconds since 2000."""
    times = np.strings.replace(np.strings.rstrip(times, "Z"), ":59:60", ":59:59")
    days = np.strings.partition(times, "T")
    if (by_day := np.strings.str_len(days[0]) == len("YYYY-DDD")).any():
        year, _, day = np.strings.partition(np.where(by_day, days[0], "2000-001"), "-")
        dates = year.astype("datetime64[D]") + (day.astype(int) - 1).astype("timedelta64[D]")
        times = np.where(by_day, dates.astype("U10") + days[1] + days[2], times)
    return np.asarray((times.astype("datetime64[us]") - _YEAR_2000) / np.timedelta64(1, "s"))


def _is_beyond(numbers: Floats, wanted: ColumnRequirement) -> NDArray[np.bool_]:
    wrong = numbers < (-np.inf if wanted.minimum is None else wanted.minimum)
    wrong |= numbers > (np.inf if wanted.maximum is None else wanted.maximum)
    if wanted.is_whole:
        wrong |= np.floor(numbers) < numbers
    return np.asarray(wrong & ~np.isin(numbers, wanted.allowed))


def _comparable(values: NDArray[Any]) -> NDArray[Any]:
    """Each row's values as one string, in which NaN equals NaN."""
    if values.dtype.hasobject:
        return np.array([repr(row) for row in values.tolist()])
    return np.ascontiguousarray(values).view(f"V{values.dtype.itemsize}")
