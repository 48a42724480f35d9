"""`archiver rules`."""

import json

import click

from archiver.lint import reference
from archiver.lint.registry import all_rules


@click.command("rules")
@click.argument("name", metavar="[RULE]", required=False)
@click.option("--format", "form", type=click.Choice(["text", "json", "markdown"]), default="text")
def command(name: str | None, form: str) -> None:
    """List the rules, or explain one.

    \b
    Examples:
      archiver rules
      archiver rules column-overlap
    """
    rules = [reference.find_rule(name)] if name else list(all_rules().values())
    if form == "json":
        click.echo(json.dumps([rule._asdict() for rule in rules], indent=2))
    elif form == "markdown":
        click.echo(reference.markdown(rules))
    else:
        click.echo(reference.explained(rules[0]) if name else reference.listing(rules))
