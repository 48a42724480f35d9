"""Draws a plot's subplots as PNG."""

import io
from textwrap import fill
from typing import Any

import numpy as np

from archiver.errors import missing_extra
from archiver.export.plot_layout import Plot, Subplot
from archiver.scan.decoding import Values

_WIDTH_INCHES = 9
_MARKED_POINTS = 150
_CURVES_TOGETHER = 4
_GAP_STEPS = 20
_TITLE_CHARACTERS = 20
_MOST_DECADES = 8
_STYLE = {
    "text.parse_math": False,
    "text.usetex": False,
    "date.converter": "concise",
    "axes.formatter.useoffset": False,
    "agg.path.chunksize": 10_000,
    "font.size": 9,
}


def png_of(plot: Plot, heading: str) -> bytes:
    try:
        import matplotlib
        from matplotlib.figure import Figure
    except ImportError:
        raise missing_extra("plot", "--plot") from None
    subplots, file, style = plot.subplots, io.BytesIO(), dict[Any, Any](_STYLE)
    height = 7 if plot.directions else max(5, 0.8 + 1.7 * len(subplots))
    with matplotlib.rc_context(style):
        figure = Figure((_WIDTH_INCHES, height), dpi=110, layout="constrained")
        is_shared = all(subplot.x is subplots[0].x for subplot in subplots)
        column = figure.subplots(len(subplots), sharex=is_shared, squeeze=False)[:, 0]
        for axes, subplot in zip(column, subplots, strict=True):
            wrap = _TITLE_CHARACTERS if subplots[1:] else 3 * _TITLE_CHARACTERS
            title = "\n".join(fill(line, wrap) for line in _lines(subplot.title, wrap))
            if plot.directions:
                _image(axes, subplot, title, *plot.directions)
                continue
            is_dense = subplot.y is not None and len(subplot.y.values) > _CURVES_TOGETHER
            draw = _spectrogram if is_dense else _bars if plot.bars else _curves
            draw(axes, _on_log_axis(axes, subplot) if plot.log else subplot, title)
            if subplot is subplots[-1] or not is_shared:
                axes.set_xlabel(subplot.x.title)
        figure.suptitle(f"{heading}: {plot.subject}")
        figure.align_ylabels()
        figure.savefig(file, format="png")
    return file.getvalue()


def _lines(title: str, width: int) -> list[str]:
    """A long title breaks before its unit, and at underscores."""
    if len(title) <= width:
        return [title]
    name, bracket, unit = title.partition(" (")
    name = name.replace("_", " ") if len(name) > width else name
    return [name, f"({unit}"] if bracket else [name]


def _runs_one_way(values: Values) -> bool:
    steps = np.diff(values[~np.isnan(values)]).astype(np.float64)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _curves(axes: Any, subplot: Subplot, title: str) -> None:
    x, curves = subplot.x.values, np.atleast_2d(subplot.values)
    is_joined = _runs_one_way(x)
    steps = np.abs(np.diff(x).astype(np.float64))
    if is_joined and (steps > 0).any():
        # No line is drawn across a long gap, where it would pass for data.
        longest = max(_GAP_STEPS * np.median(steps[steps > 0]), steps[steps > 0].sum() / 200)
        gaps = np.flatnonzero(steps > longest) + 1
        x, curves = np.insert(x, gaps, x[gaps]), np.insert(curves, gaps, np.nan, axis=1)
    for number, values in enumerate(curves):
        known = np.pad(~np.isnan(values), 1)
        # A point between two gaps has no line to show it.
        marked = known[1:-1] & ~known[:-2] & ~known[2:]
        marked |= not is_joined or len(values) <= _MARKED_POINTS
        name = f"{subplot.y.values[number]:g}" if subplot.y else None
        axes.plot(x, values, ".-" if is_joined else ".", lw=0.8, ms=3, markevery=marked, label=name)
    if subplot.y:
        axes.legend(title=fill(subplot.y.title, 12), loc="center left", bbox_to_anchor=(1, 0.5))
    axes.set_ylabel(title)
    axes.grid(alpha=0.3)


