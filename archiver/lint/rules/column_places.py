"""Rules on where a row's columns lie: overlaps, overruns and gaps."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence

from archiver.layout import Member, Row, Table
from archiver.layout.amendments import Change
from archiver.layout.conflicts import Overlap, gaps, in_byte_order, overlaps, overruns
from archiver.layout.rows import Level, read_row
from archiver.lint import column_proposals
from archiver.lint.findings import ByteMap, Harm, Problem, Proposal, Severity
from archiver.lint.hints import advice
from archiver.lint.registry import declare, derives, rule
from archiver.lint.rules.columns import APPENDIX_A, has_faulty_size
from archiver.lint.rules.data_layout import with_proposals
from archiver.lint.subjects import Context, Verdict
from archiver.scan.proposals import proposed_columns, proposed_rows
from archiver.scan.row_profile import blank_overlap_changes, shares_only_blanks
from archiver.wording import listed, shown

_OVERLAP = declare(
    "column-overlap",
    Severity.ERROR,
    APPENDIX_A,
    """Two columns claim the same bytes, so a reader gets wrong values from one of them. If those
    bytes are blank in every row of an ASCII table, the values are right and it is a warning.""",
    harm=Harm.WRONG_VALUES,
)
_OVERRUN = declare(
    "column-overrun",
    Severity.ERROR,
    APPENDIX_A,
    """A column or container reaches past the end of its row, or of one repetition of its
    container, so it takes bytes that belong to the next.""",
    harm=Harm.WRONG_VALUES,
)
_MAPPED_EACH_SIDE = 24
_CHANGES_REPEATED = 40


@derives
def conflicts_in_layout(row: Row, context: Context) -> Iterator[Verdict]:
    """Overlaps and overruns in a binary row, or in a FMT file that no label includes."""
    if row.ascii and context.product:
        return
    is_binary = row.ascii is False
    found = list(overlaps(row))
    for overlap in found:
        is_alone = is_binary and len(found) == 1
        yield from _overlap(overlap, column_proposals.for_overlap(overlap) if is_alone else ())
    for level, member in overruns(row):
        proposals = column_proposals.for_overrun(level, member) if is_binary else ()
        yield from _overrun(level, member, proposals)


@derives
def conflicts_in_text(table: Table) -> Iterator[Verdict]:
    """Overlaps and overruns in an ASCII table, whose data show the harm and the right places."""
    row = table.row
    if row is None or not row.ascii:
        return
    if "has_conflict" not in row.cache:
        row.cache["has_conflict"] = not column_proposals.has_no_conflict(row)
    if not row.cache["has_conflict"]:
        return
    # A row that labels share has the places of the first of them.
    own = read_row(table.block, row.size, ascii=True)
    changes = proposed_columns(table) or (proposed_rows(table) if any(overruns(row)) else ())
    trimming = changes or blank_overlap_changes(table)
    proposer = _Proposer()
    for shared, overlap in zip(overlaps(row), overlaps(own), strict=True):
        is_harmless = shares_only_blanks(table, shared.left, shared.right)
        for verdict in _overlap(overlap, ()):
            mended = proposer.with_changes(verdict, trimming if is_harmless else changes)
            yield _as_harmless(mended) if is_harmless else mended
    for level, member in overruns(own):
        yield from (
            proposer.with_changes(verdict, changes) for verdict in _overrun(level, member, ())
        )


class _Proposer:
    """Gives a table's findings the changes that mend it. A long list of them is given only once."""

    def __init__(self) -> None:
        self._first_column: str | None = None

    def with_changes(self, verdict: Verdict, changes: Sequence[Change]) -> Verdict:
        if not changes:
            return verdict
        if len(changes) > _CHANGES_REPEATED:
            if self._first_column is not None:
                hint = f"Make the changes that are proposed for {shown(self._first_column)}."
                return Verdict(verdict.rule, verdict.problem._replace(hint=hint))
            self._first_column = verdict.problem.column_name
        return Verdict(verdict.rule, with_proposals(verdict.problem._replace(hint=""), changes))


