"""Reads a PDS3 data dictionary (pdsdd.full, or a volume's own) as a keyword table."""

import contextlib
import json
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from archiver import limits
from archiver.errors import ArchiverError
from archiver.odl import PLACEHOLDERS, Block, decode, parse
from archiver.odl.files import open_regular
from archiver.profiles.document import FORMAT_VERSION, decode_text
from archiver.version import __version__

# A dictionary is many labels in a row. An END inside a description is only blanked text.
_END = re.compile(r"^[ \t]*END(?=[ \t]*$)", re.MULTILINE)
_LARGE_ENOUGH_TO_CACHE = 50_000
_ANY_KEYWORD = "PSDD"
_TYPES: dict[str, dict[str, str]] = {
    "ALPHABET": {"type": "string", "pattern": "^[A-Za-z]*$", "description": "Use only letters."},
    "ALPHANUMERIC": {
        "type": "string",
        "pattern": "^[A-Za-z0-9]*$",
        "description": "Use only letters and digits.",
    },
    **{key: {"type": "string"} for key in ("CHARACTER", "IDENTIFIER", "DATASET")},
    **{key: {"type": "string", "format": "time"} for key in ("DATE", "TIME")},
    **{key: {"type": "integer"} for key in ("INTEGER", "ASCIIINTEGER")},
    **{key: {"type": "number"} for key in ("REAL", "DOUBLE", "EXPONENTIAL", "DECIMAL")},
    "NONDECIMAL": {"type": "integer", "format": "based"},
}


@dataclass(frozen=True, eq=False)
class Dictionary:
    """A PDS3 data dictionary, converted to the format of a keyword table."""

    path: Path
    table: dict[str, Any]

    def __reduce__(self) -> tuple[Any, ...]:
        return load_dictionary, (self.path,)

    @property
    def is_complete(self) -> bool:
        """Whether it is a whole PDS dictionary, so that a keyword absent from it is unknown."""
        return {"PDS_VERSION_ID", "RECORD_TYPE", "TARGET_NAME"}.issubset(self.table["properties"])


_loaded: dict[tuple[Path, int, int], Dictionary] = {}


def load_dictionary(path: str | os.PathLike[str]) -> Dictionary:
    """The dictionary in a file. A large one is cached on disk, under a hash of its content."""
    try:
        with open_regular(path) as file:
            status = os.fstat(file.fileno())
            key = Path(path).absolute(), status.st_size, status.st_mtime_ns
            if key in _loaded:
                return _loaded[key]
            raw = file.read(limits.LABEL_BYTES + 1)
    except OSError as error:
        cause = f"the dictionary cannot be read: {error.strerror}"
        raise ArchiverError(cause, path=path, mend="Give the path of a pdsdd.full file.") from None
    if len(raw) > limits.LABEL_BYTES:
        raise ArchiverError("is too large to be a data dictionary", path=path)
    entry = _cache_entry(raw) if len(raw) > _LARGE_ENOUGH_TO_CACHE else None
    table = entry and _read_cache(entry)
    if not table:
        table = _compile(raw, os.fspath(path))
        if entry:
            _write_cache(entry, table)
    return _loaded.setdefault(key, Dictionary(key[0], table))


def _cache_entry(raw: bytes) -> Path | None:
    try:
        home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        # An entry is good only for the code that compiled it.
        compiler = __version__.encode() + Path(__file__).read_bytes()
    except (OSError, RuntimeError):
        return None
    return home / "archiver" / f"dictionary-{_digest(raw + compiler)[:32].decode()}.json"


def _digest(content: bytes) -> bytes:
    from hashlib import sha256

    return sha256(content).hexdigest().encode()


def _read_cache(entry: Path) -> dict[str, Any] | None:
    """The cached table, or None if it is absent or damaged. Line 1 is the digest of the rest."""
    try:
        digest, _, body = entry.read_bytes().partition(b"\n")
    except OSError:
        return None
    if _digest(body) != digest:
        return None
    table: dict[str, Any] = json.loads(body)
    return table if table.get("format_version") == FORMAT_VERSION else None


def _write_cache(entry: Path, table: dict[str, Any]) -> None:
    body = json.dumps(table, separators=(",", ":")).encode()
    draft = entry.with_suffix(f".{os.getpid()}.tmp")
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(_digest(body) + b"\n" + body)
        draft.replace(entry)
    except OSError:
        with contextlib.suppress(OSError):
            draft.unlink()


