"""Writes a detached label beside a file that is left as it is."""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, cast

from archiver.atomic import write_atomically
from archiver.errors import ArchiverError
from archiver.inputs import to_ascii
from archiver.labelling import describe_file, split_fits
from archiver.layout import Finder
from archiver.lint.engine import CheckRun
from archiver.profiles import Profile, detect_profile, load_profile
from archiver.release.digests import ScratchFile, digest_of
from archiver.release.drafts import File, Product
from archiver.release.keywords import refuse_derived, with_label_values
from archiver.release.labelled_product import ProductFile
from archiver.release.product_plan import ProductPlan, Version
from archiver.release.rendering import Templates
from archiver.release.standalone import standalone_conventions
from archiver.release.written_product import WrittenProduct

PathLike = str | os.PathLike[str]

# A file's name is its owner's to change, so a fault in it does not stop its label.
_NAME_RULES = ("file-name", "product-name")


def write_label(
    file: PathLike,
    *,
    keywords: Mapping[str, Any] | None = None,
    profile: PathLike | None = None,
    overwrite: bool = False,
    structure: PathLike | None = None,
    layout: Mapping[str, Any] | None = None,
    cards: Mapping[str, str] | None = None,
    columns: Mapping[str, Mapping[str, Any]] | None = None,
    header: int | None = None,
    delimiter: str | None = None,
    object: str | None = None,
    description: str | None = None,
) -> Path:
    """Write the label of an existing file beside it, check it, and return the label's path.

    The layout comes from the file's own header or rows; raw binary needs a `structure` (a FMT
    file) or a `layout`. `cards` maps keywords to header cards. Raises ArchiverError, having
    changed nothing, if PDS3 cannot describe the file. Guesses are reported as UserWarnings.
    """
    settings = {
        "structure": structure, "layout": layout, "cards": cards, "columns": columns,
        "header": header, "delimiter": delimiter, "object": object, "description": description,
    }  # fmt: skip
    label, remarks = Labeller(settings, keywords or {}, profile, overwrite).write(Path(file))
    for remark in remarks:
        warnings.warn(remark, UserWarning, stacklevel=2)
    return label


class _Existing(NamedTuple):
    """All that a label needs of a ScratchFile, for a file that is not copied."""

    size: int
    md5: str


