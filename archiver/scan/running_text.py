"""Scans running text, and finds the line and column of a byte in any text file."""

import re

from archiver.layout import DataObject
from archiver.odl import Place
from archiver.scan.chunks import (
    LONGEST_ROW,
    bytes_at,
    file_chunks,
    is_plainly_stored,
    object_chunks,
)
from archiver.scan.faults import Fault, Kind, Scan

LINE_CHARACTERS = 78

_EXCERPT_AFTER = 200
_LONGEST_EXCERPT = 2**16
_ORDINARY = bytes(range(32, 127)) + b"\r\n\f"
_FLAWS = {
    Kind.NON_ASCII: rb"[\x80-\xff]+",
    Kind.CONTROL: rb"[\x00-\x08\x0b\x0e-\x1f\x7f]+",
    Kind.TAB: rb"\t+",
}
_BAD_LINE_END = rb"(?<!\r)\n|\r++(?!\n)|\r{2,}+\n"
_LONG_LINE = rb"(?m)^[^\r\n]{%d}(?= *+[^ \r\n\0])" % LINE_CHARACTERS


def text_start(item: DataObject) -> int:
    """The offset of the text. In a file that points to itself, it follows the line of END."""
    assert item.file
    label = item.file.label_bytes
    if item.offset >= label:
        return item.offset
    return label + bytes_at(item.file.path, label, _LONGEST_EXCERPT).find(b"\n") + 1


def scan_text(item: DataObject) -> Scan:
    """The faults in a text's characters and line ends."""
    assert item.file
    scan, held, is_plain = Scan(), b"", is_plainly_stored(item)
    offset = text_start(item) if is_plain else 0
    end = min(item.end, item.file.size)
    chunks = file_chunks(item.file.path, offset, end) if is_plain else object_chunks(item)
    for chunk in chunks:
        held += chunk
        # Fill after the last line is no part of the text, so what may be fill is held back.
        cut = held.rfind(b"\n") + 1 or (len(held) > LONGEST_ROW) * (len(held) - 1)
        _scan_lines(held[:cut], offset if is_plain else None, scan)
        held, offset = held[cut:], offset + cut
    _scan_lines(held.rstrip(b" \0\x1a"), offset if is_plain else None, scan)
    return scan


def _scan_lines(text: bytes, offset: int | None, scan: Scan) -> None:
    patterns = dict(_FLAWS) if text.translate(None, _ORDINARY) else {}
    if not text.count(b"\r\n") == text.count(b"\n") == text.count(b"\r"):
        patterns[Kind.LINE_END] = _BAD_LINE_END
    if max(map(len, text.split(b"\n"))) > LINE_CHARACTERS + 1:
        patterns[Kind.LONG_LINE] = _LONG_LINE
    for kind, pattern in patterns.items():
        if first := re.search(pattern, text):
            start = first.end() if kind == Kind.LONG_LINE else first.start()
            at = None if offset is None else offset + start
            count = len(re.findall(pattern, text))
            scan.add(Fault(kind, None, _cause(kind, first[0]), [], count, at))


def _cause(kind: Kind, found: bytes) -> str:
    if kind == Kind.LINE_END:
        ending = " ".join("CR" if byte == 13 else "LF" for byte in found[-3:])
        return f"a line ends in {ending}, not CR LF"
    return {
        Kind.NON_ASCII: f"the byte 0x{found[0]:02X} is not ASCII",
        Kind.CONTROL: f"it holds the control character 0x{found[0]:02X}",
        Kind.TAB: "it holds a tab",
        Kind.LONG_LINE: f"a line has more than {LINE_CHARACTERS} characters",
    }[kind]


def place_of(path: str, at: int, width: int) -> Place:
    """The line and column of the byte at offset `at`, with that line's text."""
    line, line_start, passed = 1, 0, 0
    for chunk in file_chunks(path, 0, at):
        if found := chunk.count(b"\n"):
            line, line_start = line + found, passed + chunk.rfind(b"\n") + 1
        passed += len(chunk)
    column, excerpt = at - line_start + 1, None
    if column <= _LONGEST_EXCERPT:
        text = bytes_at(path, line_start, column + _EXCERPT_AFTER)
        excerpt = text.partition(b"\n")[0].rstrip(b"\r").decode("latin-1")
    return Place(path, line, column, width, excerpt)
