"""Agreements: the keyword values and objects that a file's name requires of its label."""

import re
from collections.abc import Mapping
from typing import Any

from archiver.naming import Grammar, GrammarError, Name, all_pass, field_tests
from archiver.wording import did_you_mean

_SLOT = re.compile(r"\{([a-z][a-z0-9_]*)\}")
_WHOLE_NAME = ("stem", "name")
_NUMBER = re.compile("[0-9]{1,18}")


class Agreement:
    """One [[agreements]] table of a profile."""

    def __init__(self, spec: Mapping[str, Any], grammar: Grammar, index: int) -> None:
        self.files: str = spec.get("files", "all")
        self.keyword: str | None = spec.get("keyword")
        self.objects: list[str] = spec.get("objects", [])
        self.within: str = spec.get("within", "file")
        self.given = {
            key: re.compile(form, re.IGNORECASE) for key, form in spec.get("given", {}).items()
        }
        self.reason: str = spec.get("reason", "")
        self.is_error: bool = spec.get("severity", "error") == "error"
        self.when = field_tests(spec.get("when", {}), grammar.fields, "agreements", index, "when")
        self._equals = _SLOT.split(spec.get("equals", ""))
        self._accepts = _SLOT.split(spec.get("accepts", ""))
        known = [*grammar.fields, *_WHOLE_NAME]
        self._fields = {*self._equals[1::2], *self._accepts[1::2]}.difference(_WHOLE_NAME)
        for key, pieces in (("equals", self._equals), ("accepts", self._accepts)):
            for slot in pieces[1::2]:
                if slot not in known:
                    mend = did_you_mean(slot, known) or None
                    raise GrammarError(
                        f"no field is named '{slot}'", "agreements", index, key, mend=mend
                    )
        try:
            re.compile("".join(self._accepts))
        except re.error as error:
            cause = f"is not a regular expression: {error}"
            raise GrammarError(cause, "agreements", index, "accepts") from None

    def applies_to(self, name: Name) -> bool:
        """Whether the name passes the `when` tests and has every field that is needed."""
        readings = name.readings
        return bool(readings) and all_pass(self.when, readings) and self._fields <= readings.keys()

    def because(self, name: Name) -> str:
        """The fields of the name that make it apply, for a message: 'level 1A'."""
        fields = [test.name for test in self.when] + sorted(self._fields)
        return " and ".join(f"{field} {name.readings[field].value}" for field in fields)

    def expected(self, name: Name) -> str:
        """The value that the keyword must have in the label of this name."""
        if len(self._equals) == 1:
            return str(self._equals[0])
        pieces = self._equals.copy()
        pieces[1::2] = [_slot(name, slot) for slot in pieces[1::2]]
        return "".join(pieces)

    def holds(self, name: Name, found: str) -> bool:
        """Whether `found` is an accepted value. Letter case and leading zeros are ignored."""
        expected = self.expected(name)
        if found.upper() == expected.upper():
            return True
        if _NUMBER.fullmatch(found) and _NUMBER.fullmatch(expected):
            return int(found) == int(expected)
        # The found text is matched against the same pattern each time, with the name's own
        # parts captured, so that no pattern is compiled for each product.
        pieces = self._accepts.copy()
        wanted = [_slot(name, slot) for slot in pieces[1::2]]
        pieces[1::2] = [f"(?P<slot{at}>.{{{len(text)}}})" for at, text in enumerate(wanted)]
        match = re.fullmatch("".join(pieces), found, re.IGNORECASE) if found else None
        return match is not None and all(
            match[f"slot{at}"] is None or match[f"slot{at}"].upper() == text
            for at, text in enumerate(wanted)
        )


def _slot(name: Name, slot: str) -> str:
    if slot in _WHOLE_NAME:
        return (name.text if slot == "name" else name.text.rpartition(".")[0]).upper()
    return str(name.readings[slot].value)
