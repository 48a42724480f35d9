"""Rules on the files of a delivery: required, unlabelled, empty, linked and duplicate ones."""

import posixpath
from collections.abc import Iterator

from archiver.layout.folders import INFO_FILES, SUPPORT_FOLDERS, top_folder
from archiver.lint.delivery import AllFindings, Delivery, Volume
from archiver.lint.findings import Harm, Problem, Severity
from archiver.lint.packed import is_packed
from archiver.lint.registry import STANDARD, derives, rule
from archiver.lint.restorations import Restoration
from archiver.lint.subjects import Unchecked
from archiver.odl import PLACEHOLDERS
from archiver.odl.equality import identifier
from archiver.wording import counted, listed, shown

CHAPTER_19 = f"{STANDARD}, chapter 19"
_DATA_EXTENSIONS = (".TAB", ".CSV", ".DAT", ".IMG", ".QUB", ".IBG", ".IMQ")
_NAMED_ONE_BY_ONE = 5


def _top_folders(volume: Volume) -> dict[str, str]:
    return {name.upper(): name for name in volume.holdings.folders if "/" not in name}


@rule("required-file", Severity.ERROR, reference=CHAPTER_19)
def required_file(volume: Volume) -> Iterator[Problem]:
    """A volume lacks AAREADME.TXT, VOLDESC.CAT, CATALOG, INDEX or an index table, or a standard
    folder lacks its info file. Having no data folder is a warning.
    """
    folders, root = _top_folders(volume), volume.place("")
    for name in ("AAREADME.TXT", "VOLDESC.CAT"):
        if not volume.spelt(name):
            message, files = f"the volume has no {name}", volume.absolute_paths([name])
            yield Problem(root, message, "Add it to the root.", files=files)
    for name in ("CATALOG", "INDEX"):
        if name not in folders:
            yield Problem(root, f"the volume has no {name} folder", "Every volume needs one.")
    for folder, own in folders.items():
        wanted = [INFO_FILES[folder]] if folder in INFO_FILES else []
        if folder == "GAZETTER":
            wanted += ["GAZETTER.TXT", "GAZETTER.LBL", "GAZETTER.TAB"]
        if folder == "INDEX":
            wanted += _lacking_index_files(volume)
        for name in wanted:
            if not volume.spelt(f"{own}/{name}"):
                yield Problem(
                    volume.place(own),
                    f"{folder} has no {name}",
                    "Add it.",
                    files=volume.absolute_paths([f"{own}/{name}"]),
                )
    if not folders.keys() - SUPPORT_FOLDERS:
        hint = "Put the products under DATA."
        yield Problem(root, "the volume has no data folder", hint, Severity.WARNING)


def _lacking_index_files(volume: Volume) -> list[str]:
    """INDEX.LBL, unless the volume has an index of any name. A lost table is a missing-file."""
    stems = (p.upper().rpartition(".")[0] for p in volume.labels if top_folder(p) == "INDEX")
    if any(stem.endswith("INDEX") and not stem.endswith("CUMINDEX") for stem in stems):
        return []
    return ["INDEX.LBL"]


@rule("unlabelled-file", Severity.WARNING, reference=CHAPTER_19)
def unlabelled_file(delivery: Delivery) -> Iterator[Problem]:
    """A file is not a label, has none, and is not included by one. Files under EXTRAS need none,
    nor do PDS4 labels and the files that they describe.

    Outside a volume only the reserved data extensions, such as TAB and IMG, are asked for one.
    """
    holdings, labels = delivery.holdings, delivery.labels
    mentioned = {path for label in labels.values() for path in label.mentions}
    # A label whose pointer is broken has been reported; it surely meant the file of its own name.
    meant = {p.upper().rpartition(".")[0] for p, s in labels.items() if s.is_damaged or s.lost}
    by_folder: dict[str, list[str]] = {}
    for path, size in delivery.sizes.items():
        is_described = path in delivery.owners or path in mentioned or path in delivery.pds4_files
        if path in labels or is_described or not size:
            continue
        upper, folder = path.upper(), posixpath.dirname(path)
        wanted = holdings.finder.is_volume or upper.endswith(_DATA_EXTENSIONS)
        exempt = top_folder(path) == "EXTRAS" or upper.endswith((".FMT", ".LBL"))
        excused = exempt or upper.rpartition(".")[0] in meant or _is_reported_otherwise(upper)
        if wanted and folder in holdings.whole_folders and not excused:
            by_folder.setdefault(folder, []).append(path)
    hint = "Give it a label, move it to EXTRAS, or remove it."
    for folder, paths in by_folder.items():
        if len(paths) <= _NAMED_ONE_BY_ONE:
            yield from (
                Problem(delivery.place(p), "no label describes this file", hint) for p in paths
            )
        else:
            names = listed((posixpath.basename(path) for path in paths), 3)
            message = f"no label describes {len(paths):,} files here: {names}"
            yield Problem(
                delivery.place(folder),
                message,
                hint,
                occurrences=len(paths),
                files=delivery.absolute_paths(paths),
            )


