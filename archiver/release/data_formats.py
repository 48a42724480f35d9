"""The formats in which tables and arrays are written, as manifests and `product` name them."""

TABLE_FORMATS = ("ascii", "spreadsheet", "binary")
ARRAY_FORMATS = ("image", "qube", "array", "histogram")
