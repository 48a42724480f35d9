"""Compares an index cell with a label's value. An index may round, shorten or repunctuate it."""

import re

from archiver.odl import PLACEHOLDERS, Quantity, decode
from archiver.odl.equality import same_to_precision
from archiver.odl.values import REAL, members

_NO_VALUE = PLACEHOLDERS | {"", "UNKNOWN", "NONE", "-"}
_PUNCTUATION = re.compile(r"""[\s"'{}(),_]+""")
_PARTITION = re.compile(r"^[0-9]{1,2}/(?=[0-9])")


def says_nothing(text: str) -> bool:
    """Whether the text is blank, or a word for no value such as UNK."""
    return text.strip("\"' {}()").upper() in _NO_VALUE


def agrees(cell: str, raw: str, width: int) -> bool:
    """Whether a cell of `width` bytes gives the label's value. Any cell agrees with UNK or N/A."""
    cell = cell.strip(' "')
    scalars = [m.value if isinstance(m, Quantity) else m for m in members(decode(raw))]
    texts = [str(scalar).strip() for scalar in scalars]
    if _NO_VALUE.issuperset(map(str.upper, texts)):
        return True
    # A number's own spelling says how precise it is.
    texts = [raw] if REAL.fullmatch(raw) else texts
    if any(is_copy_of(cell, text) or _is_cut(cell, text, width) for text in texts):
        return True
    return sorted(_words(cell)) == sorted(word for text in texts for word in _words(text))


def is_copy_of(cell: str, text: str) -> bool:
    """Whether a cell gives one value: the same words, or the same number or time if rounded."""
    # A clock count may be given with or without its partition.
    cell, text = _PARTITION.sub("", cell.strip(' "')), _PARTITION.sub("", text)
    return _words(cell) == _words(text) or same_to_precision(cell, text)


def _is_cut(cell: str, text: str, width: int) -> bool:
    """Whether the cell is the start of a text of several words that its column cannot hold."""
    return len(cell) >= width - 1 and " " in text and text.upper().startswith(cell.upper())


def _words(text: str) -> list[str]:
    return _PUNCTUATION.sub(" ", text.upper()).split()
