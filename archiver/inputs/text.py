"""Decodes users' text files, and transliterates their text to ASCII."""

import codecs
import os
import re
import unicodedata
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np

from archiver.errors import ArchiverError
from archiver.inputs.options import check_encoding
from archiver.inputs.origin import InputWarning, Origin
from archiver.wording import listed, shown

LONGEST_LINE = 16 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SET_ENCODING = 'Save the file as UTF-8, or name its encoding, such as encoding = "cp1251".'
# Western text has no long runs of accented letters, and these bytes are rare in Windows-1252
# but are everyday letters in the DOS and Macintosh code pages.
_NOT_WESTERN = re.compile("[\udc80-\udcff]{4}|[\udc81-\udc84\udc86-\udc90\udc98\udc9b\udc9d]")
_UNDECODED = re.compile("[\udc80-\udcff]")

_SPELLINGS = {
    **dict.fromkeys("\u2010\u2011\u2012\u2013\u2212", "-"),
    **dict.fromkeys("\u2018\u2019\u201a\u2032\u00b4\u02bc", "'"),
    **dict.fromkeys("\u201c\u201d\u201e\u2033\u00ab\u00bb", '"'),
    **dict.fromkeys("\u00ad\u200b\u2060\ufeff", ""),
    **dict.fromkeys("\u00b5\u03bc", "u"),
    **dict.fromkeys("\u00b7\u2022\u22c5", "*"),
    **dict.fromkeys("\u2044\u2215\u00f7", "/"),
    "\u2014": "--",
    "\u00d7": "x",
    "\u0131": "i",
    "\u223c": "~",
    **dict.fromkeys("°\u02da", "deg"),
    "±": "+/-",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "≈": "~",
    "→": "->",
    "←": "<-",
    "‰": "permil",
    "©": "(c)",
    "®": "(R)",
    "€": "EUR",
    "£": "GBP",
    "§": "Sec.",
    "∞": "inf",
    "ß": "ss",
    "æ": "ae",
    "Æ": "AE",
    "œ": "oe",
    "Œ": "OE",
    "ø": "o",
    "Ø": "O",
    "ł": "l",
    "Ł": "L",
    "đ": "d",
    "Đ": "D",
    "ð": "d",
    "Ð": "D",
    "þ": "th",
    "Þ": "Th",
}
# Written plainly, a raised digit would join the number before it: 10, then a raised 3, is not 103.
_POWER = re.compile("(?<=[0-9])(?=[\u2070\u00b9\u00b2\u00b3\u2074-\u207b])")
_FRACTION = re.compile("(?<=[0-9])(?=[\u00bc-\u00be\u2150-\u215e])")
_GREEK_WORD = re.compile("[\u0386-\u03ce]{3}")


def open_blocks(origin: Origin, encoding: str | None, size: int) -> Iterator[tuple[int, bytes]]:
    """(First line's number, whole lines of UTF-8 that each end in LF), `size` bytes or so."""
    line, rest = 1, b""
    for piece in _pieces(origin, encoding, size):
        text = rest + piece if piece else rest.rstrip(b"\x1a")
        # A CR at the very end may be the first half of CR LF.
        cut = max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1 if piece else len(text)
        block, rest = text[:cut], text[cut:]
        if len(rest) > LONGEST_LINE:
            raise origin.error(line, f"a line is longer than {LONGEST_LINE >> 20} MB")
        if not block:
            continue
        if b"\r" in block:
            block = _with_line_feeds(block)
        if not block.endswith(b"\n"):
            block += b"\n"
        yield line, _checked(block, line, origin)
        line += int(np.count_nonzero(np.frombuffer(block, np.uint8) == 10))


def _with_line_feeds(block: bytes) -> bytes:
    data = np.frombuffer(block, np.uint8)
    if data[-1] == 10 and not ((data[:-1] == 13) & (data[1:] != 10)).any():
        return block.replace(b"\r", b"")  # Several times faster than replacing two bytes.
    return block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _pieces(origin: Origin, encoding: str | None, size: int) -> Iterator[bytes]:
    """The file, recoded to UTF-8 if its encoding is known, and then one empty piece."""
    with origin.open() as file:
        encoding = _marked_encoding(file.read(4096), encoding)
        file.seek(0)
        pieces = iter(partial(file.read, size), b"")
        if encoding is None:
            yield from pieces
        else:
            decoder, line = codecs.getincrementaldecoder(encoding)(), 1
            try:
                for text in filter(None, map(decoder.decode, pieces)):
                    line += text.count("\n")
                    yield text.encode()
                decoder.decode(b"", final=True)
            except UnicodeError as error:
                line += getattr(error, "object", b"")[: getattr(error, "start", 0)].count(b"\n")
                raise origin.error(line, f"this is not {encoding}", mend=_SET_ENCODING) from None
    yield b""


