"""What an export did, and what it leaves for the user to decide."""

import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from archiver.wording import counted, listed, shown

FORMAT_VERSION = 1


class LeftOut(NamedTuple):
    """Files of the volume that have no PDS4 label, and why."""

    files: list[str]
    reason: str


@dataclass
class Export:
    """A bundle that was written; `bundle` is None if every product was left out.

    `derived` has the settings that were guessed, by section and name. `unmapped` counts, for each
    keyword with no PDS4 home, the products that have it. `pds3_errors` is what `check` counts.
    """

    bundle: Path | None
    lid: str | None
    products: int = 0
    collections: int = 0
    converted: list[str] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    derived: Mapping[tuple[str, str], dict[str, str]] = field(default_factory=dict)
    unmapped: Counter[str] = field(default_factory=Counter)
    pds3_errors: int = 0

    @property
    def ok(self) -> bool:
        return not self.left_out

    def remarks(self) -> list[str]:
        """All that the user should know but for what was left out, a paragraph each."""
        found = [shown(note, 400) + "." for note in self.converted]
        if self.pds3_errors:
            errors = counted(self.pds3_errors, "error")
            found.append(f"The PDS3 volume has {errors}, which `archiver check` lists.")
        if self.unmapped:
            found.append(
                "These keywords have no PDS4 home, and stay in the PDS3 labels unless "
                f"[pds4.keywords] maps them: {listed(sorted(self.unmapped), len(self.unmapped))}."
            )
        if self.derived:
            found.append(
                "These were derived from the labels. Confirm them with your PDS node, and add "
                f"them to the settings:\n{derived_settings(self.derived)}"
            )
        return found

    def as_json(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "bundle": self.bundle and str(self.bundle),
            "lid": self.lid,
            "products": self.products,
            "collections": self.collections,
            "converted": self.converted,
            "left_out": [each._asdict() for each in self.left_out],
            "derived": [
                {"section": section, "name": name, **values}
                for (section, name), values in sorted(self.derived.items())
            ],
            "pds3_errors": self.pds3_errors,
            "unmapped": dict(sorted(self.unmapped.items())),
        }

    def as_text(self) -> str:
        absent = [
            f"Left out: {shown(listed(f), 300)}: {shown(why, 300)}" for f, why in self.left_out
        ]
        parts = [counted(self.collections, "collection"), counted(self.products, "product")]
        if self.left_out:
            parts.append(f"{len(self.left_out):,} left out")
        closing = f"Wrote {self.bundle} as {self.lid}: {', '.join(parts)}."
        if self.bundle is None:
            closing = "No bundle was written: every product was left out."
        return "\n".join([*self.remarks(), *absent, closing])


def derived_settings(derived: Mapping[tuple[str, str], dict[str, str]]) -> str:
    """The settings as TOML, ready to paste."""
    lines = ["  [pds4]"]
    for (section, name), values in sorted(derived.items()):
        pairs = ", ".join(f"{key} = {json.dumps(value)}" for key, value in values.items())
        lines.append(f"  {section}.{json.dumps(name)} = {{ {pairs} }}")
    return "\n".join(lines)
