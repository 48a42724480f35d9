"""What a label says, in a form that no repair of its spelling may change."""

import re
from collections.abc import Collection, Iterator

from archiver.odl import Block, Label, Moment
from archiver.odl.values import fold

_TOKEN = re.compile(
    r"""/\*.*?(?:\*/|$)|"[^"]*+"?|'[^']*+'?|<[^>]*+>?|[(){},]|(?:[^\s,(){}<"'/]|/(?!\*))++""", re.M
)


def meaning(label: Label, leaving_out: Collection[str] = ()) -> list[object]:
    """Every block and statement in order, with its value's text less the quotes around it."""
    return list(_said(label, leaving_out))


def _said(block: Block, leaving_out: Collection[str]) -> Iterator[object]:
    for item in block.items:
        if isinstance(item, Block):
            yield item.kind, item.name, list(_said(item, leaving_out))
        else:
            yield item.key, None if item.key in leaving_out else _value(item.raw)


def _value(raw: str) -> tuple[str, ...]:
    is_compound = raw[:1] in "({" or raw.endswith(">")
    return tuple(map(_scalar, _TOKEN.findall(raw) if is_compound else [raw]))


def _scalar(word: str) -> str:
    if word[0] == "<":
        return word.replace("^", "**")
    if len(word) > 1 and word[0] == word[-1] and word[0] in "\"'":
        word = word[1:-1]
    text = fold(word)
    moment = Moment.of(text)
    return moment.padded() if moment else text
