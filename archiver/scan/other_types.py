"""Finds an image whose samples make sense only as another type, other than by their byte order."""

import numpy as np

from archiver.layout import DataType, Image
from archiver.layout.amendments import Change
from archiver.layout.types import TYPES
from archiver.scan.binary_evidence import WINDOW_VALUES, Series
from archiver.scan.byte_order import are_plausible, is_inside, is_tame
from archiver.scan.chunks import bytes_at, is_plainly_stored
from archiver.scan.declared_values import number_of
from archiver.scan.decoding import Values, decode
from archiver.scan.evidence import OtherType

_REALS = ("IEEE_REAL", "PC_REAL", "VAX_REAL")
_FEWEST_DISTINCT = 8
_SHOWN = 3


def other_type(image: Image, series: Series, window: Values) -> OtherType | None:
    """The one type that suits the samples, if `window` shows that the labelled one does not."""
    stored, candidates = series.type, _candidates(image, series, window)
    if not candidates or not image.file or not is_plainly_stored(image):
        return None
    count = min(WINDOW_VALUES, image.line_bytes // series.width)
    start = image.offset + image.line_records // 2 * image.stride + image.prefix
    if not image.prefix + image.suffix:
        count = min(WINDOW_VALUES, (image.end - start) // series.width)
    raw = np.frombuffer(bytes_at(image.file.path, start, count * series.width), np.uint8)
    raw = raw.reshape(-1, series.width)
    raw = raw[raw.any(axis=1) & ~series.specials(decode(raw, stored))]
    readings = {each: decode(raw, each) for each in candidates} if len(raw) else {}
    fitting = [each for each, values in readings.items() if _suits(values, each, series)]
    if len(fitting) != 1:
        return None
    labelled, other = decode(raw, stored), readings[fitting[0]]
    shown = np.flatnonzero(labelled != other)[:_SHOWN]
    change = Change(image.block, "SAMPLE_TYPE", fitting[0].name)
    found = OtherType(image, change, labelled[shown].tolist(), other[shown].tolist())
    return found if shown.size else None


def _candidates(image: Image, series: Series, window: Values) -> list[DataType]:
    stored = series.type
    signed = TYPES["MSB_INTEGER" if stored.order == ">" else "LSB_INTEGER"]
    if image.bits not in (8, 16, 32, 64):
        return []
    if stored.family == "unsigned":
        is_negative = (number_of(image.block.get("MINIMUM")) or 0) < 0
        return [signed] if is_negative and not is_inside(window, series.declared) else []
    if stored.family != "real":
        return []
    known = np.unique(window[(window != 0) & ~series.specials(window)])
    if len(known) < _FEWEST_DISTINCT or np.count_nonzero(~is_tame(known)) < len(known) / 4:
        return []
    # Small integers have only zeros where a real has its exponent.
    if stored.encoding == "ieee" and (np.abs(known) < np.finfo(window.dtype).tiny).all():
        return [signed]
    return [TYPES[name] for name in _REALS if name != stored.name]


def _suits(values: Values, candidate: DataType, series: Series) -> bool:
    if candidate.family == "real":
        return bool(is_tame(values).all()) and are_plausible(np.unique(np.abs(values)))
    return series.type.family == "real" or is_inside(values, series.declared)