def _marked_encoding(start: bytes, named: str | None) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if named:
        return named
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _checked(block: bytes, line: int, origin: Origin) -> bytes:
    if (at := block.find(b"\0")) >= 0:
        cause = "a zero byte: the file is damaged, or is not text"
        raise origin.error(line + block.count(b"\n", 0, at), cause, mend="Export it again.")
    if block.isascii():
        return block
    text = block.decode("utf-8", "surrogateescape")
    if not (first := _UNDECODED.search(text)):
        return block
    if odd := _NOT_WESTERN.search(text):
        cause = "the text is neither UTF-8 nor Windows-1252"
        raise origin.error(line + text.count("\n", 0, odd.start()), cause, mend=_SET_ENCODING)
    message = "not UTF-8, so read as Windows-1252; if that is wrong, set encoding"
    origin.warn("encoding", line + text.count("\n", 0, first.start()), message, is_assumption=True)
    return _UNDECODED.sub(lambda m: bytes([ord(m[0]) & 255]).decode("cp1252"), text).encode()


@cache
def _spelling(character: str) -> str | None:
    if character.isascii():
        return character
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    if greek := re.fullmatch(r"GREEK (\w+) LETTER (\w+)", unicodedata.name(character, "")):
        name = greek[2].replace("LAMDA", "LAMBDA")
        return name.title() if greek[1] == "CAPITAL" else name.lower()
    pieces = unicodedata.normalize("NFKD", character)
    parts = [piece for piece in pieces if not unicodedata.combining(piece)]
    # Without its stroke "not less than" is "less than", and a lone accent would become a blank.
    if parts == [character] or "\u0338" in pieces or (parts == [" "] and len(pieces) > 1):
        return None
    spelt = [_spelling(part) for part in parts]
    return None if None in spelt else "".join(map(str, spelt))


def transliterate(text: str) -> str:
    """`text` in ASCII. Raises ValueError, whose text says why, if a character has no such form."""
    text = _FRACTION.sub(" ", _POWER.sub("^", unicodedata.normalize("NFC", text)))
    word = _GREEK_WORD.search(text)
    odd = word[0][0] if word else next((c for c in text if _spelling(c) is None), None)
    if odd:
        name = unicodedata.name(odd, "unnamed").lower()
        raise ValueError(f"the character U+{ord(odd):04X} ({name}) has no ASCII form")
    return "".join(_spelling(character) or "" for character in text)


def changes(text: str) -> str:
    """What transliteration does to `text`, for a warning."""
    odd = (c for c in dict.fromkeys(unicodedata.normalize("NFC", text)) if not c.isascii())
    return "PDS3 text is ASCII: wrote " + listed((f"{c} as '{_spelling(c)}'" for c in odd), 6)


def to_ascii(
    text: str,
    *,
    path: str | os.PathLike[str] | None = None,
    place: str | None = None,
    warnings: list[InputWarning] | None = None,
) -> str:
    """`text` transliterated, with a warning. Without `warnings` to add to, it must be ASCII."""
    if text.isascii():
        return text
    try:
        plain = transliterate(text)
    except ValueError as error:
        raise ArchiverError(str(error), path=path, place=place, mend="Write it in ASCII.") from None
    if warnings is None:
        mend = f"Write it as '{shown(plain)}'."
        raise ArchiverError(f"'{shown(text)}' is not ASCII", path=path, place=place, mend=mend)
    warnings.append(InputWarning(changes(text), None if path is None else os.fspath(path), place))
    return plain


def read_text(
    path: str | os.PathLike[str],
    warnings: list[InputWarning] | None = None,
    encoding: str | None = None,
) -> str:
    """A text file as printable ASCII, with tabs expanded and each line ending in LF."""
    if encoding:
        check_encoding(encoding)
    origin = Origin(os.fspath(readable(path)), "line")
    text = b"".join(block for _, block in open_blocks(origin, encoding, 1 << 20)).decode()
    if warnings is not None:
        warnings += origin.warnings
    lines = text.split("\n")
    for index, line in enumerate(lines):
        line = to_ascii(line, path=path, place=f"line {index + 1}", warnings=warnings)
        if control := re.search(r"[^\t\f -~]", line):
            cause = f"the control character {shown(control[0])} cannot be archived"
            raise origin.error(index + 1, cause, mend="Remove it.")
        lines[index] = line.expandtabs()
    return "\n".join(lines)


def readable(path: str | os.PathLike[str]) -> Path:
    """The path of a plain file that can be read, and read again."""
    path = path if isinstance(path, Path) else Path(path)
    if not path.is_file():
        cause = "this is not a plain file" if path.exists() else "there is no such file"
        raise ArchiverError(cause, path=path, mend="Give the path of a file on disk.")
    if not os.access(path, os.R_OK):
        raise ArchiverError("the file cannot be read", path=path, mend="Check its permissions.")
    return path
