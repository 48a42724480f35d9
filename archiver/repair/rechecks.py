"""Checks the deliveries after each round of repairs, reading again only what has changed."""

import os
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from archiver.layout.finder import is_inside
from archiver.layout.holdings import Holdings
from archiver.lint.engine import CheckRun
from archiver.lint.findings import Finding
from archiver.lint.folding import unfolded
from archiver.lint.inspection import LabelSummary
from archiver.repair.pending_files import Draft, Drafts
from archiver.repair.workers import DraftExecutor


class _Digests(Mapping[str, str]):
    """Each file's MD5 with its draft applied, by relative path. Computed on demand."""

    def __init__(self, holdings: Holdings, drafts: Drafts) -> None:
        self._holdings, self._drafts = holdings, drafts

    def __getitem__(self, relative: str) -> str:
        try:
            return self._drafts.digest(self._holdings.absolute(relative))
        except OSError as error:
            raise KeyError(relative) from error

    def __iter__(self) -> Iterator[str]:
        return iter(self._holdings.files)

    def __len__(self) -> int:
        return len(self._holdings.files)


@dataclass
class _CheckedDelivery:
    holdings: Holdings
    memo: dict[str, Any] = field(default_factory=dict)
    labels: dict[str, LabelSummary] = field(default_factory=dict)
    findings: list[Finding] | None = None


class Rechecker:
    """Checks deliveries as they would be with the drafts written. All paths are absolute."""

    def __init__(
        self, deliveries: list[Holdings], run: CheckRun, drafts: Drafts, pool: Executor | None
    ) -> None:
        self._pool = pool
        self._deliveries = [
            _CheckedDelivery(replace(h, shown_root=h.finder.root)) for h in deliveries
        ]
        self._run, self._drafts = run, drafts
        self._checked: dict[str, Draft] = {}
        self.labels = 0

    def executor(self) -> DraftExecutor | None:
        """The workers, if there are any, set to read the drafts as they are now."""
        if self._pool is None:
            return None
        return DraftExecutor(self._pool, self._drafts, self.users if self._drafts.by_path else ())

    def check(self) -> list[Finding]:
        """Every finding by itself: those with one cause are not folded into one."""
        now, before = self._drafts.names(), self._checked
        changed = {path for path in {*now, *before} if now.get(path) != before.get(path)}
        stale = changed.union(*(self.users.get(path, ()) for path in changed))
        self._checked, executor = now, self.executor()
        for delivery in self._deliveries:
            holdings = delivery.holdings
            inside = [path for path in stale if is_inside(path, holdings.finder.root)]
            if delivery.findings is None or inside:
                for path in inside:
                    delivery.memo.pop(holdings.relative(path), None)
                run = replace(
                    self._run,
                    memo=delivery.memo,
                    digests=_Digests(holdings, self._drafts),
                    labels=delivery.labels if delivery.findings is None else None,
                )
                report = run.check_surveyed([holdings], executor)
                self.labels += report.labels if delivery.findings is None else 0
                delivery.findings = list(unfolded(report.findings))
        return list(
            dict.fromkeys(f for delivery in self._deliveries for f in delivery.findings or ())
        )

    @cached_property
    def _references(self) -> list[tuple[str, list[str], tuple[str, ...]]]:
        """Each label with its data files and included files, as they were before any repair."""
        return [
            (absolute(path), [*map(absolute, label.claims)], (*map(absolute, label.includes),))
            for absolute, labels in ((d.holdings.absolute, d.labels) for d in self._deliveries)
            for path, label in labels.items()
        ]

    @cached_property
    def data_files(self) -> dict[str, list[str]]:
        """For each label, the other files that it describes."""
        return {path: data for path, data, _ in self._references if data}

    def is_described(self, path: str) -> bool:
        """Whether another label describes this file as its data."""
        return os.path.realpath(path) in self._described

    @cached_property
    def _described(self) -> set[str]:
        return {os.path.realpath(path) for data in self.data_files.values() for path in data}

    @cached_property
    def users(self) -> dict[str, list[str]]:
        """For each file, the labels that describe or include it."""
        users: dict[str, list[str]] = {}
        for path, data, includes in self._references:
            for used in (*data, *includes):
                users.setdefault(used, []).append(path)
        return users

    @cached_property
    def includes(self) -> dict[str, tuple[str, ...]]:
        """For each label, the files that it includes."""
        return {path: includes for path, _, includes in self._references if includes}
