"""One table to one checked product, with no manifest."""

import os
import re
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from archiver.errors import ArchiverError
from archiver.inputs import READ_OPTIONS_SCHEMA, InputTable, ReadOptions, open_table, to_ascii
from archiver.lint.engine import CheckRun
from archiver.profiles import Profile, detect_profile, load_profile
from archiver.release import standalone
from archiver.release.conventions import file_name
from archiver.release.drafts import File, Note, Product, Table
from archiver.wording import did_you_mean, listed, shown
from archiver.writers.tables.fitting import archive_name
from archiver.writers.tables.sources import time_range
from archiver.writers.tables.spec import EXTENSIONS, ColumnSpec, Form, TableSpec, spec_error

PathLike = str | os.PathLike[str]


def write_product(
    data: Any,
    folder: PathLike,
    name: str | None = None,
    *,
    format: Form = "ascii",
    columns: Mapping[str, Mapping[str, Any]] | None = None,
    keywords: Mapping[str, Any] | None = None,
    description: str | None = None,
    header: bool = False,
    label: Literal["detached", "attached"] = "detached",
    times_from: str | None = None,
    read: Mapping[str, Any] | None = None,
    profile: PathLike | None = None,
    overwrite: bool = False,
) -> Path:
    """Write a table and its label into `folder`, check them, and return the label's path.

    `data` is a structured array, a mapping of names to arrays, a data frame or a file's path.
    `columns` maps a column's name to its settings, and `read` holds the settings for reading the
    data. Raises ArchiverError, having changed nothing, if a value does not fit or the check finds
    an error. Anything changed on the way in is reported as a UserWarning.
    """
    request = Request(
        name=name,
        spec=TableSpec(format, description=description, header=header),
        columns=columns or {},
        keywords=keywords or {},
        label=label,
        times_from=times_from,
        read=read or {},
        profile=profile,
        overwrite=overwrite,
    )
    paths, remarks = request.write(data, Path(folder))
    for remark in remarks:
        warnings.warn(remark, UserWarning, stacklevel=2)
    return paths[0]


