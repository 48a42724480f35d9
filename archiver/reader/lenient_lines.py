"""Puts the lines of a flawed text table or spreadsheet in order, in memory, for a lenient read."""

import io
import re
from collections import Counter
from dataclasses import replace
from typing import TypeVar

from archiver.layout import Spreadsheet, Table
from archiver.layout.amendments import Change, amended
from archiver.layout.objects import DELIMITERS
from archiver.odl.files import UnpackedPath
from archiver.scan.chunks import FILL, bytes_at
from archiver.scan.faults import Kind
from archiver.scan.objects import scan_values
from archiver.scan.proposals import room_end
from archiver.scan.spreadsheets import Splitter, unquoted
from archiver.scan.unusable_layouts import CUT, why_misplaced
from archiver.wording import counted, listed

Text = TypeVar("Text", Table, Spreadsheet, Table | Spreadsheet)

_LINE_END = re.compile(rb"\r*\n|\r")


def _stored_as(item: Text, data: bytes, is_whole_file: bool = False) -> Text:
    """The object, to be read from these bytes in place of its file."""
    assert item.file
    path = UnpackedPath(item.file.path, item.name, len(data), lambda: io.BytesIO(data))
    file = replace(item.file, path=path, size=len(data))
    if is_whole_file:
        return replace(item, file=file)
    file = replace(file, record_type="STREAM", label_bytes=0, objects=[])
    return replace(item, file=file, offset=0)


def with_restored_line_ends(item: Text, notes: list[str]) -> Text:
    """The object in its file as that was before a transfer changed each CR LF, if one did."""
    file = item.file
    assert file
    declared = (file.block.integer("FILE_RECORDS") or 0) * (file.record_bytes or 0)
    if file.record_type != "FIXED_LENGTH" or declared in (0, file.size):
        return item
    restored = _LINE_END.sub(b"\r\n", bytes_at(file.path, 0, file.size))
    if len(restored) != declared:
        return item
    notes.append("the line ends of its file were changed; they are read as CR LF")
    return _stored_as(item, restored, is_whole_file=True)


def _lines(item: Table | Spreadsheet) -> list[bytes] | None:
    """The object's lines without their ends; the last is what follows the last line end.

    None unless the object surely starts where a line does.
    """
    assert item.file
    if item.offset < item.file.label_bytes or item.offset >= item.file.size:
        return None
    before = bytes_at(item.file.path, item.offset - 1, 1) if item.offset else b"\n"
    is_after_label = item.file.label_bytes and item.offset == min(
        o.offset for o in item.file.objects
    )
    if before not in b"\r\n" and not (before == b" " and is_after_label):
        return None
    lines = _LINE_END.split(bytes_at(item.file.path, item.offset, room_end(item) - item.offset))
    lines[-1] = lines[-1].rstrip(b"\0\x1a") if lines[-1].strip(FILL) else b""
    while len(lines) > item.rows + 1 and not lines[-2].strip(FILL):
        del lines[-2]
    return lines if lines[1:] or isinstance(item, Spreadsheet) else None


def _is_heading(cells: list[tuple[bytes, str, bool]]) -> bool:
    """Whether cells, each with its column's name and whether that holds numbers, are headings."""
    words = [(unquoted(text).strip().upper(), name) for text, name, is_number in cells if is_number]
    are_words = all(
        re.match(rb"[A-Z_]", word) and word not in (b"N/A", b"UNK", b"NULL", b"NAN")
        for word, _ in words
    )
    return are_words and (len(words) > 1 or any(w == n.upper().encode() for w, n in words))


def _note_rows(
    item: Table | Spreadsheet, kept: int, dropped: list[int], why: str, notes: list[str]
) -> None:
    if dropped:
        numbers = listed((f"{row + 1:,}" for row in dropped), 5)
        notes.append(f"{counted(len(dropped), 'row')} left out, {why}: {numbers}")
    if kept != item.rows != kept + len(dropped):
        notes.append(
            f"ROWS is {item.rows:,}, but there are {kept + len(dropped):,}; {kept:,} are read"
        )


