"""Logical identifiers and version ids that stay the same from one release to the next."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from archiver.naming.versions import version_key
from archiver.pds4.contents import Member

# A whole identifier has at most 255 characters.
_LONGEST_PART = 80
_VERSION_MARK = re.compile(r"(?:[_-]V|_)?\*")
_IDENTIFICATION = re.compile(rb"<logical_identifier>(.*?)<.*?<version_id>([0-9]+\.[0-9]+)<", re.S)


class Earlier(NamedTuple):
    """A version of a product in the last bundle, and the digest of its label."""

    version: str
    digest: bytes


def slug(text: str) -> str:
    """The text as part of an identifier. A long one is cut, and keeps a digest of the whole."""
    part = re.sub(r"[^a-z0-9._-]+", "_", text.lower()).strip("_.-") or "unnamed"
    return part if len(part) <= _LONGEST_PART else f"{part[: _LONGEST_PART - 9]}_{_digest(text)}"


def _digest(text: str) -> str:
    return sha256(text.encode("utf-8", "surrogateescape")).hexdigest()[:8]


def version_id(version: str | None, default: int) -> str:
    """A PDS3 version as major.minor, in the same order: V2 is 2.0, 1.3 is 1.3, and B is 2.0."""
    if version is None:
        return f"{default}.0"
    numbers = [int(n) if not word else _place_of(word) for _, n, word in version_key(version)]
    major, minor, *_ = [*numbers, 0, 0]
    return f"{major}.{minor}" if major or minor else "0.1"


def _place_of(letters: str) -> int:
    """A is 1, and AA is 27. A word such as FINAL is no count."""
    if len(letters) > 2:
        return 1
    return sum((ord(letter) - 64) * 26**n for n, letter in enumerate(reversed(letters)))


def product_ids(members: list[Member], release: int) -> list[tuple[str, str]]:
    """The last part of the identifier, and the version id, of each member of one collection.

    Versions of one product share an identifier. Other namesakes are told apart by their paths.
    """
    versions = [version_id(m.version, 1 if m.product_id else release) for m in members]
    parts = [slug(_VERSION_MARK.sub("", member.identity)) for member in members]
    identities = defaultdict(set)
    for part, member in zip(parts, members, strict=True):
        identities[part].add(member.identity)
    counts = Counter(zip(parts, versions, strict=True))
    return [
        (part, version)
        if counts[part, version] == len(identities[part]) == 1
        else (f"{part}_{_digest(member.path.upper())}", version)
        for member, part, version in zip(members, parts, versions, strict=True)
    ]


def earlier_versions(labels: Iterable[Path]) -> dict[str, list[Earlier]]:
    """By logical identifier, the versions that these labels have."""
    found = defaultdict(list)
    for path in labels:
        text = path.read_bytes()
        if match := _IDENTIFICATION.search(text):
            earlier = Earlier(match[2].decode(), sha256(text).digest())
            found[match[1].decode("utf-8", "replace").strip()].append(earlier)
    return dict(found)


def versioned(
    render: Callable[[str], bytes], version: str, earlier: list[Earlier]
) -> tuple[str, bytes]:
    """The version id and the label. An unchanged label keeps its id; a changed one never does."""
    for each in earlier:
        if sha256(text := render(each.version)).digest() == each.digest:
            return each.version, text
    last = max((_numbers(each.version) for each in earlier), default=(0, 0))
    if _numbers(version) <= last:
        version = f"{last[0]}.{last[1] + 1}"
    return version, render(version)


def _numbers(version: str) -> tuple[int, int]:
    major, minor = version.split(".")
    return int(major), int(minor)
