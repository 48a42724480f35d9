"""Rules that compare an image's or table's keywords with the file's own header."""

import re
from collections.abc import Iterator, Mapping

from archiver.headers import FitsColumn, Raster
from archiver.layout import Column, DataObject, Qube, Table
from archiver.layout.rows import read_row
from archiver.lint.findings import Harm, Problem, Proposal, Severity
from archiver.lint.header_pairs import ImagePair, TablePair
from archiver.lint.registry import declare, derives
from archiver.lint.rules.header_files import OWN_FORMAT
from archiver.lint.subjects import Verdict
from archiver.odl import Block
from archiver.scan.declared_values import declared_for, shared_constants
from archiver.scan.header_differences import (
    Stored,
    stored_samples,
    wrong_axes,
    wrong_scaling,
    wrong_type,
)
from archiver.wording import listed, shown

AXES = declare(
    "header-axes",
    Severity.ERROR,
    OWN_FORMAT,
    """The lines, samples, bands or band order of an image, or the rows or row length of a table,
    are not those in the file's own FITS, VICAR, PNG, JPEG, GIF, TIFF or JPEG 2000 header.""",
    harm=Harm.WRONG_VALUES,
)
TYPE = declare(
    "header-type",
    Severity.ERROR,
    OWN_FORMAT,
    """The type, size or byte order of the samples or of a column is not that in the file's own
    header. If only the sign differs, and no stored value has its top bit set, it is a warning.""",
    harm=Harm.WRONG_VALUES,
)
SCALING = declare(
    "header-scaling",
    Severity.ERROR,
    OWN_FORMAT,
    """A FITS header scales the values with BSCALE and BZERO, or TSCAL and TZERO, and the label
    gives another SCALING_FACTOR or OFFSET. If it gives none, it is a warning: readers that go by
    the label return stored values. A label may scale values that the header does not.""",
    harm=Harm.WRONG_VALUES,
)
BLANK = declare(
    "header-blank",
    Severity.WARNING,
    OWN_FORMAT,
    """A FITS header marks missing integers with BLANK or TNULL, and the label declares no such
    constant: readers that go by the label take them for measurements.""",
    harm=Harm.WRONG_VALUES,
)
COLUMNS = declare(
    "header-columns",
    Severity.ERROR,
    OWN_FORMAT,
    """A column of a FITS table does not start where a value does, or lies on another column than
    the one that has its name in the header.""",
    harm=Harm.WRONG_VALUES,
)

# Bytes, bits and text, which a label may divide or join as it likes.
_DIVISIBLE = "AXB"
# The rules whose findings on the values only follow from a keyword, by that keyword.
_SYMPTOMS = {"LINE_SAMPLES": ("swapped-axes",)} | dict.fromkeys(
    ("SAMPLE_TYPE", "DATA_TYPE", "CORE_ITEM_TYPE"),
    ("byte-order", "sample-type", "data-not-finite", "data-statistics", "object-checksum"),
)


