import pickle
import re

import pytest

from archiver import ArchiverError
from archiver.odl import format_statement
from archiver.profiles import built_in_profiles, load_dictionary, load_profile
from archiver.profiles import dictionary as dictionary_module

ELEMENT = """OBJECT = ELEMENT_DEFINITION
  NAME = {}
  GENERAL_DATA_TYPE = INTEGER
  MAXIMUM = {}
  DESCRIPTION = "A gain. The
END
  of the text."
END_OBJECT = ELEMENT_DEFINITION
END
"""


@pytest.fixture(scope="module")
def full(corpus):
    return load_dictionary(corpus / "dictionary" / "pdsdd.full")


@pytest.fixture
def large(tmp_path, monkeypatch):
    """Writes a dictionary large enough to be cached, under a new name each time."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))

    def load(maximum=4):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.ful"
        path.write_text("".join(ELEMENT.format(f"GAIN_{n}", maximum) for n in range(400)))
        return load_dictionary(path).table["properties"]["GAIN_399"]["maximum"]

    return load


def test_every_definition_of_the_real_dictionary_is_read(corpus, full):
    text = (corpus / "dictionary" / "pdsdd.full").read_text("latin-1")
    for kind, key in (("ELEMENT", "properties"), (r"\w+_OBJECT", "objects")):
        names = re.findall(rf'^OBJECT = {kind}_DEFINITION\s+NAME = "?([\w:]+)', text, re.M)
        assert set(names) == full.table[key].keys()
    assert full.is_complete
    assert pickle.loads(pickle.dumps(full)) is full


def test_the_core_table_is_never_stricter_than_the_real_dictionary(full):
    core = load_profile("pds3").keyword_schemas[0]
    for keyword, ours in core["properties"].items():
        theirs = full.table["properties"][keyword]
        if "type" in ours:
            assert ours["type"] == theirs["type"], keyword
        for bound in ours.keys() & {"minimum", "maximum", "maxLength"}:
            assert ours[bound] == theirs.get(bound, ours[bound] and None), (keyword, bound)
        if "enum" in ours:
            listed = theirs.get("enum") or theirs["examples"]
            assert set(ours["enum"]) == set(listed) - {"N/A", "UNK", "NULL"}, keyword
    for name, ours in core["objects"].items():
        theirs = full.table["objects"][name]
        assert set(ours.get("required", ())) <= set(theirs["required"]), name
        allowed = {*theirs["requiredObjects"], "COLUMN"}
        assert set(ours.get("requiredObjects", ())) <= allowed, name


@pytest.mark.parametrize("name", built_in_profiles())
def test_keywords_are_called_local_only_if_the_real_dictionary_lacks_them(full, name):
    for keyword in load_profile(name).local_keywords():
        assert keyword.name not in full.table["properties"]


@pytest.mark.parametrize(
    ("profile", "keyword", "raw", "kind"),
    [
        ("pds3", "INSTRUMENT_HOST_ID", "NEWSAT", "unlisted-value"),
        ("pds3", "MISSION_NAME", '"A NEW MISSION"', "unlisted-value"),
        ("pds3", "TARGET_NAME", "JUPTIER", "unusual-value"),
        ("pds3", "TARGET_TYPE", "PLANETT", "invalid-value"),
        ("pds3", "AXIS_NAME", "(SAMPLE, BAND, LINE)", None),
        ("pds3", "EXPOSURE_DURATION", "1 <seconds>", None),
        ("pds3", "EXPOSURE_DURATION", "1 <fortnight>", "unlisted-unit"),
        ("pds3", "EXPOSURE_DURATION", "1 <KM>", "wrong-unit"),
        ("pds3", "MSL:SAM_EXPERIMENT_ID", "99999", "value-range"),
        ("sam", "MSL:SAM_EXPERIMENT_ID", "99999", None),
        ("sam", "MISSION_PHASE_NAME", '"EXTENDED SURFACE MISSION"', None),
        ("tega", "SPACECRAFT_ID", "PHX", None),
    ],
)
def test_a_dictionary_adds_to_the_core_and_a_profile_to_both(full, profile, keyword, raw, kind):
    fault = load_profile(profile).keyword_table([full]).judge(keyword, raw)
    assert (fault and fault.kind) == kind


def test_a_profiles_local_keywords_read_back_as_a_dictionary(tmp_path):
    (keyword,) = load_profile("phoenix").local_keywords()
    lines = [format_statement(key, value) for key, value in keyword.statements.items()]
    text = "\r\n".join(["OBJECT = ELEMENT_DEFINITION", *lines, "END_OBJECT", "END", ""])
    (tmp_path / "PDSDD.FUL").write_text(text, newline="")
    table = load_profile("pds3").keyword_table([load_dictionary(tmp_path / "PDSDD.FUL")])
    assert not table.is_complete
    assert table.judge("OPS_TOKEN", "16#FFFFFFFF#") is None
    assert table.judge("OPS_TOKEN", "16#100000000#").kind == "value-range"


def test_the_same_content_is_compiled_once_and_new_content_again(large, monkeypatch):
    assert (large(4), large(5)) == (4, 5)
    monkeypatch.setattr(dictionary_module, "_compile", None)
    assert (large(4), large(5)) == (4, 5)


@pytest.mark.parametrize(
    "damage",
    [lambda b: b[:100], lambda b: b"", lambda b: b.replace(b'"maximum":4', b'"maximum":9')],
)
def test_a_damaged_cache_is_made_again(large, tmp_path, damage):
    large()
    (entry,) = (tmp_path / "cache" / "archiver").iterdir()
    whole = entry.read_bytes()
    entry.write_bytes(damage(whole))
    assert large() == 4
    assert entry.read_bytes() == whole


def test_a_cache_that_cannot_be_written_is_done_without(large, tmp_path):
    (tmp_path / "cache").write_text("a file where the folder should be")
    assert large() == 4


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (None, "cannot be read"),
        (b"", "defines no keyword"),
        (b"PDS_VERSION_ID = PDS3\r\nEND\r\n", "defines no keyword"),
        (bytes(range(256)), "dictionary|defines"),
        (ELEMENT.format("A", 1).encode() + b"OBJECT = ELEMENT_DEFINITION\nNAME = B\n", "line 10"),
    ],
)
def test_what_is_no_dictionary_is_refused(tmp_path, content, said):
    if content is not None:
        (tmp_path / "x.ful").write_bytes(content)
    with pytest.raises(ArchiverError, match=said):
        load_dictionary(tmp_path / "x.ful")
