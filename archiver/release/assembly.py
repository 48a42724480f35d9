"""Makes a volume of the staged products: the carried files, and then the standard ones."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from archiver.compare.history import HistoryRow
from archiver.errors import ArchiverError
from archiver.release.build_plan import BuildPlan
from archiver.release.carried_files import Carried, how_to_edit
from archiver.release.carrying import carry, still_to_carry
from archiver.release.catalogs import volume_facts
from archiver.release.drafts import Note
from archiver.release.index_files import IndexFiles
from archiver.release.inventory import Inventory
from archiver.release.numbering import volume_numbers
from archiver.release.pds4_files import add_pds4_labels, released_pds4_files
from archiver.release.previous import Previous
from archiver.release.rendering import Templates
from archiver.release.standard_files import StandardFiles
from archiver.release.turnover import returning_products, unannounced_losses
from archiver.release.volume import VolumeWriter, unused_templates
from archiver.release.volume_set import add_other_volumes, history_rows, volumes_in
from archiver.release.withdrawals import refuse_to_publish
from archiver.wording import counted, listed
from archiver.work import Progress
from archiver.workspace import Workspace

if TYPE_CHECKING:
    from concurrent.futures import Executor


class Assembled(NamedTuple):
    """`md5s` has the files that no job wrote, and `unknown` the catalogs' keys that are UNK."""

    products: int
    carried: int
    md5s: dict[str, str]
    unknown: list[str]
    notes: list[Note]


def assemble(
    plan: BuildPlan,
    inventory: Inventory,
    errata: list[str],
    space: Workspace,
    executor: "Executor | None",
    progress: Progress | None,
) -> Assembled:
    """Complete the stage, where the jobs have put the products in `inventory`."""
    release, previous, built = plan.release, plan.previous, inventory.products
    last_id = (previous and previous.volume_id) or "UNK"
    dropped = {path for volume_id, path in plan.leaving if volume_id == last_id}
    dropped |= (
        released_pds4_files(previous) if previous and plan.pds4 and release.carries else set()
    )
    carried = still_to_carry(plan.carried, inventory, previous, dropped, space.stage)
    md5s = carry(carried, inventory, plan.conventions, space, previous, executor, progress)
    returning = returning_products(previous, inventory) if previous else {}
    refuse_to_publish(plan.withdrawn, returning, inventory, release)
    if not inventory.data_set_facts:
        mend = 'Add a [[products]] table with input = "*.csv".'
        raise release.error("the release has no data products", mend=mend)
    # An adopted product's erratum tells of a change since the last release, which may recur.
    errata, events = ([], list(errata)) if "adopted" in release.settings else (errata, [])
    errata = [*release.settings["errata"], *errata]
    events += [one.erratum for one in plan.withdrawn if one.leaving]
    events += sorted(set(returning.values()))
    plan.on_disk.rename_all(space.stage)
    try:
        writer = _write_standard_files(plan, inventory, carried, errata, events, space)
        if plan.pds4:
            later = writer.indexes.checksum_paths
            add_pds4_labels(plan.pds4, writer.files, plan.on_disk, later, executor, progress)
        writer.indexes.write_checksums()
    except ArchiverError as error:
        error.path = error.path or str(release.manifest.path)
        raise
    notes = [*writer.files.notes, *unused_templates(release, inventory.md5s)]
    notes += _empty_columns(plan, inventory)
    if previous:
        volume_id = release.settings["volume"]["id"]
        notes += unannounced_losses(previous, inventory, plan.leaving, volume_id)
        notes += _unchecked_history(previous, writer, volume_id)
        notes += _stale_files(previous, writer, how_to_edit(release))
    md5s |= writer.files.md5s
    return Assembled(inventory.products, inventory.products - built, md5s, writer.unknown, notes)


def _write_standard_files(
    plan: BuildPlan,
    inventory: Inventory,
    carried: Carried,
    errata: list[str],
    events: list[str],
    space: Workspace,
) -> VolumeWriter:
    release, previous, conventions = plan.release, plan.previous, plan.conventions
    volume_id, volumes = release.settings["volume"]["id"], 1
    history: list[HistoryRow] = []
    if previous:
        history = history_rows(previous, inventory, volume_id, plan.leaving)
        add_other_volumes(inventory.data_set_facts, history, plan.leaving, previous, conventions)
        volumes = len(volumes_in(history, previous, volume_id))
    numbers = volume_numbers(release, previous, plan.succession, volumes)
    files = StandardFiles(
        Templates(conventions.template_dirs),
        volume_facts(release, conventions, inventory.data_set_facts, numbers, plan.catalogs),
        inventory,
        space,
        previous,
        plan.on_disk,
        omitted=release.settings["volume"].get("omit", ()),
        adds_none=release.carries and "VOLDESC.CAT" in carried and "AAREADME.TXT" in carried,
    )
    indexes = IndexFiles(files, plan.columns, carried, conventions.creation_time, plan.leaving)
    writer = VolumeWriter(files, indexes, conventions, carried, plan.catalogs)
    writer.write_catalogs()
    indexes.write_indexes()
    indexes.write_history(history)
    writer.write_texts(errata, events)
    writer.update_carried_description()
    return writer


def _unchecked_history(previous: Previous, writer: VolumeWriter, volume_id: str) -> Iterator[Note]:
    """A warning if an earlier volume is issued again, as it cannot be compared."""
    if (
        any(old.row and old.row.volume_id == volume_id for old in previous.elsewhere)
        and not previous.is_reissued
    ):
        text = (
            f"{volume_id} was released before {previous.volume_id}, and is not at hand to compare"
            " with. Check it with --previous against that release, and set volume.version"
        )
        yield Note(text, "warning")


def _stale_files(previous: Previous, writer: VolumeWriter, mend: str) -> Iterator[Note]:
    """Warnings of the carried files that a build cannot bring up to date."""
    if indexes := writer.indexes.stale_indexes():
        text = f"{listed(indexes, 3)} did not follow the changes to the products"
        yield Note(f"{text}. To bring it up to date, {mend}", "warning")
    is_readme_kept = "AAREADME.TXT" in writer.carried.keys() & writer.files.inventory.unchanged
    if is_readme_kept and not previous.is_reissued:
        text = f"AAREADME.TXT is that of {previous.volume_id}"
        yield Note(f"{text}. To change it, {mend}", "warning")
    is_stale = writer.indexes.has_changed() and writer.carried
    if is_stale and (labels := released_pds4_files(previous) & writer.carried.keys()):
        text = f"{counted(len(labels), 'PDS4 file')} did not follow the changes"
        yield Note(f"{text}. Give --pds4 to write them anew", "warning")


def _empty_columns(plan: BuildPlan, inventory: Inventory) -> Iterator[Note]:
    """A warning for each column of the manifest's own that no label has a value for."""
    asked = plan.release.manifest.data.get("index", {}).get("columns", ())
    names = [one if isinstance(one, str) else one.get("keyword", one.get("name")) for one in asked]
    for keyword in (keyword for keyword in inventory.unvalued_keywords if keyword in names):
        cause = f"no label has {keyword}, so the index has only N/A for it"
        yield Note(str(plan.release.error(cause, "index", "columns")), "warning")
