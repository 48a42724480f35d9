"""Renders PDS4 labels from the templates. Whatever a value holds, it stays text in the XML."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from markupsafe import Markup

from archiver.errors import ArchiverError
from archiver.profiles.templates import render, sandbox
from archiver.resources import TEMPLATES

MODEL_VERSION, SCHEMA_NAME = "1.26.0.0", "PDS4_PDS_1Q00"
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class Labels:
    """The templates of some folders, and then ours."""

    def __init__(self, folders: Sequence[Path], settings: Mapping[str, Any]) -> None:
        searched = [*folders, TEMPLATES / "pds4", TEMPLATES]
        self._environment = sandbox(searched, autoescape=True, finalize=_printable)
        self._environment.filters.update(short=_short, ascii=_ascii)
        self._environment.globals.update(
            model_version=MODEL_VERSION,
            schema_name=SCHEMA_NAME,
            dictionary=settings.get("dictionary"),
        )

    def label(self, template: str, variables: dict[str, Any], version: str) -> bytes:
        """A label as UTF-8, indented by depth. Raises ArchiverError if it is not XML."""
        text, path = render(self._environment, template, variables | {"version": version})
        label = _indented(text).encode()
        try:
            ElementTree.fromstring(label)
        except ElementTree.ParseError as error:
            mend = "Mend the template, or remove it to use the built-in one."
            raise ArchiverError(f"does not give XML: {error}", path=path, mend=mend) from None
        return label


def _printable(value: Any) -> Any:
    if isinstance(value, Markup) or not isinstance(value, str):
        return value
    return _NOT_IN_XML.sub("?", value)


def _short(text: str, most: int = 255) -> str:
    """Text on one line, cut to the length that PDS4 allows."""
    return " ".join(text.split())[:most]


def _ascii(text: str) -> str:
    return text.encode("ascii", "backslashreplace").decode()


def _indented(text: str) -> str:
    """Templates write one tag or element to a line, and need not keep track of depth."""
    lines, depth = [], 0
    for line in filter(None, map(str.strip, text.split("\n"))):
        depth -= line.startswith("</")
        lines.append(f"{'  ' * (depth if line[0] == '<' else depth + 1)}{line}\n")
        is_opening = line[0] == "<" and line[1:2].isalpha() and "</" not in line
        depth += is_opening and not line.endswith("/>")
    return "".join(lines)
