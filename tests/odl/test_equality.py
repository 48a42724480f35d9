"""When two label values are equal."""

import pytest

from archiver.odl import parse
from archiver.odl.equality import same_statements, same_to_precision, same_value

SAME = [
    ("MARS", '"MARS"'),
    ("mars", "MARS"),
    ("mars", '"mars"'),
    ("007", '"007"'),
    ("1.50", "15.0E-1"),
    ("16#0F#", "2#1111#"),
    ('"a  b\r\n   c"', '"a b c"'),
    ('("a  b", 1)', '("a b",\r\n 1.0)'),
    ("(a-b, c)", '("a-b", c)'),
    ("{A, B}", '{"B", "A"}'),
    ("2 <m / s^2>", "2.0 <m/s**2>"),
    ("2008-5-25T1:02:03", "2008-05-25T01:02:03"),
    ("2008-146T01:02:03.500Z", '"2008-05-25T01:02:03.5"'),
]
DIFFERENT = [
    ('"mars"', '"MARS"'),
    ('"007"', '"7"'),
    ('"007"', "7"),
    ("16#FF#", "255"),
    ("(A, B)", "(B, A)"),
    ("(A, B)", "{A, B}"),
    ("2 <m>", "2 <km>"),
    ("2 <m>", "2"),
    ("9007199254740993", "9007199254740992"),
    ("2008-05-25", "2008-05-25T00:00:00"),
    ("2008-05", "2008-05-01"),
    ("2008-05-25T01:02:03.000000001", "2008-05-25T01:02:03.000000002"),
    ("2008-05-25T01:02:03+01", "2008-05-25T01:02:03"),
    ("2016-12-31T23:59:60", "2017-01-01T00:00:00"),
    ("", '"N/A"'),
]


@pytest.mark.parametrize(("one", "other"), SAME)
def test_spelling_does_not_count(one, other):
    assert same_value(one, other)
    assert same_value(other, one)


@pytest.mark.parametrize(("one", "other"), DIFFERENT)
def test_what_a_reader_gets_counts(one, other):
    assert not same_value(one, other)
    assert not same_value(other, one)


def test_labels_are_compared_statement_by_statement():
    def label(text):
        return parse(text.replace(";", "\r\n") + "\r\nEND\r\n")

    first = label("A = 1;B = x;OBJECT = T;C = 2;END_OBJECT")
    assert same_statements(first, label('B = "X";A = 1.0;OBJECT = T;C = 2;END_OBJECT'))
    changed = label("A = 1;B = x;OBJECT = T;C = 3;END_OBJECT")
    assert not same_statements(first, changed)
    assert same_statements(first, changed, ignoring={"C"})
    assert not same_statements(first, label("A = 1;B = x;OBJECT = U;C = 2;END_OBJECT"))
    assert not same_statements(first, label("A = 1;D = x;OBJECT = T;C = 2;END_OBJECT"))
    assert not same_statements(first, label("A = 1;B = x"))


def test_a_rounded_copy_agrees_to_its_own_precision():
    assert same_to_precision("1.23", "1.2349")
    assert not same_to_precision("1.23", "1.24")
    assert not same_to_precision("9007199254740993", "9007199254740992")
    assert same_to_precision("2008-05-25T01:02:04", "2008-146T01:02:03.7")
    assert not same_to_precision("2008-05-25T01:02:05", "2008-146T01:02:03.7")
