"""Finds the line of every key in valid TOML or JSON, which their parsers do not keep."""

import re
from collections import Counter

KeyPath = tuple[str | int, ...]

_TOKEN = re.compile(
    r"""\#[^\n]*
      | "{3}(?:\\.|[^\\])*?"{3,5} | '{3}.*?'{3,5}
      | "(?:\\.|[^"\\])*" | '[^']*'
      | [][{}=:,.\n]
      | [^][{}=:,.\s"'\#]+""",
    re.VERBOSE | re.DOTALL,
)


class _Scanner:
    """Walks the tokens of TOML or JSON, and records the line of each key in `lines`."""

    def __init__(self, text: str) -> None:
        self.lines: dict[KeyPath, int] = {}
        self.tokens: list[tuple[str, int]] = []
        line = 1
        for token in _TOKEN.findall(text):
            if token[0] != "#":
                self.tokens.append((token, line))
            line += token.count("\n")
        self.tokens.append(("", line))
        self.tokens.reverse()

    def peek(self, skipping: tuple[str, ...] = ()) -> str:
        while self.tokens[-1][0] in skipping:
            self.tokens.pop()
        return self.tokens[-1][0]

    def take(self) -> str:
        return self.tokens.pop()[0] if self.peek() else ""

    def note(self, path: KeyPath) -> KeyPath:
        self.lines.setdefault(path, self.tokens[-1][1])
        return path

    def key(self, path: KeyPath, repeats: Counter[KeyPath] | None = None) -> KeyPath:
        """Read a dotted key. In a header, an array of tables stands for its last member."""
        while self.peek((".",)) not in ("=", ":", "]", ""):
            if repeats and path in repeats:
                path = (*path, repeats[path] - 1)
            path = self.note((*path, self.peek().strip("\"'")))
            self.take()
        return path

    def assignment(self, table: KeyPath) -> None:
        path = self.key(table)
        self.take()
        self.value(path)

    def value(self, path: KeyPath) -> None:
        opening = self.peek(("\n",))
        self.take()
        if opening not in ("[", "{"):
            while self.peek() not in (",", "]", "}", "\n", ""):
                self.take()
            return
        index = 0
        while self.peek((",", "\n")) not in ("]", "}", ""):
            if opening == "[":
                self.value(self.note((*path, index)))
            else:
                self.assignment(path)
            index += 1
        self.take()

    def tables(self) -> None:
        table: KeyPath = ()
        repeats: Counter[KeyPath] = Counter()
        while token := self.peek(("\n", "]")):
            if token != "[":
                self.assignment(table)
                continue
            self.take()
            is_array = self.peek() == "[" and self.take()
            table = self.key((), repeats)
            if is_array:
                repeats[table] += 1
                table = self.note((*table, repeats[table] - 1))


def key_lines(text: str) -> dict[KeyPath, int]:
    """The line, from 1, where each key or array member first appears."""
    scanner = _Scanner(text)
    if scanner.peek(("\n",)) == "{":
        scanner.value(())
    else:
        scanner.tables()
    return scanner.lines
