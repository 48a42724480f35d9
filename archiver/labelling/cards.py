"""Turns the cards of a FITS or VICAR header into the keywords that the user maps them to."""

import re
from collections.abc import Mapping
from math import isfinite
from typing import Any

from archiver.errors import ArchiverError
from archiver.headers import Card, FileHeader
from archiver.odl import Quantity
from archiver.wording import did_you_mean, shown
from archiver.writers.protocol import UNKNOWN

_WITH_UNIT = re.compile(r"(.*?) *<([^<>]+)>")
# FITS wrote dates so until 1999, and reads them as of the 1900s.
_OLD_DATE = re.compile(r"([0-9]{2})/([0-9]{2})/([0-9]{2})")


def mapped_cards(
    header: FileHeader | None, mapping: Mapping[str, str], warnings: list[str]
) -> dict[str, Any]:
    """Each keyword with its card's value. A source is CARD, CARD <UNIT>, or DATE+TIME."""
    if mapping and not (header and header.format in ("FITS", "VICAR")):
        raise ArchiverError(
            "it has no FITS or VICAR header",
            mend="Label this file without --card, or `cards` in a manifest.",
        )
    cards, keywords = header.cards if header else {}, dict[str, Any]()
    for keyword, source in mapping.items():
        key, with_unit = keyword.upper(), _WITH_UNIT.fullmatch(source.strip())
        names = [
            name.strip().upper() for name in (with_unit[1] if with_unit else source).split("+")
        ]
        if absent := [name for name in names if name not in cards]:
            guess = did_you_mean(absent[0], cards)
            warnings.append(f"it has no card {shown(absent[0])}, so {key} is UNK. {guess}".strip())
            keywords[key] = UNKNOWN
            continue
        values = [_label_value(key, cards[name]) for name in names]
        value = "T".join(map(str, values)) if values[1:] else values[0]
        is_measured = with_unit and isinstance(value, int | float)
        keywords[key] = Quantity(value, with_unit[2]) if with_unit and is_measured else value
    return keywords


def _label_value(key: str, card: Card) -> Any:
    if isinstance(card, tuple):
        return [_label_value(key, member) for member in card] or UNKNOWN
    if not isinstance(card, str):
        return card if isfinite(card) else UNKNOWN
    if key.endswith(("_TIME", "_DATE")) and (old := _OLD_DATE.fullmatch(card.strip())):
        return f"19{old[3]}-{old[2]}-{old[1]}"
    return label_text(card) or UNKNOWN


def label_text(text: str) -> str:
    """Text from a file, made fit to stand between a label's quotes."""
    return re.sub(r"[^ -~]", "?", text.strip().replace('"', "'"))
