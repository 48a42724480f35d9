"""Fits an edited label into the space before its data, and moves the data if it needs more."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from archiver.layout import Pointer, Product
from archiver.layout.records import record_offset
from archiver.lint.findings import Edit
from archiver.odl import Label, parse
from archiver.odl.files import file_size
from archiver.odl.writing import LINE_WIDTH
from archiver.repair.pending_files import read_at
from archiver.repair.spelling import text_end

FILL = " \x00\r\n"
MOST_PADDING = 2**24
_TRIES = 12
_NUMBER = re.compile(r"(?<![0-9A-Za-z#])[0-9]++(?=\s*+(?:<[^>]*+>\s*+)?\)?\Z)")
# After these, a pointer may lie unseen in what was taken for something else.
_FAULTS_THAT_HIDE_POINTERS = frozenset(
    {"missing-keyword", "quote-in-text", "stray-text", "unclosed-bracket", "unclosed-quote"}
)
_SIZE_KEYWORDS = frozenset({"FILE_SIZE", "FILE_BYTES", "LABEL_BYTES", "LABEL_SIZE"})


class RefusalError(Exception):
    """A repair cannot be made with certainty. Its text says why."""


class Shift(NamedTuple):
    """How far the data move, in bytes and (for a STREAM file) in lines."""

    size: int = 0
    lines: int = 0


def edited(text: str, edits: Iterable[Edit]) -> str:
    """The text with the edits made. Raises RefusalError if two overlap."""
    pieces: list[str] = []
    position = 0
    for edit in sorted(edits, key=lambda edit: (edit.start, edit.end)):
        if edit.start < position or edit.end > len(text):
            raise RefusalError("it overlaps another repair, or the data")
        pieces += text[position : edit.start], edit.text
        position = edit.end
    return "".join(pieces) + text[position:]


def attached_pointers(product: Product) -> list[Pointer]:
    """The pointers to data that follow the label in its own file."""
    return [
        pointer
        for pointer in product.pointers
        if not pointer.is_placeholder
        and all(target.path == product.path for target in pointer.targets)
        and (pointer.malformed or pointer.position > 1)
    ]


@dataclass
class LabelArea:
    """The start of a file, up to its data: the label's `text` and the `padding` after it.

    room     The offset at which the label says that its data begin.
    offsets  Where each of its attached pointers leads.
    unit     The area grows by this many bytes at a time; 0 if the data directly follow the text.
    counts   LABEL_RECORDS and FILE_RECORDS, which change when the area grows.
    """

    product: Product
    text: str
    padding: str
    room: int
    offsets: list[int]
    unit: int
    counts: dict[str, int]

    @classmethod
    def of(cls, product: Product) -> "LabelArea":
        label = product.label
        if label.variable_records:
            raise RefusalError("the label lies in variable-length records")
        text, size = label.source.text[: text_end(label)], file_size(product.path)
        is_alone = size - len(text) < MOST_PADDING // 256 and not _rest(product, len(text), size)
        if is_alone and (product.is_detached or attached_pointers(product)):
            return cls(product, text, "", len(text), [], 0, {})
        offsets = [_offset(pointer, product) for pointer in attached_pointers(product)]
        keys = ("LABEL_RECORDS", "FILE_RECORDS") if offsets or not product.is_detached else ()
        counts = {key: count for key in keys if (count := label.integer(key))}
        unit = 1 if _is_stream(label) else label.integer("RECORD_BYTES") or 1
        labelled = counts.get("LABEL_RECORDS", 0) * unit if unit > 1 else 0
        ends = (
            [*offsets, labelled] if labelled and (labelled >= label.end or not offsets) else offsets
        )
        room = min(ends, default=len(text))
        if label.end <= room < len(text):
            text = text[:room]
        gap = read_at(product.path, len(text), min(room, MOST_PADDING)).decode("latin-1")
        padding = gap[: len(gap) - len(gap.lstrip(FILL))]
        is_counted = _is_stream(label) and not all(p.in_bytes for p in attached_pointers(product))
        is_packed = is_counted or not ends or (unit == 1 and not padding)
        room = min(room, len(text) + len(padding))
        return cls(product, text, padding, room, offsets, 0 if is_packed else max(unit, 1), counts)

    @property
    def length(self) -> int:
        return len(self.text) + len(self.padding)

    def head(self, text: str) -> tuple[str, Shift]:
        """The whole area for a new label text, padded and renumbered, and how far the data move."""
        shift = Shift()
        for _ in range(_TRIES):
            own = self._in_style(self._renumbered(text, shift))
            if self.unit and len(own) > self.room + shift.size:
                shift = shift._replace(size=-((self.room - len(own)) // self.unit) * self.unit)
                continue
            head = (
                own + self._padded(self.room + shift.size - len(own))
                if self.unit
                else own + self.padding
            )
            lines = head.count("\n") - (self.text + self.padding).count("\n")
            found = Shift(len(head) - self.room, lines if _is_stream(self.product.label) else 0)
            if found == shift:
                return head, shift
            shift = found
        raise RefusalError("its pointers cannot be made to agree with its length")

    def _padded(self, length: int) -> str:
        """Padding of a given length. It ends as the old did, which may be with CR LF."""
        fill = "\x00" if self.padding.count("\x00") > self.padding.count(" ") else " "
        kept = self.padding[max(len(self.padding) - length, 0) :]
        return (kept.removeprefix("\n") if kept != self.padding else kept).rjust(length, fill)

    def _in_style(self, text: str) -> str:
        """The text with every line padded to one width, if the old label was."""
        olds = self.text.split("\r\n")[:-1]
        width = len(olds[0]) if olds else 0
        is_padded = (
            len(olds) > 2 and all(len(line) == width for line in olds) and olds[0][-1:] == " "
        )
        if not is_padded or (width > LINE_WIDTH and self.product.is_detached):
            return text
        *lines, rest = text.split("\r\n")
        return "".join(line.rstrip(" ").ljust(width) + "\r\n" for line in lines) + rest

    def _renumbered(self, text: str, shift: Shift) -> str:
        """The text with its pointers and record counts changed for data that move by `shift`."""
        if not (self.offsets or self.counts):
            return text
        label, old = parse(text, fragment=True), self.product.label
        record = old.integer("RECORD_BYTES") or 0
        is_whole = record > 0 and shift.size % record == 0
        records = shift.lines if _is_stream(old) else shift.size // record if is_whole else 0
        moves = {
            key: count - (old.integer(key) or 0) + records for key, count in self.counts.items()
        }
        for pointer in attached_pointers(self.product) if self.offsets else ():
            moves[pointer.statement.key] = shift.size if pointer.in_bytes else records
        edits = []
        for statement in label.statements:
            if moves.get(statement.key):
                if not (number := _NUMBER.search(statement.raw)):
                    raise RefusalError(f"{statement.key} is not a plain number")
                start, end = (statement.value_start + at for at in number.span())
                moved = str(int(number[0]) + moves[statement.key])
                edits.append(Edit(start, end, moved.zfill(len(number[0]) * (number[0][0] == "0"))))
        return edited(text, edits)

    def why_data_may_be_elsewhere(self) -> str | None:
        """A reason to think that the data are not where the label says, or None."""
        product, label = self.product, self.product.label
        own = [file for file in product.files if file.path == product.path]
        if self.room < len(self.text):
            return "the label runs into its data"
        if not self.offsets:
            return None
        is_cut = any(item.offset + (item.size or 0) > f.size for f in own for item in f.objects)
        declared = self.counts.get("FILE_RECORDS", 0) * self.unit
        labelled = self.counts.get("LABEL_RECORDS", 0) * self.unit
        is_early = self.room < min(*self.offsets, labelled) and declared > file_size(product.path)
        if is_cut or max(self.offsets) > file_size(label.source.path) or is_early:
            return "the file is shorter than its label says"
        return None

    def why_data_cannot_move(self) -> str | None:
        """A reason why moving the data could break the product, or None."""
        product, label = self.product, self.product.label
        has_data = bool(self.offsets) or file_size(product.path) > self.length
        if has_data and any(_may_mean_this_file(p, product) for p in product.pointers):
            return "data follow the label, and its pointer names another file: was it renamed?"
        may_hide = any(fault.kind in _FAULTS_THAT_HIDE_POINTERS for fault in label.faults)
        if may_hide and (
            self.offsets or (has_data and not product.is_detached and "^" in self.text)
        ):
            return "the data would move, and a syntax fault may hide a pointer"
        if any(
            p.owner.opener is not label.opener
            for p in attached_pointers(self.product)
            if self.offsets
        ):
            return "the data would move, and a pointer to them is inside an object"
        has_length = label.sfdu and label.sfdu[-8:].strip("0") not in ("", "1")
        if self.offsets and (has_length or not _SIZE_KEYWORDS.isdisjoint(label.keywords)):
            return "the data would move, and the label has a length keyword that fix cannot update"
        return None


def _may_mean_this_file(pointer: Pointer, product: Product) -> bool:
    """Whether a pointer into a file of another name may be meant for the label's own file."""
    others = [target for target in pointer.targets if target.path != product.path]
    if pointer.role != "data" or pointer.position == 1 or not others:
        return False
    if product.is_detached:
        return not others[0].path and bool(_rest(product, text_end(product.label), MOST_PADDING))
    return not (others[0].path and attached_pointers(product))


def _is_stream(label: Label) -> bool:
    return label.text("RECORD_TYPE") == "STREAM"


def _rest(product: Product, start: int, end: int) -> str:
    return read_at(product.path, start, end).decode("latin-1").strip("\t\x1a \r\n")


def _offset(pointer: Pointer, product: Product) -> int:
    label = product.label
    if pointer.malformed or pointer.statement.source is not label.source:
        raise RefusalError(f"^{pointer.name} cannot be followed")
    if pointer.in_bytes:
        return pointer.position - 1
    if _is_stream(label):
        offset = record_offset(product.path, "STREAM", pointer.position)
        return file_size(product.path) + 1 if offset is None else offset
    record = label.integer("RECORD_BYTES") or 0
    if record < 1 or label.text("RECORD_TYPE") == "VARIABLE_LENGTH":
        raise RefusalError(f"^{pointer.name} counts records of no known length")
    return (pointer.position - 1) * record
