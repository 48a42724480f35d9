"""Build PDS3 release volumes, and check deliveries."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from archiver.errors import ArchiverError
from archiver.version import __version__

if TYPE_CHECKING:
    from archiver.lint import check
    from archiver.odl import parse
    from archiver.odl.pvl_bridge import from_pvl
    from archiver.reader import read
    from archiver.release.builder import build
    from archiver.release.single_product import write_product

__all__ = [
    "ArchiverError",
    "__version__",
    "build",
    "check",
    "from_pvl",
    "parse",
    "read",
    "write_product",
]

# Imported on first use, so that the command line starts without numpy or Jinja.
_HOMES = {
    "build": "archiver.release.builder",
    "check": "archiver.lint",
    "from_pvl": "archiver.odl.pvl_bridge",
    "parse": "archiver.odl",
    "read": "archiver.reader",
    "write_product": "archiver.release.single_product",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'archiver' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
