"""Detector masks: which detectors' spectra the instrument averaged, and which it returned."""

import numpy as np

from archiver.instruments.tes.science.arrays import Floats, Integers
from archiver.instruments.tes.science.samples import DETECTORS

Group = tuple[int, ...]
"""Detectors whose spectra are averaged. The mean is filed under the first."""

ALL_SEPARATE = 7
GROUPS: dict[int, tuple[Group, ...]] = {
    0: (),
    1: (DETECTORS,),
    2: ((2, 5),),
    3: ((2,), (5,)),
    4: ((1, 3), (2, 5), (4, 6)),
    5: ((1, 4), (2, 5), (3, 6)),
    6: ((1, 4), (2,), (3, 6), (5,)),
    ALL_SEPARATE: tuple((detector,) for detector in DETECTORS),
}


def bits_of(group: Group) -> int:
    """A group as a number, with bit n set for detector n."""
    return sum(1 << detector for detector in group)


def group_of(bits: int) -> Group:
    return tuple(detector for detector in DETECTORS if bits >> detector & 1)


def group_bits(mask: Integers, detector: Integers) -> Integers:
    """The group filed under each detector, as `bits_of` gives it; 0 if the mask returns none."""
    table = np.zeros((len(GROUPS), max(DETECTORS) + 1), dtype=np.int64)
    for number, groups in GROUPS.items():
        for group in groups:
            table[number, group[0]] = bits_of(group)
    return table[mask, detector]


def averaged_like(
    wanted: int, bits: Integers, observation: Integers, spectral_mask: Integers, voltage: Floats
) -> tuple[Integers, Floats]:
    """The spectra that the group `wanted` would have returned, from those of its parts.

    Rows are in order of observation. An observation counts if its parts make up the whole group
    under one spectral mask. Returns the first row of each such observation, and its mean spectrum.
    """
    parts = np.flatnonzero(bits & ~wanted == 0)
    starts = np.unique(observation[parts], return_index=True)[1]
    is_whole = np.add.reduceat(bits[parts], starts) == wanted
    least, most = (f.reduceat(spectral_mask[parts], starts) for f in (np.minimum, np.maximum))
    shares = np.bitwise_count(bits[parts]) / wanted.bit_count()
    means = np.add.reduceat(voltage[parts] * shares[:, None], starts)
    usable = is_whole & (least == most)
    return parts[starts[usable]], means[usable]
