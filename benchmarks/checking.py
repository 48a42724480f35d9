"""`fix`, and a check with a cache, each beside a full check of the same 5,000 products."""

import shutil

from benchmarks import samples
from benchmarks.measure import ARCHIVER, best, compared, run

HEADING = "| Work | archiver | Baseline | Its time | Ratio |\n|---|--:|---|--:|--:|"
_PRODUCTS = 5000


def _misspelt(root):
    """The volume with a keyword of each label in lower case, and its checksums made for that."""
    table = root / "INDEX/CHECKSUM.TAB"
    rows = table.read_text().splitlines()
    for number, (_, name) in enumerate(map(str.split, rows)):
        if name.startswith("DATA/") and name.endswith(".LBL"):
            text = (root / name).read_text().replace("TARGET_NAME", "target_name")
            rows[number] = samples.store(root / name, text) + rows[number][32:]
    samples.store(table, "".join(f"{row}\n" for row in rows))
    return root


def fix_labels(folder, products=_PRODUCTS):
    """Every label is mended, and its checksum renewed."""
    faulty = _misspelt(samples.volume(folder / "faulty", products))

    def fix():
        root = shutil.copytree(faulty, folder / "mended" / faulty.name)
        seconds = best(lambda: run(ARCHIVER, "fix", root, "--write", "--jobs", 2), 1)
        run(ARCHIVER, "check", root, "--strict")
        shutil.rmtree(root)
        return seconds

    def check():
        return best(lambda: run(ARCHIVER, "check", faulty, "--strict", "--jobs", 2, status=1), 1)

    # In turns, so that a slow spell of the machine falls on both.
    ours, theirs = map(min, zip(*((fix(), check()) for _ in range(3)), strict=True))
    yield compared(f"Mend and write {products:,} labels", ours, "our check of them", theirs)


def cached_check(folder, products=_PRODUCTS):
    root = samples.volume(folder, products)
    full = ARCHIVER, "check", root, "--strict", "--jobs", 2
    cached, changed = (*full, "--cache", folder / "cache"), next(root.glob("DATA/*/*.TAB"))
    run(*cached)

    def after_a_change():
        # Written anew with the same bytes, it is checked again and still fits its checksum.
        changed.write_bytes(changed.read_bytes())
        return best(lambda: run(*cached), 1)

    turns = ((after_a_change(), best(lambda: run(*full), 1)) for _ in range(5))
    ours, theirs = map(min, zip(*turns, strict=True))
    work = f"Check again with a cache, after one of {products:,} products changed"
    yield compared(work, ours, "the full check", theirs)


ROWS = [fix_labels, cached_check]
