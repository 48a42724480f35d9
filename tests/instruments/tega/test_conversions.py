import numpy as np
import pytest

from archiver.instruments.tega.conversions import convert
from archiver.instruments.tega.definitions import Conversion, channels


# Worked from the specification's formulas in decimal arithmetic.
@pytest.mark.parametrize(
    ("code", "raw", "expected"),
    [
        ("EG_ESB", -5, -5),
        ("EG_EAC", 70000, 70000),
        ("TA_MAT", 10000, -35.57),
        ("EG_M12", 13000, -11.57),
        ("TA_AMV", -12876, -12.000432),
        ("EG_M1T", 5000, -18.7),
        ("TA_THT", 10000, 112.922368682194),
        ("TA_C1T", 9000, -46.325164623038),
        ("TA_OVT", -12000, 975.228102100721),
        ("TA_MAN", 16000, 668.648),
        ("TA_MAN", 16001, -612.812422),
        ("TA_MAN", 16300, 953.8214),
        ("TA_MAN", -100, -106.1001),
        ("TA_OUT", 40000, 45299.58),
        ("ME_OIL", 1234, 1234),
        ("ME_OIL", -1, 65535),
        ("ME_OIH", 2, 131072),
        ("ME_OIH", -1, 4294901760),
        ("ME_MTW", 0x1234, 0x234),
        ("ME_MOW", -2, 65534),
    ],
)
def test_values_worked_from_the_formulas(code, raw, expected):
    values = convert(np.array([raw]), channels()[code].conversion)
    assert values.dtype == np.float64
    assert values[0] == pytest.approx(expected, rel=1e-12)


def test_poly4_which_no_channel_uses():
    assert convert(np.array([2, -10]), Conversion("Poly4", (1, 2, 3, 4))).tolist() == [49, -3719]


def test_a_split_converts_each_value_by_its_own_range():
    steps = tuple(Conversion("Poly2", (level, 0)) for level in (1, 2, 3))
    split = Conversion("Split_Limits", (0, 10, 20), steps)
    assert convert(np.array([11, -5, 10, 0, 1, 99]), split).tolist() == [3, 1, 2, 1, 2, 3]
