"""The spellings of units, and the quantity that each measures."""

import re
from collections.abc import Iterable, Mapping

_FACTOR = re.compile("[a-z][a-z0-9_]*")


class Units:
    """A table of units. `families` maps each quantity to its units' blank-separated spellings."""

    def __init__(self, families: Mapping[str, list[str]], listed: Iterable[str]) -> None:
        self._known = {
            spelling: (quantity, unit.split()[0])
            for quantity, units in families.items()
            for unit in units
            for spelling in unit.lower().split()
        }
        self.listed = {factor for unit in listed for factor in _FACTOR.findall(unit.lower())}

    def identify(self, unit: str) -> tuple[str, str] | None:
        """The quantity and short name of a simple unit, in any case, singular or plural."""
        unit = unit.lower()
        return self._known.get(unit) or (self._known.get(unit[:-1]) if _is_plural(unit) else None)

    def are_same(self, one: str, other: str) -> bool:
        return (self.identify(one) or one.lower()) == (self.identify(other) or other.lower())

    def unlisted_factor(self, expression: str) -> str | None:
        """The first factor that a dictionary's unit list lacks, if there is such a list."""
        for factor in _FACTOR.findall(expression.lower()) if self.listed else ():
            singular = factor[:-1] if _is_plural(factor) else factor
            if not ({factor, singular, factor + "s"} & self.listed or self.identify(factor)):
                return str(factor)
        return None


def _is_plural(unit: str) -> bool:
    return len(unit) > 2 and unit.endswith("s")
