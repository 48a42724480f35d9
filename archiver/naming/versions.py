"""Where a product states its version, and which of two versions is the later."""

import re
from typing import NamedTuple

from archiver.naming import Grammar
from archiver.odl import PLACEHOLDERS

_SUFFIX = re.compile(r"(?<=[_-]V)[0-9]{1,9}(?:[_.][0-9]{1,9})?(?=(?:\.[A-Z0-9]+)?\Z)")
_PIECE = re.compile(r"[0-9]{1,30}|[A-Z]+")
_PREFIX = re.compile(r"\A(?:VERSION|VER|V)[ ._]*(?=[0-9])")
_DECIMAL = re.compile(r"[0-9]+\.[0-9]+")


class Versioned(NamedTuple):
    """A name with * in place of its version, and that version; None if it has none."""

    identity: str
    version: str | None


def split_version(name: str, grammar: Grammar | None = None) -> Versioned:
    """A name and its version, found by the grammar or else by an ending such as _V02 or -V1.0."""
    name = name.upper()
    if grammar and grammar.version_field and (number := grammar.version(name)) is not None:
        return Versioned(grammar.identity(name), str(number))
    if suffix := _SUFFIX.search(name):
        return Versioned(f"{name[: suffix.start()]}*{name[suffix.end() :]}", suffix[0])
    return Versioned(name, None)


def stated(text: str | None) -> str | None:
    """The text, or None if it is empty or a placeholder such as UNK."""
    return None if not text or text.upper() in PLACEHOLDERS else text


def version_key(version: str | None) -> tuple[tuple[bool, int, str], ...]:
    """A key to sort by: numbers by size, then letters, as in 2 < 2.1 < 10 < A < AA. V1.0 is 1."""
    pieces = _PIECE.findall(_PREFIX.sub("", (version or "").upper()))
    key = [(False, int(p), "") if p.isdecimal() else (True, len(p), p) for p in pieces]
    while key and key[-1] == (False, 0, ""):
        key.pop()
    return tuple(key)


def compare_versions(old: str | None, new: str | None) -> int:
    """1 if `new` is later, -1 if it is surely earlier, and 0 if it is the same or not given."""
    if old == new or new is None:
        return 0
    if old is None:
        return int(version_key(new) > version_key("1"))
    before, after = version_key(old), version_key(new)
    if after >= before:
        return int(after > before)
    # Either may come first: 1.25 and 1.3, or a draft's letter and a number.
    decimals = [_DECIMAL.search(text) for text in (old, new)]
    if decimals[0] and decimals[1] and float(decimals[1][0]) > float(decimals[0][0]):
        return 1
    return 1 if after and before[0][0] != after[0][0] else -1


def next_version(version: str) -> str:
    """The version after this one: its first number goes up, or else its letters (Z, then AA)."""
    if number := re.search("[0-9]+", version):
        following = str(int(number[0]) + 1).zfill(len(number[0]))
        return version[: number.start()] + following + version[number.end() :]
    start = version.upper().rstrip("Z")
    carried = "A" * (len(version) - len(start))
    if "A" <= start[-1:] < "Z":
        return start[:-1] + chr(ord(start[-1]) + 1) + carried
    return f"{start}A{carried}"
