"""Writes the release that carries on a published volume."""

import os
import posixpath
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from archiver.adoption.factoring import factor
from archiver.adoption.manifest_text import BASELINE, manifest_text, volume_id
from archiver.adoption.pieces import comments
from archiver.adoption.product_types import ProductType, ProductTypes
from archiver.adoption.published import Published, Untemplated, published_products
from archiver.adoption.remarks import left_behind, listing, not_kept_up
from archiver.errors import ArchiverError
from archiver.layout.folders import top_folder
from archiver.layout.holdings import Holdings, survey
from archiver.lint.baseline import Baseline
from archiver.lint.engine import CheckRun
from archiver.lint.findings import Report
from archiver.lint.folding import unfolded
from archiver.odl import read_label
from archiver.profiles import load_profile
from archiver.release.adopted.adopted_type import INPUT_FOLDER, table_path, template_path
from archiver.release.adopted.measuring import Source
from archiver.release.adopted.metadata import read_table, table_bytes
from archiver.release.adopted.revisions import FileTree, says_the_same
from archiver.release.adopted.styled_label import LabelMaker
from archiver.release.carried_files import KEPT
from archiver.release.manifest import MANIFEST_FILE
from archiver.work import Progress

PathLike = str | os.PathLike[str]

_NO_STAMPS = {"creation_time": "", "release_id": ""}
_RELEASED, _REMARKS = "released", "ADOPTED.txt"


@dataclass
class Adoption:
    """What `adopt` made. `types` counts the products of each type. `remarks` list what has no
    template or is not carried over, and `check` has the faults that the baseline accepts.
    """

    manifest: Path
    check: Report
    types: dict[str, int] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)


def adopt(
    volume: PathLike,
    folder: PathLike,
    *,
    copy: bool = True,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Adoption:
    """Fill a new or empty `folder` with a release that builds the same volume, ready to add to.

    The volume is only read. Without `copy` the release refers to it where it is. Raises
    ArchiverError, having written nothing, if it is no volume or cannot be read.
    """
    target = Path(folder)
    holdings, others = _the_volume(Path(volume), target)
    volume_id(holdings)  # An unusable one is refused before the long work.
    report = CheckRun(load_profile("pds3"), (), progress).check([holdings.shown_root], jobs)
    if report.exit_status() == 2:
        mend = f"See: archiver check {holdings.shown_root}"
        raise ArchiverError("it could not be checked whole", path=volume, mend=mend)
    result = Adoption(target / MANIFEST_FILE, report)
    existed = target.is_dir()
    try:
        target.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".archiver-", dir=target) as scratch:
            writer = _ReleaseWriter(holdings, Path(scratch).absolute(), result, progress)
            writer.write(None if copy else target, others)
            # The manifest comes last, so that a folder with one is complete.
            for path in sorted(
                Path(scratch).iterdir(), key=lambda path: path.name == MANIFEST_FILE
            ):
                path.rename(target / path.name)
    except BaseException as error:
        if not existed:
            shutil.rmtree(target, ignore_errors=True)
        if isinstance(error, OSError):
            cause = f"not adopted: {error.strerror}"
            raise ArchiverError(cause, path=error.filename or target) from None
        raise
    return result


def _the_volume(given: Path, target: Path) -> tuple[Holdings, list[Holdings]]:
    """The one volume at or below the path, and what lies around it."""
    if not given.is_dir():
        cause = "is not a folder" if given.exists() else "no such folder"
        raise ArchiverError(cause, path=given, mend="Give a volume's folder; unpack it if need be.")
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise ArchiverError("already exists", path=target, mend="Give a new or empty folder.")
    found = survey([given])
    volumes = [holdings for holdings in found if holdings.is_whole_volume]
    if len(volumes) != 1:
        cause = f"holds {len(volumes)} volumes" if volumes else "is not a volume"
        mend = "Give the folder that holds VOLDESC.CAT: of a set, that of its latest volume."
        raise ArchiverError(cause, path=given, mend=mend)
    if target.resolve().is_relative_to(Path(volumes[0].finder.root).resolve()):
        raise ArchiverError("lies inside the volume", path=target, mend="Give a folder outside it.")
    for error in volumes[0].failures[:1]:
        raise ArchiverError(f"cannot be read: {error.strerror}", path=error.filename)
    return volumes[0], [holdings for holdings in found if holdings is not volumes[0]]


