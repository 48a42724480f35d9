"""The PARAMSX table: one row for each setting or constant that a reduction used."""

from dataclasses import dataclass, field

from archiver.instruments.sam.qms.readings import Region
from archiver.instruments.sam.tables import DescribedTable
from archiver.writers.tables import ColumnSpec

_COLUMNS = {
    "PARAMETER": "What was set. Equations and constants are those of Franz et al. (2014).",
    "VALUE": "Its value: a number or a word.",
    "UNIT": "The value's unit, or N/A.",
}


@dataclass
class Parameters:
    rows: dict[str, tuple[str, str]] = field(default_factory=dict)

    def add(self, name: str, value: object, unit: str = "N/A") -> None:
        self.rows[name] = str(value), unit

    def add_region(self, name: str, region: Region) -> None:
        self.add(f"{name} start", region[0], "SECOND")
        self.add(f"{name} stop", region[1], "SECOND")

    def table(self) -> DescribedTable:
        specs = [ColumnSpec(name, "CHARACTER", description=text) for name, text in _COLUMNS.items()]
        columns = list(self.rows), *map(list, zip(*self.rows.values(), strict=True))
        description = "Every setting and constant by which levels 1B and 2 were derived."
        return DescribedTable.of(
            list(zip(specs, columns, strict=True)), "Analysis parameters", description
        )
