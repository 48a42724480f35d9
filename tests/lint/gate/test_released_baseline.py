"""Baselines that release a55ebf9 wrote over the seeded defects must go on accepting them.

Each file in seeded_baselines/ starts with sound, simulated files as Latin-1 text. Every later line
has a defect, as (start, end, text) changes to those files, and the baseline written for it.
Never regenerate them: a failure here means that users' gates would break.
"""

import json
from pathlib import Path

import pytest

import archiver

FOLDER = Path(__file__).with_name("seeded_baselines")


def put(root, files):
    for name, text in files.items():
        path = root / name
        if text is not None:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(text.encode("latin-1"))
            continue
        path.unlink()
        for folder in path.parents:
            if any(folder.iterdir()):
                break
            folder.rmdir()


def changed(text, changes):
    for start, end, new in reversed(changes):
        text = text[:start] + new + text[end:]
    return text


@pytest.mark.parametrize("kind", ["volume", "product", "label"])
def test_what_was_accepted_stays_accepted(tmp_path, kind):
    sound, *defects = map(json.loads, (FOLDER / f"{kind}.jsonl").read_text().splitlines())
    root, file, broken = tmp_path / kind, tmp_path / "known.json", []
    put(root, sound)
    for defect in defects:
        changes, entries = defect["changes"], defect["baseline"]["findings"]
        put(root, {n: c and changed(sound.get(n, ""), c) for n, c in changes.items() if c != []})
        put(root, {name: "" for name, change in changes.items() if change == []})
        file.write_text(json.dumps(defect["baseline"]))
        rules = {entry["rule"] for entry in entries}
        # A rule that is new may rightly find more, but not the same fault under another name.
        broken += [
            (finding.rule, finding.message, [entry["message"] for entry in entries])
            for finding in archiver.check(root, baseline=file, jobs=1)
            if finding.rule in rules or finding.symptoms
        ]
        put(root, {name: sound.get(name) for name in changes})
    assert len(defects) > 20
    assert broken == []
