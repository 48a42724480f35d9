"""Checks labels, data and volumes. The rules are in `rules/`, the output formats in `reports/`."""

from archiver.lint.findings import Finding, Report, Severity
from archiver.lint.gate import check

__all__ = ["Finding", "Report", "Severity", "check"]
