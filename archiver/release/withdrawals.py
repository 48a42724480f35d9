"""The manifest's [withdrawn] table: released products to leave out, and why."""

from collections.abc import Iterator
from typing import NamedTuple

from archiver.release.conventions import stem
from archiver.release.manifest import Release
from archiver.release.previous import Previous
from archiver.wording import did_you_mean, shown


class Withdrawal(NamedTuple):
    """A label, or a file that has none, under the name that the manifest gives it."""

    name: str
    path: str
    erratum: str


def withdrawals(release: Release, previous: Previous | None) -> list[Withdrawal]:
    """What this release withdraws. An entry that an earlier one carried out is passed over."""
    wanted = release.settings.get("withdrawn", {})
    if not wanted:
        return []
    if previous is None:
        mend = "Give --previous the release that holds these products."
        raise release.error("there is no previous release", "withdrawn", mend=mend)
    paths: dict[str, dict[str, None]] = {}
    for name, path in _names(previous):
        paths.setdefault(name.upper(), {})[path] = None
    found, said = [], " ".join(previous.errata.upper().split())
    for name, reason in wanted.items():
        matches = list(paths.get(name.upper().replace("\\", "/"), ()))
        if len(matches) > 1:
            cause = f"'{shown(name)}' names both {matches[0]} and {matches[1]}"
            raise release.error(cause, "withdrawn", name, mend="Give the path of the label.")
        if matches:
            which = "" if matches[0] == name.upper() else f" ({matches[0]})"
            found.append(Withdrawal(name, matches[0], f"{name}{which} is withdrawn. {reason}"))
        elif not any(f"{name.upper()} {rest}" in said for rest in ("(", "IS WITHDRAWN")):
            cause = f"{previous.root} has no product or file '{shown(name)}'"
            raise release.error(cause, "withdrawn", name, mend=did_you_mean(name, paths) or None)
    return found


def _names(previous: Previous) -> Iterator[tuple[str, str]]:
    """Each name by which something can be withdrawn, and its path."""
    described = set()
    for label, product in previous.labels.items():
        files = previous.files_of(label)
        described.update(files)
        names = [*files, *(path.rpartition("/")[2] for path in files), stem(product.name)]
        yield from ((name, label) for name in (*names, product.product_id or label))
    yield from ((path, path) for path in previous.on_disk.keys() - described)
