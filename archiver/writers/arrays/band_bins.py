"""A qube's BAND_BIN group: the center, width and other facts of each band."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from archiver.errors import ArchiverError
from archiver.inputs import open_table, to_ascii
from archiver.inputs.units import same_unit
from archiver.wording import counted, shown
from archiver.writers.protocol import UNKNOWN, Destination, LabelObject

_REQUIRED = ("BAND_BIN_CENTER", "BAND_BIN_WIDTH", "BAND_BIN_UNIT")
_UNIT = "BAND_BIN_UNIT"


def band_bin_group(
    settings: Mapping[str, Any] | None, bands: int, is_required: bool, destination: Destination
) -> list[LabelObject]:
    """The group, or nothing. A key such as `center` is short for BAND_BIN_CENTER.

    The key `input` is a table with a row for each band, and columns named like the other keys.
    """
    if not (settings or is_required):
        return []
    given = {_keyword(key): value for key, value in (settings or {}).items() if key != "input"}
    if settings and "input" in settings:
        given = _with_table(given, settings["input"], destination)
    keywords: dict[str, Any] = {"BANDS": bands} | dict.fromkeys(_REQUIRED, UNKNOWN)
    for key, value in given.items():
        keywords[key] = value if isinstance(value, str) else _for_each_band(key, value, bands)
    return [LabelObject("BAND_BIN", keywords, kind="GROUP")]


def _keyword(key: str) -> str:
    word = "_".join(key.upper().split()).removeprefix("BAND_BIN_")
    return f"BAND_BIN_{'CENTER' if word in ('CENTRE', 'WAVELENGTH') else word}"


def _for_each_band(key: str, value: Any, bands: int) -> Any:
    values = np.asarray(value)
    if values.ndim > 1 or (values.ndim == 1 and len(values) != bands):
        cause = f"{shown(key)} has {counted(values.size, 'value')}, for {counted(bands, 'band')}"
        raise ArchiverError(cause, mend="Give one value for each band, or one number for all.")
    return list(np.broadcast_to(values, bands))


def _with_table(given: dict[str, Any], source: Any, destination: Destination) -> dict[str, Any]:
    table = open_table(source)
    rows, found = table.load(), dict[str, Any]()
    units = [given[_UNIT]] if _UNIT in given else []
    for name in table.names:
        cells, key = rows[name], _keyword(name)
        cells.refuse(cells.missing, "a band has no value here")
        found[key] = cells.integers() if cells.kind == "integer" else cells.reals()
        if key in _REQUIRED and (unit := table.units.get(name)):
            units.append(to_ascii(unit, path=table.origin.path, warnings=destination.warnings))
    if not all(same_unit(units[0], other) for other in units):
        cause = f"the bands' centers and widths are in {' and '.join(dict.fromkeys(units))}"
        raise table.origin.error(None, cause, mend="Give them all in one unit.")
    destination.warnings.extend(table.warnings)
    return found | given | ({_UNIT: units[0]} if units else {})
