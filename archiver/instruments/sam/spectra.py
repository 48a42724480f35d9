"""The tables of mass and band spectra, to and from the reduction's arrays."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from archiver.instruments.sam.model import BANDS, MASSES, Experiment
from archiver.instruments.sam.qms import Readings, count_rates
from archiver.instruments.sam.qms.detector import INTEGRATION_PERIOD
from archiver.instruments.sam.qms.readings import Floats, background_uncertainty
from archiver.instruments.sam.sheets import TIME, Sheet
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


def rates(sheet: Sheet, experiment: Experiment, converted: Iterable[str]) -> Sheet:
    """Level 1A: the table with its counts made into rates."""
    if sheet.find(RATE) and not sheet.find(COUNTS):
        cause = f"it has {RATE}, but level 0 has {COUNTS}"
        raise sheet.rows.error(None, cause, mend='Set level = "1A".')
    if sheet.column(COUNTS) in map(sheet.find, converted):
        mend = "Leave it out of convert; set integration_period in [experiment.qms]."
        raise experiment.error(f"{COUNTS} is converted by the integration period", "convert", mend)
    counts = _not_negative(sheet, COUNTS)
    cause = "{} is not a whole number of counts"
    sheet.cells(COUNTS).refuse(counts % 1 > 0, cause, 'If these are rates, set level = "1A".')
    period, words = _period(sheet, experiment)
    values = count_rates(counts, period)
    description = f"The observed count rate: counts divided by {words}."
    return sheet.with_column(*_rate_column(RATE, values, description), replacing=COUNTS)


def stated_period(sheet: Sheet, experiment: Experiment) -> float | None:
    """The one period of all rows; None if the table gives each row its own."""
    period: float = experiment.qms.get("integration_period", INTEGRATION_PERIOD)
    return None if sheet.find(PERIOD) else period


def _period(sheet: Sheet, experiment: Experiment) -> tuple[Floats | float, str]:
    period = stated_period(sheet, experiment)
    mend = f"Give it in seconds, such as {INTEGRATION_PERIOD}."
    step = np.inf
    if sheet.find(TIME) and sheet.cells(TIME).kind.is_number:
        gaps = np.diff(sheet.numbers(TIME))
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
    own = sheet.numbers(PERIOD, fill=None)
    sheet.cells(PERIOD).refuse(~(own > 0), "{} is not a positive time", mend)
    if np.median(own) > step:
        raise sheet.rows.error(None, "it exceeds the time between rows", column=PERIOD, mend=mend)
    return own, PERIOD


def readings(sheet: Sheet, descriptor: str) -> Readings:
    """The rows of a level 1A table. A fault is named by its line in the user's file."""
    time, channel = (sheet.numbers(name, fill=None) for name in (TIME, CHANNELS[descriptor]))
    for name, values in ((TIME, time), (CHANNELS[descriptor], channel)):
        sheet.cells(name).refuse(~np.isfinite(values), "{} is not a finite number", "Correct it.")
    cause = "times are out of order: {} is earlier than the row before"
    sheet.cells(TIME).refuse(np.diff(time, prepend=-np.inf) < 0, cause, "Sort the rows by time.")
    sheet.cells(CHANNELS[descriptor]).refuse(channel < 0, "{} is negative", "Correct it.")
    return Readings(time, channel, _not_negative(sheet, RATE))


def corrected_table(sheet: Sheet, corrected: Readings) -> Sheet:
    """Every row and column of level 1A, with the true rate in place of the observed one."""
    rate = "The true count rate. It is missing where the detector was saturated."
    error = "The worst-case error of the detector correction. Counting noise is not in it."
    sheet = sheet.with_column(*_rate_column(RATE, corrected.rate, rate), replacing=RATE)
    sheet = sheet.with_column(*_rate_column("UNCERTAINTY", corrected.detector_error, error))
    return _titled(sheet, "Spectra corrected for dead time and loss of gain")


def background_table(sheet: Sheet, descriptor: str, net: Readings) -> Sheet:
    rate = "The modelled background. It is missing where no background region measures it."
    error = "The model's standard error, and its difference from a second model, in quadrature."
    sheet = sheet.only(TIME, CHANNELS[descriptor])
    sheet = sheet.with_column(*_rate_column(RATE, net.background, rate))
    sheet = sheet.with_column(*_rate_column("UNCERTAINTY", background_uncertainty(net), error))
    return _titled(sheet, "Background of the spectra")


def net_table(sheet: Sheet, descriptor: str, net: Readings) -> Sheet:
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
    sheet = sheet.only(TIME, CHANNELS[descriptor])
    sheet = sheet.with_column(*_rate_column(RATE, net.rate, rate))
    sheet = sheet.with_column(*_rate_column("UNCERTAINTY", net.uncertainty, error))
    sheet = sheet.with_column(ColumnSpec("QUALITY FLAG", description=flag), flags)
    return _titled(sheet, "Spectra less their background")


def is_under_background(net: Readings) -> Any:
    """Where the rate is negative as it is written."""
    return np.round(net.rate, _DECIMALS) < 0


def _titled(sheet: Sheet, title: str) -> Sheet:
    return replace(sheet, title=title, description="The settings are in the PARAMSX table.")


def _not_negative(sheet: Sheet, name: str) -> Floats:
    values = sheet.numbers(name)
    mend = "Correct it. If it stands for no value, list it: read = { missing = [{}] }."
    sheet.cells(name).refuse(np.isinf(values), "{} is not a finite number", "Correct it.")
    sheet.cells(name).refuse(values < 0, "{} is negative", mend)
    return values


def _rate_column(name: str, values: Floats, description: str) -> tuple[ColumnSpec, Floats]:
    """Rounded here, so that each level is derived from the numbers archived at the one below."""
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
