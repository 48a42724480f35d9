"""Starts a release from one of the shipped examples."""

import re
import shutil
import tempfile
from pathlib import Path

from archiver.errors import ArchiverError
from archiver.profiles import built_in_profiles, load_profile
from archiver.resources import VOLUMES
from archiver.wording import listed, nearest, shown

# The example that has a profile of its own, and so is the model for a new one.
_MODEL = "weather"
_PROFILE_NAME = re.compile(r"[a-z0-9][a-z0-9_-]*")
_LEFT_BEHIND = shutil.ignore_patterns("*.py", "__pycache__", "out", ".*")


def start_release(profile: str, folder: Path) -> str:
    """Fill a new or empty folder with a release that builds as it is. Says what it holds."""
    name = profile.lower()
    if not _PROFILE_NAME.fullmatch(name):
        mend = f"Give one of {listed(built_in_profiles(), 20)}, or a new name such as my-radar."
        if Path(profile).is_dir():
            mend += f" To use a profile that you have, set profile = '{profile}' in a manifest."
        raise ArchiverError(f"'{shown(profile)}' cannot be a profile's name", mend=mend)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise ArchiverError("already exists", path=folder, mend="Give a new or empty folder.")
    # An example that needs no profile of its own, such as camera, is started by its folder's name.
    is_plain_example = name != _MODEL and (VOLUMES / name / "release.toml").is_file()
    is_new = not is_plain_example and name not in built_in_profiles()
    example = name if is_plain_example else _example(name)
    existed = folder.is_dir()
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with tempfile.TemporaryDirectory(prefix=".archiver-", dir=folder) as scratch:
            _copy(VOLUMES / example, Path(scratch))
            if is_new:
                path = Path(scratch, "profile", "profile.toml")
                path.write_bytes(path.read_bytes().replace(_naming(_MODEL), _naming(name)))
            for path in list(Path(scratch).iterdir()):
                path.rename(folder / path.name)
    except OSError:
        if not existed:
            shutil.rmtree(folder, ignore_errors=True)
        raise
    if not is_new:
        return f"the {example} example"
    similar = nearest(name, built_in_profiles(), 0.65)
    return f"a new profile, {name}" + (f" (not the built-in {similar})" if similar else "")


def _example(name: str) -> str:
    """A profile's own example; a mission's profile borrows that of one of its instruments."""
    if name not in built_in_profiles():
        return _MODEL
    for other in (name, *built_in_profiles()):
        is_heir = name in (ancestor.name for ancestor in load_profile(other).lineage)
        if is_heir and (VOLUMES / other / "release.toml").is_file():
            return other
    raise ArchiverError(f"the profile {name} has no example", mend="Start from pds3.")


def _copy(source: Path, target: Path) -> None:
    # Not copytree, which would copy the permissions of a read-only installation.
    names = [path.name for path in source.iterdir()]
    for name in set(names) - _LEFT_BEHIND(source, names):
        if (source / name).is_dir():
            (target / name).mkdir()
            _copy(source / name, target / name)
        else:
            shutil.copyfile(source / name, target / name)


def _naming(name: str) -> bytes:
    return f'\nname = "{name}"'.encode()
