"""Keyword tables, value by value."""

import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from archiver.odl import decode
from archiver.profiles import load_profile
from archiver.profiles.scalar_schema import ScalarSchema

CORE, SAM, TEGA = (load_profile(name).keyword_table() for name in ("pds3", "sam", "tega"))


@pytest.mark.parametrize(
    ("table", "keyword", "good", "bad", "kind", "replacement"),
    [
        (CORE, "ROWS", "0", "-1", "value-range", None),
        (CORE, "ROWS", "UNK", "MANY", "value-type", None),
        (CORE, "ROWS", "16#FF#", "2.5", "value-type", None),
        (CORE, "ROWS", "5 <ROWS>", '"5"', "value-form", "5"),
        (CORE, "ROWS", '"N/A"', "5.0", "value-form", "5"),
        (CORE, "ROWS", "'UNK'", "UNKNOWN", "value-form", "UNK"),
        (CORE, "AXIS_ITEMS", "(1, 2)", '("1", 0)', "value-range", None),
        (CORE, "AXIS_ITEMS", "(1, 2)", '("1", 2)', "value-form", None),
        (CORE, "PRODUCT_ID", f'"{"A" * 40}"', f'"{"A" * 41}"', "value-length", None),
        (CORE, "PRODUCT_ID", '"007"', "007", "value-form", '"007"'),
        (CORE, "PRODUCT_ID", '"NULLS"', '"NULL"', "null-value", None),
        (CORE, "DATA_TYPE", '"N/A"', '"ASCII REAL"', "invalid-value", "ASCII_REAL"),
        (CORE, "DATA_TYPE", '"PC_REAL"', "pc_real", "value-form", "PC_REAL"),
        (CORE, "BIT_MASK", "2#1111#", "255", "value-form", "16#FF#"),
        (CORE, "START_TIME", "1998", "999", "value-type", None),
        (CORE, "MISSION_START_DATE", "0466", "-466", "unusual-value", None),
        (CORE, "START_TIME", "2004-366T23", "12:00:00", "value-type", None),
        (CORE, "START_TIME", "2004-02-29", '"2003-02-29"', "value-type", None),
        (CORE, "START_TIME", "2004-02", '"2004-02-29"', "value-form", "2004-02-29"),
        (CORE, "PUBLICATION_DATE", "2004-02-29", "2004-02-29T10:00", "value-length", None),
        (CORE, "MD5_CHECKSUM", f'"{"a" * 32}"', f'"{"g" * 32}"', "invalid-value", None),
        (CORE, "MD5_CHECKSUM", f'"{"0" * 32}"', f'"{"A" * 32}"', "unusual-value", None),
        (CORE, "HEADER_TYPE", "fits", "ISIS", "unlisted-value", None),
        (CORE, "DOCUMENT_FORMAT", "ADOBE_PDF", '"ADBOE PDF"', "unusual-value", None),
        (CORE, "LATITUDE", "100 <mrad>", "100 <DEGREES>", "value-range", None),
        (CORE, "LATITUDE", "1 <rad>", "1 <KM>", "wrong-unit", None),
        (SAM, "MSL:SAM_EXPERIMENT_ID", "99999", "100000", "value-range", None),
        (SAM, "MSL:SAM_GC_COLUMN_NUMBER", '"N/A"', "7", "value-range", None),
        (SAM, "RELEASE_ID", '"0001"', "0001", "value-form", '"0001"'),
        (SAM, "RELEASE_ID", '"0002"', '"2"', "invalid-value", None),
        (SAM, "TARGET_NAME", "MARS", "PHOBOS", "invalid-value", None),
        (
            SAM, "MISSION_PHASE_NAME", '"ENTRY, DESCENT,\r\n  AND LANDING"',
            '"ENTERY, DESCENT, AND LANDING"', "unusual-value", None,
        ),
        (TEGA, "OPS_TOKEN", "16#FFFF0FFF#", "16#100000000#", "value-range", None),
        (TEGA, "SPACECRAFT_CLOCK_START_COUNT", "208023626065", "1.5", "value-type", None),
    ],
)  # fmt: skip
def test_a_value_and_its_near_miss(table, keyword, good, bad, kind, replacement):
    for _ in ("judged", "remembered"):
        assert table.judge(keyword, good) is None
        fault = table.judge(keyword, bad)
        assert (fault.kind, fault.replacement) == (kind, replacement)
    assert replacement is None or table.judge(keyword, replacement) is None


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("ENGINEERING_TABLE", "TABLE"),
        ("IMAGE_HISTOGRAM", "HISTOGRAM"),
        ("MY_BIT_COLUMN", "BIT_COLUMN"),
        ("CUBE", "QUBE"),
        ("MY_INSTRUMENT", None),
        ("TURNTABLE", None),
    ],
)
def test_an_objects_class_is_the_longest_known_ending(name, expected):
    found = CORE.object_class(name)
    assert (found and found.name) == expected


SCALARS = st.one_of(
    st.integers(-2, 7),
    st.sampled_from([0.5, 1.0, 6.5, 10**30]),
    st.text("A1 \n", max_size=4),
    st.from_regex(r"[0-2]00[034]-[01][0-3]-[023][019](T[02][034]:[056]0:[056]0)?", fullmatch=True),
)
SCHEMAS = st.fixed_dictionaries(
    {},
    optional={
        "type": st.sampled_from(["string", "integer", "number", ["string", "integer"]]),
        "enum": st.lists(SCALARS, min_size=1, max_size=8),
        "minimum": st.integers(-2, 3),
        "maximum": st.integers(0, 7),
        "minLength": st.integers(0, 2),
        "maxLength": st.integers(2, 19),
        "pattern": st.sampled_from(["^A", "1$", "-"]),
        "format": st.sampled_from(["date-time", "time", "based"]),
    },
)


@settings(max_examples=300)
@given(SCHEMAS, st.lists(SCALARS, min_size=5, max_size=5))
def test_the_predicate_agrees_with_jsonschema(schema, values):
    # Each key alone too, since few values meet a whole random schema.
    for part in [schema, *({key: argument} for key, argument in schema.items())]:
        compiled = ScalarSchema(part)
        for value in values:
            if value != 1.0 or type(value) is int:
                assert compiled.plainly_accepts(value) == compiled.validator.is_valid(value)


@given(
    st.sampled_from(sorted(SAM.keywords)),
    st.sampled_from(["{}", '"{}"', "'{}'"]),
    st.lists(SCALARS | st.sampled_from(["NULL", "N/A", "0001", "V1", "1.000"]), min_size=5),
)
def test_the_short_way_never_passes_what_the_long_way_would_not(keyword, quoting, values):
    definition = SAM.definition(keyword)
    for raw in map(quoting.format, values):
        assert definition.judge(raw) == definition._judge(decode(raw), raw)


def test_what_the_predicate_does_not_know_goes_to_jsonschema():
    even = ScalarSchema({"type": "integer", "multipleOf": 2})
    assert not even.plainly_accepts(4)
    assert even.violations(4) == []
    assert [error.validator for error in even.violations(5)] == ["multipleOf"]


def test_valid_values_do_not_load_jsonschema():
    code = """import sys, archiver.profiles as p
t = p.load_profile("sam").keyword_table()
assert not t.judge("START_TIME", "2013-01-31T00:00:00.000") and not t.judge("ROWS", "5")
assert not t.judge("PRODUCT_ID", '"A"') and not t.judge("TARGET_NAME", "MARS")
assert "jsonschema" not in sys.modules"""
    subprocess.run([sys.executable, "-c", code], check=True)
