"""The rules that only a TEGA delivery is held to."""

import re
from collections.abc import Iterator
from datetime import date
from functools import partial
from pathlib import Path

from archiver.instruments.tega.definitions import (
    LANDING,
    LAUNCH,
    Channel,
    ProductKind,
    channel_spellings,
    channels,
    payload_of,
    product_kinds,
)
from archiver.instruments.tega.layout_checks import row_departures, table_departures
from archiver.layout import Product, Row, Table
from archiver.lint.findings import Harm, Problem, Severity
from archiver.lint.label_times import time_span
from archiver.lint.registry import Rule, declare, derives, rule
from archiver.lint.subjects import Context, Verdict
from archiver.naming import Name
from archiver.odl import Block, Moment, Place
from archiver.wording import shown

_SPECIFICATION = "TEGA RDR specification"
_FORMAT_FILE = re.compile(r"TEGA_([A-Z]+RDR)(_REC)?\.FMT")
# Seconds by which a label's times may lie outside its rows. The last sweep can last half an hour.
_SLACK, _SWEEP_SLACK = 60, 3600

_tega_rule = partial(rule, instrument="tega")
_tega_derives = partial(derives, instrument="tega")


def _declare(name: str, severity: Severity, section: str, explanation: str) -> Rule:
    reference = f"{_SPECIFICATION}, {section}"
    return declare(name, severity, reference, explanation, "tega", harm=Harm.WRONG_VALUES)


_LAYOUT = _declare(
    "tega-layout",
    Severity.ERROR,
    "sections 7.5 to 7.8",
    """A FMT file or label departs from its product's layout: a column is missing, misplaced,
    scaled or of another type, or the row has another length. Such a description can be consistent
    in itself and still give wrong numbers. These are warnings: another unit, a container of other
    than 200 records, an object not named TIME_SERIES, a record that is not one row, and a row that
    only lacks its spare byte.""",
)
_TIME_FORMAT = _declare(
    "tega-time-format",
    Severity.ERROR,
    "section 7.2",
    """A text column that holds a UTC time, a solar time or a valve's closing time holds something
    else.""",
)
_TIME_ORDER = _declare(
    "tega-time-order",
    Severity.ERROR,
    "section 5",
    """Rows, or the hops within a row, are not in the order of their times, or a hop is before the
    start of its row. Equal times are allowed.""",
)
_TIME_SPAN = _declare(
    "tega-time-span",
    Severity.ERROR,
    "sections 7.5 to 7.8",
    """Rows lie outside START_TIME to STOP_TIME, so a search by time misses them. A label that
    claims over a minute more than its rows cover is a warning; sweeps may end an hour later.""",
)
_VALUE_RANGE = _declare(
    "tega-value-range",
    Severity.ERROR,
    "sections 7.7 and 7.8",
    """REC_COUNTS exceeds the container, POINTS is not 5 or 7, CHANNEL is not 1 to 4, SWEEP_TYPE is
    not 1 or 4, SWEEP_MODE_NUMBER is over 63, or a sweep's EMISSION_CURRENT is not 0 or 1.""",
)
_UNKNOWN_MODE = _declare(
    "tega-unknown-mode",
    Severity.WARNING,
    "section 7.4",
    """A hop, super, sweep or calibration mode is not among those planned. Modes could be changed
    during the mission, so it may be right.""",
)
_UNCOUNTED = _declare(
    "tega-uncounted-records",
    Severity.WARNING,
    "sections 7.7 and 7.8",
    """Records beyond REC_COUNTS, items beyond POINTS, or a row's spare byte hold numbers other than
    zero, which readers will pass over.""",
)
_IMPOSSIBLE = _declare(
    "tega-impossible-value",
    Severity.WARNING,
    "section 4.1 and Tables 7-2 and 7-3",
    """A value is one that TEGA cannot give: a mass outside its channel's range or far from its
    hop's centre, a count rate over that of the preamplifier, a temperature beyond the oven's, a
    reading that no raw number converts to, a valve that closed after the measurement, a TEGA time
    that does not keep pace with UTC, or a real that is not a number.""",
)
_SOLAR_TIME = _declare(
    "tega-solar-time",
    Severity.WARNING,
    "section 4.4.2",
    """LOCAL_SOLAR_TIME is over 30 seconds from the true solar time at the lander for the row's UTC.
    Mean time differs by up to half an hour.""",
)


def _name_of(path: str, context: Context) -> Name | None:
    """The parsed name of a reduced product; None if it is invalid, which another rule reports."""
    grammar = context.profile.grammar
    name = grammar.parse(Path(path).name) if grammar else None
    return name if name and name.ok and name.codes.get("product") == "RDR" else None


def _type_in(name: Name) -> str:
    return "ENGRDR" if "channel" in name.codes else f"{name.codes['type'].strip('_')}RDR"


