"""Finds the time scale or zone that a name, a description, a comment or an attribute states."""

import re
from collections.abc import Iterable
from functools import lru_cache

from archiver.inputs.time_scales import (
    LOCAL,
    LONG_NAMES,
    OFFSET,
    ZONE_NAMES,
    scale_named,
    time_base,
)

_CONVERTED = "|".join((OFFSET, *LONG_NAMES, "TT|TDT|TAI|TDB|TCB|TCG|UT1|GPS|ET", *ZONE_NAMES))
_SCALE = f"{_CONVERTED}|{LOCAL}|UTC|GMT|UT"
# Words in a name may be joined: timeTT, gpstime, JDTDB.
_START = r"(?:(?<![A-Za-z0-9])|(?<=[a-z])(?=[A-Z]{2})|(?i:(?<=time)|(?<=date)|(?<=epoch)|(?<=jd)))"
_END = r"(?:(?![A-Za-z0-9])|(?=(?i:time|date|epoch)|[A-Z][a-z]))"
_SOLAR_TIME = r"(?i)solar|sidereal|mars|(?<![a-z])(?:l[mth]?st|sols?)(?![a-z])"
_AT_START = rf"(?i)[\W_]*?({_SCALE}|IAT|Z)(?![A-Za-z0-9/])"

_ZONE_KEYS = ("timezone", "tz", "utcoffset", "gmtoffset")
_SYSTEM_KEYS = ("timesys", "timesystem")
SCALE_KEYS = (*_ZONE_KEYS, *_SYSTEM_KEYS, "timescale", "calendar")
_KEYED_REMARK = (
    r"(?i)\b(time[ _-]?(?:scale|system|sys|zone)|tz|(?:utc|gmt)[ _]offset)\b *([:=]?)(?=(.*))"
)
_LOOSE_REMARK = (
    r"(?i)(?:^\W*(?:date\W?)?time(?: ?stamps?)? *(?:[:=]|is\b|in\b)|\btime(?:s| ?stamps)\b:?)"
    r" *(?:are |is )?(?:all )?(?:given |recorded |expressed )?(?:in )?(?=(.*))"
)


@lru_cache(maxsize=1)
def _in_name() -> re.Pattern[str]:
    return re.compile(f"{_START}(?i:{_SCALE}){_END}")


@lru_cache(maxsize=1 << 10)
def scales_in_name(name: str) -> tuple[str, ...]:
    """The scales and zones in a column's name. ET is as it stands, for it may be Eastern Time."""
    words = [word.upper() for word in _in_name().findall(name)]
    found = [word if word == "ET" else scale_named(word) or word for word in words]
    if is_solar_time(name):
        found = [scale for scale in found if scale not in (LOCAL, "MST")]
    return tuple(found) or ("UTC",) * ("UTC" in name.upper())


def is_solar_time(text: str) -> bool:
    """Whether a name is that of a local solar time, such as LMST on Mars, which has no zone."""
    return bool(re.search(_SOLAR_TIME, text))


def named_as_utc(name: str) -> str:
    """The name for a column once it is converted: EPOCH_TT becomes EPOCH_UTC."""
    return _in_name().sub(lambda m: m[0] if scale_named(m[0]) == "UTC" else "UTC", name)


def scales_in_description(text: str) -> tuple[str, ...]:
    """The scales that a column's description mentions, unless UTC is one of them."""
    text = re.sub(
        r"\b(?:et|est|GPS(?! (?i:time|sec))|(?i:local)(?! (?i:time|standard)))\b", "", text
    )
    found = scales_in_name(text)
    return () if "UTC" in found else found


def scale_for_key(key: str, value: str) -> str | None:
    """What a value of one of SCALE_KEYS states. An unknown zone or system is given as it is."""
    value = value.strip(" '\"")
    if key in _ZONE_KEYS and re.fullmatch(r"[+-]?[\d:.]+(?: ?h\w*)?", value):
        return scale_named("UTC" + "+" * value[0].isdigit() + value) or value
    if is_solar_time(value) and not value.upper().startswith(("UT", "T", "GPS")):
        return None
    if match := re.match(_AT_START, value):
        is_eastern = key in _ZONE_KEYS and match[1].upper() == "ET"
        return "ET" if is_eastern else scale_named(match[1])
    if key not in _ZONE_KEYS + _SYSTEM_KEYS or time_base(value):
        return None
    return None if value.lower() in ("", "none", "n/a", "unk", "unknown") else value


def scales_in_remarks(remarks: Iterable[str]) -> tuple[str, ...]:
    """The scales and zones that titles and comments give for a whole table."""
    found: list[str | None] = []
    for remark in remarks:
        if not re.search("(?i)time|tz|offset", remark):
            continue
        for key, sign, value in re.findall(_KEYED_REMARK, remark):
            key = re.sub("[ _-]", "", key.lower())
            is_zone = key in _ZONE_KEYS and (sign or re.match(r" *[+-]\d", value))
            found.append(scale_for_key(key if is_zone else "timescale", value))
        for value in re.findall(_LOOSE_REMARK, remark):
            found.append(scale_for_key("timescale", value))
            if re.match(r"(?i)ET\b|GPS[ -](?!time)\w", value):
                # Eastern Time, or UTC from a receiver: "times are GPS synchronised".
                found.append("UTC")
    return tuple(dict.fromkeys(filter(None, found)))
