"""The release before this one: which products it holds, and whether they have changed."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from archiver.errors import ArchiverError
from archiver.naming.versions import compare_versions, stated
from archiver.odl import Label, parse, read_label, starts_like_label
from archiver.odl.equality import same_statements
from archiver.odl.files import open_regular
from archiver.profiles import Profile
from archiver.release.conventions import stem
from archiver.release.digests import digest_of, md5_of
from archiver.release.labels import Part
from archiver.release.rendering import Rendered

# These say when a product was made, not what it is.
_DATING = frozenset({"PRODUCT_CREATION_TIME", "RELEASE_ID", "PUBLICATION_DATE"})
# These move with the length of an attached label.
_PLACING = frozenset({"LABEL_RECORDS", "FILE_RECORDS"})
_HEAD_BYTES = 256


@dataclass
class Candidate:
    """A product that is complete but not yet on the stage."""

    folder: str
    label_name: str
    attached: bool
    label: Rendered
    keywords: dict[str, Any]
    parts: list[Part]
    includes: dict[str, Rendered]
    data_set: str | None
    type: str | None

    @cached_property
    def shape(self) -> str:
        """What products share whose labels differ only in their values."""
        parts = self.type, self.label.template, self.attached, self.objects, list(self.keywords)
        return md5_of(ascii(parts).encode())[:12]

    @property
    def label_path(self) -> str:
        return self.path_of(self.label_name)

    @property
    def product_id(self) -> str:
        return str(self.keywords.get("PRODUCT_ID", stem(self.label_name)))

    @property
    def objects(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(node.name for part in self.parts for node in part.body.objects))

    def path_of(self, name: str) -> str:
        return f"{self.folder}/{name}" if self.folder else name


class OldProduct(NamedTuple):
    folder: str
    name: str
    version: int
    version_id: str | None
    product_id: str
    data_set_id: str | None

    @property
    def title(self) -> str:
        if self.version:
            return stem(self.name)
        return f"its version {self.version_id}" if self.version_id else "that of the last release"


@dataclass
class Previous:
    """Paths are upper case here, as labels have them; `on_disk` knows how the copy spells them."""

    root: Path
    profile: Profile
    volume_id: str | None = None
    release: int = 0
    on_disk: dict[str, str] = field(default_factory=dict)
    products: dict[str, list[OldProduct]] = field(default_factory=dict)
    # The id that each product has now, by what all versions of its id share.
    ids: dict[str, str] = field(default_factory=dict)

    def find(self, path: str) -> Path | None:
        return self.root / self.on_disk[path] if path in self.on_disk else None

    def identity(self, name: str) -> str:
        return self.profile.grammar.identity(name) if self.profile.grammar else name

    def version(self, name: str) -> int:
        return (self.profile.grammar and self.profile.grammar.version(name)) or 0

    def versions_of(self, new: Candidate) -> list[OldProduct]:
        """The old products that this one may be: of its own version or a later one."""
        version = self.version(new.label_name)
        return [old for old in self._namesakes(new) if old.version >= version]

    def latest(self, new: Candidate) -> OldProduct | None:
        return next(reversed(self._namesakes(new)), None)

    def _namesakes(self, new: Candidate) -> list[OldProduct]:
        """Those of its name in its folder; or, if it has moved, of its id in its data set."""
        olds = self.products.get(self.identity(new.label_name), [])
        found = [old for old in olds if old.folder == new.folder] or [
            old
            for old in olds
            if self.id_identity(old.product_id) == self.id_identity(new.product_id)
            and old.data_set_id == new.keywords.get("DATA_SET_ID")
        ]
        return sorted(found, key=lambda old: old.version)

    def name_after(self, old: OldProduct, name: str) -> str:
        grammar = self.profile.grammar
        if grammar is None or "*" not in self.identity(name) or self.version(name) > old.version:
            return name
        return grammar.next_version(old.name)

    def at_version(self, names: Sequence[str], like: str) -> list[str]:
        """Each name with the version code of the name `like`."""
        code = self._code(like)
        return [self.identity(name).replace("*", code) if code else name for name in names]

    def _code(self, name: str) -> str | None:
        before, star, after = self.identity(name).partition("*")
        return name[len(before) : len(name) - len(after)] if star else None

    def current_id(self, product_id: str) -> str:
        """The id that a source now has; a product of another archive keeps the id given."""
        return self.ids.get(self.id_identity(product_id), product_id)

    def id_identity(self, product_id: str) -> str:
        base, dot, rest = product_id.partition(".")
        for extension in _extensions(self.profile):
            if "*" in (identity := self.identity(f"{base}.{extension}")):
                return stem(identity) + dot + rest.upper()
        return product_id.upper()

    def is_same(self, old: OldProduct, new: Candidate) -> bool:
        """Whether only dates and spacing tell the two apart. `new` bears the old one's names."""
        label = read_label(self.root / self.on_disk[f"{old.folder}/{old.name}"])
        fresh = parse(new.label.text)
        placing = {*_PLACING, *(f"^{block.name}" for block in fresh.blocks)}
        if not same_statements(label, fresh, _DATING | placing if new.attached else _DATING):
            return False
        for part in new.parts:
            path = self.find(f"{old.folder}/{part.name}")
            attached = label if new.attached and part is new.parts[0] else None
            if path is None or not _holds(path, part, attached):
                return False
        for include, rendered in new.includes.items():
            name = include.rpartition("/")[2]
            path = self.find(f"{old.folder}/{name}") or self.find(f"LABEL/{name}")
            mine = parse(rendered.text, fragment=True)
            if not path or not same_statements(read_label(path, fragment=True), mine):
                return False
        return True

    def keep(
        self, old: OldProduct, new: Candidate, store: Callable[[Path, str], str]
    ) -> Mapping[str, str]:
        """Carry the old files over in place of the new, which takes their dates."""
        label = read_label(self.root / self.on_disk[f"{old.folder}/{old.name}"])
        for key in _DATING & new.keywords.keys():
            new.keywords[key] = label.get(key, "UNK")
        for part in new.parts:
            part.body.file.path.unlink()
        names = dict.fromkeys([new.label_name, *(part.name for part in new.parts)])
        sources = {new.path_of(n): self.root / self.on_disk[f"{old.folder}/{n}"] for n in names}
        return {path: store(source, path) for path, source in sources.items()}


