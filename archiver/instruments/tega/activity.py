"""The products of one activity: their names, folders and keywords."""

import datetime
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from archiver.errors import ArchiverError
from archiver.inputs import InputWarning, ReadOptions, open_table, read_text
from archiver.instruments.tega.definitions import SPARE, Channel, Field, ProductKind, product_kinds
from archiver.instruments.tega.engineering import engineering_rows
from archiver.instruments.tega.rows import Array, measurement_times
from archiver.instruments.tega.telemetry import (
    science_rows,
    with_signed_temperatures,
)
from archiver.instruments.tega.venues import Venue
from archiver.release.drafts import File, Keywords, Note, Product, Table, Text
from archiver.writers.tables import ColumnSpec, ContainerSpec, TableSpec

_SAMPLING = {
    "SAMPLING_PARAMETER_NAME": "TIME",
    "SAMPLING_PARAMETER_UNIT": "TICKS",
    "SAMPLING_PARAMETER_INTERVAL": "N/A",
}

Span = tuple[np.datetime64, np.datetime64]


@dataclass(frozen=True)
class Source:
    """The input file of one product, with its settings. `physical` has codes of channels."""

    path: Path
    read: Mapping[str, Any] = field(default_factory=dict)
    keywords: Keywords = field(default_factory=dict)
    version: int | None = None
    physical: tuple[str, ...] = ()
    convert: bool = False


@dataclass(frozen=True)
class Activity:
    """One activity to build. `sources` are by product type; `start` and `stop` widen its span."""

    token: str
    number: int
    sources: Mapping[str, Source]
    start: datetime.datetime | None = None
    stop: datetime.datetime | None = None
    date: datetime.date | None = None
    signed_temperatures: bool = False
    venue: Venue = Venue.SURFACE
    stated_keywords: tuple[str, ...] = ()


def activity_products(activity: Activity) -> Iterator[Product | Note]:
    warnings: list[InputWarning] = []
    read = {
        name: _read(activity, name, warnings) for name in activity.sources if name != "e_kernel"
    }
    tables = {name: files for name, (files, _) in read.items()}
    spans = {name: _span(name, files) for name, files in tables.items()}
    given = [np.datetime64(time, "ms") for time in (activity.start, activity.stop) if time]
    times = given + [time for span in spans.values() for time in span]
    maker = _ProductMaker(activity, (min(times), max(times)))
    for name, files in tables.items():
        yield maker.table_product(name, files, spans[name], read[name][1])
    if source := activity.sources.get("e_kernel"):
        text = read_text(source.path, warnings=warnings, encoding=source.read.get("encoding"))
        if not text.strip():
            mend = "Write the report, or leave e_kernel out of the activity."
            raise ArchiverError("the E-kernel has no text", path=source.path, mend=mend)
        yield maker.e_kernel(text, next(iter(tables), None))
    yield from (Note(str(warning), "warning") for warning in warnings)


def _kind(activity: Activity, name: str) -> ProductKind:
    kind = product_kinds()[name.upper()]
    return with_signed_temperatures(kind) if activity.signed_temperatures else kind


def _read(
    activity: Activity, name: str, warnings: list[InputWarning]
) -> tuple[Mapping[Any, Array], set[Channel]]:
    """The rows of each file, and the channels that were given in physical units.

    The rows are by channel for ENGRDR, and under None for the other products.
    """
    source, kind, venue = activity.sources[name], _kind(activity, name), activity.venue
    table = open_table(source.path, ReadOptions.from_mapping(source.read))
    files: Mapping[Any, Array]
    found = {}
    if kind.name == "ENGRDR":
        found = engineering_rows(table.load(), venue, source.physical, source.convert)
        files = {channel: own.rows for channel, own in found.items()}
    else:
        files = {None: science_rows(kind, table.load(), venue, source.convert)}
    warnings += table.warnings
    return files, {channel for channel, own in found.items() if own.was_physical}


def _span(name: str, files: Mapping[Any, Array]) -> Span:
    kind = product_kinds()[name.upper()]
    text = np.concatenate([measurement_times(kind, rows) for rows in files.values()])
    times = text.astype("datetime64[ms]")
    return times.min(), times.max()


