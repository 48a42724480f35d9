"""A form that is filled in gives the text that rendering its template anew would give."""

from itertools import product

from archiver.odl import Symbol
from archiver.release.label_forms import product_label, structure_file
from archiver.release.rendering import Templates
from archiver.resources import TEMPLATES
from archiver.writers.protocol import LabelObject

VALUES = (1, True, 1.0, -0.0, 0.0, "A", Symbol("A"), "two\nlines", "long " * 30, (1, 2))


def _objects(value, structure, kind):
    members = [LabelObject("COLUMN", {"NAME": "N", "NOTE": value}), LabelObject("X", {"B": 7})]
    return [LabelObject("TABLE", {"ROWS": value, "C": 3}, members, structure, kind=kind)]


def test_labels_and_fmt_files():
    templates = Templates([TEMPLATES / "pds3"])
    forms = product((None, "A.FMT"), ("OBJECT", "GROUP"), (False, True), (0, 1), VALUES)
    for structure, kind, combined, count, value in forms:
        objects = _objects(value, structure, kind)
        file = {"characteristics": {"D": 4}, "pointers": {"^TABLE": "T"}, "objects": objects}
        files = [file | {"keywords": {"E": 5, "F": value}}] * (1 + combined)
        given = {
            "keywords": {"E": value, "G": 6},
            "files": files,
            "companions": [{"name": "C.DAT", "description": value, "md5": "0"}] * count,
            "combined": combined,
        }
        anew = templates.label(["product.lbl.j2"], **given)
        assert product_label(templates, None, **given) == anew
        anew = templates.label(["structure.fmt.j2"], name="A.FMT", members=objects)
        assert structure_file(templates, "A.FMT", objects) == anew
    assert len(templates.forms) == 20


def test_a_template_of_the_user_sees_the_values(tmp_path):
    macro = "{% macro objects(nodes) %}\nN = {{ nodes[0].keywords.ROWS + 10 }}\n{% endmacro %}"
    (tmp_path / "objects.j2").write_bytes(macro.encode())
    templates = Templates([tmp_path, TEMPLATES / "pds3"])
    for rows in (5, 6):
        rendered = structure_file(templates, "A.FMT", _objects(rows, None, "OBJECT"))
        assert rendered.statements == [("N", rows + 10)]
