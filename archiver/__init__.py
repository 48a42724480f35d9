"""Build PDS3 release volumes, and check deliveries."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from archiver.errors import ArchiverError
from archiver.version import __version__

if TYPE_CHECKING:
    from archiver.adoption.new_release import adopt
    from archiver.lint import check
    from archiver.odl import parse
    from archiver.odl.pvl_bridge import from_pvl
    from archiver.pds4.export import export_pds4
    from archiver.reader import ReadWarning, read
    from archiver.release.builder import build
    from archiver.release.label_files import write_label
    from archiver.release.single_product import write_product

__all__ = [
    "ArchiverError",
    "ReadWarning",
    "__version__",
    "adopt",
    "build",
    "check",
    "export_pds4",
    "from_pvl",
    "parse",
    "read",
    "write_label",
    "write_product",
]

# Imported on first use, so that the command line starts without numpy or Jinja.
_HOMES = {
    "ReadWarning": "archiver.reader",
    "adopt": "archiver.adoption.new_release",
    "build": "archiver.release.builder",
    "check": "archiver.lint",
    "export_pds4": "archiver.pds4.export",
    "from_pvl": "archiver.odl.pvl_bridge",
    "parse": "archiver.odl",
    "read": "archiver.reader",
    "write_label": "archiver.release.label_files",
    "write_product": "archiver.release.single_product",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'archiver' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