@derives
def unopened_files(delivery: Delivery) -> Iterator[Unchecked]:
    """The files and folders that no rule looked into."""
    yield from (Unchecked(path, reason) for path, reason in delivery.holdings.not_walked)
    for path in sorted(delivery.pds4_files & delivery.sizes.keys()):
        yield Unchecked(path, "it is a PDS4 file")
    for path in () if delivery.holdings.finder.is_volume else delivery.sizes:
        if is_packed(delivery.holdings.absolute(path)):
            yield Unchecked(path, "a zip or tar file is opened only if it is named as a path")


def _is_reported_otherwise(upper: str) -> bool:
    name = posixpath.basename(upper)
    return _needs_attached_label(upper) or name.endswith(".MD5") or name == "VOLDESC.SFD"


def _needs_attached_label(upper: str) -> bool:
    info = f"{top_folder(upper)}/{INFO_FILES.get(top_folder(upper))}"
    return upper in ("AAREADME.TXT", "ERRATA.TXT", info)


@rule("info-file-label", Severity.WARNING, reference=CHAPTER_19)
def info_file_label(volume: Volume) -> Iterator[Problem]:
    """AAREADME.TXT, ERRATA.TXT or an info file does not begin with a label with a TEXT object."""
    names = ["AAREADME.TXT", "ERRATA.TXT", *(f"{top}/{name}" for top, name in INFO_FILES.items())]
    for path in filter(None, map(volume.spelt, names)):
        label = volume.labels.get(path)
        described = label and ("TEXT" in label.kinds or label.is_damaged)
        if volume.sizes.get(path) and not described and path not in volume.owners:
            hint = "Start it with PDS_VERSION_ID, RECORD_TYPE, a TEXT object and END."
            yield Problem(
                volume.place(path), "the file has no attached label with a TEXT object", hint
            )


@rule("empty-file", Severity.WARNING, reference=CHAPTER_19, harm=Harm.UNREADABLE)
def empty_file(delivery: Delivery) -> Iterator[Problem]:
    """A file or folder of a volume is empty, which usually means that a copy failed."""
    holdings = delivery.holdings
    if not holdings.finder.is_volume:
        return
    for path, size in delivery.sizes.items():
        # An empty label, or data file, is judged by what should be in it.
        if not size and path not in delivery.labels and path not in delivery.owners:
            yield Problem(delivery.place(path), "the file is empty", "Restore it, or remove it.")
    for folder in holdings.empty_folders:
        yield Problem(delivery.place(folder), "the folder is empty", "Fill it, or remove it.")


@rule("doubly-claimed-file", Severity.WARNING, reference=f"{STANDARD}, 5.1.1")
def doubly_claimed_file(delivery: Delivery) -> Iterator[Problem]:
    """Two detached labels describe one file. Often one is a copy with a stale pointer."""
    for path, owners in delivery.owners.items():
        if len(owners) > 1:
            names = listed((posixpath.basename(owner) for owner in sorted(owners)), 4)
            message = f"{len(owners)} labels describe this file: {names}"
            hint, files = (
                "Correct the pointers, or merge the labels.",
                delivery.absolute_paths(owners),
            )
            yield Problem(delivery.place(path), message, hint, files=files)


@rule("outside-link", Severity.ERROR, reference=CHAPTER_19)
def outside_link(delivery: Delivery) -> Iterator[Problem]:
    """A link leads out of the delivery, so what it names will not arrive with it. It is not
    followed. Outside a volume this is a warning.
    """
    severity = None if delivery.holdings.finder.is_volume else Severity.WARNING
    for path in delivery.holdings.outside_links:
        if posixpath.basename(path).upper() not in delivery.lost_names:
            message = "the link leads outside the delivery, and was not followed"
            yield Problem(delivery.place(path), message, "Put the file itself here.", severity)


