"""Reads the unit and the time scale that a column's name gives: `T (K)`, `EPOCH_TT`, `MJD`."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

from archiver.inputs.time_scales import TimeBase, scale_named, time_base
from archiver.inputs.units import is_unit

_BRACKETS = re.compile(r"(.*?\S)[ _]*(?:\[([^\[\]]*)\]|<([^<>]*)>|\(((?:[^()]|\([^()]*\))*)\))")
_COUNT_WORDS = {"JD": "JD", "JDUTC": "JD", "JDTDB": "JD TDB", "MJD": "MJD", "UNIX": "UNIX"}
_SCALE_WORDS = ("TT", "TDT", "TAI", "TDB", "TCB", "TCG", "UT1")
# A receiver's GPS_TIME is often UTC, and ET may be Eastern Time.
_UNSURE_SCALE_WORDS = ("GPS", "ET")
_DATE_WORDS = {"DATE", "DAY", "DOY", "TIME", "UTC", "SCET", "ERT", "EPOCH"}


def _words(name: str) -> list[str]:
    return re.findall(r"[A-Z0-9]+", name.upper())


def _bracketed(name: str) -> tuple[str, str] | None:
    """The name before a closing pair of brackets, and the text in them."""
    match = _BRACKETS.fullmatch(name) if name[-1:] in "])>" and len(name) < 200 else None
    return (match[1], (match[2] or match[3] or match[4] or "").strip()) if match else None


def units_in_names(names: Sequence[str]) -> dict[str, str]:
    """The unit of each name that ends in one. Beside `Channel (B)`, `Channel (A)` has none."""
    by_stem: defaultdict[str, dict[str, str]] = defaultdict(dict)
    for name in names:
        if parts := _bracketed(name):
            by_stem[parts[0]][name] = parts[1]
    units: dict[str, str] = {}
    for group in by_stem.values():
        known = {name: text for name, text in group.items() if _is_unit_in(name, text)}
        if all(len(text) > 1 for name, text in group.items() if name not in known):
            units |= known
    return units


def _is_unit_in(name: str, text: str) -> bool:
    """In square brackets one known factor is enough, as in [electrons/cm2/s]."""
    return is_unit(text) or (name[-1] == "]" and any(map(is_unit, text.split("/")[1:])))


@lru_cache(maxsize=1 << 10)
def time_base_in_name(name: str) -> TimeBase | None:
    parts = _bracketed(name)
    if parts and (base := time_base(parts[1])) and base.epoch is not None and " " in parts[1]:
        return base
    words = _words(name.upper().replace("JULIAN DATE", "JD").replace("MODIFIED JD", "MJD"))
    count = next((_COUNT_WORDS[word] for word in words if word in _COUNT_WORDS), "")
    scale = next((word for word in words if word in _SCALE_WORDS), "")
    return time_base(f"{count} {scale}")


@lru_cache(maxsize=1 << 10)
def unsure_scale_in_name(name: str) -> str | None:
    words = _words(name)
    unsure = (scale_named(word) for word in words if word in _UNSURE_SCALE_WORDS)
    return None if "UTC" in words else next(unsure, None)


@lru_cache(maxsize=1 << 10)
def suggests_dates(name: str) -> bool:
    return not _DATE_WORDS.isdisjoint(_words(name))


def named_as_utc(name: str) -> str:
    """The name for a column once it is converted: EPOCH_TT becomes EPOCH_UTC."""
    scales = "|".join(_SCALE_WORDS + _UNSURE_SCALE_WORDS)
    return re.sub(rf"(?i)(?<![A-Z0-9])(?:{scales})(?![A-Z0-9])", "UTC", name)
