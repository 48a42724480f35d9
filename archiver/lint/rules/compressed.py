"""Rules on the zip and gzip files that a label describes."""

import os
from collections.abc import Iterator

from archiver.layout import Product
from archiver.layout.compressed import CompressedFile
from archiver.lint.findings import Harm, Problem, Severity
from archiver.lint.registry import rule
from archiver.odl import PLACEHOLDERS, Block, Place
from archiver.wording import counted, listed, shown

_DICTIONARY = "Planetary Science Data Dictionary"
_RESTORE = "Restore the file from its source."


@rule("compressed-file", Severity.ERROR, reference=_DICTIONARY)
def compressed_file(product: Product) -> Iterator[Problem]:
    """A zip or gzip file cannot be unpacked, or lacks a file that the label says it holds. The
    files in a sound one are checked as any others are.

    It is a warning if REQUIRED_STORAGE_BYTES is more than a tenth off the size of what it holds.
    """
    for opened in product.compressed.values():
        if opened.damage:
            message = f"this {opened.format} file cannot be unpacked: {opened.damage}"
            yield Problem(Place(opened.path), message, _RESTORE)
    for block in product.file_blocks[1:]:
        named = block.keywords.get("FILE_NAME") if block.name == "COMPRESSED_FILE" else None
        path = next((t.path for statement, t in product.named_files if statement is named), None)
        encoding = (block.text("ENCODING_TYPE") or "").upper()
        if path in product.encoded and encoding in ("ZIP", "GZIP"):
            message = f"ENCODING_TYPE is {encoding}, but {os.path.basename(path)} is no such file"
            yield Problem(
                block.where("ENCODING_TYPE"), message, f"{_RESTORE[:-1]}, or correct the type."
            )
        elif path in product.compressed:
            yield from _contents(block, product.compressed[path], product)


def _contents(block: Block, opened: CompressedFile, product: Product) -> Iterator[Problem]:
    if opened.damage or opened.obstacle:
        return
    name = os.path.basename(opened.path)
    absent = {
        each: block.where("UNCOMPRESSED_FILE_NAME")
        for each in block.texts("UNCOMPRESSED_FILE_NAME")
        if each not in PLACEHOLDERS and not opened.member(each)
    }
    for item in product.objects if len(product.compressed) == 1 and not product.encoded else ():
        pointer = item.pointer
        if pointer and pointer.owner.name == "UNCOMPRESSED_FILE" and not item.file:
            lost = (t.name for t in pointer.targets if not t.path and not opened.member(t.name))
            absent = dict.fromkeys(lost, pointer.statement.where()) | absent
    size, stated = (
        sum(m.size for m in opened.members.values()),
        block.integer("REQUIRED_STORAGE_BYTES"),
    )
    if absent:
        there = listed((shown(member.member) for member in opened.members.values()), 4) or "nothing"
        message = f"{name} does not hold {listed(map(shown, absent), 4)}; it holds {there}"
        yield Problem(next(iter(absent.values())), message, "Correct the name, or pack the file.")
    elif stated is not None and abs(stated - size) > size / 10:
        message = (
            f"REQUIRED_STORAGE_BYTES is {stated}, but {name} unpacks to {counted(size, 'byte')}"
        )
        where = block.where("REQUIRED_STORAGE_BYTES")
        yield Problem(where, message, f"Write {size}.", Severity.WARNING, harm=Harm.FORMALITY)
