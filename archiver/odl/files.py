"""Opens files, and reads the label at the start of one without reading all the data after it."""

import os
import re
import stat
from collections.abc import Callable
from typing import Any, BinaryIO, Self

from archiver import limits
from archiver.odl.parser import parse, parse_source
from archiver.odl.repeats import Repeats
from archiver.odl.source import Fault, Source
from archiver.odl.tree import Label

# Content to read in place of a file, by absolute path, to check a repair before it is written.
STAND_INS: dict[str, Callable[[], BinaryIO]] = {}
# Small files that have just been read whole, by absolute path, while they are being checked.
HELD: dict[str, bytes] = {}
HEAD_BYTES = 2**16

_READING = os.O_RDONLY | getattr(os, "O_NONBLOCK", 0) | getattr(os, "O_BINARY", 0)
_OPENING = re.compile(
    rb"(?:\xef\xbb\xbf|[\x01-\xff]\x00)?(?:\s++|/\*[^\r\n]*+)*+"
    rb"(?:(?i:(?:PDS|ODL)_VERSION_ID)\s*+=|CCSD3Z[0-9A-Za-z$#]{14}|NJPL1I00PDS)"
)
_VARIABLE_RECORD = re.compile(rb"[\x01-\xff]\x00[ -~]{8}")


class UnpackedPath(str):
    """The path of a zip or gzip file, standing for one file inside it.

    Findings name the file on disk, while the functions here give the bytes that it unpacks to.
    """

    member: str
    size: int
    open: Callable[[], BinaryIO]

    def __new__(cls, path: str, member: str, size: int, opener: Callable[[], BinaryIO]) -> Self:
        self = super().__new__(cls, path)
        self.member, self.size, self.open = member, size, opener
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


def is_on_disk(path: str) -> bool:
    """Whether the bytes to read are those that the operating system has at this path."""
    return type(path) is not UnpackedPath and path not in STAND_INS


def starts_like_label(head: bytes) -> bool:
    """Whether a file that begins with these bytes has an attached label."""
    return _OPENING.match(head) is not None


def _open_descriptor(path: str | os.PathLike[str]) -> tuple[int, int]:
    """An open descriptor and the file's size. Raises OSError for a pipe or device: it may block."""
    descriptor = os.open(path, _READING)
    status = os.fstat(descriptor)
    if not stat.S_ISREG(status.st_mode):
        os.close(descriptor)
        raise OSError(0, "Not a regular file", os.fspath(path))
    return descriptor, status.st_size


def open_regular(path: str | os.PathLike[str]) -> BinaryIO:
    """Open a file to read. Raises OSError if it is not a plain file."""
    if isinstance(path, UnpackedPath):
        return path.open()
    if STAND_INS and (opener := STAND_INS.get(os.fspath(path))):
        return opener()
    return os.fdopen(_open_descriptor(path)[0], "rb")


def file_size(path: str) -> int:
    if isinstance(path, UnpackedPath):
        return path.size
    if (held := HELD.get(path)) is not None:
        return len(held)
    if path in STAND_INS:
        with open_regular(path) as file:
            return file.seek(0, os.SEEK_END)
    return os.stat(path).st_size


def read_head(path: str, length: int) -> bytes:
    """A file's first bytes. A buffered file takes longer to open than a small one to read."""
    if is_on_disk(path):
        descriptor, size = _open_descriptor(path)
        try:
            head = os.read(descriptor, min(length, size))
        finally:
            os.close(descriptor)
        # Network file systems may give less than was asked for.
        if len(head) == min(length, size):
            return head
    with open_regular(path) as file:
        return file.read(length)


def read_label(path: str | os.PathLike[str], *, fragment: bool = False) -> Label:
    """The label at the start of a file, detached or attached. Raises OSError if unreadable."""
    path = os.fspath(path)
    return label_from(read_head(path, HEAD_BYTES), path, fragment)


def label_from(head: bytes, path: str, fragment: bool, repeats: Repeats | None = None) -> Label:
    """The label of a file whose first HEAD_BYTES have been read. Reads on if it must."""
    data, wanted = head, HEAD_BYTES
    while True:
        label = parse_head(data, path, fragment, repeats)
        if len(data) < wanted or _is_settled(label, data):
            return label
        if wanted >= limits.LABEL_BYTES:
            return _too_long(label)
        wanted *= 16
        data = read_head(path, wanted)


def parse_head(
    data: bytes, path: str, fragment: bool = False, repeats: Repeats | None = None
) -> Label:
    """The label in a file's first bytes, whether it is stream text or variable-length records."""
    if data[:2] in (b"\xff\xfe", b"\xfe\xff"):
        label = parse("", path=path, fragment=True)
        label.damaged = True
        message, hint = "the file is in UTF-16", "Save it as plain ASCII text."
        label.faults.append(Fault("non-ascii", 0, 0, message, hint))
        return label
    if data[1:2] != b"\x00" or not _VARIABLE_RECORD.match(data):
        return parse_source(Source(data.decode("latin-1"), path), fragment, repeats)
    lines: list[bytes] = []
    position = 0
    while position < len(data) and (not lines or lines[-1].strip() != b"END"):
        length = int.from_bytes(data[position : position + 2], "little")
        lines.append(data[position + 2 : position + 2 + length])
        position += 2 + length + length % 2
    label = parse(b"\r\n".join([*lines, b""]), path=path, fragment=fragment)
    label.variable_records, label.stored_bytes = True, position
    return label


def _is_settled(label: Label, data: bytes) -> bool:
    """Whether more of the file could not change the reading."""
    if label.variable_records:
        return label.closer is not None
    kinds = {fault.kind for fault in label.faults}
    if label.closer and label.end < len(data) and "unclosed-quote" not in kinds:
        return True
    return label.is_past_limit or b"\x00" in data


def _too_long(label: Label) -> Label:
    # Reading that ended well short of the limit met data, not more label.
    if label.end > limits.LABEL_BYTES - HEAD_BYTES:
        label.damaged = True
        message = f"reading stopped: the label has more than {limits.LABEL_BYTES:,} bytes"
        label.faults = [Fault("label-limit", 0, 0, message, "Check that the file is a label.")]
    return label
