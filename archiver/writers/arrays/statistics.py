"""An array's minimum, maximum, mean, standard deviation and CHECKSUM, gathered block by block."""

from dataclasses import dataclass
from math import isfinite, sqrt
from typing import Any

import numpy as np

from archiver.inputs.rasters.model import Values

# More digits would depend on the order in which the values were added.
_DIGITS = 7


@dataclass
class Statistics:
    """Of the stored values. All but `total` leave out the special constants."""

    count: int = 0
    minimum: Any = None
    maximum: Any = None
    mean: float = 0
    # The sum of the squared differences from the mean.
    squares: float = 0
    total: int | None = None

    def add(self, values: Values, special: Values | None) -> None:
        if values.dtype.kind != "f":
            self.total = (self.total or 0) + int(values.sum(dtype=np.int64))
        values = values.ravel() if special is None else values[~special]
        if not values.size:
            return
        low, high = values.min(), values.max()
        self.minimum = low if self.minimum is None else min(self.minimum, low)
        self.maximum = high if self.maximum is None else max(self.maximum, high)
        with np.errstate(over="ignore", invalid="ignore"):
            differences = values.astype(np.float64)
            mean = float(differences.mean())
            differences -= mean
            squares = float(np.einsum("i,i", differences, differences))
        # The update of Chan, Golub and LeVeque, which keeps its digits under a large mean.
        count, step = self.count + values.size, mean - self.mean
        self.squares += squares + step * (step * (self.count * values.size / count))
        self.mean += step * (values.size / count)
        self.count = count

    def keywords(self) -> dict[str, Any]:
        """None for each that the data do not have."""
        deviation = sqrt(self.squares / self.count) if self.count else None
        return {
            "MINIMUM": self.minimum,
            "MAXIMUM": self.maximum,
            "MEAN": _rounded(self.mean if self.count else None),
            "STANDARD_DEVIATION": _rounded(deviation),
            "CHECKSUM": None if self.total is None else self.total % 2**32,
        }


def _rounded(number: float | None) -> float | None:
    return float(f"{number:.{_DIGITS}g}") if number is not None and isfinite(number) else None
