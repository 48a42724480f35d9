"""Mistakes in a manifest, and manifests as people save them."""

import codecs

import pytest

from archiver.profiles import built_in_profiles, load_document, load_profile
from archiver.release.manifest import manifest_schema
from tests.release.projects import ALL_TABLES, READINGS, contents

MISTAKES = {
    "misspelt table": ("[[prodcuts]]\ninput = 'a'", ["line 15", "Did you mean products?"]),
    "misspelt key": (ALL_TABLES + "fromat = 'ascii'", ["line 17", "Did you mean format?"]),
    "misspelt value": (ALL_TABLES + "label = 'atached'", ["line 17", "Did you mean attached?"]),
    "misspelt column key": (ALL_TABLES + "columns.A.unti = 'M'", ["line 17", "Did you mean unit?"]),
    "misspelt column": (ALL_TABLES + "columns.LEVL.unit = 'M'", ["run.csv", "Did you mean level?"]),
    "misspelt time column": (ALL_TABLES + "time_column = 'tiem'", ["run.csv", "mean time?"]),
    "misspelt input": ("[[products]]\ninput = 'rnu.csv'", ["line 16", "Did you mean run.csv?"]),
    "misspelt data set": (ALL_TABLES + "data_set = 'spektra'", ["Did you mean spectra?"]),
    "unknown type": (ALL_TABLES + "type = 'air'", ["line 15", "there is no type 'air'"]),
    "unknown field": (ALL_TABLES + "folder = 'DATA/{sol}'", ["unknown field {sol}"]),
    "bad pattern": (ALL_TABLES + "input_pattern = '('", ["line 15", "not a regular expression"]),
    "unmatched pattern": (ALL_TABLES + "input_pattern = 'x'", ["run.csv does not match"]),
    "derived keyword": (ALL_TABLES + "keywords.FILE_RECORDS = 9", ["line 17", "cannot be set"]),
    "bad keyword": (ALL_TABLES + "keywords.'A B' = 9", ["line 17", "cannot be a keyword"]),
    "bad value": (ALL_TABLES + "keywords.A = { b = 1 }", ["line 17", "not a label value"]),
    "name with a path": (ALL_TABLES + "name = '../../X.TAB'", ["cannot be a file's name"]),
    "folder outside": (ALL_TABLES + "folder = '../X'", ["cannot be a folder's name"]),
    "one name twice": (ALL_TABLES * 2, ["DATA/RUN.TAB would be written twice"]),
    "no products": ("", ["no data products"]),
    "bad date": ("[mission]\nstart_date = 'May'", ["line 16", "is not a date"]),
    "unknown reference": ("[mission]\nreferences = ['X']", ["line 16", "X is not defined"]),
    "absent text": ("[mission]\ndescription.file = 'm.txt'", ["line 16", "m.txt does not exist"]),
    "absent document": (ALL_TABLES + "[[documents]]\nfile = 'a.pdf'", ["line 18", "not exist"]),
    "empty text": ("[mission]\ndescription.file = 'empty'", ["line 16", "is empty"]),
    "no extension": ("[[documents]]\nfile = 'empty'", ["line 15", "needs an extension"]),
    "unknown object": (ALL_TABLES + "object = 'DATA'", ["line 17", "ENGINEERING_TABLE"]),
    "bad version form": ("[labels]\nversion_id = '{nmber}'", ["line 16", "Did you mean number?"]),
    "foreign script": ("[mission]\nname = '火星'", ["line 16", "ASCII"]),
    "syntax": ("[[products]]\ninput = *.csv", ["line 16", "not valid TOML"]),
}


