"""The rules that only a SAM delivery is held to. Most of its requirements are in its profile."""

import re
from collections import defaultdict
from collections.abc import Iterator

from archiver.layout import DataFile, Spreadsheet, Table
from archiver.lint.findings import Harm, Problem, Severity
from archiver.lint.named_products import NamedProduct
from archiver.lint.registry import rule
from archiver.odl import Place
from archiver.scan.chunks import file_chunks
from archiver.scan.unusable_layouts import why_misplaced
from archiver.wording import shown

_SPECIFICATION = "SAM RDR specification"
_REGION = re.compile(r"region *[0-9]+", re.IGNORECASE)
# Archived sums are within 1% of 1.
_GREATEST_SUM = 1.05
_MOST_GASES = 100_000


@rule(
    "longest-record", Severity.WARNING, reference=f"{_SPECIFICATION}, Appendix A", instrument="sam"
)
def longest_record(file: DataFile) -> Iterator[Problem]:
    """RECORD_BYTES of a SAM STREAM file is not the length of its longest record, CR LF included."""
    if file.record_type != "STREAM" or not file.record_bytes or file.label_bytes or not file.size:
        return
    longest = carried = 0
    for chunk in file_chunks(file.path, 0, file.size):
        *lengths, rest = map(len, chunk.split(b"\n"))
        if lengths:
            longest, carried = max(longest, carried + lengths[0] + 1, max(lengths) + 1), 0
        carried += rest
    if (longest := max(longest, carried)) != file.record_bytes:
        message = f"RECORD_BYTES is {file.record_bytes:,}, but the longest record has {longest:,}"
        yield Problem(file.block.where("RECORD_BYTES"), message, f"Write {longest}.")


@rule(
    "sam-composition",
    Severity.WARNING,
    reference=f"{_SPECIFICATION}, Table B-3",
    instrument="sam",
    harm=Harm.WRONG_VALUES,
)
def composition(named: NamedProduct) -> Iterator[Problem]:
    """The mixing ratios of one analysis region in an ATMCOMP table add up to over 1.05."""
    for file in named.files:
        if file.name and file.name.values.get("descriptor") == "ATMCOMP":
            for item in file.objects:
                if isinstance(item, Table | Spreadsheet) and item.file:
                    for region, total in _sums(item).items():
                        if total > _GREATEST_SUM:
                            message = f"the mixing ratios of {shown(region)} add up to {total:.3g}"
                            yield Problem(
                                Place(item.file.path), message, "They are fractions of 1."
                            )


def _sums(item: Table | Spreadsheet) -> dict[str, float]:
    """The sum of the fractions in each named region. What another rule reports is left out."""
    from archiver.reader.conversion import Conversion, UnreadableError
    from archiver.reader.tables import table_batches

    by_name = {member.name.upper(): member for member in (item.row.members if item.row else ())}
    members = [by_name[name] for name in ("SPECIES", "VOLUME MIXING RATIO") if name in by_name]
    if len(members) < 2 or item.unresolved or why_misplaced(item) or item.rows > _MOST_GASES:
        return {}
    sums: dict[str, float] = defaultdict(float)
    try:
        for batch in table_batches(
            item, members, Conversion(scaled=True, masked=True, malformed="refused")
        ):
            for species, ratio in batch.values.tolist():
                region = _REGION.search(str(species))
                if region and isinstance(ratio, float) and 0 <= ratio <= 1:
                    sums[region[0].lower()] += ratio
    except (ValueError, UnreadableError):
        return {}
    return sums
