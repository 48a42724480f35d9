"""`archiver product`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from archiver.cli.completion import profile_names
from archiver.errors import ArchiverError
from archiver.release.data_formats import ARRAY_FORMATS, TABLE_FORMATS

_Command = Callable[..., None]
_FILE = click.Path(dir_okay=False, path_type=Path)


def repeated(*names: str, metavar: str, help: str) -> Callable[[_Command], _Command]:
    return click.option(*names, multiple=True, metavar=metavar, help=f"{help} Repeatable.")


class _WithReadOptions(click.Command):
    """Adds an option for each read setting on first use: `archiver --help` needs no numpy."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._own_params = vars(self).pop("params")

    def __getattr__(self, name: str) -> Any:
        if name != "params":
            raise AttributeError(name)
        from archiver.release.product_flags import READ_SETTINGS, flag_of

        added = [_read_option(flag_of(key), key, rule) for key, rule in READ_SETTINGS.items()]
        self.params = self._own_params + added
        return self.params


def _read_option(flag: str, key: str, rule: dict[str, Any]) -> click.Option:
    """The option for a read setting, made from its schema."""
    names, help, kind = (flag, key), rule["description"], rule.get("type")
    if kind == "object" or key == "missing":
        metavar = "COLUMN=" * (kind == "object") + "VALUE"
        return click.Option(names, multiple=True, metavar=metavar, help=f"{help} Repeatable.")
    if "enum" in rule and key != "delimiter":
        return click.Option(names, type=click.Choice(rule["enum"]), help=help)
    if kind == "integer":
        return click.Option(names, type=click.IntRange(rule.get("minimum")), help=help)
    if kind == "boolean":
        return click.Option(names, is_flag=True, default=None, help=help)
    return click.Option(names, metavar="A,B,C" if kind == "array" else None, help=help)


@click.command("product", cls=_WithReadOptions)
@click.argument("table", metavar="INPUT", type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--output",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    required=True,
    help="The folder to write in.",
)
@click.option("--name", help="The product's name. Default: INPUT's own, in capitals.")
@click.option(
    "--format",
    type=click.Choice(TABLE_FORMATS + ARRAY_FORMATS, case_sensitive=False),
    help="What to write. Default: ascii, a TABLE in NAME.TAB.",
)
@click.option("--object", help="The object's name, such as TIME_SERIES, SPECTRUM or SPECTRAL_QUBE.")
@click.option("--header", is_flag=True, help="Start the data with a row of column names.")
@click.option("--attached", is_flag=True, help="Put the label in the data file.")
@click.option("--description", help="What the data are.")
@repeated(
    "-k",
    "--keyword",
    "keywords",
    metavar="KEYWORD=VALUE",
    help="A keyword of the label; NAME.KEYWORD puts it in that object or group.",
)
@repeated("--card", "cards", metavar="KEYWORD=CARD", help="A keyword from a FITS header's card.")
@repeated("--unit", "own_units", metavar="COLUMN=UNIT", help="A column's unit, or an array's UNIT.")
@repeated("--describe", "texts", metavar="COLUMN=TEXT", help="A column's description.")
@repeated(
    "--type",
    "data_types",
    metavar="COLUMN=TYPE",
    help="integer, real, date, time, text or a PDS3 type.",
)
@repeated(
    "--column",
    "of_columns",
    metavar="COLUMN.SETTING=VALUE",
    help="Any other setting, such as name, format, bytes or missing_constant.",
)
@click.option("--structure", type=_FILE, help="An existing FMT file to write the rows by.")
@click.option("--times-from", metavar="COLUMN", help="Take START_TIME and STOP_TIME from it.")
@click.option(
    "--sampling-column", metavar="COLUMN", help="What a series or spectrum is sampled by."
)
@click.option("--sample-type", help="An array's stored type, such as uint16 or LSB_INTEGER.")
@click.option("--sample-bits", type=int, help="The width of that type.")
@click.option("--bit-depth", type=int, help="The bits in use, for SAMPLE_BIT_MASK.")
@click.option("--band-storage", metavar="BSQ|BIL|BIP", help="How bands are stored. Default: BSQ.")
@click.option("--scaling-factor", type=float, help="True value = offset + factor x stored value.")
@click.option("--offset", type=float, help="See --scaling-factor.")
@click.option("--physical", is_flag=True, help="The array holds true values, not stored ones.")
@click.option("--rounded", is_flag=True, help="Samples may be rounded to fit their type.")
@click.option("--missing-constant", metavar="NUMBER", help="The sample that stands for no value.")
@click.option("--band-bin", type=_FILE, help="A table of the center and width of a qube's bands.")
@click.option("--histogram", is_flag=True, help="Add the samples' HISTOGRAM to the file.")
@click.option("--browse", is_flag=True, help="Also write a small picture, NAME_BROWSE.PNG.")
@click.option("--profile", shell_complete=profile_names, help="Default: detected from the name.")
@click.option("--overwrite", is_flag=True, help="Replace a product of the same name.")
def command(
    table: Path,
    folder: Path,
    name: str | None,
    keywords: tuple[str, ...],
    profile: str | None,
    overwrite: bool,
    **options: Any,
) -> None:
    """Turn one table or array into a PDS3 product: a data file and its label, checked.

    A table is CSV or other text, a workbook, or a science format such as FITS, HDF5 or Parquet.
    Types, widths and formats are worked out from all of its rows, and no digit is lost. With the
    format image, qube, array or histogram, INPUT is an array in npy, npz, FITS, HDF5, TIFF or PNG.

    \b
    Examples:
      archiver product temperatures.csv -o out
      archiver product run7.xlsx -o out --format binary --unit TEMP=K -k TARGET_NAME=MARS
      archiver product log.csv -o out --object TIME_SERIES --times-from UTC
      archiver product frame.fits -o out --format image --bit-depth 12 --browse
      archiver product cube.npy -o out --format qube --band-bin bands.csv
    """
    from archiver.profiles import load_profile
    from archiver.release import product_flags as flags
    from archiver.release.entry_settings import format_of
    from archiver.release.single_product import Request

    is_array = format_of(options | {"object": (options["object"] or "").upper()}) in ARRAY_FORMATS
    try:
        values = flags.keyword_values(keywords, load_profile(profile or "pds3"))
        request = Request(name, flags.entry_settings(options, is_array), values, profile, overwrite)
        paths, warnings = request.write(table, folder)
    except ArchiverError as error:
        error.mend = error.mend and flags.with_flags(error.mend, is_array)
        raise
    for warning in warnings:
        click.echo(f"warning: {flags.with_flags(warning, is_array)}", err=True)
    click.echo("\n".join(map(str, paths)))
