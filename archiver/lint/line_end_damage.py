"""Finds the files of a delivery whose line ends were converted, and the evidence for it."""

import sys
from collections.abc import Iterator
from typing import NamedTuple

from archiver.lint.delivery import Delivery
from archiver.lint.restorations import Conversion
from archiver.odl.files import HEAD_BYTES, file_size, read_head
from archiver.scan.checksums import md5_of

_LF, _CR, _CR_LF = b"\n", b"\r", b"\r\n"


class ConvertedFile(NamedTuple):
    """A file whose line ends were converted, and the conversion that would put them back.

    `md5` is the recorded checksum, if putting them back gives it. `fits_label` says that putting
    them back gives the size in the label. With neither, only the line ends themselves show it.
    """

    path: str
    undo: Conversion
    md5: str = ""
    fits_label: bool = False


def converted_file(
    delivery: Delivery, path: str, recorded_md5: str | None, labelled_size: int | None
) -> ConvertedFile | None:
    """What shows that a file's line ends were converted; None if nothing does."""
    if delivery.recorded.is_intact(path):
        return None
    full = delivery.holdings.absolute(path)
    head = read_head(full, HEAD_BYTES)
    undos = list(_likely_undos(head, _label_end(delivery, path)))
    is_archived = (
        path in delivery.labels or path in delivery.owners or path.upper().endswith(".FMT")
    )
    if is_archived and not labelled_size and head.isascii() and b"\r\r" not in head:
        # PDS3 text that was given its missing CRs has been mended, not damaged.
        undos = [undo for undo in undos if undo.new != _LF]
    # One byte more or less has likelier causes.
    is_telling = labelled_size and abs(labelled_size - file_size(full)) > 1
    for undo in undos:
        if recorded_md5:
            if md5_of(undo.chunks(full)) == recorded_md5:
                return ConvertedFile(path, undo, recorded_md5)
        elif is_telling and sum(map(len, undo.chunks(full))) == labelled_size:
            return ConvertedFile(path, undo, fits_label=True)
    is_text = b"\0" not in head and not (recorded_md5 or labelled_size)
    is_plain = is_text and any(not undo.start for undo in undos)
    if is_plain and (_CR_LF not in head or head.count(b"\r\r\n") == head.count(_LF)):
        return ConvertedFile(path, next(undo for undo in undos if not undo.start))
    return None


def is_spoilt_by(path: str, undo: Conversion) -> bool:
    """Whether a binary file has only the line ends that the conversion to be undone leaves."""
    head = read_head(path, HEAD_BYTES)
    return b"\0" in head and undo in _likely_undos(head, 0)


def undo_that_gives(path: str, md5: str) -> Conversion | None:
    """The conversion of line ends after which a file has this MD5, if there is one."""
    undos = _likely_undos(read_head(path, HEAD_BYTES), 0)
    return next((undo for undo in undos if md5_of(undo.chunks(path)) == md5), None)


def _likely_undos(head: bytes, label_end: int) -> Iterator[Conversion]:
    """The conversions worth trying, from a file's first bytes.

    An attached label and binary data may have fared differently, as some programs convert only the
    line ends that are not yet as they want them.
    """
    label = head[: label_end or sys.maxsize]
    if _LF in head and _CR_LF not in head:
        yield Conversion(_LF, _CR_LF)
    if label_end and _LF in label and _CR_LF not in label:
        yield Conversion(_LF, _CR_LF, end=label_end)
    if label_end and _CR_LF in label and _CR_LF not in head[label_end:]:
        yield Conversion(_LF, _CR_LF, start=label_end)
    if _CR in head and _LF not in head:
        yield Conversion(_CR, _CR_LF)
    if head.count(_LF) == head.count(_CR_LF) > 0:
        yield Conversion(_CR_LF, _LF)
        if label_end:
            yield Conversion(_CR_LF, _LF, start=label_end)


def _label_end(delivery: Delivery, path: str) -> int:
    """The offset just past the line of a label's END; 0 if no label has data after it here."""
    if path not in delivery.labels:
        return 0
    label = delivery.label(path)
    end = label.source.text.find("\n", label.end) + 1
    return end if end < delivery.sizes[path] else 0
