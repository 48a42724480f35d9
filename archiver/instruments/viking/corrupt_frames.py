"""Tests for frames of samples that arrived but are corrupt.

No mission document gives these rules. They were derived from the flight files, by comparing raw
frames with the frames that the reduction of 1976 rejected.
"""

import numpy as np

from archiver.instruments.viking.records import FRAMES, Array

_LEAST_BIT_COUNT = 2641
_LEAST_BIT_COUNT_OF_LAST_FRAME = 2356
_LARGE_STEP = 100
# A sound flight frame has at most 11.
_LARGE_STEPS_WHEN_GARBLED = 20
_FILL_SAMPLES = 50


def has_too_few_bits(bit_counts: Array, frame_numbers: Array) -> Array:
    """True for each lander 1 frame whose header counts fewer bits than a frame needs."""
    least = np.where(frame_numbers == FRAMES, _LEAST_BIT_COUNT_OF_LAST_FRAME, _LEAST_BIT_COUNT)
    # A file whose counts are all zero does not record them.
    too_few: Array = (bit_counts < least) & bit_counts.any()
    return too_few


def is_garbled(frames: Array) -> Array:
    """True for each frame that jumps about more than a spectrum can. Samples are the last axis."""
    large_steps = (abs(np.diff(frames)) > _LARGE_STEP).sum(axis=-1)
    garbled: Array = large_steps >= _LARGE_STEPS_WHEN_GARBLED
    return garbled


def ends_in_fill(frames: Array) -> Array:
    """True for each frame that ends in a long run of zeros. Samples are the last axis."""
    filled: Array = (frames[..., -_FILL_SAMPLES:] == 0).all(axis=-1)
    return filled
