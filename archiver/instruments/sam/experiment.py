"""One experiment's job: reads its files, derives the higher levels, and groups them as products."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from archiver.errors import ArchiverError
from archiver.inputs import read_text
from archiver.instruments.sam import spectra
from archiver.instruments.sam.model import (
    CALIBRATED,
    LEVELS,
    NO_DESCRIPTOR,
    RAW,
    SPECTRA,
    Experiment,
    Item,
    Slot,
    Source,
    level_code,
)
from archiver.instruments.sam.naming import DOCUMENTS
from archiver.instruments.sam.reduction import Reduction
from archiver.instruments.sam.results import ATMCOMP_COLUMNS
from archiver.instruments.sam.sheets import TIME, Sheet, converted, read_sheet, span_of
from archiver.instruments.sam.timing import filled
from archiver.release.drafts import DataObject, Document, File, Note, Product, Table, Text
from archiver.writers.tables import TableSpec

_KNOWN_COLUMNS = {"ATMCOMP": ATMCOMP_COLUMNS} | dict.fromkeys(SPECTRA, spectra.COLUMNS)
_WHOLE_EXPERIMENT = Note(
    "Times. Some labels were made without a clock kernel. Their START_TIME and STOP_TIME are those"
    " of the whole experiment, while their clock counts are those of the product's own rows.",
    "erratum",
)


def experiment_products(experiment: Experiment) -> Iterator[Product | Note]:
    warnings: list[Any] = []
    items: dict[Slot, Item] = {}
    for source in experiment.sources:
        _add(experiment, items, _supplied(source, warnings), source.path.name)
    for source in experiment.sources:
        if item := _calibrated(experiment, source, items):
            _add(experiment, items, item, f"the conversion of {source.path.name}")
    yield from (Note(str(warning), "warning") for warning in warnings)
    if "detector" in experiment.qms:
        reduction = Reduction(experiment, items)
        for item in reduction.run():
            _add(experiment, items, item, "the reduction")
        yield from reduction.notes
    yield from _products(experiment, list(items.values()))


def _add(experiment: Experiment, items: dict[Slot, Item], item: Item, maker: str) -> None:
    if item.slot in items:
        cause = f"{maker} gives {item.slot}, which another file gives too"
        raise experiment.error(cause, "files", "Leave one out, or give it another descriptor.")
    items[item.slot] = item


def _supplied(source: Source, warnings: list[Any]) -> Item:
    slot, settings = source.slot, source.settings
    cited, description = settings.get("sources", []), settings.get("description")
    if slot.extension in DOCUMENTS:
        keywords = {"DESCRIPTION": description}
        document = Document(source.path, settings["title"], "DATA ANALYSIS", keywords)
        return Item(slot, document, cited=cited)
    if slot.extension == "TXT":
        text = read_text(source.path, warnings, settings.get("read", {}).get("encoding"))
        if not text.strip():
            raise ArchiverError("the file is empty", path=source.path, mend="Leave it out.")
        # A line of the log is a record, so it is never folded.
        note, wrap = description or settings["title"], slot.type != "MSG"
        return Item(slot, Text(text, note, wrap=wrap), cited=cited)
    sheet = read_sheet(source.path, settings, _KNOWN_COLUMNS.get(slot.descriptor, {}))
    return replace(_timed(slot, sheet, settings.get("time_column", True)), cited=cited)


def _timed(slot: Slot, sheet: Sheet, time_column: str | bool) -> Item:
    span = span_of(sheet, time_column)
    if span and span[0].clock is not None:
        clock = sheet.column(time_column if isinstance(time_column, str) else TIME)
        words = clock.description or "The rover's clock count."
        described = replace(clock, unit=clock.unit or "SECOND", description=words)
        columns = tuple(described if column is clock else column for column in sheet.columns)
        sheet = replace(sheet, columns=columns)
    return Item(slot, sheet, span)


def _calibrated(experiment: Experiment, source: Source, items: dict[Slot, Item]) -> Item | None:
    """Level 1A of a level 0 file: if it has conversions, or is spectra that lack that level."""
    slot, raw = source.slot._replace(level=CALIBRATED), items[source.slot]
    is_spectra = slot.descriptor in SPECTRA
    is_given = any(other.slot[:3] == slot[:3] for other in experiment.sources)
    is_wanted = "convert" in source.settings or (is_spectra and not is_given)
    if source.slot.level != RAW or not is_wanted:
        return None
    if not isinstance(raw.content, Sheet):
        return Item(slot, raw.content, parents=[raw.slot])
    sheet, conversions = raw.content, source.settings.get("convert", {})
    if is_spectra:
        sheet = spectra.rates(sheet, experiment, conversions)
    sheet = replace(converted(sheet, conversions), description=None)
    # Without a conversion of its own, the time column says what it said at level 0.
    time_column = source.settings.get("time_column", True)
    clock = raw.content.find(time_column if isinstance(time_column, str) else TIME)
    item = Item(slot, sheet, raw.span)
    if time_column and clock and clock not in sheet.columns:
        item = _timed(slot, sheet, str(clock.source) if isinstance(time_column, str) else True)
    return replace(item, parents=[raw.slot])


def _products(experiment: Experiment, items: list[Item]) -> Iterator[Product | Note]:
    timing = experiment.timing
    every_span = [item.span for item in items if item.span]
    stated, data = timing.completed(), timing.cover(every_span)
    for doubt in timing.doubts(stated, every_span):
        yield Note(f"{experiment}: {doubt}. Check its times in the manifest.", "warning")
    groups: dict[tuple[str, str, int], list[Item]] = {}
    for item in sorted(items, key=lambda item: (item.slot.product, item.slot)):
        groups.setdefault(item.slot.product, []).append(item)
    made: dict[tuple[str, str, int], Product] = {}
    for key, group in groups.items():
        spans = [item.span for item in group if item.span]
        own = timing.cover(spans)
        span = filled(own, stated if spans else filled(stated, data))
        if own[0].clock is not None and not own[0].utc and (span[0].utc or span[1].utc):
            yield _WHOLE_EXPERIMENT
        label = group[0].slot._replace(extension="LBL")
        if len(group) > 1:
            label = label._replace(descriptor=NO_DESCRIPTOR)
        made[key] = Product(
            [File({**experiment.fields, **item.slot._asdict()}, [_object(item)]) for item in group],
            type=f"level{label.level.strip('_').lower()}",
            name={**experiment.fields, **label._asdict()},
            keywords=timing.keywords(span) | dict(experiment.keywords),
            sources=list(dict.fromkeys(_sources(experiment, group, made))),
        )
        yield made[key]


def _object(item: Item) -> DataObject:
    sheet = item.content
    if not isinstance(sheet, Sheet):
        return sheet
    is_spreadsheet = item.slot.extension == "CSV"
    spec = TableSpec(
        "spreadsheet" if is_spreadsheet else "ascii",
        sheet.columns,
        object_name=f"{item.slot.descriptor}_{'SPREADSHEET' if is_spreadsheet else 'TABLE'}",
        name=sheet.title and sheet.title.upper(),
        description=sheet.description,
        header=True,
    )
    return Table(spec, sheet.rows)


def _sources(
    experiment: Experiment, group: Sequence[Item], made: dict[tuple[str, str, int], Product]
) -> Iterator[Product | str]:
    """A cited level, such as "1A", stands for this experiment's product of the same type."""
    for item in group:
        yield from (made[parent.product] for parent in item.parents)
        for cited in item.cited:
            if (level := level_code(cited)) not in LEVELS:
                yield cited
                continue
            found = [product for key, product in made.items() if key[:2] == (level, item.slot.type)]
            if not found or level == item.slot.level:
                cause = f"{item.slot} cites level {cited}, but there is no such product below it"
                raise experiment.error(cause, "sources", "Give a lower level, or a PRODUCT_ID.")
            yield found[-1]
