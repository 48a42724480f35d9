"""Reads through a volume before anything is written: its products, and those to leave out."""

from collections.abc import Iterable
from itertools import chain
from typing import TYPE_CHECKING

from archiver.lint.findings import Finding
from archiver.lint.pds4_labels import PDS4_EXTENSIONS, files_in_pds4_label
from archiver.pds4.contents import Member, Volume, summarise, without_claimed
from archiver.pds4.faults import reader_refusals, reported_faults
from archiver.pds4.report import LeftOut
from archiver.profiles import Profile
from archiver.work import batched, ordered_map

if TYPE_CHECKING:
    from concurrent.futures import Executor


def members_of(
    volume: Volume, paths: Iterable[str], profile: Profile | None, executor: "Executor | None"
) -> list[Member]:
    """The products that these files make, with any other files that their labels need."""

    def summarised(wanted: list[str]) -> list[Member]:
        tasks = ((volume, profile, batch) for batch in batched(wanted))
        return list(chain.from_iterable(ordered_map(executor, summarise, tasks)))

    found = summarised(sorted(paths))
    included = {path for member in found for path in member.includes if _is_inside(path)}
    found += summarised(sorted(included - {member.path for member in found}))
    members = without_claimed(found)
    for kernel in [member for member in members if member.is_kernel and member.files]:
        # The class of a kernel allows one file, so its PDS3 label is a product of its own.
        members.append(Member(kernel.path, kernel.path.upper()))
    return members


def _is_inside(path: str) -> bool:
    return not path.startswith("../")


def sound_members(
    volume: Volume, members: list[Member], errors: Iterable[Finding], executor: "Executor | None"
) -> tuple[list[Member], list[LeftOut]]:
    """The products that can be described truly, and the others."""
    faults = reported_faults(volume, members, errors)
    labelled = [member for member in members if member.is_label and member.path not in faults]
    tasks = ((volume, batch) for batch in batched(labelled))
    for refusals in ordered_map(executor, reader_refusals, tasks):
        faults |= refusals
    for member in members:
        if outside := next((path for path in member.files if not _is_inside(path)), None):
            faults.setdefault(member.path, f"its file {outside} lies outside the volume")
    left_out = [LeftOut(m.all_files, faults[m.path]) for m in members if m.path in faults]
    return [member for member in members if member.path not in faults], left_out


def pds4_labels_among(volume: Volume, paths: Iterable[str]) -> list[str]:
    xml = (path for path in paths if path.upper().endswith(PDS4_EXTENSIONS))
    return [path for path in xml if files_in_pds4_label(volume.absolute(path)) is not None]
