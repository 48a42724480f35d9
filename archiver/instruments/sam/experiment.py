"""Builds one experiment: reads its files, derives the higher levels, and groups the products."""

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
    ArchiveFile,
    Experiment,
    FileKey,
    InputFile,
    level_code,
)
from archiver.instruments.sam.naming import DOCUMENTS
from archiver.instruments.sam.reduction import Reduction
from archiver.instruments.sam.results import ATMCOMP_COLUMNS
from archiver.instruments.sam.tables import TIME, DescribedTable, converted, read_table, span_of
from archiver.instruments.sam.timing import filled
from archiver.release.drafts import DataObject, Document, File, Note, Product, Table, Text
from archiver.writers.tables import TableSpec

_KNOWN_COLUMNS = {"ATMCOMP": ATMCOMP_COLUMNS} | dict.fromkeys(SPECTRA, spectra.COLUMNS)
_WHOLE_EXPERIMENT = Note(
    "Times. Some labels were made without a clock kernel. Their START_TIME and STOP_TIME are those"
    " of the whole experiment, while their clock counts are those of the product's own rows.",
    "erratum",
)


def experiment_products(
    experiment: Experiment, calibration_run: Experiment | None = None
) -> Iterator[Product | Note]:
    """Yield an experiment's products. Its constants may come from another's run on a known gas."""
    warnings: list[Any] = []
    items = _given_files(experiment, warnings)
    yield from (Note(str(warning), "warning") for warning in warnings)
    if "detector" in experiment.qms:
        # Jobs share nothing, so the other run is reduced here too.
        other = calibration_run and Reduction(calibration_run, _given_files(calibration_run, []))
        reduction = Reduction(experiment, items)
        for item in reduction.derived_files(other.calibration if other else None):
            _add(experiment, items, item, "the reduction")
        yield from reduction.notes
    yield from _products(experiment, list(items.values()))


def _given_files(experiment: Experiment, warnings: list[Any]) -> dict[FileKey, ArchiveFile]:
    """The supplied files, and those that are converted from them to level 1A."""
    items: dict[FileKey, ArchiveFile] = {}
    for source in experiment.sources:
        supplied = replace(_supplied(source, warnings), fixed_version=source.has_version)
        _add(experiment, items, supplied, source.path.name)
    for source in experiment.sources:
        if item := _calibrated(experiment, source, items):
            item = replace(item, fixed_version=source.has_version)
            _add(experiment, items, item, f"the conversion of {source.path.name}")
    return items


def _add(
    experiment: Experiment, items: dict[FileKey, ArchiveFile], item: ArchiveFile, maker: str
) -> None:
    if item.key in items:
        cause = f"{maker} gives {item.key}, which another file gives too"
        raise experiment.error(cause, "files", "Leave one out, or give it another descriptor.")
    items[item.key] = item


def _supplied(source: InputFile, warnings: list[Any]) -> ArchiveFile:
    file_key, settings = source.key, source.settings
    cited, description = settings.get("sources", []), settings.get("description")
    if file_key.extension in DOCUMENTS:
        keywords = {"DESCRIPTION": description}
        document = Document(source.path, settings["title"], "DATA ANALYSIS", keywords)
        return ArchiveFile(file_key, document, cited=cited)
    if file_key.extension == "TXT":
        text = read_text(source.path, warnings, settings.get("read", {}).get("encoding"))
        if not text.strip():
            raise ArchiverError("the file is empty", path=source.path, mend="Leave it out.")
        # A line of the log is a record, so it is never folded.
        note, wrap = description or settings["title"], file_key.type != "MSG"
        return ArchiveFile(file_key, Text(text, note, wrap=wrap), cited=cited)
    table = read_table(source.path, settings, _KNOWN_COLUMNS.get(file_key.descriptor, {}))
    return replace(_timed(file_key, table, settings.get("time_column", True)), cited=cited)


def _timed(file_key: FileKey, table: DescribedTable, time_column: str | bool) -> ArchiveFile:
    span = span_of(table, time_column)
    if span and span[0].clock is not None:
        clock = table.column(time_column if isinstance(time_column, str) else TIME)
        words = clock.description or "The rover's clock count."
        described = replace(clock, unit=clock.unit or "SECOND", description=words)
        columns = tuple(described if column is clock else column for column in table.columns)
        table = replace(table, columns=columns)
    return ArchiveFile(file_key, table, span)


