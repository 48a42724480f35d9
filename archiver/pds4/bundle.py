"""Plans a bundle, and writes its labels and inventories among the volume's files on a stage."""

import os
import posixpath
import re
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from archiver.errors import ArchiverError
from archiver.pds4.catalogs import Catalogs
from archiver.pds4.collections import Collection, collection_of, collection_type
from archiver.pds4.contents import Member, Volume, time_order
from archiver.pds4.context import Context, ContextFinder
from archiver.pds4.file_areas import legal
from archiver.pds4.identifiers import Earlier, earlier_versions, product_ids, slug, versioned
from archiver.pds4.keywords import utc
from archiver.pds4.labels import Labels
from archiver.pds4.products import Batch, Plan, write_products
from archiver.pds4.report import Export, LeftOut, derived_settings
from archiver.pds4.settings import Options, combined
from archiver.profiles import load_profile
from archiver.scan.checksums import md5_of
from archiver.work import Progress, batched, ordered_map

if TYPE_CHECKING:
    from concurrent.futures import Executor

_AGENCY = "urn:nasa:pds"


@dataclass
class Bundle:
    """The products of a volume, each with its collection, identifier and context.

    `write` fills in `written`, the MD5 of each new file, and `labels`, the paths of the labels.
    """

    volume: Volume
    members: list[Member]
    catalogs: Catalogs
    options: Options
    name: str
    written: dict[str, str] = field(default_factory=dict)
    labels: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        options, catalogs = self.options, self.catalogs
        detected = Counter(member.profile for member in self.members if member.profile)
        profile = options.profile or load_profile(next(iter(dict(detected.most_common())), "pds3"))
        self.settings = combined(profile, options.settings)
        self._templates = (*options.templates, *profile.template_dirs)
        given = self.settings.get("bundle") or slug(catalogs.of_volume("VOLUME_ID") or self.name)
        self.lid: str = given if ":" in given else f"{_AGENCY}:{given}"
        self.folder_name = f"bundle_{legal(self.lid.rpartition(':')[2])}"
        self._title = self.settings.get("title") or catalogs.of_volume("VOLUME_NAME") or self.name
        reissue = re.search("[0-9]{1,6}", catalogs.of_volume("VOLUME_VERSION_ID") or "1")
        releases = (member.release for member in self.members)
        self._release = max(1, int(reissue[0]) if reissue else 1, *releases)
        self._contexts = ContextFinder(self.settings, catalogs)
        self._earlier = _earlier_labels(options.previous)
        self._taken = {path.upper() for member in self.members for path in member.all_files}
        self._plans = list(self._planned())
        if options.strict and self._contexts.derived:
            raise ArchiverError(
                "no setting gives these identifiers and types, and --strict derives none",
                path=self.volume.root,
                mend="Confirm them, and add them to the settings:\n"
                + derived_settings(self._contexts.derived),
            )

    def _planned(self) -> Iterator[Plan]:
        data_sets = self.catalogs.ids("DATA_SET")
        grouped: dict[Collection, list[Member]] = defaultdict(list)
        known: dict[tuple[str, str | None], Collection] = {}
        by_id: dict[str, Collection] = {}
        for member in self.members:
            if member.names.data_set is None and len(data_sets) == 1:
                member.names = member.names._replace(data_set=data_sets[0])
            key = collection_type(member, self.volume.is_volume), member.names.data_set
            if key not in known:
                collection = self._collection(*key)
                known[key] = by_id.setdefault(collection.id, collection)
            grouped[known[key]].append(member)
        named = [
            (member, collection, f"{self.lid}:{collection.id}:{part}", version)
            for collection, members in grouped.items()
            for member, (part, version) in zip(
                members, product_ids(members, self._release), strict=True
            )
        ]
        lids = {m.product_id.upper(): lid for m, _, lid, _ in named if m.product_id}
        for member, collection, lid, version in named:
            is_observed = collection.purpose and (member.has_values or member.product_id)
            context = (
                self._contexts.context(member.names) if is_observed or member.is_kernel else None
            )
            sources = sorted({lids[s.upper()] for s in member.sources if s.upper() in lids} - {lid})
            label, earlier = self._label_path(member), self._earlier.get(lid, [])
            yield Plan(member, label, lid, version, collection, context, {}, sources, earlier)

    def _collection(self, kind: str, data_set: str | None) -> Collection:
        collection = collection_of(kind, data_set, self._title, self.settings, self.catalogs)
        if kind != "Data":
            return collection
        level = self._contexts.processing_level(data_set or "UNKNOWN")
        return collection._replace(processing_level=level)

    def _label_path(self, member: Member) -> str:
        """The PDS3 label's path with .xml, or a longer one if that is taken."""
        is_own = member.is_kernel and member.files
        folder, name = posixpath.split(member.files[0] if is_own else member.path)
        stem = legal(name.rpartition(".")[0] or name) or "file"
        if name.upper().endswith(".LBL"):
            return self._free(folder, stem, "xml")
        is_free = posixpath.join(folder, f"{stem}.LBL").upper() not in self._taken
        is_free &= posixpath.join(folder, f"{stem}.XML").upper() not in self._taken
        return self._free(folder, stem if is_free else legal(name) or "file", "xml")

    def _free(self, folder: str, stem: str, extension: str) -> str:
        number, path = 1, posixpath.join(folder, f"{stem}.{extension}")
        while path.upper() in self._taken:
            number += 1
            path = posixpath.join(folder, f"{stem}_{number}.{extension}")
        self._taken.add(path.upper())
        return path

    def write(
        self,
        stage: Path,
        md5s: Mapping[str, str],
        executor: "Executor | None",
        progress: Progress | None,
    ) -> Export:
        """Add the PDS4 files to a stage that holds the volume's, whose MD5s are `md5s`."""
        plans = [
            plan._replace(md5s={p: md5s[p] for p in plan.member.all_files if p in md5s})
            for plan in self._plans
        ]
        batch = partial(Batch, self.volume, stage, self.settings, self._templates, self._year())
        outcomes = ordered_map(executor, write_products, map(batch, batched(plans)))
        export = Export(stage, self.lid, derived=self._contexts.derived)
        done: dict[Collection, list[Plan]] = defaultdict(list)
        for count, (plan, outcome) in enumerate(
            zip(plans, chain.from_iterable(outcomes), strict=True), 1
        ):
            if outcome.refusal:
                export.left_out.append(LeftOut(plan.member.all_files, outcome.refusal))
            else:
                done[plan.collection].append(plan._replace(version=outcome.version))
                self.written |= outcome.written
                self.labels.append(plan.label)
                export.converted += outcome.notes
                export.unmapped.update(outcome.unmapped)
            if progress:
                progress("Labelling", count, len(plans))
        if done:
            labels = Labels(self._templates, self.settings)
            entries = [
                self._write_collection(stage, labels, *each) for each in sorted(done.items())
            ]
            self._write_bundle(stage, labels, entries, list(chain(*done.values())))
        export.products, export.collections = sum(map(len, done.values())), len(done)
        return export

    def _year(self) -> str:
        published = utc(self.catalogs.of_volume("PUBLICATION_DATE"))
        created = max((member.created or "" for member in self.members), default="")
        epoch = os.environ.get("SOURCE_DATE_EPOCH", "")
        now = time.gmtime(int(epoch) if epoch.isdecimal() else None)
        return (published or created or str(now.tm_year))[:4]

    def _write_collection(
        self, stage: Path, labels: Labels, collection: Collection, plans: list[Plan]
    ) -> tuple[str, str]:
        """Returns its LIDVID and its type."""
        tops = {plan.label.partition("/")[0] if "/" in plan.label else "" for plan in plans}
        documents = [top for top in tops if top.upper() == "DOCUMENT"]
        folder = tops.pop() if len(tops) == 1 else next(iter(documents), "")
        stem = f"collection_{legal(collection.id)}"
        inventory, path = (self._free(folder, stem, ending) for ending in ("csv", "xml"))
        rows = "".join(sorted(f"P,{plan.lid}::{plan.version}\r\n" for plan in plans)).encode()
        self._store(stage, inventory, rows)
        lid = f"{self.lid}:{collection.id}"
        variables = self._summary(lid, collection.title, collection.description, plans) | {
            "collection": collection,
            "inventory": {
                "name": posixpath.basename(inventory),
                "size": len(rows),
                "md5": self.written[inventory],
                "records": len(plans),
            },
        }
        version = self._write_label(stage, path, labels, "collection.xml.j2", variables)
        return f"{lid}::{version}", collection.type

    def _write_bundle(
        self, stage: Path, labels: Labels, entries: list[tuple[str, str]], plans: list[Plan]
    ) -> None:
        description = self.settings.get("description") or self.catalogs.of_volume("DESCRIPTION")
        variables = self._summary(self.lid, self._title, description or self._title, plans)
        levels = sorted(filter(None, {plan.collection.processing_level for plan in plans}))
        variables |= {"collections": entries, "levels": levels}
        path = self._free("", self.folder_name, "xml")
        self._write_label(stage, path, labels, "bundle.xml.j2", variables)

    def _summary(self, lid: str, title: str, description: str, plans: list[Plan]) -> dict[str, Any]:
        """What a collection or the bundle says of all its products together."""
        observed = [plan for plan in plans if plan.context]
        contexts = dict.fromkeys(plan.context for plan in observed if plan.context)
        united = (tuple(sorted(set(chain(*each)))) for each in zip(*contexts, strict=True))
        return {
            "lid": lid,
            "title": title,
            "description": description,
            "year": self._year(),
            "context": Context(*united) if contexts else None,
            "start": min(_times(p.member.start for p in observed), key=time_order, default=None),
            "stop": max(_times(p.member.stop for p in observed), key=time_order, default=None),
        }

    def _write_label(
        self, stage: Path, path: str, labels: Labels, template: str, variables: dict[str, Any]
    ) -> str:
        render, earlier = partial(labels.label, template, variables), self._earlier
        version, label = versioned(render, f"{self._release}.0", earlier.get(variables["lid"], []))
        self._store(stage, path, label)
        self.labels.append(path)
        return version

    def _store(self, stage: Path, path: str, content: bytes) -> None:
        (stage / path).write_bytes(content)
        self.written[path] = md5_of([content])


def _times(times: Iterable[str | None]) -> Iterator[str]:
    return filter(None, times)


def _earlier_labels(previous: Path | None) -> dict[str, list[Earlier]]:
    return earlier_versions(sorted(previous.rglob("*.xml"))) if previous else {}
