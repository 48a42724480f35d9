"""The rule that traces many findings to one cause: damage on the way from the producer."""

import os
import posixpath
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property

from archiver.layout import Resolver
from archiver.lint.delivery import AllFindings
from archiver.lint.findings import Finding, Problem, Severity
from archiver.lint.line_end_damage import (
    ConvertedFile,
    converted_file,
    is_spoilt_by,
    undo_that_gives,
)
from archiver.lint.registry import STANDARD, rule
from archiver.lint.restorations import Conversion, Restoration
from archiver.lint.rules.files import declared_size, last_end
from archiver.wording import counted, listed, shown

# Findings that show a wrong line end in the file where they are placed.
_LINE_END_RULES = frozenset({"line-ending", "row-terminator", "text-line-ending"})
# Findings in a label that show a wrong size of its data file.
_SIZE_RULES = frozenset(
    [
        *("file-size", "label-extent", "object-extent", "object-overlap"),
        *("record-count", "row-count", "undescribed-bytes"),
    ]
)
# Findings that show that the file where they are placed has lost its end.
_CUT_RULES = frozenset({"damaged-file", "empty-file", "missing-end"})
_CHECKSUM_RULES = frozenset({"checksum-mismatch", "md5-checksum", "object-checksum"})
# Findings that list files which are absent or unexpected.
_INVENTORY_RULES = frozenset(
    [
        *("checksum-coverage", "checksum-entry", "index-file-missing", "info-file-contents"),
        *("missing-file", "not-indexed", "required-file", "unlabelled-file"),
    ]
)
_NAME_RULES = frozenset(
    ["file-name", "foreign-file", "label-kind", "label-name", "name-label-mismatch", "product-name"]
)
_SYMPTOMS = _LINE_END_RULES | _SIZE_RULES | _CHECKSUM_RULES | _INVENTORY_RULES | _NAME_RULES
_TXT_ADDED = re.compile(r"(.*[^/]\.[A-Z0-9]{1,4})\.TXT", re.I)
_WHAT_HAPPENED = {
    (b"\n", b"\r\n"): "line ends were converted from CR LF to LF",
    (b"\r", b"\r\n"): "line ends were converted from CR LF to CR",
    (b"\r\n", b"\n"): "line ends were converted by adding a CR before each LF",
}
_UNDO = "run `archiver fix --undo-transfer`"


@rule("transfer-damage", Severity.ERROR, reference=f"{STANDARD}, chapter 9")
def transfer_damage(found: AllFindings) -> Iterator[Problem]:
    """Files were changed after they were made, most likely in a transfer: their line ends were
    converted, they were cut short, or .TXT was added to their names. This one finding stands for
    all the others that the damage causes, and is a warning if they all are.

    The evidence is a recorded checksum that comes back when the damage is undone, a size that then
    agrees with the label, or line ends that are wrong in every label.
    """
    if any(finding.rule in _SYMPTOMS for finding in found.findings):
        diagnosis = _Diagnosis(found)
        yield from diagnosis.converted_line_ends()
        yield from diagnosis.cut_files()
        yield from diagnosis.spoilt_binary_files()
        yield from diagnosis.added_extensions()


