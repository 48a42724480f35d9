"""Rules that compare a data object's counts and sizes with each other."""

from collections.abc import Iterator
from math import prod

from archiver.layout import Array, DataObject, Image, Qube, Row, Spreadsheet, Table
from archiver.lint.findings import Edit, Harm, Problem, Severity
from archiver.lint.registry import STANDARD, rule
from archiver.lint.rules.columns import APPENDIX_A, width_problem
from archiver.wording import counted, shown


def _accepted_counts(row: Row) -> tuple[int, ...]:
    """The values that COLUMNS may have, the usual first. Real labels count containers variously."""
    if "counts" not in row.cache:
        leaves = row.leaves
        top_level = sum(len(leaf.path) == 1 for leaf in leaves)
        with_items = [prod(count for count, _ in leaf.axes) for leaf in leaves]
        repeated = [
            n // (leaf.column.items or 1) for n, leaf in zip(with_items, leaves, strict=True)
        ]
        row.cache["counts"] = (
            len(leaves),
            top_level,
            len(row.members),
            len(leaves) + len(row.levels[1:]),
            sum(repeated),
            sum(with_items),
            len(leaves) + sum(len(leaf.column.bits) for leaf in leaves),
        )
    counts: tuple[int, ...] = row.cache["counts"]
    return counts


@rule("column-count", Severity.ERROR, reference=APPENDIX_A, harm=Harm.FORMALITY)
def column_count(item: DataObject) -> Iterator[Problem]:
    """COLUMNS or FIELDS is not the number of COLUMN or FIELD objects.

    With containers or items, each usual way of counting is accepted, and a number that fits none
    is a warning.
    """
    if not isinstance(item, Table | Spreadsheet) or not item.row or item.row.unresolved:
        return
    key = "FIELDS" if item.row.delimited else "COLUMNS"
    declared, counts = item.block.integer(key), _accepted_counts(item.row)
    if declared is not None and declared > 0 and declared not in counts:
        statement, has_containers = item.block.keywords[key], bool(item.row.levels[1:])
        yield Problem(
            statement.where(),
            f"{key} is {declared}, but {item.name} defines {counts[0]}",
            f"Write {counts[0]}, or restore the objects that are missing.",
            Severity.WARNING if has_containers else None,
            edits=(Edit(statement.value_start, statement.end, str(counts[0])),),
        )


@rule("table-record-type", Severity.WARNING, reference=f"{STANDARD}, chapter 15")
def table_record_type(item: DataObject) -> Iterator[Problem]:
    """A table's file is not FIXED_LENGTH, or a spreadsheet's is not STREAM."""
    if not isinstance(item, Table | Spreadsheet) or item.file is None:
        return
    wanted, found = "FIXED_LENGTH" if isinstance(item, Table) else "STREAM", item.file.record_type
    # A file of several objects may have no record length in common.
    if found and found != wanted and len(item.file.objects) == 1:
        message = f"{item.name} lies in a file of RECORD_TYPE = {found}"
        yield Problem(
            item.file.block.where("RECORD_TYPE"),
            message,
            f"Use {wanted}, with record keywords to match.",
        )


@rule("axis-count", Severity.ERROR, reference=APPENDIX_A)
def axis_count(item: DataObject) -> Iterator[Problem]:
    """A keyword of a QUBE or ARRAY does not have one entry for each of its AXES."""
    if not isinstance(item, Qube | Array):
        return
    for block in item.block.walk():
        axes = block.integer("AXES")
        for key in ("CORE_ITEMS", "SUFFIX_ITEMS", "AXIS_ITEMS", "AXIS_NAME") if axes else ():
            entries = block.texts(key)
            if entries and len(entries) != axes and entries != ["N/A"]:
                message = f"{key} has {counted(len(entries), 'entry', 'entries')}, for {axes} AXES"
                yield Problem(block.where(key), message, "Give one for each axis.")
                break


