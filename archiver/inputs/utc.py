"""Converts a column of Julian dates, counted seconds, or times in another scale to UTC text."""

import numpy as np

from archiver.inputs import numbers
from archiver.inputs.located_cells import LocatedCells
from archiver.inputs.shapes import (
    Array,
    byte_matrix,
    digit_places,
    first_true,
    number_at,
    shapes_of,
)
from archiver.inputs.time_checks import check_counts
from archiver.inputs.time_scales import (
    LEAP_SECOND_STARTS,
    LEAP_SECONDS_KNOWN_UNTIL,
    NANOSECONDS,
    SCALES,
    TimeBase,
    is_zone,
    to_utc,
    zone_offset,
)
from archiver.inputs.times import spell_moments, without_spare_zeros
from archiver.wording import shown

_PLACEHOLDER = int(np.datetime64("2000", "s").astype(np.int64))
_KEEP = "Convert the times yourself, or give the column the type text or real."


def from_counts(
    cells: LocatedCells, reals: Array, digits: Array | None, missing: Array, base: TimeBase
) -> Array:
    """UTC text for a column of numbers. Each time gets no more decimals than its number holds.

    `reals` are the numbers, and `digits` their plain spellings if they came as text.
    """
    assert base.epoch is not None
    epoch, epoch_rest = divmod(base.epoch, NANOSECONDS)
    reals = np.where(missing, 0, reals)
    check_counts(cells, reals, missing, base)
    whole, fraction, slack = _split(cells.values.ravel(), reals, digits, missing)
    if base.step >= NANOSECONDS:
        seconds, rest = whole * (base.step // NANOSECONDS), np.zeros_like(whole)
    else:
        seconds, rest = np.divmod(whole, NANOSECONDS // base.step)
    exact = epoch_rest + (rest + fraction) * base.step
    nanoseconds = np.rint(exact)
    for power in range(1, 10):
        rounded = np.rint(exact / 10**power) * 10**power
        nanoseconds = np.where(abs(rounded - exact) <= slack * base.step, rounded, nanoseconds)
    carry, nanoseconds = np.divmod(nanoseconds.astype(np.int64), NANOSECONDS)
    return _spelt(cells, missing, epoch + seconds + carry, nanoseconds, base.scale or "UTC")


def _split(
    given: Array, reals: Array, digits: Array | None, missing: Array
) -> tuple[Array, Array, Array]:
    """Each number's whole part and fraction, and the error that binary rounding may have added."""
    if given.dtype.kind in "iu":
        whole = np.where(missing, 0, given).astype(np.int64)
        return whole, np.zeros(whole.size), np.zeros(whole.size)
    whole = np.trunc(reals).astype(np.int64)
    fraction, slack = reals - whole, np.spacing(abs(reals)) * 0.51
    if digits is not None:
        matrix = byte_matrix(digits)
        for form, chosen in shapes_of(digits).groups():
            if (shape := numbers.number_shape(form)) and shape.exponent is None:
                places, sign = digit_places(form), -1 if shape.sign == "-" else 1
                before, after = places[: len(shape.whole)], places[len(shape.whole) :][:18]
                whole[chosen] = sign * number_at(matrix[chosen], before, np.int64)
                decimals = number_at(matrix[chosen], after, np.int64)
                fraction[chosen] = sign * decimals / 10.0 ** len(after)
                # A printed 64-bit real has 16 or 17 digits, of which the last may be noise.
                slack[chosen] *= 2 if shape.digits in (16, 17) and shape.decimals > 6 else 0
    return whole, fraction, slack


def from_scale(cells: LocatedCells, spelt: Array, scale: str) -> Array:
    """UTC text for `spelt`, the column's times as PDS3 writes them but in another scale."""
    missing = spelt == b""
    matrix = byte_matrix(spelt.astype(f"S{max(spelt.itemsize, 29)}"))
    cause = f"'{{}}' is a leap second, which {shown(scale)} does not have"
    cells.refuse(matrix[:, 17] == ord("6"), cause)
    too_fine = (matrix[:, 29:] > ord("0")).any(axis=1)
    cells.refuse(too_fine, "'{}' has more than 9 decimals of a second", "Round it.")
    nanoseconds = number_at(np.maximum(matrix, ord("0")), range(20, 29), np.int64)
    seconds = spelt.astype("S19").astype("M8[s]").view(np.int64)
    return _spelt(cells, missing, seconds, nanoseconds, scale)


def _spelt(
    cells: LocatedCells, missing: Array, seconds: Array, nanoseconds: Array, scale: str
) -> Array:
    seconds, is_leap = np.where(missing, _PLACEHOLDER, seconds), np.zeros(seconds.size, bool)
    if scale != "UTC" and not missing.all():
        if (offset := zone_offset(scale)) is not None:
            seconds = seconds - offset
            years = seconds.view("M8[s]").astype("M8[Y]").view(np.int64) + 1970
            cells.refuse((years < 1) | (years > 9999), "'{}' is no time in the years 1 to 9999")
        elif scale in SCALES:
            seconds, nanoseconds, is_leap = to_utc(seconds, nanoseconds, scale)
            _check_range(cells, seconds.view("M8[s]"), scale)
        else:
            _refuse_scale(cells, ~missing, scale)
        cells.warn("scale", int(missing.argmin()), conversion_note(scale))
    matrix = np.full((seconds.size, 29), ord("."), np.uint8)
    matrix[:, :19] = byte_matrix(spell_moments(seconds.view("M8[s]"), 0))
    matrix[is_leap, 17:19] = np.frombuffer(b"60", np.uint8)
    for place in reversed(range(20, 29)):
        nanoseconds, digit = np.divmod(nanoseconds, 10)
        matrix[:, place] = digit + ord("0")
    matrix[missing] = 0
    return without_spare_zeros(matrix.view("S29").ravel())


def conversion_note(scale: str) -> str:
    return f"converted from {scale} to UTC" + ", to within 10 microseconds" * (scale == "TDB")


def _refuse_scale(cells: LocatedCells, present: Array, scale: str) -> None:
    if not is_zone(scale):
        cells.refuse(present, f"'{{}}' is in {scale}, which cannot be converted to UTC", _KEEP)
    cause = f"'{{}}' is said to be in {shown(scale)} time, whose offset from UTC is not known"
    mend = (
        f'Give the offset, as in times = {{ "{cells.name}" = "UTC-07:00" }}, or "UTC" for none.'
        " If the clocks changed, write each time with its own. Or give the column the type text."
    )
    cells.refuse(present, cause, mend)


def _check_range(cells: LocatedCells, utc: Array, scale: str) -> None:
    cause = f"'{{}}' {scale} is before 1972, when UTC had no fixed offset from it"
    cells.refuse(utc < LEAP_SECOND_STARTS[0], cause, _KEEP)
    if (position := first_true(utc >= LEAP_SECONDS_KNOWN_UNTIL)) is not None:
        known = LEAP_SECONDS_KNOWN_UNTIL.astype("M8[D]")
        cells.assume("leap", position, f"no leap second is assumed after {known}")
