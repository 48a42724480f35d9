"""Reads a user's table by column, and refuses values outside each column's limits."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from archiver.errors import ArchiverError
from archiver.inputs import Cells, ReadOptions, open_table
from archiver.instruments.tes.science.arrays import Booleans, Floats, Integers, Texts, floats
from archiver.wording import counted, listed, shown


@dataclass(frozen=True)
class Source:
    """An input file, and the manifest's options for reading it."""

    path: Path
    read: Mapping[str, Any]


class UserTable:
    """One input table. It warns of columns that nothing read, since they may be misspelt."""

    def __init__(self, source: Source) -> None:
        self._table = open_table(source.path, ReadOptions.from_mapping(source.read))
        self.rows = self._table.load()
        self.used: dict[str, Cells] = {}
        if not len(self.rows):
            raise self.rows.error(None, "the table has no rows")

    def cells(self, name: str, items: Sequence[int] = ()) -> Cells:
        """A column with one value a row, or with one of the counts in `items`."""
        cells = self.used[name] = self.rows[name]
        if list(cells.values.shape[1:]) not in ([[count] for count in items] or [[]]):
            wanted = " or ".join(map(str, items)) or "one"
            cause = f"{name} needs {wanted} a row, not {cells.values[0].size}"
            mend = f"Give the columns {name}_1, {name}_2 and so on." if items else None
            raise self.rows.error(None, f"the number of values is wrong: {cause}", mend=mend)
        return cells

    def has(self, name: str, items: Sequence[int] = ()) -> bool:
        if items and name not in self.rows and self.rows.find(f"{name}_1", f"{name}_2"):
            mend = "Number them from 1 without a gap. A column may be empty."
            raise self.rows.error(None, f"one of the {name} columns is absent", mend=mend)
        return name in self.rows

    def reals(
        self,
        name: str,
        limits: tuple[float, float] = (-1e30, 1e30),
        unit: str = "",
        *,
        needed: Booleans | bool = True,
        items: Sequence[int] = (),
    ) -> Floats:
        """A column of numbers within limits. An empty cell is NaN, or refused where `needed`."""
        if not self.has(name, items) and not np.any(needed):
            return np.full((len(self.rows), *items[:1]), np.nan)
        cells = self.cells(name, items)
        values = floats(cells.reals(fill=np.nan))
        cells.refuse((np.isnan(values).T & needed).T, "there is no value", "Fill the cell.")
        outside = (values < limits[0]) | (values > limits[1])
        cause = f"{{}} is outside {limits[0]:g} to {limits[1]:g} {unit}".rstrip()
        cells.refuse(outside, cause, "Convert it; or, if it means no value, empty the cell.")
        return values

    def integers(self, name: str, low: int, high: int, absent: int | None = None) -> Integers:
        """A column of whole numbers. An empty cell or column is `absent`, or else refused."""
        if absent is None:
            values = self.reals(name, (low, high))
        else:
            values = np.nan_to_num(self.reals(name, (low, high), needed=False), nan=absent)
        if name in self.used:
            self.used[name].refuse(values != np.rint(values), "{} is not a whole number")
        return values.astype(np.int64)

    def codes(self, name: str, *, needed: bool = True, width: int = 1) -> Texts:
        """A column of short codes. An empty cell is "", or refused if `needed`."""
        if not (needed or self.has(name)):
            return np.full(len(self.rows), "")
        cells = self.cells(name)
        codes: Texts = cells.text()
        cells.refuse((codes == "") & needed, "there is no value", "Fill the cell.")
        cells.refuse(
            np.strings.str_len(codes) > width,
            f"'{{}}' is longer than {counted(width, 'character')}",
        )
        return codes

    def words(self, name: str, allowed: Sequence[str]) -> Texts:
        """A column whose cells are among `allowed`, whatever their case and blanks."""
        cells = self.cells(name)
        words: Texts = np.strings.upper(np.strings.replace(cells.text(), " ", ""))
        mend = f"Use one of {listed(allowed)}."
        cells.refuse(~np.isin(words, allowed), f"'{{}}' is not a {name}", mend)
        return words

    def order(self, **keys: Integers | Floats | Texts) -> Integers:
        """The rows sorted by these columns, whose values no two rows may share."""
        order = np.lexsort(tuple(reversed(keys.values())))
        repeats = np.all([key[order[1:]] == key[order[:-1]] for key in keys.values()], axis=0)
        for at in np.flatnonzero(repeats)[:1]:
            cause = f"it has the same {listed(keys)} as {self.rows.place(order[at])}"
            raise self.rows.error(order[at + 1], cause, mend="Remove or correct one of the two.")
        return order

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        """Adds this file's name to errors from code that sees only arrays."""
        try:
            yield
        except ArchiverError as error:
            if error.path:
                raise
            raise self.rows.error(None, error.cause, mend=error.mend) from None

    def warnings(self) -> list[str]:
        used = {own for cells in self.used.values() for own in cells.item_names or [cells.name]}
        if unused := [shown(name) for name in self.rows.names if name not in used]:
            self.rows.warn(None, f"not used, and not archived: {listed(unused)}")
        return list(map(str, self._table.warnings))
