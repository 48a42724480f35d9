"""`archiver label`."""

import re
from pathlib import Path
from typing import Any

import click

from archiver.cli.completion import profile_names
from archiver.cli.output import COULD_NOT_RUN
from archiver.cli.product import repeated
from archiver.cli.terminal import echo
from archiver.errors import ArchiverError
from archiver.profiles import load_profile

_COUNT, _SIZE = click.IntRange(1), click.IntRange(0)
_SETTING = re.compile(r'\b([a-z][a-z_]+) = ("[^"]*"|\w+)(?: in a layout)?')


@click.command("label")
@click.argument(
    "files", metavar="FILE...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
@repeated("-k", "--keyword", "keywords", metavar="KEYWORD=VALUE", help="A keyword of the label.")
@repeated("--card", "cards", metavar="KEYWORD=CARD", help="Take a keyword from a header card.")
@click.option("--description", help="What the image, table or document holds.")
@click.option("--object", "name", help="Its object name, such as TIME_SERIES or DOCUMENT.")
@click.option("--profile", shell_complete=profile_names, help="Default: detected from the name.")
@click.option("--overwrite", is_flag=True, help="Replace a label of the same name.")
@repeated("--unit", "units", metavar="COLUMN=UNIT", help="A column's unit.")
@repeated("--describe", "texts", metavar="COLUMN=TEXT", help="A column's description.")
@repeated("--column", "columns", metavar="COLUMN.SETTING=VALUE", help="Such as name or data_type.")
@click.option("--header", type=_SIZE, help="Text: the number of lines before the data.")
@click.option("--delimiter", help="Text: comma, semicolon, tab, bar or blank.")
@click.option("--structure", metavar="FMT", help="A FMT file that describes one row.")
@click.option("--row-bytes", type=_COUNT, help="Raw rows: their length, if past the last column.")
@click.option("--offset", type=_SIZE, help="Raw binary: the bytes before the data.")
@click.option("--samples", type=_COUNT, help="Raw image: the samples in a line.")
@click.option("--lines", type=_COUNT, help="Raw image: default, as many as the file holds.")
@click.option("--bands", type=_COUNT, help="Raw image: default 1.")
@click.option("--storage", help="Raw image: the order of its bands, BSQ, BIL or BIP.")
@click.option("--sample-type", help="Raw image: u1, '<u2', '>f4' and so on, or a PDS3 type.")
@click.option("--sample-bits", type=_COUNT, help="Raw image: the size of a PDS3 type.")
@click.option("--line-prefix-bytes", type=_SIZE, help="Raw image: the bytes before each line.")
@click.option("--line-suffix-bytes", type=_SIZE, help="Raw image: the bytes after each line.")
def command(
    files: tuple[Path, ...],
    keywords: tuple[str, ...],
    cards: tuple[str, ...],
    description: str | None,
    name: str | None,
    profile: str | None,
    overwrite: bool,
    units: tuple[str, ...],
    texts: tuple[str, ...],
    columns: tuple[str, ...],
    header: int | None,
    delimiter: str | None,
    structure: str | None,
    **layout: Any,
) -> None:
    """Write a checked label beside each FILE, without changing a byte of the file.

    FILE is FITS, VICAR, PNG, JPEG, GIF, TIFF, JPEG 2000, PDF, a SPICE kernel, CSV, fixed-width
    text or a document. Raw binary needs --structure, or --samples and --sample-type.

    \b
    Examples:
      archiver label *.FIT -k TARGET_NAME=HALLEY --card START_TIME=DATE-OBS
      archiver label LOG.CSV --unit TEMP=K
      archiver label PACKETS.DAT --structure PACKET.FMT
      archiver label FRAME.IMG --samples 1024 --sample-type '<u2'
    """
    from archiver.release import product_flags as assignments
    from archiver.release.label_files import Labeller

    settings = {
        "cards": dict(assignments.split(card, "KEYWORD=CARD") for card in cards),
        "columns": assignments.column_settings(columns, {"unit": units, "description": texts}),
        "layout": {key: value for key, value in layout.items() if value is not None},
        "structure": structure,
        "header": header,
        "delimiter": delimiter,
        "object": name,
        "description": description,
    }
    values = assignments.keyword_values(keywords, load_profile(profile or "pds3"))
    labeller, is_complete = Labeller(settings, values, profile, overwrite), True
    for path in labeller.data_files(files):
        try:
            label, warnings = labeller.write(path)
        except ArchiverError as error:
            error.mend, is_complete = error.mend and _with_flags(error.mend), False
            echo(f"archiver: {error}", err=True)
            continue
        for warning in warnings:
            echo(f"warning: {_with_flags(warning)}", err=True)
        echo(str(label))
    if not is_complete:
        raise click.exceptions.Exit(COULD_NOT_RUN)


def _with_flags(advice: str) -> str:
    """Advice that names a manifest's settings, reworded for the command line."""
    return _SETTING.sub(
        lambda m: f"--{m[1].replace('_', '-')} {m[2]}".removesuffix(" true"), advice
    )
