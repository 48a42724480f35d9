"""The rule that compares the list of files in CATINFO.TXT and its like with the folder."""

import posixpath
import re
from collections.abc import Iterator
from fnmatch import fnmatchcase

from archiver.layout.folders import INFO_FILES
from archiver.lint.delivery import Volume
from archiver.lint.findings import Problem, Severity
from archiver.lint.registry import rule
from archiver.lint.rules.volume import CHAPTER_19
from archiver.odl import Source
from archiver.odl.files import read_head
from archiver.wording import counted, listed, shown

_MOST_BYTES = 2**22
# A line that starts with a file's name, and then ends or has a dash, colon or gap before its note.
_ENTRY = re.compile(
    r"^[ \t]*+(?:[-*+][ \t]++)?(?P<name>[\w/-]++\.[A-Z][A-Z0-9]{1,2})"
    r"(?:[ \t]*+\r?$|[ \t]++[-=]|[ \t]*+:|[ \t]{2}|\t)(?P<note>[^\r\n]*+)",
    re.M | re.I | re.A,
)
_WORD = re.compile(r"[\w*?<>#-]++(?:\.[\w*?]++)?", re.A)
# What stands for varying characters in a name: *.GIF, <NAME>.PNG, ORBnnn.TAB, YYYYDDD.LBL.
_WILDCARD = re.compile(
    r"\*|\?+|#+|<\w*>|XX+|NN+|YY+|DD+|(?<=[A-Z0-9_])[a-z]+|[a-z]+(?=[A-Z_.]*[A-Z])"
)
_OPTIONAL = re.compile(r"\b(?:optional|if |when |where |only |may |future|later|not )", re.I)


@rule("info-file-contents", Severity.WARNING, reference=CHAPTER_19)
def info_file_contents(volume: Volume) -> Iterator[Problem]:
    """An info file such as CATINFO.TXT lists a file that the volume does not have, or leaves out a
    file of its folder.

    A file is listed if a line starts with its name. Patterns such as *.GIF or ORBnnn.TAB, and
    entries marked optional, are not looked for. Files are reported as left out only if the info
    file lists at least half of its folder, and never mentions their base names.
    """
    infos = filter(None, (volume.spelt(f"{top}/{name}") for top, name in INFO_FILES.items()))
    for path in (path for path in infos if volume.sizes.get(path)):
        full = volume.holdings.absolute(path)
        source = Source(read_head(full, _MOST_BYTES).decode("latin-1"), full)
        start = volume.label(path).end if path in volume.labels else 0
        if entries := list(_entries(source.text, start)):
            yield from _absent(volume, path, source, entries)
            yield from _left_out(volume, path, source.text[start:], entries)


def _entries(text: str, start: int) -> Iterator[re.Match[str]]:
    last_line = -1
    for entry in _ENTRY.finditer(text, start):
        line_start = text.rfind("\n", 0, max(entry.start() - 1, 0)) + 1
        before = text[line_start : entry.start()].strip()
        # A name alone on its line may be the last word of a sentence.
        if entry["note"].strip() or line_start == last_line or before[-1:] in ("", ":", "-", "="):
            last_line = entry.start()
            yield entry


def _absent(
    volume: Volume, path: str, source: Source, entries: list[re.Match[str]]
) -> Iterator[Problem]:
    folder = posixpath.dirname(path)
    unfound = {
        posixpath.basename(entry["name"]).upper(): entry
        for entry in reversed(entries)
        if not volume.spelt(f"{folder}/{entry['name']}")
        and not (_WILDCARD.search(entry["name"]) or _OPTIONAL.search(entry["note"]))
    }
    # It may lie in another folder. If a label points to it, missing-file has reported it.
    for other in (*volume.holdings.files, *volume.lost_names) if unfound else ():
        unfound.pop(posixpath.basename(other).upper(), None)
    if absent := sorted(unfound.values(), key=lambda entry: entry.start()):
        names = [entry["name"] for entry in absent]
        yield Problem(
            source.place(*absent[0].span("name")),
            f"the info file lists {counted(len(names), 'absent file')}: {listed(names, 4)}",
            "Restore what is missing, or correct the list.",
            occurrences=len(names),
            files=volume.absolute_paths(f"{folder}/{name}" for name in names),
        )


def _left_out(
    volume: Volume, path: str, text: str, entries: list[re.Match[str]]
) -> Iterator[Problem]:
    holdings, folder = volume.holdings, posixpath.dirname(path)
    files = (
        f"{folder}/{name}" for name in holdings.finder.listing(holdings.absolute(folder)).files
    )
    # A file with no label is reported as that.
    known = (f for f in files if f in volume.labels or f in volume.owners or _is_format(f))
    by_stem: dict[str, list[str]] = {}
    for file in known:
        if file != path:
            by_stem.setdefault(_stem(file), []).append(file)
    listed_stems = by_stem.keys() & {_stem(entry["name"]) for entry in entries}
    if 2 * len(listed_stems) < len(by_stem):
        return
    words = set(_WORD.findall(text))
    mentioned = {_stem(word) for word in words}
    patterns = {_WILDCARD.sub("*", word).upper() for word in words if "." in word}
    patterns = {pattern for pattern in patterns if "*" in pattern}
    left_out = [
        file
        for stem, own in sorted(by_stem.items())
        if stem not in mentioned and not _is_covered(volume, own, mentioned, patterns)
        for file in sorted(own)
    ]
    if left_out:
        names = listed((shown(posixpath.basename(file)) for file in left_out), 4)
        yield Problem(
            volume.place(path),
            f"the info file's list leaves out {counted(len(left_out), 'file')}: {names}",
            "Add a line for each.",
            occurrences=len(left_out),
            files=volume.absolute_paths(left_out),
        )


def _is_covered(volume: Volume, files: list[str], mentioned: set[str], patterns: set[str]) -> bool:
    """Whether a pattern matches one of the files, or the text mentions their label or data."""
    claims = (claim for f in files if f in volume.labels for claim in volume.labels[f].claims)
    related = [*claims, *(owner for file in files for owner in volume.owners.get(file, ()))]
    names = [posixpath.basename(file).upper() for file in files]
    return any(_stem(file) in mentioned for file in related) or any(
        fnmatchcase(name, pattern) for name in names for pattern in patterns
    )


def _is_format(path: str) -> bool:
    return path.upper().endswith(".FMT")


def _stem(path: str) -> str:
    return posixpath.basename(path).upper().partition(".")[0]