def _kind_of(product: Product, context: Context) -> ProductKind | None:
    """The product's kind, from its label's name or else from its DATA_SET_ID."""
    if name := _name_of(product.path, context):
        return product_kinds().get(_type_in(name))
    parts = (product.root.text("DATA_SET_ID") or "").upper().split("-")
    return next((kind for kind in product_kinds().values() if kind.name in parts), None)


def _data_names(product: Product, context: Context) -> Iterator[tuple[Name, Block]]:
    """Each data file's name, and the block that describes the file."""
    for item in product.objects:
        pointer = item.pointer
        for target in pointer.targets if pointer else ():
            if pointer and (name := _name_of(target.name, context)):
                yield name, pointer.owner


@_tega_rule("tega-name-mismatch", Severity.ERROR, reference=f"{_SPECIFICATION}, section 4.4.1")
def name_mismatch(product: Product, context: Context) -> Iterator[Problem]:
    """An engineering file is named for another sol or date than its label, or its PRODUCT_TYPE is
    not the channel that its name gives. A PRODUCT_TYPE that is no channel's is a warning.
    """
    # The first is a requirement of the profile, which reports it under this rule.
    for name, block in _data_names(product, context):
        channel, stated = channels().get(name.codes.get("channel", "")), block.text("PRODUCT_TYPE")
        if channel and stated and (meant := channel_spellings().get(stated.upper())) != channel:
            yield Problem(
                block.where("PRODUCT_TYPE"),
                f"PRODUCT_TYPE is {shown(stated)}, but the file is of channel {channel.code}",
                f"That name calls for {channel.name}.",
                None if meant else Severity.WARNING,
            )


@_tega_rule("tega-name-date", Severity.WARNING, reference=f"{_SPECIFICATION}, section 4.4.1")
def name_date(product: Product, context: Context) -> Iterator[Problem]:
    """The date in a surface product's name is not on the sol in that name, or START_TIME is not.
    An activity may run on through the night, so the morning of the next sol is allowed.

    The date is that of turn-on, so it is not after START_TIME. In cruise it is between launch and
    landing, and on the test bed it is on the day of the year that the name gives.
    """
    name = _name_of(product.path, context)
    if name and isinstance(day := name.values["date"], date):
        start = time_span(product.root, "START_TIME")
        problems = _date_problems(product, name, day, start)
        if problem := next(problems, None):
            yield problem


