"""The engine, on a grammar that uses every kind of field."""

import tomllib
from datetime import date, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from archiver import ArchiverError
from archiver.naming import Grammar, GrammarError

SPEC = """
[[forms]]
pattern = "MAG_{target}_{start}_{mode}_V{version}.{extension}"
[fields]
target = { width = [2, 12] }
start = { kind = "date", format = "%Y%jT%H%M" }
mode.values = { SURVEY = "slow", "BURST#" = { meaning = "burst", minimum = 1 } }
version = { kind = "integer", width = 2, minimum = 1, default = 1 }
extension = { values = { TAB = "table", LBL = "label" }, default = "TAB" }
[[conditions]]
when.target = ["SUN"]
then.mode = ["SURVEY"]
"""
GRAMMAR = Grammar(tomllib.loads(SPEC))


def test_a_name_gives_typed_values():
    name = GRAMMAR.parse("mag_io_torus_2004060t2359_burst2_v10.tab")
    assert name.faults == []
    assert name.values == {
        "target": "IO_TORUS",
        "start": datetime(2004, 2, 29, 23, 59),
        "mode": "BURST2",
        "version": 10,
        "extension": "TAB",
    }
    assert name.readings["mode"].meaning == "burst 2"


@pytest.mark.parametrize(
    ("text", "blamed", "said"),
    [
        ("MAG_IO_2003366T0000_SURVEY_V01.TAB", "2003366T0000", "a real date"),
        ("MAG_IO_2004366T0000_SURVAY_V01.TAB", "SURVAY", "Did you mean SURVEY?"),
        ("MAG_IO_2004366T0000_BURST0_V01.TAB", "BURST0", "BURST#"),
        ("MAG_IO_2004366T0000_SURVEY_V1.TAB", "1", "Did you mean 01?"),
        ("MAG_IO_2004366T0000_SURVEY_VO1.TAB", "O1", "Did you mean 01?"),
        ("MAG_IO_2004366T0000_SURVEY_V00.TAB", "00", "01 to 99"),
        ("MAG_I-O_2004366T0000_SURVEY_V01.TAB", "I-O", "Did you mean I_O?"),
        ("MAG_SUN_2004366T0000_BURST1_V01.TAB", "BURST1", "Valid here: SURVEY"),
        ("MAG_IO_2004366T0000_SURVEY_V01TAB", "", "MAG_IO_2004366T0000_SURVEY_V01.TAB"),
        ("MAG_IO_2004366T0000_SURVEY_V01", "", "The form is"),
    ],
)
def test_one_slip_gives_one_fault_on_its_characters(text, blamed, said):
    (fault,) = GRAMMAR.parse(text).faults
    assert text[fault.start : fault.end] == blamed
    assert said in fault.hint


@given(
    target=st.text("ABC_9", min_size=2, max_size=12),
    start=st.datetimes(datetime(1960, 1, 1)).map(lambda t: t.replace(second=0, microsecond=0)),
    mode=st.sampled_from(["SURVEY", "BURST1", "BURST9"]),
    version=st.integers(1, 99),
)
def test_values_survive_composing_and_parsing(**fields):
    fields["start"] = fields["start"].replace(fold=0)
    name = GRAMMAR.parse(GRAMMAR.compose(fields))
    assert name.ok
    assert name.values == fields | {"extension": "TAB"}


@given(st.text(max_size=300) | st.text("MAG_.V01T", max_size=50))
def test_any_text_is_judged_and_faults_lie_inside_it(text):
    name = GRAMMAR.parse(text)
    assert not name.ok
    assert all(0 <= fault.start <= fault.end <= len(text) for fault in name.faults)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"targte": "IO"}, "Did you mean target?"),
        ({"version": 100}, "01 to 99"),
        ({"version": -1}, "01 to 99"),
        ({"target": "MUCH_TOO_LONG"}, "has 13 characters"),
        ({"target": "../X"}, "not a valid target"),
        ({"start": "2004-02-30"}, "a real date"),
        ({"target": "SUN", "mode": "BURST1"}, "not valid with target SUN"),
    ],
)
def test_composing_refuses_rather_than_cuts(change, said):
    fields = {"target": "IO", "start": date(2004, 1, 1), "mode": "survey"}
    assert GRAMMAR.compose(fields) == "MAG_IO_2004001T0000_SURVEY_V01.TAB"
    with pytest.raises(ArchiverError) as refusal:
        GRAMMAR.compose(fields | change)
    assert said in str(refusal.value)


def test_composing_names_what_is_missing():
    with pytest.raises(ArchiverError, match="needs start, mode"):
        GRAMMAR.compose({"target": "IO"})


@pytest.mark.parametrize(
    ("old", "new", "keys"),
    [
        ("{mode}", "{mood}", ("forms", 0, "pattern")),
        ("MAG_", "mag-", ("forms", 0, "pattern")),
        ("{mode}", "{target}", ("forms", 0, "pattern")),
        ("width = [2, 12]", "", ("fields", "target")),
        ("width = [2, 12]", 'width = 2, pattern = "("', ("fields", "target", "pattern")),
        ("%H%M", "%c", ("fields", "start", "format")),
        ('default = "TAB"', 'default = "CSV"', ("fields", "extension", "default")),
        ('default = "TAB"', "width = 2", ("fields", "extension", "values", "TAB")),
        ('["SURVEY"]', '["SLOW"]', ("conditions", 0, "then", "mode")),
        ("when.target", "when.body", ("conditions", 0, "when", "body")),
        ('kind = "integer"', 'kind = "text"', ("fields", "version")),
    ],
)
def test_a_faulty_grammar_is_refused_at_its_key(old, new, keys):
    with pytest.raises(GrammarError) as refusal:
        Grammar(tomllib.loads(SPEC.replace(old, new)))
    assert refusal.value.keys == keys
