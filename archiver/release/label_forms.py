"""Renders a built-in template once for all the labels that differ only in their values.

The built-in templates of labels and FMT files never look at a statement's value. So one is
rendered with each value's position in its place, and the form is then filled in for each label.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import Any

from archiver.copying import altered
from archiver.release.rendering import Blank, Form, Rendered, Templates
from archiver.writers.protocol import LabelObject

Variables = Mapping[str, Any]

_MOST_FORMS = 64
# The members of the template's `files` that hold statements.
_STATEMENT_GROUPS = ("characteristics", "pointers", "keywords")


def product_label(
    templates: Templates,
    product_type: str | None,
    keywords: Variables,
    files: Sequence[Variables],
    companions: Sequence[Variables],
    combined: bool,
) -> Rendered:
    """A product's label. The last four arguments are its template's variables."""
    names = [f"{product_type}.lbl.j2", "product.lbl.j2"]
    if not _are_built_in(templates, names):
        return templates.label(
            names, combined=combined, keywords=keywords, files=files, companions=companions
        )
    values: list[Any] = []
    groups = [keywords, *companions, *(file[key] for file in files for key in _STATEMENT_GROUPS)]
    keys = tuple([_keys(group, values) for group in groups])
    outline = combined, keys, tuple([_outline(file["objects"], values) for file in files])
    if not (form := templates.forms.get(outline)):
        positions = count()
        keywords = _blank(keywords, positions)
        companions = [_blank(companion, positions) for companion in companions]
        blanks: list[dict[str, Any]] = [
            {key: _blank(file[key], positions) for key in _STATEMENT_GROUPS} for file in files
        ]
        for blank, file in zip(blanks, files, strict=True):
            blank["objects"] = _blank_objects(file["objects"], positions)
        form = templates.form(
            names, combined=combined, keywords=keywords, files=blanks, companions=companions
        )
        _keep(templates, outline, form)
    return form.filled(values)


def structure_file(templates: Templates, name: str, members: Sequence[LabelObject]) -> Rendered:
    """The FMT file of this name."""
    names = [f"{name.lower()}.j2", "structure.fmt.j2"]
    if not _are_built_in(templates, names):
        return templates.label(names, name=name, members=members)
    values: list[Any] = []
    outline = name, _outline(members, values)
    if not (form := templates.forms.get(outline)):
        form = templates.form(names, name=name, members=_blank_objects(members, count()))
        _keep(templates, outline, form)
    return form.filled(values)


def _are_built_in(templates: Templates, names: Sequence[str]) -> bool:
    return templates.own_names.isdisjoint((*names, "objects.j2"))


def _keep(templates: Templates, outline: object, form: Form) -> None:
    if len(templates.forms) >= _MOST_FORMS:
        templates.forms.clear()
    templates.forms[outline] = form


def _keys(statements: Variables, values: list[Any]) -> tuple[str, ...]:
    values += statements.values()
    return tuple(statements)


def _outline(objects: Sequence[LabelObject], values: list[Any]) -> tuple[object, ...]:
    """All that a template sees of the objects but their values, which are added to `values`."""
    return tuple(
        [
            (o.kind, o.name, o.structure, _keys(o.keywords, values), _outline(o.members, values))
            for o in objects
        ]
    )


def _blank(statements: Variables, positions: Iterator[int]) -> dict[str, Blank]:
    return {key: Blank(next(positions)) for key in statements}


def _blank_objects(objects: Sequence[LabelObject], positions: Iterator[int]) -> list[LabelObject]:
    return [
        altered(
            item,
            keywords=_blank(item.keywords, positions),
            members=_blank_objects(item.members, positions),
        )
        for item in objects
    ]
