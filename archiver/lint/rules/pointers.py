"""Rules on pointers and includes: their form, their files, and the objects that they go with."""

import os
from collections.abc import Iterator

from archiver.layout import Pointer, Product, Target
from archiver.layout.objects import UNSIZED_CLASSES
from archiver.lint.findings import Harm, Problem, Severity
from archiver.lint.paths import relative_path
from archiver.lint.registry import STANDARD, derives, rule
from archiver.lint.subjects import Context
from archiver.odl import Statement, read_label
from archiver.wording import did_you_mean, listed, shown

_CHAPTER = f"{STANDARD}, chapter 14"
_NAMES_COMPARED = 300


class UnfoundFiles:
    """The files that one statement names, of which some are not where or as it names them."""

    def __init__(self, statement: Statement, role: str, targets: list[Target]) -> None:
        self.statement = statement
        self.role = role
        self.targets = targets

    def in_state(self, state: str) -> list[Target]:
        return [target for target in self.targets if target.state == state]


@derives
def unfound_in_pointers(pointer: Pointer) -> Iterator[UnfoundFiles]:
    if any(target.state != "found" for target in pointer.targets):
        is_decoded = pointer.role == "data" and pointer.owner.name == "UNCOMPRESSED_FILE"
        yield UnfoundFiles(
            pointer.statement, "decoded" if is_decoded else pointer.role, pointer.targets
        )


@derives
def unfound_in_file_names(product: Product) -> Iterator[UnfoundFiles]:
    for statement, target in product.named_files:
        if target.state != "found":
            yield UnfoundFiles(statement, "data" if product.file_blocks[1:] else "named", [target])


@rule("missing-file", Severity.ERROR, reference=_CHAPTER)
def missing_file(unfound: UnfoundFiles, context: Context) -> Iterator[Problem]:
    """A file that a pointer or FILE_NAME names is in none of the places where readers look.

    Those are the label's folder, and then LABEL, CATALOG or DOCUMENT at the volume's root. Outside
    a volume, an absent catalog or description is a warning. The file that an UNCOMPRESSED_FILE
    describes need not be there, as decoding the COMPRESSED_FILE makes it.
    """
    missing = unfound.in_state("missing")
    if not missing or (unfound.statement.faulty and unfound.statement.raw.count('"') % 2):
        return
    if unfound.role == "decoded" and "COMPRESSED_FILE" in read_label(context.path):
        return
    finder, first = context.finder, missing[0]
    others = [relative_path(folder, finder.root) for folder in first.searched[1:]]
    places = ["the label's folder", *("the root" if place == "." else place for place in others)]
    names = listed((shown(target.name) for target in missing), 4)
    message = f"{names} {'are' if missing[1:] else 'is'} not in {' or '.join(places)}"
    needed = unfound.role in ("data", "decoded", "structure") or (
        finder.is_volume and unfound.role != "named"
    )
    hint = _likely_file(first, unfound.role, context) or "Add the file, or correct the name."
    severity = None if needed else Severity.WARNING
    # Where each file belongs: in the last place searched, which is the standard folder if any.
    files = tuple(os.path.normpath(os.path.join(t.searched[-1], t.name)) for t in missing)
    where, cause = unfound.statement.where(), " ".join(files).upper()
    yield Problem(
        where, message, hint, severity, occurrences=len(missing), files=files, cause=cause
    )


def _likely_file(target: Target, role: str, context: Context) -> str:
    finder = context.finder
    if role == "catalog" and "." not in target.name:
        found = finder.find(f"{target.name}.CAT", target.searched[0], "CATALOG")
        return "Add .CAT to the name." if found.path else ""
    for folder in target.searched:
        if saved := finder.listing(folder).file(f"{target.name}.TXT"):
            return f"A download may have added .TXT: rename {shown(saved)}."
    listings = (finder.listing(folder).files for folder in target.searched)
    extension = target.name.upper()[-4:]
    names = [n for files in listings if len(files) <= _NAMES_COMPARED for n in sorted(files)]
    return did_you_mean(target.name[:80], (n for n in names if n.upper().endswith(extension)), 0.9)


