"""Turns a pvl module, which other Python planetary tools use, into a label."""

from collections.abc import Iterator, Mapping
from typing import Any

import pvl
from pvl.collections import Quantity as PvlQuantity

from archiver.odl.parser import parse
from archiver.odl.tree import Label
from archiver.odl.values import Quantity, Symbol
from archiver.odl.writing import format_statement


def from_pvl(module: Mapping[str, Any]) -> Label:
    """A PVLModule, or any nested mapping, as a label in strict PDS3 form."""
    return parse("".join(f"{line}\r\n" for line in (*_lines(module, 0), "END")))


def _lines(mapping: Mapping[str, Any], indent: int) -> Iterator[str]:
    for key, value in mapping.items():
        if isinstance(value, Mapping):
            kind = "GROUP" if isinstance(value, pvl.PVLGroup) else "OBJECT"
            name = format_statement(key.upper(), 0).split()[0]
            yield f"{' ' * indent}{kind} = {name}"
            yield from _lines(value, indent + 2)
            yield f"{' ' * indent}END_{kind} = {name}"
        else:
            plain = Symbol(value) if key.upper() == "PDS_VERSION_ID" else _our_value(value)
            yield format_statement(key.upper(), plain, indent=indent)


def _our_value(value: Any) -> object:
    if isinstance(value, PvlQuantity):
        return Quantity(value.value, str(value.units))
    if isinstance(value, list | tuple | set | frozenset):
        return type(value)(_our_value(member) for member in value)
    return Symbol("NULL") if value is None else value
