"""`archiver pds4`."""

import json
from typing import Any

import click

from archiver.cli.options import profile_option
from archiver.cli.terminal import echo, progress_bars
from archiver.lint.settings import find_settings, load_settings


@click.command("pds4")
@click.argument("volume", type=click.Path())
@click.option(
    "-o", "--out", metavar="DIR", default="out", show_default=True, help="Write DIR/bundle_<id>/."
)
@profile_option
@click.option("--config", metavar="FILE", help="Settings with a [pds4] table. Default: as check.")
@click.option("--templates", metavar="DIR", help="Your own templates for the labels.")
@click.option("--previous", metavar="OLD", help="The last release's bundle, for version ids.")
@click.option("--schema", metavar="DIR", help="Validate with the .xsd and .sch files in DIR.")
@click.option("--strict", is_flag=True, help="Refuse to derive a context identifier or type.")
@click.option("--format", "form", type=click.Choice(["text", "json"]), default="text")
@click.option("--jobs", type=click.IntRange(1), help="Worker processes. Default: one a core.")
@click.option("--scheduler", metavar="ADDRESS", help="Work on the Dask cluster at this address.")
def command(volume: str, out: str, config: str | None, form: str, **given: Any) -> None:
    """Write a PDS3 volume as a PDS4 bundle. The volume is not changed.

    Every product is read back through its new label, and must give the same values. One whose
    PDS3 label has an error in its layout is listed and left out, with exit status 1.

    \b
    Examples:
      archiver pds4 MYVOL_0001 -o bundles
      archiver pds4 MYVOL_0001 -o bundles --config pds4.toml --strict --schema pds4-schemas
    """
    from archiver.pds4.export import export, options_from

    settings = find_settings([volume]) if config is None else load_settings(config)
    wanted = (given.pop(name) for name in ("profile", "templates", "previous", "strict"))
    options = options_from(settings, *wanted)
    with progress_bars() as progress:
        result = export(volume, out, options, progress=progress, **given)
    echo(json.dumps(result.as_json(), indent=2) if form == "json" else result.as_text())
    raise click.exceptions.Exit(0 if result.ok else 1)