def with_even_rows(table: Table, notes: list[str]) -> Table:
    """The table with the lines that have the usual length as its rows, and without a heading."""
    assert table.file and table.row
    first = bytes_at(table.file.path, table.offset, table.stride)[table.prefix :]
    numbers = [(c, c.type.family.startswith("ascii")) for _, c, _, _ in table.row.leaves if c.type]
    has_heading = table.rows > 1 and _is_heading(
        [(first[c.start : c.end], c.name, n) for c, n in numbers]
    )
    is_uneven = (
        why_misplaced(table) == CUT or (Kind.WRONG_LENGTH, None) in scan_values(table).faults
    )
    lines = (
        _lines(table) if (is_uneven or has_heading) and not table.prefix + table.suffix else None
    )
    if not lines or not {"ROWS", "ROW_BYTES"} <= table.block.keywords.keys():
        return table
    if has_heading:
        notes.append("its first line is a heading, and is left out")
    lines = lines[has_heading : None if lines[-1] else -1]
    lengths = Counter(map(len, lines))
    if not lengths:
        return table
    usual = max(lengths, key=lambda length: (lengths[length], length == table.row_bytes - 2))
    last = max(table.row.members, key=lambda member: member.end)
    # An editor that trims blanks shortens the rows whose last column is text, and moves nothing.
    is_trimmed = not any(line.endswith(b" ") for line in lines) and any(
        c is last and not n for c, n in numbers
    )
    is_trimmed &= not any(line.endswith(b'"') for line in lines)
    width = max(usual, table.row_bytes - 2)
    if is_trimmed:
        is_even = [
            len(line) <= width and (len(line) > last.start or len(line) == usual) for line in lines
        ]
    else:
        is_even = [len(line.rstrip(b" ")) <= usual <= len(line) for line in lines]
    kept = [line[:width].ljust(width) for line, even in zip(lines, is_even, strict=True) if even]
    if is_trimmed and len(lengths) > 1:
        notes.append("its rows have lost their trailing blanks, and are padded again")
    elif any(
        even and len(line) != table.row_bytes - 2 for line, even in zip(lines, is_even, strict=True)
    ):
        notes.append(f"its rows are read by their line ends, not as {table.row_bytes:,} bytes each")
    dropped = [row + has_heading for row, even in enumerate(is_even) if not even]
    _note_rows(table, len(kept), dropped, "for another length than the rest", notes)
    if not notes:
        notes.append(
            "its rows do not all end in CR LF, and are read by the line ends that they have"
        )
    changes = Change(table.block, "ROWS", len(kept)), Change(table.block, "ROW_BYTES", width + 2)
    return amended(_stored_as(table, b"\r\n".join([*kept, b""])), changes)


def with_whole_rows(sheet: Spreadsheet, notes: list[str]) -> Spreadsheet:
    """The spreadsheet with the lines that divide into its fields as its rows, less any heading."""
    faults = {kind: fault for (kind, _), fault in scan_values(sheet).faults.items()}
    is_flawed = faults.keys() & {Kind.WRONG_LENGTH, Kind.FIELD_COUNT, Kind.ROW_COUNT, Kind.NUMBER}
    if not is_flawed or Kind.NOT_TEXT in faults or not (lines := _lines(sheet)):
        return sheet
    unended = lines.pop()
    sheet = _with_delimiter(sheet, lines or [unended], notes)
    splitter = Splitter(sheet)
    numbers = [bool(f.type and f.type.family.startswith("ascii")) for f in splitter.slots]
    first = zip(
        splitter.cells_of(lines[0] if lines else b""), splitter.slots, numbers, strict=False
    )
    has_heading = _is_heading([(cell, field.name, is_number) for cell, field, is_number in first])
    if has_heading:
        notes.append("its first line is a heading, and is left out")
    lines = lines[has_heading:]
    if unended and len(lines) + 1 == sheet.rows:
        notes.append("its last row has no line end, and is taken to be whole")
        lines.append(unended)
    elif unended:
        notes.append("its data end inside a row, which is left out")
    width, mark = len(splitter.slots), sheet.delimiter
    counts = [len(splitter.cells_of(line)) for line in lines]
    if lines and set(counts) == {width + 1} and all(line.rstrip().endswith(mark) for line in lines):
        notes.append("each row ends in a delimiter, which is passed over")
        lines, counts = [line.rstrip(b" ")[:-1] for line in lines], [width] * len(lines)
    kept = [line for line, count in zip(lines, counts, strict=True) if count == width]
    if not kept:
        return sheet
    dropped = [row + has_heading for row, count in enumerate(counts) if count != width]
    _note_rows(sheet, len(kept), dropped, f"for not having {counted(width, 'value')}", notes)
    if Kind.WRONG_LENGTH in faults and not notes:
        notes.append("its rows end in CR, not CR LF")
    stored = _stored_as(sheet, b"\r\n".join([*kept, b""]))
    return amended(stored, [Change(sheet.block, "ROWS", len(kept))])


def _with_delimiter(sheet: Spreadsheet, lines: list[bytes], notes: list[str]) -> Spreadsheet:
    """The spreadsheet with another FIELD_DELIMITER, if only that one divides its rows."""
    trials = {
        name: amended(sheet, [Change(sheet.block, "FIELD_DELIMITER", name)]) for name in DELIMITERS
    }
    splitters = {name: Splitter(trial) for name, trial in trials.items()}
    fitting = [
        name
        for name, splitter in splitters.items()
        if all(len(splitter.cells_of(line)) == len(splitter.slots) for line in lines)
    ]
    if len(fitting) != 1 or DELIMITERS[fitting[0]] == sheet.delimiter:
        return sheet
    notes.append(f"read with FIELD_DELIMITER = {fitting[0]}, as the data fit that")
    return trials[fitting[0]]
