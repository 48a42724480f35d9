"""Finds a volume's index and checksum tables, and reads their cells as text."""

from collections.abc import Iterator
from typing import NamedTuple

from archiver.layout import Product, Resolver, Table
from archiver.layout.conflicts import overlaps, overruns
from archiver.layout.products import has_label
from archiver.lint.survey import Holdings
from archiver.odl import read_label
from archiver.odl.files import open_regular

_ALWAYS_WANTED = frozenset(
    [
        "DATA_SET_ID",
        "PRODUCT_ID",
        "INSTRUMENT_HOST_ID",
        "INSTRUMENT_ID",
        "INSTRUMENT_HOST_NAME",
        "INSTRUMENT_NAME",
        "MISSION_NAME",
        "TARGET_NAME",
        "START_TIME",
        "STOP_TIME",
        "VOLUME_ID",
    ]
)


class Listing(NamedTuple):
    """A table under INDEX whose layout can be trusted, and the label that describes it."""

    label: str
    product: Product
    table: Table

    @property
    def columns(self) -> dict[str, slice]:
        """Where each single-valued column lies in a row, by its name in keyword form."""
        base, leaves = self.table.prefix, self.table.row.leaves if self.table.row else []
        return {
            leaf.column.name.upper().replace(" ", "_"): slice(
                base + leaf.start, base + leaf.start + leaf.column.size
            )
            for leaf in leaves
            if not leaf.axes
        }

    @property
    def path(self) -> str:
        return self.table.file.path if self.table.file else self.product.path

    def rows(self) -> Iterator[str]:
        """The rows, up to the first that is cut or out of step: the data rules report that."""
        table = self.table
        with open_regular(self.path) as file:
            file.seek(table.offset)
            for _ in range(table.rows):
                row = file.readline(table.stride)
                if len(row) < table.stride or not row.endswith(b"\n"):
                    return
                yield row.decode("latin-1")


def index_listings(holdings: Holdings) -> list[Listing]:
    resolver, found = Resolver(holdings.finder), []
    for path in holdings.files:
        upper = path.upper()
        if not (upper.startswith("INDEX/") and upper.endswith((".LBL", ".TAB"))):
            continue
        try:
            if upper.endswith(".TAB") and not has_label(holdings.absolute(path)):
                continue
            product = resolver.resolve(read_label(holdings.absolute(path)))
        except OSError:
            continue  # Reported when the file itself is checked.
        tables = [item for item in product.objects if isinstance(item, Table)]
        found += [Listing(path, product, table) for table in tables if _is_sound(table)]
    return found


def _is_sound(table: Table) -> bool:
    row = table.row
    if table.unresolved or row is None or not row.ascii:
        return False
    return not any(overlaps(row)) and not any(overruns(row))


def wanted_keywords(holdings: Holdings) -> frozenset[str]:
    """The keywords that volume-wide rules compare: the index's columns, and the identifiers."""
    listings = index_listings(holdings) if holdings.is_whole_volume else []
    return _ALWAYS_WANTED.union(*(listing.columns for listing in listings))
