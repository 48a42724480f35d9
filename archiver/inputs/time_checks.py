"""Refuses numbers that are not the times they are said to be: fills, and counts of another kind."""

import numpy as np

from archiver.inputs.column_names import count_spelling, is_light_time_corrected
from archiver.inputs.located_cells import LocatedCells
from archiver.inputs.numbers import USUAL_FILLS
from archiver.inputs.shapes import Array, first_true
from archiver.inputs.stated_scales import scales_in_name
from archiver.inputs.time_scales import DAY, JULIAN_EPOCH, NANOSECONDS, TimeBase

_YEARS_1_TO_9999 = np.array(["0001", "10000"], "M8[s]").astype(np.int64)
_TEN_YEARS = 3653 * DAY
_FULL_JULIAN_DATES = (2_400_000, 2_600_000)  # The years 1858 to 2406.
# These stand for no time only if they lie far from all the others.
_SMALL_FILLS = (-99, -9, -1, 0)
_LAST_DAY = b"9999-12-31"


def fill_setting(cells: LocatedCells, value: str = "{}") -> str:
    return f'missing_in = {{ "{cells.name}" = ["{value}"] }}'


def counting_advice(cells: LocatedCells) -> str:
    """How to have a column of numbers read as times."""
    label = f"{cells.name} {cells.metadata.unit or ''}"
    if count := count_spelling(cells.metadata.unit or "") or count_spelling(cells.name):
        setting = f'times = {{ "{cells.name}" = "{count}" }}'
        if not is_light_time_corrected(label):
            return f"If that is what it counts, set {setting}."
        scale = "" if scales_in_name(label) or cells.origin.time_scales else ", with its scale,"
        return (
            "Times at the barycentre or the Sun differ from the observer's by up to 8.5 minutes."
            f" To take them as they are{scale or ','} set {setting}."
        )
    example = f'times = {{ "{cells.name}" = "JD" }}'
    return f'Say what it counts: {example}, or "MJD", "JD - 2450000" or "seconds since ...".'


def check_counts(cells: LocatedCells, reals: Array, missing: Array, base: TimeBase) -> None:
    """Refuses a count that gives no date, is a whole Julian date, or is a far-off fill."""
    assert base.epoch is not None
    roughly = base.epoch / NANOSECONDS + reals * (base.step / NANOSECONDS)
    is_date = (roughly >= _YEARS_1_TO_9999[0]) & (roughly < _YEARS_1_TO_9999[1])
    outside = ~(is_date & (abs(reals) < 2.0**63)) & ~missing
    usual = USUAL_FILLS.astype("f4" if cells.values.dtype == "f4" else "f8")
    is_usual = usual.take(np.searchsorted(usual, reals), mode="clip") == reals
    if (position := first_true(outside)) is not None:
        is_fill = is_usual[position] or abs(reals[position]) > 1e29 or (~outside & ~missing).any()
        if_fill = f"If it stands for no value, set {fill_setting(cells)}."
        mend = if_fill if is_fill else counting_advice(cells)
        cells.refuse(outside, "{} is no time in the years 1 to 9999", mend)
    if base.step == DAY and base.epoch > JULIAN_EPOCH + DAY * 2_000_000:
        least, most = _FULL_JULIAN_DATES
        cause = "{} is a whole Julian date, but the column is said to count days from a later epoch"
        mend = f'Correct it, or set times = {{ "{cells.name}" = "JD" }}.'
        cells.refuse((reals > least) & (reals < most) & ~missing, cause, mend)
    suspects = (is_usual | np.isin(reals, _SMALL_FILLS)) & ~missing
    if suspects.any():
        others = reals[~suspects & ~missing]
        for position in np.unique(reals[suspects], return_index=True)[1]:
            at = int(np.flatnonzero(suspects)[position])
            _check_fill(cells, at, float(reals[at]), others, base.step)


def _check_fill(cells: LocatedCells, position: int, value: float, others: Array, step: int) -> None:
    gap = float(abs(others - value).min()) if others.size else 0
    is_far = gap * step > _TEN_YEARS and gap > np.ptp(others)
    is_small, shown = value in _SMALL_FILLS, cells.show(position)
    setting = fill_setting(cells, shown)
    if is_far and not is_small:
        cause = f"{shown} is a usual fill, and as a time it is over ten years from the others"
        mend = f"If it stands for no value, set {setting}. If not, archive the column as numbers."
        raise cells.error(position, cause, mend)
    is_alone = gap > abs(value) / 2 if others.size else value < 0
    if is_far or (is_alone and not is_small):
        cells.assume(
            "time fill", position, f"{shown} is read as a time; if it is a fill, set {setting}"
        )


def warn_of_last_day(cells: LocatedCells, spelt: Array) -> None:
    """ISTP files fill a time with 9999-12-31T23:59:59.999, but it may also mean 'for ever'."""
    if _LAST_DAY in spelt.tobytes():
        position = int(np.strings.startswith(spelt, _LAST_DAY).argmax())
        setting = fill_setting(cells, cells.show(position))
        message = f"a time on 9999-12-31 is archived as it is; if it is a fill, set {setting}"
        cells.assume("time fill", position, message)


def refuse_last_day(cells: LocatedCells, spelt: Array) -> None:
    if _LAST_DAY in spelt.tobytes():
        cause = "'{}' is a fill, not a time at which a product starts or stops"
        cells.refuse(np.strings.startswith(spelt, _LAST_DAY), cause, f"Set {fill_setting(cells)}.")
