"""Builds beside their baselines. A function takes a scratch folder and yields rows."""

import shutil

import numpy as np
import pandas as pd

import archiver
from benchmarks import samples
from benchmarks.measure import ARCHIVER, best, compared, run

HEADING = "| Work | archiver | Baseline | Its time | Ratio |\n|---|--:|---|--:|--:|"
_ROWS = 2_000_000
_ROW_FORM = '%23s,"%-8s",%7d,%9.4f'


def _in_turns(first, second, repeats):
    """The best time of each, so that a slow spell of the machine falls on both."""
    return map(min, zip(*((first(), second()) for _ in range(repeats)), strict=True))


def _timed_build(manifest, out, *options):
    return best(lambda: run(ARCHIVER, "build", manifest, "-o", out, *options), 1)


def _against_savetxt(folder, manifest, form, reader, rows):
    def with_pandas():
        frame = reader(next((folder / "input").iterdir()))
        np.savetxt(folder / "PANDAS.TAB", frame.to_numpy(), fmt=_ROW_FORM, newline="\r\n")

    def with_archiver():
        shutil.rmtree(folder / "out", ignore_errors=True)
        return best(lambda: archiver.build(manifest, folder / "out", jobs=1), 1)

    ours, theirs = _in_turns(with_archiver, lambda: best(with_pandas, 1), 3)
    work = f"Build and check {rows / 1e6:g} million rows from {form}"
    return compared(work, ours, f"pandas.{reader.__name__}, numpy.savetxt", theirs)


def build_from_csv(folder, rows=_ROWS):
    yield _against_savetxt(folder, samples.release(folder, 1, rows), "CSV", pd.read_csv, rows)


def as_parquet(manifest):
    """The same release with typed Parquet inputs: times, text, integers and reals."""
    for path in list((manifest.parent / "input").iterdir()):
        pd.read_csv(path, parse_dates=["TIME"]).to_parquet(path.with_suffix(".parquet"))
        path.unlink()
    manifest.write_text(manifest.read_text().replace("*.csv", "*.parquet"))
    return manifest


def build_from_parquet(folder, rows=_ROWS):
    manifest = as_parquet(samples.release(folder, 1, rows))
    yield _against_savetxt(folder, manifest, "Parquet", pd.read_parquet, rows)


def build_products(folder, products=5000):
    manifest, out = samples.release(folder, products, 20), folder / "out"

    def building():
        shutil.rmtree(out, ignore_errors=True)
        return _timed_build(manifest, out, "--jobs", 2)

    def checking():
        return best(lambda: run(ARCHIVER, "check", out / "SIM_0001", "--jobs", 2), 2)

    ours, check = _in_turns(building, checking, 3)
    yield (
        f"| Build {products:,} small products, whole process, two cores | {ours:.3g} s"
        f" | our check of them | {check:.3g} s | {ours / check:.1f} times as long |"
    )


def rebuild(folder, products=1000):
    manifest, out = samples.release(folder, products, 1000), folder / "out"
    changed, firsts = min((folder / "input").iterdir()), iter(range(1, 99))

    def from_nothing():
        shutil.rmtree(out, ignore_errors=True)
        return _timed_build(manifest, out)

    def after_a_change():
        samples.csv_table(changed, 1000, next(firsts))
        return _timed_build(manifest, out)

    full, ours = _in_turns(from_nothing, after_a_change, 5)
    work = f"Rebuild after one of {products:,} inputs changed, whole process"
    yield compared(work, ours, "the full build", full)


ROWS = [build_from_csv, build_from_parquet, build_products, rebuild]
