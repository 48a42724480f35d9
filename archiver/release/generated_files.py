"""Tells which standard files of a released volume archiver wrote, and so can write again."""

from collections.abc import Collection

from archiver.compare.history import HISTORY_LABEL, TABLE_NAME
from archiver.layout.folders import INFO_FILES, top_folder
from archiver.odl import read_label
from archiver.release.previous import Previous, noted_release

# The NOTE in the label of each text file.
README_NOTE = "An introduction to this volume."
ERRATA_NOTE = "Known errors and changes."
INFO_NOTE = "The contents of the {} folder."

_INDEX_WORDS = "product's label, from the root of the volume."
# For each label, the template that it comes from and words that the built-in one gives it.
_MARKS = {
    "AAREADME.TXT": ("aareadme.txt.j2", README_NOTE),
    "ERRATA.TXT": ("errata.txt.j2", ERRATA_NOTE),
    "DOCUMENT/PDSDD.LBL": ("pdsdd.lbl.j2", '"The local data dictionary."'),
    "INDEX/INDEX.LBL": ("index.lbl.j2", _INDEX_WORDS),
    "INDEX/CUMINDEX.LBL": ("index.lbl.j2", _INDEX_WORDS),
    "INDEX/CHECKSUM.LBL": ("checksum.lbl.j2", "on the volume but this label and its table."),
    HISTORY_LABEL: ("versions.lbl.j2", TABLE_NAME),
    **{f"{top}/{name}": ("info.txt.j2", INFO_NOTE.format(top)) for top, name in INFO_FILES.items()},
}
_CATALOG_TEMPLATES = {
    "VOLUME": "voldesc.cat.j2",
    "MISSION": "mission.cat.j2",
    "INSTRUMENT_HOST": "insthost.cat.j2",
    "INSTRUMENT": "inst.cat.j2",
    "DATA_SET": "dataset.cat.j2",
    "TARGET": "target.cat.j2",
    "REFERENCE": "ref.cat.j2",
    "PERSONNEL": "person.cat.j2",
}


def is_generated(path: str, previous: Previous, own_templates: Collection[str]) -> bool:
    """Whether a file has archiver's own wording, or the release has its own template for it."""
    if path.endswith((".TAB", ".FUL")):
        path = f"{path[:-4]}.LBL"
    is_catalog = path.endswith(".CAT") and top_folder(path) in ("", "CATALOG")
    file = previous.find(path) if is_catalog or path in _MARKS else None
    if file is None:
        return False
    if f"{path.rpartition('/')[2].lower()}.j2" in own_templates:
        return True
    label = read_label(file)
    if is_catalog:
        templates = (_CATALOG_TEMPLATES.get(block.name) for block in label.blocks)
        return noted_release(file) > 0 or any(name in own_templates for name in templates)
    template, words = _MARKS[path]
    return template in own_templates or words in " ".join(label.source.text[: label.end].split())
