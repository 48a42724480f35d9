"""Array types and helpers for the calibrations. NaN stands for "no value" throughout."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]
Texts = NDArray[np.str_]


def floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=np.float64)


def any_in_row(marks: Booleans) -> Booleans:
    return np.asarray(marks.any(axis=1))


def ratio(top: ArrayLike, bottom: ArrayLike) -> Floats:
    """top / bottom, and NaN wherever that is not a finite number."""
    with np.errstate(all="ignore"):
        result = floats(top) / floats(bottom)
    return np.where(np.isfinite(result), result, np.nan)


def mean_of_known(values: Floats, axis: int = -1) -> Floats:
    return ratio(np.nansum(values, axis), np.isfinite(values).sum(axis))


def mean_by(keys: Integers, values: Floats, wanted: Integers, weights: ArrayLike = 1) -> Floats:
    """The weighted mean of the known rows under each wanted key. Keys and wanted keys ascend."""
    means = np.full((len(wanted), *values.shape[1:]), np.nan)
    if len(keys):
        found, starts = np.unique(keys, return_index=True)
        weights = floats(weights).reshape(-1, *[1] * (values.ndim - 1))
        sums = np.add.reduceat(np.nan_to_num(values) * weights, starts)
        counts = np.add.reduceat(np.isfinite(values) * weights, starts)
        means[np.isin(wanted, found)] = ratio(sums, counts)[np.isin(found, wanted)]
    return means


def interpolate(at: Floats, times: Floats, values: Floats) -> Floats:
    """Rows of `values`, linear in time between `times` and held beyond both ends."""
    position = np.interp(at, times, np.arange(len(times)))
    before = np.floor(position).astype(np.int64)
    after = np.ceil(position).astype(np.int64)
    share = (position - before).reshape(-1, *[1] * (values.ndim - 1))
    return floats(values[before] * (1 - share) + values[after] * share)