@rule("letter-case", Severity.WARNING, reference=f"{STANDARD}, 10.1")
def letter_case(found: AllFindings) -> Iterator[Problem]:
    """Names on disk are in lower case, or in another case than the pointers to them. Downloads
    often are. archiver finds the files anyway, but readers that mind case will not.
    """
    # Run with the last rules, when the checksum lists have been read.
    delivery, holdings = found.delivery, found.delivery.holdings
    names = [*holdings.folders, *holdings.files] if holdings.finder.is_volume else delivery.labels
    lower = [path for path in names if path != path.upper() and _is_lower(path)]
    lower = [path for path in lower if path not in delivery.pds4_files]
    astray = sum(label.other_case for label in delivery.labels.values())
    parts = [f"{counted(len(lower), 'name')} in lower case, such as {lower[0]}"] if lower else []
    if astray:
        parts.append(f"{counted(astray, 'file')} found only in another case than the pointer's")
    if parts:
        hint = "PDS3 names are upper case; rename the files before delivery."
        restorations = tuple(_to_upper_case(delivery, lower))
        if restorations:
            hint = f"{hint[:-1]}, or run `archiver fix --undo-transfer`."
        yield Problem(
            delivery.place(""),
            "; ".join(parts),
            hint,
            occurrences=len(lower) or astray,
            files=delivery.absolute_paths(lower),
            restorations=restorations,
        )


def _to_upper_case(delivery: Delivery, lower: list[str]) -> Iterator[Restoration]:
    """The renamings, unless a checksum list shows that the names were sent in lower case."""
    if delivery.recorded.lower_case.isdisjoint(lower):
        claimed = (path for path in delivery.owners if _is_lower(path))
        for path in sorted({*lower, *claimed}):
            if path not in delivery.recorded.changed:
                yield Restoration(
                    delivery.holdings.absolute(path), posixpath.basename(path).upper()
                )


def _is_lower(path: str) -> bool:
    name = posixpath.basename(path)
    return name != name.upper() and name[0] != "." and top_folder(path) != "EXTRAS"


@rule("case-collision", Severity.ERROR, reference=f"{STANDARD}, 10.1")
def case_collision(volume: Volume) -> Iterator[Problem]:
    """Two names differ only in letter case, so one overwrites the other on many file systems."""
    seen: dict[str, str] = {}
    paths = (*volume.holdings.folders, *volume.holdings.files)
    # Of two such names, one at least has a small letter.
    suspects = {upper for path in paths if (upper := path.upper()) != path}
    for path in (path for path in paths if path.upper() in suspects):
        first = seen.setdefault(path.upper(), path)
        if first != path and posixpath.dirname(first) == posixpath.dirname(path):
            message = f"its name differs from {posixpath.basename(first)} only in case"
            yield Problem(volume.place(path), message, "Remove one, or rename it.")


@rule(
    "duplicate-product-id",
    Severity.ERROR,
    reference="PDS3 data dictionary, PRODUCT_ID",
    harm=Harm.FORMALITY,
)
def duplicate_product_id(delivery: Delivery) -> Iterator[Problem]:
    """Two products of one data set have the same PRODUCT_ID."""
    firsts: dict[str, dict[str, str]] = {}
    owners: dict[tuple[str, str], list[str]] = {}
    for path, label in delivery.products.items():
        data_set = identifier(label.values[0].get("DATA_SET_ID", ""))
        first_with = firsts.setdefault(data_set, {})
        for raw in {values["PRODUCT_ID"] for values in label.values if "PRODUCT_ID" in values}:
            if (product_id := identifier(raw)) in first_with:
                owners.setdefault((data_set, product_id), [first_with[product_id]]).append(path)
            else:
                first_with[product_id] = path
    severity = None if delivery.holdings.finder.is_volume else Severity.WARNING
    for (_, product_id), paths in owners.items():
        if product_id not in PLACEHOLDERS and not _one_product(delivery, paths):
            first, second, *others = sorted(paths)
            where = delivery.place(second, "PRODUCT_ID")
            message = f"{shown(product_id)} is also the PRODUCT_ID of {listed([first, *others], 3)}"
            hint = "Give each product its own."
            yield Problem(
                where,
                message,
                hint,
                severity,
                occurrences=len(paths) - 1,
                files=delivery.absolute_paths(paths),
            )


def _one_product(delivery: Delivery, paths: list[str]) -> bool:
    """Whether the two labels are one file's attached label and its detached one."""
    claims = [delivery.labels[path].claims for path in paths]
    return len(paths) == 2 and (paths[0] in claims[1] or paths[1] in claims[0])
