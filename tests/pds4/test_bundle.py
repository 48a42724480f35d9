"""The bundle as a whole: what is left out, identifiers, versions, settings, and safety."""

import json
import os
import shutil
import signal
import subprocess
import sys
import tomllib

import pytest

import archiver
from archiver.lint.registry import all_rules
from archiver.pds4.faults import LAYOUT_RULES
from archiver.pds4.validation import Validator
from tests.pds4.support import assert_whole, column, contents, nasa_read, table, write_product, xml

ROWS = b" 1.5\r\n-2.5\r\n"
COLUMN = column("V", "ASCII_REAL", 1, 4, SCALING_FACTOR=2, MISSING_CONSTANT=-9.9)
TABLE = table("ASCII", 2, 6, COLUMN)
FIXED = "RECORD_TYPE = FIXED_LENGTH\nRECORD_BYTES = 6\nFILE_RECORDS = 2\n"
MANIFEST = """\
creation_time = 2025-01-15T12:00:00
volume.id = "SIM_0001"
data_sets.a.id = "SIM-M-MAG-3-TEST-V1.0"
keywords.TARGET_NAME = "MARS"
[[products]]
input = "*.csv"
"""


@pytest.fixture
def loose(tmp_path):
    for name in "AB":
        write_product(tmp_path / "in", ROWS, TABLE, name=name, records=FIXED)
    return tmp_path / "in"


@pytest.fixture
def manifest(tmp_path):
    (tmp_path / "input").mkdir()
    for name in "ab":
        (tmp_path / f"input/{name}.csv").write_text("N,V\n1,2.5\n")
    (tmp_path / "release.toml").write_text(MANIFEST)
    return tmp_path / "release.toml"


def edit(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))


def versions(bundle):
    """Each label's version id, by its identifier less the bundle's."""
    areas = (xml(path).find("Identification_Area") for path in bundle.rglob("*.xml"))
    return {":".join(area[0].text.split(":")[4:]): area[1].text for area in areas}


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("B.LBL", b"\nROWS = 2", b"\nROWS = 3"),
        ("B.LBL", b"\nROWS = 2", b"\nROWS = 1"),
        ("B.LBL", b"START_BYTE = 1\r\nBYTES = 4", b"START_BYTE = 2\r\nBYTES = 3"),
        ("B.LBL", b"ASCII_REAL", b"ASCII_INTEGER"),
        ("B.LBL", b"SCALING_FACTOR = 2", b"SCALING_FACTOR = UNK"),
        ("B.DAT", b"-2.5\r\n", b"-2"),
    ],
)
def test_a_product_with_a_faulty_layout_is_listed_and_left_out(
    file, old, new, loose, cli, tmp_path
):
    edit(loose / file, old, new)
    result = cli("pds4", loose, "-o", tmp_path / "out")
    assert (result.exit_code, "Left out: B.LBL, B.DAT: " in result.stdout) == (1, True)
    assert [path.name for path in tmp_path.glob("out/bundle_in/B.*")] == []
    assert_whole(tmp_path / "out/bundle_in")


def test_with_every_product_left_out_no_bundle_is_written(loose, cli, tmp_path):
    edit(loose / "B.DAT", b"-2.5", b"-2,5")
    result = cli("pds4", loose / "B.LBL", "-o", tmp_path / "out")
    assert (result.exit_code, "No bundle was written" in result.stdout) == (1, True)
    assert not (tmp_path / "out").exists()


def test_the_rules_on_layout_are_rules():
    assert all_rules().keys() >= LAYOUT_RULES


def test_a_fault_of_form_leaves_nothing_out(loose, export):
    edit(loose / "B.LBL", b"\r\n", b"\n")
    edit(loose / "B.LBL", b"2020-01-02", b"2020-02-31")
    assert export(loose).ok


def test_the_volume_is_untouched_and_workers_give_the_same_bytes(manifest, tmp_path):
    volume = archiver.build(manifest, tmp_path / "built").volume
    before = contents(volume)
    one, two = (archiver.export_pds4(volume, tmp_path / str(n), jobs=n).bundle for n in (1, 2))
    assert contents(volume) == before
    assert contents(one) == contents(two)
    assert contents(one).items() > before.items()


def test_a_hybrid_volume_passes_its_check_and_lists_its_pds4_files(manifest, cli, tmp_path, export):
    assert cli("build", manifest, "-o", tmp_path / "built", "--pds4").exit_code == 0
    volume = tmp_path / "built/SIM_0001"
    assert cli("check", volume, "--strict").exit_code == 0
    assert_whole(volume)
    assert nasa_read(volume / "DATA/A.xml")["TABLE"].tolist() == [(1, 2.5)]
    listed = {row.split()[1] for row in (volume / "INDEX/CHECKSUM.TAB").read_text().splitlines()}
    assert listed == contents(volume).keys() - {"INDEX/CHECKSUM.TAB", "INDEX/CHECKSUM.LBL"}
    with pytest.raises(archiver.ArchiverError, match="PDS4 labels already"):
        export(volume)
    plain = archiver.build(manifest, tmp_path / "built").volume
    assert list(plain.rglob("*.xml")) == []