def _bars(axes: Any, subplot: Subplot, title: str) -> None:
    foot = axes.get_ylim()[0] if axes.get_yscale() == "log" else 0
    axes.vlines(subplot.x.values, foot, subplot.values, lw=1.2)
    axes.set_ylabel(title)
    axes.grid(alpha=0.3)


def _on_log_axis(axes: Any, subplot: Subplot) -> Subplot:
    """Makes the vertical axis logarithmic, and returns the values that it can show."""
    from matplotlib.ticker import LogFormatter

    values = np.where(subplot.values > 0, subplot.values, np.nan)
    if not np.isnan(values).all():
        # A few values near zero must not flatten all the others.
        highest = np.nanmax(values)
        lowest = max(np.nanmin(values), highest / 10**_MOST_DECADES)
        axes.set(yscale="log", ylim=(lowest / 2, highest * 2))
        # The usual labels are written as TeX, which these plots do not parse.
        axes.yaxis.set_major_formatter(LogFormatter())
        axes.yaxis.set_minor_formatter(LogFormatter())
    return subplot._replace(values=values)


def _spectrogram(axes: Any, subplot: Subplot, title: str) -> None:
    """Each row is a stripe at its own x, so that gaps in the data stay gaps."""
    assert subplot.y
    placed = np.flatnonzero(~np.isnan(subplot.x.values))
    placed = placed[np.argsort(subplot.x.values[placed], kind="stable")]
    x, y = subplot.x.values[placed], subplot.y.values
    steps = np.diff(x)
    usual = np.sort(steps[steps.astype(bool)])
    step = usual[len(usual) // 2] if len(usual) else np.ones(1, steps.dtype)[0]
    half = step / 2
    # However long the gaps, a stripe stays wide enough to be seen.
    half = max(half, (x[-1] - x[0]) / 600) if len(x) else half
    middles = x[:-1] + steps / 2
    starts = np.concatenate([x[:1] - half, np.maximum(x[1:] - half, middles)])
    ends = np.concatenate([np.minimum(x[:-1] + half, middles), x[-1:] + half])
    stripes = np.full((len(y), max(2 * len(x) - 1, 0)), np.nan)
    stripes[:, ::2] = subplot.values[:, placed]
    rise = y[1] - y[0] if len(y) > 1 else 1
    edges = np.stack([starts, ends], axis=-1).ravel(), np.append(y, y[-1] + rise) - rise / 2
    if len(x):
        _colour_bar(axes, axes.pcolormesh(*edges, stripes), subplot.values, title)
    axes.set_ylabel(fill(subplot.y.title, _TITLE_CHARACTERS))


def _image(axes: Any, subplot: Subplot, title: str, lines_run: str, samples_run: str) -> None:
    assert subplot.y
    values, across, down = subplot.values, subplot.x.title, subplot.y.title
    if lines_run in ("LEFT", "RIGHT"):
        values, across, down, lines_run, samples_run = (
            *(values.T, down, across),
            *(samples_run, lines_run),
        )
    rows, columns = values.shape
    aspect = "equal" if max(rows, columns) <= 4 * min(rows, columns) else "auto"
    extent = 0.5, columns + 0.5, rows + 0.5, 0.5
    colours = axes.imshow(values, cmap="gray", extent=extent, aspect=aspect)
    colours.set_cmap(colours.get_cmap().with_extremes(bad="#b5d4f0"))
    if lines_run == "UP":
        axes.invert_yaxis()
    if samples_run == "LEFT":
        axes.invert_xaxis()
    axes.locator_params(integer=True)
    axes.set(xlabel=across, ylabel=down)
    _colour_bar(axes, colours, values, title)


def _colour_bar(axes: Any, colours: Any, values: Values, title: str) -> None:
    """A few hot pixels must not make all the others black; arrows show that some are clipped."""
    known, extend = values[~np.isnan(values)], "neither"
    if known.size:
        least, low, high, most = np.percentile(known, [0, 0.5, 99.5, 100])
        if low < high and most - least > 1.5 * (high - low):
            colours.set_clim(low, high)
            extend = "both"
    axes.figure.colorbar(colours, ax=axes, label=title, extend=extend, pad=0.02)
