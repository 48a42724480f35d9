"""The standard folders at a volume's root (Standards Reference, chapter 19)."""

INFO_FILES = {
    "BROWSE": "BROWINFO.TXT",
    "CALIB": "CALINFO.TXT",
    "CATALOG": "CATINFO.TXT",
    "DOCUMENT": "DOCINFO.TXT",
    "EXTRAS": "EXTRINFO.TXT",
    "GAZETTER": "GAZINFO.TXT",
    "GEOMETRY": "GEOMINFO.TXT",
    "INDEX": "INDXINFO.TXT",
    "LABEL": "LABINFO.TXT",
    "SOFTWARE": "SOFTINFO.TXT",
}
"""The info file that each standard folder must hold."""

SUPPORT_FOLDERS = frozenset(INFO_FILES)
"""The folders whose files support the data, and need not be indexed or catalogued."""


def top_folder(relative: str) -> str:
    """The first folder of a path from the volume's root, in upper case; "" for a root file."""
    return relative.partition("/")[0].upper() if "/" in relative else ""
