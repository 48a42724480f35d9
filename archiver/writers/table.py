"""The writer of a TABLE, SPREADSHEET, SERIES or SPECTRUM. `tables` encodes the rows."""

import re
from dataclasses import dataclass
from typing import Any, BinaryIO, cast

from archiver.copying import altered
from archiver.writers.protocol import Destination, LabelObject, Measured, Output
from archiver.writers.tables import TableSpec, measure_table


@dataclass(frozen=True)
class Table:
    """A TABLE, SPREADSHEET or series. `data` is anything that `open_table` takes.

    FMT files named by the spec go in LABEL/, or next to the data if `structure_beside`.
    """

    spec: TableSpec
    data: Any
    structure_beside: bool = False

    def measure(self, destination: Destination) -> Measured:
        table = measure_table(self.spec, self.data)

        def write(file: Output) -> list[LabelObject]:
            table.write(cast(BinaryIO, file))
            destination.warnings.extend(table.warnings)
            rows = altered(self._with_fmt_place(table.table), offset=table.header_bytes)
            if table.header is None:
                return [rows]
            return [LabelObject(_header_name(rows.name), table.header.keywords, offset=0), rows]

        records = table.record_type, table.record_bytes, table.records
        return Measured(write, "binary" if self.spec.form == "binary" else "text", *records)

    def _with_fmt_place(self, item: LabelObject) -> LabelObject:
        if not self.structure_beside:
            return item
        members = [self._with_fmt_place(member) for member in item.members]
        return altered(item, members=members, beside=True)


def _header_name(table: str) -> str:
    """SCAN_HEADER for SCAN_TABLE, so that several headers under one label can be told apart."""
    named = re.fullmatch(r"(?!TIME_SERIES$)(\w{1,22}?)_(TABLE|SPREADSHEET|(TIME_)?SERIES)", table)
    return f"{named[1]}_HEADER" if named else "HEADER"