def test_versions_follow_the_releases(manifest, tmp_path, assert_valid):
    manifest.write_text(MANIFEST + "[pds4]\nbundle = 'sim_mag'\n")
    first = archiver.build(manifest, tmp_path / "1").volume
    assert_valid(first)
    (tmp_path / "input/b.csv").write_text("N,V\n1,3.5\n")
    second = archiver.build(manifest, tmp_path / "2", previous=first).volume
    old, new = versions(first), versions(second)
    assert set(old.values()) == {"1.0"}
    assert old.keys() <= new.keys()
    data = "data_sim-m-mag-3-test"
    assert [new[key] for key in (f"{data}:a", f"{data}:b", data, "")] == [
        "1.0",
        "2.0",
        "2.0",
        "2.0",
    ]
    assert (first / "DATA/A.xml").read_bytes() == (second / "DATA/A.xml").read_bytes()
    assert new["document:catalog_mission.cat"] == "1.0"


def test_a_changed_label_never_keeps_its_version(loose, export):
    first = export(loose, "1").bundle
    edit(loose / "B.DAT", b"1.5", b"7.5")
    found = versions(export(loose, "2", previous=first).bundle)
    data = "data_sim-m-mag-3-test"
    assert found == {f"{data}:a": "1.0", f"{data}:b": "1.1", data: "1.1", "": "1.1"}


def test_versions_share_an_identifier_and_namesakes_do_not(tmp_path, export):
    for folder, name in (("X", "A_V1"), ("X", "A_V02"), ("X", "B"), ("Y", "B")):
        write_product(tmp_path / "in" / folder, ROWS, TABLE, name=name)
    bundle = export(tmp_path / "in").bundle
    assert_whole(bundle)
    found = [
        (xml(path)[0][0].text.rpartition(":")[2], xml(path)[0][1].text)
        for path in sorted(bundle.glob("?/[AB]*.xml"))
    ]
    assert found[:2] == [("a", "2.0"), ("a", "1.0")]
    assert found[2][0] != found[3][0]


def test_what_is_derived_is_listed_as_settings_that_satisfy_strict(loose, cli, tmp_path):
    refused = cli("pds4", loose, "-o", tmp_path / "out", "--strict")
    assert (refused.exit_code, (tmp_path / "out").exists()) == (2, False)
    pasted = refused.stderr[refused.stderr.index("[pds4]") :]
    assert pasted in cli("pds4", loose, "-o", tmp_path / "out").stdout
    mars = {"lid": "urn:nasa:pds:context:target:planet.mars", "type": "Planet"}
    assert tomllib.loads(pasted)["pds4"]["targets"] == {"MARS": mars}
    (tmp_path / "pds4.toml").write_text(pasted.replace("planet.mars", "planet.red"))
    words = "--config", tmp_path / "pds4.toml", "--strict", "--format", "json"
    result = cli("pds4", loose, "-o", tmp_path / "out", *words)
    assert (result.exit_code, json.loads(result.stdout)["derived"]) == (0, [])
    assert b"planet.red<" in (tmp_path / "out/bundle_in/A.xml").read_bytes()


def test_a_profile_gives_context(loose, tmp_path, export):
    (tmp_path / "own").mkdir()
    (tmp_path / "own/profile.toml").write_text('name = "own"')
    (tmp_path / "own/pds4.toml").write_text('hosts.probe.lid = "urn:nasa:pds:context:a:b"')
    result = export(loose, profile=tmp_path / "own")
    assert [section for section, _ in result.derived if section == "hosts"] == []
    assert b"context:a:b<" in (result.bundle / "A.xml").read_bytes()


def test_keywords_are_listed_or_mapped_to_a_dictionary(loose, tmp_path, export):
    extra = b'SIM:SOL = 12\r\nEXPOSURE_DURATION = 1.5 <S>\r\nFILTER_NAME = "<R&D>"\r\nTARGET_NAME'
    edit(loose / "A.LBL", b"TARGET_NAME", extra)
    assert export(loose).unmapped == {"SIM:SOL": 1, "EXPOSURE_DURATION": 1, "FILTER_NAME": 1}
    (tmp_path / "pds4.toml").write_text(
        "[pds4]\ndictionary = { prefix = 'sim', namespace = 'urn:sim', schema = 'SIM.xsd' }\n"
        "keywords = { filter_name = 'Camera/filter', EXPOSURE_DURATION = 'Camera/exposure' }"
    )
    result = export(loose, config=tmp_path / "pds4.toml")
    (camera,) = xml(result.bundle / "A.xml").find(".//Mission_Area")
    assert [(each.tag, each.attrib, each.text) for each in camera] == [
        ("{urn:sim}filter", {}, "<R&D>"),
        ("{urn:sim}exposure", {"unit": "s"}, "1.5"),
    ]
    assert result.unmapped == {"SIM:SOL": 1}


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ("bundle = 'My Bundle'", "line 2, pds4.bundle"),
        ("targets.MARS.type = 'Planets'", "Planet"),
        ("keywords.A = 'b'", "no mission dictionary"),
        ("format_version = 2", "format"),
    ],
)
def test_bad_settings_are_placed(settings, said, loose, cli, tmp_path):
    (tmp_path / "s.toml").write_text(f"[pds4]\n{settings}\n")
    result = cli("pds4", loose, "-o", tmp_path / "out", "--config", tmp_path / "s.toml")
    assert (result.exit_code, said in result.stderr, "s.toml" in result.stderr) == (2, True, True)


