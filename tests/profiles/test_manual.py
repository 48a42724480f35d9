"""The manual's pages on names and profiles show what the commands print."""

import re

import pytest


@pytest.mark.parametrize("page", ["names.md", "profiles.md"])
def test_examples_run_as_shown(cli, repo, tmp_path, monkeypatch, page):
    text = (repo / "docs" / page).read_text()
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mag").mkdir()
    for name, content in re.findall(r"```toml\n# (\S+)\n(.*?)```", text, re.S):
        (tmp_path / "mag" / name).write_text(content)
    examples = re.findall(r"^\$ archiver (.*)\n((?:[^$`].*\n)*)", text, re.M)
    assert examples
    for command, output in examples:
        assert cli(*command.split()).stdout == output
