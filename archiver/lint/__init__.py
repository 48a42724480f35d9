"""Judges labels, data and volumes. The rules are in `rules/`, the emitters in `reports/`."""

from archiver.lint.engine import check
from archiver.lint.findings import Finding, Report, Severity

__all__ = ["Finding", "Report", "Severity", "check"]
