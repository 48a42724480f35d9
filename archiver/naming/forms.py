"""A form of file name, and the splitting of a name into that form's fields."""

import re
from collections.abc import Iterator, Mapping
from heapq import heappop, heappush
from typing import Any

from archiver.naming.fields import Field, GrammarError, TextField, make_field
from archiver.wording import did_you_mean

Token = Field | str

# Costs of an alignment. One slip of the keyboard must cost less than two.
_WRONG = 10
_MISSING_TEXT = 9
_PER_CHARACTER = 1
_SLACK = 3


class Form:
    """A pattern such as `{instrument}{sol}_{version}.{extension}`."""

    def __init__(self, spec: Mapping[str, Any], shared: Mapping[str, Field], index: int) -> None:
        self.title: str = spec.get("title", "")
        self.pattern: str = spec["pattern"]
        known = dict(shared) | {
            name: make_field(name, own, "forms", index, "fields", name)
            for name, own in spec.get("fields", {}).items()
        }
        self.tokens: list[Token] = []
        self.fields: dict[str, Field] = {}
        for position, piece in enumerate(re.split(r"\{([^{}]*)\}", self.pattern)):
            where = "forms", index, "pattern"
            if position % 2 == 0:
                if not re.fullmatch("[A-Z0-9_.]*", piece):
                    raise GrammarError(f"'{piece}' is not A-Z, 0-9, _ or a {{field}}", *where)
                self.tokens += filter(None, [piece])
            elif piece not in known:
                mend = did_you_mean(piece, known) or f"Add a [fields.{piece}] table."
                raise GrammarError(f"no field is named '{piece}'", *where, mend=mend)
            elif piece in self.fields:
                raise GrammarError(f"has the field '{piece}' twice", *where)
            else:
                self.tokens.append(self.fields.setdefault(piece, known[piece]))
        self.is_fixed = all(field.shortest == field.longest for field in self.fields.values())
        following = [token if isinstance(token, str) else "" for token in self.tokens[1:]]
        self._widths = re.compile("".join(map(_width_pattern, self.tokens, [*following, ""])))

    def cut(self, name: str) -> tuple[str, ...] | None:
        """The characters of each token, split by width and fixed text; None if they do not fit."""
        match = self._widths.fullmatch(name)
        return match.groups() if match else None

    def free_text_pattern(self) -> str | None:
        """A regular expression for the form's names, if all its fields are free text."""
        if any(type(f) is not TextField or "pattern" in f.spec for f in self.fields.values()):
            return None
        return "".join(
            re.escape(token)
            if isinstance(token, str)
            else rf"\w{{{token.shortest},{token.longest}}}"
            for token in self.tokens
        )

    def align(self, name: str) -> tuple[int, tuple[str, ...]]:
        """The cost and pieces of the split with the fewest errors, for a name that does not fit."""
        queue: list[tuple[int, int, tuple[str, ...]]] = [(0, 0, ())]
        seen: set[tuple[int, int]] = set()
        while True:
            cost, start, pieces = heappop(queue)
            if len(pieces) == len(self.tokens):
                return cost, pieces
            if (len(pieces), start) in seen:
                continue
            seen.add((len(pieces), start))
            token = self.tokens[len(pieces)]
            is_last = len(pieces) == len(self.tokens) - 1
            before = self.tokens[len(pieces) - 1] if pieces else ""
            # After a field of free width, only the fixed text itself shows where the field ends.
            is_needed = isinstance(before, Field) and before.shortest < before.longest
            for piece in [name[start:]] if is_last else _candidates(token, name[start:]):
                if is_needed and isinstance(token, str) and piece != token and name[start:]:
                    continue
                heappush(queue, (cost + _cost(token, piece), start + len(piece), (*pieces, piece)))


def _width_pattern(token: Token, following: str) -> str:
    if isinstance(token, str):
        return f"({re.escape(token)})"
    if token.shortest == token.longest:
        return f"([^.]{{{token.longest}}})"
    # Possessive, so that it never backtracks; a name that it misses is found by `align`.
    character = "[^._]" if following.startswith("_") else "[^.]"
    return f"({character}{{{token.shortest},{token.longest}}}+)"


def _candidates(token: Token, rest: str) -> Iterator[str]:
    if isinstance(token, str):
        longest = len(token) + _SLACK
    else:
        longest = token.longest + _SLACK if token.shortest == token.longest else len(rest)
    return (rest[:width] for width in range(min(longest, len(rest)) + 1))


def _cost(token: Token, piece: str) -> int:
    if isinstance(token, str):
        if piece == token:
            return 0
        # Stray characters are better blamed on a field than on the text beside it.
        extra = 2 * _PER_CHARACTER * abs(len(piece) - len(token))
        return (_WRONG + extra) if piece else _MISSING_TEXT + len(token) - 1
    if token.read(piece):
        return 0
    misfit = max(token.shortest - len(piece), len(piece) - token.longest, 0)
    return _WRONG + _PER_CHARACTER * (misfit + (not piece))
