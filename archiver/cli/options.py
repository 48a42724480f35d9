"""The options for profile, dictionary, rules and settings that `check` and `fix` share."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import click

from archiver.cli import completion
from archiver.errors import ArchiverError
from archiver.lint.settings import Choice, Settings, find_settings, load_settings, rules_named

profile_option = click.option(
    "--profile",
    shell_complete=completion.profile_names,
    help="A built-in profile's name, or a profile's folder. Default: detected.",
)
dictionary_option = click.option(
    "--dictionary", multiple=True, type=click.Path(), help="A data dictionary; repeatable."
)


def rule_option(name: str, purpose: str) -> Callable[[Any], Any]:
    """--select or --ignore."""
    details: dict[str, Any] = {"callback": _rules, "shell_complete": completion.rule_names}
    return click.option(name, metavar="RULES", multiple=True, help=purpose, **details)


def _rules(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> set[str]:
    patterns = (pattern for words in given for pattern in words.split(","))
    try:
        return {n for p in patterns for n in rules_named(p, to_weaken=option.name == "ignore")}
    except ArchiverError as error:
        raise click.BadParameter(str(error)) from None


def chosen_settings(options: dict[str, Any], paths: tuple[str, ...] = (".",)) -> Settings:
    """The settings for a check of `paths`, from --config, --select, --ignore and the like."""
    if options["config"] is None:
        settings = Settings() if options["no_config"] else find_settings(paths)
    elif options["no_config"]:
        raise click.UsageError("Give --config or --no-config, not both.")
    else:
        settings = load_settings(options["config"])
    choice = Choice(frozenset(options["select"]) or None, frozenset(options["ignore"]))
    strict = settings.strict if options["strict"] is None else options["strict"]
    return replace(settings, command_line=choice, strict=strict)