class _ProductMaker:
    """Makes the products of an activity. All take their sol and date from its first moment."""

    def __init__(self, activity: Activity, span: Span) -> None:
        self.activity, self.span = activity, span
        self.date = activity.date or datetime.date.fromisoformat(str(span[0])[:10])
        self.sol = activity.venue.sol_field(span[0], self.date)
        self.folder = f"{activity.venue.day_folder(self.sol, self.date)}/{activity.number}"

    def table_product(
        self, name: str, files: Mapping[Any, Array], span: Span, physical: set[Channel]
    ) -> Product:
        kind = _kind(self.activity, name)
        spec = _table_spec(kind)
        settings = self._settings(name, span)
        settings["folder"] = f"{self.folder}/{kind.name}"
        if kind.name != "ENGRDR":
            file_name = self._name(name, type=kind.name.removesuffix("RDR").rjust(3, "_"))
            return Product([File(file_name, [_table(spec, files[None])])], **settings)
        parts = [
            File(
                self._name(name, channel=channel.code),
                [_table(spec, rows)],
                keywords={
                    "PRODUCT_TYPE": channel.name,
                    "DESCRIPTION": _description(channel, channel in physical),
                },
                own_id=True,
            )
            for channel, rows in files.items()
        ]
        return Product(parts, name=self._name(name, channel="ENGRDR", extension="LBL"), **settings)

    def e_kernel(self, text: str, first_table: str | None) -> Product:
        """The E-kernel product. Having no data set of its own, it joins that of `first_table`."""
        venue = self.activity.venue
        day = f"sol {self.sol}" if venue == Venue.SURFACE else f"{self.date}, {venue.where}"
        note = f"TEGA E-kernel report for {day}, activity {self.activity.number}"
        file = File(self._name("e_kernel", type="EKN", extension="TXT"), [Text(text, note)])
        stop = self.span[1] if first_table or self.activity.stop else np.datetime64("NaT", "ms")
        settings = self._settings("e_kernel", (self.span[0], stop))
        return Product([file], folder=self.folder, data_set=first_table or "engrdr", **settings)

    def _name(self, product: str, **fields: str) -> dict[str, Any]:
        version = np.base_repr(self.activity.sources[product].version or 1, 36)
        return {
            "source": self.activity.venue.code,
            "sol": self.sol,
            "date": self.date,
            "version": version,
            **fields,
        }

    def _settings(self, product: str, span: Span) -> dict[str, Any]:
        activity = self.activity
        keywords: dict[str, Any] = {
            "START_TIME": span[0],
            "STOP_TIME": span[1],
            "OPS_TOKEN": {"value": int(activity.token, 16), "base": 16, "digits": 8},
        }
        implied = activity.venue.keywords(self.sol).items()
        keywords |= {key: value for key, value in implied if key not in activity.stated_keywords}
        return {
            "type": product,
            "fixed_version": activity.sources[product].version is not None,
            "keywords": {**keywords, **activity.sources[product].keywords},
            # A sol's activities share their file names, yet each product needs an id of its own.
            "id_form": "{stem}" if activity.number == 1 else f"{{name}}.{activity.token}",
        }


def _description(channel: Channel, was_physical: bool) -> str:
    unit = f", in {channel.unit}" if channel.unit else ", as a plain number"
    origin = " The producer supplied physical values, which were not converted by Table 7-3."
    return f"{channel.description}{unit}.{origin * was_physical}"


def _table(spec: TableSpec, rows: Array) -> Table:
    columns: dict[str, Array] = {}
    for name in rows.dtype.names or ():
        inner = rows[name].dtype.names
        columns |= {part: rows[name][part] for part in inner} if inner else {name: rows[name]}
    if spec.members[-1].name == SPARE:
        columns[SPARE] = np.zeros(len(rows), np.uint8)
    return Table(spec, columns)


def _table_spec(kind: ProductKind) -> TableSpec:
    # pdr corrects the archived TEGA_SCRDR.FMT by moving every column numbered above 2, which would
    # spoil this one. Without their optional numbers, it leaves those columns where they are.
    columns = (*kind.columns, *_spare(kind))
    numbered = 2 if kind.name == "SCRDR" else len(columns)
    members: list[ColumnSpec | ContainerSpec] = [
        _column_spec(column, index < numbered) for index, column in enumerate(columns)
    ]
    if records := kind.records:
        container = ContainerSpec(
            records.name,
            records.repetitions,
            tuple(map(_column_spec, records.columns)),
            description=records.description,
            structure=f"TEGA_{kind.name}_REC.FMT",
            start_byte=records.start_byte,
            bytes=records.bytes,
        )
        members.append(container)
    return TableSpec(
        "binary",
        tuple(members),
        object_name="TIME_SERIES",
        description=kind.description,
        row_bytes=kind.row_bytes,
        structure=f"TEGA_{kind.name}.FMT",
        keywords=_SAMPLING,
        count_containers=True,
    )


def _spare(kind: ProductKind) -> Iterator[Field]:
    # pdr takes an SCRDR row to end with its last column, and cannot read a column of type "N/A".
    if size := kind.spare_bytes:
        start = kind.row_bytes - size + 1
        yield Field(SPARE, "MSB_UNSIGNED_INTEGER", start, size, "Always zero.", SPARE)


def _column_spec(column: Field, numbered: bool = True) -> ColumnSpec:
    return ColumnSpec(
        column.name,
        column.data_type,
        column.bytes // (column.items or 1),
        start_byte=column.start_byte,
        items=column.items,
        unit=column.unit,
        description=column.description,
        keywords={} if numbered else {"COLUMN_NUMBER": None},
    )
