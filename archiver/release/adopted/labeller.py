"""The job that labels adopted products. One that is as it was released is left to be carried."""

import posixpath
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from archiver.errors import ArchiverError
from archiver.odl import read_label
from archiver.release.adopted.adopted_type import AdoptedType
from archiver.release.adopted.fitting import Fit, fit, says_layout
from archiver.release.adopted.measuring import Source
from archiver.release.adopted.revisions import FileTree, changed_keywords, same_data, says_the_same
from archiver.release.adopted.styled_label import DATING, LabelMaker, StyledLabel
from archiver.release.drafts import FinishedFiles, Note
from archiver.scan.chunks import file_chunks
from archiver.wording import listed


@dataclass(frozen=True)
class Request:
    """A data file to label: its path in the volume, the types it may be of, and its row if any.

    `companions` are the inputs that have its name but for the extension, such as a header file.
    """

    file: str
    types: Sequence[str]
    cells: Mapping[str, str] | None
    origin: str
    companions: Sequence[str] = ()


def label_products(
    requests: Sequence[Request],
    types: Mapping[str, AdoptedType],
    input_root: str,
    last_root: str,
    is_same_volume: bool,
    withdrawn: Collection[str],
    stamps: Mapping[str, str],
) -> Iterator[FinishedFiles | Note]:
    labeller = _Labeller(types, input_root, last_root, is_same_volume, stamps)
    for request in requests:
        try:
            kind, made = labeller.choose(request)
            paths = made.path, request.file
            names = [name for path in paths for name in (path, Path(path).name, Path(path).stem)]
            names.append(made.label.text("PRODUCT_ID") or "")
            if not any(name.upper() in withdrawn for name in names):
                yield from labeller.results(request, kind, made)
        except ArchiverError as error:
            error.path = error.path or request.origin
            raise


class _Labeller:
    def __init__(
        self,
        types: Mapping[str, AdoptedType],
        input_root: str,
        last_root: str,
        is_same_volume: bool,
        stamps: Mapping[str, str],
    ) -> None:
        self.types, self.stamps = types, stamps
        self.input_root = Path(input_root)
        self.new = FileTree(input_root)
        self.released = FileTree(last_root) if is_same_volume else None
        self.makers = {n: LabelMaker(t.template, t.style, last_root) for n, t in types.items()}

    def choose(self, request: Request) -> tuple[AdoptedType, StyledLabel]:
        """The label that the row gives or, if that leaves the layout open, the one that fits."""
        first = self.types[request.types[0]]
        cells = dict.fromkeys(first.columns, "") | dict(request.cells or {})
        if len(request.types) == 1:
            made = self._make(request, first, cells)
            if not any(map(says_layout, made.unknown)):
                return first, made
        fitting = sorted(self._fitting(request), key=lambda found: found[0].slack)
        if not fitting:
            names = listed(self.types[name].table.name for name in request.types)
            mend = (
                f"Give it a row with its layout and files in {names}, or put its label beside it."
            )
            raise ArchiverError(f"{request.file} has none of the archive's layouts", mend=mend)
        if len({(kind.name, found.reading) for found, kind, _ in fitting}) > 1:
            names = listed(dict.fromkeys(kind.table.name for _, kind, _ in fitting))
            mend = f"Give it a row, with its layout, in the table of its type: {names}."
            raise ArchiverError(f"several of the archive's layouts fit {request.file}", mend=mend)
        return fitting[0][1:]

    def _fitting(self, request: Request) -> Iterator[tuple[Fit, AdoptedType, StyledLabel]]:
        given = {column: cell for column, cell in (request.cells or {}).items() if cell}
        for kind in (self.types[name] for name in request.types):
            for layout in kind.layouts or [{}]:
                try:
                    made = self._make(
                        request, kind, dict.fromkeys(kind.columns, "") | layout | given
                    )
                except ArchiverError as error:
                    if error.path or len(request.types) == 1:
                        raise
                    continue  # A type with other files than this product has.
                if not any(map(says_layout, made.unknown)) and (found := fit(made.data)):
                    yield found, kind, made

    def _make(self, request: Request, kind: AdoptedType, cells: Mapping[str, str]) -> StyledLabel:
        folder, own = posixpath.split(request.file)

        def locate(name: str) -> Source | None:
            path = posixpath.join(folder, name)
            is_attached = kind.style.attached and name == own
            old = self.released.source(path, is_attached) if self.released else None
            return self.new.source(path, False) or old

        return self.makers[kind.name].make(request.file, cells, locate, self.stamps)

    def results(
        self, request: Request, kind: AdoptedType, made: StyledLabel
    ) -> Iterator[FinishedFiles | Note]:
        folder = posixpath.dirname(request.file)
        sources = {
            posixpath.join(folder, name).upper() if name else made.path.upper(): source
            for name, source in made.data.sources.items()
        }
        sources = dict(self._companions(request)) | sources
        old = self.released.find(made.path) if self.released else None
        if old:
            revision = self._revision(made, old, sources)
            if revision is None:
                return
            yield Note(revision, "erratum")
            yield Note(f"{request.origin}: {revision}")
        if request.types[1:]:
            text = f"{request.origin}: taken for a product of type {kind.name}, whose layout it has"
            yield Note(text, "assumption")
        if made.unknown:
            mend = "Fill in its row" if request.cells else f"Give it a row in {kind.table}"
            keywords = listed(dict.fromkeys(made.unknown), 20)
            yield Note(f"{request.origin}: its label has UNK for {keywords}. {mend}.", "warning")
        files: dict[str, Iterable[bytes | Path]] = {
            path: [source.path]
            for path, source in sources.items()
            if not self._is_released(path, source) or _is_own(path, request)
        }
        label: Iterable[bytes] = [made.stored()]
        if attached := made.data.sources.get(""):
            end = attached.start + attached.size
            label = chain(label, file_chunks(str(attached.path), attached.start, end))
        yield FinishedFiles(files | {made.path.upper(): label}, made.path.upper())

    def _companions(self, request: Request) -> Iterator[tuple[str, Source]]:
        return ((file.upper(), Source(self.input_root / file)) for file in request.companions)

    def _is_released(self, path: str, source: Source, is_attached: bool = False) -> bool:
        return bool(self.released and same_data(source, self.released.source(path, is_attached)))

    def _revision(self, made: StyledLabel, old: Path, sources: Mapping[str, Source]) -> str | None:
        """The erratum for a product that differs from the released one."""
        name, label = posixpath.basename(made.path).upper(), read_label(old)
        if not all(self._is_released(p, s, p == made.path.upper()) for p, s in sources.items()):
            return f"The data of {name} have been replaced."
        dates = ((key, block.text(key)) for block in made.label.walk() for key in DATING)
        stamps = self.stamps.values()
        ignoring = {key for key, text in dates if text and any(s.startswith(text) for s in stamps)}
        if says_the_same(made, label, ignoring):
            return None
        keywords = listed(changed_keywords(made, label, ignoring)) or "its objects"
        return f"The label {name} has been revised, in {keywords}."


def _is_own(path: str, request: Request) -> bool:
    """A file of another name may be shared with other products, and is carried once for all."""
    return Path(path).stem == Path(request.file).stem.upper()
