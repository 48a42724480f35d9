"""Records a release for the tests beside this file. Run it once, with that release installed:

    python tests/released/record.py CHECKOUT_OF_THE_RELEASE tests/released/COMMIT

It stores the interface, the manual's Python examples, and projects with the volumes, build records
and baseline that they give.
"""

import contextlib
import json
import re
import shutil
import sys
import tarfile
import tempfile
from pathlib import Path

import interface

SETTINGS = """\
format_version = 1
ignore = ["checksum-*", "tega-*"]

[severity]
"*" = "warning"

[[override]]
paths = ["DOCUMENT/"]
ignore = ["tab-character"]
severity = { line-ending = "note" }
"""
DAMAGE = [
    ("DATA/RUNS/RUN_1.LBL", b"\r\n", b"\n"),
    ("DATA/RUNS/RUN_2.TAB", b"900", b"9x0"),
    ("DATA/RUNS/RUN_2.LBL", b"2024-03-02T00:00:10", b"2024-02-30T00:00:10"),
    ("DATA/SHEET.LBL", b"PRODUCT_ID", b"PRODUKT_ID"),
    ("DATA/PAIR.LBL", b"PAIR_B.TXT", b"PAIR_C.TXT"),
    ("DATA/PAIR_A.TAB", b"0.125", b"0.126"),
]


def store(checkout):
    """Fills the working folder with what a user of the release would have."""
    for project in (Path(__file__).parent / "lab", *sorted((checkout / "volumes").iterdir())):
        shutil.copytree(project, project.name, ignore=shutil.ignore_patterns("*.py", "__py*"))
        if project.name == "weather":
            # Users copy the templates to edit them, so every variable in them is promised.
            shutil.copytree(checkout / "templates/pds3", "weather/templates")
        result = interface.run("build", f"{project.name}/release.toml", "-o", "out", "--jobs", 1)
        assert result.exit_code == 0, result.output
    Path("docs").mkdir()
    for page in ("extending.md", "python.md", "sam.md", "tes.md"):
        shutil.copy(checkout / "docs" / page, "docs")
    shutil.copytree("out/BENCH_0001", "damaged")
    for name, old, new in DAMAGE:
        path = Path("damaged", name)
        assert old in path.read_bytes(), name
        path.write_bytes(path.read_bytes().replace(old, new))
    Path("settings.toml").write_text(SETTINGS)
    assert interface.run("check", "damaged", "--write-baseline", "baseline.json").exit_code == 0


def anonymous(entry):
    return entry.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


def record(checkout, folder):
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        store(checkout)
        with tarfile.open(folder / "stored.tar.xz", "w:xz") as archive:
            for path in sorted(Path().iterdir()):
                archive.add(path, filter=anonymous)
        promised = {
            "commands": interface.commands(),
            "rules": interface.rule_names(),
            "python": interface.python_names(),
            "outcomes": {line: interface.outcome(line) for line in interface.COMMAND_LINES},
        }
    # One line for each command, name or command line.
    text = re.sub(r"\n {3,}|\n  (?=[]}])", "", json.dumps(promised, indent=1))
    (folder / "interface.json").write_text(text + "\n")


if __name__ == "__main__":
    record(*(Path(word).resolve() for word in sys.argv[1:]))
