"""`archiver init`."""

import shlex
from pathlib import Path

import click

from archiver.cli.completion import profile_names
from archiver.release.starter import start_release


@click.command("init")
@click.argument("profile", shell_complete=profile_names)
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
def command(profile: str, folder: Path) -> None:
    """Start a release that builds at once, with simulated input to replace.

    PROFILE is a built-in profile, or a name for a new one, which is written to DIR/profile/.
    The profile pds3 has no rules for names, and is the shortest way to a volume.

    \b
    Examples:
      archiver init pds3 my-release
      archiver init my-radar my-release
    """
    contents = start_release(profile, folder)
    click.echo(f"Wrote {folder} with {contents}. Build it with:")
    click.echo(f"  archiver build {shlex.quote(str(folder / 'release.toml'))} -o out")
