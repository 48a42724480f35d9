"""Paths as reports, settings and baselines give them: with slashes, on every system."""

import os


def with_slashes(path: str) -> str:
    return path.replace(os.sep, "/")


def relative_path(path: str, folder: str) -> str:
    """The way from a folder to a path, or the absolute path if it is on another drive."""
    try:
        return with_slashes(os.path.relpath(path or ".", folder or "."))
    except ValueError:
        return with_slashes(os.path.abspath(path))


def path_below(path: str, folder: str) -> str | None:
    """The rest of a path that lies in a folder ("." for the folder itself), or else None.

    Either may reach the folder through a link.
    """
    for resolve in (os.path.abspath, os.path.realpath):
        rest = relative_path(resolve(path), resolve(folder))
        if rest.partition("/")[0] != ".." and not os.path.isabs(rest):
            return rest
    return None
