"""Compares two releases: the rules of `check --previous`, and `diff`."""

from archiver.lint.releases.succession import check_previous

__all__ = ["check_previous"]
