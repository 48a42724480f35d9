"""Completes each column's type and metadata from the file, the column's name and the settings."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from archiver.copying import altered
from archiver.inputs.column_names import time_base_in_name, unsure_scale_in_name
from archiver.inputs.column_types import Reading, Survey
from archiver.inputs.metadata import ColumnMetadata
from archiver.inputs.options import Kind
from archiver.inputs.rows import ColumnFinder
from archiver.inputs.time_scales import TimeBase, time_base
from archiver.inputs.units import same_unit
from archiver.wording import shown

Setting = TypeVar("Setting")


def by_column(settings: Mapping[str, Setting], table: ColumnFinder) -> dict[str, Setting]:
    """The settings under the table's own spelling of each name. An unknown name is refused."""
    found = {}
    for name, value in settings.items():
        if not (own := table.find(name)):
            raise table.no_such_column(name)
        found[own] = value
    return found


def column_unit(survey: Survey, stated: str | None, in_name: str | None) -> str | None:
    """The unit that the file states or the name ends in. They must agree."""
    if stated and in_name and not same_unit(stated, in_name):
        cause = f"its name gives the unit {shown(in_name)}, but the file gives {shown(stated)}"
        mend = f'Say which is right: units = {{ "{survey.name}" = "{shown(stated)}" }}.'
        raise survey.origin.error(None, cause, survey.name, mend)
    return stated or in_name


def with_time_base(
    survey: Survey, reading: Reading, metadata: ColumnMetadata, setting: str | None
) -> tuple[Reading, ColumnMetadata]:
    """The column's type and metadata, with the time scale and the epoch that apply to it.

    Numbers become times by a setting or a file's own declaration. A name such as MJD only lets
    them be read as times on request.
    """
    name, holds_numbers = survey.name, reading.kind.is_number
    base = time_base(setting) if setting else _implied(name, metadata)
    if setting and not base:
        advice = 'Use UTC, TT, TAI, TDB, GPS, JD, MJD, UNIX, ET or "seconds since 2000-01-01 TT".'
        raise survey.origin.error(None, f"times cannot be {shown(setting)!r}", name, advice)
    if (
        base
        and not (holds_numbers or reading.is_blank or metadata.kind == Kind.TIME)
        and (reading.kind.is_moment or not setting)
    ):
        base = TimeBase(base.scale)

    is_stated = metadata.time_base or survey.has_zone or (base and base.scale != "UTC")
    if setting and base:
        if holds_numbers and base.epoch is None:
            cause = f"it holds numbers, but {setting} does not say what they count"
            advice = f'Set times = {{ "{name}" = "JD {setting}" }}, or "seconds since ...".'
            raise survey.origin.error(None, cause, name, advice)
        reading = replace(reading, kind=Kind.TIME, stray_word=None)
    elif base and base.scale != "UTC" and survey.has_zone:
        cause = f"its times are marked as UTC or with a zone, but the column as {base.scale}"
        error = survey.origin.error(None, cause, name, _choice(name, base.scale))
        reading = replace(reading, time_error=error)
    elif not is_stated and reading.kind != Kind.DATE and (scale := unsure_scale_in_name(name)):
        cause = f"by its name, its times may be in {scale} or in UTC"
        error = survey.origin.error(None, cause, name, _choice(name, scale))
        reading = replace(reading, time_error=reading.time_error or error)
    is_plain = not base or base == TimeBase() or (holds_numbers and base.epoch is None)
    return reading, altered(metadata, time_base=None if is_plain else base)


def _choice(name: str, scale: str) -> str:
    return f'Say which: times = {{ "{name}" = "{scale}" }} or times = {{ "{name}" = "UTC" }}.'


def _implied(name: str, metadata: ColumnMetadata) -> TimeBase | None:
    """The name, the unit and the file may each give a part: the column TT, with the unit MJD."""
    if metadata.kind == Kind.TIME:
        return metadata.time_base
    in_unit = time_base(metadata.unit or "")
    found = [base for base in (metadata.time_base, in_unit, time_base_in_name(name)) if base]
    counted = next((base for base in found if base.epoch is not None), TimeBase())
    scale = next((base.scale for base in reversed(found) if base.scale != "UTC"), "UTC")
    return replace(counted, scale=scale) if found else None
