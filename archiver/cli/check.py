"""`archiver check`."""

import click

from archiver.lint import check
from archiver.lint.reports import json, text


@click.command("check")
@click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=click.Path())
@click.option(
    "--profile", help="A built-in profile's name, or a profile's folder. Default: detected."
)
@click.option(
    "--dictionary", multiple=True, type=click.Path(), help="A data dictionary; repeatable."
)
@click.option("--format", "form", type=click.Choice(["text", "json"]), default="text")
@click.option("--strict", is_flag=True, help="Exit 1 on warnings too.")
@click.option("--jobs", type=click.IntRange(1), help="Worker processes. Default: one a core.")
@click.option("--scheduler", metavar="ADDRESS", help="Work on the Dask cluster at this address.")
def command(
    paths: tuple[str, ...],
    profile: str | None,
    dictionary: tuple[str, ...],
    form: str,
    strict: bool,
    jobs: int | None,
    scheduler: str | None,
) -> None:
    """Check labels, data files, FMT files, folders or volumes.

    \b
    Examples:
      archiver check MSLSAM_0001
      archiver check DATA/A.LBL --dictionary pdsdd.full --format json
    """
    report = check(paths, profile=profile, dictionary=dictionary, jobs=jobs, scheduler=scheduler)
    click.echo({"text": text, "json": json}[form].render(report), nl=False)
    raise click.exceptions.Exit(report.exit_status(strict))
