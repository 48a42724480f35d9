import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from archiver import ArchiverError
from archiver.instruments.tes import q15
from archiver.instruments.tes.science import line_widths, wavenumbers


@pytest.fixture(scope="module")
def published(corpus):
    """Tables A1 and A2 of the TES data processing document, as rows of text cells."""
    text = (corpus.parent / "specs" / "tes-data-processing.txt").read_text(encoding="utf-8")
    parts = text.split("\nTable A1. ")[1].split("\nTable A2. ")
    rows = ([line.split("\t") for line in part.splitlines()] for part in parts)
    return [[row for row in part if len(row) > 6 and row[-1][:1].isdigit()] for part in rows]


@pytest.mark.parametrize("detector", range(1, 7))
def test_positions_and_widths_are_the_published_ones(published, detector):
    positions, widths = published
    assert wavenumbers(detector, 2).tolist() == [float(row[1 + detector]) for row in positions]
    assert line_widths(detector, 2).tolist() == [float(row[detector]) for row in widths]
    single = [row for row in positions if row[0]]
    assert wavenumbers(detector, 1).tolist() == [float(row[1 + detector]) for row in single]


def test_single_scan_width_is_the_published_example():
    assert line_widths(2, 1)[99] == 6.93 * 2


@pytest.mark.parametrize(
    ("detector", "points", "ideal", "shifts"),
    [(1, 2700, (147.47, 1701.22), (1.19, 14.00)), (2, 2688, (148.13, 1708.81), (0.44, 5.45))],
)
def test_positions_are_the_fft_grid_plus_the_published_shift(detector, points, ideal, shifts):
    grid = np.arange(28, 28 + 296) / (0.7032e-4 * points)
    assert grid[[0, -1]] == pytest.approx(ideal, abs=0.006)
    shift = wavenumbers(detector, 2) - grid
    assert shift == pytest.approx(np.linspace(*shifts, 296), abs=0.25)
    assert shift[[0, -1]] == pytest.approx(shifts, abs=0.011)


@pytest.mark.parametrize(("detector", "scan"), [(0, 1), (7, 1), (1, 3)])
def test_unknown_detector_or_scan_is_refused(detector, scan):
    with pytest.raises(ArchiverError, match="TES has no detector"):
        wavenumbers(detector, scan)


def test_q15_bytes():
    record = q15.records(np.array([[1.5, -0.25, np.nan]]))
    assert record.tobytes() == bytes.fromhex("0008 0001 6000 f000 0000 0008")


def test_q15_keeps_any_16_bit_integers_exactly():
    record = q15.records(np.array([[-32768.0, 32767.0, 1.0]]))
    assert record.tobytes() == bytes.fromhex("0008 000f 8000 7fff 0001 0008")


@given(st.lists(st.floats(-1e300, 1e300) | st.sampled_from([0.99999, -1.0]), min_size=1))
def test_q15_keeps_fifteen_bits_of_the_largest_value(values):
    data = q15.records(np.array([values])).tobytes()
    length, exponent, *mantissas, again = struct.unpack(f">Hh{len(values)}hH", data)
    assert length == again == len(data) - 4
    assert not any(values) or max(map(abs, mantissas)) >= 2**14
    assert np.abs(np.ldexp(values, 15 - exponent) - mantissas).max() <= 0.5
