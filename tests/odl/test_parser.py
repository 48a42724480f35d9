import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import archiver
from archiver import limits
from archiver.odl import Based, Moment, Quantity, Symbol, ValueSet, parse, read_label
from archiver.odl.nesting import Nesting
from archiver.odl.patterns import FLAWLESS_STATEMENT
from archiver.odl.recovery import RecoveringParser
from archiver.odl.source import Source
from archiver.odl.tree import Label


def label_of(*lines):
    return parse("".join(f"{line}\r\n" for line in (*lines, "END")))


def faults(label):
    return [(fault.kind, label.source.place(fault.start).line) for fault in label.faults]


@pytest.mark.parametrize(
    ("raw", "value", "kind"),
    [
        ("+440", 440, int),
        ("-.9981", -0.9981, float),
        ("31459e1", 314590.0, float),
        ("16#4b#", 75, Based),
        ("mars", "MARS", Symbol),
        ("'Voyager 2'", "VOYAGER 2", Symbol),
        ('"To be or   \r\n   not"', "To be or not", str),
        ('"Jupi-\r\n   ter"', "Jupiter", str),
        ('"a /* b */ \\n"', "a /* b */ \\n", str),
        ('""', "", str),
        ("1990-158T15:24:12.120Z", "1990-158T15:24:12.120Z", Moment),
        ("1998-12", "1998-12", Moment),
        ("2000-02-29T23", "2000-02-29T23", Moment),
        ("1.5 <KM/SEC**2>", Quantity(1.5, "KM/SEC**2"), Quantity),
        ("(1 <M>, 2 <KM>)", (Quantity(1, "M"), Quantity(2, "KM")), tuple),
        ('((1, "a, b"), (3, 4))', ((1, "a, b"), (3, 4)), tuple),
        ("{RED, 5}", ("RED", 5), ValueSet),
        ("{}", (), ValueSet),
    ],
)
def test_values_mean_what_chapter_12_says(raw, value, kind):
    label = label_of(f"A = {raw}", "B = 1")
    assert (label["A"], type(label["A"]), label["B"], label.faults) == (value, kind, 1, [])
    assert label.keywords["A"].raw == raw


@pytest.mark.parametrize(
    ("raw", "value"), [("1..5", (1, 5)), ("(1 2)", (1, 2)), ("2 <M^2>", Quantity(2, "M^2"))]
)
def test_old_forms_are_read(raw, value):
    label = label_of(f"A = {raw}")
    assert (label["A"], faults(label)) == (value, [("old-syntax", 1)])


@pytest.mark.parametrize(
    ("broken", "kind"),
    [
        ("A =", "missing-value"),
        ("A = 1 = 2", "unquoted-text"),
        ('A = "never closed', "unclosed-quote"),
        ('A = "never\r\n  closed', "unclosed-quote"),
        ('A = no opening\r\n  quote here"', "unquoted-text"),
        ('A = "one "two"\r\n  three"', "quote-in-text"),
        ('A = "text" more', "stray-text"),
        ("A = 'never closed", "unclosed-quote"),
        ('A = ("x, "y")', "unclosed-quote"),
        ("A = (1, 2", "unclosed-bracket"),
        ("A = ((1, 2), (3", "unclosed-bracket"),
        ("A = (1, 2}", "unclosed-bracket"),
        ("A = (1,, 2)", "invalid-collection"),
        ("A = {(1, 2)}", "invalid-collection"),
        ("A = 5 <KM", "invalid-units"),
        ("A = 5 <%>", "invalid-units"),
        ("A = 1E999", "invalid-number"),
        ("A = " + "9" * 5000, "invalid-number"),
        ("A = 16#-F#", "invalid-number"),
        ("A = 1900-02-29", "invalid-date"),
        ("A = 2001-366", "invalid-date"),
        ("A = 2001-1-05", "invalid-date"),
        ("A = 2001-01-05T12:00+7", "invalid-date"),
        ("A = 2001-01-05T23:59:60", "invalid-date"),
        ("A = /* why */ 1", "comment-placement"),
        ("A = END", "unquoted-text"),
        ("A__B = 1", "keyword-spelling"),
        ("END = 1", "keyword-spelling"),
        ("some loose\r\nlines of prose", "stray-text"),
        ("END_OBJECT = NOTHING", "unmatched-block-end"),
        ("/* two\r\nlines */", "unclosed-comment"),
    ],
)
def test_one_fault_is_reported_once_and_the_rest_is_read(broken, kind):
    label = label_of('FIRST = "one"', broken, 'SECOND = "two"', "THIRD = (1, 2)", 'LAST = "four"')
    assert faults(label) == [(kind, 2)]
    assert [label[key] for key in ("FIRST", "SECOND", "THIRD", "LAST")] == [
        "one",
        "two",
        (1, 2),
        "four",
    ]


def test_an_unclosed_quote_before_text_that_starts_on_its_own_line():
    label = label_of('A = "open', 'B = "', '  text"', "C = 1")
    assert (faults(label), label["B"], label["C"]) == ([("unclosed-quote", 1)], " text", 1)