@dataclass
class _ReleaseWriter:
    holdings: Holdings
    folder: Path
    result: Adoption
    progress: Progress | None

    def write(self, referring_folder: Path | None, others: list[Holdings]) -> None:
        """With a `referring_folder`, the manifest there names the volume, which is not copied."""
        holdings, types, untemplated = self.holdings, ProductTypes(), list[Untemplated]()
        for product in published_products(holdings):
            types.add(product) if isinstance(product, Published) else untemplated.append(product)
        named = types.by_name()
        for name, kind in named.items():
            untemplated += self._write_type(name, kind)
        (self.folder / KEPT).mkdir()
        self._copy_files(KEPT, [path for path in holdings.files if top_folder(path) == "CATALOG"])
        if referring_folder is None:
            self._copy_files(_RELEASED, list(holdings.files))
        baseline = Baseline(str(self.folder / BASELINE), str, [holdings.shown_root])
        baseline.record(unfolded(self.result.check.findings))
        remarks = [*listing(untemplated), *left_behind(holdings, others), *not_kept_up(holdings)]
        self.result.remarks = remarks
        self._write(_REMARKS, "\n\n".join(remarks or ["Everything was carried over."]) + "\n")
        written = {name: named[name] for name in self.result.types}
        previous = _path_to(holdings, referring_folder) if referring_folder else _RELEASED
        self._write(MANIFEST_FILE, manifest_text(holdings, previous, written))

    def _write_type(self, name: str, kind: ProductType) -> Iterator[Untemplated]:
        """Write the template and the table. A label that they do not give back gets no row."""
        factored, table = factor(kind), table_path(self.folder, name)
        self._write(template_path(self.folder, name), factored.template)
        self._write(table, table_bytes(factored.columns))
        failures = dict(self._failures(name, kind))
        yield from (Untemplated(kind.members[n].label_path, why) for n, why in failures.items())
        kept = [number for number in range(len(kind.members)) if number not in failures]
        if not kept:
            table.unlink()
            template_path(self.folder, name).unlink()
            return
        self._write(table, table_bytes(factored.only(kept)))
        self.result.types[name] = len(kept)
        for member in kind.members:
            (self.folder / INPUT_FOLDER / member.file).parent.mkdir(parents=True, exist_ok=True)

    def _failures(self, name: str, kind: ProductType) -> Iterator[tuple[int, str]]:
        """Make each label again from the files just written, as a build will."""
        root = self.holdings.finder.root
        maker, tree = LabelMaker(template_path(self.folder, name), kind.style, root), FileTree(root)
        _, rows = read_table(table_path(self.folder, name))
        for number, (member, row) in enumerate(zip(kind.members, rows, strict=True)):

            def locate(name: str, file: str = member.file) -> Source | None:
                path = posixpath.join(posixpath.dirname(file), name)
                return tree.source(path, kind.style.attached and path == file)

            old = read_label(self.holdings.absolute(member.label_path))
            try:
                made = maker.make(member.file, row.cells, locate, _NO_STAMPS)
            except ArchiverError as error:
                yield number, f"no template gives its label: {error.cause}"
                continue
            if made.label.source.text[: made.label.end] == old.source.text[: old.end]:
                continue
            if not says_the_same(made, old) or comments(made.label) != comments(old):
                yield number, "no template gives its label back"
            if self.progress:
                self.progress(name, number + 1, len(rows))

    def _copy_files(self, name: str, paths: list[str]) -> None:
        for done, path in enumerate(paths, 1):
            (self.folder / name / path).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(self.holdings.absolute(path), self.folder / name / path)
            if self.progress:
                self.progress("copying", done, len(paths))

    def _write(self, path: PathLike, content: str | bytes) -> None:
        file = self.folder / path
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content.encode("utf-8") if isinstance(content, str) else content)


def _path_to(holdings: Holdings, folder: Path) -> str:
    try:
        return Path(
            os.path.relpath(Path(holdings.finder.root).resolve(), folder.resolve())
        ).as_posix()
    except ValueError:  # It is on another drive.
        return holdings.finder.root
