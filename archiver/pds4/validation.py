"""Validates labels against the XML Schema and Schematron files in a folder."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

from archiver.errors import ArchiverError
from archiver.extras import require
from archiver.pds4.labels import SCHEMA_NAME
from archiver.pds4.schematron import stylesheet
from archiver.wording import counted, shown
from archiver.workspace import Workspace

_MEND = f"Put {SCHEMA_NAME}.xsd and .sch there, from https://pds.nasa.gov/datastandards/schema/."


class Validator:
    """NASA's files for our information model, and those of any other dictionaries beside them."""

    def __init__(self, folder: Path) -> None:
        for ending in ("xsd", "sch"):
            if not (folder / f"{SCHEMA_NAME}.{ending}").is_file():
                raise ArchiverError(f"has no {SCHEMA_NAME}.{ending}", path=folder, mend=_MEND)
        others = (p for p in sorted(folder.iterdir()) if not p.name.startswith("PDS4_PDS_"))
        self._files = [folder / f"{SCHEMA_NAME}.xsd", folder / f"{SCHEMA_NAME}.sch", *others]
        self._folder = folder
        self._etree = require("lxml.etree", "schema", "--schema")
        self._saxon = require("saxonche", "schema", "--schema")

    def require_valid(self, space: Workspace, labels: list[str]) -> None:
        """Raises ArchiverError if a staged label is invalid, and keeps copies of such labels."""
        invalid = {path: found for path in labels if (found := [*self.faults(space.stage / path)])}
        if invalid:
            kept, (first, faults) = space.keep_rejected(invalid), next(iter(invalid.items()))
            raise ArchiverError(
                f"{shown(faults[0], 400)} ({counted(len(invalid), 'invalid label')} in all)",
                path=kept / first,
                mend="No bundle was written. Mend the settings or the templates that give this.",
            )

    def faults(self, label: Path) -> Iterator[str]:
        """What the label breaks, a sentence each."""
        if not self._schema.validate(self._etree.fromstring(label.read_bytes())):
            yield from (f"line {e.line}: {e.message}" for e in self._schema.error_log)
            return
        document = self._processor.parse_xml(xml_text=label.read_text("utf-8"), encoding="utf-8")
        for rules in self._rules:
            yield from (rules.transform_to_string(xdm_node=document) or "").splitlines()

    @cached_property
    def _schema(self) -> Any:
        """One schema that imports them all. The first import of a namespace counts: ours."""
        etree, imports = self._etree, []
        try:
            for path in (path for path in self._files if path.suffix.lower() == ".xsd"):
                namespace = ElementTree.parse(path).getroot().get("targetNamespace", "")
                location = quoteattr(path.resolve().as_uri())
                imports.append(
                    f"<import namespace={quoteattr(namespace)} schemaLocation={location}/>"
                )
            text = f'<schema xmlns="http://www.w3.org/2001/XMLSchema">{"".join(imports)}</schema>'
            return etree.XMLSchema(etree.fromstring(text))
        except (ElementTree.ParseError, etree.LxmlError) as error:
            cause = f"has an XML Schema that cannot be used: {error}"
            raise ArchiverError(cause, path=self._folder, mend="Download it again.") from None

    @cached_property
    def _processor(self) -> Any:
        return self._saxon.PySaxonProcessor(license=False)

    @cached_property
    def _rules(self) -> list[Any]:
        compiler, found = self._processor.new_xslt30_processor(), []
        for path in (path for path in self._files if path.suffix.lower() == ".sch"):
            try:
                text = stylesheet(path)
                found.append(compiler.compile_stylesheet(stylesheet_text=text, encoding="utf-8"))
            except (ElementTree.ParseError, KeyError, self._saxon.PySaxonApiError) as error:
                cause = f"cannot be used as Schematron rules: {error}"
                raise ArchiverError(cause, path=path, mend="Download it again.") from None
        return found
