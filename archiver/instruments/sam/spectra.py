"""Converts tables of mass and band spectra to the reduction's arrays, and back."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from archiver.instruments.sam.model import BANDS, MASSES, Experiment
from archiver.instruments.sam.qms import Readings, count_rates
from archiver.instruments.sam.qms.detector import INTEGRATION_PERIOD
from archiver.instruments.sam.qms.readings import Floats, background_uncertainty
from archiver.instruments.sam.tables import TIME, DescribedTable
from archiver.writers.tables import ColumnSpec

COUNTS, RATE, PERIOD = "COUNTS", "COUNTS PER SECOND", "INTEGRATION PERIOD"
CHANNELS = {MASSES: "AMU", BANDS: "BAND"}
MISSING = -9999999.0

_RATE_UNIT = "COUNT/SECOND"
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
        cause = f"it has {RATE}, but level 0 has {COUNTS}"
        raise table.rows.error(None, cause, mend='Set level = "1A".')
    if table.column(COUNTS) in map(table.find, converted):
        mend = "Leave it out of convert; set integration_period in [experiment.qms]."
        raise experiment.error(f"{COUNTS} is converted by the integration period", "convert", mend)
    counts = _not_negative(table, COUNTS)
    cause = "{} is not a whole number of counts"
    table.cells(COUNTS).refuse(counts % 1 > 0, cause, 'If these are rates, set level = "1A".')
    period, words = _period(table, experiment)
    values = count_rates(counts, period)
    description = f"The observed count rate: counts divided by {words}."
    return table.with_column(*_rate_column(RATE, values, description), replacing=COUNTS)


def stated_period(table: DescribedTable, experiment: Experiment) -> float | None:
    """The one period of all rows; None if the table gives each row its own."""
    period: float = experiment.qms.get("integration_period", INTEGRATION_PERIOD)
    return None if table.find(PERIOD) else period


def _period(table: DescribedTable, experiment: Experiment) -> tuple[Floats | float, str]:
    period = stated_period(table, experiment)
    mend = f"Give it in seconds, such as {INTEGRATION_PERIOD}."
    step = np.inf
    if table.find(TIME) and table.cells(TIME).kind.is_number:
        gaps = np.diff(table.numbers(TIME))
        # Twice the usual step, since times are rounded.
        step = 2 * float(np.median(gaps[gaps > 0])) if (gaps > 0).any() else step
    if period is not None:
        if period > step:
            cause = f"an integration period of {period:g} s is longer than the time between rows"
            raise experiment.error(cause, "qms.integration_period", mend)
        return period, f"the integration period, {period:g} s"
    if "integration_period" in experiment.qms:
        cause = f"the table has a column {PERIOD} too"
        raise experiment.error(cause, "qms.integration_period", "Leave one of them out.")
    own = table.numbers(PERIOD, fill=None)
    table.cells(PERIOD).refuse(~(own > 0), "{} is not a positive time", mend)
    if np.median(own) > step:
        raise table.rows.error(None, "it exceeds the time between rows", column=PERIOD, mend=mend)
    return own, PERIOD


def readings(table: DescribedTable, descriptor: str) -> Readings:
    """The rows of a level 1A table. A fault is named by its line in the user's file."""
    time, channel = (table.numbers(name, fill=None) for name in (TIME, CHANNELS[descriptor]))
    for name, values in ((TIME, time), (CHANNELS[descriptor], channel)):
        table.cells(name).refuse(~np.isfinite(values), "{} is not a finite number", "Correct it.")
    cause = "times are out of order: {} is earlier than the row before"
    table.cells(TIME).refuse(np.diff(time, prepend=-np.inf) < 0, cause, "Sort the rows by time.")
    table.cells(CHANNELS[descriptor]).refuse(channel < 0, "{} is negative", "Correct it.")
    return Readings(time, channel, _not_negative(table, RATE))


def corrected_table(table: DescribedTable, corrected: Readings) -> DescribedTable:
    """Every row and column of level 1A, with the true rate in place of the observed one."""
    rate = "The true count rate. It is missing where the detector was saturated."
    error = "The worst-case error of the detector correction. Counting noise is not in it."
    table = table.with_column(*_rate_column(RATE, corrected.rate, rate), replacing=RATE)
    table = table.with_column(*_rate_column("UNCERTAINTY", corrected.detector_error, error))
    return _titled(table, "Spectra corrected for dead time and loss of gain")


def background_table(table: DescribedTable, descriptor: str, net: Readings) -> DescribedTable:
    rate = "The modelled background. It is missing where no background region measures it."
    error = "The model's standard error, and its difference from a second model, in quadrature."
    table = table.only(TIME, CHANNELS[descriptor])
    table = table.with_column(*_rate_column(RATE, net.background, rate))
    table = table.with_column(*_rate_column("UNCERTAINTY", background_uncertainty(net), error))
    return _titled(table, "Background of the spectra")


def net_table(table: DescribedTable, descriptor: str, net: Readings) -> DescribedTable:
    rate = "The true count rate less its background."
    error = "The errors of the detector correction and of the background, in quadrature."
    flag = (
        f"{_GOOD}: good. {_UNDER_BACKGROUND}: under the background; the negative rate is kept so"
        f" that averages are not biased. {_NO_RATE}: saturated or not measured."
        f" {_NO_BACKGROUND}: no background is known."
    )
    flags = np.select(
        [np.isnan(net.detector_error), np.isnan(net.background), is_under_background(net)],
        [_NO_RATE, _NO_BACKGROUND, _UNDER_BACKGROUND],
        _GOOD,
    )
    table = table.only(TIME, CHANNELS[descriptor])
    table = table.with_column(*_rate_column(RATE, net.rate, rate))
    table = table.with_column(*_rate_column("UNCERTAINTY", net.uncertainty, error))
    table = table.with_column(ColumnSpec("QUALITY FLAG", description=flag), flags)
    return _titled(table, "Spectra less their background")


def is_under_background(net: Readings) -> Any:
    """Where the rate is negative as it is written."""
    return np.round(net.rate, _DECIMALS) < 0


def _titled(table: DescribedTable, title: str) -> DescribedTable:
    return replace(table, title=title, description="The settings are in the PARAMSX table.")


def _not_negative(table: DescribedTable, name: str) -> Floats:
    values = table.numbers(name)
    mend = "Correct it. If it stands for no value, list it: read = { missing = [{}] }."
    table.cells(name).refuse(np.isinf(values), "{} is not a finite number", "Correct it.")
    table.cells(name).refuse(values < 0, "{} is negative", mend)
    return values


def _rate_column(name: str, values: Floats, description: str) -> tuple[ColumnSpec, Floats]:
    """A column of rates and its rounded values, from which the next level is derived."""
    largest = np.fmax.reduce(np.abs(values), initial=-MISSING)
    column = ColumnSpec(
        name,
        format=f"F{len(f'-{largest:.{_DECIMALS}f}')}.{_DECIMALS}",
        unit=_RATE_UNIT,
        description=description,
        missing_constant=MISSING,
        rounded=True,
    )
    return column, np.round(values, _DECIMALS) + 0.0  # No negative zero.
