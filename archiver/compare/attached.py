"""Where the objects behind an attached label lie, however long the label is."""

from archiver.odl import Block, Quantity

# These change with the length of an attached label.
LENGTH_KEYWORDS = frozenset({"LABEL_RECORDS", "FILE_RECORDS"})


def object_positions(label: Block, data_start: int) -> dict[str, int]:
    """For each pointer into the label's own file, the bytes from the data's start to its object.

    Where records vary in length, the count is of records, from the first object.
    """
    is_fixed = label.text("RECORD_TYPE") == "FIXED_LENGTH"
    record_bytes = label.integer("RECORD_BYTES") if is_fixed else None
    in_bytes, in_records = {}, {}
    for key, statement in label.keywords.items():
        position = label.integer(key) if key[0] == "^" else None
        if position is None:
            continue
        if isinstance(statement.value, Quantity):
            in_bytes[key] = position - 1 - data_start
        elif record_bytes:
            in_bytes[key] = (position - 1) * record_bytes - data_start
        else:
            in_records[key] = position
    first = min(in_records.values(), default=0)
    return in_bytes | {key: position - first for key, position in in_records.items()}
