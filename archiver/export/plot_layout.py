"""Decides what a plot of an array shows: its subplots, their axes, and the units of each."""

from typing import NamedTuple

import numpy as np

from archiver.export.fields import Description, Field, descriptions, fields_of, padded, unit_of
from archiver.layout import Image, Qube
from archiver.odl import Block, Moment
from archiver.reader.conversion import UnreadableError
from archiver.reader.products import Part
from archiver.scan.declared_values import number_of
from archiver.scan.decoding import Values
from archiver.wording import counted, did_you_mean, listed, shown

DEFAULT_SUBPLOTS = 6
MOST_SUBPLOTS = 24
_NOT_MEASURED = ("bit_string", "boolean")
_EPOCH = np.datetime64("2000-01-01", "us")


class Axis(NamedTuple):
    title: str
    values: Values


class Subplot(NamedTuple):
    """A curve over `x`; or, with `y`, a row of values over `x` for each of `y`'s."""

    title: str
    values: Values
    x: Axis
    y: Axis | None = None


class Plot(NamedTuple):
    """A figure. `left_out` names columns without room; `directions` are an image's display ones."""

    subject: str
    subplots: list[Subplot]
    left_out: tuple[str, ...] = ()
    directions: tuple[str, str] | None = None
    log: bool = False
    bars: bool = False


class View(NamedTuple):
    """What the user chose. `row` and `band` count from 1."""

    x: str | None = None
    row: int | None = None
    band: int | None = None
    has_columns: bool = False
    log: bool = False
    bars: bool = False


def plot_of(part: Part, view: View) -> Plot:
    plot = _table_or_array(part, view)
    if (view.log or view.bars) and any(subplot.y for subplot in plot.subplots):
        mend = "Choose one row with --row, or columns without items with --column."
        raise UnreadableError("--log and --bars need a single curve in each panel", mend)
    return plot._replace(log=view.log, bars=view.bars)


def _table_or_array(part: Part, view: View) -> Plot:
    if not part.values.size:
        raise UnreadableError("it is empty, so there is nothing to plot", "Choose another object.")
    if part.values.dtype.names:
        if view.band:
            raise UnreadableError("a table has no bands", "Choose one of its rows with --row.")
        return _table(part, view)
    if view.x:
        raise UnreadableError("it has no columns", "Leave out --x.")
    if part.values.dtype.kind not in "iufb" or not part.values.ndim:
        raise UnreadableError("it holds no real numbers to plot", "Choose another object.")
    return _array(part, view)


def _titled(name: str, unit: str | None) -> str:
    return shown(name) + (f" ({shown(unit)})" if unit else "")


def _numbers(field: Field) -> Values:
    with np.errstate(over="ignore", invalid="ignore"):
        values = field.values.astype(np.float64)
    return np.where(field.mask | np.isinf(values), np.nan, values)


def _counting(title: str, count: int) -> Axis:
    return Axis(title, np.arange(1, count + 1))


def _sampling(block: Block | None, count: int) -> Axis | None:
    """Evenly sampled rows or items, if the label says where they start and how far apart."""
    name = block and unit_of(block, "SAMPLING_PARAMETER_NAME")
    step = number_of(block.get("SAMPLING_PARAMETER_INTERVAL")) if block else None
    if not block or not name or not step:
        return None
    start = number_of(block.get("MINIMUM_SAMPLING_PARAMETER"))
    name = name if start is not None else f"{name} from the first"
    title = _titled(name, unit_of(block, "SAMPLING_PARAMETER_UNIT"))
    return Axis(title, float(start or 0) + float(step) * np.arange(count))


def _index(number: int, count: int, noun: str) -> int:
    if number > count:
        raise UnreadableError(f"there is no {noun} {number:,}", f"It has {counted(count, noun)}.")
    return number - 1


