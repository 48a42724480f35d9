"""A label parses to the same tree whatever was parsed before it."""

import random

import pytest

from archiver.odl import Block, Source, parse
from archiver.odl.parser import parse_source
from archiver.odl.repeats import Repeats

COLUMN = (
    "  OBJECT = COLUMN\r\n    NAME = {}\r\n    BYTES = 4 /* wide */\r\n  END_OBJECT = COLUMN\r\n"
)
LABEL = (
    'PDS_VERSION_ID = PDS3\r\nNOTE = "Two\r\n  lines."\r\nEXPOSURE_DURATION = 5\r\nROWS = 1\r\n'
    f"OBJECT = TABLE\r\n  ROWS = 2\r\n{''.join(map(COLUMN.format, 'ABC'))}"
    "END_OBJECT = TABLE\r\nEND\r\n"
)
SLIPS = ["  <S>", "ROWS = 1", "NAME = A", "END_OBJECT", "OBJECT = X", 'A = "', "a = 1", "END", ""]


def described(item):
    if not isinstance(item, Block):
        return item and (item.key, item.raw, item.start, item.value_start, item.faulty)
    parts = item.opener, item.closer, *item.items, *item.keywords.values(), *item.blocks
    return item.kind, item.name, item.damaged, [described(part) for part in parts]


def assert_same(text, repeats):
    ours, plain = parse_source(Source(text, "A.LBL"), False, repeats), parse(text)
    assert (described(ours), ours.faults, ours.end) == (described(plain), plain.faults, plain.end)
    assert {block.source.path for block in ours.walk()} == {"A.LBL"}
    return ours


def test_columns_that_repeat_are_not_parsed_again():
    repeats = Repeats()
    assert_same(LABEL, repeats)
    moved = assert_same(LABEL.replace("= 5", "= 5000"), repeats)
    assert [type(column) is Block for column in moved["TABLE"].blocks] == [False] * 3


@pytest.mark.parametrize("slip", SLIPS)
def test_a_line_added_anywhere_is_read_as_it_is_alone(slip):
    lines, repeats = LABEL.split("\r\n"), Repeats()
    for at in range(len(lines)):
        changed = "\r\n".join([*lines[:at], slip, *lines[at:]])
        for text in (LABEL, changed, changed):
            assert_same(text, repeats)


def test_labels_with_lines_lost_doubled_and_cut():
    chance, repeats = random.Random(1), Repeats()
    for _ in range(300):
        lines = LABEL.split("\r\n")
        for _ in range(chance.randrange(3)):
            at = chance.randrange(len(lines))
            lines[at : at + 1] = chance.choice([[], [lines[at]] * 2, [lines[at][:-1]]])
        assert_same("\r\n".join(lines), repeats)
