"""Looks at the values in a chunk of rows with numpy: dates, numbers, extremes and fills."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from archiver.odl import calendar
from archiver.scan.cell_rules import CellRule

Bytes = NDArray[np.uint8]
Flags = NDArray[np.bool_]

_ZERO, _THREE, _NINE, _POINT = b"039."
EXACT_DIGITS = 15


def suspect_rows(rule: CellRule, rows: bytes, stride: int, start: int, end: int) -> list[int]:
    """The rows, from 0, whose value in bytes `start` to `end` has to be judged."""
    count, width = len(rows) // stride, end - start
    texts = np.ndarray((count,), f"V{width}", rows, start, (stride,))
    # One array for each byte position, so that every step below runs over adjacent memory.
    places = np.ndarray((width, count), np.uint8, rows, start, (1, stride))
    if rule.is_time:
        sure = np.zeros(count, bool) if rule.ranges else _ordinary_times(places)
    else:
        sure = _numbers_inside(np.ascontiguousarray(places), *rule.safe_interval)
    rest = np.flatnonzero(~sure)
    suspects: list[int] = rest[list(rule.suspects(texts[rest].tolist()))].tolist()
    return suspects


@cache
def _days_of_every_year() -> Flags:
    """Whether every year has the day, indexed by MMDD."""
    month, day = np.divmod(np.arange(2**16), 100)
    return np.asarray(calendar.is_date(1, month, day))


def _ordinary_times(places: Bytes) -> Flags:
    """Rows whose date lies where the middle row's does, and exists if it is well formed."""
    model = places[:, places.shape[1] // 2].tobytes()
    dash = model.find(b"-")
    after = places[max(dash, 0) :]
    has_month = model[dash + 3 : dash + 4] == b"-"
    if dash < 0 or len(after) < (6 if has_month else 4):
        return np.zeros(places.shape[1], bool)
    sure: Flags = after[0] == ord("-")
    if has_month:
        sure &= (after[3] == ord("-")) & _days_of_every_year().take(_number(after, 1, 2, 4, 5))
    else:
        day = _number(after, 1, 2, 3)
        sure &= (after[3] - _ZERO < 10) & (after[2] - _ZERO < 10) & calendar.is_day_of_year(1, day)
    # Padding in place of a clock sorts below the digits, and passes.
    clock = after[7 if has_month else 5 :]
    if len(clock) >= 2:
        sure &= clock[0].astype(np.uint16) * 256 + clock[1] <= int.from_bytes(b"23")
    for tens in clock[3:7:3]:
        sure &= tens <= ord("5")
    return sure


def _number(places: Bytes, *positions: int) -> NDArray[np.uint16]:
    total = np.zeros(places.shape[1], np.uint16)
    for position in positions:
        total = total * np.uint16(10) + (places[position] - np.uint8(_ZERO))
    return total


def _numbers_inside(places: Bytes, low: float, high: float) -> Flags:
    """Rows whose point and exponent lie where the middle row's do, and whose value is in range."""
    model = places[:, places.shape[1] // 2].tobytes().upper().replace(b"D", b"E")
    mark = model.find(b"E")
    mantissa = places[:mark] if mark >= 0 else places
    values, sure = fixed_point(mantissa, model.find(b".", 0, len(mantissa)))
    if mark >= 0:
        powers, is_plain = fixed_point(places[mark + 1 :], -1)
        sure &= is_plain & (places[mark] | 0x21 == ord("e")) & (np.abs(powers) < 280)
        values *= 10.0 ** np.where(sure, powers, 0)
    if mark >= 0 or len(mantissa) > EXACT_DIGITS:
        # These values are a few roundings off, so those near a limit are left to be parsed.
        slack = np.abs(values) * 1e-13
        return sure & (values - slack >= low) & (values + slack <= high)
    return sure & (values >= low) & (values <= high)


def fixed_point(places: Bytes, point: int) -> tuple[NDArray[np.float64], Flags]:
    """The values, and the rows in which a well-formed number is laid out as expected."""
    if not 0 < len(places) <= 40:
        return np.zeros(places.shape[1]), np.zeros(places.shape[1], bool)
    body = np.concatenate([places[:point], places[point + 1 :]]) if point >= 0 else places
    sure = ~((body > _NINE) | (body == _POINT)).any(axis=0)
    sure &= places[point] == _POINT if point >= 0 else _is_digit(places[-1])
    # Digits are joined by twos, fours and eights while they are still small, which is cheaper.
    digits = np.zeros((max(-(-len(body) // 4), 1) * 4, places.shape[1]), np.uint8)
    own = np.subtract(body, np.uint8(_ZERO), out=digits[len(digits) - len(body) :])
    own *= (own < 10).view(np.uint8)
    twos = digits[::2] * np.uint8(10) + digits[1::2]
    fours = twos[::2].astype(np.uint16) * np.uint16(100) + twos[1::2]
    odd = len(fours) % 2
    eights = fours[odd::2].astype(np.int32) * np.int32(10_000) + fours[odd + 1 :: 2]
    first, *others = list(fours[:odd]) + list(eights)
    values = first.astype(np.float64)
    for eight in others:
        values *= 1e8
        values += eight
    if point >= 0:
        values /= 10.0 ** (len(places) - 1 - point)
    if (is_negative := (body == ord("-")).any(axis=0)).any():
        values *= 1 - 2 * is_negative.view(np.int8)
    return values, sure


def extreme_rows(rows: bytes, stride: int, start: int, end: int) -> tuple[int, int]:
    """The rows, from 0, whose bytes `start` to `end` sort first and last."""
    count, width = len(rows) // stride, 1 << min(end - start, 8).bit_length() - 1
    words = np.ndarray((count,), f">u{width}", rows, start, (stride,)).astype(np.uint64)
    texts = np.ndarray((count,), f"S{end - start}", rows, start, (stride,))
    firsts, lasts = (np.flatnonzero(words == word) for word in (words.min(), words.max()))
    return int(firsts[texts[firsts].argmin()]), int(lasts[texts[lasts].argmax()])


def fill_marks(codes: Bytes, has_exponents: bool) -> NDArray[np.intp]:
    """The offsets at which `fills.FILL_MARK` matches; only its nines, unless `has_exponents`."""
    # Each pass over all the bytes is costly, so the search is narrowed with one bit for each.
    nines = _packed(codes == _NINE)
    second, third, fourth = (_ahead(nines, step) for step in (1, 2, 3))
    bits = nines & (second & third | (second | third) & fourth)
    if has_exponents:
        threes = _packed(codes == _THREE)
        bits |= _packed(codes > ord("D")) & (_ahead(threes, 1) | _ahead(threes, 2))
    octets = bits.astype("<u8", copy=False).view(np.uint8)
    used = np.flatnonzero(octets != 0)
    found = np.flatnonzero(np.unpackbits(octets[used], bitorder="little").view(bool))
    near = used[found >> 3] * 8 + (found & 7)
    before, first, second, third, fourth = codes.take(near + np.arange(-1, 4)[:, None], mode="clip")
    is_nines = (first == _NINE) & ((near == 0) | ~_is_digit(before) & (before != _POINT))
    is_nines &= (second == _NINE) & (third == _NINE) | (second == _POINT) | (third == _POINT)
    is_huge = (second == _THREE) & _is_digit(third)
    is_huge |= (second == ord("+")) & (third == _THREE) & _is_digit(fourth)
    marks: NDArray[np.intp] = near[is_nines | (is_huge & (first | 0x20 == ord("e")))]
    return marks


def _packed(flags: Flags) -> NDArray[np.uint64]:
    """The flags as the bits of words, the first in the lowest."""
    words = np.zeros(len(flags) // 64 + 1, "<u8")
    words.view(np.uint8)[: -(-len(flags) // 8)] = np.packbits(flags, bitorder="little")
    return words


def _ahead(words: NDArray[np.uint64], step: int) -> NDArray[np.uint64]:
    """In the place of each bit, the one that comes `step` later."""
    moved = words >> np.uint64(step)
    moved[:-1] |= words[1:] << np.uint64(64 - step)
    return moved


def _is_digit(codes: Bytes) -> Flags:
    return codes - np.uint8(_ZERO) < 10
