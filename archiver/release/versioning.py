"""Decides a product's version, by comparing it with what has been released.

An unchanged product keeps its version, and a changed one gets the next. A version that the user
gave is used as it is, or refused.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

from archiver.compare.history import UNKNOWN
from archiver.errors import ArchiverError
from archiver.naming.versions import compare_versions, next_version, split_version, stated
from archiver.odl import Label, read_label
from archiver.release.labelled_product import LabelledProduct
from archiver.release.previous import Previous, ReleasedProduct
from archiver.release.product_plan import Version
from archiver.release.unchanged import matches_row, unchanged_files
from archiver.release.written_product import WrittenProduct

_WITHDRAWAL = re.compile(r"withdr[ae]w|retract|removed|deleted", re.I)


class Choice(NamedTuple):
    """The product as the volume will hold it, and the `released` product that it stands for.

    If that is unchanged and at hand, `kept` has its files to copy in place of the new ones, by
    their paths in the volume, and `kept_label` is its label.
    """

    product: LabelledProduct
    released: ReleasedProduct | None = None
    is_changed: bool = False
    kept: Mapping[str, Path] | None = None
    kept_label: Label | None = None


def choose_version(written: WrittenProduct, previous: Previous | None) -> Choice:
    """The version of a product whose data are written. Raises if the user's own is taken."""
    planned = written.label()
    return _Chooser(written, planned, previous).choose() if previous else Choice(planned)


@dataclass
class _Chooser:
    written: WrittenProduct
    planned: LabelledProduct
    previous: Previous

    def choose(self) -> Choice:
        planned = self.planned
        ids = _text(planned, "DATA_SET_ID"), _text(planned, "PRODUCT_ID")
        released = self.previous.versions_of(planned.label_path, *ids)
        if not released:
            self._refuse_unrecorded_withdrawal()
            return Choice(planned)
        # Several versions may stand side by side on one volume, but none comes back.
        for old in (old for old in released if old.item or old is released[-1]):
            if self._may_be(old) and (choice := self._unchanged(old)):
                return choice
        return self._changed(released[-1])

    @cached_property
    def _number(self) -> int:
        return self.previous.number_in(self.planned.label_name)

    @cached_property
    def _is_name_given(self) -> bool:
        """Whether the user put the version in the name."""
        has_version = self.previous.has_version(self.planned.label_name)
        return has_version and self.written.plan.draft.fixed_version

    @cached_property
    def _is_id_given(self) -> bool:
        """Whether the user wrote PRODUCT_VERSION_ID."""
        return self.written.gives_version or "{" not in self.written.conventions.version_id

    def _labelled(self, like: str, version_id: str | None = None) -> LabelledProduct:
        """The product with the version of the name `like` in each of its names."""
        planned = self.written.plan.version
        name, *names = self.previous.at_version([planned.label_name, *planned.file_names], like)
        if name == planned.label_name and version_id in (None, _version_id(self.planned)):
            return self.planned
        return self.written.label(Version(name, names, version_id))

    def _may_be(self, old: ReleasedProduct) -> bool:
        """Whether the version that was asked for allows the product to be the released one."""
        if old.number < self._number or (self._is_name_given and old.number != self._number):
            return False
        return compare_versions(old.version_id, _version_id(self.planned)) <= 0

    def _unchanged(self, old: ReleasedProduct) -> Choice | None:
        product = self._labelled(old.name, None if self._is_id_given else old.version_id)
        if old.item is None:
            return Choice(product, old) if old.row and matches_row(product, old.row) else None
        label = read_label(self.previous.root / old.item.relative)
        kept = unchanged_files(product, old.item, label)
        return Choice(product, old, kept=kept, kept_label=label) if kept else None

    def _changed(self, latest: ReleasedProduct) -> Choice:
        name, grammar = self.planned.label_name, self.previous.profile.grammar
        is_new_data_set = self._is_in_later_data_set(latest)
        is_versioned = self.previous.has_version(name) and self.previous.has_version(latest.name)
        if grammar and is_versioned and self._number <= latest.number:
            following = grammar.next_version(latest.name)
            # The last code of some grammars stands for all later versions too.
            is_last_code = following == latest.name and self._number == latest.number
            if not self._is_name_given:
                name = following
            elif not (is_new_data_set or is_last_code):
                raise self._taken(latest, f"the name {name}", f"that of {following}")
        product = self._labelled(name)
        own, is_renamed = _version_id(product), self.previous.number_in(name) > latest.number
        if own and latest.row and not (is_renamed or self._is_id_given):
            self._refuse_unknown_version(latest)
        if own and compare_versions(latest.version_id, own) <= 0:
            following = next_version(latest.version_id or own)
            if not self._is_id_given:
                product = self._labelled(name, following)
            elif not (is_renamed or is_new_data_set):
                raise self._taken(latest, f"PRODUCT_VERSION_ID {own}", following)
        return Choice(product, latest, is_changed=True)

    def _is_in_later_data_set(self, old: ReleasedProduct) -> bool:
        """Whether the data set has a new version, in which products may count from the start."""
        ids = old.data_set_id, _text(self.planned, "DATA_SET_ID")
        return compare_versions(*(split_version(text or "").version for text in ids)) > 0

    def _taken(self, latest: ReleasedProduct, given: str, following: str) -> ArchiverError:
        version = latest.name if latest.number else f"version {latest.version_id or 1}"
        where = f" on {latest.row.volume_id}" if latest.row else ""
        return ArchiverError(
            f"{self.planned.product_id} differs from {version}, which was released{where},"
            f" and {given} is no later",
            mend=f"Give it a later version, such as {following}, or leave that to the build.",
        )

    def _refuse_unknown_version(self, old: ReleasedProduct) -> None:
        if old.row and old.row.product_version_id == UNKNOWN:
            raise ArchiverError(
                f"{self.planned.product_id} was released on {old.row.volume_id},"
                " and the cumulative index does not say as which version",
                mend="Give it another PRODUCT_ID, or a PRODUCT_VERSION_ID later than it had there.",
            )

    def _refuse_unrecorded_withdrawal(self) -> None:
        """A volume that has no VERSIONS.TAB tells of a withdrawal only in its errata."""
        product_id = _text(self.planned, "PRODUCT_ID")
        if not product_id or self._is_id_given or self._is_name_given:
            return
        names = {product_id.upper(), self.planned.label_name, *(f.name for f in self.planned.files)}
        if names & _withdrawn_names(self.previous.errata):
            raise ArchiverError(
                f"the previous ERRATA.TXT says that {product_id} was withdrawn,"
                " and its version is not on record",
                mend="Give it another PRODUCT_ID, or a PRODUCT_VERSION_ID later than it had.",
            )


@lru_cache(1)
def _withdrawn_names(errata: str) -> frozenset[str]:
    """The upper-case words in the paragraphs that speak of a withdrawal."""
    paragraphs = filter(_WITHDRAWAL.search, re.split(r"\n\s*\n", errata))
    words = re.findall(r"\b[A-Z0-9][A-Z0-9_.-]*[A-Z0-9]\b", " ".join(paragraphs))
    return frozenset(words)


def _text(product: LabelledProduct, key: str) -> str | None:
    return stated(str(product.keywords[key])) if key in product.keywords else None


def _version_id(product: LabelledProduct) -> str | None:
    return _text(product, "PRODUCT_VERSION_ID")
