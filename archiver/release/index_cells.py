"""Label values as the cells of an index.

A cell is text in double quotes, or a bare number or time. A number keeps its units: `500 <MS>`.
"""

import re
from collections.abc import Iterable

from archiver.odl import Block, Quantity, Statement
from archiver.odl.values import fold, members, tokens

NOT_APPLICABLE = '"N/A"'

_UNFIT = re.compile(r"[^ !#-~]")


def cell_of(raw: str) -> str:
    """The cell for a value as a label spells it. A set or sequence becomes a list in quotes."""
    value = tokens(raw)
    if isinstance(value, Quantity) and isinstance(value.value, str):
        return f"{value.value} <{value.units}>"
    if isinstance(value, tuple):
        return '"' + ", ".join(map(_member, members(value))) + '"'
    is_bare = raw and raw[0] not in "\"'" and not raw[0].isalpha() and "#" not in raw
    return _UNFIT.sub("?", raw) if is_bare else f'"{_text(raw)}"'


def cells_in(label: Block, keywords: Iterable[str]) -> dict[str, str]:
    """The cell for each of the keywords that the label has."""
    found = ((keyword, _statement(label, keyword)) for keyword in keywords)
    return {keyword: cell_of(statement.raw) for keyword, statement in found if statement}


def number_and_unit(cell: str) -> tuple[str, str | None]:
    """A cell without its units, and those."""
    if cell[-1:] != ">":
        return cell, None
    number, _, unit = cell.partition(" <")
    return number, unit[:-1] or None


def _statement(label: Block, keyword: str) -> Statement | None:
    """IMAGE.LINES is looked for in that object or group, and LINES at the top or in a FILE."""
    owner, _, key = keyword.rpartition(".")
    names = (owner,) if owner else ("", "FILE")
    if not owner and key in label.keywords:
        return label.keywords[key]
    blocks = (block for block in label.walk() if block.name in names)
    return next((block.keywords[key] for block in blocks if key in block.keywords), None)


def _member(value: object) -> str:
    if isinstance(value, Quantity):
        return f"{value.value} <{value.units}>"
    return _text(str(value))


def _text(token: str) -> str:
    is_quoted = len(token) > 1 and token[0] == token[-1] and token[0] in "\"'"
    return _UNFIT.sub("?", fold(token[1:-1] if is_quoted else token).strip())
