"""Reads and writes baseline files. Format 1 holds messages; its facts are drawn from them."""

import json
import os
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from archiver.atomic import write_atomically
from archiver.errors import ArchiverError
from archiver.lint.identity import facts_in
from archiver.profiles import decode_text

FORMAT_VERSION = 2

_RENEW = "Write it with: archiver check PATH --write-baseline FILE"


class Entry(NamedTuple):
    """What a baseline knows a finding by.

    `path` runs from the root of `volume` (a VOLUME_ID), or else from the baseline's folder.
    `within` is the object that the finding is in, and `source` the text of its line.
    `details` is a digest of further facts; where it is empty, they are not compared.
    """

    volume: str
    path: str
    rule: str
    within: str
    source: str
    occurrences: int
    facts: tuple[str, ...] = ()
    details: str = ""

    def with_facts_of(self, message: str) -> "Entry":
        # A file outside a volume may have moved, so only its name is sure to stay.
        path = self.path if self.volume else self.path.rpartition("/")[2]
        return self._replace(facts=facts_in(message, f"{path} {self.within} {self.source}"))


class Recorded(NamedTuple):
    """A baseline as read: the folders that were checked, and how often each entry was found."""

    folders: list[str]
    counts: Counter[Entry]


def write_baseline(file: str, folders: list[str], entries: Iterable[tuple[Entry, str]]) -> None:
    """Write each entry on a line, with its message for whoever reviews a change to the file."""
    counts = sorted(Counter(entries).items())
    items = ({**entry._asdict(), "count": n, "message": message} for (entry, message), n in counts)
    lines = ",".join(f"\n    {json.dumps(item)}" for item in items)
    head = f'"format_version": {FORMAT_VERSION},\n  "folders": {json.dumps(folders)}'
    write_atomically(file, f'{{\n  {head},\n  "findings": [{lines}\n  ]\n}}\n'.encode())


def read_baseline(file: str) -> Recorded:
    try:
        with open(file, "rb") as stream:
            data = json.loads(decode_text(stream.read()))
        version = data["format_version"]
        if version > FORMAT_VERSION:
            cause = f"is in format {version}, and this archiver reads up to {FORMAT_VERSION}"
            raise ArchiverError(cause, path=file, mend="Upgrade archiver.")
        counts = Counter[Entry]()
        for item in _typed(data["findings"], list):
            counts[_entry(item, version)] += _typed(item["count"], int)
        return Recorded(list(_texts(data["folders"])), counts)
    except OSError as error:
        raise ArchiverError(f"cannot be read: {error.strerror}", path=file, mend=_RENEW) from None
    except (KeyError, RecursionError, TypeError, ValueError) as error:
        place = f"line {error.lineno}" if isinstance(error, json.JSONDecodeError) else None
        raise ArchiverError("is not a baseline", path=file, place=place, mend=_RENEW) from None


def _entry(item: Any, version: int) -> Entry:
    volume, path, rule, within, source = _texts([item[name] for name in Entry._fields[:5]])
    entry = Entry(volume, path, rule, within, source, _typed(item["occurrences"], int))
    if version < 2:
        return entry.with_facts_of(_typed(item["message"], str))
    return entry._replace(facts=_texts(item["facts"]), details=_typed(item["details"], str))


def _texts(values: Any) -> tuple[str, ...]:
    return tuple(_typed(value, str) for value in _typed(values, list))


def _typed(value: Any, kind: type) -> Any:
    if type(value) is not kind:
        raise TypeError(kind)
    return value


def refuse_to_replace(file: str) -> None:
    """Raise if a file exists and is not a baseline, as in `--write-baseline A.LBL B.LBL`.

    A baseline spoilt by a merge conflict may be replaced.
    """
    if not os.path.isfile(file) or not os.path.getsize(file):
        return
    with open(file, "rb") as stream:
        head = stream.read(4096).replace(b"\0", b"")
    if b'"format_version"' not in head or b'"folders"' not in head:
        mend = "Name a new file, such as baseline.json."
        raise ArchiverError("exists, and is not a baseline", path=file, mend=mend)
