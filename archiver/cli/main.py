"""The `archiver` command: finds a subcommand, and turns failures into exit status 2."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import click

from archiver.cli.output import COULD_NOT_RUN, complete_output
from archiver.cli.terminal import echo
from archiver.errors import ArchiverError
from archiver.version import __version__

# Each is the module archiver.cli.<name>, which defines `command`.
COMMANDS = (
    *("adopt", "build", "check", "diff", "fix", "init"),
    *("label", "name", "pds4", "product", "read", "rules"),
)


class _LazyCommands(click.Group):
    def main(self, args: Sequence[str] | None = None, *more: Any, **options: Any) -> Any:
        if args is None and os.name == "nt":
            from archiver.cli.wildcards import with_wildcards_expanded

            args = with_wildcards_expanded(sys.argv[1:])
        with complete_output():
            return super().main(args, *more, **options)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"archiver.cli.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit):
            raise
        except ArchiverError as error:
            message = str(error)
        except KeyboardInterrupt:
            message = "interrupted"
        except BrokenPipeError:
            raise click.exceptions.Exit(COULD_NOT_RUN) from None
        except OSError as error:
            message = str(ArchiverError(error.strerror or str(error), path=error.filename))
        except Exception as error:
            if os.environ.get("ARCHIVER_DEBUG"):
                raise
            message = (
                f"internal error, a bug in archiver: {error!r}\n"
                "  Please report it, with the output of a run with ARCHIVER_DEBUG=1."
            )
        echo(f"archiver: {message}", err=True)
        raise click.exceptions.Exit(COULD_NOT_RUN)


@click.group(
    "archiver", cls=_LazyCommands, context_settings={"help_option_names": ["-h", "--help"]}
)
@click.version_option(__version__, prog_name="archiver")
def main() -> None:
    """Build PDS3 release volumes, and check every byte of a delivery against its labels.

    \b
    Examples:
      archiver init sam my-release
      archiver build my-release/release.toml -o out
      archiver check out --strict

    Exit status: 0 no errors, 1 errors found, 2 could not run.
    """
