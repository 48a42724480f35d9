"""The text of an adopted release's manifest."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path

from archiver.adoption.product_types import ProductType
from archiver.errors import ArchiverError
from archiver.layout.folders import top_folder
from archiver.layout.holdings import Holdings
from archiver.odl import Block, read_label
from archiver.release.carried_files import KEPT
from archiver.wording import shown
from archiver.writers.protocol import UNKNOWN

BASELINE = "baseline.json"

_VOLUME_ID = re.compile(r"[A-Z0-9][A-Z0-9_]{0,11}")
_OPENING = """\
# Carries on {id}. Put new data files in input/, in the folders that they have in the
# volume, and give each a row in its type's table in metadata/.
format_version = 1
previous = {previous}
carry_previous = true
baseline = "{baseline}"
errata = []

[volume]
id = "{id}"
"""


def manifest_text(volume: Holdings, previous: str, types: Mapping[str, ProductType]) -> str:
    """The manifest that carries on a volume, which it finds at `previous`."""
    lines = [_OPENING.format(id=volume_id(volume), previous=_toml(previous), baseline=BASELINE)]
    if 2 * sum(map(str.islower, volume.files)) > len(volume.files):
        lines.append('case = "lower"\n')
    files = set(map(str.upper, volume.files))
    has_catalogs = any(top_folder(path) == "CATALOG" for path in files)
    lacking = ["CATALOG/*"] * (not has_catalogs) + ["INDEX/*"] * ("INDEX/INDEX.LBL" not in files)
    if lacking:
        lines.append(f"omit = {_toml(lacking)}  # Not written, as the volume had none.\n")
    for number, data_set in enumerate(_uncatalogued_data_sets(volume, types), 1):
        lines.append(f"\n[data_sets.set_{number}]\nid = {_toml(data_set[:40])}\n")
    lines.append(f'\n# Files to edit, or to add as they are.\n[[carry]]\nfrom = "{KEPT}"\n')
    lines.append("\n# Each type of product has templates/TYPE.lbl.j2 and metadata/TYPE.csv.\n")
    return "".join([*lines, "[adopted]\n", *map(_entry, types, types.values())])


def volume_id(volume: Holdings) -> str:
    """The id in VOLDESC.CAT, or else one made from the folder's name."""
    block = next(_catalog_objects(volume, "VOLUME"), None)
    stated = block.text("VOLUME_ID") if block else None
    if block and stated and not _VOLUME_ID.fullmatch(stated.upper()):
        mend = "In a copy of the volume, make it up to 12 letters, digits and underscores."
        cause = f"the VOLUME_ID '{shown(stated)}' cannot be that of a release"
        raise ArchiverError(cause, path=block.source.path, mend=mend)
    name = re.sub(r"[^A-Z0-9]+", "_", Path(volume.finder.root).name.upper()).strip("_")
    return (stated or name[:12] or "VOLUME_0001").upper()


def _catalog_objects(volume: Holdings, name: str) -> Iterator[Block]:
    folder = "" if name == "VOLUME" else "CATALOG"
    for path in volume.files:
        if top_folder(path) == folder and path.upper().endswith(".CAT"):
            yield from (b for b in read_label(volume.absolute(path)).blocks if b.name == name)


def _uncatalogued_data_sets(volume: Holdings, types: Mapping[str, ProductType]) -> list[str]:
    """The products' data sets, if no catalog names any: a build must know of one."""
    blocks = (block for name in ("VOLUME", "DATA_SET") for block in _catalog_objects(volume, name))
    if any(block.texts("DATA_SET_ID") for block in blocks):
        return []
    pieces = (piece for kind in types.values() for piece in kind.pieces)
    ids = (p.value.strip('"') for p in pieces if p.key == "DATA_SET_ID" and p.value[:1] == '"')
    return list(dict.fromkeys(filter(None, ids))) or [UNKNOWN]


def _entry(name: str, kind: ProductType) -> str:
    settings = {"input": kind.input_pattern(), **asdict(kind.style)}
    pairs = (f"{key} = {_toml(value)}" for key, value in settings.items() if value)
    return f"{name} = {{ {', '.join(pairs)} }}\n"


def _toml(value: object) -> str:
    """JSON spells text, numbers and booleans as TOML does."""
    return json.dumps(value, ensure_ascii=False)
