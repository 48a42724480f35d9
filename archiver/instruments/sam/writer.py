"""Plans a release's [[experiment]] entries: one job for each experiment."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from archiver.errors import ArchiverError
from archiver.inputs import name_key
from archiver.instruments.sam.experiment import experiment_products
from archiver.instruments.sam.model import RAW, Experiment, InputFile
from archiver.instruments.sam.naming import (
    DOCUMENTS,
    file_key_of,
    meaning,
    own_fields,
    shared_fields,
)
from archiver.instruments.sam.qms_settings import check_settings
from archiver.instruments.sam.tables import inputs_of, open_input
from archiver.instruments.sam.timing import Instant, Span, Timing
from archiver.release.drafts import Job
from archiver.release.keywords import UNKNOWN, utc_moment
from archiver.release.manifest import Release
from archiver.wording import counted, did_you_mean, listed, shown

Entry = Mapping[str, Any]
Keys = tuple[str | int, ...]

_KEYWORDS = {
    "description": "MSL:SAM_EXPERIMENT_DESCRIPTION",
    "gc_column": "MSL:SAM_GC_COLUMN_NUMBER",
    "gc_column_description": "MSL:SAM_GC_COLUMN_DESCRIPTION",
}
_ONE_EXPERIMENT = ("qms", "start_time", "stop_time", "start_clock", "stop_clock")
_CALIBRATIONS = ("CSOL", "CGAS")
_EARLIEST_YEAR = 2000


def plan(release: Release) -> Iterator[Job]:
    """Yield one job for each experiment."""
    planned = list(_experiments(release))
    for experiment, keys in planned:
        parameters = {"experiment": experiment}
        number = experiment.qms.get("analysis", {}).get("constants_from")
        if number is not None:
            runs = [run for run, _ in planned if int(run.fields["experiment"]) == number]
            if len(runs) != 1 or "calibration" not in runs[0].qms:
                cause = (
                    f"this release has no experiment {number} with a [experiment.qms.calibration]"
                )
                mend = "Add that run, or copy the constants that its build reported to `constants`."
                raise release.error(cause, *keys, "qms", "analysis", "constants_from", mend=mend)
            parameters |= {} if runs[0] is experiment else {"calibration_run": runs[0]}
        yield Job(experiment_products, parameters, origin=str(experiment))


def _experiments(release: Release) -> Iterator[tuple[Experiment, Keys]]:
    clock = release.settings.get("clock")
    kernels = release.find(clock["kernels"], "clock", "kernels") if clock else []
    planned: set[tuple[tuple[str, str], ...]] = set()
    for index, entry in enumerate(release.settings.get("experiment", ())):
        keys = "experiment", index
        groups = _sources(release, entry, keys)
        if len(groups) > 1 and (key := next((k for k in _ONE_EXPERIMENT if k in entry), None)):
            cause = f"the inputs are of {len(groups)} experiments, and this describes one"
            raise release.error(cause, *keys, key, mend="Give each an [[experiment]] of its own.")
        _check_gc_columns(release, entry, keys)
        stated = _stated(release, entry, keys)
        for codes, sources in groups.items():
            fields = dict(codes)
            if codes in planned:
                cause = f"experiment {fields['experiment']} is described twice"
                raise release.error(cause, *keys, mend="List all its files in one [[experiment]].")
            planned.add(codes)
            check_settings(release, entry.get("qms", {}), sources, (*keys, "qms"))
            in_flight = fields["venue"] == "F"
            experiment = Experiment(
                fields,
                sources,
                entry.get("qms", {}),
                Timing(stated, kernels if in_flight else [], in_flight),
                _keywords(release, entry, fields, sources),
                str(release.manifest.path),
                has_version="version" in entry,
            )
            yield experiment, keys


def _sources(
    release: Release, entry: Entry, keys: Keys
) -> dict[tuple[tuple[str, str], ...], list[InputFile]]:
    """The entry's files, by the experiment that each belongs to."""
    listings: list[tuple[Entry, Keys]] = [
        (own, (*keys, "files", index)) for index, own in enumerate(entry.get("files", ()))
    ]
    if "input" in entry:
        listings.insert(0, ({"input": entry["input"]}, keys))
    if not listings:
        mend = 'Add an [[experiment.files]] table with input = "mass.csv" and level = "0".'
        raise release.error("the experiment has no files", *keys, mend=mend)
    groups: dict[tuple[tuple[str, str], ...], list[InputFile]] = {}
    for listing, place in listings:
        settings = {key: entry[key] for key in ("version",) if key in entry}
        settings |= {key: value for key, value in listing.items() if key != "input"}
        sources = []
        for path in release.find(listing["input"], *place, "input"):
            fields, source = _source(release, entry, path, settings, place)
            groups.setdefault(tuple(fields.items()), []).append(source)
            sources.append(source)
        _refuse_unused_columns(release, settings, sources, place)
    return groups


