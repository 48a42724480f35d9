"""`archiver product`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from archiver.cli.completion import profile_names
from archiver.errors import ArchiverError
from archiver.profiles import load_profile

_Command = Callable[..., None]


def _repeated(*names: str, metavar: str, help: str) -> Callable[[_Command], _Command]:
    return click.option(*names, multiple=True, metavar=metavar, help=f"{help} Repeatable.")


@click.command("product")
@click.argument("table", type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--output",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    required=True,
    help="The folder to write in.",
)
@click.option("--name", help="The product's name. Default: TABLE's own, in capitals.")
@click.option(
    "--format",
    "form",
    type=click.Choice(["ascii", "spreadsheet", "binary"], case_sensitive=False),
    default="ascii",
    help="Write NAME.TAB (the default), NAME.CSV or NAME.DAT.",
)
@click.option("--header", is_flag=True, help="Start the data with a row of column names.")
@click.option("--attached", is_flag=True, help="Put the label in the data file.")
@click.option("--description", help="What the table holds.")
@_repeated("-k", "--keyword", "keywords", metavar="KEYWORD=VALUE", help="A keyword of the label.")
@_repeated("--unit", "units", metavar="COLUMN=UNIT", help="A column's unit.")
@_repeated("--describe", "texts", metavar="COLUMN=TEXT", help="A column's description.")
@_repeated(
    "--type",
    "data_types",
    metavar="COLUMN=TYPE",
    help="integer, real, date, time, text or a PDS3 type.",
)
@_repeated(
    "--column",
    "settings",
    metavar="COLUMN.SETTING=VALUE",
    help="Any other setting, such as name, format, bytes or missing_constant.",
)
@click.option("--times-from", metavar="COLUMN", help="Take START_TIME and STOP_TIME from it.")
@click.option("--profile", shell_complete=profile_names, help="Default: detected from the name.")
@click.option("--overwrite", is_flag=True, help="Replace a product of the same name.")
@_repeated("--missing", metavar="VALUE", help="A value in TABLE that stands for no value.")
@click.option("--encoding", help="TABLE's text encoding, such as cp1251.")
@click.option("--delimiter", help="comma, semicolon, tab, bar or blank.")
@click.option("--decimal", type=click.Choice([".", ","]), help="TABLE's decimal mark.")
@click.option("--date-order", type=click.Choice(["DMY", "MDY", "YMD"]), help="As in 03/04/2008.")
@click.option("--century", type=click.Choice([1900, 2000]), help="For years of two digits.")
@click.option("--sheet", help="The workbook's sheet.")
@click.option("--header-row", type=click.IntRange(0), help="The line of names; 0 for none.")
@click.option("--units-row", type=click.IntRange(0), help="The line of units; 0 for none.")
@click.option("--names", metavar="A,B,C", help="Names for a table that has none.")
def command(
    table: Path,
    folder: Path,
    name: str | None,
    form: Any,
    header: bool,
    attached: bool,
    description: str | None,
    keywords: tuple[str, ...],
    units: tuple[str, ...],
    texts: tuple[str, ...],
    data_types: tuple[str, ...],
    settings: tuple[str, ...],
    times_from: str | None,
    profile: str | None,
    overwrite: bool,
    names: str | None,
    **read: Any,
) -> None:
    """Turn one table into a PDS3 product: a data file and its label, checked.

    TABLE is CSV, TSV, blank-separated text, xlsx, npy, npz or Parquet. Types, widths and formats
    are worked out from all of its rows, and no digit is lost.

    \b
    Examples:
      archiver product temperatures.csv -o out
      archiver product run7.xlsx -o out --format binary --unit TEMP=K -k TARGET_NAME=MARS
      archiver product log.csv -o out --date-order DMY --missing -999 --times-from UTC
    """
    from archiver.release import product_flags as assignments
    from archiver.release.single_product import Request
    from archiver.writers.tables import TableSpec

    particular = {"unit": units, "description": texts, "data_type": data_types}
    try:
        request = Request(
            name=name,
            spec=TableSpec(form, description=description, header=header),
            columns=assignments.column_settings(settings, particular),
            keywords=assignments.keyword_values(keywords, load_profile(profile or "pds3")),
            label="attached" if attached else "detached",
            times_from=times_from,
            read=read | {"names": names.split(",") if names else []},
            profile=profile,
            overwrite=overwrite,
        )
        paths, warnings = request.write(table, folder)
    except ArchiverError as error:
        error.mend = error.mend and assignments.with_flags(error.mend)
        raise
    for warning in warnings:
        click.echo(f"warning: {assignments.with_flags(warning)}", err=True)
    click.echo("\n".join(map(str, paths)))
