"""The layout that a file's own header gives, in PDS3's terms. Offsets count from 0."""

from dataclasses import dataclass, field
from math import prod
from typing import TypeAlias

from archiver.layout.types import TYPES, DataType

Card: TypeAlias = str | int | float | bool | tuple["Card", ...]
"""The value of a FITS card or of a VICAR label item."""


@dataclass(frozen=True, slots=True)
class HeaderArea:
    """Bytes that hold a header. `type` is its HEADER_TYPE, and `name` a FITS EXTNAME."""

    offset: int
    size: int
    type: str
    name: str = ""


@dataclass(frozen=True, slots=True)
class Raster:
    """An image or array. With an `encoding` it must be decoded; else its samples lie at `offset`.

    `axes` are a FITS array's, fastest first; all past the second count as bands. A palette picture
    is one band of indices. `blank` is the stored value that stands for no value.
    """

    offset: int
    lines: int
    samples: int
    bands: int
    bits: int
    type: DataType
    storage: str = "BAND_SEQUENTIAL"
    encoding: str | None = None
    has_palette: bool = False
    prefix: int = 0
    suffix: int = 0
    scale: float = 1
    zero: float = 0
    blank: int | None = None
    unit: str = ""
    axes: tuple[int, ...] = ()

    @property
    def size(self) -> int:
        """The bytes that it takes if it is not encoded."""
        records = self.lines * (1 if self.storage == "SAMPLE_INTERLEAVED" else self.bands)
        samples = prod((self.lines, self.samples, self.bands))
        return samples * self.bits // 8 + records * (self.prefix + self.suffix)


@dataclass(frozen=True, slots=True)
class FitsColumn:
    """A column of a FITS table. `form` is its TFORM, and `code` the letter of its type there."""

    name: str
    form: str
    code: str
    type: DataType
    start: int
    item_bytes: int
    items: int = 1
    unit: str = ""
    scale: float = 1
    zero: float = 0
    blank: int | str | None = None
    comment: str = ""
    dimensions: str = ""

    @property
    def size(self) -> int:
        return self.items * self.item_bytes


@dataclass(frozen=True, slots=True)
class FitsTable:
    """A TABLE extension (`is_ascii`) or a BINTABLE."""

    offset: int
    rows: int
    row_bytes: int
    is_ascii: bool
    columns: tuple[FitsColumn, ...]

    @property
    def size(self) -> int:
        return self.rows * self.row_bytes


@dataclass(slots=True)
class FileHeader:
    """All that a file says of itself. `parts` are in the order in which they are stored.

    `damage` says how the file is cut short or broken; the parts are then those read so far.
    `obstacle` says why PDS3 cannot describe a sound file as it is, and how to convert it.
    A card of a FITS extension is also there as EXTNAME.CARD and NUMBER.CARD.
    """

    format: str
    parts: list[HeaderArea | Raster | FitsTable] = field(default_factory=list)
    cards: dict[str, Card] = field(default_factory=dict)
    damage: str | None = None
    is_cut_short: bool = False
    obstacle: tuple[str, str] | None = None

    @property
    def rasters(self) -> list[Raster]:
        return [part for part in self.parts if isinstance(part, Raster)]

    @property
    def tables(self) -> list[FitsTable]:
        return [part for part in self.parts if isinstance(part, FitsTable)]


def integer_type(is_signed: bool, order: str = ">") -> DataType:
    """The PDS3 type of an integer whose byte order is spelt as in `struct`."""
    return TYPES[f"{'MSB' if order == '>' else 'LSB'}_{'' if is_signed else 'UNSIGNED_'}INTEGER"]
