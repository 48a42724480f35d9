"""Writes the objects of one file in turn, and works out the file's records."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from archiver.copying import altered
from archiver.errors import ArchiverError
from archiver.writers.protocol import Destination, LabelObject, Measured, Output, Writer


class SizedOutput(Output, Protocol):
    """`size` is the number of bytes so far."""

    size: int


@dataclass(frozen=True)
class FileLayout:
    """A file's records and objects, without any attached label. A companion has no objects."""

    record_type: str = "UNDEFINED"
    record_bytes: int | None = None
    records: int | None = None
    objects: Sequence[LabelObject] = ()
    description: str | None = None

    @property
    def data_objects(self) -> list[LabelObject]:
        """The objects that have bytes, and so a pointer."""
        return [item for item in self.objects if item.offset is not None]

    @property
    def fixed_record_bytes(self) -> int | None:
        """The length of every record, or None if they vary."""
        return self.record_bytes if self.record_type == "FIXED_LENGTH" else None


def write_file(
    writers: Sequence[Writer], destination: Destination, file: SizedOutput
) -> FileLayout:
    """Write each object. In a file of fixed records, each is padded to the end of a record."""
    measured = [writer.measure(destination) for writer in writers]
    stored = [one for one in measured if one.content != "none"]
    layout = _records(stored, destination.name)
    record = None if stored[0].content == "whole file" else layout.fixed_record_bytes
    objects = []
    for one in measured:
        start = file.size
        for item in one.write(file):
            offset = None if item.offset is None else start + item.offset
            objects.append(altered(item, offset=offset))
        if record:
            file.write(bytes(-file.size % record))
    records = file.size // record if record else layout.records
    return altered(layout, objects=objects, records=records)


def _records(stored: Sequence[Measured], name: str) -> FileLayout:
    if not stored:
        raise ArchiverError(f"{name} would hold no data", mend="Give the file an object with data.")
    if any(one.content == "whole file" for one in stored):
        only, *others = stored
        if others:
            mend = "Give each text, document and companion a file of its own."
            raise ArchiverError(f"{name} must hold one object, or tables and arrays", mend=mend)
        return FileLayout(
            only.record_type, only.record_bytes, only.records, description=only.file_description
        )
    longest = max(one.record_bytes or 1 for one in stored)
    alike = all((one.record_type, one.record_bytes) == ("FIXED_LENGTH", longest) for one in stored)
    if alike or any(one.content == "binary" for one in stored):
        return FileLayout("FIXED_LENGTH", longest)
    return FileLayout("STREAM", longest, sum(one.records or 0 for one in stored))
