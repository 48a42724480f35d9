"""Spectra as the Q15 records of a .VAR file: value = mantissa x 2**(exponent - 15)."""

import numpy as np
from numpy.typing import NDArray

from archiver.instruments.tes.science.arrays import Floats

NO_RECORD = -1
FRAME_WORDS = 3  # the length, the exponent, and the length again
_LARGEST_MANTISSA = 2**15 - 1


def records(spectra: Floats) -> NDArray[np.int16]:
    """A row of big-endian words for each spectrum. A sample without a value is stored as zero."""
    spectra = np.where(np.isnan(spectra), 0, spectra)
    fraction, exponent = np.frexp(np.abs(spectra).max(axis=1))
    exponent += np.rint(fraction * 2**15) > _LARGEST_MANTISSA
    words = np.empty((len(spectra), spectra.shape[1] + FRAME_WORDS), dtype=">i2")
    words[:, 0] = words[:, -1] = 2 + 2 * spectra.shape[1]
    words[:, 1] = exponent
    words[:, 2:-1] = np.rint(np.ldexp(spectra, 15 - exponent[:, None]))
    return words