@rule("array-content", Severity.ERROR, reference=f"{STANDARD}, A.2")
def array_content(item: Array) -> Iterator[Problem]:
    """An ARRAY does not hold exactly one ELEMENT, COLLECTION or ARRAY, so nothing says what its
    items are and it cannot be read.
    """
    for block in item.block.walk() if item.unresolved else ():
        held = sum(
            inner.name.endswith(("ARRAY", "COLLECTION", "ELEMENT")) for inner in block.blocks
        )
        if block.name.endswith("ARRAY") and held != 1 and not block.damaged:
            message = f"{shown(block.name)} holds {counted(held, 'object')} to describe its items"
            hint = "Give it one ELEMENT, or one COLLECTION that holds several."
            yield Problem(block.where(), message, hint)


@rule("sample-width", Severity.ERROR, reference=APPENDIX_A)
def sample_width(item: DataObject) -> Iterator[Problem]:
    """An image's or qube's samples have a width that their type does not come in."""
    if isinstance(item, Qube) and item.type and not item.type.holds(item.item_bytes):
        yield width_problem(item.type, item.item_bytes, item.name, item.where("CORE_ITEM_BYTES"))
    if not isinstance(item, Image) or not item.type or item.type.family not in ("real", "complex"):
        return
    if item.bits % 8 or not item.type.holds(item.bits // 8):
        widths = " or ".join(str(8 * width) for width in item.type.widths)
        message = f"{item.name} is {item.type.name} of {item.bits} bits"
        yield Problem(item.where("SAMPLE_BITS"), message, f"That type has {widths} bits.")


@rule("bit-mask", Severity.WARNING, reference=APPENDIX_A)
def bit_mask(image: Image) -> Iterator[Problem]:
    """SAMPLE_BIT_MASK has a bit set beyond SAMPLE_BITS."""
    mask = image.block.integer("SAMPLE_BIT_MASK")
    if mask and not image.unresolved and mask.bit_length() > image.bits:
        message = f"the mask needs {mask.bit_length()} bits, but a sample has {image.bits}"
        yield Problem(image.where("SAMPLE_BIT_MASK"), message, "Correct one of them.")


@rule("band-storage", Severity.WARNING, reference=APPENDIX_A, harm=Harm.WRONG_VALUES)
def band_storage(image: Image) -> Iterator[Problem]:
    """An image of several bands does not say how they are stored; readers have to guess."""
    if image.bands > 1 and "BAND_STORAGE_TYPE" not in image.block and not image.block.damaged:
        message = f"{image.name} has {image.bands} bands and no BAND_STORAGE_TYPE"
        hint = "Add BAND_SEQUENTIAL, LINE_INTERLEAVED or SAMPLE_INTERLEAVED."
        yield Problem(image.where("BANDS"), message, hint)


@rule("sampling-range", Severity.WARNING, reference=APPENDIX_A)
def sampling_range(table: Table) -> Iterator[Problem]:
    """An evenly sampled series does not reach from its minimum to its maximum in ROWS steps."""
    block = table.block
    if "MAXIMUM_SAMPLING_PARAMETER" not in block.keywords or not table.rows:
        return
    keys = "MINIMUM_SAMPLING_PARAMETER", "MAXIMUM_SAMPLING_PARAMETER", "SAMPLING_PARAMETER_INTERVAL"
    low, high, step = (block.get(key) for key in keys)
    if all(isinstance(n, int | float) and abs(n) < 1e300 for n in (low, high, step)) and step:
        steps = abs((high - low) / step)
        # The interval is rounded in the label, so allow it a thousandth.
        if abs(steps - (table.rows - 1)) > 0.5 + 1e-3 * table.rows:
            message = f"{low} to {high} by {step} is {steps + 1:,.0f} samples, not {table.rows:,}"
            yield Problem(block.where(keys[1]), message, "Correct the range, the interval or ROWS.")
