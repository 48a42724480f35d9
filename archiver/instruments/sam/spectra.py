"""Converts tables of mass and band spectra to the reduction's arrays, and back."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from archiver.inputs import Rows
from archiver.instruments.sam.corrections import Stage, block_readings
from archiver.instruments.sam.model import BANDS, MASSES, Experiment
from archiver.instruments.sam.qms import Readings, count_rates
from archiver.instruments.sam.qms.detector import INTEGRATION_PERIOD
from archiver.instruments.sam.qms.readings import Floats, background_uncertainty
from archiver.instruments.sam.spectra_store import SpectraStore
from archiver.instruments.sam.tables import TIME, Compute, DescribedTable
from archiver.writers.tables import ColumnSpec

COUNTS, RATE, PERIOD = "COUNTS", "COUNTS PER SECOND", "INTEGRATION PERIOD"
CHANNELS = {MASSES: "AMU", BANDS: "BAND"}
MISSING = -9999999.0

_RATE_UNIT = "COUNT/SECOND"
_ERROR = "UNCERTAINTY"
_IN_SECONDS = f"Give it in seconds, such as {INTEGRATION_PERIOD}."
_DECIMALS = 3
_GOOD, _UNDER_BACKGROUND, _NO_RATE, _NO_BACKGROUND = range(4)

COLUMNS: dict[str, Mapping[str, Any]] = {
    TIME: {},
    "AMU": {"description": "The mass-to-charge ratio, m/z, in daltons."},
    "BAND": {"description": "The number of the band of masses."},
    COUNTS: {"unit": "COUNT", "description": "Ions counted in one integration period."},
    RATE: {"unit": _RATE_UNIT, "description": "The observed count rate."},
    PERIOD: {"unit": "SECOND", "description": "The time spent counting."},
}


def rates(
    table: DescribedTable, experiment: Experiment, converted: Iterable[str]
) -> DescribedTable:
    """Level 1A: the table with its counts made into rates."""
    if table.find(RATE) and not table.find(COUNTS):
        raise table.error(f"it has {RATE}, but level 0 has {COUNTS}", 'Set level = "1A".')
    if table.column(COUNTS) in map(table.find, converted):
        mend = "Leave it out of convert; set integration_period in [experiment.qms]."
        raise experiment.error(f"{COUNTS} is converted by the integration period", "convert", mend)
    period = stated_period(table, experiment)
    if period is None and "integration_period" in experiment.qms:
        cause = f"the table has a column {PERIOD} too"
        raise experiment.error(cause, "qms.integration_period", "Leave one of them out.")

    def compute(rows: Rows, _: int) -> Floats:
        counts = _not_negative(table, rows, COUNTS)
        cause, mend = "{} is not a whole number of counts", 'If these are rates, set level = "1A".'
        table.cells(rows, COUNTS).refuse(counts % 1 > 0, cause, mend)
        return count_rates(counts, period or _own_periods(table, rows))

    largest = _largest(compute(rows, 0) for rows in table.source.chunks())
    _require_short_period(table, period, experiment)
    words = f"the integration period, {period:g} s" if period else PERIOD
    column = _rate_column(RATE, largest, f"The observed count rate: counts divided by {words}.")
    return table.with_column(column, lambda *chunk: _rounded(compute(*chunk)), replacing=COUNTS)


def stated_period(table: DescribedTable, experiment: Experiment) -> float | None:
    """The one period of all rows; None if the table gives each row its own."""
    period: float = experiment.qms.get("integration_period", INTEGRATION_PERIOD)
    return None if table.find(PERIOD) else period


def _own_periods(table: DescribedTable, rows: Rows) -> Floats:
    table.require_unit(PERIOD, "SECOND")
    own = table.numbers(rows, PERIOD, fill=None)
    table.cells(rows, PERIOD).refuse(~(own > 0), "{} is not a positive time", _IN_SECONDS)
    return own


def _require_short_period(
    table: DescribedTable, period: float | None, experiment: Experiment
) -> None:
    """Refuse a period that is longer than the time between rows, as one in milliseconds is."""
    if not (table.find(TIME) and table.kind(TIME).is_number):
        return
    for rows in table.source.chunks():
        gaps = np.diff(table.numbers(rows, TIME))
        if (gaps > 0).any():
            # Twice the usual step, since times are rounded.
            step = 2 * float(np.median(gaps[gaps > 0]))
            if period is None and np.median(_own_periods(table, rows)) > step:
                raise table.error("it exceeds the time between rows", _IN_SECONDS, PERIOD)
            if period is not None and period > step:
                cause = (
                    f"an integration period of {period:g} s is longer than the time between rows"
                )
                raise experiment.error(cause, "qms.integration_period", _IN_SECONDS)
            return


def readings(table: DescribedTable, descriptor: str) -> Iterator[Readings]:
    """Yield each chunk of a level 1A table. A fault is named by its line in the user's file."""
    channel_name, last = CHANNELS[descriptor], -np.inf
    table.require_unit(TIME, "SECOND")
    table.require_unit(RATE, _RATE_UNIT, "Hz")
    for rows in table.source.chunks():
        time, channel = (table.numbers(rows, name, fill=None) for name in (TIME, channel_name))
        for name, values in ((TIME, time), (channel_name, channel)):
            cause = "{} is not a finite number"
            table.cells(rows, name).refuse(~np.isfinite(values), cause, "Correct it.")
        cause = "times are out of order: {} is earlier than the row before"
        is_back = np.diff(time, prepend=last) < 0
        table.cells(rows, TIME).refuse(is_back, cause, "Sort the rows by time.")
        table.cells(rows, channel_name).refuse(channel < 0, "{} is negative", "Correct it.")
        last = time.max(initial=last)
        yield Readings(time, channel, _not_negative(table, rows, RATE))


