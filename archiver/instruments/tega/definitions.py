"""The profile's tables of channels, modes and row layouts. Loads without numpy, for the rules."""

import re
import tomllib
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Any

from archiver.resources import SCHEMAS

OPEN_VALVE = "-1"
SPARE = "SPARE"
LAUNCH, LANDING = date(2007, 8, 4), date(2008, 5, 25)

_UNITS = [
    set(spellings.split())
    for spellings in (
        "C DEGC DEGREEC DEGREESC CELSIUS DEGREECELSIUS DEGREESCELSIUS DEGCELSIUS",
        "MS MSEC MILLISECOND MILLISECONDS",
        "V VOLT VOLTS",
        "A AMP AMPS AMPERE AMPERES",
        "UA MICROAMP MICROAMPS MICROAMPERE MICROAMPERES",
        "MB MBAR MILLIBAR MILLIBARS HPA",
        "DA DALTON DALTONS AMU U",
        "DN RAW COUNT COUNTS CT ADU BITS DATANUMBER DATANUMBERS",
    )
]


@dataclass(frozen=True)
class Conversion:
    """A formula from raw numbers to physical values. Split_Limits chooses among `ranges`."""

    type: str
    coefficients: tuple[float, ...] = ()
    ranges: tuple["Conversion", ...] = ()


@dataclass(frozen=True)
class Channel:
    """An engineering channel. `code` is its six characters in a file name."""

    code: str
    number: int
    name: str
    description: str
    conversion: Conversion
    aliases: tuple[str, ...] = ()
    unit: str | None = None


@dataclass(frozen=True)
class Field:
    """A column as the specification defines it. `flat_name` is its name in a user's table.

    `values`, or `minimum` and `maximum`, are the specification's limits; `possible` is the range
    that the instrument can give.
    """

    name: str
    data_type: str
    start_byte: int
    bytes: int
    description: str
    flat_name: str
    items: int | None = None
    unit: str | None = None
    values: tuple[int, ...] = ()
    minimum: int = 0
    maximum: int | None = None
    may_be_signed: bool = False
    possible: tuple[float, ...] = ()

    @property
    def numpy_type(self) -> str:
        """The stored type of one item."""
        kinds = {"CHARACTER": "S", "IEEE_REAL": ">f", "MSB_INTEGER": ">i"}
        return f"{kinds.get(self.data_type, '>u')}{self.bytes // (self.items or 1)}"

    @property
    def allowed(self) -> tuple[int, ...]:
        """The only values that the specification allows; empty if it sets no limit."""
        if self.maximum is None:
            return self.values
        return tuple(range(self.minimum, self.maximum + 1))

    @property
    def allowed_text(self) -> str:
        return " or ".join(map(str, self.values)) or f"{self.minimum} to {self.maximum}"


@dataclass(frozen=True)
class Records:
    """The container that ends a row of hops or sweeps."""

    name: str
    start_byte: int
    bytes: int
    repetitions: int
    description: str
    columns: tuple[Field, ...]


@dataclass(frozen=True)
class ProductKind:
    """The row layout of ENGRDR, SCRDR, EGHRDR or EGSRDR."""

    name: str
    description: str
    row_bytes: int
    columns: tuple[Field, ...]
    records: Records | None = None

    @property
    def time_column(self) -> str:
        return self.columns[0].name

    @property
    def spare_bytes(self) -> int:
        """The number of unused bytes at the end of the specification's row."""
        last = self.columns[-1]
        return 0 if self.records else self.row_bytes - (last.start_byte - 1 + last.bytes)

    @property
    def given_columns(self) -> tuple[Field, ...]:
        """The columns outside the container that come from the user, not from the writer."""
        return tuple(c for c in self.columns if c.name not in ("LOCAL_SOLAR_TIME", "REC_COUNTS"))

    @property
    def flat_columns(self) -> tuple[Field, ...]:
        """The columns of a table with one row for each measurement."""
        return self.given_columns + (self.records.columns if self.records else ())


@cache
def channels() -> dict[str, Channel]:
    """The engineering channels by code, in the order of their numbers."""
    found = {}
    for code, entry in _table("channels")["channels"].items():
        entry["conversion"] = _conversion(entry["conversion"])
        found[code] = Channel(code=code, **_frozen(entry))
    return found


@cache
def channel_spellings() -> dict[str, Channel]:
    """Each channel under its name, its other spellings, its code and its number."""
    return {
        spelling: channel
        for channel in channels().values()
        for spelling in (channel.name, *channel.aliases, channel.code, str(channel.number))
    }


@cache
def mode_numbers(family: str) -> tuple[int, ...]:
    """The planned modes of the family 'hop', 'super', 'sweep' or 'calibration'."""
    return tuple(int(number) for number in _table("modes")[family])


@cache
def mass_ranges() -> dict[int, tuple[float, float]]:
    """The least and greatest mass of each of the analyzer's four channels, in daltons."""
    return {int(number): (low, high) for number, (low, high) in _table("modes")["ranges"].items()}


@cache
def product_kinds() -> dict[str, ProductKind]:
    kinds = {}
    for name, entry in _table("products")["products"].items():
        parts: dict[str, Any] = {"columns": _fields(entry)}
        if records := entry.get("records"):
            parts["records"] = Records(**records | {"columns": _fields(records)})
        kinds[name] = ProductKind(name=name, **entry | parts)
    return kinds


def is_unit(text: str, unit: str) -> bool:
    """Whether text is a spelling of one of the specification's units."""
    return any({_unit_key(text), _unit_key(unit)} <= spellings for spellings in _UNITS)


def _unit_key(text: str) -> str:
    return re.sub("[^A-Z]", "", text.replace("\u00b5", "u").replace("\u03bc", "u").upper())


def payload_of(ops_token: int) -> int:
    """The P of 16#AAAAPCCC#, which is 0 for TEGA."""
    return ops_token >> 12 & 0xF


def _table(name: str) -> dict[str, Any]:
    return tomllib.loads((SCHEMAS / "tega" / f"{name}.toml").read_text(encoding="utf-8"))


def _frozen(entry: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in entry.items()}


def _conversion(entry: dict[str, Any]) -> Conversion:
    ranges = tuple(map(_conversion, entry.get("ranges", ())))
    return Conversion(entry["type"], tuple(entry.get("coefficients", ())), ranges)


def _fields(parent: dict[str, Any]) -> tuple[Field, ...]:
    return tuple(
        Field(**{"name": name, "flat_name": name} | _frozen(entry))
        for name, entry in parent["columns"].items()
    )
