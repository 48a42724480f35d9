"""A column's raw values, and the line of the user's file that each came from."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from archiver.errors import ArchiverError
from archiver.inputs.column_types import Example, Reading, Survey, conclude
from archiver.inputs.metadata import NO_METADATA, ColumnMetadata
from archiver.inputs.options import Kind, ReadOptions
from archiver.inputs.origin import Origin
from archiver.inputs.shapes import Array, Shapes, first_true, shapes_of
from archiver.wording import shown


@dataclass(eq=False)
class LocatedCells:
    """An array with one entry a row, or more for a column with items.

    `values` are numbers, datetime64 or UTF-8 bytes, as they came. `lines` are the rows' numbers
    in the user's file. `reading` is set once the whole table has been surveyed.
    `typed_fraction` is a cell that a workbook held as a number, so that its point is decimal.
    """

    name: str
    values: Array
    origin: Origin
    lines: Array
    empty: Array | None = None
    reading: Reading | None = None
    may_hold_numbers: bool = False
    item_names: tuple[str, ...] = ()
    metadata: ColumnMetadata = NO_METADATA
    typed_fraction: Example | None = None

    def __len__(self) -> int:
        return len(self.values)

    @property
    def how(self) -> Reading:
        if self.reading is None:
            survey = Survey(self.name, self.origin, self.may_hold_numbers)
            survey.add(self.values, lambda: self.raw_shapes, self.lines)
            found = conclude({self.name: survey}, ReadOptions())[self.name]
            self.reading = found.declared(self.metadata.kind)
        return self.reading

    @property
    def kind(self) -> Kind:
        return (self.reading or self.how).kind

    @property
    def is_spelt(self) -> bool:
        """Whether the cells came as text."""
        return self.values.dtype.kind == "S"

    def as_kind(self, kind: Kind) -> Self:
        """The same cells, to be read as `kind`."""
        if kind == self.kind:
            return self
        return replace(self, reading=replace(self.how, kind=kind, stray_word=None))

    def take(self, rows: Array | slice) -> Self:
        empty = None if self.empty is None else self.empty[rows]
        values, lines = self.values[rows], self.lines[rows]
        return replace(self, values=values, lines=lines, empty=empty, reading=self.how)

    def _locate(self, position: int) -> tuple[int, str]:
        row, item = divmod(position, self.values.size // len(self))
        if self.item_names:
            return int(self.lines[row]), self.item_names[item]
        return int(self.lines[row]), self.name + (f", item {item + 1}" * (self.values.ndim > 1))

    def error(self, position: int, cause: str, mend: str | None = None) -> ArchiverError:
        """The error for the cell at this flat position: for a plain column, its row."""
        line, column = self._locate(int(position))
        return self.origin.error(line, cause, column, mend)

    def warn(self, topic: str, position: int, message: str) -> None:
        line, column = self._locate(position)
        self.origin.warn((topic, self.name), line, message, column)

    def assume(self, topic: str, position: int, message: str) -> None:
        """Warns of something that was taken to be so."""
        line, column = self._locate(position)
        self.origin.warn((topic, self.name), line, message, column, is_assumption=True)

    def item_name(self, item: int) -> str:
        """The input column that holds this item."""
        return self.item_names[item] if self.item_names else self.name

    def show(self, position: int) -> str:
        value = self.values.flat[position]
        return shown(value.decode(errors="replace") if self.is_spelt else str(value))

    def refuse(self, wrong: Any, cause: str, mend: str | None = None) -> None:
        """Raises for the first cell that is `wrong`. Its value replaces {} in the two texts."""
        if (position := first_true(wrong)) is not None:
            value = self.show(position)
            raise self.error(
                position, cause.replace("{}", value), mend and mend.replace("{}", value)
            )

    @cached_property
    def raw_shapes(self) -> Shapes:
        return shapes_of(self.values.ravel())