def corrected_table(table: DescribedTable, store: SpectraStore) -> DescribedTable:
    """Every row and column of level 1A, with the true rate in place of the observed one."""
    rate = "The true count rate. It is missing where the detector was saturated."
    error = "The worst-case error of the detector correction. Counting noise is not in it."
    table = table.with_column(*_stored(RATE, rate, store, "true", lambda r: r.rate), RATE)
    table = table.with_column(*_stored(_ERROR, error, store, "true", lambda r: r.detector_error))
    return _titled(table, "Spectra corrected for dead time and loss of gain")


def background_table(table: DescribedTable, descriptor: str, store: SpectraStore) -> DescribedTable:
    """The time and mass of every row, with its modelled background."""
    rate = "The modelled background. It is missing where no background region measures it."
    error = "The model's standard error, and its difference from a second model, in quadrature."
    table = table.only(TIME, CHANNELS[descriptor])
    table = table.with_column(*_stored(RATE, rate, store, "net", lambda r: r.background))
    table = table.with_column(*_stored(_ERROR, error, store, "net", background_uncertainty))
    return _titled(table, "Background of the spectra")


def net_table(table: DescribedTable, descriptor: str, store: SpectraStore) -> DescribedTable:
    """The time and mass of every row, with its true rate less the background, and a flag."""
    rate = "The true count rate less its background."
    error = "The errors of the detector correction and of the background, in quadrature."
    flag = (
        f"{_GOOD}: good. {_UNDER_BACKGROUND}: under the background; the negative rate is kept so"
        f" that averages are not biased. {_NO_RATE}: saturated or not measured."
        f" {_NO_BACKGROUND}: no background is known."
    )

    def flags(_: Rows, number: int) -> Any:
        net = block_readings(store, number, "net")
        return np.select(
            [np.isnan(net.detector_error), np.isnan(net.background), _is_under_background(net)],
            [_NO_RATE, _NO_BACKGROUND, _UNDER_BACKGROUND],
            _GOOD,
        )

    table = table.only(TIME, CHANNELS[descriptor])
    table = table.with_column(*_stored(RATE, rate, store, "net", lambda r: r.rate))
    table = table.with_column(*_stored(_ERROR, error, store, "net", lambda r: r.uncertainty))
    table = table.with_column(ColumnSpec("QUALITY FLAG", description=flag), flags)
    return _titled(table, "Spectra less their background")


def count_under_background(store: SpectraStore) -> int:
    """The number of rows whose net rate is negative as it is written."""
    blocks = (block_readings(store, number, "net") for number in range(len(store)))
    return sum(int(_is_under_background(net).sum()) for net in blocks)


def _is_under_background(net: Readings) -> Any:
    return _rounded(net.rate) < 0


def _titled(table: DescribedTable, title: str) -> DescribedTable:
    return replace(table, title=title, description="The settings are in the PARAMSX table.")


def _not_negative(table: DescribedTable, rows: Rows, name: str) -> Floats:
    values, cells = table.numbers(rows, name), table.cells(rows, name)
    mend = "Correct it. If it stands for no value, list it: read = { missing = [{}] }."
    cells.refuse(np.isinf(values), "{} is not a finite number", "Correct it.")
    cells.refuse(values < 0, "{} is negative", mend)
    return values


def _stored(
    name: str,
    description: str,
    store: SpectraStore,
    stage: Stage,
    pick: Callable[[Readings], Floats],
) -> tuple[ColumnSpec, Compute]:
    """A column of rates that come from the store, whose blocks are the table's chunks."""

    def values(number: int) -> Floats:
        return pick(block_readings(store, number, stage))

    column = _rate_column(name, _largest(map(values, range(len(store)))), description)
    return column, lambda _, number: _rounded(values(number))


def _largest(chunks: Iterable[Floats]) -> float:
    """The magnitude that a column must have room for."""
    return max(float(np.fmax.reduce(np.abs(values), initial=-MISSING)) for values in chunks)


def _rounded(values: Floats) -> Floats:
    """The rates as they are written. Level 1B is derived from the numbers archived at 1A."""
    return np.round(values, _DECIMALS) + 0.0  # No negative zero.


def _rate_column(name: str, largest: float, description: str) -> ColumnSpec:
    return ColumnSpec(
        name,
        format=f"F{len(f'-{largest:.{_DECIMALS}f}')}.{_DECIMALS}",
        unit=_RATE_UNIT,
        description=description,
        missing_constant=MISSING,
        rounded=True,
    )
