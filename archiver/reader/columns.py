"""Names that have moved to `conversion` and `text_values`."""

from archiver.reader.conversion import Conversion, Converted, UnreadableError
from archiver.reader.text_values import as_cells, from_text

__all__ = ["Conversion", "Converted", "UnreadableError", "as_cells", "from_text"]
