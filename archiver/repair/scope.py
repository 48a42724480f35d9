"""Which files and rules the user asked `fix` to mend, and which other files that may affect."""

import os
from dataclasses import replace

from archiver.layout import Finder
from archiver.layout.compressed import has_gzip_name
from archiver.layout.finder import is_inside
from archiver.layout.holdings import Holdings, survey
from archiver.lint.findings import Finding, Problem, Report
from archiver.lint.folding import folded
from archiver.lint.registry import RULES
from archiver.lint.settings import Settings
from archiver.odl import Place


class Scope:
    """The files and rules to mend. Paths are absolute.

    A link is left, and its target is mended. A label inside a gzip file is left.
    """

    def __init__(self, asked: list[Holdings], settings: Settings) -> None:
        self.asked, self._settings = asked, settings
        self._by_root = {holdings.finder.root: holdings for holdings in asked}
        self._wanted_everywhere: dict[str, bool] = {}
        named = ((h.absolute(path), h.finder) for h in asked for path in h.files)
        self.files: dict[str, Finder] = {
            path: finder
            for path, finder in named
            if not (os.path.islink(path) or has_gzip_name(path))
        }

    def _around(self, path: str) -> Holdings:
        while path not in self._by_root and (folder := os.path.dirname(path)) != path:
            path = folder
        return self._by_root.get(path, self.asked[0])

    def shown(self, path: str) -> str:
        """The path as the user would write it."""
        return self._around(path).shown(path)

    def holds(self, path: str) -> bool:
        """Whether a file lies in one of the deliveries, named by the user or not."""
        return is_inside(path, self._around(path).finder.root) and not os.path.islink(path)

    def is_in_named_folder(self, path: str) -> bool:
        holdings = self._around(path)
        return holdings.relative(os.path.dirname(path)) in holdings.whole_folders

    def wants(self, path: str, rule: str) -> bool:
        """Whether the settings count a rule in a file."""
        if rule in self._wanted_everywhere:
            return self._wanted_everywhere[rule]
        is_wanted = bool(self._counted([RULES[rule].finding(Problem(Place(path), ""))]))
        if not self._settings.overrides:
            self._wanted_everywhere[rule] = is_wanted
        return is_wanted

    def report(self, findings: list[Finding]) -> Report:
        """The findings as `check` would count them under the same settings."""
        return Report(folded(self._counted(findings)))

    def _counted(self, findings: list[Finding]) -> list[Finding]:
        rooted = [f._replace(root=self._around(f.path).finder.root) for f in findings]
        return self._settings.applied(rooted, str)


def with_neighbours(holdings: Holdings, is_unfinished: bool) -> Holdings:
    """All the files that a repair may affect: the whole volume, or else the whole folder."""
    root = holdings.finder.root
    if "" in holdings.whole_folders:
        return holdings
    if holdings.finder.is_volume or is_unfinished:
        return next(each for each in survey([root]) if each.finder.root == root)
    listing = holdings.finder.listing(root)
    names = [name for name in listing.files if not holdings.finder.leads_outside(f"{root}/{name}")]
    return replace(holdings, files=dict.fromkeys(sorted({*holdings.files, *names})))


def links_by_target(deliveries: list[Holdings]) -> dict[str, list[str]]:
    """For each file that links lead to, those links."""
    links: dict[str, list[str]] = {}
    for holdings in deliveries:
        root = os.path.realpath(holdings.finder.root)
        for path in filter(os.path.islink, map(holdings.absolute, holdings.files)):
            target = holdings.absolute(os.path.relpath(os.path.realpath(path), root))
            links.setdefault(target, []).append(path)
    return links
