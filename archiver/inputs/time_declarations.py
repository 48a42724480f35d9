"""Settles a column's time scale and epoch from its setting, its file, its unit and its name."""

from dataclasses import replace

from archiver.copying import altered
from archiver.errors import ArchiverError
from archiver.inputs.column_names import count_in, is_light_time_corrected
from archiver.inputs.column_types import Reading, Survey
from archiver.inputs.metadata import ColumnMetadata
from archiver.inputs.options import Kind
from archiver.inputs.stated_scales import is_solar_time, scales_in_description, scales_in_name
from archiver.inputs.time_scales import TimeBase, is_zone, time_base, zone_offset
from archiver.inputs.times import is_clock, time_shape
from archiver.wording import shown

# What each may also be. A receiver's GPS_TIME is often UTC, and ET may be Eastern Time.
_UNSURE = {"GPS": ("GPS", "UTC"), "ET": ("TDB", "UTC")}
_SETTINGS = (
    'Use UTC, TT, TAI, TDB, GPS, UTC-07:00, JD, MJD, UNIX, ET or "seconds since 2000-01-01".'
)


def with_time_base(
    survey: Survey, reading: Reading, metadata: ColumnMetadata, setting: str | None
) -> tuple[Reading, ColumnMetadata]:
    """The column's type and metadata, with the time scale and the epoch that apply to it.

    Numbers become times by a setting or a file's own declaration. A name such as MJD only lets
    them be read as times on request. What the setting leaves unsaid is taken from the input.
    """
    name, holds_numbers = survey.name, reading.kind.is_number
    asked = time_base(setting) if setting else None
    if setting and not asked:
        raise survey.origin.error(None, f"times cannot be {shown(setting)!r}", name, _SETTINGS)
    may_count = holds_numbers or reading.is_blank or metadata.kind == Kind.TIME
    own_count = _count(name, metadata) if may_count else None
    count = asked if asked and asked.epoch is not None and not reading.kind.is_moment else own_count
    word = survey.word[1].encode() if survey.word else b""
    is_clocks = bool(word) and is_clock(word)
    is_prose = word and not (is_clocks or survey.times or setting or may_count or time_shape(word))
    if is_prose or (holds_numbers and not count):
        if setting:
            cause = f"it holds numbers, but {setting} does not say what they count"
            advice = f'Set times = {{ "{name}" = "JD {setting}" }}, or "seconds since ...".'
            raise survey.origin.error(None, cause, name, advice)
        return reading, altered(metadata, time_base=None) if metadata.time_base else metadata

    scales = _possible_scales(survey, metadata, count)
    if asked:
        if not is_clocks:
            reading = replace(reading, kind=Kind.TIME, stray_word=None)
        _warn_of_setting(survey, metadata, asked, own_count, scales)
        scales = [asked.scale] if asked.scale else scales
    scale, error = _settled(survey, scales, is_set=bool(asked and asked.scale))
    if error and reading.kind != Kind.DATE:
        reading = replace(reading, time_error=reading.time_error or error)
    # A column of clocks in UTC must not take another scale from its column of dates.
    is_plain = not count and (not scale or (scale == "UTC" and reading.kind != Kind.TEXT))
    is_plain |= not count and scale == "UTC" and not survey.origin.time_scales
    base = None if is_plain else replace(count or TimeBase(), scale=scale or "UTC")
    return reading, altered(metadata, time_base=base)


def _count(name: str, metadata: ColumnMetadata) -> TimeBase | None:
    """What the numbers count, by the file's declaration, the unit or the name."""
    if metadata.kind == Kind.TIME:
        found = [metadata.time_base]
    else:
        unit = metadata.unit or ""
        found = [metadata.time_base, time_base(unit), count_in(unit), count_in(name)]
    return next((base for base in found if base and base.epoch is not None), None)