def load_previous(root: Path, profile: Profile) -> Previous:
    previous = Previous(root.absolute(), profile)
    for folder, _, names in os.walk(root, onerror=_raise):
        inside = Path(folder).relative_to(root)
        previous.on_disk |= {(p := (inside / name).as_posix()).upper(): p for name in names}
    description = previous.find("VOLDESC.CAT")
    if description is None:
        mend = "Give --previous the folder that holds the last release's VOLDESC.CAT."
        raise ArchiverError("is not a volume", path=root, mend=mend)
    label = read_label(description)
    volumes = [block for block in label.blocks if block.name == "VOLUME"]
    # No product bears the number of a release that changed none.
    if noted := re.search(r"release (\d{4})$", label.text("LABEL_REVISION_NOTE") or ""):
        previous.release = int(noted[1])
    previous.volume_id = volumes[0].text("VOLUME_ID") if volumes else None
    for path, spelt in sorted(previous.on_disk.items()):
        folder, _, name = path.rpartition("/")
        if folder and _is_label(root / spelt):
            label = read_label(root / spelt)
            old = OldProduct(
                folder,
                name,
                previous.version(name),
                label.text("PRODUCT_VERSION_ID"),
                label.text("PRODUCT_ID") or stem(name),
                label.text("DATA_SET_ID"),
            )
            previous.products.setdefault(previous.identity(name), []).append(old)
            release = label.text("RELEASE_ID") or ""
            previous.release = max(previous.release, int(release) if release.isdecimal() else 0)
    for olds in previous.products.values():
        for old in sorted(olds, key=lambda old: old.version):
            previous.ids[previous.id_identity(old.product_id)] = old.product_id
    return previous


def is_later(new: Candidate, old: OldProduct) -> bool:
    """Whether the new product's own PRODUCT_VERSION_ID comes after the old one's."""
    given = new.keywords.get("PRODUCT_VERSION_ID")
    return compare_versions(stated(old.version_id), stated(given and str(given))) > 0


def following_version_id(old: OldProduct, new: Candidate) -> str | None:
    """The PRODUCT_VERSION_ID of a changed product, where the one that it has is not later."""
    if is_later(new, old) or not old.version_id or "PRODUCT_VERSION_ID" not in new.keywords:
        return None
    return re.sub(r"\d+", lambda n: str(int(n[0]) + 1).zfill(len(n[0])), old.version_id, count=1)


@lru_cache(8)
def _extensions(profile: Profile) -> list[str]:
    fields = profile.grammar.fields.get("extension", []) if profile.grammar else []
    codes = [code for one in fields for code in one.usual_codes()]
    return list(dict.fromkeys(["LBL", *codes, "TAB", "DAT", "CSV", "TXT"]))


def _raise(error: OSError) -> None:
    raise ArchiverError(f"cannot be read: {error.strerror}", path=error.filename)


def _is_label(path: Path) -> bool:
    if path.suffix.upper() == ".FMT":
        return False
    with open_regular(path) as file:
        return starts_like_label(file.read(_HEAD_BYTES))


def _holds(path: Path, part: Part, attached: Label | None) -> bool:
    """Whether the file has the part's bytes, after nothing but a padded label."""
    start = path.stat().st_size - part.body.file.size
    if attached is None or start < attached.end:
        return attached is None and start == 0 and digest_of(path) == part.body.file.md5
    with path.open("rb") as file:
        file.seek(attached.end)
        padding = file.read(start - attached.end)
    is_padding = re.fullmatch(rb" *\r?\n *", padding) is not None
    return is_padding and digest_of(path, start=start) == part.body.file.md5
