"""The released products that a new volume leaves out, and the withdrawn ones that it has again."""

from collections.abc import Collection, Iterator

from archiver.release.drafts import Note
from archiver.release.inventory import Inventory
from archiver.release.previous import Location, Previous, ReleasedProduct
from archiver.wording import counted, listed

_MOST_NAMED = 20


def returning_products(previous: Previous, inventory: Inventory) -> dict[Location, str]:
    """Where each was when it was withdrawn, and the erratum that says it is back."""
    found: dict[Location, str] = {}
    for own in inventory.versions if any(old.is_withdrawn for old in previous.elsewhere) else ():
        versions = previous.versions_of(own.path, own.data_set_id, own.product_id)
        latest = [old for old in versions if old.order[:2] == versions[-1].order[:2]]
        is_back = latest and all(old.is_withdrawn for old in latest)
        if is_back and own.path not in inventory.unchanged:
            erratum = f"{latest[0].product_id} was withdrawn, and is released again as {own.path}."
            found |= dict.fromkeys(map(previous.location, latest), erratum)
    return found


def unannounced_losses(
    previous: Previous, inventory: Inventory, withdrawn: Collection[Location], volume_id: str
) -> Iterator[Note]:
    """A warning of the volume's released products that are gone without being `withdrawn`.

    The check accepts any new erratum that has a product's name, whatever it says of it.
    """
    released = [old for old in previous.labels.values() if old.item and old.item.is_product]
    if not previous.is_reissued:
        released = [old for old in previous.elsewhere if old.row and old.row.volume_id == volume_id]
    gone = [
        old
        for old in released
        if not (old.is_withdrawn or previous.location(old) in withdrawn)
        and not (old.path in inventory.md5s or old.path in inventory.remade)
    ]
    replaced = _replaced(previous, inventory) if gone else set()
    if paths := sorted(old.path for old in gone if old not in replaced):
        text = f"this release drops {counted(len(paths), 'product')} that [withdrawn] does not name"
        yield Note(f"{text}: {listed(paths, _MOST_NAMED)}", "warning")


def _replaced(previous: Previous, inventory: Inventory) -> set[ReleasedProduct]:
    """The released versions of the products that have a new path."""
    moved = (own for own in inventory.versions if own.path not in previous.labels)
    return {
        old
        for own in moved
        for old in previous.versions_of(own.path, own.data_set_id, own.product_id)
    }