def _possible_scales(survey: Survey, metadata: ColumnMetadata, count: TimeBase | None) -> list[str]:
    """The scales that the input leaves possible. A column's own outrank the whole table's."""
    declared = metadata.time_base and metadata.time_base.scale
    is_typed = metadata.kind == Kind.TIME
    if is_typed and declared and declared != "UTC":
        return [declared]
    unit, table = metadata.unit or "", list(survey.origin.time_scales)
    if table and survey.word and is_solar_time(f"{survey.name} {unit}"):
        table = []
    in_unit = time_base(unit)
    named = [*scales_in_name(survey.name), *(() if in_unit else scales_in_name(unit))]
    if is_typed and declared:
        named = [scale for scale in named if not is_zone(scale) or scale in _UNSURE]
    sure = [declared, in_unit and in_unit.scale, *(one for one in named if one not in _UNSURE)]
    if own := [scale for scale in sure if scale]:
        if in_unit and in_unit.epoch is not None and in_unit.scale == "UTC":
            # The Z of "seconds since 2000-01-01T00:00Z" may be mere habit.
            return own + [scale for scale in table if not is_zone(scale)]
        # LOCAL or PST may be spelt out as an offset for the whole table.
        is_vague = all(is_zone(scale) and zone_offset(scale) is None for scale in own)
        return own + [scale for scale in table if is_vague and is_zone(scale)]
    if count and any(map(is_zone, table)):
        # Counts, such as Unix time, are seldom local even where the table's dates are.
        table.append("UTC")
    hints = named or scales_in_description(metadata.description or "")
    possible = [scale for hint in hints for scale in _UNSURE.get(hint, (hint, "UTC"))]
    if survey.has_zone or (table and set(table) <= set(possible)):
        return table
    return table + possible


def _settled(
    survey: Survey, scales: list[str], is_set: bool
) -> tuple[str | None, ArchiverError | None]:
    """The one scale that the times are in, or the error to raise if they are read as times."""
    name, scales = survey.name, list(dict.fromkeys(scales))
    if any(zone_offset(scale) is not None for scale in scales):
        scales = [one for one in scales if zone_offset(one) is not None or not is_zone(one)]
    if all(map(is_zone, scales)) and all(zone_offset(scale) is None for scale in scales):
        scales = scales[:1]
    if survey.has_zone and (others := [scale for scale in scales if scale != "UTC"]):
        cause = f"its times are marked as UTC or with a zone, but the column as {shown(others[0])}"
        if all(map(is_zone, others)):
            if all(shape and shape.has_zone for shape in map(time_shape, survey.times)):
                return "UTC", None
            mend = "Give every time its offset, or none."
            return None, survey.origin.error(None, f"only some of {cause}", name, mend)
        if not is_set:
            return others[0], survey.origin.error(
                None, cause, name, _choice(name, others[0], "UTC")
            )
    if len(scales) > 1:
        cause = f"its times may be in {' or in '.join(map(shown, scales))}"
        return None, survey.origin.error(None, cause, name, _choice(name, *scales))
    return next(iter(scales), None), None


def _choice(name: str, *scales: str) -> str:
    values = ("UTC-hh:mm" if is_zone(one) and zone_offset(one) is None else one for one in scales)
    settings = (f'times = {{ "{name}" = "{value}" }}' for value in dict.fromkeys(values))
    return f"Say which: {' or '.join(settings)}."


def _warn_of_setting(
    survey: Survey,
    metadata: ColumnMetadata,
    asked: TimeBase,
    count: TimeBase | None,
    scales: list[str],
) -> None:
    """A setting has the last word, but does not overrule the input in silence."""
    name, messages = survey.name, []
    known = [one for one in scales if not is_zone(one) or zone_offset(one) is not None]
    if asked.scale and known and asked.scale not in known:
        messages.append(f"read as {asked.scale}, as times says, although the input says {known[0]}")
    if count and asked.epoch is not None and (count.epoch, count.step) != (asked.epoch, asked.step):
        messages.append("counted as times says, although the input gives another epoch or unit")
    if is_light_time_corrected(f"{name} {metadata.unit}"):
        messages.append(
            "these are times at the barycentre or the Sun; the light time stays in them"
        )
    for message in messages:
        survey.origin.warn((message, name), None, message, name, is_assumption=True)
