"""The rule that finds two products with the same data."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import NamedTuple

from archiver.layout.objects import UNSIZED_CLASSES
from archiver.lint.delivery import Delivery
from archiver.lint.findings import Harm, Problem, Severity
from archiver.lint.registry import STANDARD, rule
from archiver.naming.versions import split_version, stated
from archiver.odl.equality import identifier
from archiver.scan.checksums import md5_of
from archiver.scan.chunks import bytes_at, file_chunks
from archiver.wording import counted, listed

# Fewer bytes may be the same by chance, or because a few settings did not change.
_FEWEST_BYTES = 256
_FEWEST_IF_TIMES_DIFFER = 8
_SAMPLE_BYTES = 2048
# Up to this size a file's MD5 is often known already, and costs no more than samples do.
_SMALL_FILE = 2**16


class _Part(NamedTuple):
    """The bytes of a file that are data: all of it, or what follows its attached label."""

    path: str
    start: int
    size: int


class _ProductData(NamedTuple):
    label: str
    parts: tuple[_Part, ...]


@rule(
    "duplicate-data", Severity.WARNING, reference=f"{STANDARD}, chapter 4", harm=Harm.WRONG_VALUES
)
def duplicate_data(delivery: Delivery) -> Iterator[Problem]:
    """Two products have the same data, byte for byte. One file may have been copied over another,
    or one observation delivered twice. If neither has a START_TIME, they may be models or tables of
    constants, and it is a note.

    Not reported: versions of one product, data that only repeat one row or value, and data of under
    256 bytes unless the labels give different start times.
    """
    products = filter(None, (_data_of(delivery, path) for path in delivery.products))
    for same_size in _alike(products, lambda product: tuple(part.size for part in product.parts)):
        for group in _with_same_bytes(delivery, same_size):
            if problem := _problem(delivery, group):
                yield problem


def _data_of(delivery: Delivery, path: str) -> _ProductData | None:
    label, sizes = delivery.labels[path], delivery.sizes
    if UNSIZED_CLASSES.issuperset(label.kinds) or label.lost:
        return None
    parts = [_Part(claimed, 0, sizes.get(claimed, 0)) for claimed in label.claims]
    if not parts:
        counts = [label.values[0].get(key, "") for key in ("LABEL_RECORDS", "RECORD_BYTES")]
        if all(count.isdecimal() and len(count) < 19 for count in counts):
            start = int(counts[0]) * int(counts[1])
            parts = [_Part(path, start, sizes[path] - start)]
    is_enough = sum(part.size for part in parts) >= _FEWEST_IF_TIMES_DIFFER
    return _ProductData(path, tuple(parts)) if is_enough else None


def _alike(
    products: Iterable[_ProductData], key: Callable[[_ProductData], Hashable]
) -> list[list[_ProductData]]:
    """The groups of two or more products that have one key."""
    groups: dict[Hashable, list[_ProductData]] = {}
    for product in products:
        groups.setdefault(key(product), []).append(product)
    return [group for group in groups.values() if group[1:]]


def _with_same_bytes(delivery: Delivery, products: list[_ProductData]) -> list[list[_ProductData]]:
    """Among products of one size. Large files are read whole only if samples of them agree."""

    def sampled(product: _ProductData) -> Hashable:
        return hash(tuple(piece for part in product.parts for piece in _samples(delivery, part)))

    def digested(product: _ProductData) -> Hashable:
        return tuple(_md5(delivery, part) or product.label for part in product.parts)

    is_large = any(part.size > _SMALL_FILE for part in products[0].parts)
    groups = _alike(products, sampled) if is_large else [products]
    return [same for group in groups for same in _alike(group, digested)]


def _md5(delivery: Delivery, part: _Part) -> str | None:
    if not part.start and (known := delivery.known_digests.get(part.path)):
        return known
    try:
        path = delivery.holdings.absolute(part.path)
        return md5_of(file_chunks(path, part.start, part.start + part.size))
    except OSError:
        return None


def _samples(delivery: Delivery, part: _Part, length: int = _SAMPLE_BYTES) -> list[bytes]:
    """Bytes from the start, the middle and the end; none if the file cannot be read."""
    last = max(part.size - length, 0)
    path = delivery.holdings.absolute(part.path)
    try:
        return [bytes_at(path, part.start + at, length) for at in sorted({0, last // 2, last})]
    except OSError:
        return []


def _is_repetitive(delivery: Delivery, product: _ProductData) -> bool:
    """Whether the data are one row or value over and over, as those of an idle instrument are."""
    samples = (piece for part in product.parts for piece in _samples(delivery, part, _SMALL_FILE))
    return all(piece.find(piece[: len(piece) // 2], 1) > 0 for piece in samples)


def _problem(delivery: Delivery, group: list[_ProductData]) -> Problem | None:
    def value(product: _ProductData, keyword: str) -> str | None:
        return stated(identifier(delivery.labels[product.label].values[0].get(keyword, "")))

    # Two labels of one file are doubly-claimed-file; two products of one id, duplicate-product-id.
    by_file = {product.parts: product for product in reversed(group)}.values()
    by_id = {split_version(value(p, "PRODUCT_ID") or p.label).identity: p for p in by_file}
    first, *others = sorted(by_id.values())
    size = sum(part.size for part in first.parts)
    times = sorted({time for p in by_id.values() if (time := value(p, "START_TIME"))})
    if not others or (size < _FEWEST_BYTES and not times[1:]) or _is_repetitive(delivery, first):
        return None
    labels = [first.label, *(product.label for product in others[1:])]
    message = f"the data ({counted(size, 'byte')}) are the same as those of {listed(labels, 3)}"
    if times[1:]:
        message += f", though START_TIME differs: {listed(times, 3)}"
    return Problem(
        delivery.place(others[0].label),
        message,
        "Check that each product has its own data file; withdraw any that is a copy.",
        None if times else Severity.NOTE,
        occurrences=len(others),
        files=delivery.absolute_paths([*labels, others[0].label]),
    )
