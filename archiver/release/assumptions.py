"""The list that ends a build: what is still UNK, and what the build had to assume."""

from collections.abc import Iterator

from archiver.odl import Moment
from archiver.release.conventions import Conventions
from archiver.release.inventory import Inventory
from archiver.release.manifest import Release
from archiver.release.previous import Previous


def unknown_keys(catalog_keys: list[str], inventory: Inventory) -> dict[str, int]:
    """The manifest's keys that are UNK, each with the products affected: 0 for a catalog."""
    of_products = {f"products.{key}": count for key, count in sorted(inventory.unknown.items())}
    return dict.fromkeys(catalog_keys, 0) | of_products


def assumed_settings(
    release: Release,
    conventions: Conventions,
    previous: Previous | None,
    release_id: str,
    clock_time: Moment | None,
) -> Iterator[str]:
    """A line for each setting that was left out, and that a reader would take as fact."""
    volume = release.settings["volume"]
    if clock_time:
        yield f"creation_time = {clock_time}, from the clock"
    if "publication_date" not in volume:
        yield f"volume.publication_date = {conventions.publication_date}, the day of creation"
    if "release" not in volume:
        why = "the one after the previous release" if previous else "as there is no --previous"
        yield f"volume.release = {int(release_id)}, {why}"
