"""Words what an adopted release does not take over, so that nothing is dropped in silence."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import PurePosixPath

from archiver.adoption.published import Untemplated
from archiver.layout.folders import top_folder
from archiver.layout.holdings import Holdings

_KEPT_UP = ("INDEX", "CUMINDEX", "CHECKSUM", "MD5", "VERSIONS")


def listing(products: Sequence[Untemplated]) -> Iterator[str]:
    for reason in dict.fromkeys(product.reason for product in products):
        paths = (product.label_path for product in products if product.reason == reason)
        yield from _remark(f"Carried as it is, with no template, as {reason}", paths)


def left_behind(volume: Holdings, others: Sequence[Holdings]) -> Iterator[str]:
    outside = (other.shown(other.absolute(path)) for other in others for path in other.files)
    yield from _remark("Not carried, as it lies outside the volume", outside)
    yield from _remark(
        "Not carried, as it is a link that leads out of the volume", volume.outside_links
    )
    yield from _remark("Not carried, as it is an empty folder", volume.empty_folders)
    unentered = (
        f"{folder}/{name}".lstrip("/")
        for folder in sorted(volume.whole_folders)
        for name in volume.finder.listing(volume.absolute(folder)).folders
    )
    skipped = {*volume.folders, *volume.outside_links}
    hidden = (path for path in unentered if path not in skipped)
    yield from _remark("Not carried, as it is a hidden or linked folder", hidden)


def not_kept_up(volume: Holdings) -> Iterator[str]:
    """The tables under INDEX to which a build adds no rows."""
    labels = (p for p in volume.files if top_folder(p) == "INDEX" and p.upper().endswith(".LBL"))
    others = (path for path in labels if PurePosixPath(path).stem.upper() not in _KEPT_UP)
    yield from _remark(
        "Carried as it is; for rows about new products, edit a copy in kept/", others
    )


def _remark(heading: str, paths: Iterable[str]) -> Iterator[str]:
    if lines := [f"  {path}" for path in paths]:
        yield "\n".join([f"{heading}:", *lines])
