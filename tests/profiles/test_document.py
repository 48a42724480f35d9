import json
import pickle
import tomllib

import pytest

from archiver import ArchiverError
from archiver.profiles import load_document
from archiver.profiles.key_lines import key_lines

TEXT = '''# [not.a.table] = 1
title = """Mars é
fake = 1"""
when = 2008-05-25T23:38:24.5Z

[volume]
"id" = 'A#1'  # comment
sizes = [
  1.5,
  { low = 1, high.very = 2 },
]

[[products]]
input = "a.csv"
[[products]]
input = "b.csv"
[[products.columns]]
name = "X"
[products.read]
skip = 2
'''
SCHEMA = {
    "type": "object",
    "required": ["title"],
    "additionalProperties": False,
    "properties": {
        "title": {"type": "string"},
        "form": {"enum": ["ascii", "binary"]},
        "rows": {"type": "integer", "minimum": 1},
        "input": {"anyOf": [{"type": "string"}, {"type": "array", "items": {"type": "string"}}]},
    },
}


def refusal(tmp_path, text, name="a.toml"):
    (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    with pytest.raises(ArchiverError) as raised:
        load_document(tmp_path / name, SCHEMA)
    assert raised.value.path == str(tmp_path / name)
    return str(pickle.loads(pickle.dumps(raised.value)))


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_files_as_people_save_them(tmp_path, encoding, line_end):
    (tmp_path / "a.toml").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    document = load_document(tmp_path / "a.toml")
    assert document.data == tomllib.loads(TEXT)
    assert document.line_of("products", 1, "input") == 16


def test_every_key_is_found_on_its_line():
    lines = key_lines(TEXT)
    assert ("fake",) not in lines
    assert lines["when",] == 4
    assert lines["volume", "id"] == 7
    assert lines["volume", "sizes", 0] == 9
    assert lines["volume", "sizes", 1, "high", "very"] == 10
    assert lines["products", 1, "columns", 0, "name"] == 18
    assert lines["products", 1, "read", "skip"] == 20


def test_json_keys_are_found_too():
    text = json.dumps({"a": [1.5, {"b:c": None}], "d": {}, "e": "}"}, indent=1)
    assert key_lines(text) == {
        ("a",): 2, ("a", 0): 3, ("a", 1): 4, ("a", 1, "b:c"): 5, ("d",): 8, ("e",): 9,
    }  # fmt: skip


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('\ntitel = "x"', "line 2, titel: unknown key\n  Did you mean title?"),
        ("rows = 1", "the key 'title' is missing"),
        ("title = 3", "line 1, title: must be text in quotes, not 3"),
        ('title = ""\nform = "asci"', "Did you mean ascii?"),
        ('title = ""\nrows = 0', "line 2, rows: 0 must be at least 1"),
        ('title = ""\ninput = true', "must be text in quotes or a list in [brackets], not true"),
        ('title = ""\ninput = [\n"a",\n2]', "line 4, input[2]: must be text"),
        ("title = Mars", "line 1, column 9: is not valid TOML"),
        ('title = "C:\\data"', "forward slashes"),
        ("format_version = 2\nnew = 1", "Upgrade archiver"),
        ('\ntitle = "Марс"'.encode("cp1251"), "line 2: is not text in UTF-8"),  # noqa: RUF001
        ('title = "é'.encode() + b'\xe9"', "Save it as UTF-8"),
        (b"\x81\x8d\xff", "is not text"),
    ],
)
def test_a_fault_is_placed_and_explained(tmp_path, text, said):
    assert said in refusal(tmp_path, text)


def test_a_misspelt_key_is_one_fault_and_all_faults_are_listed(tmp_path):
    message = refusal(tmp_path, 'rows = "3"\ntitel = "x"')
    assert "missing" not in message
    assert message.index("line 1, rows") < message.index("line 2, titel")


def test_bad_json_and_absent_files(tmp_path):
    assert "line 2, column 1: is not valid JSON" in refusal(tmp_path, '{"title": \n}', "a.json")
    with pytest.raises(ArchiverError, match="cannot be read"):
        load_document(tmp_path / "absent.toml")
