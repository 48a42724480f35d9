"""Works out the fields of an input's name in the archive, from its own name and the manifest."""

import re
from collections.abc import Mapping
from functools import lru_cache
from itertools import product
from pathlib import Path
from typing import Any

from archiver.errors import ArchiverError
from archiver.instruments.sam.model import (
    LEVELS,
    NO_DESCRIPTOR,
    RESULTS,
    TYPES,
    FileKey,
    level_code,
)
from archiver.naming import Grammar
from archiver.wording import did_you_mean, listed, shown

SHARED_FIELDS = {"id": "experiment", "venue": "venue", "sol": "sol", "sequence": "sequence"}
DOCUMENTS = ("TIF", "JPG", "PDF")

_TEXTS = ("MESSAGE", "NOTESXX")
_LONG_EXTENSIONS = {"TIFF": "TIF", "JPEG": "JPG"}
_NUMBERED = re.compile(r"(IMG|H2O|CO2|CH4)_?(\d+)")
_BEFORE_LAUNCH = ("C", "A")
_ANY_EXPERIMENT = {"experiment": 0, "sol": 0, "sequence": "ADIR"}
_ANY_FILE = {"level": RESULTS, "type": "QMS", "descriptor": NO_DESCRIPTOR, "extension": "LBL"}


def own_fields(grammar: Grammar, path: Path) -> dict[str, Any]:
    """The fields of an input that already has a SAM product name; empty for any other."""
    if not re.match(r"SM\w{9,11}RDR", path.stem, re.IGNORECASE):
        return {}
    name = grammar.parse(f"{path.stem}.CSV")
    for fault in name.faults:
        if fault.is_error:
            raise ArchiverError(f"in its name, {fault.message}", path=path, mend=fault.hint)
    return name.codes | {"version": name.values["version"]}


def shared_fields(
    grammar: Grammar, entry: Mapping[str, Any], own: Mapping[str, Any], path: Path
) -> dict[str, str]:
    """The codes of the experiment that a file belongs to."""
    fields = {name: own[name] for name in SHARED_FIELDS.values() if own}
    for key, name in SHARED_FIELDS.items():
        if key in entry:
            fields[name] = _code(grammar, name, entry[key])
            if own and fields[name] != own[name]:
                cause = f"{key} is {entry[key]}, but {path.name} has {own[name]}"
                raise ArchiverError(cause, place=key, mend=f"Leave {key} out, or rename the file.")
    if fields.setdefault("venue", "F") in _BEFORE_LAUNCH:
        fields.setdefault("sol", "XXXX")
    if absent := [key for key, name in SHARED_FIELDS.items() if name not in fields]:
        cause = f"the experiment has no {listed(absent)}, and {path.name} is not named by the rule"
        raise ArchiverError(cause, mend='Give id = 25012, sol = 45 and sequence = "ADIR".')
    grammar.compose(fields | _ANY_FILE)
    return {name: fields[name] for name in SHARED_FIELDS.values()}


def file_key_of(
    grammar: Grammar, path: Path, settings: Mapping[str, Any], own: Mapping[str, Any]
) -> FileKey:
    """The level, type, descriptor, version and extension of an input file.

    A level or type may be left out of the settings where the descriptor allows only one.
    """
    given = {**own, **settings}
    suffix = path.suffix[1:].upper()
    suffix = _LONG_EXTENSIONS.get(suffix, suffix)
    word = given.get("descriptor") or (NO_DESCRIPTOR if suffix == "PDF" else path.stem)
    descriptor = _descriptor(grammar, word, suffix)
    pairs = _levels_and_types(grammar, descriptor)
    level = level_code(given["level"]) if "level" in given else None
    kind = _code(grammar, "type", given["type"]) if "type" in given else None
    fitting = [pair for pair in pairs if level in (None, pair[0]) and kind in (None, pair[1])]
    if suffix in DOCUMENTS:
        pairs = [pair for pair in pairs if pair[0] == RESULTS and pair[1] != "MSG"]
        fitting = [pair for pair in fitting if pair in pairs]
    if not pairs:
        raise ArchiverError(f"{descriptor} cannot be an image or a report", mend="Give a table.")
    if not fitting:
        places = listed((" ".join(code.strip("_") for code in pair) for pair in pairs), 12)
        asked = " ".join(code.strip("_") for code in (level, kind) if code)
        raise ArchiverError(f"there is no {asked} {descriptor}", mend=f"It is one of: {places}.")
    for index, key in enumerate(("level", "type")):
        if len(choices := dict.fromkeys(f'"{pair[index].strip("_")}"' for pair in fitting)) > 1:
            mend = f"Set {key} to {' or '.join(choices)} in an [[experiment.files]] entry."
            raise ArchiverError(f"{descriptor} may be of more than one {key}", mend=mend)
    level, kind = fitting[0]
    if suffix in DOCUMENTS or descriptor in _TEXTS:
        extension = suffix if suffix in DOCUMENTS else "TXT"
    else:
        extension = "CSV" if kind == "HK_" or level == RESULTS else "TAB"
    return FileKey(level, kind, descriptor, given.get("version", 1), extension)


def meaning(grammar: Grammar, descriptor: str) -> str:
    reading = grammar.fields["descriptor"][0].read(descriptor)
    text = reading.meaning if reading and descriptor != NO_DESCRIPTOR else "report"
    return text[0].upper() + text[1:]


def _code(grammar: Grammar, name: str, value: object) -> str:
    field = grammar.fields[name][0]
    # The specification spells a sequence both as A-DIR and as ADIR.
    code = field.write(str(value).replace("-", "") if name == "sequence" else value)
    if not field.read(code):
        key = "id" if name == "experiment" else name
        mend = f"{did_you_mean(code, field.listed)} Valid: {field.expected()}."
        raise ArchiverError(
            f"'{shown(str(value))}' is not a valid {key}", place=key, mend=mend.strip()
        )
    return code


def _descriptor(grammar: Grammar, word: str, suffix: str) -> str:
    """The descriptor for a word: mass is MASSXXX, ch4_2 is CH4_002, and img1 is IMG0001."""
    code = word.upper().ljust(7, "X")
    if numbered := _NUMBERED.fullmatch(word.upper()):
        stem, number = numbered[1], int(numbered[2])
        code = f"IMG{number:04}" if stem == "IMG" else f"{stem}_{number:03}"
    field = grammar.fields["descriptor"][0]
    if not field.read(code) or (code == NO_DESCRIPTOR and suffix != "PDF"):
        example = "IMG0001" if suffix in DOCUMENTS else "MASSXXX"
        guess = did_you_mean(code, field.listed.keys() - {NO_DESCRIPTOR}, 0.7)
        mend = f'{guess} Name the file after its descriptor, or set descriptor = "{example}".'
        raise ArchiverError(f"'{shown(word)}' is not a descriptor", mend=mend.strip())
    if code.startswith("IMG") and suffix not in ("TIF", "JPG"):
        raise ArchiverError("an image must be a TIF file", mend="Save it as TIFF.")
    return code


@lru_cache(1024)
def _levels_and_types(grammar: Grammar, descriptor: str) -> list[tuple[str, str]]:
    """The levels and types at which the grammar allows a descriptor."""
    pairs = []
    for level, kind in product(LEVELS, TYPES):
        fields = {"level": level, "type": kind, "descriptor": descriptor}
        try:
            grammar.compose(_ANY_EXPERIMENT | _ANY_FILE | fields)
        except ArchiverError:
            continue
        pairs.append((level, kind))
    return pairs
