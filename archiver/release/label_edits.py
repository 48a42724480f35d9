"""Changes values in a label that already exists, and leaves the rest of its bytes alone."""

from collections.abc import Mapping
from pathlib import Path

from archiver.odl import Label, format_value
from archiver.odl.equality import same_value

_PADDED_WIDTH = 78


def set_existing(label: Label, values: Mapping[str, object]) -> None:
    """Set each keyword that the label or one of its outermost objects has."""
    for block in (label, *label.blocks):
        for key, value in values.items():
            old = block.keywords.get(key)
            if old and not same_value(old.raw, format_value(value)):
                block[key] = value


def edited_text(label: Label) -> bytes:
    """The label's file with its edits. Lines that were all padded to 80 bytes still are."""
    before = label.source.text
    rest = Path(label.source.path).read_bytes()[len(before) :]
    text = label.dumps()
    if {len(line) for line in before.split("\r\n")[:-1]} == {_PADDED_WIDTH}:
        *lines, last = text.split("\r\n")
        text = "\r\n".join([*(line.rstrip().ljust(_PADDED_WIDTH) for line in lines), last])
    return text.encode("latin-1") + rest
