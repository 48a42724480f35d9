"""What a volume holds: a short record of each PDS4 product that it will give."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from archiver.errors import ArchiverError
from archiver.layout import (
    Array,
    DataObject,
    Finder,
    Image,
    Product,
    Qube,
    Resolver,
    Spreadsheet,
    Table,
)
from archiver.layout.products import has_label
from archiver.naming.versions import split_version
from archiver.odl import Block, read_label
from archiver.pds4.keywords import all_stated, stated, utc
from archiver.pds4.streams import PICTURES, format_of, kernel_type_of
from archiver.profiles import Profile, detect_profile

STRUCTURED = (Table, Spreadsheet, Image, Qube, Array)


class Names(NamedTuple):
    """What a label says of who observed what. A host or an instrument has ids and names."""

    data_set: str | None = None
    missions: tuple[str, ...] = ()
    host_ids: tuple[str, ...] = ()
    host_names: tuple[str, ...] = ()
    instrument_ids: tuple[str, ...] = ()
    instrument_names: tuple[str, ...] = ()
    targets: tuple[str, ...] = ()
    target_type: str | None = None


@dataclass(slots=True)
class Member:
    """A PDS3 label with its files, or a file that has no label. Paths are from the root.

    `identity` is what stays the same from one `version` to the next.
    """

    path: str
    identity: str
    version: str | None = None
    is_label: bool = False
    files: list[str] = field(default_factory=list)
    includes: list[str] = field(default_factory=list)
    product_id: str | None = None
    names: Names = field(default_factory=Names)
    start: str | None = None
    stop: str | None = None
    created: str | None = None
    release: int = 0
    sources: tuple[str, ...] = ()
    has_values: bool = False
    is_kernel: bool = False
    profile: str | None = None

    @property
    def all_files(self) -> list[str]:
        return [self.path, *self.files]


class Volume(NamedTuple):
    """Where the files are. `root` need not be a PDS3 volume."""

    root: str
    is_volume: bool

    def absolute(self, relative: str) -> str:
        return os.path.normpath(os.path.join(self.root, relative))

    def relative(self, path: str) -> str:
        return os.path.relpath(path, self.root).replace(os.sep, "/")

    def resolver(self) -> Resolver:
        return Resolver(Finder(self.root, self.is_volume))


def summarise(task: tuple[Volume, Profile | None, list[str]]) -> list[Member]:
    """A member for each file, as if no label claimed it."""
    volume, profile, paths = task
    resolver, found = volume.resolver(), []
    for path in paths:
        full = volume.absolute(path)
        try:
            if has_label(full) and not path.upper().endswith((".FMT", ".CAT")):
                found.append(_labelled(volume, path, resolver.resolve(read_label(full)), profile))
            else:
                found.append(
                    Member(path, _path_identity(path), is_kernel=bool(kernel_type_of(full)))
                )
        except OSError as error:
            cause, mend = f"cannot be read: {error.strerror}", "Make it a plain, readable file."
            raise ArchiverError(cause, path=error.filename or full, mend=mend) from None
    return found


def _path_identity(path: str) -> str:
    return path.upper().removesuffix(".LBL")


def _labelled(volume: Volume, path: str, product: Product, profile: Profile | None) -> Member:
    root, name = product.root, os.path.basename(path)
    profile = profile or detect_profile(name, root.text)
    blocks = [*product.file_blocks, *(block for block in root.blocks if block.kind == "GROUP")]
    product_id = stated(root, "PRODUCT_ID")
    identity, version = _path_identity(path), None
    if product_id:
        identity, version = _unversioned(product_id.upper(), name.upper(), profile)
    starts, stops = (_times(blocks, key) for key in ("START_TIME", "STOP_TIME"))
    release = stated(root, "RELEASE_ID") or ""
    claims = product.claims()
    return Member(
        path,
        identity,
        version or stated(root, "PRODUCT_VERSION_ID"),
        is_label=True,
        files=list(map(volume.relative, claims)),
        includes=list(map(volume.relative, dict.fromkeys(product.expansion.included))),
        product_id=product_id,
        names=_names(blocks),
        start=min(starts, key=time_order, default=None),
        stop=max(stops, key=time_order, default=None),
        created=next(iter(_times(blocks, "PRODUCT_CREATION_TIME")), None),
        release=int(release) if release.isdecimal() and len(release) < 10 else 0,
        sources=all_stated(blocks, "SOURCE_PRODUCT_ID"),
        has_values=any(isinstance(item, STRUCTURED) for item in objects_of(product)),
        is_kernel=len(claims) == 1 and bool(kernel_type_of(claims[0])),
        profile=profile.name if profile.parent else None,
    )


def _unversioned(product_id: str, label_name: str, profile: Profile) -> tuple[str, str | None]:
    """PRODUCT_ID with * for its version, which the label's name may show better, and that."""
    stem = label_name.rpartition(".")[0]
    identity, version = split_version(label_name, profile.grammar)
    if version and stem and stem in product_id:
        return product_id.replace(stem, identity.rpartition(".")[0]), version
    return split_version(product_id, profile.grammar)


def _times(blocks: list[Block], key: str) -> list[str]:
    return [time for text in all_stated(blocks, key) if (time := utc(text))]


def time_order(time: str) -> str:
    return time.removesuffix("Z")


def _names(blocks: list[Block]) -> Names:
    return Names(
        next(iter(all_stated(blocks, "DATA_SET_ID")), None),
        all_stated(blocks, "MISSION_NAME"),
        all_stated(blocks, "INSTRUMENT_HOST_ID", "SPACECRAFT_ID"),
        all_stated(blocks, "INSTRUMENT_HOST_NAME", "SPACECRAFT_NAME"),
        all_stated(blocks, "INSTRUMENT_ID"),
        all_stated(blocks, "INSTRUMENT_NAME"),
        all_stated(blocks, "TARGET_NAME"),
        next(iter(all_stated(blocks, "TARGET_TYPE")), None),
    )


def objects_of(product: Product) -> list[DataObject]:
    """The objects to describe one by one. A picture or a document is described as a whole file."""
    placed = [item for item in product.objects if item.pointer or item.file]
    compressed = [block for block in product.file_blocks if block.name == "UNCOMPRESSED_FILE"]
    undelivered = {id(inner) for block in compressed for inner in block.blocks}
    return [
        item
        for item in placed
        if item.kind not in ("DOCUMENT", "SPICE_KERNEL")
        and not (item.file is None and id(item.block) in undelivered)
        and not (item.unresolved and item.file and format_of(item.file.path) in PICTURES)
        and not (item.size == 0 and item.file)
        and not (isinstance(item, Spreadsheet) and not item.rows and not item.unresolved)
    ]


def without_claimed(members: Iterable[Member]) -> list[Member]:
    """Each file belongs to one product: a detached label's, before a label of its own."""
    by_path: Mapping[str, Member] = {member.path: member for member in members}
    claimed: set[str] = set()
    kept = []
    for member in sorted(
        by_path.values(), key=lambda m: (not m.files, not _is_detached(m), m.path)
    ):
        if member.path not in claimed:
            claimed.update(member.files)
            kept.append(member)
    return sorted(kept, key=lambda member: member.path)


def _is_detached(member: Member) -> bool:
    return member.path.upper().endswith(".LBL")
