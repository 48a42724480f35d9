"""The formats of an entry, which settings apply to each, and where a dotted keyword belongs."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from archiver.errors import ArchiverError
from archiver.inputs.rasters import ARRAY_READ_SETTINGS
from archiver.layout import object_class
from archiver.release.data_formats import ARRAY_FORMATS as ARRAY_FORMATS
from archiver.release.data_formats import TABLE_FORMATS as TABLE_FORMATS
from archiver.wording import shown

Entry = Mapping[str, Any]

EXTENSIONS = {
    "ascii": "TAB", "spreadsheet": "CSV", "binary": "DAT", "text": "TXT",
    "image": "IMG", "qube": "QUB", "array": "DAT", "histogram": "DAT",
}  # fmt: skip
# The format of a file that is archived as it is. A manifest says keep = true.
KEPT = "kept"

_SHORTENED = {"TIFF": "TIF", "JPEG": "JPG", "HTML": "HTM", "FITS": "FIT"}
_OF_TEXT_FILES = (*TABLE_FORMATS, "text", "document", KEPT)
# The formats that each setting applies to. One that is not here applies to all.
_APPLIES = {
    key: formats
    for keys, formats in [
        ("sample_type sample_bits bit_depth unit scaling_factor offset", ARRAY_FORMATS),
        ("physical rounded missing_constant statistics", ARRAY_FORMATS),
        ("band_storage histogram browse", ("image", "qube")),
        ("line_prefix line_suffix", ("image",)),
        ("band_bin suffixes", ("qube",)),
        ("objects", TABLE_FORMATS + ARRAY_FORMATS),
        ("sampling_column", TABLE_FORMATS),
        ("columns other_columns header delimiter structure structure_beside", _OF_TEXT_FILES),
        ("time_column wrap topic", _OF_TEXT_FILES),
        ("layout", (KEPT,)),
    ]
    for key in keys.split()
}


def document_extension(path: Path) -> str:
    """A file's extension in capitals, and in three letters if it has a usual short form."""
    extension = path.suffix[1:].upper()
    return _SHORTENED.get(extension, extension)


def format_of(entry: Entry, default: str = "ascii") -> str:
    """The format that an entry gives, or else that its object's name implies."""
    if entry.get("keep"):
        return KEPT
    named = (object_class(entry.get("object") or "") or "").removeprefix("SPECTRAL_").lower()
    return str(entry.get("format") or (named if named in ARRAY_FORMATS else default))


def applicable(entry: Entry, inherited: Collection[str] = ()) -> dict[str, Any]:
    """The entry without the `inherited` settings that its format has no use for.

    Any other such setting is refused, since the user expects it to do something.
    """
    form, kept = format_of(entry), {}
    for key, value in entry.items():
        if form in _APPLIES.get(key, (form,)):
            kept[key] = value
        elif key not in inherited and value is not None and value is not False:
            what = "a file that is kept" if form == KEPT else f"the format {form}"
            formats = " or ".join(f'format = "{one}"' for one in _APPLIES[key] if one != KEPT)
            mend = f"Leave it out, or use {formats or 'keep = true'}."
            raise ArchiverError(f"the setting {key} does not apply to {what}", mend=mend)
    if "read" in inherited and "read" in kept:
        wanted = form in ARRAY_FORMATS
        kept["read"] = {
            k: v for k, v in kept["read"].items() if (k in ARRAY_READ_SETTINGS) == wanted
        }
    return kept


def with_keywords(entry: Entry, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The entry with more keywords. NAME.KEYWORD goes in the object or group of that name."""
    result = dict(entry)
    for key, value in keywords.items():
        block, _, keyword = key.upper().rpartition(".")
        if not keyword:
            raise ArchiverError(f"'{shown(key)}' names no keyword", mend="Write NAME.KEYWORD.")
        _set(result, _home_of(block, result), keyword, value)
    return result


def _home_of(block: str, entry: Entry) -> tuple[str | int, ...]:
    """The keys that lead to a block's table of keywords."""
    if not block:
        return ("keywords",)
    for kind in ("groups", "label_objects"):
        for name in entry.get(kind, ()):
            if name.upper() == block:
                return kind, name
    if not object_class(block):
        return "label_objects" if block.endswith("_PROJECTION") else "groups", block
    if format_of(entry) == KEPT or _object_name(entry) == block:
        return ("object_keywords",)
    for position, other in enumerate(entry.get("objects", ())):
        if _object_name(other) == block:
            return "objects", position, "object_keywords"
    mend = f"Its own object is {_object_name(entry)}."
    raise ArchiverError(f"the product has no object {shown(block)} to take keywords", mend=mend)


def _object_name(entry: Entry) -> str:
    form = format_of(entry)
    return str(entry.get("object") or ("TABLE" if form in ("ascii", "binary") else form)).upper()


def _set(table: Any, keys: tuple[str | int, ...], keyword: str, value: Any) -> None:
    """Each table on the way is copied, as other products share it."""
    for key in keys:
        inner = table[key] if isinstance(key, int) else table.get(key, {})
        table[key] = dict(inner) if isinstance(inner, Mapping) else list(inner)
        table = table[key]
    table[keyword] = value