class _Diagnosis:
    """The findings of one delivery, sorted by file. Paths are relative to its root."""

    def __init__(self, found: AllFindings) -> None:
        self.delivery, self.findings = found
        self._explained: set[str] = set()
        self._proven: list[Conversion] = []
        self.by_path: dict[str, list[Finding]] = {}
        for finding in self.findings:
            self.by_path.setdefault(self.delivery.holdings.relative(finding.path), []).append(
                finding
            )

    def _with(self, rules: Iterable[str]) -> list[str]:
        """The files that have a finding under one of the rules."""
        wanted = frozenset(rules)
        return [path for path, own in self.by_path.items() if any(f.rule in wanted for f in own)]

    @cached_property
    def labelled_sizes(self) -> dict[str, int]:
        """The size that its label gives to each file that has another size."""
        delivery, sizes = self.delivery, {}
        resolver = Resolver(delivery.holdings.finder)
        for label in self._with(_SIZE_RULES):
            files = (
                resolver.resolve(delivery.label(label)).files if label in delivery.labels else []
            )
            for file in files:
                is_alone = sum(other.block is file.block for other in files) == 1
                size = (declared_size(file) if is_alone else None) or max(last_end(file), file.size)
                if size != file.size and not file.is_compressed:
                    path = delivery.holdings.relative(file.path)
                    sizes[path] = size
                    delivery.sizes.setdefault(path, file.size)
        return sizes

    @cached_property
    def recorded_md5s(self) -> dict[str, str]:
        """The MD5 that a checksum list or a label gives to each file that has another."""
        delivery, md5s = self.delivery, {}
        for path in self._with(["md5-checksum", *_SIZE_RULES]):
            claims = delivery.labels[path].claims if path in delivery.labels else ()
            stated = delivery.label(path).text("MD5_CHECKSUM") if len(claims) == 1 else None
            if (
                stated
                and len(stated) == 32
                and delivery.digests(claims)[claims[0]] not in (None, stated.lower())
            ):
                md5s[claims[0]] = stated.lower()
        return md5s | delivery.recorded.changed

    def converted_line_ends(self) -> Iterator[Problem]:
        by_kind: dict[tuple[bytes, bytes], list[ConvertedFile]] = {}
        md5s, sizes = self.recorded_md5s, self.labelled_sizes
        labels = self.delivery.labels
        claimed = (
            p for own in self._with(_SIZE_RULES) if own in labels for p in labels[own].claims
        )
        for path in sorted({*self._with(_LINE_END_RULES), *md5s, *sizes, *claimed}):
            with suppress(OSError):  # Reported as unreadable.
                if file := converted_file(self.delivery, path, md5s.get(path), sizes.get(path)):
                    by_kind.setdefault((file.undo.old, file.undo.new), []).append(file)
        for kind, files in by_kind.items():
            paths = [file.path for file in files]
            # A CR too many spoils the last value of each row.
            symptoms = [f for path in paths for f in self._damage_to(path, kind[0] == b"\r\n")]
            restored = sum(bool(file.md5) for file in files)
            if restored:
                proof = f"converting them back gives {counted(restored, 'recorded checksum')}"
            elif fitting := sum(file.fits_label for file in files):
                proof = f"converting them back gives {counted(fitting, 'labelled size')}"
            elif self.delivery.labels.keys() <= set(paths) and len({f.rule for f in symptoms}) > 1:
                proof = "every label has them"
            else:
                continue
            if symptoms[1:] or (symptoms and restored):
                hint = "Send the files again in binary mode or in a zip file"
                hint += f", or {_UNDO}." if restored else ". In git, set `* -text` first."
                undone = [
                    Restoration(self.delivery.holdings.absolute(file.path), "", file.undo, file.md5)
                    for file in files
                    if restored and (file.md5 or file.fits_label)
                ]
                message = f"{_WHAT_HAPPENED[kind]} in {_named(paths)}; {proof}"
                yield self._problem(message, hint, paths, symptoms, undone)
                self._explained.update(paths)
                self._proven += [Conversion(*kind)] if restored else []

    def cut_files(self) -> Iterator[Problem]:
        """Files that are shorter than their labels say, and that changed after they were listed."""
        sizes = self.delivery.sizes
        short = [
            path
            for path, size in self.labelled_sizes.items()
            if sizes[path] < size and not converted_file(self.delivery, path, None, size)
        ]
        short += [path for path, own in self.by_path.items() if any(map(_shows_a_cut, own))]
        short = [path for path in short if path not in self._explained]
        if paths := sorted({path for path in short if path in self.recorded_md5s}):
            symptoms = [finding for path in paths for finding in self._damage_to(path)]
            first = paths[0]
            labelled = f" of {self.labelled_sizes[first]:,}" if first in self.labelled_sizes else ""
            message = (
                f"{_named(paths)} {'were' if paths[1:] else 'was'} cut short after "
                f"the checksums were taken; {shown(first, 99)} has {sizes[first]:,}{labelled} bytes"
            )
            hint = "Send the files again. The lost bytes cannot be recovered here."
            yield self._problem(message, hint, paths, symptoms)
            self._explained.update(paths)

    def spoilt_binary_files(self) -> Iterator[Problem]:
        """Binary files that changed along with text whose line ends are known to be converted."""
        paths, absolute = [], self.delivery.holdings.absolute
        for path in sorted(self.recorded_md5s.keys() - self._explained):
            with suppress(OSError):  # Reported as unreadable.
                if any(is_spoilt_by(absolute(path), undo) for undo in self._proven):
                    paths.append(path)
        if paths:
            symptoms = [finding for path in paths for finding in self._damage_to(path)]
            message = f"converting line ends most likely spoilt binary data in {_named(paths)}"
            hint = "Send the files again in binary mode. They cannot be converted back."
            yield self._problem(message, hint, paths, symptoms)

    def _damage_to(self, path: str, spoils_values: bool = False) -> list[Finding]:
        """The findings that follow if a file's bytes have moved or gone."""
        rules = _SIZE_RULES | {"md5-checksum", "object-checksum"}
        owners = self.delivery.owners.get(path, ())
        in_labels = [f for owner in owners for f in self.by_path.get(owner, ()) if f.rule in rules]
        own = [finding for finding in self.by_path.get(path, ()) if finding.rule not in _NAME_RULES]
        rules = _LINE_END_RULES | _CHECKSUM_RULES | _CUT_RULES | {"row-length"}
        if path in self.delivery.labels or path.upper().endswith(".FMT"):
            rules |= _SIZE_RULES if path in self.labelled_sizes else frozenset()
        elif in_labels or spoils_values:
            return in_labels + own  # Its data are not where the label says.
        return in_labels + [finding for finding in own if finding.rule in rules]

    def added_extensions(self) -> Iterator[Problem]:
        originals = {path: name for path in self.delivery.sizes if (name := self._original(path))}
        names = {posixpath.basename(p).upper() for pair in originals.items() for p in pair}

        def is_explained(finding: Finding) -> bool:
            about = {os.path.basename(path).upper() for path in finding.files or [finding.path]}
            return about <= names and finding.rule in _INVENTORY_RULES | _NAME_RULES

        others = {(f.rule, f.path) for f in self.findings if not is_explained(f)}
        symptoms = [f for f in self.findings if (f.rule, f.path) not in others]
        if symptoms[1:]:
            undone = [found for pair in originals.items() if (found := self._renaming(*pair))]
            message = f".TXT was added to the name of {_named(sorted(originals))}"
            hint = f"Browsers do that. Remove the .TXT{f', or {_UNDO}' if undone else ''}."
            yield self._problem(message, hint, list(originals), symptoms, undone)

    def _original(self, path: str) -> str | None:
        """The path without its .TXT, if a file of that name is wanted and is not there."""
        delivery = self.delivery
        match = _TXT_ADDED.fullmatch(path) if path.count(".") > 1 else None
        if not match or delivery.spelt(match[1]) or delivery.recorded.is_intact(path):
            return None
        upper = match[1].upper()
        is_wanted = (
            posixpath.basename(upper) in delivery.lost_names
            or upper in delivery.recorded.absent
            or (path in delivery.labels and upper.endswith((".LBL", ".CAT")))
        )
        return match[1] if is_wanted else None

    def _renaming(self, path: str, original: str) -> Restoration | None:
        """None if the file would then not have the checksum recorded for its original name."""
        full, name = self.delivery.holdings.absolute(path), posixpath.basename(original)
        md5 = self.delivery.recorded.absent.get(original.upper(), "")
        if not md5 or self.delivery.digests([path])[path] == md5:
            return Restoration(full, name, None, md5)
        undo = undo_that_gives(full, md5)
        return Restoration(full, name, undo, md5) if undo else None

    def _problem(
        self,
        message: str,
        hint: str,
        paths: list[str],
        symptoms: list[Finding],
        restorations: Iterable[Restoration] = (),
    ) -> Problem:
        is_error = any(finding.severity == Severity.ERROR for finding in symptoms)
        return Problem(
            self.delivery.place("" if paths[1:] else paths[0]),
            message,
            hint,
            None if is_error else Severity.WARNING,
            occurrences=len(paths),
            files=self.delivery.absolute_paths(paths),
            explains=frozenset((finding.rule, finding.path) for finding in symptoms),
            restorations=tuple(restorations),
        )


def _shows_a_cut(finding: Finding) -> bool:
    """damaged-file is only a warning for a file that is broken in another way."""
    is_other_damage = finding.rule == "damaged-file" and finding.severity != Severity.ERROR
    return finding.rule in _CUT_RULES and not is_other_damage


def _named(paths: list[str]) -> str:
    names = listed((shown(path, 99) for path in paths), 3)
    return f"{len(paths):,} files ({names})" if paths[1:] else names
