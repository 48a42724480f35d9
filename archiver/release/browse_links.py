"""Finds the released browse products that show a data product."""

from collections.abc import Collection

from archiver.layout.folders import SUPPORT_FOLDERS, top_folder
from archiver.release.conventions import stem
from archiver.release.previous import Previous, ReleasedProduct


def browse_products_of(
    products: Collection[ReleasedProduct], previous: Previous
) -> list[ReleasedProduct]:
    """Those that show nothing but these products, and are on the same volume as they are.

    A browse product goes by the name or id that it shares, and else by its SOURCE_PRODUCT_ID:
    some copy that keyword from the product that they show.
    """
    held = [p for p in (*previous.elsewhere, *previous.labels.values()) if not p.is_withdrawn]
    pictures = list(filter(_is_browse, held))
    by_name: dict[tuple[str, str], set[ReleasedProduct]] = {}
    for product in held if pictures else ():
        if not (_is_browse(product) or top_folder(product.path) in SUPPORT_FOLDERS):
            for name in _names(product):
                key = previous.location(product).volume_id, name
                by_name.setdefault(key, set()).add(product)

    def named(picture: ReleasedProduct, names: Collection[str]) -> set[ReleasedProduct]:
        volume_id = previous.location(picture).volume_id
        return {one for name in names for one in by_name.get((volume_id, name), ())}

    found = []
    for picture in pictures:
        namesakes = named(picture, [name.removesuffix("_BROWSE") for name in _names(picture)])
        if len(namesakes) != 1 and picture.item:
            cited = named(picture, previous.sources_of(picture.path))
            namesakes = namesakes & cited or namesakes or cited
        if namesakes and namesakes.issubset(products):
            found.append(picture)
    return found


def _is_browse(product: ReleasedProduct) -> bool:
    return "BROWSE" in product.path.split("/") or stem(product.name).endswith("_BROWSE")


def _names(product: ReleasedProduct) -> set[str]:
    return {stem(product.name), (product.product_id or stem(product.name)).upper()}
