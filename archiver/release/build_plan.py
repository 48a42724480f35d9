"""All that a build settles before it writes: the previous release, the files to carry, the jobs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from archiver.odl import Moment
from archiver.plugins import instrument_module
from archiver.release import manifest_products
from archiver.release.build_record import Succession
from archiver.release.carried_catalogs import CarriedCatalogs
from archiver.release.carried_files import Carried, carried_table, files_to_carry
from archiver.release.catalogs import refuse_unknown_references
from archiver.release.conventions import Conventions, conventions_of
from archiver.release.disk_names import DiskNames
from archiver.release.drafts import Job, Note
from archiver.release.index_columns import REQUIRED, IndexColumn, index_columns, label_keywords
from archiver.release.manifest import Release, creation_time
from archiver.release.numbering import previous_release, succession_of
from archiver.release.pds4_files import pds4_options
from archiver.release.previous import Location, Previous
from archiver.release.withdrawals import Withdrawal, withdrawals

if TYPE_CHECKING:
    from archiver.pds4.settings import Options


@dataclass(frozen=True)
class BuildPlan:
    """`is_time_fixed` says that the creation time does not come from the clock."""

    release: Release
    previous: Previous | None
    succession: Succession
    conventions: Conventions
    is_time_fixed: bool
    columns: list[IndexColumn]
    carried: Carried
    catalogs: CarriedCatalogs
    withdrawn: list[Withdrawal]
    on_disk: DiskNames
    pds4: "Options | None"

    @cached_property
    def leaving(self) -> set[Location]:
        """All that this release withdraws, from any volume of the set."""
        return {location for entry in self.withdrawn for location in entry.leaving}

    def jobs(self) -> Iterator[Job | Note]:
        """The jobs of the profile's instrument, and then those of the manifest."""
        release = self.release
        instrument = release.profile.instrument
        if instrument and (writer := instrument_module(instrument, "writer")):
            yield from writer.plan(release)
        yield from manifest_products.plan(release)
        if "adopted" in release.settings:
            from archiver.release.adopted.jobs import plan

            yield from plan(
                release, self.previous, self.conventions.creation_time, self.succession.release_id
            )

    def timeless(self) -> Conventions:
        """The conventions without the time of creation."""
        conventions = conventions_of(self.release, Moment(""), self.succession.release_id)
        return replace(conventions, index_columns=self.conventions.index_columns)


def plan_build(release: Release, given_previous: Path | None, volume: Path) -> BuildPlan:
    """The plan for building a release as the folder `volume`."""
    previous = previous_release(release, given_previous, volume)
    succession = succession_of(release, previous)
    carried = files_to_carry(release, previous, volume)
    catalogs = CarriedCatalogs.among(carried)
    catalogs.fill_in(release)
    refuse_unknown_references(release, catalogs)
    created, is_time_fixed = creation_time(release)
    columns = index_columns(release)
    found = carried_table(carried, "INDEX/INDEX.LBL")
    keywords = list(found[1].columns) if found else [column.keyword for column in columns]
    conventions = conventions_of(release, created, succession.release_id)
    return BuildPlan(
        release,
        previous,
        succession,
        replace(conventions, index_columns=label_keywords([*REQUIRED, *keywords])),
        is_time_fixed,
        columns,
        carried,
        catalogs,
        withdrawals(release, previous),
        DiskNames.of(release, previous, carried),
        pds4_options(release, previous),
    )
