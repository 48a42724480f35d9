"""`archiver name`."""

import json
import sys

import click

from archiver.cli.completion import profile_names
from archiver.profiles import load_profile
from archiver.profiles.name_report import (
    as_json,
    as_text,
    compose_name,
    describe_fields,
    listed_names,
    report_on_name,
)


@click.command("name")
@click.argument("names", nargs=-1, metavar="NAME...")
@click.option(
    "--profile",
    shell_complete=profile_names,
    help="A built-in profile or a profile's folder. Default: detected.",
)
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="FIELD=VALUE",
    help="Compose a name from fields, or change them in NAME. Repeatable.",
)
@click.option("--next-version", is_flag=True, help="Print the name of NAME's next version.")
@click.option("--fields", is_flag=True, help="List the profile's fields and their valid values.")
@click.option("--directory", is_flag=True, help="Judge each NAME as a directory's.")
@click.option("--strict", is_flag=True, help="Exit with 1 on warnings too.")
@click.option("--format", "style", type=click.Choice(["text", "json"]), default="text")
def command(
    names: tuple[str, ...],
    profile: str | None,
    settings: tuple[str, ...],
    next_version: bool,
    fields: bool,
    directory: bool,
    strict: bool,
    style: str,
) -> None:
    """Decode and judge file names, or compose one. NAME '-' reads names from standard input.

    \b
    Examples:
      archiver name SM25172F0538RDR2__ADIR_QMS_ATMCOMP_1.CSV
      archiver name --profile tega --set sol=20 --set type=SC --set date=2008-06-15
      archiver name TS020RDR__SC_2008_06_15__U1.DAT --next-version
      archiver name --profile sam --fields
      ls DATA | archiver name - --format json
    """
    chosen = load_profile(profile) if profile else None
    composing = bool(settings or next_version)
    if "-" in names:
        names = (*(name for name in names if name != "-"), *listed_names(sys.stdin.buffer.read()))
    if fields or not names:
        if not chosen or not (fields or settings):
            raise click.UsageError("Give a NAME, or --profile with --set or --fields.")
        if fields:
            click.echo(describe_fields(chosen))
            return
    if composing:
        names = tuple(compose_name(n, chosen, settings, next_version) for n in names or [None])
    reports = [report_on_name(name, chosen, is_directory=directory) for name in names]
    if style == "json":
        click.echo(json.dumps(as_json(reports), indent=2))
    elif composing:
        click.echo("\n".join(names))
    else:
        click.echo("\n\n".join(map(as_text, reports)))
    faults = [fault for report in reports for fault in report.faults]
    sys.exit(1 if any(fault.is_error or strict for fault in faults) else 0)
