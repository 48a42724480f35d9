"""Turns columns and arrays into the bytes of a data object, and the facts for its label."""
