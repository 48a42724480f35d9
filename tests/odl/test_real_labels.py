"""Every label of the corpus: it writes back unchanged, and pvl reads the same values."""

import re
from collections.abc import Mapping

import pvl
import pytest

from archiver.layout.products import has_label
from archiver.odl import Block, parse, read_label
from archiver.odl.pvl_values import pvl_value

SHARDS = 4
# pvl takes 2011-06 for the sixth of January.
YEAR_AND_MONTH = re.compile(r"\d{4}-\d\d(?!\d|-)")
# pvl makes one time of two spellings that Python's types cannot hold, or refuses them.
CUT_OR_TOO_FINE = re.compile(r"\d{4}-[\d-]+T(\d\d|[\d:]+\.\d{7,}Z?)$")


@pytest.fixture(scope="module")
def labels(corpus):
    paths = [path for path in sorted(corpus.rglob("*")) if path.is_file() and has_label(str(path))]
    assert len(paths) > 850
    return {path: read_label(path, fragment=path.suffix.upper() == ".FMT") for path in paths}


def test_every_label_writes_back_byte_for_byte(labels):
    for path, label in labels.items():
        stored = path.read_bytes()
        assert parse(stored).dumps().encode("latin-1") == stored
        # The statements must account for the text: all that lies between them is layout.
        if not label.faults:
            between = list(label.source.text[: label.end])
            for block in label.walk():
                for statement in (block.opener, *block.statements, block.closer):
                    if statement:
                        between[statement.start : statement.end] = " " * (
                            statement.end - statement.start
                        )
            rest = re.sub(r"/\*.*", "", "".join(between))
            assert rest.split() == [] or rest.split()[0] == label.sfdu, path


def statements_pvl_should_read(label):
    for block in label.walk():
        for statement in block.statements:
            raw = statement.raw
            if not (statement.faulty or YEAR_AND_MONTH.match(raw) or CUT_OR_TOO_FINE.match(raw)):
                yield statement


@pytest.mark.parametrize("shard", range(SHARDS))
def test_pvl_gives_each_distinct_value_the_same_meaning(labels, shard):
    raws = {s.raw: s for label in labels.values() for s in statements_pvl_should_read(label)}
    # pvl reads 0.1 MB a second, so of long prose it is given the start and the end.
    texts = [abridged(raw) for raw in sorted(raws)[shard::SHARDS]]
    document = "".join(f"K{n} = {text}\r\n" for n, text in enumerate(texts)) + "END\r\n"
    ours = [pvl_value(statement.value) for statement in parse(document).statements]
    theirs = list(pvl.loads(document).values())
    assert len(ours) == len(theirs) > 2000
    assert [(t, a, b) for t, a, b in zip(texts, ours, theirs, strict=True) if a != b] == []


def abridged(raw):
    is_prose = raw[0] == '"' and len(raw) > 200
    return re.sub(" {3,}", "  ", raw[:80] + " " + raw[-80:] if is_prose else raw)


def outline(node):
    if isinstance(node, Block):
        return [(i.name, outline(i)) if isinstance(i, Block) else i.key for i in node.items]
    pairs = ((key.upper(), value) for key, value in node.items() if key[:4] not in ("CCSD", "NJPL"))
    return [(key, outline(value)) if isinstance(value, Mapping) else key for key, value in pairs]


def test_pvl_finds_the_same_structure(labels):
    """One label of each distinct outline that is short enough for pvl."""
    sound = (
        x for x in labels.values() if not x.faults and x.end < 8000 and "=" in x.source.text[:80]
    )
    distinct = {repr(outline(label)): label for label in sound}
    assert len(distinct) > 80
    for label in distinct.values():
        # pvl cannot read an SFDU line that has no "= SFDU_LABEL".
        text = re.sub(r"\ACCSD\w+\s*\n| (?= )", "", label.source.text[: label.end])
        assert outline(pvl.loads(text)) == outline(label), label.source.path
