"""Finds the delimiter, the names and the cells of a table that is saved as text."""
