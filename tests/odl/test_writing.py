from datetime import UTC, date, datetime, timedelta, timezone

import pvl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from archiver import ArchiverError
from archiver.odl import Based, Moment, Quantity, Symbol, format_statement, format_value, parse
from archiver.odl.pvl_bridge import from_pvl


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1e-6, "1.0E-06"),
        (3.0, "3.0"),
        (Based("2#0011#"), "2#0011#"),
        (Symbol("MARS"), "MARS"),
        (Symbol("N/A"), '"N/A"'),
        (Symbol("END"), '"END"'),
        (date(2001, 2, 3), "2001-02-03"),
        (datetime(2020, 1, 2, 3, 4, 5, 4000, UTC), "2020-01-02T03:04:05.004"),
        (datetime(2020, 1, 2, 3, 4, 5, 204835), "2020-01-02T03:04:05.204835"),
        (datetime(2020, 1, 1, 1, tzinfo=timezone(timedelta(hours=2))), "2019-12-31T23:00:00.000"),
        ([[1, 2], [Quantity(3, "KM"), "a"]], '((1, 2), (3 <KM>, "a"))'),
        ({"B", "A"}, '{"A", "B"}'),
    ],
)
def test_values_are_written_in_the_strict_form(value, text):
    assert format_value(value) == text


@pytest.mark.parametrize(
    "value",
    ['a"\r\nB = "b', "\xb5", float("nan"), None, [], [[[1]]], Quantity("A", "M"),
     Quantity(1, "M> B = <"), Moment("2001-02-30")],
)  # fmt: skip
def test_what_a_label_cannot_hold_is_refused(value):
    with pytest.raises(ArchiverError):
        format_value(value)


WORDS = st.text(st.sampled_from("ab-=/*;'(END"), min_size=1, max_size=12)


@given(st.lists(WORDS, min_size=1, max_size=60).map(" ".join), st.integers(0, 12))
def test_wrapped_text_reads_back_unchanged(text, indent):
    written = format_statement("NOTE", text, indent=indent, equals_at=30)
    label = parse(f"{written}\r\nB = 1\r\nEND\r\n")
    assert (label["NOTE"], list(label), label.faults) == (text, ["NOTE", "B"], [])
    assert "- " in text or max(map(len, written.split("\r\n"))) <= 78


def test_conversion_to_and_from_pvl():
    text = """PDS_VERSION_ID = PDS3
        T = 2020-01-02T03:04:05.004
        GROUP = G
          V = (1.5 <KM>, 2 <KM>)
        END_GROUP
        OBJECT = C
          S = {"a", "b"}
        END_OBJECT
        OBJECT = C
          N = NULL
        END_OBJECT
        END
    """
    theirs = pvl.loads(text)
    assert parse(text).to_pvl() == theirs
    written = from_pvl(theirs)
    assert written.faults == []
    assert "T = 2020-01-02T03:04:05.004\r\n" in written.dumps()
    assert pvl.loads(written.dumps()) == theirs
