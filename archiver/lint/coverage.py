"""How much a check looked at, and what it left out."""

from typing import NamedTuple


class Checked(NamedTuple):
    """One volume, or one folder of files that lie in no volume.

    `objects` counts its data objects, and `objects_checked` those compared in full with a label.
    """

    root: str
    is_volume: bool
    labels: int
    objects: int
    objects_checked: int


class NotChecked(NamedTuple):
    """A data object that was not compared with the label at `path`. With no name, a whole file."""

    root: str
    path: str
    name: str | None
    reason: str


class RulesOff(NamedTuple):
    """The rules whose findings were not reported. `all_but` is empty unless some were selected."""

    all_but: tuple[str, ...] = ()
    everywhere: tuple[str, ...] = ()
    for_paths: tuple[str, ...] = ()
