"""The writers of blocks that have keywords but no data."""

from dataclasses import dataclass

from archiver.errors import ArchiverError
from archiver.layout import object_class
from archiver.wording import shown
from archiver.writers.protocol import Destination, Keywords, LabelObject, Measured


@dataclass(frozen=True)
class Group:
    """A GROUP of keywords."""

    name: str
    keywords: Keywords

    def measure(self, destination: Destination) -> Measured:
        block = LabelObject(self.name.upper(), self.keywords, kind="GROUP")
        return Measured(lambda _: [block], "none")


@dataclass(frozen=True)
class ObjectWithoutData:
    """An OBJECT that only the label holds, such as IMAGE_MAP_PROJECTION."""

    name: str
    keywords: Keywords

    def measure(self, destination: Destination) -> Measured:
        name = self.name.upper()
        if known := object_class(name):
            cause = f"an object named {shown(name)} is of class {known}, so it needs data"
            raise ArchiverError(cause, mend="Give it an input, or another name.")
        return Measured(lambda _: [LabelObject(name, self.keywords)], "none")
