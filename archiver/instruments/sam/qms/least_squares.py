"""Nonlinear least squares for a few parameters, which needs no scipy."""

from collections.abc import Callable

import numpy as np

from archiver.instruments.sam.qms.readings import Floats

Misfit = Callable[[Floats], Floats]

_NUDGE = 1e-6


def slopes_of(misfit: Misfit, parameters: Floats) -> Floats:
    """The derivatives of the residuals, with a column for each parameter."""
    residual = misfit(parameters)
    moved = [misfit(parameters + move) for move in _NUDGE * np.eye(len(parameters))]
    return np.asarray((np.stack(moved, axis=1) - residual[:, None]) / _NUDGE)


def least_squares(misfit: Misfit, guess: Floats) -> Floats:
    """The parameters with the least squared misfit. They must be scaled to about 1.

    Gauss-Newton, halving any step that makes the fit worse or leaves it undefined.
    """
    for _ in range(200):
        residual, slopes = misfit(guess), slopes_of(misfit, guess)
        if not np.isfinite(slopes).all():
            break
        step = np.linalg.lstsq(slopes, -residual)[0]
        step /= max(1, np.abs(step).max())
        while not np.square(misfit(guess + step)).sum() < residual @ residual:
            step /= 2
            if np.abs(step).max() < 1e-10:
                return guess
        guess = guess + step
    return guess
