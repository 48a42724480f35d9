"""The manifest's [withdrawn] table: released products to leave out, and why."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from archiver.release.browse_links import browse_products_of
from archiver.release.conventions import stem
from archiver.release.inventory import Inventory
from archiver.release.manifest import Release
from archiver.release.previous import Location, Previous, ReleasedProduct
from archiver.wording import did_you_mean, listed, shown


@dataclass
class Withdrawal:
    """An entry of the table, and the labels, or files that have none, that it names.

    `leaving` are withdrawn by this release, and `gone` were withdrawn by an earlier one.
    """

    name: str
    leaving: list[Location] = field(default_factory=list)
    gone: list[Location] = field(default_factory=list)
    erratum: str = ""


def withdrawals(release: Release, previous: Previous | None) -> list[Withdrawal]:
    """The manifest's entries, with what each one names on any volume of the set."""
    wanted = release.settings.get("withdrawn", {})
    if not wanted:
        return []
    if previous is None:
        mend = "Give --previous the release that holds these products."
        raise release.error("there is no previous release", "withdrawn", mend=mend)
    known: dict[str, dict[ReleasedProduct, None]] = {}
    for name, product in _released_names(previous):
        known.setdefault(name.upper(), {})[product] = None
    found, said = [], " ".join(previous.errata.upper().split())
    for name, reason in wanted.items():
        matches = known.get(_key(name), {})
        # Only the errata remember a file that had no PRODUCT_ID.
        erratum = rf"(?<!\S){re.escape(name.upper())} (\(|IS WITHDRAWN)"
        if not (matches or re.search(erratum, said)):
            cause = f"{previous.root} has no product or file '{shown(name)}'"
            raise release.error(cause, "withdrawn", name, mend=did_you_mean(name, known) or None)
        entry = Withdrawal(name, gone=[previous.location(p) for p in matches if p.is_withdrawn])
        if held := [product for product in matches if not product.is_withdrawn]:
            pictures = browse_products_of(held, previous)
            held = [product for product in held if product not in pictures]
            _refuse_ambiguity(name, held, previous, release)
            entry.leaving = [previous.location(product) for product in (*held, *pictures)]
            entry.erratum = _erratum(entry, len(held), reason, release.settings["volume"]["id"])
        found.append(entry)
    return found


def refuse_to_publish(
    entries: list[Withdrawal],
    returning: Iterable[Location],
    inventory: Inventory,
    release: Release,
) -> None:
    """Raise if the new volume holds what an entry names. `returning` were withdrawn before."""
    volume_id, back = release.settings["volume"]["id"], set(returning)
    built = dict(_built_names(inventory, volume_id)) if entries else {}
    for entry in entries:
        paths = [
            path
            for volume, path in entry.leaving
            if volume == volume_id and (path in inventory.remade or path in inventory.md5s)
        ]
        paths += [location.path for location in entry.gone if location in back]
        if path := next(iter(paths), built.get(_key(entry.name))):
            cause = f"{path} is withdrawn, and yet the manifest builds it"
            mend = "Remove its input or, to publish it, this entry."
            raise release.error(cause, "withdrawn", entry.name, mend=mend)


def _key(name: str) -> str:
    return name.upper().replace("\\", "/")


def _label_names(product: ReleasedProduct, volume_id: str) -> list[str]:
    own = product.path, f"{volume_id}/{product.path}", product.name, stem(product.name)
    return [*own, product.product_id or product.path]


def _released_names(previous: Previous) -> Iterator[tuple[str, ReleasedProduct]]:
    """Each name by which something can be withdrawn."""
    described = set()
    for product in (*previous.elsewhere, *previous.labels.values()):
        files = previous.files_of(product.path) if product.item else set()
        described.update(files)
        names = _label_names(product, previous.location(product).volume_id)
        names += [*files, *(path.rpartition("/")[2] for path in files)]
        yield from ((name, product) for name in names)
    for path in previous.on_disk.keys() - described:
        yield path, ReleasedProduct(path, 0, None, None, None)


def _built_names(inventory: Inventory, volume_id: str) -> Iterator[tuple[str, str]]:
    """The same names for what the new volume holds, each with a path."""
    for path in inventory.md5s:
        yield from ((path, path), (path.rpartition("/")[2], path))
    for own in inventory.versions:
        yield from ((name.upper(), own.path) for name in _label_names(own, volume_id))


def _refuse_ambiguity(
    name: str, held: list[ReleasedProduct], previous: Previous, release: Release
) -> None:
    """A name may stand for one product on several volumes, but not for several products."""
    locations = sorted(map(previous.location, held))
    volumes = {volume for volume, _ in locations}
    ids = {(one.product_id or one.path).upper() for one in held}
    if len(volumes) == len(held) and len(ids) == 1:
        return
    first, second, *_ = (
        one.seen_from(previous.volume_id if len(volumes) == 1 else None) for one in locations
    )
    cause = f"'{shown(name)}' names both {first} and {second}"
    raise release.error(cause, "withdrawn", name, mend="Give the path of the label, as here.")


def _erratum(entry: Withdrawal, products: int, reason: str, volume_id: str) -> str:
    """The first `products` of what leaves were named. The rest are their browse products."""
    paths = [location.seen_from(volume_id) for location in entry.leaving]
    named, pictures = (listed(part, len(paths)) for part in (paths[:products], paths[products:]))
    which = "" if named == entry.name.upper() else f" ({named})"
    along = f", and with it {pictures}" if paths[products:] else ""
    return f"{entry.name}{which} is withdrawn{along}. {reason}"