@rule("misplaced-file", Severity.WARNING, reference=_CHAPTER, harm=Harm.UNREADABLE)
def misplaced_file(unfound: UnfoundFiles, context: Context) -> Iterator[Problem]:
    """A file lies in a subfolder of the folder where readers look, so most will not find it."""
    if targets := unfound.in_state("subfolder"):
        folder = relative_path(os.path.dirname(targets[0].path or ""), context.finder.root)
        names = listed((shown(target.name) for target in targets), 3)
        message = f"{names} {'are' if targets[1:] else 'is'} only in the subfolder {folder}"
        yield Problem(
            unfound.statement.where(),
            message,
            "Move it up.",
            occurrences=len(targets),
            files=tuple(target.path for target in targets if target.path),
        )


@rule("pointer-outside", Severity.ERROR, reference=_CHAPTER)
def pointer_outside(unfound: UnfoundFiles, context: Context) -> Iterator[Problem]:
    """A pointer leads out of the delivery, by its path or through a link. It is not followed."""
    for target in unfound.in_state("outside")[:1]:
        how = "is a link that leads" if target.searched else "leads"
        message = f"{shown(target.name)} {how} outside the delivery, and was not followed"
        yield Problem(unfound.statement.where(), message, "Put the file itself in the delivery.")


@rule("invalid-pointer", Severity.ERROR, reference=f"{STANDARD}, 12.4.3")
def invalid_pointer(pointer: Pointer) -> Iterator[Problem]:
    """A pointer's value is none of n, n <BYTES>, "FILE", ("FILE", n) and ("FILE", n <BYTES>)."""
    if pointer.malformed and not pointer.statement.faulty:
        message = f"^{pointer.name} cannot be followed: {pointer.malformed}"
        hint = 'Write "FILE", a record number, n <BYTES>, or ("FILE", n).'
        yield Problem(pointer.statement.where(), message, hint)


@rule("pointer-path", Severity.WARNING, reference=_CHAPTER, harm=Harm.UNREADABLE)
def pointer_path(pointer: Pointer) -> Iterator[Problem]:
    """A pointer gives a path where a bare file name belongs. Most readers cannot follow it."""
    for target in pointer.targets:
        if target.path and ("/" in target.name or "\\" in target.name or target.name[0] == "["):
            hint = "Give the file name alone, and keep the file where readers look for it."
            yield Problem(pointer.statement.where(), f"{shown(target.name)} has a path", hint)
            return


@rule("include-cycle", Severity.ERROR, reference=_CHAPTER)
def include_cycle(pointer: Pointer) -> Iterator[Problem]:
    """A file includes itself, directly or through others."""
    if pointer.loops:
        chain = " -> ".join(map(os.path.basename, pointer.loops))
        yield Problem(pointer.statement.where(), f"includes loop: {chain}", "Remove one pointer.")


@rule("include-limit", Severity.ERROR, reference="")
def include_limit(pointer: Pointer) -> Iterator[Problem]:
    """A label's includes are past the limits on their depth or their total size."""
    if pointer.past_limit:
        message = f"expansion stopped: the includes {pointer.past_limit}"
        yield Problem(pointer.statement.where(), message, "No real label comes near this limit.")


@rule("missing-pointer", Severity.ERROR, reference=f"{STANDARD}, chapter 5")
def missing_pointer(product: Product) -> Iterator[Problem]:
    """A data object has no pointer of its own name, so readers cannot find its bytes.

    The only object of an attached label needs none. For text and documents it is a warning.
    """
    for item in () if product.root.damaged else product.objects:
        pointer = item.pointer
        severity = Severity.WARNING if item.kind in UNSIZED_CLASSES else None
        if pointer and pointer.name != item.name:
            message = f"the pointer is ^{pointer.name}, but the object is {item.name}"
            yield Problem(pointer.statement.where_key(), message, "Name both alike.", severity)
        elif not pointer and item.unresolved == "no pointer says where it is":
            hint = f'Add ^{item.name} = "FILE" before the object.'
            yield Problem(item.where(), f"{item.name} has no pointer", hint, severity)


@rule("pointer-without-object", Severity.WARNING, reference=f"{STANDARD}, chapter 5")
def pointer_without_object(product: Product) -> Iterator[Problem]:
    """A data pointer has no object of its name, so nothing describes the bytes it points to."""
    reported = set()
    for pointer in product.lone_pointers:
        described = any(item.name == pointer.name for item in product.objects)
        if not (described or pointer.is_placeholder or pointer.owner.damaged):
            if pointer.name not in reported:
                message = f"no OBJECT = {pointer.name} goes with ^{pointer.name}"
                yield Problem(pointer.statement.where_key(), message, "Describe the object.")
            reported.add(pointer.name)
