"""The effluent divider's ratio, of gas vented to gas admitted, from the codes in the files.

No mission document gives the codes. Each ratio comes with the basis on which it was assigned.
"""

from collections.abc import Mapping

import numpy as np

from archiver.instruments.viking.records import MISSING, Array, Columns

_RATIOS = (0, 3, 20, 400, 8000)
# Each of these has the code of each ratio, in the order of _RATIOS.
_SHORT_CODES = (1, 2, 3, 4, 5)
_LONG_CODES = (34, 38, 30, 29, 27)
_INLET_CLOSED_CODES = (18, 22, 14, 13, 11)
_FRAME_0_CODES = (11, 15, 7, 6, 4)

_Meanings = Mapping[int, tuple[int, str]]


def _meanings(codes: tuple[int, ...], basis: str) -> dict[int, tuple[int, str]]:
    return {code: (ratio, basis) for code, ratio in zip(codes, _RATIOS, strict=True)}


_BY_STATUS = {
    **_meanings(_SHORT_CODES, "INFERRED"),
    **_meanings(_LONG_CODES, "INFERRED"),
    **_meanings(_INLET_CLOSED_CODES, "CONJECTURE"),
    # Unlike the rest of its set, this code can be matched with a published figure.
    11: (8000, "INFERRED"),
    6: (MISSING, "CLOSED"),
}
_BY_FRAME_0 = _meanings(_FRAME_0_CODES, "FRAME_0")


def divider_columns(scans: Columns) -> Columns:
    """DIVIDER_RATIO and DIVIDER_BASIS for the rows of any SCANS table."""
    if "DIVIDER_STATUS" in scans:
        return _looked_up(scans["DIVIDER_STATUS"], _BY_STATUS)
    # Lander 1's raw files have no DIVIDER_STATUS, but these four bits are that less 23 or 7.
    return _looked_up(scans["UNKNOWN_STATUS"][:, 0] >> 5, _BY_FRAME_0)


def unknown_divider(rows: int) -> Columns:
    """The same columns for scans without engineering values."""
    return _looked_up(np.zeros(rows, int), {})


def _looked_up(codes: Array, meanings: _Meanings) -> Columns:
    found = [meanings.get(code, (MISSING, "UNKNOWN")) for code in codes.tolist()]
    return {
        "DIVIDER_RATIO": np.array([ratio for ratio, _ in found], np.int16),
        "DIVIDER_BASIS": np.array([basis for _, basis in found], "S10"),
    }
