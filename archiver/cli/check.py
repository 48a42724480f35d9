"""`archiver check`."""

import os
import re
from pathlib import Path
from typing import Any

import click

from archiver.cli import terminal
from archiver.cli.options import chosen_settings, dictionary_option, profile_option, rule_option
from archiver.lint import reports
from archiver.lint.findings import Report
from archiver.lint.gate import Gate
from archiver.lint.reports import json, text
from archiver.profiles import load_profile
from archiver.wording import counted, did_you_mean

_SIZE = re.compile(r"(\d{1,18}(?:\.\d+)?) ?(?:([KMGT])I?)?B?", re.IGNORECASE)


def _size(context: click.Context, option: click.Parameter, given: str | None) -> int | None:
    if given is None:
        return None
    if not (match := _SIZE.fullmatch(given.strip())):
        raise click.BadParameter(f"{given!r} is not a size such as 500M or 40G.")
    return int(float(match[1]) * 1024 ** " KMGT".index((match[2] or " ").upper()))


def _targets(
    context: click.Context, option: click.Parameter, given: tuple[str, ...]
) -> dict[str, str]:
    """The format of each report file."""
    targets: dict[str, str] = {}
    for words in given:
        named = re.fullmatch(r"(\w+)=(.+)", words)
        form, file = named.groups() if named else (reports.format_of(words), words)
        if form not in reports.FORMATS:
            guess = did_you_mean(form or "", reports.FORMATS)
            choices = f"Write FORMAT=FILE, with one of {', '.join(reports.FORMATS)}."
            raise click.BadParameter(f"{words!r} names no format. {guess or choices}")
        if Path(file).is_dir():
            raise click.BadParameter(f"{file!r} is a folder.")
        if targets.setdefault(os.path.normpath(file), form) != form:
            raise click.BadParameter(f"{file!r} is named for two formats.")
    return targets


@click.command("check")
@click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=click.Path())
@profile_option
@dictionary_option
@click.option(
    "--previous", metavar="OLD", type=click.Path(), help="The last release, to compare with."
)
@click.option(
    "--format",
    "form",
    type=click.Choice(reports.FORMATS),
    default="text",
    help="What to print. Default: text.",
)
@click.option(
    "--report",
    "targets",
    metavar="[FORMAT=]FILE",
    multiple=True,
    type=click.Path(readable=False),
    callback=_targets,
    help="Also write this file; repeatable. The endings .html, .json, .sarif, .md (liens) and "
    ".xml (JUnit) need no FORMAT.",
)
@click.option("--statistics", is_flag=True, help="Count the findings by rule.")
@click.option("-v", "--verbose", is_flag=True, help="Show every repeat of a finding.")
@click.option("--strict/--no-strict", default=None, help="Exit 1 on warnings too.")
@rule_option("--select", "Report these rules only: names or patterns, with commas between.")
@rule_option("--ignore", "Do not report these rules.")
@click.option(
    "--config",
    metavar="FILE",
    type=click.Path(),
    help="Settings. Default: archiver.toml or pyproject.toml, in the working folder or above.",
)
@click.option("--no-config", is_flag=True, help="Use no settings file.")
@click.option("--baseline", metavar="FILE", type=click.Path(), help="Report new findings only.")
@click.option(
    "--write-baseline", metavar="FILE", type=click.Path(), help="Accept the present findings."
)
@click.option(
    "--max-unpacked",
    metavar="SIZE",
    callback=_size,
    help="The most that a zip or tar file may unpack to. Default: 20G.",
)
@click.option(
    "--cache",
    metavar="DIR",
    type=click.Path(),
    help="Remember results in this folder, and check again only what has changed.",
)
@click.option("--jobs", type=click.IntRange(1), help="Worker processes. Default: one a core.")
@click.option("--scheduler", metavar="ADDRESS", help="Work on the Dask cluster at this address.")
def command(paths: tuple[str, ...], form: str, targets: dict[str, str], **options: Any) -> None:
    """Check labels, data files, FMT files, folders, volumes, or zip and tar files of them.

    \b
    Examples:
      archiver check MSLSAM_0001
      archiver check DATA/A.LBL --dictionary pdsdd.full --format json
      archiver check delivery.tar.gz --report report.html
      archiver check MSLSAM_0001 --format liens > liens.md
      archiver check release-2/MSLSAM_0001 --previous release-1/MSLSAM_0001
      archiver check OLD_0001 --statistics --ignore 'line-*,letter-case'
      archiver check OLD_0001 --write-baseline baseline.json
      archiver check OLD_0001 --baseline baseline.json --format github

    Exit status: 0 no errors, 1 errors found (or warnings, with --strict), 2 could not run.
    """
    _refuse_clashes(form, options)
    with terminal.progress_bars() as progress:
        gate = Gate(
            chosen_settings(options, paths),
            load_profile(options["profile"]) if options["profile"] else None,
            options["dictionary"],
            baseline=options["baseline"],
            new_baseline=options["write_baseline"],
            previous=options["previous"],
            max_unpacked=options["max_unpacked"],
            cache=options["cache"],
            reports=tuple(targets),
            wants_source_lines="html" in (form, *targets.values()),
            progress=progress,
        )
        report = gate.check(paths, options["jobs"], options["scheduler"])
    try:
        _print(report, form, options)
    finally:  # The files are wanted even if the reader of a pipe has gone.
        _write(report, targets, options["statistics"])
    raise click.exceptions.Exit(report.exit_status())


def _refuse_clashes(form: str, options: dict[str, Any]) -> None:
    if options["baseline"] and options["write_baseline"]:
        raise click.UsageError("Give --baseline or --write-baseline, not both.")
    if options["statistics"] and form not in ("text", "json"):
        raise click.UsageError(f"--statistics prints text or json; add --report {form}=FILE.")


def _render(report: Report, form: str, statistics: bool) -> str:
    if form == "json":
        return json.render(report, statistics=statistics)
    return text.render(report, verbose=True) if form == "text" else reports.render(report, form)


def _print(report: Report, form: str, options: dict[str, Any]) -> None:
    if form == "text":
        layout = {"statistics": options["statistics"], "verbose": options["verbose"]}
        terminal.echo(text.render(report, colour=terminal.has_colour(), **layout), nl=False)
    else:
        terminal.echo(_render(report, form, options["statistics"]), nl=False)
    if form not in ("text", "github") and terminal.is_terminal(err=True):
        terminal.echo("\n".join(text.summary_lines(report, colour=True)), err=True)
    if file := options["write_baseline"]:
        done = f"Wrote {counted(report.baselined, 'finding')} to {file}."
        refused = f"{file} was not written, as the check was not complete."
        terminal.echo(done if report.ok else refused, err=form != "text")


def _write(report: Report, targets: dict[str, str], statistics: bool) -> None:
    for file, form in targets.items():
        from archiver.atomic import write_atomically

        write_atomically(file, _render(report, form, statistics).encode())
