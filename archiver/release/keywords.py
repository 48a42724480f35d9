"""Converts keyword values from the forms that manifests and Python use to a label's types."""

from collections.abc import Mapping
from datetime import date, datetime, time
from functools import lru_cache
from typing import Any

from archiver.copying import altered
from archiver.errors import ArchiverError
from archiver.odl import Based, Moment, Quantity, Symbol, ValueSet, format_value
from archiver.wording import did_you_mean, listed, shown
from archiver.writers.protocol import UNKNOWN as UNKNOWN
from archiver.writers.protocol import Keywords, LabelObject

DERIVED = frozenset(
    [
        "PDS_VERSION_ID", "RECORD_TYPE", "RECORD_BYTES", "FILE_RECORDS", "LABEL_RECORDS",
        "MD5_CHECKSUM", "ROWS", "ROW_BYTES", "COLUMNS", "FIELDS", "INTERCHANGE_FORMAT",
    ]
)  # fmt: skip
_BARE = ("DATA_TYPE", "RECORD_TYPE", "INTERCHANGE_FORMAT", "HEADER_TYPE", "INDEX_TYPE")
_RADIX_CODES = {2: "b", 8: "o", 16: "X"}
_FORMS = (
    'Write {value = 3, unit = "KM"}, {value = 255, base = 16}, {symbol = "MARS"},'
    ' {set = ["A", "B"]} or {field = "sol"}.'
)


def statements(keywords: Keywords, fields: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The keywords that have a value, in upper case. `fields` are those of the product's name."""
    result = {}
    for key, value in keywords.items():
        if type(value) is int:
            result[key.upper()] = value
        elif value is not None:
            try:
                result[key.upper()] = label_value(key.upper(), value, fields or {})
            except ArchiverError as error:
                raise ArchiverError(f"{shown(key)}: {error.cause}", mend=error.mend) from None
    return result


def with_label_values(item: LabelObject, fields: Mapping[str, Any] | None = None) -> LabelObject:
    """The object with its keywords, and those of its members, converted by `statements`."""
    members = [with_label_values(member, fields) for member in item.members]
    return altered(item, keywords=statements(item.keywords, fields), members=members)


def refuse_derived(keywords: Keywords) -> None:
    """Raise if a keyword is one that only the data can decide."""
    for key in keywords:
        if key.upper() in DERIVED:
            mend = "Leave it out: the build works it out from the data."
            raise ArchiverError(f"{key} cannot be set", mend=mend)


def label_value(key: str, value: Any, fields: Mapping[str, Any]) -> Any:
    """The value as the type that a label spells it in: a time, a symbol, a set and so on."""
    if type(value) is str:
        return _text_value(key, value)
    if isinstance(value, str) and type(value).__module__ != "numpy":
        return value
    if type(value).__module__ == "numpy":
        return label_value(key, _from_numpy(value), fields)
    if isinstance(value, date | time):
        return Moment(format_value(value))
    if isinstance(value, Mapping):
        return _from_table(key, value, fields)
    if isinstance(value, set | frozenset):
        return ValueSet(sorted((label_value(key, v, fields) for v in value), key=format_value))
    if isinstance(value, list | tuple):
        kind = ValueSet if isinstance(value, ValueSet) else tuple
        return kind(label_value(key, member, fields) for member in value)
    return value


@lru_cache(1024)
def _text_value(key: str, text: str) -> str:
    if key.endswith(("_TIME", "_DATE")) and (moment := Moment.of(text)) and moment.span():
        return moment if moment.fields["zone"] else Moment(text.removesuffix("Z"))
    return Symbol(text) if key.endswith(_BARE) and text.isupper() else text


def one_or_set(values: Any) -> Any:
    """A lone value as itself, and several as a set in the order given."""
    distinct = ValueSet(dict.fromkeys(values))
    return distinct if len(distinct) > 1 else distinct[0] if distinct else UNKNOWN


def _from_numpy(value: Any) -> Any:
    import numpy as np

    if value.dtype.kind == "M" and value.ndim == 0:
        if np.isnat(value):
            return UNKNOWN
        whole_days = np.datetime_data(value.dtype)[0] == "D"
        exact = value.astype("M8[ms]") == value
        unit: Any = "D" if whole_days else "ms" if exact else None
        return Moment(np.datetime_as_string(value, unit=unit))
    if value.ndim:
        return list(value)
    # The shortest digits that name a 32-bit real are not those of its 64-bit copy.
    plain = float(str(value)) if value.dtype.kind == "f" else value.item()
    return plain.decode("latin-1") if isinstance(plain, bytes) else plain


def _from_table(key: str, table: Mapping[str, Any], fields: Mapping[str, Any]) -> Any:
    match sorted(table), table:
        case ["unit", "value"], {"value": list() as values, "unit": str(unit)}:
            return tuple(Quantity(label_value(key, v, fields), unit) for v in values)
        case ["unit", "value"], {"value": value, "unit": str(unit)}:
            return Quantity(label_value(key, value, fields), unit)
        case ((["base", "value"] | ["base", "digits", "value"]), {"value": int(n), "base": int(b)}):
            width = table.get("digits", 1)
            if n >= 0 and b in _RADIX_CODES and isinstance(width, int) and 0 < width <= 64:
                return Based(f"{b}#{n:0{width}{_RADIX_CODES[b]}}#")
        case ["symbol"], {"symbol": str(word)} if word:
            return Symbol(word.upper())
        case ["set"], {"set": list() as values}:
            return ValueSet(label_value(key, v, fields) for v in values)
        case ["field"], {"field": str(name)}:
            if name not in fields:
                mend = did_you_mean(name, fields) or f"Its fields are: {listed(fields) or 'none'}."
                raise ArchiverError(f"the product's name has no field '{shown(name)}'", mend=mend)
            return label_value(key, fields[name], fields)
    raise ArchiverError(f"{shown(repr(table))} is not a label value", mend=_FORMS)


def utc_moment(value: object) -> Moment | None:
    """A date or a date and time in the label's form; None if `value` is neither."""
    if isinstance(value, str):
        try:
            value = datetime.fromisoformat(value) if len(value) > 10 else date.fromisoformat(value)
        except ValueError:
            return None
    return Moment(format_value(value)) if isinstance(value, date) else None
