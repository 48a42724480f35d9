"""The tutorial and the manual's examples, run as they are printed."""

import re
import shlex
import struct
import tomllib

import pdr

from archiver.profiles import load_profile
from archiver.release.manifest import manifest_schema
from tests.release.projects import Project, contents, run


def blocks(repo, page):
    """The text that leads to each block of code, its language, and the code."""
    pieces = re.split(r"^```(\w*)\n", (repo / "docs" / page).read_text(), flags=re.M)
    return zip(map(str.strip, pieces[:-1:4]), pieces[1::4], pieces[2::4], strict=True)


def save(project, lead, text):
    """A block that follows "`name`:" is that file, or its end."""
    (name,) = re.findall(r"`(\S+)`:$", lead)
    earlier = (project.folder / name).read_text() if "Add this line" in lead else ""
    project.write(name, earlier + text)


def test_the_tutorial(repo, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    project, commands = Project(tmp_path, "ORBMAG_0001"), []
    for lead, language, text in blocks(repo, "tutorial.md"):
        if language != "console":
            save(project, lead, text)
            continue
        for command, printed in re.findall(r"\$ archiver (.*)\n([^$]*)", text):
            result = cli(*shlex.split(command))
            commands.append(command)
            assert result.exit_code == ("not published" in printed), result.output
            assert re.fullmatch(
                ".*".join(map(re.escape, printed.split("...\n"))), result.stdout, re.S
            )
    assert len(commands) == (repo / "docs/tutorial.md").read_text().count("\n$ ")
    label = project.label("DATA/MAG_00012_V01.LBL")
    assert (label["ORBIT_NUMBER"], label["ORB:SENSOR"]) == (12, "OUTBOARD")
    assert "ORB:SENSOR" in project.text("DOCUMENT/PDSDD.FUL")
    first, second = project.volume / "DATA", tmp_path / "release-2/ORBMAG_0001/DATA"
    assert contents(second)["MAG_00012_V01.LBL"] == contents(first)["MAG_00012_V01.LBL"]
    assert list(pdr.read(second / "MAG_00013_V02.LBL")["TABLE"]["BX"]) == [-110.5, -110.0]


def test_another_packages_writer(repo, tmp_path):
    project = Project(tmp_path, "COUNT_0001")
    for lead, _, text in blocks(repo, "extending.md"):
        save(project, lead, text)
    # What pip would make of the package's pyproject.toml.
    points = tomllib.loads((tmp_path / "pyproject.toml").read_text())["project"]["entry-points"]
    lines = [f"[{group}]\n{k} = {v}\n" for group, own in points.items() for k, v in own.items()]
    project.write("counter_archive-1.dist-info/entry_points.txt", "".join(lines))
    project.write("counter_archive-1.dist-info/METADATA", "Name: counter-archive\nVersion: 1\n")
    project.write("counter_archive/__init__.py", "")
    project.write("input/day1.bin", struct.pack("<3H", 2, 513, 65535))

    def build():
        path = f"{repo}:{tmp_path}"
        return run("build", project.manifest, "-o", project.out, "--jobs", 2, PYTHONPATH=path)

    assert "2 products." in build()
    assert (project.volume / "DATA/DAY1_RAW.DAT").read_bytes() == struct.pack(">3H", 2, 513, 65535)
    assert project.label("DATA/DAY1_RATE.LBL")["SOURCE_PRODUCT_ID"] == {"DAY1_RAW"}
    assert "The counter saturated in day1.bin." in project.text("ERRATA.TXT")
    assert "2 unchanged" in build()
    project.edit("counter_archive/writer.py", "counts / seconds", "counts / seconds / 2")
    build()
    rates = pdr.read(project.volume / "DATA/DAY1_RATE.LBL")["TABLE"]["RATE"]
    assert list(rates) == [0.25, 64.125, 8191.875]


def test_a_profile_whose_package_is_not_installed(project):
    project.write("own/profile.toml", 'name = "own"\ninstrument = "absent"\n')
    assert "no instrument named 'absent'" in project.describe(top='profile = "own"').refusal()


def test_the_manifest_and_template_in_the_reference(repo, project):
    texts = {language: text for _, language, text in blocks(repo, "building.md")}
    project.write("release.toml", texts["toml"])
    project.write("templates/product.lbl.j2", texts["jinja"])
    project.write("input/run.csv", "wavelength,reflectance\n400,0.5\n")
    assert not project.build().check.findings
    assert project.label("DATA/RUN.LBL")["NOTE"] == "Made for LAB-X-SPEC-3-SPECTRA-V1.0"


def test_the_keyword_forms_in_the_reference(repo, project):
    page = (repo / "docs/building.md").read_text().partition("### Keywords")[2]
    forms = re.findall(r"^\| `([\[{][^`]*)` \| `([^`]*)` \|$", page, re.M)
    assert len(forms) == 5
    lines = "".join(f"keywords.K{number} = {given}\n" for number, (given, _) in enumerate(forms))
    project.write("release.toml", project.manifest.read_text() + lines)
    project.build()
    assert re.findall(r"^K\d += (.*)\r", project.text("DATA/RUN.LBL"), re.M) == [
        f[1] for f in forms
    ]


def keys_of(schema):
    if isinstance(schema, dict):
        yield from schema.get("properties", ())
        schema = [*schema.values()]
    for member in schema if isinstance(schema, list) else ():
        yield from keys_of(member)


def test_the_reference_names_every_key(repo):
    schema = manifest_schema(load_profile("pds3"))
    for name in ("read", "column", "column_settings"):  # These have pages of their own.
        del schema["$defs"][name]
    pages = {"building.md", *re.findall(r"\(([\w-]+\.md)", (repo / "docs/building.md").read_text())}
    text = "".join((repo / "docs" / page).read_text() for page in pages)
    words = {*re.findall(r"`\[*(\w+)", text), *re.findall(r"(\w+)(?:\.\w+)? = ", text)}
    assert set(keys_of(schema)) - words == set()
