"""Label text to tree and back: ODL 2.1 with the PDS restrictions."""

from archiver.odl.equality import same_value
from archiver.odl.files import read_label, starts_like_label
from archiver.odl.parser import parse
from archiver.odl.source import Fault, Place, Source
from archiver.odl.times import Moment
from archiver.odl.tree import Block, Label, Statement
from archiver.odl.values import PLACEHOLDERS, Based, Quantity, Symbol, Value, ValueSet, decode
from archiver.odl.writing import format_statement, format_value

__all__ = [
    "PLACEHOLDERS",
    "Based",
    "Block",
    "Fault",
    "Label",
    "Moment",
    "Place",
    "Quantity",
    "Source",
    "Statement",
    "Symbol",
    "Value",
    "ValueSet",
    "decode",
    "format_statement",
    "format_value",
    "parse",
    "read_label",
    "same_value",
    "starts_like_label",
]
