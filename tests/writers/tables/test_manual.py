import re

import archiver
from archiver.cli.product import command
from archiver.inputs import READ_OPTIONS_SCHEMA
from archiver.writers.tables import COLUMN_SCHEMA


def test_every_setting_and_option_is_in_the_manual(repo):
    inputs, products = ((repo / f"docs/{n}.md").read_text("utf-8") for n in ("inputs", "products"))
    read = READ_OPTIONS_SCHEMA["properties"]
    assert not [key for key in read if f"| `{key}` |" not in inputs]
    assert not [key for key in COLUMN_SCHEMA["properties"] if f"`{key}`" not in products]
    flags = [p.opts[0] for p in command.params if p.opts[0][0] == "-" and p.name not in read]
    flags = [flag for flag in flags if flag not in ("--array", "--axes")]
    assert not [flag for flag in flags if f"`{flag}" not in products]


def test_the_python_example_runs(repo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", (repo / "docs/products.md").read_text("utf-8"), re.S)[1])
    assert archiver.read("out/SPECTRUM.LBL")["TABLE"]["MASS"].tolist() == list(range(2, 150))
