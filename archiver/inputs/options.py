"""The settings for reading a table, and their schema."""

import codecs
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Self

from archiver.errors import ArchiverError
from archiver.wording import listed


class Kind(StrEnum):
    """What a column holds."""

    INTEGER = "integer"
    REAL = "real"
    DATE = "date"
    TIME = "time"
    TEXT = "text"

    @property
    def is_number(self) -> bool:
        return self in (Kind.INTEGER, Kind.REAL)

    @property
    def is_moment(self) -> bool:
        return self in (Kind.DATE, Kind.TIME)


_DELIMITER_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "blank": " "}
FIXED = "fixed"

READ_OPTIONS_SCHEMA: dict[str, Any] = {
    "type": "object",
    "additionalProperties": False,
    "properties": {
        "encoding": {"type": "string", "description": "A text encoding, such as cp1251."},
        "delimiter": {
            "enum": [*_DELIMITER_NAMES, FIXED, *_DELIMITER_NAMES.values()],
            "description": "What separates the cells: comma, semicolon, tab, bar, blank or fixed.",
        },
        "widths": {
            "type": "array",
            "items": {"type": "integer", "minimum": 1},
            "description": "The characters in each field of a fixed-width row.",
        },
        "comment": {
            "type": "string",
            "minLength": 1,
            "description": "What starts a comment line, besides #.",
        },
        "decimal": {"enum": [".", ","], "description": "The decimal mark: a point or a comma."},
        "date_order": {
            "enum": ["DMY", "MDY", "YMD"],
            "description": "How to read 03/04/2008: DMY is 3 April, MDY is 4 March.",
        },
        "century": {"enum": [1900, 2000], "description": "Added to years of two digits."},
        "sheet": {"type": "string", "description": "The name of a workbook's sheet."},
        "table_name": {
            "type": "string",
            "description": "Which of a file's tables: an HDU, a group, a structure or a dimension.",
        },
        "variables": {
            "type": "array",
            "items": {"type": "string", "minLength": 1},
            "description": "The arrays of an HDF5, NetCDF, CDF, MATLAB or IDL file to read.",
        },
        "header_row": {
            "type": "integer",
            "minimum": 0,
            "description": "The line that names the columns, counted from 1; 0 if none does.",
        },
        "units_row": {
            "type": "integer",
            "minimum": 0,
            "description": "The line that gives the units, counted from 1; 0 if none does.",
        },
        "names": {
            "type": "array",
            "items": {"type": "string", "minLength": 1},
            "description": "The columns' names, for a table that has none.",
        },
        "types": {
            "type": "object",
            "additionalProperties": {"enum": [kind.value for kind in Kind]},
            "description": "Column name = integer, real, date, time or text.",
        },
        "missing": {
            "type": "array",
            "items": {"type": ["string", "number"]},
            "description": "Values that stand for no value in the input, such as -9999.",
        },
        "missing_in": {
            "type": "object",
            "additionalProperties": {"type": "array", "items": {"type": ["string", "number"]}},
            "description": "Column name = the values that stand for no value in that column.",
        },
        "units": {
            "type": "object",
            "additionalProperties": {"type": "string"},
            "description": "Column name = the unit that the input is in, whatever it says itself.",
        },
        "times": {
            "type": "object",
            "additionalProperties": {"type": "string"},
            "description": "Column name = TT, TAI, TDB, JD, MJD TT, seconds since 2000-01-01...",
        },
    },
}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a table. Whatever is left unset is detected; see READ_OPTIONS_SCHEMA.

    `time_column` is the column that dates the product, in which 2008-146 is therefore a date.
    """

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    century: int | None = None
    sheet: str | None = None
    header_row: int | None = None
    units_row: int | None = None
    names: tuple[str, ...] = ()
    types: Mapping[str, str] = field(default_factory=dict)
    missing: tuple[str | float, ...] = ()
    missing_in: Mapping[str, Sequence[str | float]] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    times: Mapping[str, str] = field(default_factory=dict)
    widths: tuple[int, ...] = ()
    comment: str | None = None
    table_name: str | None = None
    variables: tuple[str, ...] = ()
    time_column: str | None = None

    def __post_init__(self) -> None:
        for key, rule in READ_OPTIONS_SCHEMA["properties"].items():
            if "enum" in rule and getattr(self, key) not in (None, *rule["enum"]):
                cause = f"{key} cannot be {getattr(self, key)!r}"
                raise ArchiverError(cause, mend=rule["description"])
        for key in ("header_row", "units_row"):
            if (row := getattr(self, key)) is not None and not (isinstance(row, int) and row >= 0):
                mend = READ_OPTIONS_SCHEMA["properties"][key]["description"]
                raise ArchiverError(f"{key} cannot be {row!r}", mend=mend)
        for name, kind in self.types.items():
            if kind not in list(Kind):
                raise ArchiverError(f"{name} cannot be {kind!r}", mend=f"Use {listed(Kind)}.")
        if not all(isinstance(width, int) and width > 0 for width in self.widths):
            raise ArchiverError(f"widths cannot be {self.widths!r}", mend="Give whole numbers.")
        if self.encoding:
            check_encoding(self.encoding)
        if self.delimiter in _DELIMITER_NAMES:
            object.__setattr__(self, "delimiter", _DELIMITER_NAMES[self.delimiter])

    @classmethod
    def from_mapping(cls, settings: Mapping[str, Any]) -> Self:
        """From a part of a manifest. Keys that are not read options are passed over."""
        known = {k: v for k, v in settings.items() if k in READ_OPTIONS_SCHEMA["properties"]}
        for key, value in list(known.items()):
            kind = READ_OPTIONS_SCHEMA["properties"][key].get("type")
            if value is None:
                del known[key]
            elif kind == "array":
                known[key] = _as_tuple(value)
            elif kind == "object" and not isinstance(value, Mapping):
                mend = READ_OPTIONS_SCHEMA["properties"][key]["description"]
                raise ArchiverError(f"{key} cannot be {value!r}", mend=mend)
        fills = known.get("missing_in", {})
        known["missing_in"] = {name: _as_tuple(fills[name]) for name in fills}
        return cls(**known)


def _as_tuple(value: Any) -> tuple[Any, ...]:
    return tuple(value) if isinstance(value, list | tuple) else (value,)


def check_encoding(encoding: str) -> None:
    try:
        "".encode(codecs.lookup(encoding).name)
    except (LookupError, ValueError):
        raise ArchiverError(
            f"there is no text encoding named {encoding!r}",
            mend="Use a name such as utf-8, utf-16, cp1252 or latin-1.",
        ) from None
