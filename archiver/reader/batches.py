"""Joins the batches in which a table is read. A column's type may differ from batch to batch."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from archiver.reader.conversion import Converted, loses_digits
from archiver.scan.decoding import Values

# Text is kept as Python strings if padding it to its longest cell would take this many bytes, and
# so many times what the batches took.
_MOST_PADDED_BYTES = 2**25
_MOST_PADDING = 8

_Path = tuple[str, ...]


def _leaves(values: Values, path: _Path = ()) -> Iterator[tuple[_Path, Values]]:
    if values.dtype.names is None:
        yield path, values
    for name in values.dtype.names or ():
        yield from _leaves(values[name], (*path, name))


class CommonType:
    """Finds, from the batches that it is shown, the type that holds all their values exactly."""

    def __init__(self) -> None:
        self._types: dict[_Path, set[np.dtype[Any]]] = {}
        self._negative: set[_Path] = set()
        self._wide: set[_Path] = set()
        self._sizes: dict[_Path, tuple[int, int]] = {}

    def add(self, batch: Values) -> None:
        for path, values in _leaves(batch):
            self._types.setdefault(path, set()).add(values.dtype)
            cells, size = self._sizes.get(path, (0, 0))
            self._sizes[path] = cells + values.size, size + values.nbytes
            if values.dtype.kind in "iu" and values.itemsize == 8 and values.size:
                extremes = np.array([values.min(), values.max()])
                self._negative |= {path} if extremes[0] < 0 else set()
                self._wide |= {path} if loses_digits(extremes).any() else set()

    def of(self, dtype: np.dtype[Any], path: _Path = (), with_text: bool = True) -> np.dtype[Any]:
        """A batch's type, with the common type in each field; or in each but those of text."""
        if dtype.names is not None:
            fields = ((name, dtype[name]) for name in dtype.names)
            return np.dtype(
                [(n, self.of(t.base, (*path, n), with_text), t.shape) for n, t in fields]
            )
        types = self._types[path]
        kinds, common = {each.kind for each in types}, np.result_type(*types)
        if kinds == {"U"}:
            cells, size = self._sizes[path]
            is_wasteful = cells * common.itemsize > max(_MOST_PADDED_BYTES, _MOST_PADDING * size)
            return dtype if not with_text else np.dtype(object) if is_wasteful else common
        if kinds == {"i", "u"} and path not in self._negative:
            return np.dtype(np.uint64)
        return np.dtype(object) if len(kinds) > 1 and path in self._wide else common


def joined(batches: Iterable[Converted], has_mask: bool, rows: int | None = None) -> Converted:
    """All the batches as one array. Given the number of `rows`, it is filled as they come."""
    common, masks, pieces = CommonType(), list[Values](), list[Values]()
    whole, done = None, 0
    for values, mask in batches:
        masks += [mask] * (has_mask or not masks)
        common.add(values)
        if whole is None and rows is not None:
            whole = np.empty(rows, values.dtype)
        if whole is not None and not pieces and values.dtype == whole.dtype:
            _copy(values, whole[done : done + len(values)])
            done += len(values)
        else:
            pieces.append(values)
    pieces = pieces if whole is None else [whole[:done], *pieces]
    if pieces[1:]:
        whole = np.empty(end := sum(map(len, pieces)), common.of(pieces[0].dtype))
        # Each piece is let go once it is copied, to spare memory.
        while pieces:
            last = pieces.pop()
            _copy(last, whole[end - len(last) : end])
            end -= len(last)
        pieces = [whole]
    values = pieces[0]
    return Converted(
        values, np.concatenate(masks) if has_mask else np.zeros(len(values), masks[0].dtype)
    )


def _copy(source: Values, target: Values) -> None:
    if source.dtype == target.dtype and source.itemsize and not source.dtype.hasobject:
        # As whole rows, which is far quicker than field by field.
        source, target = (each.view(f"V{source.itemsize}") for each in (source, target))
    target[:] = source
