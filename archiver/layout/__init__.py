"""Works out where a label's data are: files, objects, rows and columns. Offsets count from 0."""

from archiver.layout.finder import Finder, Target, volume_root
from archiver.layout.objects import (
    Array,
    DataFile,
    DataObject,
    Image,
    Qube,
    Spreadsheet,
    Table,
    object_class,
)
from archiver.layout.pointers import Pointer
from archiver.layout.products import Product, Resolver, open_product
from archiver.layout.rows import BitColumn, Column, Container, Leaf, Member, Row
from archiver.layout.types import DataType, data_type

__all__ = [
    "Array",
    "BitColumn",
    "Column",
    "Container",
    "DataFile",
    "DataObject",
    "DataType",
    "Finder",
    "Image",
    "Leaf",
    "Member",
    "Pointer",
    "Product",
    "Qube",
    "Resolver",
    "Row",
    "Spreadsheet",
    "Table",
    "Target",
    "data_type",
    "object_class",
    "open_product",
    "volume_root",
]