def override(repo, tmp_path, name, old, new):
    (tmp_path / "templates").mkdir()
    shutil.copy(repo / "templates/pds4" / name, tmp_path / "templates")
    edit(tmp_path / "templates" / name, old.encode(), new.encode())
    return tmp_path / "templates"


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (
            "{{ each.location }}</field_l",
            "{{ each.location + 1 }}</field_l",
            "a value of V differs",
        ),
        ("meaning.scaling_factor", "none", "scaling differs"),
        ("{% if meaning.constants %}", "{% if false %}", "constant is lost"),
        ("{{ each.records }}", "1", "rows differs"),
        ("</Field_{{ kind }}>", "", "does not give XML"),
    ],
)
def test_a_label_that_gives_other_values_stops_the_export(
    old, new, said, loose, repo, tmp_path, export
):
    with pytest.raises(archiver.ArchiverError, match=said):
        export(loose, templates=override(repo, tmp_path, "objects.xml.j2", old, new))
    assert not (tmp_path / "out/bundle_in").exists()


def test_a_template_is_extended(loose, tmp_path, export):
    (tmp_path / "own").mkdir()
    (tmp_path / "own/product.xml.j2").write_text(
        '{% extends "pds4/product.xml.j2" %}\n{% block discipline_area %}\n'
        "<Discipline_Area>{{ keywords.TARGET_NAME }} {{ '<&' }}</Discipline_Area>\n{% endblock %}"
    )
    bundle = export(loose, templates=tmp_path / "own").bundle
    assert xml(bundle / "A.xml").findtext(".//Discipline_Area") == "MARS <&"


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("<title>", "<titel/><title>", "titel"),
        ("{{ model_version }}", "1.25.0.0", "information_model_version"),
        ('role ~ "_to_target"', '"data_to_dust"', "reference_type"),
    ],
)
def test_schema_and_schematron_faults_stop_the_export(
    old, new, said, loose, repo, tmp_path, schemas, export
):
    templates = override(repo, tmp_path, "common.xml.j2", old, new)
    with pytest.raises(archiver.ArchiverError, match=said) as caught:
        export(loose, templates=templates, schema=schemas)
    assert said in next(Validator(schemas).faults(tmp_path / caught.value.path))
    assert not (tmp_path / "out/bundle_in").exists()


def test_only_our_own_bundle_is_replaced(loose, export):
    bundle = export(loose).bundle
    before = contents(bundle)
    assert contents(export(loose).bundle) == before
    for name in ("A.xml", "NOTES.TXT"):
        (bundle / name).write_text("Mine")
        with pytest.raises(archiver.ArchiverError, match="not replaced"):
            export(loose)
        assert (bundle / name).read_text() == "Mine"
        (bundle / name).unlink()


def test_nothing_is_written_inside_the_source(loose, cli, tmp_path):
    before = contents(loose)
    assert cli("pds4", loose, "-o", loose / "out").exit_code == 2
    assert cli("pds4", tmp_path / "absent").exit_code == 2
    assert contents(loose) == before


@pytest.mark.parametrize("step", ["pds4.bundle.Bundle._write_bundle", "workspace.Workspace._tidy"])
def test_a_killed_export_leaves_a_whole_bundle(step, loose, tmp_path, export):
    bundle = export(loose).bundle
    edit(loose / "B.DAT", b"1.5", b"7.5")
    module, owner, method = step.rsplit(".", 2)
    script = (
        f"import os, sys, archiver, archiver.{module} as m\n"
        f"own = m.{owner}.{method}\n"
        f"def die(*a): own(*a) if a[-1] == 'run-*' else os.kill(os.getpid(), {signal.SIGTERM})\n"
        f"m.{owner}.{method} = die\n"
        "archiver.export_pds4(*sys.argv[1:], jobs=1)"
    )
    killed = subprocess.run([sys.executable, "-c", script, loose, tmp_path / "out"], env=os.environ)
    assert killed.returncode == -signal.SIGTERM
    assert_whole(bundle)
    assert nasa_read(export(loose).bundle / "B.xml")["TABLE"]["V"].tolist() == [7.5, -2.5]
