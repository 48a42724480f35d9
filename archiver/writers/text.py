"""The writer of a TEXT object."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field

from archiver.inputs import to_ascii
from archiver.odl.writing import LINE_WIDTH
from archiver.writers.protocol import Destination, Keywords, LabelObject, Measured, Output


@dataclass(frozen=True)
class Text:
    """A TEXT object. Its lines get CR LF, and long ones are folded unless `wrap` is off."""

    text: str
    note: str
    keywords: Keywords = field(default_factory=dict)
    wrap: bool = True

    def measure(self, destination: Destination) -> Measured:
        plain = self.text.replace("\r\n", "\n").replace("\r", "\n")
        plain = to_ascii(plain, path=destination.name, warnings=destination.warnings)
        plain = plain.expandtabs().removesuffix("\n")
        lines = list(folded(plain)) if self.wrap else plain.split("\n")
        keywords = {"PUBLICATION_DATE": destination.publication_date, "NOTE": self.note}

        def write(file: Output) -> list[LabelObject]:
            file.write("".join(f"{line}\r\n" for line in lines).encode("ascii"))
            return [LabelObject("TEXT", {**keywords, **self.keywords}, offset=0)]

        return Measured(write, "whole file", "STREAM", max(map(len, lines)) + 2, len(lines))


def folded(text: str) -> Iterator[str]:
    """The lines of a text, with those that are too long broken at blanks."""
    for line in text.split("\n"):
        if len(line) <= LINE_WIDTH:
            yield line
            continue
        margin = " " * min(len(line) - len(line.lstrip(" -*")), LINE_WIDTH // 2)
        yield from textwrap.wrap(
            line, LINE_WIDTH, subsequent_indent=margin, break_on_hyphens=False
        ) or [""]
