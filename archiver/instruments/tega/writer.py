"""Plans a release's [[activity]] entries: one job for each."""

import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

from archiver.instruments.tega.activity import Activity, Source, activity_products
from archiver.instruments.tega.definitions import channels, payload_of
from archiver.instruments.tega.engineering import channel_hint, find_channel
from archiver.instruments.tega.venues import Venue
from archiver.release.drafts import Job, Note
from archiver.release.keywords import utc_moment
from archiver.release.manifest import Release, merged
from archiver.wording import shown

_PRODUCTS = ("engrdr", "scrdr", "eghrdr", "egsrdr", "e_kernel")
_TOKEN = re.compile(r"(?:0x)?([0-9A-F]{8})|16#([0-9A-F]{8})#", re.IGNORECASE)
_SIGNED_ERRATUM = (
    "Signed temperatures. OVEN_TEMPERATURE and SHIELD_TEMPERATURE of SCRDR are MSB_INTEGER here,"
    " so that they can be below zero. The specification makes them unsigned."
)
_OFF_SURFACE_ERRATUM = (
    "Cruise and test bed. The specification gives these products no folders; they are in"
    " DATA/<year>/CRUISE_<day> and TEST_BED_<day>, by day of the year. Their LOCAL_SOLAR_TIME is"
    " the true solar time at the landing site, and says nothing of the measurement."
)


def plan(release: Release) -> Iterator[Job | Note]:
    signed = release.settings.get("calorimeter", {}).get("signed_temperatures", False)
    if signed:
        yield Note(_SIGNED_ERRATUM, "erratum")
    entries = release.settings.get("activity", ())
    if any(entry.get("venue", Venue.SURFACE) != Venue.SURFACE for entry in entries):
        yield Note(_OFF_SURFACE_ERRATUM, "erratum")
    for index, entry in enumerate(entries):
        # Sols are not known before the tables are read, so two could share a folder unnoticed.
        if len(entries) > 1 and "number" not in entry:
            cause = "the release has several activities, and this one has no number"
            mend = "Give number = 1 to the first activity of each sol, 2 to the next, and so on."
            raise release.error(cause, "activity", index, mend=mend)
        activity = _activity(release, entry, ("activity", index), signed)
        yield Job(activity_products, {"activity": activity}, origin=f"activity {activity.token}")


def _activity(
    release: Release, entry: Mapping[str, Any], keys: tuple[str, int], signed: bool
) -> Activity:
    sources = {name: _source(release, entry, name, keys) for name in _PRODUCTS if name in entry}
    if not sources:
        mend = f"Name a file for at least one of: {', '.join(_PRODUCTS)}."
        raise release.error("the activity has no input", *keys, mend=mend)
    start, stop, day = (_time(release, entry, keys, k) for k in ("start_time", "stop_time", "date"))
    if list(sources) == ["e_kernel"] and not start:
        mend = "Give start_time, since there is no table to take it from."
        raise release.error("the activity's sol is not known", *keys, mend=mend)
    if start and stop and stop < start:
        raise release.error("comes before start_time", *keys, "stop_time")
    return Activity(
        token=_token(release, entry["ops_token"], keys),
        number=entry.get("number", 1),
        sources=sources,
        start=start,
        stop=stop,
        date=day and day.date(),
        signed_temperatures=signed,
        venue=Venue(entry.get("venue", Venue.SURFACE)),
        stated_keywords=tuple(key.upper() for key in release.settings.get("keywords", {})),
    )


def _source(release: Release, entry: Mapping[str, Any], name: str, keys: tuple[str, int]) -> Source:
    """The input of one product. Settings that it does not give come from its activity."""
    own = entry[name] if isinstance(entry[name], Mapping) else {"input": entry[name]}
    settings = merged(entry, own)
    clocks = {
        f"SPACECRAFT_CLOCK_{end.upper()}_COUNT": str(settings[f"{end}_clock"])
        for end in ("start", "stop")
        if f"{end}_clock" in settings
    }
    return Source(
        release.find_one(own["input"], *keys, name),
        read=settings.get("read", {}),
        keywords=clocks | settings.get("keywords", {}),
        version=settings.get("version"),
        physical=_physical_channels(release, own.get("physical", False), (*keys, name, "physical")),
        convert=own.get("convert", False),
    )


def _physical_channels(
    release: Release, given: bool | list[Any], keys: tuple[str | int, ...]
) -> tuple[str, ...]:
    """The codes of the channels that `physical` names."""
    if given and keys[-2] != "engrdr":
        raise release.error("applies only to engrdr", *keys, mend="Leave it out.")
    if isinstance(given, bool):
        return tuple(channels()) if given else ()
    codes = []
    for spelling in map(str, given):
        if not (channel := find_channel(spelling)):
            cause = f"'{shown(spelling)}' is not an engineering channel"
            raise release.error(cause, *keys, mend=channel_hint(spelling))
        codes.append(channel.code)
    return tuple(codes)


def _token(release: Release, text: str, keys: tuple[str, int]) -> str:
    found = _TOKEN.fullmatch(text.strip())
    if not found:
        cause = f"'{shown(text)}' is not eight hexadecimal digits"
        raise release.error(cause, *keys, "ops_token", mend='Write it like "1D630002".')
    digits = (found[1] or found[2]).upper()
    if payload := payload_of(int(digits, 16)):
        cause = f"{digits} is a token of payload {payload:X}, not of TEGA"
        raise release.error(cause, *keys, "ops_token", mend="TEGA's tokens have 0 as fifth digit.")
    return digits


def _time(
    release: Release, entry: Mapping[str, Any], keys: tuple[str, int], key: str
) -> datetime | None:
    if key not in entry:
        return None
    moment = utc_moment(entry[key])
    if moment is None:
        mend = "Write it like 2008-06-15" + ("." if key == "date" else "T06:30:00, in UTC.")
        raise release.error("is not a date or time", *keys, key, mend=mend)
    time = datetime.fromisoformat(moment)
    venue = Venue(entry.get("venue", Venue.SURFACE))
    if not venue.holds(datetime.combine(time, datetime.max.time()) if key == "date" else time):
        raise release.error(f"is not a time {venue.where}", *keys, key, mend=venue.times)
    return time
