"""python -m benchmarks [speed | scale | the name of a row...] prints Markdown tables."""

import compileall
import platform
import sys
import tempfile
import warnings
from pathlib import Path

import archiver
from archiver.work import cores
from benchmarks import building, checking, cube, reading, scale, speed

# For `make bench` and `make bench-scale`: each table's heading and rows.
GROUPS = {
    "speed": [(speed.HEADING, speed.ROWS + reading.ROWS + building.ROWS + checking.ROWS)],
    "scale": [
        (scale.HEADING, scale.ROWS),
        (reading.HEADING, reading.LARGE_ROWS),
        (cube.HEADING, cube.ROWS),
    ],
}


def main(wanted):
    rows = (row for tables in GROUPS.values() for _, own in tables for row in own)
    known = [*GROUPS, *(row.__name__ for row in rows)]
    if unknown := wanted - set(known):
        sys.exit(f"no benchmark is named {min(unknown)}; choose from {', '.join(known)}")
    # As pip does for the baselines when it installs them.
    compileall.compile_dir(Path(archiver.__file__).parent, quiet=1)
    warnings.simplefilter("ignore")
    print(f"Python {platform.python_version()}, {platform.machine()}, {cores()} cores")
    for group, tables in GROUPS.items():
        for heading, own in tables:
            print_table(heading, [r for r in own if not wanted.isdisjoint({group, r.__name__})])


def print_table(heading, rows):
    if rows:
        print(f"\n{heading}")
    for row in rows:
        with tempfile.TemporaryDirectory() as scratch:
            for line in row(Path(scratch)):
                print(line, flush=True)


main(set(sys.argv[1:]) or {"speed"})
