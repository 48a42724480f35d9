"""Which release this one follows, and the numbers of the release and of its volume."""

import re
from pathlib import Path
from typing import Any

from archiver.errors import ArchiverError
from archiver.release.build_record import Succession
from archiver.release.drafts import Note
from archiver.release.manifest import Release
from archiver.release.previous import Previous, load_previous, noted_release

_VOLUME_VERSION = re.compile(r"(?:VERSION|V)? ?(\d{1,3})(?:\.\d+)?", re.I)


def previous_release(release: Release, given: Path | None, volume: Path) -> Previous | None:
    """The release that was given, or else the one that the manifest names."""
    named = release.settings.get("previous")
    root = given or (release.folder / named.replace("\\", "/") if named else None)
    if root is None:
        if release.carries:
            mend = 'Give --previous, or set previous = "the folder of the last release".'
            raise release.error("there is no release to carry on", "carry_previous", mend=mend)
        return None
    if not root.is_dir():
        raise ArchiverError("is not a folder", path=root, mend="Give the last release's volume.")
    mend = "Keep it: build the new release into another folder with -o."
    if volume.exists() and root.samefile(volume):
        raise ArchiverError("the build would replace the previous release", path=root, mend=mend)
    if volume.resolve().is_relative_to(root.resolve()):
        raise ArchiverError("the build would write into the previous release", path=root, mend=mend)
    return load_previous(root, release.profile, volume.name)


def succession_of(release: Release, previous: Previous | None) -> Succession:
    """The release's number, and that of the one it follows."""
    last = _releases_so_far(previous) if previous else 0
    number = int(release.settings["volume"].get("release", last + 1))
    if previous and number <= previous.release:
        cause = f"release {number} cannot follow release {previous.release}"
        mend = f"Set it to {last + 1}, or leave it out to count on from the previous release."
        raise release.error(cause, "volume", "release", mend=mend)
    return Succession(number, min(last, number - 1) if previous else None)


def _releases_so_far(previous: Previous) -> int:
    """An archive that does not number its releases had one for each version of each volume."""
    if previous.is_numbered:
        return previous.release
    version = _VOLUME_VERSION.fullmatch(previous.volume_version or "")
    others = {old.row.volume_id for old in previous.elsewhere if old.row} - {previous.volume_id}
    return max(previous.release, max(int(version[1]) if version else 1, 1) + len(others))


def refuse_to_go_back(new: Succession, recorded: list[Succession], volume: Path) -> None:
    """Raise if the volume's folder holds a later release, or one that knows of more releases."""
    if not (volume.is_dir() and any(volume.iterdir())):
        return
    for old in recorded or _shown_by(volume):
        if old.release > new.release:
            cause = (
                f"holds release {old.release}, which this build would replace with {new.release}"
            )
        elif old.follows is not None and (new.follows is None or new.follows < old.follows):
            after = "none" if new.follows is None else f"release {new.follows}"
            cause = f"was built after release {old.follows}, and this build follows {after}"
        else:
            continue
        mend = "Give the right --previous. To start again, remove that folder or use another -o."
        raise ArchiverError(cause, path=volume, mend=mend)


def _shown_by(volume: Path) -> list[Succession]:
    """What a volume itself shows, for one whose build record has no numbers."""
    number = noted_release(volume / "VOLDESC.CAT") if (volume / "VOLDESC.CAT").is_file() else 0
    return [Succession(number, 0 if (volume / "INDEX/CUMINDEX.TAB").exists() else None)]


def volume_numbers(
    release: Release, previous: Previous | None, succession: Succession, volumes: int
) -> dict[str, Any]:
    """The volume's `release`, `version` and `volumes`. The manifest's own are kept.

    `volumes` is how many of the set's are known.
    """
    given, version = release.settings["volume"], 1
    if previous:
        volumes = max(volumes, previous.volumes)
        digits = re.search("[0-9]+", previous.volume_version or "")
        version = int(digits[0] if digits else 1) + 1 if previous.is_reissued else 1
    causes = {
        "version": f"the volume is issued again, and was released as version {version - 1}",
        "volumes": f"the set has {volumes} volumes so far",
    }
    numbers = {"version": version, "volumes": volumes}
    for key, least in numbers.items():
        if given.get(key, least) < least:
            mend = f"Set it to {least}, or leave it out."
            warning = release.error(causes[key], "volume", key, mend=mend)
            release.notes.append(Note(str(warning), "warning"))
    return {
        **{key: given.get(key, least) for key, least in numbers.items()},
        "release": succession.release_id,
        "is_version_given": "version" in given,
    }
