"""Finds how a keyword's value follows from the name of the product's file, as PRODUCT_ID does."""

import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import PurePosixPath
from typing import NamedTuple

_LABELS_TRIED = 12
_LONG_NAME = 4


class NamePattern(NamedTuple):
    """Literal `texts`, with one of `names` between each two. A name is a template's expression."""

    texts: tuple[str, ...]
    names: tuple[str, ...]

    def text_for(self, file: str) -> str:
        known = _names_of(file)
        return self._joined(str, known.__getitem__, "")

    def template(self, literal: Callable[[str], str]) -> str:
        return self._joined(literal, lambda name: f"{{{{ {name} }}}}", "")

    def expression(self) -> str:
        return self._joined(repr, str, " ~ ")

    def _joined(self, text: Callable[[str], str], name: Callable[[str], str], glue: str) -> str:
        pieces = [text(self.texts[0])] * bool(self.texts[0])
        for own, following in zip(self.names, self.texts[1:], strict=True):
            pieces += [name(own), *[text(following)] * bool(following)]
        return glue.join(pieces)


def common_pattern(values: Sequence[str], files: Sequence[str], least: int) -> NamePattern | None:
    """The pattern that gives the most values from their files' names, if it gives `least`."""
    step = max(len(files) // _LABELS_TRIED, 1)
    tried = zip(values[::step], files[::step], strict=True)
    patterns = dict.fromkeys(found for pair in tried for found in _patterns(*pair))

    def matches(pattern: NamePattern) -> int:
        return sum(pattern.text_for(file) == v for v, file in zip(values, files, strict=True))

    best = max(patterns, key=matches, default=None)
    return best if best and matches(best) >= least else None


def _names_of(file: str) -> dict[str, str]:
    path = PurePosixPath(file)
    names: dict[str, str] = {}
    for name, text in (("stem", path.stem), ("folder", path.parent.name)):
        names |= {f"{name} | upper": text.upper(), f"{name} | lower": text.lower(), name: text}
    return names


def _patterns(value: str, file: str) -> Iterator[NamePattern]:
    """The value with the file's stem taken out, and then its folder too."""
    names = _names_of(file)
    for kinds in (("stem",), ("stem", "folder")):
        by_text: dict[str, list[str]] = {}
        for name, text in names.items():
            if name.startswith(kinds) and text:
                by_text.setdefault(text, []).append(name)
        texts = "|".join(map(_findable, sorted(by_text, key=len, reverse=True)))
        pieces = re.split(f"({texts})", value) if texts else [value]
        if pieces[1:]:
            found = [_likeliest(by_text[text], value) for text in pieces[1::2]]
            yield NamePattern(tuple(pieces[::2]), tuple(found))


def _findable(name: str) -> str:
    """A short name counts only as a whole word, or A would be found in A.DAT twice."""
    if len(name) >= _LONG_NAME:
        return re.escape(name)
    return f"(?<![A-Za-z0-9]){re.escape(name)}(?![A-Za-z0-9])"


def _likeliest(names: list[str], value: str) -> str:
    """A name of digits fits any case, so the rest of the value decides."""
    wanted = "lower" if value.islower() else "upper"
    return next((name for name in names if name.endswith(wanted)), names[0])
