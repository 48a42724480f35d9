"""Instrument packages: pure numpy science, and thin product writers."""
