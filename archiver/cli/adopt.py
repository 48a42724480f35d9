"""`archiver adopt`."""

import shlex
from collections import Counter
from pathlib import Path

import click

from archiver.cli.terminal import echo, progress_bars
from archiver.wording import counted, listed

_PATHS_SHOWN = 5


@click.command("adopt")
@click.argument("volume", type=click.Path(path_type=Path))
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option("--no-copy", is_flag=True, help="Refer to VOLUME where it is, instead of copying it.")
@click.option("-j", "--jobs", type=click.IntRange(1), help="Processes for the volume's check.")
def command(volume: Path, folder: Path, no_copy: bool, jobs: int | None) -> None:
    """Turn a published volume into a release to carry on.

    DIR gets a manifest, a label template and a metadata table for each type of product, and a
    baseline of the faults that the volume has. It builds the same volume at once. New files in
    DIR/input/ then make the next release, in the archive's own style.

    \b
    Examples:
      archiver adopt MROCR_8001 my-release
      archiver build my-release/release.toml -o out
    """
    from archiver.adoption.new_release import adopt

    with progress_bars() as progress:
        result = adopt(volume, folder, copy=not no_copy, jobs=jobs, progress=progress)
    types = listed(f"{name} ({count:,})" for name, count in result.types.items())
    products, kinds = sum(result.types.values()), counted(len(result.types), "type")
    echo(f"Adopted {counted(products, 'product')} of {kinds}{': ' * bool(types)}{types}.")
    for remark in result.remarks:
        heading, *paths = remark.split("\n")
        more = [f"  and {len(paths) - _PATHS_SHOWN:,} more, in {folder / 'ADOPTED.txt'}"]
        echo("\n".join([heading, *paths[:_PATHS_SHOWN], *more * (len(paths) > _PATHS_SHOWN)]))
    if errors := Counter(finding.rule for finding in result.check.errors):
        faults = f"{counted(errors.total(), 'error')} ({listed(errors)})"
        echo(f"The volume has {faults}. Its baseline accepts them; only new ones stop a build.")
    echo(f"Build it with:\n  archiver build {shlex.quote(str(result.manifest))} -o out")
