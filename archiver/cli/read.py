"""`archiver read`."""

import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import click

from archiver.atomic import write_atomically
from archiver.errors import ArchiverError
from archiver.reader.products import Selection
from archiver.wording import counted, listed, shown

FORMATS = ("text", "csv", "json", "npy", "parquet")
_FILE = click.Path(dir_okay=False)


@click.command("read")
@click.argument("label", type=_FILE)
@click.option("--object", "objects", multiple=True, metavar="NAME", help="An object; repeatable.")
@click.option("--column", "columns", multiple=True, metavar="NAME", help="A column; repeatable.")
@click.option("--scaled", is_flag=True, help="Apply bit masks, scaling factors and offsets.")
@click.option("--masked", is_flag=True, help="Give special constants as absent values.")
@click.option("--flat", is_flag=True, help="Spread an instrument's packed records into plain rows.")
@click.option(
    "--lenient", is_flag=True, help="Read what can be read of a flawed product, and warn."
)
@click.option(
    "--format",
    "form",
    type=click.Choice(FORMATS, case_sensitive=False),
    help="Default: by the extension of -o, or else a preview as text.",
)
@click.option("-o", "--output", type=_FILE, help="Write to this file, not to standard output.")
@click.option("--head", default=10, type=click.IntRange(0), help="Rows to preview. Default: 10.")
@click.option("--verbatim", is_flag=True, help="In CSV, leave text that looks like a formula.")
@click.option("--plot", type=_FILE, metavar="OUT.png", help="Draw the data, scaled and masked.")
@click.option("--x", metavar="COLUMN", help="The plot's horizontal axis.")
@click.option("--row", type=click.IntRange(1), help="Plot one row's items, or one image line.")
@click.option("--log", is_flag=True, help="Plot curves on a logarithmic vertical axis.")
@click.option("--bars", is_flag=True, help="Plot a bar for each value, as in a mass spectrum.")
@click.option("--band", type=click.IntRange(1), help="One band of an image or qube, from 1.")
def command(
    label: str,
    objects: tuple[str, ...],
    columns: tuple[str, ...],
    scaled: bool,
    masked: bool,
    flat: bool,
    lenient: bool,
    form: str | None,
    output: str | None,
    head: int,
    verbatim: bool,
    plot: str | None,
    x: str | None,
    row: int | None,
    log: bool,
    bars: bool,
    band: int | None,
) -> None:
    """Show, export or plot the data of a label, or of a labelled data file.

    Values that may be wrong are refused. With --lenient, a flawed product is read wherever only
    one reading fits, and each liberty taken is a warning.

    \b
    Examples:
      archiver read DATA/A.LBL
      archiver read DATA/A.LBL --scaled --masked -o a.csv
      archiver read DATA/B.IMG --object IMAGE -o b.npy
      archiver read DATA/A.LBL --column TEMPERATURE --x UTC --plot a.png
    """
    if not plot and (x or row or log or bars):
        raise click.UsageError("--log, --bars, --x and --row go with --plot.")
    if plot and output and os.path.realpath(plot) == os.path.realpath(output):
        raise click.UsageError("--plot and -o name the same file.")
    if plot and not plot.lower().endswith(".png"):
        raise click.UsageError("--plot writes PNG: give a name that ends in .png.")
    exporting = form or output or not plot
    form = form or _format_of(output)
    select = partial(Selection, label, objects, flat=flat, lenient=lenient)
    if plot:
        drawn = (*columns, x.partition(".")[0]) if columns and x else columns
        with _warning(select(drawn, scaled=True, masked=True)) as selection:
            _plot(selection, plot, x, row, band, log=log, bars=bars)
    if exporting:
        with _warning(select(columns, scaled=scaled, masked=masked, band=band)) as selection:
            _export(selection, form, output, head, verbatim)


@contextmanager
def _warning(selection: Selection) -> Iterator[Selection]:
    """Prints the selection's notes once the work is over, where they will be seen."""
    try:
        yield selection
    finally:
        for note in selection.notes:
            click.echo(f"warning: {note}", err=True)


def _format_of(output: str | None) -> str:
    extension = (output or "").lower().rpartition(".")[2]
    if output and extension not in FORMATS[1:]:
        raise click.UsageError(
            f"{output} does not end in .csv, .json, .npy or .parquet: give --format."
        )
    return extension or "text"


def _export(selection: Selection, form: str, output: str | None, head: int, verbatim: bool) -> None:
    from archiver.export import formats

    if form in ("npy", "parquet") and not output and sys.stdout.isatty():
        raise click.UsageError(f"{form} is binary: give a file with -o.")
    if form == "text":
        _preview(selection, output, head)
    elif form == "json":
        _write(formats.json_chunks(selection.read_all(), selection.scaled), output, selection)
    elif form == "npy":
        data = formats.npy_bytes(selection.read_main(), os.fspath(selection.label))
        _write([data], output, selection)
    elif form == "parquet":
        from archiver.export.parquet import parquet_chunks

        part = selection.read_main("same types")
        _write(
            parquet_chunks(part, selection.scaled, os.fspath(selection.label)), output, selection
        )
    else:
        csv = formats.Csv(verbatim)
        _write(csv.chunks(selection.read_main("same types")), output, selection)
        if csv.guarded:
            cells = counted(csv.guarded, "text cell")
            warning = f"an apostrophe was put before {cells} that a spreadsheet would run"
            click.echo(f"warning: {warning} as a formula; --verbatim leaves it out", err=True)


def _preview(selection: Selection, output: str | None, head: int) -> None:
    """An object that is refused does not hide the others."""
    from archiver.export.preview import preview

    width, texts, refusals = max(shutil.get_terminal_size((100, 24)).columns, 40), [], {}
    for name in selection.names:
        try:
            for part in selection.read(name, "any types"):
                texts.append("\n".join(preview(part, head, width, selection.scaled)) + "\n")
        except ArchiverError as error:
            refusals[name] = error
    if selection.lenient and texts:
        selection.leave_out(refusals)
        refusals.clear()
    if not (refusals and output):
        _write(["\n".join(texts).encode()], output, selection)
    for refusal in list(refusals.values())[:-1]:
        click.echo(f"archiver: {refusal}", err=True)
    if refusals:
        raise refusals.popitem()[1]


def _plot(
    selection: Selection, path: str, x: str | None, row: int | None, band: int | None, **style: bool
) -> None:
    from archiver.export.plot_layout import View, plot_of
    from archiver.export.plots import png_of
    from archiver.reader.conversion import UnreadableError

    part = selection.read_main()
    try:
        figure = plot_of(part, View(x, row, band, bool(selection.columns), **style))
    except UnreadableError as error:
        cause, label = str(error), selection.label
        raise ArchiverError(cause, path=label, place=part.name, mend=error.mend) from None
    _write([png_of(figure, shown(Path(selection.label).name))], path, selection)
    if figure.left_out:
        names = listed(map(shown, figure.left_out), 4)
        click.echo(f"note: {names} had no room; choose with --column", err=True)


def _write(chunks: Iterable[bytes], path: str | None, selection: Selection) -> None:
    if path is None:
        for chunk in chunks:
            click.echo(chunk, nl=False)
        return
    for own in selection.inputs():
        if Path(path).exists() and Path(own).exists() and Path(path).samefile(own):
            cause = "it is a file of the product that is being read"
            raise ArchiverError(cause, path=path, mend="Write to another name.")
    write_atomically(path, chunks)