@pytest.mark.parametrize("named", [True, False])
def test_a_missing_end_object_is_blamed_on_the_object_that_lacks_it(named):
    def end(name):
        return f"END_OBJECT = {name}" if named else "END_OBJECT"

    lines = ["OBJECT = TABLE", "OBJECT = COLUMN", "NAME = A", "OBJECT = COLUMN", "NAME = B"]
    assert faults(label_of(*lines, end("COLUMN"), end("TABLE"))) == [("unclosed-block", 2)]


def test_a_missing_object_line_does_not_close_its_parent():
    column = ["NAME = A", "END_OBJECT = COLUMN"]
    label = label_of("OBJECT = TABLE", "NAME = T", *column, "ROWS = 1", "END_OBJECT = TABLE")
    assert (faults(label), label["TABLE"]["ROWS"]) == ([("unmatched-block-end", 4)], 1)


def test_reading_stops_at_end():
    label = archiver.parse(b'A = 1\r\nEND\r\nB = "\x00\xff')
    assert (list(label), label.faults, label.end) == (["A"], [], 10)


def test_data_behind_a_label_without_end_is_one_fault():
    assert faults(parse(b"A = 1\r\n   \x01\x02 junk \x00\nB = 2")) == [("missing-end", 1)]


def test_sfdu_lines_and_fragments():
    sfdu = "CCSD3ZF0000100000001NJPL3IF0PDS200000001"
    for opening in (sfdu, f"{sfdu} = SFDU_LABEL"):
        label = label_of(opening, "A = 1")
        assert (label.sfdu, list(label), label.faults) == (sfdu, ["A"], [])
    assert parse("A = 1", fragment=True).faults == []
    assert faults(parse("A = 1")) == [("missing-end", 1)]


def test_an_edit_touches_only_its_own_value():
    text = "/* c */\r\nA   =  'x'  /* keep */\r\nOBJECT = T\r\n  B = 05.10\r\nEND_OBJECT\r\nEND\r\n"
    label = parse(text)
    assert label.dumps() == text
    label["A"] = 1
    label["A"] = "two words"
    label["T"]["C"] = (1, 2)
    expected = text.replace("'x'", '"two words"').replace("END_OB", "  C = (1, 2)\r\nEND_OB")
    assert (label.dumps(), label["T"]["C"]) == (expected, (1, 2))


def test_a_label_longer_than_the_first_read_is_read_whole(tmp_path):
    prose = "  words\r\nEND\r\n" * 20_000
    (tmp_path / "A.IMG").write_bytes(f'A = "{prose}"\r\nB = 2\r\nEND\r\n'.encode() + bytes(10**6))
    label = read_label(tmp_path / "A.IMG")
    assert (label["B"], label.faults) == (2, [])


def test_a_label_in_variable_length_records(tmp_path):
    lines = [b"PDS_VERSION_ID = PDS3", b"A = 12", b"END"]
    stored = b"".join(len(x).to_bytes(2, "little") + x + b"\0" * (len(x) % 2) for x in lines)
    (tmp_path / "A.IMQ").write_bytes(stored + b"\x02\x00ab")
    label = read_label(tmp_path / "A.IMQ")
    assert (label["A"], label.stored_bytes, label.faults) == (12, len(stored), [])


@pytest.mark.parametrize(
    "text",
    [
        "OBJECT = A\r\n" * (limits.BLOCK_DEPTH + 1),
        "A = " + "(" * 100_000,
        "A =\r\n" * (limits.SYNTAX_FAULTS + 1),
        "^STRUCTURE = A\r\n" * (limits.LABEL_STATEMENTS + 1),
    ],
    ids=["depth", "brackets", "faults", "statements"],
)
def test_a_limit_stops_reading_with_a_fault(text):
    kinds = [fault.kind for fault in parse(text + "END\r\n").faults]
    assert kinds.count("label-limit") == 1
    assert len(kinds) < 30


PIECES = st.sampled_from(
    [*"\"'(){}<>=,;^#:-+./* \t\0", "\r\n", "\r\n", "/*", "*/", "A", "b_1", "12", "2001", "02", "T",
     "E", " = ", "END", "OBJECT", "END_OBJECT", "GROUP", "29", "60", "KM"]
)  # fmt: skip
SOUP = st.lists(PIECES, max_size=25).map("".join)


@given(SOUP)
@settings(max_examples=1000)
def test_any_text_parses_writes_back_and_decodes(text):
    label = parse(text)
    assert label.dumps() == text
    for block in label.walk():
        for statement in block.statements:
            assert text[statement.value_start : statement.end] == statement.raw
            assert (statement.value is None) == (not statement.raw)
    assert all(0 <= fault.start <= fault.end <= len(text) for fault in label.faults)


@given(
    st.from_regex(
        r"[0-9]{4}-[0-3][0-9](-[0-3][0-9]|[0-9])(T[0-2][0-9]:[0-6][0-9])?", fullmatch=True
    )
    | SOUP
)
@settings(max_examples=1000)
def test_what_the_fast_pattern_takes_the_careful_reader_finds_flawless(value):
    text = f"A = {value}\r\nEND\r\n"
    if fast := FLAWLESS_STATEMENT.match(text):
        label = Label(Source(text, ""))
        RecoveringParser(Nesting(label)).step(0)
        assert (label.keywords["A"].raw, label.faults) == (fast[2], [])
