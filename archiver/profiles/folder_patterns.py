"""A folder's path as a pattern of a product's name: `DATA/{date:%Y}/{sol}/<activity>`."""

import re
from collections.abc import Mapping
from datetime import date
from typing import Any

from archiver.naming import GrammarError, Name
from archiver.wording import did_you_mean

_SLOT = re.compile(r"\{([a-z][a-z0-9_]*)(?::([^{}]+))?\}|<([a-z][a-z0-9_]*)>")


class FolderPattern:
    """The end of a folder's path.

    `{field}` is a field's code without padding, `{field:%Y}` part of a date, and `<name>` any
    number, which groups of products can then be compared by.
    """

    def __init__(self, text: str, fields: Mapping[str, Any], *keys: str | int) -> None:
        self.text = text.strip("/")
        if not re.fullmatch("[A-Z0-9_/]*", _SLOT.sub("", self.text)):
            mend = "Use A-Z, 0-9, _ and /, with {field}, {field:%Y} and <number>."
            raise GrammarError("is not the pattern of a folder", *keys, mend=mend)
        slots = _SLOT.findall(self.text)
        self._fields = [field for field, _, _ in slots if field]
        self.numbers = [number for _, _, number in slots if number]
        for field, form, _ in slots:
            if field and field not in fields:
                mend = did_you_mean(field, fields)
                raise GrammarError(f"no field is named '{field}'", *keys, mend=mend or None)
            if form and any(own.spec.get("kind") != "date" for own in fields[field]):
                raise GrammarError(f"{field} is not a date, so it takes no format", *keys)

        def any_value(slot: re.Match[str]) -> str:
            is_number = not slot[1] or slot[2] or fields[slot[1]][0].spec.get("kind") == "integer"
            return "[0-9]+" if is_number else r"\w+"

        above, _, last = _SLOT.sub(any_value, self.text).rpartition("/")
        # One folder alone, such as DATA, is too common to show that the pattern is meant.
        shape = rf"{above}(?:/\w+)?" if "/" in above else f"{above}/{last}".lstrip("/")
        self._shape = re.compile(f"(?:^|/)({shape})$")

    def wanted(self, name: Name) -> str | None:
        """The path for a name, with its <number> slots left; None if the name lacks a field."""
        if not all(field in name.readings for field in self._fields):
            return None
        codes = name.codes

        def filled(slot: re.Match[str]) -> str:
            field, form, _ = slot.groups()
            if not field:
                return slot[0]
            value = name.readings[field].value
            is_dated = form and isinstance(value, date)
            return format(value, form).upper() if is_dated else codes[field].strip("_")

        return _SLOT.sub(filled, self.text)

    def match(self, name: Name, folder: str) -> dict[str, int] | None:
        """The numbers in a folder's path, if it ends as the name calls for. Case is ignored."""
        wanted = self.wanted(name)
        if wanted is None:
            return None
        # The pattern is the same for all products, so that it is compiled once.
        pieces = re.split("<[a-z0-9_]+>", wanted)
        general = "([0-9]{1,9})".join(f"(.{{{len(piece)}}})" for piece in pieces)
        found = re.search(f"(?:^|/){general}$", folder.upper())
        if not found or list(found.groups()[::2]) != pieces:
            return None
        return dict(zip(self.numbers, map(int, found.groups()[1::2]), strict=True))

    def lookalike(self, folder: str) -> str | None:
        """The end of a folder's path, if it has this pattern's form with whatever values."""
        found = self._shape.search(folder.upper())
        return found[1] if found else None