def _date_problems(
    product: Product, name: Name, day: date, start: tuple[float, float] | None
) -> Iterator[Problem]:
    source, sol, where = name.codes["source"], name.values["sol"], Place(product.path)
    if source == "S" and isinstance(sol, int):
        yield from _sol_problems(product, sol, day, start)
    elif source == "C" and not LAUNCH <= day <= LANDING:
        hint = f"Cruise was from {LAUNCH} to {LANDING}."
        yield Problem(where, f"the name is of cruise, but its date is {day}", hint)
    elif source == "T" and sol != day.timetuple().tm_yday:
        message = f"the name has day {sol} of the year, but its date, {day}, is day {day:%j}"
        yield Problem(where, message, "Correct the day or the date.")
    days_on = (start[1] // 86400 - (day - date(2000, 1, 1)).days) if start else 0
    if days_on < 0 or (days_on > 1 and source != "S"):
        message = f"START_TIME is {product.root.text('START_TIME')}, but the name's date is {day}"
        hint = "The name has the UTC date on which TEGA was turned on."
        yield Problem(product.root.where("START_TIME"), message, hint)


def _sol_problems(
    product: Product, sol: int, day: date, start: tuple[float, float] | None
) -> Iterator[Problem]:
    from archiver.instruments.tega.row_checks import sol_at, sols_of

    if sol not in (sols := sols_of(day)):
        when = (
            f"on sol {' and '.join(map(str, sols))}" if sols and sols[0] >= 0 else "before landing"
        )
        message = f"the name has sol {sol}, but its date, {day}, is {when}"
        yield Problem(Place(product.path), message, "Correct the sol or the date.")
    elif start:
        first, last = (-1 if found is None else found for found in map(sol_at, start))
        if last < sol or first >= sol + 1.5:
            when = f"on sol {int(first)}" if first >= 0 else "before landing"
            message = f"START_TIME is {when}, but the name has sol {sol}"
            yield Problem(product.root.where("START_TIME"), message, "Correct one of them.")


@_tega_rule("tega-folder", Severity.WARNING, reference=f"{_SPECIFICATION}, section 5")
def folder(product: Product, context: Context) -> Iterator[Problem]:
    """A surface product is not in the folder <year>/<sol>/<activity>/<product type> that its name
    calls for, or its FMT file is not in the volume's LABEL folder. Outside a volume, only folders
    that have this form are judged.
    """
    # The product's own folder is a requirement of the profile, which reports it under this rule.
    if context.top_folder is not None and _kind_of(product, context):
        for path in dict.fromkeys(product.expansion.included):
            parent = Path(path).parent
            if parent.name.upper() != "LABEL" and _FORMAT_FILE.fullmatch(Path(path).name.upper()):
                yield Problem(Place(path), "the FMT file is not in LABEL", "Move it there.")


@_tega_rule("tega-ops-token", Severity.WARNING, reference=f"{_SPECIFICATION}, section 4.4.5")
def ops_token(product: Product) -> Iterator[Problem]:
    """The fifth of OPS_TOKEN's eight digits is not 0, TEGA's payload number; the token is not
    written with eight hexadecimal digits; or PRODUCT_ID ends in another token.
    """
    token = product.root.integer("OPS_TOKEN")
    if token is None or not 0 <= token < 2**32:
        return
    raw = product.root.keywords["OPS_TOKEN"].raw
    if "#" in raw and not re.fullmatch("16#[0-9A-Fa-f]{8}#", raw):
        message, hint = f"OPS_TOKEN is written {shown(raw)}", f"Write 16#{token:08X}#."
        yield Problem(product.root.where("OPS_TOKEN"), message, hint)
    elif payload := payload_of(token):
        message = f"OPS_TOKEN {token:08X} is of payload {payload:X}"
        yield Problem(product.root.where("OPS_TOKEN"), message, "TEGA's fifth digit is 0.")
    for block in product.file_blocks:
        ending = re.search(r"\.([0-9A-F]{8})$", (block.text("PRODUCT_ID") or "").upper())
        if ending and int(ending[1], 16) != token:
            message = f"PRODUCT_ID ends in {ending[1]}, but OPS_TOKEN is {token:08X}"
            yield Problem(block.where("PRODUCT_ID"), message, "Correct one of them.")
            return


@_tega_derives
def lone_format_file(row: Row, context: Context) -> Iterator[Verdict]:
    found = _FORMAT_FILE.fullmatch(context.relative.rpartition("/")[2].upper())
    if found and not (context.product or row.unresolved) and found[1] in product_kinds():
        problems = row_departures(row, product_kinds()[found[1]], is_record=bool(found[2]))
        yield from (Verdict(_LAYOUT, problem) for problem in problems)


@_tega_derives
def tables(product: Product, context: Context) -> Iterator[Verdict]:
    kind = _kind_of(product, context)
    if kind is None:
        return
    said: set[Problem] = set()
    spans: list[tuple[str, str] | None] = []
    for table in product.objects:
        spans.append(None)
        if not isinstance(table, Table) or table.row is None or table.row.unresolved:
            continue
        if not (table.row_bytes and table.size is not None and table.row.ascii is not None):
            continue
        for problem in table_departures(table, table.row, kind):
            if problem not in said:
                said.add(problem)
                yield Verdict(_LAYOUT, problem)
        file = table.file
        if file and not table.unresolved and table.rows and _fills(table, file.size):
            from archiver.instruments.tega.impossible_values import impossible_values
            from archiver.instruments.tega.row_checks import TableRows

            rows = TableRows(file.path, table, table.row, kind)
            spans[-1] = rows.span()
            for declared, problems in [
                (_TIME_FORMAT, rows.malformed_times()),
                (_TIME_ORDER, rows.disorder()),
                (_VALUE_RANGE, rows.out_of_range()),
                (_UNKNOWN_MODE, rows.unknown_modes()),
                (_UNCOUNTED, rows.uncounted_records()),
                (_IMPOSSIBLE, impossible_values(rows, _channel_of(file.path, context))),
                (_SOLAR_TIME, rows.wrong_solar_times()),
            ]:
                yield from (Verdict(declared, problem) for problem in problems)
    yield from (Verdict(_TIME_SPAN, problem) for problem in _time_span(product, kind, spans))


def _channel_of(path: str, context: Context) -> Channel | None:
    name = _name_of(path, context)
    return channels().get(name.codes.get("channel", "")) if name else None


def _fills(table: Table, file_size: int) -> bool:
    """Whether the rows are surely where the label says; if not, a core rule has the cause."""
    room = file_size - table.offset
    whole = room >= table.rows * table.stride and room % table.stride == 0
    return whole and table.interchange == "BINARY" and not table.column_major


def _time_span(
    product: Product, kind: ProductKind, spans: list[tuple[str, str] | None]
) -> Iterator[Problem]:
    known = [span for span in spans if span]
    if not known:
        return
    stop_slack = _SWEEP_SLACK if kind.name == "EGSRDR" else _SLACK
    for key, time, sign, slack in [
        ("START_TIME", min(span[0] for span in known), -1, _SLACK),
        ("STOP_TIME", max(span[1] for span in known), 1, stop_slack),
    ]:
        stated, actual = time_span(product.root, key), Moment(time).span()
        if not stated or not actual:
            continue
        # How far the label reaches beyond the rows, at the least and the most that it can mean.
        least, most = sorted(sign * (edge - actual[0]) for edge in stated)
        message = f"{key} is {product.root.text(key)}, but the {'last' if sign > 0 else 'first'}"
        problem = Problem(product.root.where(key), f"{message} row is at {time}", f"Write {time}.")
        if most < -0.0005:
            yield problem
        elif least > slack and len(known) == len(spans):
            yield problem._replace(severity=Severity.WARNING)
