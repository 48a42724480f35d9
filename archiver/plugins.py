"""Finds instrument packages: the built-in ones, and those that other packages register.

A profile names an instrument, never a module, so loading a profile cannot import arbitrary code.
"""

from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Literal

from archiver.errors import ArchiverError
from archiver.wording import listed

ENTRY_POINT_GROUP = "archiver.instruments"


@cache
def _built_in() -> dict[str, str]:
    markers = (Path(__file__).parent / "instruments").glob("*/__init__.py")
    return {m.parent.name: f"archiver.instruments.{m.parent.name}" for m in markers}


@cache
def _registered() -> dict[str, str]:
    from importlib.metadata import entry_points

    return {point.name: point.module for point in entry_points(group=ENTRY_POINT_GROUP)}


def instrument_names() -> list[str]:
    return sorted(_built_in() | _registered())


@cache
def instrument_module(name: str, part: Literal["writer", "rules", "reader"]) -> ModuleType | None:
    """The instrument's `writer`, `rules` or `reader` module, or None if it has no such part."""
    package = _built_in().get(name) or _registered().get(name)
    if package is None:
        raise ArchiverError(
            f"no instrument named '{name}' is installed",
            mend=f"Install its package, or use one of: {listed(instrument_names())}.",
        )
    return import_module(f"{package}.{part}") if find_spec(f"{package}.{part}") else None
