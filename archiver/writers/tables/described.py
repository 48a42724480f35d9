"""Carries a column's unit, description and time scale from its inputs into its label."""

from collections.abc import Sequence
from dataclasses import replace

from archiver.copying import altered
from archiver.inputs import Cells, Kind, name_key, to_ascii
from archiver.inputs.column_names import suggests_dates, units_in_names
from archiver.inputs.stated_scales import named_as_utc, scales_in_name
from archiver.inputs.text import transliterate
from archiver.inputs.units import same_unit
from archiver.wording import shown
from archiver.writers.tables.spec import ColumnSpec


def described(column: ColumnSpec, inputs: Sequence[Cells], taken: set[str]) -> ColumnSpec:
    """The column with what its inputs say of it. `taken` holds the keys of the table's names."""
    first = inputs[0]
    if "UNIT" in (keywords := {key.upper(): value for key, value in column.keywords.items()}):
        # A unit given as a keyword is held to the input's like any other.
        if isinstance(keywords["UNIT"], str) and first.metadata.unit and not column.unit:
            others = {key: value for key, value in keywords.items() if key != "UNIT"}
            column = replace(column, unit=keywords["UNIT"], keywords=others)
    elif not (column.unit or column.convert):
        column = altered(column, unit=_shared_unit(inputs))
    if not (column.description or "DESCRIPTION" in keywords):
        description, note = _description(first), _scale_note(column, first)
        both = description and note and f"{description.rstrip('.')}. {note}"
        column = altered(column, description=both or description or note)
    if any(cells.scale != "UTC" for cells in inputs):
        column = _renamed(column, first, taken)
    if column.convert and name_key(column.name) == name_key(first.name):
        column = _without_old_unit(column, first)
    return column


def _shared_unit(inputs: Sequence[Cells]) -> str | None:
    """Times that were converted have lost the unit that they came in."""
    given = [
        c for c in inputs if c.metadata.unit and not (c.kind.is_moment and c.metadata.time_base)
    ]
    if not given:
        return None
    first, unit = given[0], given[0].metadata.unit or ""
    for cells in inputs:
        own, other = cells.metadata.unit, f"{first.origin.path or 'another table'} gives"
        if not own:
            message = f"it has no unit, and is taken to be in {shown(unit)}, which {other}"
            cells.origin.warn(("unit", cells.name), None, message, cells.name, is_assumption=True)
        elif cells.kind.is_number and not same_unit(own, unit):
            cause = f"its unit is {shown(own)}, but {other} {shown(unit)}, and they share a label"
            mend = f'Give the column unit = "{shown(unit)}" and convert = true.'
            raise cells.origin.error(None, cause, cells.name, mend)
    origin, unit = first.origin, unit.replace("\u00c5", "Angstrom").replace('"', "arcsec")
    return to_ascii(
        unit, path=origin.path, place=origin.place(None, first.name), warnings=origin.warnings
    )


def _description(cells: Cells) -> str | None:
    if not cells.metadata.description:
        return None
    try:
        text = transliterate(cells.metadata.description)
    except ValueError as error:
        message = f"its description is left out, as {error}"
        cells.origin.warn(("description", cells.name), None, message, cells.name)
        return None
    return " ".join(text.replace('"', "'").split()) or None


def _scale_note(column: ColumnSpec, cells: Cells) -> str | None:
    """Julian dates and times of day are not converted, so the label must say what they are in."""
    scale = cells.metadata.time_base and cells.metadata.time_base.scale
    if not scale or scale == "UTC" or cells.kind.is_moment or scale in scales_in_name(column.name):
        return None
    if cells.kind == Kind.TEXT and not suggests_dates(cells.name):
        return None  # 00:00:30 may be a duration.
    return f"The times are in {scale}." if scale.isascii() and '"' not in scale else None


def _renamed(column: ColumnSpec, cells: Cells, taken: set[str]) -> ColumnSpec:
    """Once it holds UTC, EPOCH_TT must not be called so."""
    name = named_as_utc(column.name)
    if named_as_utc(cells.name) == cells.name or name_key(column.name) != name_key(cells.name):
        return column
    if name == column.name or name_key(name) in taken:
        name = f"{column.name}_AS_UTC"
    taken.add(name_key(name))
    cells.origin.warn(("renamed", cells.name), None, f"archived as {name}", cells.name)
    return replace(column, name=name, source=column.source or cells.name)


def _without_old_unit(column: ColumnSpec, cells: Cells) -> ColumnSpec:
    """Converted to degC, `TEMP [K]` becomes `TEMP [degC]`."""
    old = units_in_names([column.name]).get(column.name)
    if not (old and column.unit):
        return column
    before, _, after = column.name.rpartition(old)
    return replace(column, name=before + column.unit + after, source=column.source or cells.name)