@derives
def compare_image(pair: ImagePair) -> Iterator[Verdict]:
    item, raster, name = pair
    stored = stored_samples(item)
    if problem := _misfit(item.block, item.name, wrong_axes(item, raster), name):
        yield Verdict(AXES, problem)
    if stored and raster.encoding:
        # A decoder gives whole bytes, in any order, and may look up a palette.
        if -(-stored.bits // 8) != -(-raster.bits // 8) and not raster.has_palette:
            wrong = {"SAMPLE_BITS": -(-raster.bits // 8) * 8}
            is_whole_pixel = stored.bits == raster.bits * raster.bands
            if not is_whole_pixel and (problem := _misfit(item.block, item.name, wrong, name)):
                yield Verdict(TYPE, problem)
    elif stored:
        yield from _compare_values(item, stored, raster, raster.bits, name)


@derives
def compare_table(pair: TablePair) -> Iterator[Verdict]:
    item, table = pair
    wrong: dict[str, object] = {"ROWS": table.rows} if item.rows != table.rows else {}
    if item.stride != table.row_bytes:
        wrong["ROW_BYTES"] = table.row_bytes - item.prefix - item.suffix
    if problem := _misfit(item.block, item.name, wrong, "FITS"):
        yield Verdict(AXES, problem)
        return
    by_name = {_plain(column.name): column for column in table.columns}
    misplaced, verdicts = [], list[Verdict]()
    for column in _own_columns(item):
        start = item.prefix + column.start
        middle = start + column.item_size // 2 if table.is_ascii else start
        own = next((c for c in table.columns if c.start <= middle < c.start + c.size), None)
        named = by_name.get(_plain(column.name), own) if len(by_name) == len(table.columns) else own
        is_inside = own and not table.is_ascii and own.code not in _DIVISIBLE
        if named and (named is not own or (is_inside and (start - own.start) % own.item_bytes)):
            misplaced.append((column, named))
        elif own and (own.code not in _DIVISIBLE or column.item_size == own.item_bytes):
            key = "ITEM_BYTES" if "ITEM_BYTES" in column.block.keywords else "BYTES"
            bits = 8 * column.item_size
            stored = Stored(shown(column.name), column.block, column.type, bits, "DATA_TYPE", key)
            for rule, problem in _compare_values(item, stored, own, 8 * own.item_bytes, "FITS"):
                verdicts.append(Verdict(rule, problem._replace(column_name=stored.name)))
    if misplaced:
        yield Verdict(COLUMNS, _misplaced(misplaced, item))
    yield from _gathered(verdicts)


def _gathered(verdicts: list[Verdict]) -> Iterator[Verdict]:
    """One finding for the columns that are wrong in the same way, with all of their proposals."""
    groups: dict[object, list[Verdict]] = {}
    for verdict in verdicts:
        groups.setdefault((verdict.rule.name, verdict.problem.severity), []).append(verdict)
    for (own, problem), *others in groups.values():
        if others:
            names = listed(other.problem.column_name for other in others)
            more = tuple(one for other in others for one in other.problem.proposals)
            problem = problem._replace(
                message=f"{problem.message}; see also {names}",
                occurrences=len(others) + 1,
                proposals=problem.proposals + more,
            )
        yield Verdict(own, problem)


def _own_columns(table: Table) -> list[Column]:
    """The columns outside containers, each with this label's own block: rows are shared."""

    row = read_row(table.block, table.row_bytes, table.row.ascii if table.row else None)
    columns = (member for member in row.members if isinstance(member, Column))
    return [column for column in columns if column.type and column.type.family != "spare"]


def _plain(name: str) -> str:
    return re.sub(r"[\s_]+", "_", name.strip().upper())


def _misplaced(columns: list[tuple[Column, FitsColumn]], table: Table) -> Problem:
    column, named = columns[0]
    start = named.start - table.prefix + 1
    message = (
        f"{shown(column.name)} starts at byte {column.start + 1:,}, but in the FITS header "
        f"{shown(named.name)} starts at byte {start:,}"
    )
    message += f"; see also {listed(shown(c.name) for c, _ in columns[1:])}" if columns[1:] else ""
    hint = "Give each column the place, size and type that its name has in the header."
    return Problem(column.where("START_BYTE"), message, hint, column_name=column.name)


def _misfit(block: Block, name: str, wrong: Mapping[str, object], form: str) -> Problem | None:
    """The problem of keywords that should have these values."""
    if not wrong:
        return None
    present = {key: block.keywords[key] for key in wrong if key in block.keywords}
    stated = (f"{k} = {shown(present[k].raw)}" if k in present else f"no {k}" for k in wrong)
    wanted = " and ".join(f"{key} = {value}" for key, value in wrong.items())
    where = block.where(next(iter(present), None))
    proposals = (Proposal.replacing(own, wrong[key]) for key, own in present.items())
    return Problem(
        where,
        f"{name} has {' and '.join(stated)}, but its {form} header gives {wanted}",
        f"Write {wanted}, unless the header is wrong.",
        proposals=tuple(proposals) if len(present) == len(wrong) else (),
        explains=frozenset((name, where.path) for key in wrong for name in _SYMPTOMS.get(key, ())),
    )


def _compare_values(
    item: DataObject, stored: Stored, part: Raster | FitsColumn, bits: int, form: str
) -> Iterator[Verdict]:
    """One verdict at most: a wrong type comes with the scaling that mends it."""
    scaling = wrong_scaling(stored, part)
    wrong, is_harmless = wrong_type(item, stored, part, bits)
    if wrong and (problem := _misfit(stored.block, stored.name, wrong | scaling, form)):
        severity = Severity.WARNING if is_harmless and not scaling else None
        yield Verdict(TYPE, problem._replace(severity=severity))
    elif problem := _misfit(stored.block, stored.name, scaling, form):
        is_silent = not any(key in stored.block.keywords for key in scaling)
        yield Verdict(SCALING, problem._replace(severity=Severity.WARNING if is_silent else None))
    elif _lacks_blank(item, stored, part, bits):
        problem = _misfit(stored.block, stored.name, {_blank_key(item): part.blank}, form)
        # A constant that is there may be right too, so none is proposed in its place.
        yield from [Verdict(BLANK, problem._replace(proposals=()))] if problem else ()


def _blank_key(item: DataObject) -> str:
    return "CORE_NULL" if isinstance(item, Qube) else "MISSING_CONSTANT"


def _lacks_blank(item: DataObject, stored: Stored, part: Raster | FitsColumn, bits: int) -> bool:
    """Whether the header has a blank that no constant of the label gives, stored or scaled."""
    if not isinstance(part.blank, int):
        return False
    declared = declared_for(stored.block, stored.type, bits // 8, shared_constants(item.block))
    values = {part.blank, part.blank * part.scale + part.zero}
    return values.isdisjoint(declared.numbers) and part.blank % 2**bits not in declared.patterns
