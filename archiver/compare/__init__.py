"""Compares two releases, for `diff` and for the rules of `check --previous`."""