def _compile(raw: bytes, path: str) -> dict[str, Any]:
    try:
        text = decode_text(raw)
    except UnicodeError:
        text = raw.decode("latin-1")
    # CR LF keeps the parser on its fast path, and its count of faults at zero.
    label = parse(_END.sub("", text).replace("\n", "\r\n"), path=path, fragment=True)
    if damaged := next((block for block in label.walk() if block.damaged), None):
        faults = [f for f in label.faults if f.start >= damaged.opener.start] or label.faults
        raise ArchiverError(
            f"is not a readable data dictionary: {faults[0].message if faults else 'damaged'}",
            path=path,
            place=f"line {label.source.place(faults[0].start).line}" if faults else None,
            mend=faults[0].hint if faults else None,
        )
    table: dict[str, Any] = {"format_version": FORMAT_VERSION, "properties": {}, "objects": {}}
    for block in label.blocks:
        name = (block.text("NAME") or "").upper()
        if name and block.name == "ELEMENT_DEFINITION":
            table["properties"][name] = _keyword_schema(block)
        elif name and block.name.endswith(("OBJECT_DEFINITION", "GROUP_DEFINITION")):
            table["objects"][name] = _object_schema(block)
    if not table["properties"] and not table["objects"]:
        mend = "A dictionary holds ELEMENT_DEFINITION objects, as pdsdd.full does."
        raise ArchiverError("defines no keyword and no object", path=path, mend=mend)
    table["listedUnits"] = [word for row in _rows(label, "UNIT_SEQUENCE", 2) for word in row]
    for old, new in _rows(label, "OBJECT_ALIAS_SEQUENCE", 2):
        table["objects"].get(new, {}).setdefault("formerly", []).append(old)
    for old, owner, new in _rows(label, "ELEMENT_ALIAS_SEQUENCE", 3):
        # Some listed aliases are in fact the current names.
        if old not in table["properties"] or new in table["objects"].get(owner, {}).get(
            "required", ()
        ):
            table["objects"].get(owner, {}).setdefault("renamed", {})[old] = new
    return table


def _rows(label: Block, keyword: str, width: int) -> Iterator[list[str]]:
    for block in label.blocks:
        words = block.texts(keyword)
        yield from (words[at : at + width] for at in range(0, len(words) - width + 1, width))


def _keyword_schema(block: Block) -> dict[str, Any]:
    general = (block.text("GENERAL_DATA_TYPE") or "").upper().replace("_", "")
    schema: dict[str, Any] = dict(_TYPES.get(general, {}))
    is_text = schema.get("type") == "string"
    lengths = [max(block.integer(f"{end}IMUM_LENGTH") or 0, 0) or None for end in ("MIN", "MAX")]
    if is_text:
        schema |= {k: n for k, n in zip(("minLength", "maxLength"), lengths, strict=True) if n}
    elif any(lengths):
        schema["width"] = lengths
    for end in () if is_text else ("minimum", "maximum"):
        bound = decode(block.text(end.upper()) or "")
        if isinstance(bound, int | float):
            schema[end] = int(bound) if isinstance(bound, int) else bound
    if (unit := block.text("UNIT_ID") or "NONE").upper() not in {*PLACEHOLDERS, "NONE"}:
        schema["unit"] = unit
    words = [" ".join(word.split()) for word in block.texts("STANDARD_VALUE_SET")]
    is_closed = (block.text("STANDARD_VALUE_TYPE") or "").upper() == "STATIC"
    # A few lists hold whole sequences, and the open lists of numbers are only samples.
    if words and "type" in schema and not words[0].startswith("(") and (is_text or is_closed):
        values = words if is_text else [decode(word) for word in words]
        schema["enum" if is_closed else "examples"] = [
            value for value in values if isinstance(value, int | float | str)
        ]
    return schema


def _object_schema(block: Block) -> dict[str, Any]:
    def names(keyword: str) -> list[str]:
        return [name.upper() for name in block.texts(keyword) if name not in PLACEHOLDERS]

    kind = f"{block.name} {block.text('OBJECT_TYPE')}".upper()
    optional = names("OPTIONAL_ELEMENT_SET")
    return {
        "required": names("REQUIRED_ELEMENT_SET"),
        "optional": None if _ANY_KEYWORD in optional else optional,
        "requiredObjects": names("REQUIRED_OBJECT_SET"),
        "optionalObjects": names("OPTIONAL_OBJECT_SET"),
        "group": "GROUP" in kind,
    }