def _as_harmless(verdict: Verdict) -> Verdict:
    hint = f"They share only blanks, so readers get the right values. {verdict.problem.hint}"
    problem = verdict.problem._replace(severity=Severity.WARNING, harm=Harm.FORMALITY, hint=hint)
    return Verdict(verdict.rule, problem)


def _overlap(overlap: Overlap, proposals: tuple[Proposal, ...]) -> Iterator[Verdict]:
    level, left, right = overlap
    if not has_faulty_size(left):
        where = right.where("START_BYTE")
        problem = Problem(
            where,
            f"{shown(right.name)} starts at byte {right.start + 1}, inside {_span(left)}",
            _advice(proposals, left, right) or "Correct START_BYTE or BYTES of one of them.",
            column_name=right.name,
            byte_map=_byte_map(level, right.start, min(left.end, right.end)),
            proposals=proposals,
            cause=f"{where.path}:{where.line}",
        )
        yield Verdict(_OVERLAP, problem)


def _overrun(level: Level, member: Member, proposals: tuple[Proposal, ...]) -> Iterator[Verdict]:
    if not has_faulty_size(member):
        parent, size, where = level.parent, level.size or 0, member.where("BYTES")
        bound = f"BYTES of {shown(parent.name)}" if parent else "ROW_BYTES"
        problem = Problem(
            where,
            f"{_span(member)} runs past {bound}, which is {size}",
            advice(proposals) or f"Move or shorten it, or correct {bound}.",
            column_name=member.name,
            byte_map=_byte_map(in_byte_order(level), size, member.end),
            proposals=proposals,
            cause=f"{where.path}:{where.line}:{size}",
        )
        yield Verdict(_OVERRUN, problem)


def _advice(proposals: tuple[Proposal, ...], left: Member, right: Member) -> str:
    """The hint for a change of one of two columns, which says which."""
    start = right.block.keywords["START_BYTE"].value_start if proposals else None
    owner = right if proposals and proposals[0].edit.start == start else left
    return advice(proposals, f"For {shown(owner.name)}")


@rule("column-gap", Severity.WARNING, reference=APPENDIX_A)
def column_gap(row: Row) -> Iterator[Problem]:
    """Bytes of a binary row belong to no column. Spare bytes should be a column of type "N/A"; an
    undeclared gap often means that a START_BYTE or BYTES is wrong.
    """
    if row.ascii is not False or row.unresolved or any(overlaps(row)) or any(overruns(row)):
        return
    for level in row.levels:
        found = list(gaps(level))
        if not found or not level.members or any(map(has_faulty_size, level.members)):
            continue
        start, end = found[0]
        after = [member for member in level.members if member.start >= end]
        near = (
            min(after, key=lambda m: m.start) if after else max(level.members, key=lambda m: m.end)
        )
        runs = listed(f"{a + 1}-{b}" if b - a > 1 else b for a, b in found)
        inside = shown(level.parent.name) if level.parent else "the row"
        noun = "byte" if len(found) == end - start == 1 else "bytes"
        yield Problem(
            near.where("START_BYTE" if after else "BYTES"),
            f"no column describes {noun} {runs} of {inside}",
            "Correct START_BYTE or BYTES, or declare the bytes as a column named SPARE.",
            occurrences=len(found),
            byte_map=_byte_map(in_byte_order(level), start, end),
        )


def _span(member: Member) -> str:
    return f"{shown(member.name)} ({member.start + 1}-{member.end})"


def _byte_map(level: Level, start: int, end: int) -> ByteMap:
    """The members around a fault, from a level that is in byte order."""
    at = bisect_left(level.members, start, key=lambda member: member.start)
    near = level.members[max(at - _MAPPED_EACH_SIDE, 0) : at + _MAPPED_EACH_SIDE]
    size = level.size if level.size is not None else max(m.end for m in (*near, level.members[-1]))
    return ByteMap(size, tuple((m.name, m.start, m.end) for m in near), (start, end))
