"""Keywords that the reader needs, and that a label gives twice, garbles or leaves open.

The checker reports these as faults of the label. The reader would have to guess, so it refuses.
"""

from collections.abc import Iterable

from archiver.layout import Container, DataObject, DataType, Image, Member, Qube
from archiver.odl import Block, Statement, same_value
from archiver.reader.conversion import Conversion, UnreadableError
from archiver.scan.declared_values import CONSTANT_KEYS, number_of
from archiver.wording import shown

_LAYOUT_ENDINGS = ("_BYTE", "BYTES", "_BIT", "BITS", "ITEMS", "_TYPE", "ITEM_OFFSET")
_LAYOUT_KEYS = {"ROWS", "LINES", "LINE_SAMPLES", "BANDS", "REPETITIONS", "AXIS_NAME"}
_LAYOUT_KEYS |= {"INTERCHANGE_FORMAT", "FIELD_DELIMITER"}
_SCALING_KEYS = {"SCALING_FACTOR", "MULTIPLIER", "CORE_MULTIPLIER", "OFFSET", "BASE", "CORE_BASE"}
_SCALING_KEYS |= {"BIT_MASK", "SAMPLE_BIT_MASK"}
_KEEP_ONE = "Keep the right one in the label."


def require_plain_object(item: DataObject, conversion: Conversion) -> None:
    if item.pointer:
        _require_one_value(item.pointer.owner, {item.pointer.statement.key})
    if item.file:
        _require_one_value(item.file.block, {"RECORD_TYPE", "RECORD_BYTES"})
    _require_plain(item.block, item.type if isinstance(item, Image | Qube) else None, conversion)
    if isinstance(item, Image) and item.bands > 1 and "BAND_STORAGE_TYPE" not in item.block:
        mend = "Add BAND_STORAGE_TYPE: BAND_SEQUENTIAL, LINE_INTERLEAVED or SAMPLE_INTERLEAVED."
        raise UnreadableError(f"the label does not say how its {item.bands} bands are stored", mend)


def require_plain_members(members: Iterable[Member], conversion: Conversion) -> None:
    for member in members:
        try:
            if isinstance(member, Container):
                _require_plain(member.block, None, conversion)
                require_plain_members(member.members, conversion)
            else:
                _require_plain(member.block, member.type, conversion)
                for bits in member.bits:
                    _require_plain(bits.block, bits.type, conversion)
        except UnreadableError as error:
            error.column = error.column or member.name
            raise


def _require_plain(block: Block, stored: DataType | None, conversion: Conversion) -> None:
    needed = {key for key in block.keywords if key in _LAYOUT_KEYS or key.endswith(_LAYOUT_ENDINGS)}
    scaling = _SCALING_KEYS & block.keywords.keys() if conversion.scaled else set()
    constants = (
        CONSTANT_KEYS & block.keywords.keys() if conversion.scaled or conversion.masked else set()
    )
    _require_one_value(block, needed | scaling | constants)
    for key in sorted(scaling | constants):
        statement = block.keywords[key]
        if _is_garbled(statement) and (key in scaling or (stored and not stored.is_text)):
            mend = "Mend the label, or read the values as they are stored."
            raise UnreadableError(
                f"{key} is not a number: {shown(statement.raw) or 'nothing'}", mend
            )


def _is_garbled(statement: Statement) -> bool:
    return statement.faulty and statement.raw != "N/A" and number_of(statement.value) is None


def _require_one_value(block: Block, keys: set[str]) -> None:
    for statement in block.statements:
        first = block.keywords[statement.key]
        if (
            statement.key in keys
            and statement is not first
            and not same_value(statement.raw, first.raw)
        ):
            both = f"{shown(first.raw)} and {shown(statement.raw)}"
            raise UnreadableError(f"{statement.key} is given as both {both}", _KEEP_ONE)
