"""Whether an index cell is a fair copy of a label's value."""

import re

from archiver.odl import PLACEHOLDERS, Moment, Quantity, decode
from archiver.odl.values import INTEGER, REAL, members

_NO_VALUE = PLACEHOLDERS | {"", "UNKNOWN", "NONE", "-"}
_PUNCTUATION = re.compile(r"""[\s"'{}(),_]+""")
_PARTITION = re.compile(r"^[0-9]{1,2}/(?=[0-9])")
_ROUNDING = 1e-6


def says_nothing(text: str) -> bool:
    return text.strip("\"' {}()").upper() in _NO_VALUE


def agrees(cell: str, raw: str, width: int) -> bool:
    """A label that says it has no value contradicts nothing."""
    cell = cell.strip(' "')
    scalars = [m.value if isinstance(m, Quantity) else m for m in members(decode(raw))]
    texts = [str(scalar).strip() for scalar in scalars]
    if _NO_VALUE.issuperset(map(str.upper, texts)):
        return True
    # A number's own spelling says how precise it is.
    texts = [raw] if REAL.fullmatch(raw) else texts
    if any(same_value(cell, text) or _is_cut(cell, text, width) for text in texts):
        return True
    return sorted(_words(cell)) == sorted(word for text in texts for word in _words(text))


def same_value(cell: str, text: str) -> bool:
    """Times and reals are compared to the precision of the coarser, and text by its words."""
    # A clock count may be given with or without its partition.
    cell, text = _PARTITION.sub("", cell.strip(' "')), _PARTITION.sub("", text)
    if _words(cell) == _words(text):
        return True
    if INTEGER.fullmatch(cell) and INTEGER.fullmatch(text) and len(cell + text) < 800:
        return int(cell) == int(text)
    if REAL.fullmatch(cell) and REAL.fullmatch(text):
        tolerance = max(_last_place(cell), _last_place(text)) * (1 - _ROUNDING)
        return abs(float(cell) - float(text)) < tolerance
    spans = [
        span for moment in (Moment.of(cell), Moment.of(text)) if moment and (span := moment.span())
    ]
    if len(spans) < 2:
        return False
    (start, end), (finer, _) = sorted(spans, key=lambda span: span[0] - span[1])
    # The coarser time may have been cut, or rounded up.
    return start - (end - start) / 2 - _ROUNDING <= finer < end - _ROUNDING


def _is_cut(cell: str, text: str, width: int) -> bool:
    """Prose may be cut to fit its column; an identifier may not."""
    return len(cell) >= width - 1 and " " in text and text.upper().startswith(cell.upper())


def _words(text: str) -> list[str]:
    return _PUNCTUATION.sub(" ", text.upper()).split()


def _last_place(number: str) -> float:
    digits, _, exponent = number.upper().partition("E")
    power = int(exponent[:5] or 0) - len(digits.partition(".")[2])
    return 10.0 ** max(min(power, 300), -300)