@dataclass(frozen=True, kw_only=True)
class Request:
    """What `write_product` and the command line ask for."""

    name: str | None = None
    spec: TableSpec = field(default_factory=TableSpec)
    columns: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    keywords: Mapping[str, Any] = field(default_factory=dict)
    label: Literal["detached", "attached"] = "detached"
    times_from: str | None = None
    read: Mapping[str, Any] = field(default_factory=dict)
    profile: PathLike | None = None
    overwrite: bool = False

    def write(self, data: Any, folder: Path) -> tuple[list[Path], list[str]]:
        """The files written, the label first, and the warnings."""
        if self.label not in ("detached", "attached"):
            raise ArchiverError(f"label must be detached or attached, not {self.label!r}")
        table = open_table(data, self._read_options())
        name = self._file_name(table)
        profile = self._profile(name)
        name = file_name(name, profile)
        label_name = name if self.label == "attached" else Path(name).with_suffix(".LBL").name
        self._refuse_to_replace([folder / name, folder / label_name], table)
        product = self._draft(table, name)
        notes: list[Note] = []
        with _stage(folder) as stage:
            staged = standalone.write_product(product, stage, profile, notes=notes)
            remarks = [note.text for note in notes] + _checked(staged[0], profile)
            paths = [folder / path.name for path in staged]
            self._refuse_to_replace(paths, table)
            # The label goes first and comes last, so that it never describes the wrong bytes.
            if len(paths) > 1:
                paths[0].unlink(missing_ok=True)
            for path in reversed(staged):
                path.replace(folder / path.name)
        return paths, remarks

    def _read_options(self) -> ReadOptions:
        known = READ_OPTIONS_SCHEMA["properties"]
        for key in self.read.keys() - known:
            mend = did_you_mean(key, known) or f"Use one of: {listed(known, 20)}."
            raise ArchiverError(f"there is no read setting {shown(key)}", mend=mend)
        return ReadOptions.from_mapping(self.read)

    def _file_name(self, table: InputTable) -> str:
        extension = EXTENSIONS[self.spec.form]
        if self.name:
            return self.name if "." in self.name else f"{self.name}.{extension}"
        path = table.origin.path
        stem = re.sub(r"[^A-Z0-9_]+", "_", Path(path or "").stem.upper())
        if not (stem.strip("_") and len(stem) <= 36):
            mend = 'Give one of up to 36 letters, digits and underscores: name = "SPECTRA".'
            raise ArchiverError("the product needs a name", path=path, mend=mend)
        return f"{stem}.{extension}"

    def _profile(self, name: str) -> Profile:
        """The one that a later check will detect, unless another is named."""
        if self.profile:
            return load_profile(self.profile)
        texts = {key.upper(): v for key, v in self.keywords.items() if isinstance(v, str)}
        return detect_profile(name.upper(), texts.get)

    def _refuse_to_replace(self, paths: list[Path], table: InputTable) -> None:
        if paths[0].suffix == ".LBL" and paths[0] == paths[-1]:
            raise ArchiverError(f"a table cannot be named {paths[0].name}", mend="Leave out .LBL.")
        for path in filter(os.path.lexists, paths):
            if table.origin.path and path.exists() and path.samefile(table.origin.path):
                mend = "Choose another name or folder."
                raise ArchiverError("the product would replace its own input", path=path, mend=mend)
            if path.is_dir() or not self.overwrite:
                mend = "Choose another name or folder, or replace it with overwrite = true."
                raise ArchiverError("already exists", path=path, mend=mend)

    def _draft(self, table: InputTable, name: str) -> Product:
        if not len(next(table.chunks())):
            raise table.origin.error(None, "the table has no rows", mend="Give a table with data.")
        members = tuple(_column(key, settings, table) for key, settings in self.columns.items())
        description = _plain(self.spec.description, "description", table)
        spec = replace(self.spec, members=members, other_columns=True, description=description)
        ends = time_range(table, self.times_from) if self.times_from else []
        keywords: dict[str, Any] = dict(zip(("START_TIME", "STOP_TIME"), ends, strict=False))
        keywords |= {key.upper(): _plain(v, key, table) for key, v in self.keywords.items()}
        return Product([File(name, [Table(spec, table)])], label=self.label, keywords=keywords)


def _column(key: str, settings: Mapping[str, Any], table: InputTable) -> ColumnSpec:
    """`key` names an input column, however it is cased; settings may give it another NAME."""
    if not isinstance(settings, Mapping):
        raise spec_error(key, "its settings must be a mapping", 'For example: {"unit": "K"}.')
    if "source" not in settings and key not in table and "bit_columns" not in settings:
        raise table.no_such_column(key)
    name = archive_name(table.find(key) or key, table)
    texts = settings.keys() & {"name", "unit", "description"}
    plain = {own: _plain(settings[own], f"{own} of {shown(key)}", table) for own in sorted(texts)}
    return ColumnSpec.from_mapping({"name": name, "source": key, **settings, **plain})


def _plain(value: Any, place: str, table: InputTable) -> Any:
    """Text for the label in ASCII, as a manifest's is."""
    return (
        to_ascii(value, place=place, warnings=table.warnings) if isinstance(value, str) else value
    )


@contextmanager
def _stage(folder: Path) -> Iterator[Path]:
    """A scratch folder on the same file system. Folders made for it go again if they stay empty."""
    new = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        stage = tempfile.TemporaryDirectory(prefix=".archiver-", dir=folder)
    except OSError as error:
        cause = f"cannot write in this folder: {error.strerror}"
        raise ArchiverError(cause, path=folder, mend="Choose another folder.") from None
    try:
        with stage as name:
            yield Path(name)
    finally:
        for path in new:
            with suppress(OSError):
                path.rmdir()


def _checked(label: Path, profile: Profile) -> list[str]:
    """The check's warnings. An error ends the work."""
    report = CheckRun(profile).check([label], jobs=1)
    if report.errors:
        lines = [f"{f.rule}: {f.message}. {f.hint}".strip() for f in report.errors[:10]]
        cause = "the product would not pass the check, so it was not written"
        raise ArchiverError(cause, place=label.name, mend="\n  ".join(lines))
    return [f"{label.name}: {f.message} ({f.rule})" for f in report.warnings]
