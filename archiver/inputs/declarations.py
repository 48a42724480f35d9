"""Completes each column's metadata from the file, the column's name and the settings."""

from collections.abc import Mapping
from typing import TypeVar

from archiver.inputs.column_types import Survey
from archiver.inputs.metadata import ColumnMetadata
from archiver.inputs.rows import ColumnFinder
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


def check_attributes(survey: Survey, metadata: ColumnMetadata) -> None:
    """Refuses a column whose scaling is unclear, and names the attributes that are not applied."""
    name, origin = survey.name, survey.origin
    if metadata.scaling_fault:
        mend = "Mend the attributes, or leave the variable out with the setting variables."
        raise origin.error(None, metadata.scaling_fault, name, mend)
    if metadata.unapplied:
        origin.warn(("unapplied", name), None, metadata.unapplied, name, is_assumption=True)
