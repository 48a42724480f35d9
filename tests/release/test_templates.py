"""Templates of the user's own, and the sandbox that they run in."""

import pytest

from archiver.release.builder import CheckFailedError
from archiver.release.rendering import Templates
from archiver.resources import TEMPLATES
from tests.release.projects import contents

EXTENDING = """\
{%% extends "pds3/product.lbl.j2" %%}
{%% block extra %%}
NOTE = {{ "%s " ~ keywords.get("PRODUCT_ID") }}
{%% endblock %%}
"""


def test_every_template_can_be_overridden(weather):
    weather.edit("release.toml", "[volume]", '[[personnel]]\nid = "DESK"\nname = "DESK"\n[volume]')
    names = [path.name for path in (TEMPLATES / "pds3").iterdir() if path.name != "objects.j2"]
    for name in names:
        text = (TEMPLATES / "pds3" / name).read_text()
        own = text.replace("\n", f"\n/* own {name} */\n", 1)
        weather.write(f"templates/{name}", f"own {name}\n{text}" if ".txt." in name else own)
    assert not weather.build().notes
    everything = b"".join(contents(weather.volume).values())
    assert [name for name in names if f"own {name}".encode() not in everything] == []


def test_the_nearest_template_wins(weather):
    label = "DATA/SOL0001/WX_AIR_0001_V01.LBL"
    for place, name in [
        ("profile/templates", "product"),
        ("templates", "product"),
        ("templates", "air"),
    ]:
        weather.write(f"{place}/{name}.lbl.j2", EXTENDING % f"{place} {name}")
        weather.build()
        assert weather.label(label)["NOTE"] == f"{place} {name} WX_AIR_0001_V01"


def test_a_template_named_after_a_file_replaces_that_file_alone(project):
    project.write("templates/docinfo.txt.j2", "No documents in {{ volume.id }} yet.\n")
    project.write("templates/aareadme.txt", "This one lacks its .j2\n")
    (note,) = project.build().notes
    assert project.text("DOCUMENT/DOCINFO.TXT").endswith("\r\nNo documents in LAB_0001 yet.\r\n")
    assert "No documents" not in project.text("LABEL/LABINFO.TXT")
    assert note.kind == "warning" and "Did you mean aareadme.txt.j2?" in note.text


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("A = {{ keyword }}", "Did you mean keywords?"),
        ("A = {{ keywords.NOTHING }}", "NOTHING"),
        ("{% if %}", "Expected an expression"),
        ("A = {{ keywords.__class__.__name__ }}", "unsafe"),
        ("A = {{ keywords.pop('PRODUCT_ID') }}", "unsafe"),
        ("{% include '../release.toml' %}", "there is no template"),
    ],
)
def test_a_faulty_template_is_reported_with_its_line(project, line, expected):
    path = project.write("templates/product.lbl.j2", f"PDS_VERSION_ID = PDS3\n{line}\nEND\n")
    message = project.refusal()
    assert message.startswith(f"{path}: line 2: ") and expected in message


def test_a_template_cannot_publish_a_wrong_number(project):
    text = (TEMPLATES / "pds3/checksum.lbl.j2").read_text()
    project.write("templates/checksum.lbl.j2", text.replace(" ROWS = {{ rows", " ROWS = {{ 1+rows"))
    with pytest.raises(CheckFailedError) as caught:
        project.build()
    assert "CHECKSUM" in caught.value.report.errors[0].path
    assert not project.volume.exists()


@pytest.mark.parametrize(
    "line",
    [
        "NOTE = {{ text }}",
        'NOTE = "Before {{ text }} after"',
        "NOTE = ({{ text }}, 1)",
        "NOTE = 1\n/* {{ text }} */",
    ],
)
@pytest.mark.parametrize("text", ["a\nB = 1\nEND", "a */ B = 1 /*", "a) B = (1", "<&>'"])
def test_a_value_cannot_become_a_statement(tmp_path, line, text):
    import pvl

    (tmp_path / "t.j2").write_text(f"{line}\nLAST = 2\nEND\n")
    label = pvl.loads(Templates([tmp_path]).label(["t.j2"], text=text).text)
    assert list(label.keys()) == ["NOTE", "LAST"]
    if "/*" not in line:
        note = label["NOTE"][0] if "(" in line else label["NOTE"]
        assert " ".join(text.split()) in note
