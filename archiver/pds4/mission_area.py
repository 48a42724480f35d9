"""Puts keywords that PDS4 has no home for into a mission's dictionary, and lists the others."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from archiver.layout import Product
from archiver.odl import PLACEHOLDERS, Block, Moment, Quantity, Value
from archiver.odl.values import members
from archiver.pds4.keywords import CONSTANT_KEYWORDS, utc

# What the PDS4 label says in its own way, or what only concerns the PDS3 label.
_AT_HOME = CONSTANT_KEYWORDS | set(
    """
    PDS_VERSION_ID ODL_VERSION_ID DD_VERSION_ID LABEL_REVISION_NOTE RECORD_TYPE RECORD_BYTES
    FILE_RECORDS LABEL_RECORDS FILE_NAME MD5_CHECKSUM CHECKSUM DATA_SET_ID DATA_SET_NAME PRODUCT_ID
    PRODUCT_NAME PRODUCT_VERSION_ID PRODUCT_CREATION_TIME RELEASE_ID START_TIME STOP_TIME
    MISSION_NAME INSTRUMENT_HOST_ID INSTRUMENT_HOST_NAME SPACECRAFT_ID SPACECRAFT_NAME INSTRUMENT_ID
    INSTRUMENT_NAME TARGET_NAME TARGET_TYPE DESCRIPTION NOTE NAME PUBLICATION_DATE DOCUMENT_NAME
    DOCUMENT_FORMAT ABSTRACT_TEXT ENCODING_TYPE FILES KERNEL_TYPE KERNEL_TYPE_ID INTERCHANGE_FORMAT
    HEADER_TYPE BYTES RECORDS ROWS ROW_BYTES ROW_PREFIX_BYTES ROW_SUFFIX_BYTES COLUMNS FIELDS
    FIELD_DELIMITER TABLE_STORAGE_TYPE COLUMN_NUMBER FIELD_NUMBER DATA_TYPE START_BYTE ITEMS
    ITEM_BYTES ITEM_OFFSET ITEM_TYPE REPETITIONS FORMAT UNIT UNITS SCALING_FACTOR OFFSET BASE
    MULTIPLIER BIT_DATA_TYPE START_BIT BITS ITEM_BITS LINES LINE_SAMPLES BANDS BAND_STORAGE_TYPE
    SAMPLE_TYPE SAMPLE_BITS LINE_PREFIX_BYTES LINE_SUFFIX_BYTES AXES AXIS_NAME AXIS_ITEMS
    AXIS_ORDER_TYPE SUFFIX_ITEMS SUFFIX_BYTES VAR_RECORD_TYPE VAR_DATA_TYPE VAR_ITEM_BYTES
    """.split()  # noqa: SIM905
)


@dataclass
class Node:
    """An element of the Mission_Area: a class with `children`, or an attribute with a `value`."""

    name: str
    value: str | None = None
    unit: str | None = None
    children: list["Node"] = field(default_factory=list)


def mission_area(product: Product, paths: Mapping[str, str]) -> list[Node]:
    """The elements for the mapped keywords, in the order of the settings, as a schema needs.

    A key is KEYWORD, found at any depth, or BLOCK.KEYWORD. A path is Class/attribute.
    """
    top = Node("")
    for key, path in paths.items():
        block_name, _, keyword = key.rpartition(".")
        blocks = (block for block in product.root.walk() if block_name in ("", block.name))
        holder = next((block for block in blocks if keyword in block.keywords), None)
        *classes, attribute = path.split("/")
        values = members(holder[keyword]) if holder else []
        if leaves := [_leaf(attribute, value) for value in values if value not in PLACEHOLDERS]:
            parent = top
            for name in classes:
                if not parent.children or parent.children[-1].name != name:
                    parent.children.append(Node(name))
                parent = parent.children[-1]
            parent.children += leaves
    return top.children


def _leaf(name: str, value: Value) -> Node:
    if isinstance(value, Quantity):
        return Node(name, str(value.value), value.units.lower())
    return Node(name, (isinstance(value, Moment) and utc(value)) or str(value))


def unmapped_keywords(product: Product, paths: Mapping[str, str]) -> set[str]:
    """The keywords with real values that only the PDS3 label has."""
    return {
        key
        for block in product.root.walk()
        for key in _stated_keys(block)
        if key not in paths and f"{block.name}.{key}" not in paths
    }


def _stated_keys(block: Block) -> Iterator[str]:
    for key, statement in block.keywords.items():
        plain = key.removeprefix("CORE_").rpartition("SUFFIX_")[2]
        is_at_home = key in _AT_HOME or plain in _AT_HOME or key.startswith(("^", "CCSD"))
        if not is_at_home and statement.raw.strip("\"'") not in PLACEHOLDERS:
            yield key
