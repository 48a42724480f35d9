"""Requirements in a profile of a user's own, made from the manual's examples."""

import re

import pytest

import archiver
from archiver import ArchiverError

LABEL = """PDS_VERSION_ID = PDS3
RECORD_TYPE = FIXED_LENGTH
RECORD_BYTES = 27
FILE_RECORDS = 2
^TABLE = "{stem}.TAB"
MAG:ORBIT = 12
TARGET_NAME = MARS
MISSION_PHASE_NAME = MAPPING
START_TIME = 2004-02-29T01:00:00
STOP_TIME = 2004-02-29T02:00:00
OBJECT = TABLE
INTERCHANGE_FORMAT = ASCII
ROWS = 2
COLUMNS = 2
ROW_BYTES = 27
OBJECT = COLUMN
NAME = TIME
DATA_TYPE = TIME
START_BYTE = 1
BYTES = 19
END_OBJECT = COLUMN
OBJECT = COLUMN
NAME = FIELD
DATA_TYPE = ASCII_REAL
UNIT = "nT"
START_BYTE = 21
BYTES = 5
END_OBJECT = COLUMN
END_OBJECT = TABLE
END
"""
ROWS = "2004-02-29T01:00:00, 12.5\n2004-02-29T02:00:00, -1.0\n"


@pytest.fixture
def profile(repo, tmp_path):
    (folder := tmp_path / "mag").mkdir()
    for page in "profiles.md", "requirements.md":
        text = (repo / "docs" / page).read_text("utf-8")
        for name, content in re.findall(r"```toml\n# (\S+)\n(.*?)```", text, re.S):
            (folder / name).write_text(content)
    head = folder / "profile.toml"
    head.write_text('requirements = "requirements.toml"\n' + head.read_text())
    return folder


def write_product(root, old="", new="", mode="FAST", folder="DATA/2004"):
    stem = f"MAG0012_2004060_{mode}_V01"
    (root / folder).mkdir(parents=True, exist_ok=True)
    for extension, text in ("LBL", LABEL.format(stem=stem)), ("TAB", ROWS):
        (root / folder / f"{stem}.{extension}").write_text(text.replace(old, new), newline="\r\n")


def found(profile):
    """The rules that have something to say, less those on keywords that the example lacks."""
    findings = archiver.check(profile.parent / "DATA", profile=profile, jobs=1).findings
    return {f.rule for f in findings if f.severity != "note"} - {
        "required-keyword",
        "recommended-keyword",
    }


@pytest.mark.parametrize(
    ("old", "new", "rule"),
    [
        ("= MARS", "= UNK", "placeholder-value"),
        ("= FIELD", "= FORCE", "required-column"),
        ('"nT"', "TESLA", "column-definition"),
        ("-1.0", "-2.0", "impossible-value"),
        ("T01:00:00,", "T02:00:01,", "row-order"),
        ("2004-02-29T", "2004-01-02T", "mission-phase"),
    ],
)
def test_each_requirement_of_the_example(profile, old, new, rule):
    write_product(profile.parent)
    assert found(profile) == set()
    write_product(profile.parent, old, new)
    assert rule in found(profile)


def test_requirements_on_folders_and_groups(profile):
    write_product(profile.parent)
    write_product(profile.parent, "= MARS", "= PHOBOS", "SLOW", "DATA/2005")
    assert found(profile) == {"product-folder", "group-mismatch"}


def test_a_required_keyword_may_stand_in_a_group(profile):
    grouped = "GROUP = ORBIT_PARMS\nMAG:ORBIT = 12\nEND_GROUP = ORBIT_PARMS"
    for new, count in (grouped, 0), ("", 1):
        write_product(profile.parent, "MAG:ORBIT = 12", new)
        findings = archiver.check(profile.parent / "DATA", profile=profile, jobs=1).findings
        assert sum("MAG:ORBIT" in f.message for f in findings if f.severity == "error") == count


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("known =", "knwon =", "known"),
        ("[[groups]]", '[[groups]]\nnumbered = "orbits"', "Did you mean orbit?"),
        ("{date:%Y}", "{orbit:%Y}", "orbit is not a date"),
        ("when.extension", "when.ending", "ending"),
        ("2004-01-15", '"soon"', "is not a date or time"),
        ("format_version = 1", "format_version = 2", "format_version"),
    ],
)
def test_a_fault_is_reported_with_its_line(profile, old, new, expected):
    path = profile / "requirements.toml"
    text = path.read_text()
    path.write_text(text.replace(old, new))
    write_product(profile.parent)
    with pytest.raises(ArchiverError, match=re.escape(expected)) as caught:
        found(profile)
    line = text[: text.index(old)].count("\n") + 1
    assert f"requirements.toml: line {line}," in str(caught.value)
