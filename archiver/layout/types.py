"""The data types and their aliases (Standards Reference, chapter 3 and appendix C)."""

from typing import Literal, NamedTuple

Family = Literal[
    "signed",
    "unsigned",
    "real",
    "complex",
    "bit_string",
    "boolean",
    "bcd",
    "spare",
    "ebcdic",
    "character",
    "date",
    "time",
    "ascii_integer",
    "ascii_real",
    "ascii_complex",
]


class DataType(NamedTuple):
    """A stored form, under its standard name. `widths` is empty if any width will do."""

    name: str
    family: Family
    order: Literal[">", "<"] = ">"
    encoding: Literal["", "ieee", "vax", "vaxg", "ibm"] = ""
    widths: tuple[int, ...] = ()

    @property
    def is_text(self) -> bool:
        return self.family in ("character", "date", "time") or self.family.startswith("ascii")

    def holds(self, width: int) -> bool:
        """Whether a value of this many bytes can be decoded. 8-byte integers can, though new."""
        return not self.widths or width in self.widths


_INTEGER = (1, 2, 4, 8)
_STANDARD = (
    DataType("MSB_INTEGER", "signed", ">", "", _INTEGER),
    DataType("LSB_INTEGER", "signed", "<", "", _INTEGER),
    DataType("MSB_UNSIGNED_INTEGER", "unsigned", ">", "", _INTEGER),
    DataType("LSB_UNSIGNED_INTEGER", "unsigned", "<", "", _INTEGER),
    DataType("IEEE_REAL", "real", ">", "ieee", (4, 8, 10)),
    DataType("PC_REAL", "real", "<", "ieee", (4, 8, 10)),
    DataType("VAX_REAL", "real", "<", "vax", (4, 8, 16)),
    DataType("VAXG_REAL", "real", "<", "vaxg", (8,)),
    DataType("IBM_REAL", "real", ">", "ibm", (4, 8)),
    DataType("IEEE_COMPLEX", "complex", ">", "ieee", (8, 16, 20)),
    DataType("PC_COMPLEX", "complex", "<", "ieee", (8, 16, 20)),
    DataType("VAX_COMPLEX", "complex", "<", "vax", (8, 16, 32)),
    DataType("VAXG_COMPLEX", "complex", "<", "vaxg", (16,)),
    DataType("IBM_COMPLEX", "complex", ">", "ibm", (8, 16)),
    DataType("MSB_BIT_STRING", "bit_string", ">"),
    DataType("LSB_BIT_STRING", "bit_string", "<"),
    DataType("BOOLEAN", "boolean", ">", "", (1, 2, 4)),
    DataType("BINARY_CODED_DECIMAL", "bcd"),
    DataType("N/A", "spare"),
    DataType("EBCDIC_CHARACTER", "ebcdic"),
    DataType("CHARACTER", "character"),
    DataType("DATE", "date"),
    DataType("TIME", "time"),
    DataType("ASCII_INTEGER", "ascii_integer"),
    DataType("ASCII_REAL", "ascii_real"),
    DataType("ASCII_COMPLEX", "ascii_complex"),
)
_ALIASES = {
    "MSB_INTEGER": "INTEGER MAC_INTEGER SUN_INTEGER IBM_INTEGER",
    "LSB_INTEGER": "PC_INTEGER VAX_INTEGER",
    "MSB_UNSIGNED_INTEGER": (
        "UNSIGNED_INTEGER MAC_UNSIGNED_INTEGER SUN_UNSIGNED_INTEGER IBM_UNSIGNED_INTEGER"
    ),
    "LSB_UNSIGNED_INTEGER": "PC_UNSIGNED_INTEGER VAX_UNSIGNED_INTEGER",
    "IEEE_REAL": "REAL FLOAT MAC_REAL SUN_REAL",
    "VAX_REAL": "VAX_DOUBLE",
    "IEEE_COMPLEX": "COMPLEX MAC_COMPLEX SUN_COMPLEX",
    "MSB_BIT_STRING": "BIT_STRING",
    "LSB_BIT_STRING": "VAX_BIT_STRING",
}
TYPES = {known.name: known for known in _STANDARD}
TYPES |= {alias: TYPES[name] for name, aliases in _ALIASES.items() for alias in aliases.split()}

_AS_TEXT = {
    "signed": "ASCII_INTEGER",
    "unsigned": "ASCII_INTEGER",
    "real": "ASCII_REAL",
    "complex": "ASCII_COMPLEX",
}


def data_type(name: str | None) -> DataType | None:
    """The type of that name or alias, however it is cased or spaced."""
    return None if name is None else TYPES.get(name) or TYPES.get(name.upper().replace(" ", "_"))


def in_other_order(stored: DataType) -> DataType | None:
    """The same integer or IEEE real type with its bytes reversed. None for any other type."""
    if stored.family not in ("signed", "unsigned") and (stored.family, stored.encoding) != (
        "real",
        "ieee",
    ):
        return None
    kind = stored.family, stored.encoding
    return next(t for t in _STANDARD if (t.family, t.encoding) == kind and t.order != stored.order)


def as_text(declared: DataType) -> DataType:
    """What a type means in an ASCII table, where old labels say INTEGER or REAL for text."""
    if declared.is_text or declared.family == "spare":
        return declared
    return TYPES[_AS_TEXT.get(declared.family, "CHARACTER")]
