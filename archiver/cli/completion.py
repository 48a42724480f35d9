"""Values that the shell can complete: give one as a parameter's `shell_complete`."""

import click
from click.shell_completion import CompletionItem


def rule_names(context: click.Context, parameter: click.Parameter, typed: str) -> list[str]:
    from archiver.lint.registry import all_rules

    earlier, comma, last = typed.rpartition(",")
    return [earlier + comma + name for name in all_rules() if name.startswith(last)]


def profile_names(
    context: click.Context, parameter: click.Parameter, typed: str
) -> list[CompletionItem]:
    from archiver.profiles import built_in_profiles

    names = [CompletionItem(name) for name in built_in_profiles() if name.startswith(typed)]
    return names or [CompletionItem(typed, type="dir")]
