"""Turns a published volume into a release to carry on.

`published` reads its labels, `product_types` groups them, `factoring` makes a template and a table
for each group, and `new_release` writes it all. Builds then use `archiver.release.adopted`.
"""