@pytest.mark.parametrize(("tables", "expected"), MISTAKES.values(), ids=MISTAKES)
def test_a_mistake_is_explained_and_nothing_is_published(project, cli, tables, expected):
    project.write("empty", "\n")
    result = cli("build", project.describe(tables).manifest, "-o", project.out)
    assert result.exit_code == 2
    assert str(project.folder) in result.stderr
    for words in expected:
        assert words in result.stderr
    assert not project.volume.exists()


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ('"LAB_0001"', '"../LAB"', "line 4, volume.id"),
        ('id = "LAB_0001"', "", "the volume has no id"),
        ("creation_time", "format_version = 2\ncreation_time", "Upgrade archiver"),
        ("creation_time", "profile = 'pds'\ncreation_time", "Did you mean pds3?"),
        ("2025-01-15T12:00:00", "'soon'", "line 1, creation_time: is not a date"),
        ('id = "LAB-X-SPEC-3-SPECTRA-V1.0"', "", "the data set has no id"),
    ],
)
def test_a_mistake_in_the_head_is_explained(project, old, new, expected):
    project.edit("release.toml", old, new)
    assert expected in project.refusal()


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("build.toml", "time_column", "time_colunm", "Did you mean time_column?"),
        ("names.toml", "width = 4", "widht = 4", "Did you mean width?"),
        ("profile.toml", "{sol}", "{sole}", "sol"),
    ],
)
def test_a_mistake_in_a_profile_is_placed_in_its_file(weather, name, old, new, expected):
    lines = (weather.folder / "profile" / name).read_text().splitlines()
    line = next(number for number, text in enumerate(lines, 1) if old in text)
    weather.edit(f"profile/{name}", old, new)
    message = weather.refusal()
    assert f"{name}: line {line}," in message and expected in message


@pytest.mark.parametrize("name", built_in_profiles())
def test_the_built_in_defaults_meet_the_schema(name):
    profile = load_profile(name)
    schema = manifest_schema(profile) | {"required": []}
    for path in filter(lambda path: path.is_file(), (f / "build.toml" for f in profile.folders)):
        load_document(path, schema)


def test_a_profile_extends_another(weather):
    weather.write("windy/profile.toml", 'name = "windy"\nextends = "../profile"\n')
    weather.write("windy/build.toml", '[types.air]\nfolder = "DATA/WINDY"\n')
    weather.edit("release.toml", 'profile = "profile"', 'profile = "windy"')
    weather.build()
    label = weather.label("DATA/WINDY/WX_AIR_0002_V01.LBL")
    assert (label["INSTRUMENT_ID"], label["PLANET_DAY_NUMBER"]) == ("WX", 2)


def test_a_targets_name_is_transliterated_and_an_empty_index_column_is_pointed_out(project):
    project.describe(ALL_TABLES + '[targets."ŠTEINS"]\n[index]\ncolumns = ["START_TIEM"]\n')
    target, column = (note.text for note in project.build().notes)
    assert project.label("DATA/RUN.LBL")["TARGET_NAME"] == "STEINS"
    assert "line 17" in target
    assert "line 19" in column and "no label has START_TIEM" in column


def test_input_names_another_folder(project, cli, tmp_path):
    (tmp_path / "Other.CSV").write_text(READINGS)
    assert cli("build", project.manifest, "-o", project.out, "--input", tmp_path).exit_code == 0
    assert sorted(contents(project.volume / "DATA")) == ["OTHER.LBL", "OTHER.TAB"]


SAVED_AS = {
    "utf-8 with a mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "cp1252": lambda text: text.encode("cp1252"),
}


def test_files_saved_on_windows_give_the_same_bytes(weather):
    weather.write("catalog/mission.txt", "Overview\n========\n\n  A café on Mars.\n")
    weather.write("templates/errata.txt.j2", "Errata\n{% for e in errata %}\n{{ e }}\n{% endfor %}")
    mission = "[mission]\nalias = 'DÉMO'\nobjectives = '''\nOne.\nTwo.\n'''\n"
    mission += "description.file = 'catalog/mission.txt'\n"
    weather.edit("release.toml", "[[products]]", mission + "[[products]]")
    result = weather.build()
    assert "A cafe on Mars." in weather.text("CATALOG/MISSION.CAT")
    warnings = [note.text for note in result.notes if note.kind == "warning"]
    assert any("mission.txt" in text and "line 4" in text for text in warnings)
    assert any("release.toml" in text and "mission.alias" in text for text in warnings)

    weather.edit("release.toml", "catalog/mission", "catalog\\mission")
    clean = {k: v for k, v in contents(weather.folder).items() if not k.startswith("out/")}
    for way, encode in SAVED_AS.items():
        for name, content in clean.items():
            weather.write(name, encode(content.decode().replace("\n", "\r\n")))
        assert contents(weather.build(way).volume) == contents(result.volume), way
