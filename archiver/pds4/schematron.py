"""Turns Schematron rules into an XSLT stylesheet that prints each failed assertion on a line."""

from pathlib import Path
from xml.etree import ElementTree
from xml.sax.saxutils import escape, quoteattr

_SCH = "{http://purl.oclc.org/dsdl/schematron}"
_STYLESHEET = """\
<xsl:stylesheet version="3.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"{namespaces}>
<xsl:output method="text"/>
{variables}
<xsl:template match="/" priority="-2"><xsl:apply-templates select="//* | //@*"/></xsl:template>
<xsl:template match="* | @*" priority="-2"/>
{rules}
</xsl:stylesheet>"""
# Only the first rule of a pattern that fits a node applies to it; `done` has such patterns.
_RULE = """\
<xsl:template match={context} priority="{priority}"><xsl:param name="done" select="()"/>
<xsl:if test="not($done = {pattern})">{body}</xsl:if>
<xsl:next-match><xsl:with-param name="done" select="$done, {pattern}"/></xsl:next-match>
</xsl:template>"""


def stylesheet(path: Path) -> str:
    """The stylesheet for a .sch file. Warnings are left out. Raises ElementTree.ParseError."""
    schema = ElementTree.parse(path).getroot()
    prefixes = {"xs": "http://www.w3.org/2001/XMLSchema"}
    prefixes |= {ns.attrib["prefix"]: ns.attrib["uri"] for ns in schema.iter(f"{_SCH}ns")}
    rules = [
        (number, pattern, rule)
        for number, pattern in enumerate(schema.iter(f"{_SCH}pattern"))
        for rule in pattern.findall(f"{_SCH}rule")
    ]
    templates = (
        _RULE.format(
            context=quoteattr(rule.attrib["context"]),
            priority=len(rules) - position,
            pattern=number,
            body=_variables(pattern, "/({})") + _variables(rule) + _assertions(rule),
        )
        for position, (number, pattern, rule) in enumerate(rules)
    )
    return _STYLESHEET.format(
        namespaces="".join(f" xmlns:{p}={quoteattr(uri)}" for p, uri in prefixes.items()),
        variables=_variables(schema),
        rules="\n".join(templates),
    )


def _variables(parent: ElementTree.Element, form: str = "{}") -> str:
    return "".join(
        f"<xsl:variable name={quoteattr(let.attrib['name'])} "
        f"select={quoteattr(form.format(let.attrib['value']))}/>"
        for let in parent.findall(f"{_SCH}let")
    )


def _assertions(rule: ElementTree.Element) -> str:
    found = []
    for each in rule:
        test = {f"{_SCH}assert": "not({})", f"{_SCH}report": "{}"}.get(each.tag)
        role = each.get("role") or rule.get("role") or ""
        if test and not role.lower().startswith(("warn", "info")):
            found.append(
                f"<xsl:if test={quoteattr(test.format(each.attrib['test']))}>"
                f'<xsl:variable name="message">{_message(each)}</xsl:variable>'
                "<xsl:value-of select=\"name() || ': ' || normalize-space($message) || '&#10;'\"/>"
                "</xsl:if>"
            )
    return "".join(found)


def _message(assertion: ElementTree.Element) -> str:
    parts = [escape(assertion.text or "")]
    for child in assertion:
        if child.tag == f"{_SCH}value-of":
            parts.append(f"<xsl:value-of select={quoteattr(child.attrib['select'])}/>")
        parts.append(escape(child.tail or ""))
    return "".join(parts)