def _calibrated(
    experiment: Experiment, source: InputFile, items: dict[FileKey, ArchiveFile]
) -> ArchiveFile | None:
    """The level 1A file made from a level 0 one, or None if none is to be made.

    One is made for a file with `convert`, and for spectra whose level 1A is not supplied.
    """
    file_key, raw = source.key._replace(level=CALIBRATED), items[source.key]
    is_spectra = file_key.descriptor in SPECTRA
    is_given = any(other.key[:3] == file_key[:3] for other in experiment.sources)
    is_wanted = "convert" in source.settings or (is_spectra and not is_given)
    if source.key.level != RAW or not is_wanted:
        return None
    if not isinstance(raw.content, DescribedTable):
        return ArchiveFile(file_key, raw.content, parents=[raw.key])
    table, conversions = raw.content, source.settings.get("convert", {})
    if is_spectra:
        table = spectra.rates(table, experiment, conversions)
    table = replace(converted(table, conversions), description=None)
    # Without a conversion of its own, the time column says what it said at level 0.
    time_column = source.settings.get("time_column", True)
    clock = raw.content.find(time_column if isinstance(time_column, str) else TIME)
    item = ArchiveFile(file_key, table, raw.span)
    if time_column and clock and clock not in table.columns:
        item = _timed(file_key, table, str(clock.source) if isinstance(time_column, str) else True)
    return replace(item, parents=[raw.key])


def _products(experiment: Experiment, items: list[ArchiveFile]) -> Iterator[Product | Note]:
    timing = experiment.timing
    every_span = [item.span for item in items if item.span]
    stated, data = timing.completed(), timing.cover(every_span)
    for contradiction in timing.contradictions(stated, every_span):
        yield Note(f"{experiment}: {contradiction}. Check its times in the manifest.", "warning")
    groups: dict[tuple[str, str, int], list[ArchiveFile]] = {}
    for item in sorted(items, key=lambda item: (item.key.product, item.key)):
        groups.setdefault(item.key.product, []).append(item)
    made: dict[tuple[str, str, int], Product] = {}
    for key, group in groups.items():
        spans = [item.span for item in group if item.span]
        own = timing.cover(spans)
        span = filled(own, stated if spans else filled(stated, data))
        if own[0].clock is not None and not own[0].utc and (span[0].utc or span[1].utc):
            yield _WHOLE_EXPERIMENT
        label = group[0].key._replace(extension="LBL")
        if len(group) > 1:
            label = label._replace(descriptor=NO_DESCRIPTOR)
        made[key] = Product(
            [File({**experiment.fields, **item.key._asdict()}, [_object(item)]) for item in group],
            type=f"level{label.level.strip('_').lower()}",
            name={**experiment.fields, **label._asdict()},
            keywords=timing.keywords(span) | dict(experiment.keywords),
            sources=list(dict.fromkeys(_sources(experiment, group, made))),
            fixed_version=any(item.fixed_version for item in group),
        )
        yield made[key]


def _object(item: ArchiveFile) -> DataObject:
    table = item.content
    if not isinstance(table, DescribedTable):
        return table
    is_spreadsheet = item.key.extension == "CSV"
    spec = TableSpec(
        "spreadsheet" if is_spreadsheet else "ascii",
        table.columns,
        object_name=f"{item.key.descriptor}_{'SPREADSHEET' if is_spreadsheet else 'TABLE'}",
        name=table.title and table.title.upper(),
        description=table.description,
        header=True,
    )
    return Table(spec, table.streamed())


def _sources(
    experiment: Experiment, group: Sequence[ArchiveFile], made: dict[tuple[str, str, int], Product]
) -> Iterator[Product | str]:
    """Yield a product's source products. A level such as "1A" means that level of the same type."""
    for item in group:
        yield from (made[parent.product] for parent in item.parents)
        for cited in item.cited:
            if (level := level_code(cited)) not in LEVELS:
                yield cited
                continue
            found = [product for key, product in made.items() if key[:2] == (level, item.key.type)]
            if not found or level == item.key.level:
                cause = f"{item.key} cites level {cited}, but there is no such product below it"
                raise experiment.error(cause, "sources", "Give a lower level, or a PRODUCT_ID.")
            yield found[-1]
