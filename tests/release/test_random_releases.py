"""Random edits, additions, withdrawals and new volumes, one release after another.

The expected versions come from a model that knows only what each product held when.
"""

import hashlib
import random
from dataclasses import dataclass, field, replace

import pytest

from tests.release.projects import contents
from tests.release.series import index_rows, stated, table

NAMES = ("run1", "run2", "run3", "run4")
STEPS = 8
CHOICES = {
    "value": (1, 2),
    "year": (2020, 2021, 2022),
    "target": ("MARS", "IO", "TITAN"),
    "label": ("detached", "attached"),
}


@dataclass(frozen=True)
class Content:
    value: int
    year: int
    target: str
    label: str

    def varied(self, chance):
        key = chance.choice(list(CHOICES))
        others = [choice for choice in CHOICES[key] if choice != getattr(self, key)]
        return replace(self, **{key: chance.choice(others)})


def any_content(chance):
    return Content(*map(chance.choice, CHOICES.values()))


@dataclass
class Model:
    """`latest` has each name's last released version and content; `volumes` what each one holds."""

    volumes: list = field(default_factory=lambda: [{}])
    latest: dict = field(default_factory=dict)
    # Each kind of event so far: where the product last was, and whether it changed.
    events: set = field(default_factory=set)

    def step(self, chance):
        """Change the archive. Returns the names that were withdrawn."""
        if self.latest and chance.random() < 0.25:
            self.volumes.append({})
        held, withdrawn = self.volumes[-1], []
        for name in chance.sample(NAMES, 2):
            if name in held and len(held) > 1 and chance.random() < 0.4:
                withdrawn.append(name)
                for volume in self.volumes:
                    volume.pop(name, None)
                continue
            version, old = self.latest.get(name, (0, None))
            is_archived = any(name in volume for volume in self.volumes)
            where = "here" if name in held else "elsewhere" if is_archived else "withdrawn"
            held[name] = (
                any_content(chance) if old is None else chance.choice([old, old.varied(chance)])
            )
            self.latest[name] = version + (held[name] != old), held[name]
            self.events |= {(where, held[name] != old)} if old else set()
        return withdrawn


def manifest_of(held, withdrawn, number):
    inputs = {name: table(content.value, content.year) for name, content in held.items()}
    entries = "".join(
        f'[[products]]\ninput = "{name}.csv"\ntime_column = "time"\nlabel = "{content.label}"\n'
        f'keywords.TARGET_NAME = "{content.target}"\n'
        for name, content in held.items()
    )
    reasons = "".join(f'{name} = "Found faulty in release {number}."\n' for name in withdrawn)
    return inputs, entries, f"[withdrawn]\n{reasons}"


def label_of(volume, name, content):
    return volume / "DATA" / f"{name.upper()}.{'TAB' if content.label == 'attached' else 'LBL'}"


@pytest.mark.parametrize("seed", [5, 33])
def test_the_release_rules_hold_after_any_changes(series, seed):
    chance, model, data_by_version = random.Random(seed), Model(), {}
    for number in range(1, STEPS + 1):
        count, before, previous = len(model.volumes), dict(model.volumes[-1]), series.volume
        withdrawn = model.step(chance)
        held, volume_number = model.volumes[-1], len(model.volumes)
        is_reissued = previous and count == volume_number
        same = {name for name in held if is_reissued and before.get(name) == held[name]}

        # A draft that is rebuilt in place, with what it can reuse, equals one made afresh.
        inputs, entries, reasons = manifest_of(held, withdrawn, number)
        series.prepare(inputs, None, more=entries)
        series.edit("release.toml", f"= {2024 + number}-", "= 2025-")
        draft = series.build("draft", jobs=1)
        assert draft.reused >= len(same)
        assert contents(draft.volume) == contents(series.build(f"afresh-{number}", jobs=1).volume)

        # The last release plus the changed inputs equals the release made from all inputs.
        volume = series.release(inputs, None, more=entries + reasons, volume=volume_number)
        if previous:
            for name in same:
                (series.folder / f"input/{name}.csv").unlink()
            added = series.build(f"added-{number}", previous=previous, carry_previous=True, jobs=1)
            assert added.carried == len(same)
            assert contents(added.volume) == contents(volume)
        assert [f for f in series.result.check.findings if f.severity != "note"] == []

        for name, content in held.items():
            label, version = label_of(volume, name, content), model.latest[name][0]
            assert stated(label, "PRODUCT_VERSION_ID") == [f"{version}.0"], (number, name)
            row = (volume / f"DATA/{name.upper()}.TAB").read_bytes().splitlines()[-1].strip()
            digest = hashlib.md5(row).hexdigest()
            assert data_by_version.setdefault((name, version), digest) == digest
            if name in same:
                assert label.read_bytes() == label_of(previous, name, content).read_bytes()
        everything = [content for one in model.volumes for content in one.values()]
        years = sorted(str(content.year) for content in everything)
        catalog = volume / "CATALOG/DATASET.CAT"
        span = [stated(catalog, key)[0][:4] for key in ("START_TIME", "STOP_TIME")]
        assert span == [years[0], years[-1]]
        assert set(stated(catalog, "TARGET_NAME")) == {content.target for content in everything}
        assert stated(volume / "VOLDESC.CAT", "VOLUMES") == [str(volume_number)]
        if previous:
            rows = index_rows(volume / "INDEX/CUMINDEX.LBL")
            assert [(int(row["VOLUME_ID"][4:]), row["PRODUCT_ID"].lower()) for row in rows] == [
                (at, name) for at, one in enumerate(model.volumes, 1) for name in sorted(one)
            ]
    assert len(model.events) == 6, "the seed must try every kind of event"
