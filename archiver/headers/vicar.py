"""VICAR: the label, any binary header, the image and any end-of-file label."""

import re
from collections.abc import Mapping

from archiver.headers.model import Card, FileHeader, HeaderArea, Raster, integer_type
from archiver.headers.stream import DamageError, Stream
from archiver.layout.types import TYPES, DataType

_LONGEST_LABEL = 2**24
_LABEL_SIZE = re.compile(rb"LBLSIZE *= *([0-9]{1,18})")
_SCALAR = r"'(?:[^']|'')*+'|[^\s,()']++"
_ITEM = re.compile(rf"\b(\w++) *= *(?:({_SCALAR})|\(((?:{_SCALAR}|[\s,])*+)\))")
_NUMBER = re.compile(r"[+-]?(?:[0-9]{1,99}(\.[0-9]*)?|(\.[0-9]+))([ED][+-]?[0-9]+)?", re.I)
_BYTES = {"BYTE": 1, "HALF": 2, "FULL": 4, "REAL": 4, "DOUB": 8, "COMP": 8}
_OLD_FORMATS = {"WORD": "HALF", "LONG": "FULL", "COMPLEX": "COMP"}
_REAL_PREFIXES = {"IEEE": "IEEE", "RIEEE": "PC", "VAX": "VAX"}
_STORAGE = {"BSQ": "BAND_SEQUENTIAL", "BIL": "LINE_INTERLEAVED", "BIP": "SAMPLE_INTERLEAVED"}


def read_vicar(stream: Stream, header: FileHeader) -> None:
    offset = _read_label(stream, stream.start, header)
    cards = header.cards
    record = _count(cards, "RECSIZE")
    if binary_header := _count(cards, "NLB", 0) * record:
        header.parts.append(HeaderArea(offset, binary_header, "VICAR2", "BINARY"))
        offset += binary_header
    if cards.get("COMPRESS", "NONE") != "NONE":
        mend = "Write it without compression, as gdal_translate -of VICAR does."
        header.obstacle = f"its image is compressed as {cards['COMPRESS']}", mend
    elif cards.get("TYPE", "IMAGE") != "IMAGE":
        mend = "Export its values as CSV, and label that."
        header.obstacle = f"it is of type {cards['TYPE']}, and no image", mend
    else:
        offset = _read_image(offset, record, header)
        stream.require(offset, "its image")
        if cards.get("EOL") == 1:
            _read_label(stream, offset, header, "EOL")


def _read_label(stream: Stream, offset: int, header: FileHeader, name: str = "") -> int:
    """Add a label's items to the cards, and return the offset just past it."""
    what = "its end-of-file label" if name else "its label"
    stream.require(offset + len("LBLSIZE=1"), what)
    stated = _LABEL_SIZE.match(stream.peek(offset, 40))
    if stated is None:
        raise DamageError(f"{what} is not at byte {offset + 1:,}")
    size = int(stated[1])
    stream.require(offset + size, what)
    text = stream.peek(offset, min(size, _LONGEST_LABEL)).partition(b"\0")[0].decode("latin-1")
    for key, scalar, several in _ITEM.findall(text):
        value = _value(scalar) if scalar else tuple(map(_value, re.findall(_SCALAR, several)))
        # The system items come first, and a task's history may use their names again.
        header.cards.setdefault(key.upper(), value)
    header.parts.append(HeaderArea(offset, size, "VICAR2", name))
    return offset + size


def _value(text: str) -> Card:
    if number := _NUMBER.fullmatch(text):
        return float(text.upper().replace("D", "E")) if any(number.groups()) else int(text)
    return text[1:-1].replace("''", "'") if text[0] == "'" else text


def _count(cards: Mapping[str, Card], key: str, default: int | None = None) -> int:
    value = cards.get(key, default)
    if not isinstance(value, int) or value < 0:
        raise DamageError(f"its label has no usable {key}")
    return value


def _read_image(offset: int, record: int, header: FileHeader) -> int:
    """Add the image to the header, and return the offset just past it."""
    cards = header.cards
    form, order = str(cards.get("FORMAT")).strip(), str(cards.get("ORG", "BSQ"))
    form = _OLD_FORMATS.get(form, form)
    if form not in _BYTES or order not in _STORAGE:
        raise DamageError(f"its label has no usable {'ORG' if form in _BYTES else 'FORMAT'}")
    lines, samples, bands = _count(cards, "NL"), _count(cards, "NS"), _count(cards, "NB", 1)
    prefix, in_record = _count(cards, "NBB", 0), bands if order == "BIP" else samples
    suffix = record - prefix - in_record * _BYTES[form]
    if suffix < 0:
        raise DamageError(f"its RECSIZE of {record:,} is too small for its samples")
    if order == "BIP" and prefix + suffix:
        mend = "Rewrite it band by band (ORG='BSQ')."
        header.obstacle = "each pixel has a binary prefix of its own", mend
    elif lines * samples * bands:
        shape, bits, stored = (lines, samples, bands), 8 * _BYTES[form], _sample_type(cards, form)
        raster = Raster(offset, *shape, bits, stored, _STORAGE[order], prefix=prefix, suffix=suffix)
        header.parts.append(raster)
    return offset + record * lines * (samples if order == "BIP" else bands)


def _sample_type(cards: Mapping[str, Card], form: str) -> DataType:
    """Files from before INTFMT and REALFMT existed were all written on a VAX."""
    if form == "BYTE":
        return integer_type(False)
    if form in ("HALF", "FULL"):
        return integer_type(True, ">" if cards.get("INTFMT") == "HIGH" else "<")
    prefix = _REAL_PREFIXES.get(str(cards.get("REALFMT", "VAX")))
    if prefix is None:
        raise DamageError("its label has no usable REALFMT")
    return TYPES[f"{prefix}_{'COMPLEX' if form == 'COMP' else 'REAL'}"]
