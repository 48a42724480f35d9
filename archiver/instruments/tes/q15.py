"""Encodes spectra as the Q15 records of a .VAR file: value = mantissa x 2**(exponent - 15)."""

import numpy as np
from numpy.typing import NDArray

from archiver.instruments.tes.science.arrays import Floats

NO_RECORD = -1
FRAME_WORDS = 3  # the length, the exponent, and the length again


def records(spectra: Floats) -> NDArray[np.int16]:
    """A row of big-endian words for each spectrum. A sample without a value is stored as zero."""
    spectra = np.where(np.isnan(spectra), 0, spectra)
    ends = np.c_[spectra.min(axis=1), spectra.max(axis=1)]
    # The least exponent that fits: a mantissa may be -32768, and rounding may carry one past 32767.
    exponent = np.frexp(np.abs(ends).max(axis=1))[1] - 1
    for _ in range(2):
        least, most = np.rint(np.ldexp(ends, 15 - exponent[:, None])).T
        exponent += (least < -(2**15)) | (most >= 2**15)
    words = np.empty((len(spectra), spectra.shape[1] + FRAME_WORDS), dtype=">i2")
    words[:, 0] = words[:, -1] = 2 + 2 * spectra.shape[1]
    words[:, 1] = exponent
    words[:, 2:-1] = np.rint(np.ldexp(spectra, 15 - exponent[:, None]))
    return words
