"""Offers the headers in a product's files to the rules on them, if its files may have any."""

from collections.abc import Iterator

from archiver.layout import DataFile, Product, Table
from archiver.lint.registry import derives

_FITS_EXTENSIONS = (".FIT", ".FITS", ".FTS")


@derives
def headers_of(product: Product) -> Iterator[object]:
    if files := list(filter(_may_have_header, product.files)):
        from archiver.lint.header_pairs import own_headers, pairs

        for own in own_headers(product, files):
            yield own
            yield from pairs(own, product)


def _may_have_header(file: DataFile) -> bool:
    """False for a plain table or text, of which a delivery may have millions."""
    if file.record_type == "VARIABLE_LENGTH" or (file.label_bytes and not file.objects):
        return False
    for item in file.objects:
        if item.kind == "HEADER":
            if (item.block.text("HEADER_TYPE") or "").upper() not in ("TEXT", "SPREADSHEET"):
                return True
        elif item.kind not in ("TEXT", "SPREADSHEET") and not isinstance(item, Table):
            return True
    return not file.objects or file.path.upper().endswith(_FITS_EXTENSIONS)
