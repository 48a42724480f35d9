import json
import pickle

import pytest
from jsonschema import Draft202012Validator

from archiver import ArchiverError
from archiver.profiles import built_in_profiles, detect_profile, load_document, load_profile
from archiver.resources import SCHEMAS, TEMPLATES

FILES = {
    "profile.toml": """name = "mag"
grammar = "names.toml"
keywords = "keywords.toml"
[[agreements]]
keyword = "MAG:ORBIT"
equals = "{orbit}"
""",
    "names.toml": """[[forms]]
pattern = "MAG{orbit}.{extension}"
[fields]
orbit = { kind = "integer", width = 4 }
extension.values = { TAB = "table", LBL = "label" }
""",
    "keywords.toml": """required = ["MAG:ORBIT"]
[properties."MAG:ORBIT"]
type = "integer"
minimum = 1
description = "The orbit, from 1."
[properties.TARGET_NAME]
pattern = "^MARS$"
""",
}


def write_profile(folder, files=FILES):
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


@pytest.mark.parametrize("name", built_in_profiles())
def test_built_in_profiles_meet_the_formats_that_users_must(name):
    profile = load_profile(name)
    profile.document.validate(SCHEMAS / "profile.schema.json")
    assert profile.name == profile.folder.name
    assert profile.document.data["format_version"] == 1
    for part in profile.document.data.keys() & {"grammar", "keywords"}:
        load_document(profile.folder / profile.document.data[part], SCHEMAS / f"{part}.schema.json")
    assert len(profile.agreements) >= len(profile.document.data.get("agreements", ()))
    for table in profile.keyword_schemas:
        Draft202012Validator.check_schema(table)


@pytest.mark.parametrize("name", ["file-names", "directory-names"])
def test_the_core_grammars_meet_the_format(name):
    assert load_document(SCHEMAS / "pds3" / f"{name}.toml", SCHEMAS / "grammar.schema.json").data


@pytest.mark.parametrize(
    ("file_name", "values", "expected"),
    [
        ("sm25172f0538rdr2__adir_qms_atmcomp_1.csv", {}, "sam"),
        ("WRONG.LBL", {"DATA_SET_ID": "MSL-M-SAM-5-RDR-L2-V1.0"}, "sam"),
        ("RDB_415201353ESD_0200_000_0000_M1.LBL", {"DATA_SET_ID": "MSL-M-RAD-2-EDR-V1.0"}, "pds3"),
        ("TS020RDR__SC_2008_05_01__U1.LBL", {}, "tega"),
        ("TS053EDR__SC_2008_07_19__U1.LBL", {"DATA_SET_ID": "PHX-M-TEGA-2-SCEDR-V1.0"}, "phoenix"),
        ("SMALL.LBL", {}, "pds3"),
    ],
)
def test_detection(file_name, values, expected):
    assert detect_profile(file_name, values.get).name == expected


def test_a_profile_extends_another_by_path_and_by_name(tmp_path):
    write_profile(tmp_path / "base", {"profile.toml": 'name = "base"\nextends = "tega"'})
    write_profile(tmp_path / "own", {"profile.toml": 'name = "own"\nextends = "..\\\\base"'})
    (tmp_path / "own" / "templates").mkdir()
    profile = load_profile("own", base=tmp_path)
    assert [f.name for f in profile.folders] == ["own", "base", "tega", "phoenix", "pds3"]
    assert profile.template_dirs[0] == tmp_path / "own" / "templates"
    assert profile.template_dirs[-1] == TEMPLATES
    assert profile.instrument == "tega"
    assert profile.grammar is load_profile("tega").grammar
    assert profile.agreements == load_profile("tega").agreements
    assert pickle.loads(pickle.dumps(profile)) is profile


def test_an_edit_is_seen_by_the_same_process(tmp_path):
    folder = write_profile(tmp_path / "mag")
    assert load_profile(folder) is load_profile(folder / "profile.toml")
    assert load_profile(folder).grammar.parse("MAG0001.TAB").ok
    write_profile(folder, {"names.toml": FILES["names.toml"].replace("4", "5")})
    assert not load_profile(folder).grammar.parse("MAG0001.TAB").ok


def test_local_keywords_are_those_that_the_dictionary_lacks(tmp_path):
    (keyword,) = load_profile(write_profile(tmp_path / "mag")).local_keywords()
    assert keyword.statements == {
        "NAME": "MAG:ORBIT",
        "STATUS_TYPE": "PROPOSED",
        "GENERAL_DATA_TYPE": "INTEGER",
        "UNIT_ID": "NONE",
        "STANDARD_VALUE_TYPE": "RANGE",
        "MINIMUM": 1,
        "DESCRIPTION": "The orbit, from 1.",
    }
    assert "OPS_TOKEN" in [keyword.name for keyword in load_profile("tega").local_keywords()]


def test_a_keyword_table_may_be_json(tmp_path):
    table = json.dumps({"properties": {"GAIN": {"type": "integr"}}}, indent=1)
    files = {"profile.toml": 'name = "x"\nkeywords = "k.json"', "k.json": table}
    with pytest.raises(ArchiverError, match=r"k.json: line 4, .*\n.*Did you mean integer"):
        load_profile(write_profile(tmp_path / "x", files))


@pytest.mark.parametrize(
    ("file", "old", "new", "line", "said"),
    [
        ("profile.toml", "grammar =", "gramar =", 2, "Did you mean grammar?"),
        ("profile.toml", '"names.toml"', '"name.toml"', 2, "Did you mean names.toml?"),
        ("profile.toml", 'grammar = "names.toml"', 'extends = "phenix"', 2, "mean phoenix?"),
        ("profile.toml", 'grammar = "names.toml"', 'extends = "."', 2, "extends itself"),
        ("profile.toml", 'grammar = "names.toml"', "", 4, "needs a name grammar"),
        ("profile.toml", "{orbit}", "{orbt}", 6, "Did you mean orbit?"),
        ("profile.toml", '"{orbit}"', '"{orbit}"\naccepts = "("', 7, "regular expression"),
        ("profile.toml", '"{orbit}"', '"{orbit}"\n[[detect]]\nname = "["', 8, "regular expression"),
        ("names.toml", "{orbit}", "{orbt}", 2, "Did you mean orbit?"),
        ("names.toml", ", width = 4", "", 4, "'width' is missing"),
        ("names.toml", "TAB =", "tab =", 5, "A code has A-Z"),
        ("keywords.toml", "minimum", "minimun", 4, "Did you mean minimum?"),
        ("keywords.toml", "^MARS$", "(MARS", 7, "regular expression"),
    ],
)
def test_a_fault_in_a_users_profile_is_placed(tmp_path, file, old, new, line, said):
    folder = write_profile(tmp_path / "mag", FILES | {file: FILES[file].replace(old, new)})
    with pytest.raises(ArchiverError) as raised:
        load_profile(folder)
    assert raised.value.path == str(folder / file)
    assert raised.value.place.startswith(f"line {line},")
    assert said in str(raised.value)
