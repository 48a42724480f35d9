"""Averages with outlier rejection, about a constant level or a trend (section 5.4.2)."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from archiver.errors import ArchiverError
from archiver.instruments.sam.qms.readings import Floats, Mask, require_choice

Trend = Literal["constant", "linear", "exponential"]

REJECTION = 2.0
FEWEST_VALUES = 3

# The bias, in standard errors, that rejection may give to a mean.
_MOST_BIAS = 0.1
# The chance that a weak signal loses any good value.
_FALSE_ALARM = 0.01


@dataclass(frozen=True)
class Estimate:
    """A value and its errors at one sigma. If the value is NaN, `note` says why."""

    value: float
    statistical: float
    systematic: float = 0.0
    note: str = ""

    @property
    def uncertainty(self) -> float:
        return math.hypot(self.statistical, self.systematic)


def missing_estimate(note: str) -> Estimate:
    return Estimate(math.nan, math.nan, math.nan, note)


def propagate(
    inputs: Mapping[str, Estimate], formula: Callable[[Mapping[str, float]], Mapping[str, float]]
) -> dict[str, Estimate]:
    """A formula's results, with the inputs' independent errors carried through to first order."""
    values = {name: item.value for name, item in inputs.items()}
    central = formula(values)

    def slopes(name: str) -> list[float]:
        nudge = 1e-6 * (abs(values[name]) or 1)
        moved = formula(values | {name: values[name] + nudge})
        return [(moved[result] - value) / nudge for result, value in central.items()]

    variances = np.square([(item.statistical, item.systematic) for item in inputs.values()])
    errors = np.sqrt(np.square([slopes(name) for name in inputs]).T @ variances)
    return {
        name: Estimate(float(value), *error.tolist())
        for (name, value), error in zip(central.items(), errors, strict=True)
    }


def average(
    values: ArrayLike,
    times: ArrayLike | None = None,
    *,
    trend: Trend = "constant",
    at: float | None = None,
    rejection: float | None = REJECTION,
    protect_counts: bool = True,
) -> Estimate:
    """The mean and its standard error, or the level of a fitted trend at the time `at`.

    Values more than `rejection` standard deviations from the mean or trend are dropped, once.
    Where that would bias a weak signal, and `protect_counts` is left on, only values that counting
    noise cannot give are dropped.
    `at` defaults to the mean time. NaN values are left out.
    """
    require_choice("trend", trend, get_args(Trend))
    if rejection is not None and not rejection > 1:
        raise ArchiverError(
            f"a rejection limit of {rejection:g} sigma could drop every value",
            mend="Give a limit over 1.",
        )
    y = np.ravel(np.asarray(values, dtype=np.float64))
    t = np.arange(len(y), dtype=np.float64) if times is None else np.asarray(times, np.float64)
    if t.shape != y.shape:
        raise ArchiverError(f"there are {len(y)} values and {t.size} times", mend="Pair them.")
    known = np.isfinite(y) & np.isfinite(t)
    y, t = y[known], t[known]
    if len(y) < FEWEST_VALUES:
        return missing_estimate(f"an average needs {FEWEST_VALUES} values, and there are {len(y)}")
    t = (t - (t.mean() if at is None else at)) / (np.ptp(t) or 1)
    whole, residual, scatter = _fit(t, y, trend)
    if rejection is None or not scatter:
        return whole
    limit = rejection * scatter
    kept: Mask = np.abs(residual) <= limit
    # With nothing left above zero, the values beyond the limit are the few ions that came.
    if kept.all() or kept.sum() < FEWEST_VALUES or not (y[kept] > 0).any():
        return whole
    level, _, scatter = _fit(t[kept], y[kept], trend)
    widened = _counting_limit(float(y[kept].mean()), scatter, len(y), rejection)
    if protect_counts and widened > limit:
        limit, kept = widened, np.abs(residual) <= widened
        level, _, scatter = _fit(t[kept], y[kept], trend)
    return Estimate(level.value, level.statistical * _rejection_penalty(limit, scatter))


def _counting_limit(mean: float, scatter: float, count: int, rejection: float) -> float:
    """The deviation that counting noise cannot give; 0 if the plain cut does no harm.

    Counts have a long high tail, so a cut at 2 sigma lowers their mean by about 0.15 of a count.
    `mean` and `scatter` are those of the values within that cut.
    """
    # For Poisson noise, one count is the variance over the mean. A background hides the mean.
    one_count = min(scatter**2 / mean, 3 * scatter) if mean > 0 else 3 * scatter
    bias = one_count * rejection**3 * math.exp(-(rejection**2) / 2) / (3 * math.sqrt(2 * math.pi))
    if bias <= _MOST_BIAS * scatter / math.sqrt(count):
        return 0.0
    # Bernstein's inequality, with room for the scatter that the cut has taken away.
    surprise = math.log(count / _FALSE_ALARM)
    reach = one_count * surprise / 3
    return 1.2 * (reach + math.sqrt(reach**2 + 2 * scatter**2 * surprise))


def _fit(t: Floats, y: Floats, trend: Trend) -> tuple[Estimate, Floats, float]:
    """The level at t = 0, the residuals and their standard deviation."""
    shape = np.exp(_growth(t, y) * t) if trend == "exponential" else np.ones_like(t)
    basis = shape[:, None] if trend == "constant" else np.stack([shape, shape * t], axis=1)
    weights = np.linalg.pinv(basis)
    terms = weights @ y
    residual = y - basis @ terms
    scatter = math.sqrt(residual @ residual / (len(y) - len(terms)))
    return Estimate(float(terms[0]), scatter * float(np.linalg.norm(weights[0]))), residual, scatter


def _growth(t: Floats, y: Floats) -> float:
    """k in the least-squares A exp(k t). A search needs no logarithm, so zeros are welcome."""
    best, reach = 0.0, 10.0
    t = t - t.mean()
    for _ in range(7):
        rates = best + np.linspace(-reach, reach, 21)
        shapes = np.exp(rates[:, None] * t)
        best = rates[np.argmax(np.square(shapes @ y) / np.square(shapes).sum(axis=1))]
        reach /= 10
    return best


def _rejection_penalty(limit: float, kept_scatter: float) -> float:
    """How far the survivors' standard error understates the true one, for normal noise.

    Cutting the tails narrows the sample, yet makes its mean less certain: by 22% together, at
    2 sigma. Where only wild values were cut the limit lies far out, and the factor is 1.
    """
    if kept_scatter <= limit * 1e-9:
        return 1.0
    k = limit / kept_scatter  # The limit, in standard deviations of the uncut noise.
    for _ in range(20):
        share = math.erf(k / math.sqrt(2))
        edge = k * math.sqrt(2 / math.pi) * math.exp(-k * k / 2)
        inner = share - edge
        k = max(limit / kept_scatter * math.sqrt(inner / share), 1.0)
    return math.sqrt((inner * (1 + edge) ** 2 + (1 - inner) * edge**2) / inner)