@dataclass(frozen=True)
class Labeller:
    """Labels files alike. `settings` are those of `describe_file`; None stands for unset."""

    settings: Mapping[str, Any]
    keywords: Mapping[str, Any] = field(default_factory=dict)
    profile: PathLike | None = None
    overwrite: bool = False

    def data_files(self, paths: Iterable[Path]) -> list[Path]:
        """The files to label, each once. Raises ArchiverError if two would share a label."""
        by_label: dict[Path, Path] = {}
        for path in map(self._data_file, paths):
            other = by_label.setdefault(path.parent.resolve() / path.stem.upper(), path)
            if other.name != path.name:
                cause = f"it and {other.name} would both have the label {path.stem}.LBL"
                raise ArchiverError(cause, path=path, mend="Rename one of them.")
        return list(by_label.values())

    def write(self, path: Path) -> tuple[Path, list[str]]:
        """The label that was written, and the warnings."""
        path = self._data_file(path)
        if not path.is_file():
            cause = "is not a file" if path.exists() else "no such file"
            raise ArchiverError(cause, path=path, mend="Give the data files to label.")
        if not (path.name.isascii() and path.name.isprintable()) or '"' in path.name:
            mend = "Rename it with letters, digits and underscores."
            raise ArchiverError("a label cannot spell its name", path=path, mend=mend)
        label, profile = self._label_path(path), self._profile(path)
        text, remarks = self._render(path, label.name, profile)
        files = self._structure_copy(path.parent) | {label: text.encode("ascii")}
        remarks += [f"{other} was copied beside the label" for other in files if other != label]
        return label, remarks + _write_if_sound(files, label, profile)

    def _data_file(self, path: Path) -> Path:
        is_described = self.settings.get("structure") or self.settings.get("layout")
        pair = split_fits(path) if path.is_file() and not is_described else None
        return pair[1] if pair else path

    def _label_path(self, path: Path) -> Path:
        """Any label of the same name in other letter case is the one to replace."""
        folder, name = str(path.parent.absolute()), f"{path.stem}.LBL"
        existing = Finder(folder, False).listing(folder).file(name)
        if existing and existing != path.name and not self.overwrite:
            mend = "Remove it, or replace it with overwrite = true."
            raise ArchiverError("already exists", path=path.with_name(existing), mend=mend)
        return path.with_name(existing or name)

    def _profile(self, path: Path) -> Profile:
        if self.profile:
            return load_profile(self.profile)
        texts = {key.upper(): v for key, v in self.keywords.items() if isinstance(v, str)}
        return detect_profile(path.name.upper(), texts.get)

    def _render(self, path: Path, label_name: str, profile: Profile) -> tuple[str, list[str]]:
        notes: list[Any] = []
        given = {k: v for k, v in self.settings.items() if v is not None and v != {}}
        found = describe_file(path, _in_ascii(given, notes))
        own = {key.upper(): value for key, value in _in_ascii(self.keywords, notes).items()}
        keywords = {"PRODUCT_ID": path.stem.upper()} | found.keywords | own
        refuse_derived(keywords)
        draft = Product([File(path.name, [])], keywords=keywords)
        conventions = standalone_conventions(draft, profile, path.parent)
        dated = {"PUBLICATION_DATE": conventions.publication_date}
        objects = [
            replace(item, keywords={**item.keywords, **dated})
            if "DOCUMENT_NAME" in item.keywords
            else item
            for item in found.layout.objects
        ]
        layout = replace(found.layout, objects=list(map(with_label_values, objects)))
        data = cast(ScratchFile, _Existing(path.stat().st_size, digest_of(path)))
        file = ProductFile(path.name, data, layout)
        plan = ProductPlan(draft, "detached", Version(label_name, [path.name]), [])
        templates = Templates(profile.template_dirs)
        product = WrittenProduct(plan, [file], conventions, templates, flat=True).label()
        return product.label.text, [*found.warnings, *map(str, notes)]

    def _structure_copy(self, folder: Path) -> dict[Path, bytes]:
        """The FMT file, if it must be copied beside the label for a reader to find it."""
        if not self.settings.get("structure"):
            return {}
        structure, here = Path(self.settings["structure"]), str(folder.absolute())
        found, content = (
            Finder.around(here).find(structure.name, here, "LABEL"),
            structure.read_bytes(),
        )
        if found.path is None or found.state == "subfolder":
            return {folder / structure.name: content}
        if Path(found.path).read_bytes() != content:
            cause = f"readers would take {found.path} for it, which differs"
            raise ArchiverError(cause, path=structure, mend="Rename one of them.")
        return {}


def _in_ascii(settings: Mapping[str, Any], notes: list[Any]) -> dict[str, Any]:
    """The settings with all text for the label in ASCII, as a manifest's is."""
    plain = dict(settings)
    for key, value in settings.items():
        if isinstance(value, Mapping):
            plain[key] = _in_ascii(value, notes)
        elif isinstance(value, str) and key not in ("structure", "delimiter"):
            plain[key] = value if value.isascii() else to_ascii(value, place=key, warnings=notes)
    return plain


def _write_if_sound(files: Mapping[Path, bytes], label: Path, profile: Profile) -> list[str]:
    """Write the files, and return the check's warnings. An error in the check undoes it all."""
    before = {path: path.read_bytes() if path.exists() else None for path in files}
    try:
        for path, content in files.items():
            write_atomically(path, content)
        report = CheckRun(profile).check([label], jobs=1)
        if errors := [finding for finding in report.errors if finding.rule not in _NAME_RULES]:
            lines = [f"{f.rule}: {f.message}. {f.hint}".strip() for f in errors[:10]]
            if profile.name != "pds3":
                lines.append(f'These are the rules of {profile.name}, not profile = "pds3".')
            cause = "the label would not pass the check, so it was not written"
            raise ArchiverError(cause, path=label, mend="\n  ".join(lines))
    except BaseException:
        for path, old in before.items():
            if old is None:
                path.unlink(missing_ok=True)
            elif path.read_bytes() != old:
                write_atomically(path, old)
        raise
    return [f"{label}: {f.message} ({f.rule})" for f in (*report.errors, *report.warnings)]
