"""python -m benchmarks [speed | scale | cube | the name of a row...] prints Markdown tables."""

import compileall
import platform
import sys
import tempfile
import warnings
from pathlib import Path

import archiver
from archiver.work import cores
from benchmarks import cube, scale, speed

GROUPS = {"speed": speed, "scale": scale, "cube": cube}


def main(wanted):
    known = [*GROUPS, *(row.__name__ for group in GROUPS.values() for row in group.ROWS)]
    if unknown := wanted - set(known):
        sys.exit(f"no benchmark is named {min(unknown)}; choose from {', '.join(known)}")
    # As pip does for the baselines when it installs them.
    compileall.compile_dir(Path(archiver.__file__).parent, quiet=1)
    warnings.simplefilter("ignore")
    print(f"Python {platform.python_version()}, {platform.machine()}, {cores()} cores")
    for name, group in GROUPS.items():
        if rows := [row for row in group.ROWS if not wanted.isdisjoint({name, row.__name__})]:
            print(f"\n{group.HEADING}")
        for row in rows:
            with tempfile.TemporaryDirectory() as scratch:
                for line in row(Path(scratch)):
                    print(line, flush=True)


main(set(sys.argv[1:]) or {"speed"})
