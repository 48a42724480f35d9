"""Reads the unit, or the count of time, that a column's name gives: `T (K)`, `MJD`."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

from archiver.inputs.time_scales import TimeBase, time_base
from archiver.inputs.units import is_unit

_BRACKETS = re.compile(r"(.*?\S)[ _]*(?:\[([^\[\]]*)\]|<([^<>]*)>|\(((?:[^()]|\([^()]*\))*)\))")
_JULIAN = re.compile(
    r"(?<![A-Z0-9])(?P<kind>[BH]K?|BT|[BH]?M)?JD(?:UTC?|TDB|TT|TAI)?(?![A-Z0-9])"
    r"(?:[ _(]*(?:UTC|TDB|TT|TAI)\)?)?(?: *- *(?P<less>\d{5,7}(?:\.\d+)?))?"
)
# What the Julian dates of Kepler and TESS are reduced by.
_REDUCED_BY = {"BK": "2454833", "BT": "2457000"}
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


def _julian(text: str) -> re.Match[str] | None:
    text = re.sub("JULIAN[ _]DATE", "JD", text.upper())
    return _JULIAN.search(re.sub("MODIFIED[ _]JD", "MJD", text))


def is_light_time_corrected(text: str) -> bool:
    """Whether a name or a unit speaks of barycentric or heliocentric Julian dates."""
    match = _julian(text)
    return bool(match and match["kind"] not in (None, "M"))


def count_spelling(text: str) -> str | None:
    """The setting `times` for the count in a name or a unit: 'JD - 2457000' for 'BJD-2457000'."""
    if not (match := _julian(text)):
        return "UNIX" if "UNIX" in _words(text) else None
    kind = match["kind"] or ""
    less = match["less"] or _REDUCED_BY.get(kind)
    return ("MJD" if "M" in kind else "JD") + (f" - {less}" if less else "")


@lru_cache(maxsize=1 << 10)
def count_in(text: str) -> TimeBase | None:
    """What a name or a unit says that numbers count, if they are times at the observer."""
    parts = _bracketed(text)
    if parts and (base := time_base(parts[1])) and base.epoch is not None and " " in parts[1]:
        return base
    return None if is_light_time_corrected(text) else time_base(count_spelling(text) or "")


@lru_cache(maxsize=1 << 10)
def suggests_dates(name: str) -> bool:
    return not _DATE_WORDS.isdisjoint(_words(name))
