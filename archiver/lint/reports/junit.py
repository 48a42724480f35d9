"""JUnit XML: a test case for each finding, which fails if the finding fails the check."""

from collections import Counter
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from archiver.lint.findings import INTERNAL_ERROR, Finding, Report, Severity
from archiver.lint.reports.common import printable, project_path
from archiver.lint.reports.text import finding_lines, summary_lines


def render(report: Report) -> str:
    suite = Element("testsuite", name="archiver check")
    # Some services take a report without cases for a failure.
    ran = SubElement(suite, "testcase", classname="archiver", name="the check ran")
    SubElement(ran, "system-out").text = "\n".join(summary_lines(report))
    seen: Counter[tuple[str, str]] = Counter()
    outcomes: Counter[str] = Counter()
    for finding in report.findings:
        path = printable(project_path(finding.path))
        name = finding.rule + (f" at line {finding.line}" if finding.line else "")
        # GitLab drops a case whose names repeat another's.
        seen[path, name] += 1
        name += f" ({seen[path, name]})" if seen[path, name] > 1 else ""
        case = SubElement(suite, "testcase", classname=path, name=name, file=path)
        outcomes[tag := _outcome(finding, report.strict)] += 1
        result = SubElement(case, tag, message=printable(finding.message))
        if tag != "skipped":
            result.set("type", finding.rule)
        result.text = "\n".join(finding_lines(finding))
    tests, failures, errors = len(suite), outcomes["failure"], outcomes["error"]
    totals = {"tests": str(tests), "failures": str(failures), "errors": str(errors)}
    suite.attrib.update(totals, skipped=str(outcomes["skipped"]))
    root = Element("testsuites", totals, name="archiver")
    root.append(suite)
    indent(root)
    # As ASCII it stays true to its declaration, whatever encoding standard output has.
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root).decode("ascii")}\n'


def _outcome(finding: Finding, strict: bool) -> str:
    if finding.rule == INTERNAL_ERROR:
        return "error"
    fails = finding.severity == Severity.ERROR or (strict and finding.severity == Severity.WARNING)
    return "failure" if fails else "skipped"
