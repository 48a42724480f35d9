"""MD5 digests and plain sums of an object's data."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

from archiver.layout import DataObject, Image, Qube
from archiver.scan.chunks import object_chunks
from archiver.scan.unusable_layouts import why_undecodable


@cache
def _empty_md5() -> Any:
    """A digest to copy, which is quicker than starting one. A small check may need none."""
    from hashlib import md5

    return md5(usedforsecurity=False)


def md5_of(chunks: Iterable[bytes]) -> str:
    digest = _empty_md5().copy()
    for chunk in chunks:
        digest.update(chunk)
    return str(digest.hexdigest())


def sample_sum(item: DataObject) -> int | None:
    """The sum of an image's or a qube's integer samples; None for other objects."""
    from archiver.scan.binary_data import sample_chunks

    if not isinstance(item, Image | Qube) or not item.type or why_undecodable(item):
        return None
    chunks = sample_chunks(item) if item.type.family in ("signed", "unsigned") else None
    return None if chunks is None else sum(int(values.sum(dtype="i8")) for values in chunks)


def other_sums(item: DataObject) -> Iterator[int]:
    """What else writers have meant by CHECKSUM: the sum of bytes, or of unsigned samples."""
    import numpy as np

    from archiver.scan.binary_data import sample_chunks

    chunks = object_chunks(item)
    yield sum(int(np.frombuffer(chunk, np.uint8).sum(dtype="i8")) for chunk in chunks)
    if isinstance(item, Image) and sample_sum(item) is not None:
        unsigned = (values.view(f"u{values.itemsize}") for values in sample_chunks(item) or ())
        yield sum(int(values.sum(dtype="i8")) for values in unsigned)
