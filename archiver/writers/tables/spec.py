"""What a table should look like. Whatever is left unset is worked out from the data."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from numbers import Integral, Real
from typing import Any, Literal, Self

from archiver.errors import ArchiverError
from archiver.wording import did_you_mean, listed, shown

Form = Literal["ascii", "spreadsheet", "binary"]

EXTENSIONS = {"ascii": "TAB", "spreadsheet": "CSV", "binary": "DAT"}
DELIMITERS = {",": "COMMA", ";": "SEMICOLON", "\t": "TAB", "|": "VERTICAL_BAR"}
WIDEST_ROW = 1 << 26

_CLASSES: dict[str, Any] = {
    "string": str,
    "integer": Integral,
    "number": Real,
    "boolean": bool,
    "array": list | tuple,
    "object": Mapping,
}


def _setting(kind: str | list[str], description: str, **more: Any) -> dict[str, Any]:
    return {"type": kind, "description": description, **more}


_BIT_COLUMN_SCHEMA = {
    "type": "object",
    "additionalProperties": False,
    "required": ["name", "start_bit", "bits"],
    "properties": {
        "name": _setting("string", "The bit column's NAME."),
        "start_bit": _setting("integer", "Counted from 1, at the most significant bit.", minimum=1),
        "bits": _setting("integer", "From 1 to 32.", minimum=1, maximum=32),
        "data_type": {"enum": ["MSB_UNSIGNED_INTEGER", "MSB_INTEGER", "BOOLEAN", "N/A"]},
        "description": _setting("string", "What the bits mean."),
        "source": _setting("string", "The input column, if it has another name."),
        "keywords": _setting("object", "Further keywords of the bit column."),
    },
}
COLUMN_SCHEMA: dict[str, Any] = {
    "type": "object",
    "additionalProperties": False,
    "required": ["name"],
    "properties": {
        "name": _setting("string", "The column's NAME.", minLength=1),
        "source": _setting(
            ["string", "array"],
            "The input column, if it has another name; or a list of them, one for each item.",
            items={"type": "string"},
        ),
        "data_type": _setting("string", "A PDS3 data type, or integer, real, date, time or text."),
        "bytes": _setting("integer", "The width of one value.", minimum=1, maximum=WIDEST_ROW),
        "start_byte": _setting("integer", "In a binary table, where it starts.", minimum=1),
        "items": _setting("integer", "The number of values in each row.", minimum=1),
        "format": _setting("string", 'Aw, Iw, Fw.d or Ew.d; "" for none.'),
        "unit": _setting("string", "The values' unit."),
        "convert": _setting("boolean", "Convert the values to `unit` from the input's own."),
        "description": _setting("string", "What the column holds."),
        "missing_constant": _setting(["number", "string"], "Written where there is no value."),
        "scaling_factor": _setting("number", "True value = offset + scaling_factor x stored."),
        "offset": _setting("number", "True value = offset + scaling_factor x stored."),
        "physical": _setting("boolean", "The input holds true values, not stored ones."),
        "rounded": _setting("boolean", "Values may be rounded to fit the type or format."),
        "keywords": _setting("object", "Further keywords of the column."),
        "bit_columns": _setting("array", "Fields of bits in an integer.", items=_BIT_COLUMN_SCHEMA),
    },
}


def spec_error(name: str, cause: str, mend: str | None = None) -> ArchiverError:
    return ArchiverError(cause, place=f"column {shown(name)}", mend=mend)


def check_count(name: str, key: str, count: Any) -> None:
    if count is not None and not (hasattr(count, "__index__") and 1 <= count <= WIDEST_ROW):
        raise spec_error(name, f"{key} must be from 1 to {WIDEST_ROW:,}, not {count!r}")


def _check_counts(spec: Any, *keys: str) -> None:
    for key in keys:
        check_count(spec.name, key, getattr(spec, key))


@dataclass(frozen=True)
class BitColumnSpec:
    """Bits of an integer column, which is packed from its bit columns if the data lack it."""

    name: str
    start_bit: int
    bits: int
    _: KW_ONLY
    data_type: str = "MSB_UNSIGNED_INTEGER"
    description: str | None = None
    source: str | None = None
    keywords: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        _check_counts(self, "start_bit", "bits")
        if self.bits > 32:
            raise spec_error(self.name, "a bit column has at most 32 bits")


@dataclass(frozen=True)
class ColumnSpec:
    """See COLUMN_SCHEMA for the fields. A column of type "N/A" is spare, and is left zero.

    `constant_is_chosen` says that the missing constant is the writer's choice. An input value that
    equals it is then refused, where one that equals the user's own constant is a gap.
    """

    name: str
    data_type: str | None = None
    bytes: int | None = None
    _: KW_ONLY
    source: str | Sequence[str] | None = None
    start_byte: int | None = None
    items: int | None = None
    format: str | None = None
    unit: str | None = None
    description: str | None = None
    missing_constant: int | float | str | None = None
    scaling_factor: float | None = None
    offset: float | None = None
    convert: bool = False
    physical: bool = False
    rounded: bool = False
    keywords: Mapping[str, Any] = field(default_factory=dict)
    bit_columns: Sequence[BitColumnSpec] = ()
    constant_is_chosen: bool = field(default=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        _check_counts(self, "bytes", "start_byte", "items")
        if self.scaling_factor == 0:
            raise spec_error(self.name, "scaling_factor cannot be zero")
        if self.is_spare and not self.bytes:
            raise spec_error(self.name, "a spare column needs its number of bytes")

    @property
    def is_spare(self) -> bool:
        return self.data_type == "N/A"

    @classmethod
    def from_mapping(cls, settings: Mapping[str, Any]) -> Self:
        known = COLUMN_SCHEMA["properties"]
        for key in settings.keys() - known:
            mend = did_you_mean(key, known) or f"Use one of: {listed(known, 20)}."
            raise spec_error(settings["name"], f"there is no setting {shown(key)}", mend)
        for key, value in settings.items():
            kinds = known[key]["type"]
            kinds = [kinds] if isinstance(kinds, str) else kinds
            if value is not None and not any(isinstance(value, _CLASSES[kind]) for kind in kinds):
                cause = f"{key} must be of type {' or '.join(kinds)}, not {shown(repr(value))}"
                raise spec_error(str(settings["name"]), cause, known[key]["description"])
        bits = tuple(BitColumnSpec(**bit) for bit in settings.get("bit_columns", ()))
        return cls(**{**settings, "bit_columns": bits})


@dataclass(frozen=True)
class ContainerSpec:
    """Columns repeated within a binary row. Their arrays are shaped (rows, repetitions[, items]).

    `bytes` is one repetition. `structure` names a FMT file for the members.
    """

    name: str
    repetitions: int
    members: Sequence["ColumnSpec | ContainerSpec"]
    _: KW_ONLY
    description: str | None = None
    structure: str | None = None
    start_byte: int | None = None
    bytes: int | None = None
    keywords: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        _check_counts(self, "repetitions", "start_byte", "bytes")
        if not self.members:
            raise spec_error(self.name, "a container needs at least one column")


Member = ColumnSpec | ContainerSpec


@dataclass(frozen=True)
class TableSpec:
    """Without `members`, or with `other_columns`, every input column is written, in its order.

    `header` puts a row of names first. `structure` names a FMT file for the members.
    `count_containers` makes COLUMNS count them too, as some specifications do.
    """

    form: Form = "ascii"
    members: Sequence[Member] = ()
    _: KW_ONLY
    other_columns: bool = False
    object_name: str | None = None
    name: str | None = None
    description: str | None = None
    header: bool = False
    row_bytes: int | None = None
    structure: str | None = None
    delimiter: str = ","
    count_containers: bool = False
    keywords: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.form not in EXTENSIONS:
            cause = f"there is no table format {self.form!r}"
            raise ArchiverError(cause, mend=f"Use one of: {listed(EXTENSIONS)}.")
        if self.delimiter not in DELIMITERS:
            mend = "Use a comma, a semicolon, a tab or a vertical bar."
            raise ArchiverError(f"{self.delimiter!r} cannot separate fields", mend=mend)
        if self.header and self.form == "binary":
            raise ArchiverError("a binary table cannot start with a row of names")
        if self.row_bytes and self.form == "spreadsheet":
            raise ArchiverError("a spreadsheet's rows vary in length, so row_bytes cannot be set")
        if self.form != "binary":
            for member in self.members:
                if isinstance(member, ContainerSpec) or (
                    member.bit_columns or member.start_byte or member.is_spare
                ):
                    cause = "containers, bit columns, spares and start_byte need a binary table"
                    raise spec_error(member.name, cause)
