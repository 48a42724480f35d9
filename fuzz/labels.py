"""Fuzzes the label parser: python -m fuzz.labels -max_total_time=600"""

from pathlib import Path

import atheris

from fuzz.seeds import fuzz

with atheris.instrument_imports(include=["archiver"]):
    from archiver.odl import Moment
    from archiver.odl.files import parse_head
    from archiver.odl.values import members
    from tests.lint.sample_volume import SampleVolume

ODDITIES = [
    "CCSD3ZF0000100000001NJPL3IF0PDSX00000001 = SFDU_LABEL\r\nA = 16#FF#\r\nEND\r\n",
    "A = {1, 'B', \"c\"}\r\nB = ((1 <KM>, 2), (3, 4.5E-3 <M/S**2>))\r\nC = 1..5\r\nEND\r\n",
    "BEGIN_GROUP = G;\r\n a = 2004-366T23:59:60.5Z /* x */\r\n T = 12:00+05\r\nEND_GROUP\r\nEND",
    '^T = ("A.DAT", 3 <BYTES>)\r\nM:K = "one -\r\n two"\r\nD = 1990/01/02\r\nEND\r\n\x00\x01',
    "\x15\x00PDS_VERSION_ID = PDS3\x00\x03\x00END\x00",
]
WORDS = ["OBJECT = ", "END_OBJECT", "GROUP = ", "END_GROUP", "END\r\n", " = ", "\r\n", "/*", "*/"]


def parse_anything(data):
    label = parse_head(data, "A.LBL", fragment=len(data) % 2 == 1)
    text = label.source.text
    assert label.dumps() == text
    for fault in label.faults:
        assert 0 <= fault.start <= fault.end <= len(text)
        label.source.place(fault.start, fault.end)
    for block in label.walk():
        for statement in block.statements:
            assert text[statement.value_start : statement.end] == statement.raw
            block.integer(statement.key), block.text(statement.key), block.texts(statement.key)
            for value in members(statement.value):
                if isinstance(value, Moment):
                    value.span()


if __name__ == "__main__":
    volume = SampleVolume(Path())
    labels = [volume.stored(p)[:1200] for p in volume.files if p.endswith((".LBL", ".IMG", ".FMT"))]
    fuzz(parse_anything, labels + [text.encode("latin-1") for text in ODDITIES], WORDS)
