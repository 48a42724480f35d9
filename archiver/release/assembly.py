"""Makes a volume of the staged products: the carried files, and then the standard ones."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from archiver.compare.history import HistoryRow
from archiver.errors import ArchiverError
from archiver.release.build_plan import BuildPlan
from archiver.release.carried_files import Carried
from archiver.release.carrying import carry, still_to_carry
from archiver.release.catalogs import volume_facts
from archiver.release.drafts import Note
from archiver.release.index_files import IndexFiles
from archiver.release.inventory import Inventory
from archiver.release.numbering import volume_numbers
from archiver.release.rendering import Templates
from archiver.release.standard_files import StandardFiles
from archiver.release.volume import VolumeWriter, unused_templates
from archiver.release.volume_set import add_other_volumes, history_rows, volumes_in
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
    for withdrawal in plan.withdrawn:
        if withdrawal.path in inventory.remade or withdrawal.path in inventory.md5s:
            cause = f"{withdrawal.path} is withdrawn, and yet the manifest builds it"
            raise release.error(cause, "withdrawn", withdrawal.name, mend="Remove its input.")
    withdrawn = (withdrawal.path for withdrawal in plan.withdrawn)
    carried = still_to_carry(plan.carried, inventory, previous, withdrawn, space.stage)
    md5s = carry(carried, inventory, plan.conventions, space, previous, executor, progress)
    if not inventory.data_set_facts:
        mend = 'Add a [[products]] table with input = "*.csv".'
        raise release.error("the release has no data products", mend=mend)
    errata = [*release.settings["errata"], *errata, *(one.erratum for one in plan.withdrawn)]
    try:
        writer = _write_standard_files(plan, inventory, carried, errata, space)
    except ArchiverError as error:
        error.path = error.path or str(release.manifest.path)
        raise
    notes = [*writer.files.notes, *unused_templates(release, inventory.md5s)]
    notes += _empty_columns(plan, inventory)
    md5s |= writer.files.md5s
    return Assembled(inventory.products, inventory.products - built, md5s, writer.unknown, notes)


def _write_standard_files(
    plan: BuildPlan, inventory: Inventory, carried: Carried, errata: list[str], space: Workspace
) -> VolumeWriter:
    release, previous, conventions = plan.release, plan.previous, plan.conventions
    volume_id, volumes = release.settings["volume"]["id"], 1
    history: list[HistoryRow] = []
    if previous:
        history = history_rows(previous, inventory, volume_id)
        add_other_volumes(inventory.data_set_facts, history, previous, conventions)
        volumes = len(volumes_in(history, previous, volume_id))
    numbers = volume_numbers(release, previous, plan.succession, volumes)
    files = StandardFiles(
        Templates(conventions.template_dirs),
        volume_facts(release, conventions, inventory.data_set_facts, numbers, plan.catalogs),
        inventory,
        space,
        previous,
        omitted=release.settings["volume"].get("omit", ()),
        adds_none=release.carries and "VOLDESC.CAT" in carried and "AAREADME.TXT" in carried,
    )
    indexes = IndexFiles(files, plan.columns, carried, conventions.creation_time, plan.on_disk)
    writer = VolumeWriter(files, indexes, conventions, carried, plan.catalogs)
    writer.write_catalogs()
    indexes.write_indexes()
    indexes.write_history(history)
    writer.write_texts(errata)
    writer.update_carried_description()
    indexes.write_checksums()
    return writer


def _empty_columns(plan: BuildPlan, inventory: Inventory) -> Iterator[Note]:
    """A warning for each column of the manifest's own that no label has a value for."""
    asked = plan.release.manifest.data.get("index", {}).get("columns", ())
    names = [one if isinstance(one, str) else one.get("keyword", one.get("name")) for one in asked]
    for keyword in (keyword for keyword in inventory.unvalued_keywords if keyword in names):
        cause = f"no label has {keyword}, so the index has only N/A for it"
        yield Note(str(plan.release.error(cause, "index", "columns")), "warning")
