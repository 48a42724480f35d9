"""`archiver read --plot`, judged by the figure that is saved."""

import struct
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

from tests.scan import products as p
from tests.scan.products import ascii_table, column, table

SERIES = ascii_table(
    ["2020-001T00:00,10,1", "2020-001T06:00,99,2", "2020-001T12:00,30,4"],
    column("UTC", "TIME", 1, 14),
    column("HEAT", "ASCII_INTEGER", 16, 2, UNIT="KELVIN", OFFSET=200, MISSING_CONSTANT=99),
    column('"$COST_{$"', "ASCII_INTEGER", 19, 1),
)
SAMPLED = {"SAMPLING_PARAMETER_NAME": "WAVELENGTH", "SAMPLING_PARAMETER_UNIT": "NANOMETER"}
SAMPLED |= {"MINIMUM_SAMPLING_PARAMETER": 400, "SAMPLING_PARAMETER_INTERVAL": 50}
ITEMS = column("FLUX", "INTEGER", 1, 5, ITEMS=5, ITEM_BYTES=1, UNIT='"W/M**2"', **SAMPLED)
SPECTRA = table([b"\1\2\3\4\5", b"\6\7\x08\x09\x0a"], ITEMS)


@pytest.fixture
def plot(cli, tmp_path, monkeypatch):
    figures, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda f, *a, **k: (figures.append(f), save(f, *a, **k)))

    def draw(made, *words):
        result = cli("read", made.write(tmp_path), "--plot", tmp_path / "out.png", *words)
        assert (result.exit_code, result.stdout) == (0, ""), result.output
        with Image.open(tmp_path / "out.png") as plot:
            assert plot.format == "PNG"
        return figures[-1].axes

    return draw


def test_a_time_series_is_scaled_and_has_its_units(plot):
    heat, cost = plot(SERIES)
    assert [heat.get_ylabel(), cost.get_ylabel()] == ["HEAT (KELVIN)", "$COST_{$"]
    assert np.array_equal(heat.lines[0].get_ydata(), [210, np.nan, 230], equal_nan=True)
    assert cost.get_xlabel() == "UTC"
    assert cost.lines[0].get_xdata()[1] == np.datetime64("2020-01-01T06:00")


def test_chosen_columns(plot):
    (axes,) = plot(SERIES, "--column", "$COST_{$", "--x", "heat")
    assert axes.get_xlabel() == "HEAT (KELVIN)"


def test_no_line_crosses_a_long_gap(plot):
    columns = column("T", "UNSIGNED_INTEGER", 1, 1), column("V", "UNSIGNED_INTEGER", 2, 1)
    (axes,) = plot(table([bytes([t, t]) for t in (1, 2, 3, 200, 201)], *columns))
    assert np.isnan(axes.lines[0].get_ydata()).tolist() == [0, 0, 0, 1, 0, 0]


def test_a_spectrum_by_rows_or_by_items(plot):
    flux = column("FLUX", "INTEGER", 1, 1, UNIT='"W/M**2"')
    by_rows = table([bytes([n]) for n in range(6, 11)], flux, name="SPECTRUM", **SAMPLED)
    for (axes,) in (plot(by_rows), plot(SPECTRA, "--row", 2)):
        assert (axes.get_xlabel(), axes.get_ylabel()) == ("WAVELENGTH (NANOMETER)", "FLUX (W/M**2)")
        assert axes.lines[0].get_xydata()[[0, -1]].tolist() == [[400, 6], [600, 10]]


def test_bars_on_a_logarithmic_axis_leave_out_what_is_not_positive(plot):
    (axes,) = plot(table([b"\2\0\x40\xff\4"], ITEMS), "--bars", "--log")
    bars = [bar.tolist() for bar in axes.collections[0].get_segments() if len(bar) == 2]
    assert (axes.get_yscale(), axes.get_ylim()) == ("log", (1, 128))
    assert bars == [[[400, 1], [400, 2]], [[500, 1], [500, 64]], [[600, 1], [600, 4]]]


def test_a_logarithmic_axis_spans_eight_decades_at_most(plot):
    rows = [struct.pack(">d", value) for value in (1e-30, 1e-3, 1)]
    (axes,) = plot(table(rows, column("V", "IEEE_REAL", 1, 8)), "--log")
    assert axes.get_ylim() == pytest.approx((0.5e-8, 2))
    assert "1e\N{MINUS SIGN}08" in [label.get_text() for label in axes.get_yticklabels()]


def test_a_picture_has_no_logarithmic_axis(cli, tmp_path):
    result = cli("read", SPECTRA.write(tmp_path), "--plot", tmp_path / "out.png", "--log")
    assert (result.exit_code, "Choose one row with --row" in result.stderr) == (2, True)


def test_many_spectra_are_a_picture(plot):
    axes, bar = plot(SPECTRA)
    assert (axes.get_ylabel(), bar.get_ylabel()) == ("WAVELENGTH\n(NANOMETER)", "FLUX (W/M**2)")
    assert axes.collections[0].get_array()[0].compressed().tolist() == [1, 6]


@pytest.mark.parametrize(("direction", "is_first_on_top"), [("DOWN", True), ("UP", False)])
def test_an_image(plot, direction, is_first_on_top):
    described = {"UNIT": "METER", "SCALING_FACTOR": 10, "LINE_DISPLAY_DIRECTION": direction}
    axes, bar = plot(p.image(b"\1\2\3\0", 2, 2, MISSING_CONSTANT=0, **described))
    assert axes.images[0].get_array().tolist() == [[10, 20], [30, None]]
    assert (bar.get_ylabel(), axes.yaxis_inverted()) == ("IMAGE (METER)", is_first_on_top)


def test_a_band_of_a_qube(plot):
    qube = p.qube(struct.pack(">8h", *range(8)), "(BAND, SAMPLE, LINE)", (2, 2, 2), CORE_UNIT="DN")
    axes, bar = plot(qube, "--band", 2)
    assert (axes.images[0].get_array().tolist(), bar.get_ylabel()) == (
        [[1, 3], [5, 7]],
        "QUBE (DN)",
    )


@pytest.mark.parametrize(
    ("made", "words", "message"),
    [
        (p.cells("CHARACTER", "A"), [], "no column of real numbers"),
        (p.text(b"A\r\n"), [], "no real numbers"),
        (SPECTRA, ["--row", 3], "It has 2 rows"),
        (SERIES, ["--x", "UCT"], "Did you mean UTC?"),
        (p.image(b"\1\2\3\4", 2, 2), ["--band", 2], "It has 1 band"),
    ],
)
def test_what_cannot_be_drawn_is_explained(cli, tmp_path, made, words, message):
    result = cli("read", made.write(tmp_path), "--plot", tmp_path / "out.png", *words)
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr
    assert not (tmp_path / "out.png").exists()


def test_without_matplotlib_the_extra_is_named(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    result = cli("read", SERIES.write(tmp_path), "--plot", tmp_path / "out.png")
    assert (result.exit_code, ".[plot]" in result.stderr) == (2, True)
