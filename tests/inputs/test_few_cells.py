"""A few cells are handled by Python, and many by numpy. Both must give the same."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from archiver.errors import ArchiverError
from archiver.inputs import open_table
from archiver.inputs.shapes import FEW_CELLS, cells_at, right_justified, shapes_of
from archiver.inputs.times import spell_moments

TEXTS = st.lists(st.text("019+-.E a", max_size=9).map(str.encode), min_size=1, max_size=8)


@given(TEXTS)
def test_shapes(texts):
    few, many = (shapes_of(np.array(texts * times)) for times in (1, FEW_CELLS))
    assert [few.forms[i] for i in few.index] == [many.forms[i] for i in many.index[: len(texts)]]


@given(TEXTS, st.sampled_from([1, FEW_CELLS]))
def test_cutting_and_justifying(texts, times):
    texts = texts * times
    lengths = np.array([len(text) for text in texts])
    cells = cells_at(b"".join(texts) + bytes(20), lengths.cumsum() - lengths, lengths)
    assert cells.tolist() == texts
    assert right_justified(cells).tolist() == [text.rjust(cells.itemsize) for text in texts]


@pytest.mark.parametrize("rows", [1, FEW_CELLS])
@pytest.mark.parametrize(
    ("time", "exists"),
    [
        ("2016-12-31T23:59:60", True),
        ("2000-02-29T00:00:00", True),
        ("1900-02-29T00:00:00", False),
        ("2016-12-30T23:59:60", False),
        ("2016-12-31T24:00:00", False),
        ("2016-12-31T23:60:00", False),
        ("2016-13-01T00:00:00", False),
        ("2016-04-00T00:00:00", False),
    ],
)
def test_the_calendar(time, exists, rows):
    cells = open_table({"T": [time] * rows}).load()["T"]
    if exists:
        assert cells.spelled[0].decode() == time
    else:
        with pytest.raises(ArchiverError, match="no such date or time"):
            cells.times()


@pytest.mark.parametrize("span", [10**5, 9 * 10**9])
@pytest.mark.parametrize(("unit", "decimals"), [("s", 0), ("ms", 3), ("us", 6), ("ns", 9)])
def test_times_are_spelt_as_numpy_spells_them(unit, decimals, span):
    most = span * 10**decimals
    moments = np.random.default_rng(0).integers(-most, most, 500).view(f"M8[{unit}]")
    assert spell_moments(moments, decimals).tolist() == moments.astype("S").tolist()
