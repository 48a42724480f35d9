"""Recognises the PDS4 labels of a hybrid volume, and the files that they describe."""

import posixpath

from archiver.odl.files import open_regular

PDS4_EXTENSIONS = (".XML", ".LBLX")

_NAMESPACE = "http://pds.nasa.gov/pds4/pds/v1 "


class _NotPds4Error(Exception):
    pass


def files_in_pds4_label(path: str) -> list[str] | None:
    """The files that a PDS4 label names, from its own folder. None if it is no PDS4 label.

    A label is well-formed XML whose root is a PDS4 product with a logical identifier.
    """
    from xml.parsers import expat

    reader, parser = _LabelReader(), expat.ParserCreate(namespace_separator=" ")
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler = reader.text.append
    parser.EntityDeclHandler = reader.refuse
    try:
        with open_regular(path) as file:
            parser.ParseFile(file)
    except (OSError, ValueError, LookupError, expat.ExpatError, _NotPds4Error):
        return None
    return reader.files if reader.has_identifier else None


class _LabelReader:
    def __init__(self) -> None:
        self.files: list[str] = []
        self.text: list[str] = []
        self.has_identifier = False
        self._is_started = False

    def refuse(self, *details: object) -> None:
        raise _NotPds4Error

    def start(self, tag: str, attributes: object) -> None:
        if not self._is_started and not tag.startswith(f"{_NAMESPACE}Product_"):
            raise _NotPds4Error
        self._is_started = True
        self.text.clear()

    def end(self, tag: str) -> None:
        name, text = tag.removeprefix(_NAMESPACE), "".join(self.text).strip()
        if name == "logical_identifier":
            self.has_identifier |= bool(text)
        elif name == "file_name":
            self.files.append(text)
        elif name == "directory_path_name" and self.files:  # It follows its file_name.
            self.files[-1] = posixpath.join(text, self.files[-1])
        self.text.clear()
