"""The manual's walk from tables to a volume works as it is printed."""

import re
import shutil

import archiver
from tests.instruments.sam.releases import only, table


def test_the_manifest_and_the_script_agree(repo, tmp_path, monkeypatch, capsys):
    page = (repo / "docs" / "sam.md").read_text(encoding="utf-8")
    manifest, script = (
        re.search(f"```{kind}\n(.*?)```", page, re.S)[1] for kind in ("toml", "python")
    )
    shutil.copytree(repo / "volumes" / "sam" / "input" / "60001", tmp_path / "input")
    (tmp_path / "release.toml").write_text(manifest)
    monkeypatch.chdir(tmp_path)
    result = archiver.build("release.toml", "out", jobs=1)
    assert (result.products, result.check.findings) == (6, [])
    gases = table(only(result.volume, "*ATMCOMP*"))
    exec(script, {})
    argon, error = gases["VOLUME MIXING RATIO"][1], gases["UNCERTAINTY"][1]
    assert capsys.readouterr().out == f"{argon:.4f} +- {error:.4f}\n"