def _source(
    release: Release, entry: Entry, path: Path, settings: Entry, keys: Keys
) -> tuple[dict[str, str], InputFile]:
    grammar = release.profile.grammar
    assert grammar
    own = own_fields(grammar, path)
    try:
        fields = shared_fields(grammar, entry, own, path)
    except ArchiverError as error:
        place = *keys[:2], *filter(None, [error.place])
        raise release.error(error.cause, *place, mend=error.mend) from None
    try:
        file_key = file_key_of(grammar, path, settings, own)
    except ArchiverError as error:
        cause = f"{path.name}: {error.cause}"
        raise release.error(cause, *keys, error.place or "input", mend=error.mend) from None
    if "convert" in settings and file_key.level != RAW:
        cause = f"{path.name} is {file_key}, and only level 0 is converted"
        raise release.error(cause, *keys, "convert", mend='Set level = "0", or leave convert out.')
    has_version = "version" in settings or bool(own)
    return fields, InputFile(
        path, file_key, {"title": meaning(grammar, file_key.descriptor), **settings}, has_version
    )


def _refuse_unused_columns(
    release: Release, settings: Entry, sources: list[InputFile], keys: Keys
) -> None:
    """Refuse a name in `columns` or `convert` that none of the entry's files has."""
    columns = settings.get("columns", {})
    renamed = {name_key(own.get("name", name)): own for name, own in columns.items()}
    waiting = {("columns", name): own for name, own in columns.items()}
    for name in settings.get("convert", {}):
        if name_key(name) not in renamed:
            waiting["convert", name] = {}
    names: dict[str, None] = {}
    for source in sources:
        if waiting and source.key.extension not in (*DOCUMENTS, "TXT"):
            table = open_input(source.path, settings)
            names |= dict.fromkeys(table.names)
            waiting = {at: own for at, own in waiting.items() if not inputs_of(at[1], own, table)}
    for place, own in waiting.items():
        name = str(own.get("source", place[1]))
        mend = f"{did_you_mean(name, names)} They have: {listed(map(shown, names), 12) or 'none'}."
        cause = f"no table of this entry has a column {shown(name)}"
        raise release.error(cause, *keys, *place, mend=mend.strip())


def _check_gc_columns(release: Release, entry: Entry, keys: Keys) -> None:
    numbers, descriptions = entry.get("gc_column"), entry.get("gc_column_description")
    count = len(numbers) if isinstance(numbers, list) else 1
    if isinstance(descriptions, list) and len(descriptions) != count:
        cause = f"has {counted(len(descriptions), 'description')} for {counted(count, 'column')}"
        mend = "Give one for each of gc_column, or one text for all."
        raise release.error(cause, *keys, "gc_column_description", mend=mend)


def _stated(release: Release, entry: Entry, keys: Keys) -> Span:
    start, stop = (
        Instant(entry.get(f"{end}_clock"), _utc(release, entry, keys, f"{end}_time"))
        for end in ("start", "stop")
    )
    if start.utc and stop.utc and stop.utc < start.utc:
        raise release.error("comes before start_time", *keys, "stop_time", mend="Correct one.")
    if start.clock is not None and stop.clock is not None and stop.clock < start.clock:
        raise release.error("is less than start_clock", *keys, "stop_clock", mend="Correct one.")
    return start, stop


def _utc(release: Release, entry: Entry, keys: Keys, key: str) -> str | None:
    if key not in entry:
        return None
    moment = utc_moment(entry[key])
    if moment is None or "T" not in moment or int(moment[:4]) < _EARLIEST_YEAR:
        mend = "Write it like 2012-09-21T11:49:27.856, in UTC."
        raise release.error("is not a date and time of the mission", *keys, key, mend=mend)
    return datetime.fromisoformat(moment.removesuffix("Z")).isoformat(timespec="milliseconds")


def _keywords(
    release: Release, entry: Entry, fields: Mapping[str, str], sources: list[InputFile]
) -> dict[str, Any]:
    """The label keywords of an experiment. The manifest's override those that are implied."""
    implied: dict[str, Any] = {}
    if fields["venue"] != "F" or fields["sequence"] in _CALIBRATIONS:
        implied["TARGET_NAME"] = implied["TARGET_TYPE"] = "CALIBRATION"
    if "gc_column" in entry or any(source.key.type == "GC_" for source in sources):
        implied[_KEYWORDS["gc_column"]] = implied[_KEYWORDS["gc_column_description"]] = UNKNOWN
    if institution := release.settings.get("producer", {}).get("institution"):
        implied["PRODUCER_INSTITUTION_NAME"] = institution
    said = {key.upper() for key in release.manifest.data.get("keywords", {})}
    keywords = {key: value for key, value in implied.items() if key not in said}
    keywords |= {name: entry[key] for key, name in _KEYWORDS.items() if key in entry}
    return keywords | dict(entry.get("keywords", {}))
