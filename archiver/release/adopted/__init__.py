"""Builds the products of a manifest's [adopted] table, in the style of their archive."""
