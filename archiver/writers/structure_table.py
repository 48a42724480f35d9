"""The writer of a table whose layout an existing FMT file fixes."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from archiver.errors import ArchiverError
from archiver.inputs import name_key
from archiver.layout import Column, Container, Member
from archiver.odl import PLACEHOLDERS
from archiver.scan.declared_values import number_of
from archiver.wording import did_you_mean, listed, shown
from archiver.writers.protocol import Destination, LabelObject, Measured, Output
from archiver.writers.structures import ExistingStructure, read_structure
from archiver.writers.table import Table
from archiver.writers.tables import BitColumnSpec, ColumnSpec, ContainerSpec, TableSpec

# What a user may still say of a column: how its values come from the input.
_OPEN_SETTINGS = ("source", "physical", "rounded", "convert")
_FORMAT = re.compile(r"[AIFE](\d+)(\.\d+)?")


@dataclass(frozen=True)
class StructureTable:
    """A table that is written as the FMT file `structure` says. `table.spec` has no members.

    `columns` holds, by column name, the settings that say where its values come from.
    """

    table: Table
    structure: Path
    columns: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def measure(self, destination: Destination) -> Measured:
        spec = self.table.spec
        structure = read_structure(self.structure, spec.form != "binary")
        try:
            measured = replace(self.table, spec=self._spec(structure)).measure(destination)
        except ArchiverError as error:
            error.path = error.path or str(self.structure)
            raise
        spacing = _Spacing(structure, spec.delimiter) if spec.form == "ascii" else None

        def write(file: Output) -> list[LabelObject]:
            *header, table = measured.write(_Respaced(file, spacing) if spacing else file)
            self._compare(structure, table.members, destination)
            keywords = {**table.keywords, **({"ROW_BYTES": spacing.size} if spacing else {})}
            for key in sorted(keywords.keys() & structure.row.block.keywords.keys()):
                if key in ("ROWS", "ROW_BYTES") and structure.row.block.get(key) != keywords[key]:
                    cause = f"it gives {key}, and for {destination.name} that is {keywords[key]}"
                    raise ArchiverError(cause, path=self.structure, mend=f"Remove {key} from it.")
                del keywords[key]
            named = replace(table, keywords=keywords, members=(), structure=structure.name)
            return [*header, replace(named, structure_files=structure.files)]

        record_bytes = spacing.size if spacing else measured.record_bytes
        return replace(measured, write=write, record_bytes=record_bytes)

    def _spec(self, structure: ExistingStructure) -> TableSpec:
        spec, row = self.table.spec, structure.row
        if (spec.form == "spreadsheet") != row.delimited or (spec.form == "ascii" and spec.header):
            cause = (
                f"it cannot describe a table of format {spec.form}{' with a header' * spec.header}"
            )
            raise ArchiverError(cause, mend=f'Use format = "{structure.form}", and no header.')
        names = {name_key(leaf.column.name): leaf.column.name for leaf in row.leaves}
        for name, settings in self.columns.items():
            if name_key(name) not in names:
                mend = did_you_mean(name, names.values()) or f"It has: {listed(names.values())}."
                raise ArchiverError(f"it has no column {shown(name)}", mend=mend)
            for key in sorted(settings.keys() - _OPEN_SETTINGS):
                mend = f"The FMT file fixes that. These can be set: {listed(_OPEN_SETTINGS)}."
                raise ArchiverError(f"{key} cannot be set for column {shown(name)}", mend=mend)
        row_bytes = row.block.integer("ROW_BYTES") if spec.form == "binary" else None
        return replace(spec, members=self._members(row.members), row_bytes=row_bytes)

    def _members(self, members: Sequence[Member]) -> list[ColumnSpec | ContainerSpec]:
        return [
            self._column(one)
            if isinstance(one, Column)
            else ContainerSpec(
                one.name,
                one.shape[0],
                self._members(one.members),
                start_byte=one.start + 1,
                bytes=one.step,
            )
            for one in _in_order(members)
            if self.table.spec.form == "binary" or not _is_spare(one)
        ]

    def _column(self, column: Column) -> ColumnSpec:
        block, is_binary = column.block, self.table.spec.form == "binary"
        if column.type is None or (
            is_binary and column.items and column.item_step != column.item_size
        ):
            cause = f"column {shown(column.name)} has no DATA_TYPE, or has gaps between its items"
            raise ArchiverError(cause, mend="Write the file yourself, and archive it with keep.")
        style = _FORMAT.fullmatch((block.text("FORMAT") or "").upper())
        unit, missing = block.text("UNIT"), block.get("MISSING_CONSTANT")
        is_number = column.type.family not in ("character", "date", "time")
        own = [s for name, s in self.columns.items() if name_key(name) == name_key(column.name)]
        return ColumnSpec(
            column.name,
            column.type.name,
            column.item_size,
            start_byte=column.start + 1 if is_binary else None,
            items=column.items,
            format=style[0]
            if style and not is_binary and int(style[1]) == column.item_size
            else "",
            unit=None if unit in PLACEHOLDERS else unit,
            missing_constant=number_of(missing) if is_number else missing and str(missing),
            scaling_factor=number_of(block.get("SCALING_FACTOR")),
            offset=number_of(block.get("OFFSET")),
            bit_columns=[
                BitColumnSpec(bit.name, bit.start + 1, bit.size, data_type=bit.type.name)
                for bit in column.bits
                if bit.type
            ],
            **(own[0] if own else {}),
        )

    def _compare(
        self, structure: ExistingStructure, written: Sequence[LabelObject], destination: Destination
    ) -> None:
        """The data must need nothing that the FMT file does not say."""
        blocks = {leaf.column.name: leaf.column.block for leaf in structure.row.leaves}
        for facts in _column_keywords(written):
            name, block = shown(facts["NAME"]), blocks[facts["NAME"]]
            if "MISSING_CONSTANT" in facts and "MISSING_CONSTANT" not in block:
                cause = f"column {name} has no MISSING_CONSTANT, but has gaps in {destination.name}"
                raise ArchiverError(cause, path=self.structure, mend="Add one, or fill the gaps.")
            if "UNIT" in facts and block.text("UNIT") in (None, *PLACEHOLDERS):
                message = f"column {name} has no UNIT, but its input is in {facts['UNIT']}"
                destination.warnings.append(f"{self.structure}: {message}")


def _in_order(members: Sequence[Member]) -> list[Member]:
    return sorted(members, key=lambda member: member.start)


def _is_spare(member: Member) -> bool:
    return isinstance(member, Column) and bool(member.type and member.type.family == "spare")


def _column_keywords(members: Sequence[LabelObject]) -> Iterator[Mapping[str, Any]]:
    for member in members:
        is_container = member.name == "CONTAINER"
        yield from _column_keywords(member.members) if is_container else [member.keywords]


class _Spacing:
    """Where the bytes of one of our ASCII rows go in a row of the FMT file.

    Ours has a delimiter after each value and quotes around text. Theirs gets those that fit.
    """

    def __init__(self, structure: ExistingStructure, delimiter: str) -> None:
        values = [
            (one.start + item * one.item_step, one.item_size, one.type.name == "CHARACTER")
            for one in _in_order(structure.row.members)
            if not isinstance(one, Container) and one.type and not _is_spare(one)
            for item in range(one.items or 1)
        ]
        stated = structure.row.block.integer("ROW_BYTES")
        blank, self.sources, self.targets = bytearray(), list[int](), list[int]()
        ours = 0
        for number, (start, size, is_text) in enumerate(values):
            if start < len(blank.removesuffix(b'"')):
                cause = f"two of its columns share byte {start + 1}"
                raise ArchiverError(cause, path=structure.files[0], mend="Mend its START_BYTEs.")
            after = values[number + 1][0] - 1 if values[number + 1 :] else stated and stated - 2
            has_room = (
                start - len(blank) > (number > 0) and (after or start + size + 1) > start + size
            )
            quote = b'"' * (is_text and has_room)
            blank += delimiter.encode() * (number > 0 and start > len(blank))
            blank = blank.ljust(start - len(quote)) + quote + b" " * size + quote
            self.targets += range(start, start + size)
            self.sources += range(ours + is_text, ours + is_text + size)
            ours += size + 2 * is_text + 1
        self.our_size = ours + 1
        end = max(member.end for member in structure.row.members)
        self.blank = np.frombuffer(blank.ljust(max(end, (stated or 0) - 2)) + b"\r\n", np.uint8)
        self.size = len(self.blank)


class _Respaced:
    """Takes our rows, a whole number at a time, and writes them to a file in the FMT's spacing."""

    def __init__(self, file: Output, spacing: _Spacing) -> None:
        self._file, self._spacing = file, spacing

    def write(self, content: Any) -> int:
        spacing = self._spacing
        ours = np.frombuffer(content, np.uint8).reshape(-1, spacing.our_size)
        theirs = np.tile(spacing.blank, (len(ours), 1))
        theirs[:, spacing.targets] = ours[:, spacing.sources]
        self._file.write(theirs.ravel().data)
        return ours.size
