"""Each piece of work beside its baseline. A function takes a scratch folder and yields rows."""

import contextlib
import hashlib
import os
import sys
from pathlib import Path

import pdr
import pvl
from pdr.parselabel.pds3 import parse_pvl

import archiver
from archiver.layout.products import has_label
from archiver.odl import decode, read_label
from benchmarks import samples
from benchmarks.measure import ARCHIVER, best, compared, run

HEADING = "| Work | archiver | Baseline | Its time | Ratio |\n|---|--:|---|--:|--:|"
_READ_ALL = """import glob, sys, pdr
for path in glob.glob(sys.argv[1] + "/DATA/*/*.LBL"):
    assert len(pdr.read(path)["TABLE"]) == 20
"""


def labels(folder):
    if not (corpus := os.environ.get("ARCHIVER_CORPUS")):
        yield "| Parse labels | ARCHIVER_CORPUS is not set | | | |"
        return
    paths = [p for p in Path(corpus, "volumes").rglob("*") if p.is_file() and has_label(str(p))]
    read = (read_label(path, fragment=path.suffix.upper() == ".FMT") for path in sorted(paths))
    texts = [label.source.text[: label.end] + "\r\n" for label in read]

    def with_values():
        for text in texts:
            for block in archiver.parse(text).walk():
                for statement in block.statements:
                    decode(statement.raw)

    def with_pvl():
        for text in texts:
            with contextlib.suppress(ValueError, pvl.exceptions.ParseError):
                pvl.loads(text)

    work = f"Parse {len(texts)} real labels, {sum(map(len, texts)) / 1e6:.1f} MB"
    ours = best(lambda: [archiver.parse(text).end for text in texts], 5)
    theirs = best(lambda: [len(parse_pvl(text)) for text in texts], 5)
    yield compared(work, ours, "pdr's parser", theirs)
    yield compared("The same", ours, "pvl", best(with_pvl, 1))
    yield compared("The same, decoding every value", best(with_values, 5), "pdr's parser", theirs)


def products(folder):
    root = samples.volume(folder, 5000)
    ours = best(lambda: run(ARCHIVER, "check", root, "--strict", "--jobs", 2), 5)
    theirs = best(lambda: run(sys.executable, "-c", _READ_ALL, root), 1)
    yield compared("Check 5,000 products, whole process, two cores", ours, "pdr reading", theirs)


def _check_in_full(label):
    report = archiver.check(label, jobs=1)
    assert report.objects == 1
    assert not (report.findings or report.not_checked)


def _md5_time(path):
    def digest():
        with path.open("rb") as file:
            return hashlib.file_digest(file, "md5")

    return best(digest, 5)


def ascii_table(folder):
    label = samples.ascii_table(folder, 10**8)
    ours, md5 = best(lambda: _check_in_full(label), 5), _md5_time(label.with_suffix(".TAB"))
    theirs = best(lambda: pdr.read(label)["TABLE"], 2)
    yield compared("Check a 100 MB ASCII table", ours, "pdr reading", theirs)
    yield compared("The same", ours, "MD5", md5)


def binary_table(folder):
    label = samples.binary_table(folder, 10**8)
    ours, md5 = best(lambda: _check_in_full(label), 5), _md5_time(label.with_suffix(".DAT"))
    yield compared("Check a 100 MB binary table with a container", ours, "MD5", md5)


def cold_start(folder):
    label = samples.ascii_table(folder, 20 * samples.ROW_BYTES)
    ours = best(lambda: run(ARCHIVER, "check", label, "--strict"), 15)
    theirs = best(lambda: run(Path(ARCHIVER).with_name("pvl_validate"), label), 15)
    yield compared("Check one label and its table, cold process", ours, "pvl_validate", theirs)


ROWS = [labels, products, ascii_table, binary_table, cold_start]
