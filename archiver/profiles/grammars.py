"""Loads name grammars from their files."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from archiver.naming import Grammar, GrammarError
from archiver.profiles.document import Document, load_document
from archiver.resources import SCHEMAS


@cache
def file_name_grammar() -> Grammar:
    """What PDS3 allows any file to be called."""
    return build_grammar(load_document(SCHEMAS / "pds3" / "file-names.toml"))


@cache
def directory_name_grammar() -> Grammar:
    """What PDS3 allows a directory to be called."""
    return build_grammar(load_document(SCHEMAS / "pds3" / "directory-names.toml"))


def build_grammar(document: Document, inherited: Grammar | None = None) -> Grammar:
    """The document's grammar, which may use the fields of an inherited one."""
    spec = dict(document.data)
    fields = {name: own[0].spec for name, own in inherited.fields.items()} if inherited else {}
    spec["fields"] = fields | _with_values(document, spec)
    spec["forms"] = [
        form | {"fields": _with_values(document, form, "forms", index)}
        for index, form in enumerate(spec["forms"])
    ]
    try:
        return Grammar(spec)
    except GrammarError as error:
        raise document.error(error.cause, *error.keys, mend=error.mend) from None


def _with_values(document: Document, holder: Mapping[str, Any], *keys: str | int) -> dict[str, Any]:
    """The fields, with the codes that `values_from` names read in."""
    fields = dict(holder.get("fields", {}))
    for name, field in fields.items():
        if source := field.get("values_from"):
            other = load_document(document.path.parent / source["file"]).data
            try:
                rows = other[source["table"]].items()
                values = {code.upper(): str(row[source["meaning"]]) for code, row in rows}
            except (KeyError, AttributeError, TypeError):
                cause = "{file} needs [{table}.CODE] tables that each have '{meaning}'"
                where = (*keys, "fields", name, "values_from")
                raise document.error(cause.format(**source), *where) from None
            fields[name] = field | {"values": values | field.get("values", {})}
    return fields
