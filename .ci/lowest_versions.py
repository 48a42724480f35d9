"""Prints pip constraints that hold each dependency at the lowest version that we declare."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
optional = (each for name in extras.keys() - {"test", "lint", "fuzz"} for each in extras[name])
for requirement in sorted({*project["dependencies"], *optional}):
    if found := re.fullmatch(r"([\w-]+)(?:\[.*\])?>=(.*)", requirement):
        print(f"{found[1]}=={found[2]}")
