"""MD5_CHECKSUM and CHECKSUM in a label, against the data."""

import re
from collections.abc import Iterator
from itertools import chain

from archiver.layout import DataFile, DataObject, Image, Pointer, Product
from archiver.lint.findings import Edit, Harm, Problem, Severity
from archiver.lint.registry import declare, derives
from archiver.lint.subjects import Unchecked, Verdict
from archiver.odl import Block
from archiver.scan.checksums import md5_of, other_sums, sample_sum
from archiver.scan.chunks import file_chunks
from archiver.scan.declared_values import number_of, rounding_of
from archiver.scan.unusable_layouts import why_misplaced

_DICTIONARY = "Planetary Science Data Dictionary"
MD5_CHECKSUM = declare(
    "md5-checksum",
    Severity.ERROR,
    _DICTIONARY,
    """The data do not have the digest that MD5_CHECKSUM gives: they changed after the label was
    written. Missions differ on what is digested, so the whole file, all that follows an attached
    label, and the object that holds the keyword are each accepted.""",
    harm=Harm.WRONG_VALUES,
)
OBJECT_CHECKSUM = declare(
    "object-checksum",
    Severity.ERROR,
    _DICTIONARY,
    """An image's CHECKSUM is not the unsigned 32-bit sum of its samples, nor of its bytes.

    Missions have their own ways of summing other objects. Where one matches neither sum, it is a
    warning; a qube is counted as not checked.""",
    harm=Harm.WRONG_VALUES,
)
_DIGEST = re.compile(r"[0-9a-f]{32}")
_HINT = "Restore the data; if they were changed on purpose, write {}."


@derives
def labelled_sums(product: Product) -> Iterator[Verdict | Unchecked]:
    for block in product.file_blocks:
        # The digest may be that of a file that is absent, and counted as not checked.
        if "MD5_CHECKSUM" in block.keywords and not any(map(_is_lost, _pointers(product, block))):
            yield from _digest(block, [file for file in product.files if file.block is block], None)
    for item in product.objects:
        keywords = item.block.keywords
        if "MD5_CHECKSUM" in keywords and item.file:
            yield from _digest(item.block, [item.file], item)
        if "CHECKSUM" in keywords and not why_misplaced(item):
            yield from _sum(item)


def _pointers(product: Product, block: Block) -> list[Pointer]:
    return [p for p in product.pointers if p.role == "data" and p.owner.opener is block.opener]


def _is_lost(pointer: Pointer) -> bool:
    return any(target.path is None for target in pointer.targets)


def _extents(file: DataFile, item: DataObject | None) -> Iterator[tuple[int, int]]:
    """What the digest may be of, the likeliest first."""
    if not file.label_bytes:
        yield 0, file.size
    for each in [item] if item else file.objects[:8]:
        yield from ((each.offset, file.size), (each.offset, each.end))
    if file.label_bytes:
        records = (file.block.integer("LABEL_RECORDS") or 0) * (file.record_bytes or 0)
        yield (records if records > file.label_bytes else file.label_bytes + 2), file.size


def _digest(block: Block, files: list[DataFile], item: DataObject | None) -> Iterator[Verdict]:
    stated = (block.text("MD5_CHECKSUM") or "").lower()
    # Where data are absent or cut, that has been reported and explains a wrong digest.
    is_cut = any(each.offset + (each.size or 0) > f.size for f in files for each in f.objects)
    if not _DIGEST.fullmatch(stated) or not files or is_cut:
        return
    digests = []
    for file in files:
        for extent in dict.fromkeys(_extents(file, item)):
            digests.append(md5_of(file_chunks(file.path, *extent)))
            if digests[-1] == stated:
                return
    message = f"the data in {files[0].name} have the MD5 digest {digests[0]}"
    statement = block.keywords["MD5_CHECKSUM"]
    edits = () if files[1:] else (Edit(statement.value_start, statement.end, f'"{digests[0]}"'),)
    problem = Problem(statement.where(), message, _HINT.format("that digest"), edits=edits)
    yield Verdict(MD5_CHECKSUM, problem)


def _sum(item: DataObject) -> Iterator[Verdict | Unchecked]:
    statement = item.block.keywords["CHECKSUM"]
    stated = number_of(statement.value)
    if stated is None or statement.faulty:
        return
    # Some labels give the sum as a real of a few digits.
    slack = rounding_of(statement.raw) if isinstance(stated, float) else 0
    total, sums = sample_sum(item), []
    for found in chain([] if total is None else [total], other_sums(item)):
        sums.append(found % 2**32)
        if min(abs(found - stated), abs(found % 2**32 - stated % 2**32)) <= slack:
            return
    if "QUBE" in item.kind or (isinstance(item, Image) and total is None):
        yield Unchecked(item.name, "its CHECKSUM is no plain sum, and may be a mission's own")
        return
    noun = "bytes" if total is None else "samples"
    message = f"CHECKSUM is {statement.raw}, but the {noun} of {item.name} sum to {sums[0]}"
    severity = Severity.WARNING if total is None else None
    edits = () if severity else (Edit(statement.value_start, statement.end, str(sums[0])),)
    problem = Problem(statement.where(), message, _HINT.format(sums[0]), severity, edits=edits)
    yield Verdict(OBJECT_CHECKSUM, problem)
