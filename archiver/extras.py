"""Imports the libraries that only an extra installs."""

from importlib import import_module
from typing import Any

from archiver.errors import missing_extra


def require(module: str, extra: str, needed_for: str) -> Any:
    """The imported module. If it is absent, the error names the extra and how to install it.

    `needed_for` starts the message, as in "reading the FITS file a.fits".
    """
    try:
        return import_module(module)
    except ImportError:
        raise missing_extra(extra, needed_for) from None