def _array(part: Part, view: View) -> Plot:
    item, description, subject = part.item, descriptions(part)[""], shown(part.name)
    values, block = _numbers(next(fields_of(part.values))), description.block
    title = _titled((block and unit_of(block, "CORE_NAME", "NAME")) or part.name, description.unit)
    if values.ndim > 2 or view.band:
        bands = values.reshape(-1, *values.shape[-2:])
        band = _index(view.band or (len(bands) + 1) // 2, len(bands), "band")
        values, subject = bands[band], f"{subject}, band {band + 1:,} of {len(bands):,}"
    is_image = isinstance(item, Image) or (isinstance(item, Qube) and part.values.ndim == 3)
    x = _counting("Sample" if is_image else "Item", values.shape[-1])
    if view.row:
        lines = values.reshape(-1, values.shape[-1])
        values = lines[_index(view.row, len(lines), "line")]
        subject += f", line {view.row:,}"
    if values.size == values.shape[-1]:
        return Plot(subject, [Subplot(title, values.ravel(), x)])
    subplot = Subplot(title, values, x, _counting("Line" if is_image else "Row", len(values)))
    lines_run = (item.block.text("LINE_DISPLAY_DIRECTION") or "DOWN").upper()
    samples_run = (item.block.text("SAMPLE_DISPLAY_DIRECTION") or "RIGHT").upper()
    return Plot(subject, [subplot], directions=(lines_run, samples_run))


def _table(part: Part, view: View) -> Plot:
    known = descriptions(part)
    fields = {field.name: _squeezed(padded(field)) for field in fields_of(part.values.reshape(-1))}
    rows, subject = part.values.size, shown(part.name)
    numeric = [name for name, field in fields.items() if field.values.dtype.kind in "iufb"]
    x_name = _named(view.x, list(fields)) if view.x else _default_x(part, fields, known, numeric)
    x = _axis(fields[x_name], known[x_name]) if x_name else None
    x = x or _sampling(part.item.block, rows) or _counting("Row", rows)
    names = [name for name in numeric if name != x_name]
    row = _index(view.row, rows, "row") if view.row else 0 if rows == 1 else None
    if row is not None and (spectra := [n for n in names if fields[n].values.ndim > 1]):
        names, subject = spectra, subject + f", row {row + 1:,}" * (rows > 1)
    elif view.row or x.values.ndim > 1:
        mend = "--row draws the items of one row, and only then can --x have items."
        raise UnreadableError("--row or --x does not suit these columns", mend)
    if not view.has_columns:
        names = [n for n in names if _varies(fields[n], known[n])] or names
    if not names:
        raise UnreadableError("it has no column of real numbers to plot", "Choose other columns.")
    most = MOST_SUBPLOTS if view.has_columns else DEFAULT_SUBPLOTS
    subplots = [_subplot(fields[name], known[name], x, row) for name in names[:most]]
    return Plot(subject, subplots, tuple(names[most:]))


def _squeezed(field: Field) -> Field:
    """The field without the axis of a container that occurs only once."""
    if field.values.size > len(field.values):
        return field
    return field._replace(values=field.values.ravel(), mask=field.mask.ravel())


def _varies(field: Field, description: Description) -> bool:
    values = _numbers(field)
    known = values[~np.isnan(values)]
    return description.family not in _NOT_MEASURED and bool((known != known[:1]).any())


def _subplot(field: Field, description: Description, x: Axis, row: int | None) -> Subplot:
    title, values = _titled(field.name, description.unit), _numbers(field)
    if values.ndim == 1:
        return Subplot(title, values, x)
    values = values.reshape(len(values), -1)
    items = _sampling(description.block, values.shape[1]) or _counting("Item", values.shape[1])
    if row is None:
        return Subplot(title, values.T, x, items)
    if x.values.ndim > 1:
        items = Axis(x.title, x.values[row].ravel())
        if len(items.values) != values.shape[1]:
            cause = f"{shown(field.name)} has not as many items as {x.title}"
            raise UnreadableError(cause, "Choose columns that belong together, with --column.")
    return Subplot(title, values[row], items)


def _named(wanted: str, names: list[str]) -> str:
    for name in names:
        if name.upper() == wanted.upper():
            return name
    mend = f"{did_you_mean(wanted, names)} There are {listed(names)}.".strip()
    raise UnreadableError(f"there is no column {wanted}", mend)


def _default_x(
    part: Part, fields: dict[str, Field], known: dict[str, Description], numeric: list[str]
) -> str | None:
    """The sampling parameter's column; else a time; else a first column that runs one way."""
    single = [name for name, field in fields.items() if field.values.ndim == 1]
    parameter = (part.item.block.text("SAMPLING_PARAMETER_NAME") or "").upper()
    times = [name for name in single if known[name].family in ("date", "time")]
    for name in single:
        if name.upper() == parameter and name in numeric + times and numeric != [name]:
            return name
    if _sampling(part.item.block, 1):
        return None
    for name in times + [name for name in numeric[:1] if name in single and numeric[1:]]:
        values = _times(fields[name]) if name in times else _numbers(fields[name])
        steps = np.diff(values[~np.isnan(values)]).astype(np.float64)
        if steps.any() and (name in times or (steps >= 0).all() or (steps <= 0).all()):
            return name
    return None


def _axis(field: Field, description: Description) -> Axis:
    if field.values.dtype.kind in "iufb":
        return Axis(_titled(field.name, description.unit), _numbers(field))
    if field.values.dtype.kind != "U" or np.isnat(times := _times(field)).all():
        cause = f"{shown(field.name)} holds neither numbers nor dates"
        raise UnreadableError(cause, "Give --x another column.")
    return Axis(shown(field.name), times)


def _times(field: Field) -> Values:
    texts, places = np.unique(np.where(field.mask, "", field.values), return_inverse=True)
    return np.array([_instant(text) for text in texts.tolist()], "M8[us]")[places]


def _instant(text: str) -> np.datetime64:
    moment = Moment.of(text.replace(" ", "T", 1))
    span = moment.span() if moment and not moment.impossibility() else None
    if not span:
        return np.datetime64("NaT", "us")
    return _EPOCH + np.timedelta64(round(span[0] * 1e6), "us")
