"""The built-in grammars against their specifications and the archives' own names."""

import re
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from archiver import ArchiverError
from archiver.profiles import (
    detect_profile,
    directory_name_grammar,
    file_name_grammar,
    load_profile,
)

SAM, TEGA, PHOENIX = (load_profile(name).grammar for name in ("sam", "tega", "phoenix"))
EXAMPLE = "SM30008F0157RDR1A_SPYR_QMS_MASSXXX_1.TAB"


def sam(**changes):
    return SAM.compose(SAM.parse(EXAMPLE).values | changes)


def verdict(grammar, text):
    return [(fault.is_error, fault.field) for fault in grammar.parse(text).faults]


def test_the_first_sam_example_is_level_1a():
    assert SAM.parse(EXAMPLE).values == {
        "instrument": "SM",
        "experiment": 30008,
        "venue": "F",
        "sol": 157,
        "product": "RDR",
        "level": "1A",
        "sequence": "SPYR",
        "type": "QMS",
        "descriptor": "MASSXXX",
        "version": 1,
        "extension": "TAB",
    }


def test_the_second_sam_example_lacks_a_separator():
    (fault,) = SAM.parse("SM21157F0089RDR0__ADIR_HK_XXXXXXX_1.LBL").faults
    assert fault.is_error
    assert "SM21157F0089RDR0__ADIR_HK__XXXXXXX_1.LBL" in fault.hint


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("SM30008F0157RDR1B_SPYR_QMS_MASSXXX_1.TAB", [(True, "descriptor")]),
        ("SM30008F0157RDR1B_SPYR_HK__TMHKXXX_1.CSV", [(True, "type")]),
        ("SM30008F157RDR1A_SPYR_QMS_MASSXXX_1.TAB", [(True, "sol")]),
        ("SM30008C0157RDR1A_SPYR_QMS_MASSXXX_1.TAB", [(True, "sol")]),
        ("SM30008CxxxxRDR1A_SPYR_QMS_MASSXXX_1.TAB", []),
        ("SM30008FXXXXRDR1A_SPYR_QMS_MASSXXX_1.TAB", [(False, "sol")]),
        ("SM30008F0157RDR1C_SPYR_QMS_MASSXXX_1.TAB", [(False, "level")]),
        ("SM30008F0157RDR1A_SPYR_QMS_FCUPXXX_1.TAB", [(False, "descriptor")]),
        ("SM30008F0157RDR1A_SPYR_QMS_MASSXXX_1.PDF", [(True, "extension")]),
        ("SM30008F0157RDR2__SPYR_QMS_NOTESXX_1.PDF", []),
        ("SM30008F0157RDR2__SPYR_GC__IMG0000_1.TIF", [(True, "descriptor")]),
        ("SM30008F0157RDR2__SPYR_GC__IMG0001_1.JPG", [(False, "extension")]),
        ("SM30008F0157RDR2__SPYR_TLS_H2O_001_1.TAB", [(True, "descriptor")]),
        ("SM30008F0157RDR0__SPYR_TLS_H2O_###_1.TAB", [(True, "descriptor")]),
        ("SM3000XQ0157RDR1A_SPYR_QMS_MASSXXX_1.TAB", [(True, "experiment"), (True, "venue")]),
    ],
)
def test_sam_verdicts(text, expected):
    assert verdict(SAM, text) == expected


@pytest.mark.parametrize(
    ("sol", "code"),
    [(0, "0000"), (9999, "9999"), (10000, "A000"), (11999, "B999"), (35999, "Z999")],
)
def test_sam_sols_run_to_z999(sol, code):
    assert sam(sol=sol)[8:12] == code
    assert SAM.parse(sam(sol=sol)).values["sol"] == sol


@pytest.mark.parametrize("change", [{"sol": 36000}, {"experiment": 100000}, {"version": 0}])
def test_sam_numbers_past_their_range_are_refused(change):
    with pytest.raises(ArchiverError):
        sam(**change)


def test_sam_versions_run_1_to_9_0_letters_and_underscore():
    names = [EXAMPLE]
    for _ in range(37):
        names.append(SAM.next_version(names[-1]))
    assert "".join(name[35] for name in names) == "1234567890ABCDEFGHIJKLMNOPQRSTUVWXYZ__"
    assert [SAM.version(name) for name in names] == [*range(1, 38), 37]
    assert {SAM.identity(name.lower()) for name in names} == {EXAMPLE.replace("_1.", "_*.")}
    assert sam(version=10) == sam(version="10") == sam(version="0") == names[9]


def test_phoenix_versions_run_0_to_z_and_then_end():
    name = "TS020RDR_EGH_2008_05_01__U{}.DAT".format
    assert [TEGA.version(name(code)) for code in "09AZ"] == [0, 9, 10, 35]
    assert TEGA.next_version(name(9)) == name("A")
    with pytest.raises(ArchiverError, match="last version"):
        TEGA.next_version(name("Z"))


def test_sam_descriptors_are_exactly_those_of_appendix_b(corpus):
    text = (corpus.parent / "specs" / "sam-rdr-sis.txt").read_text()
    tables = re.split(r"Table B-\d\..*", text)[1:]
    for levels, table in zip((["0", "1A"], ["1B"], ["2"]), tables, strict=True):
        specified = set()
        for word in table.splitlines():
            if word in ("MSG", "HK", "QMS", "GC", "TLS"):
                kind = word
            elif re.fullmatch("[A-Z0-9_n]{7}", word):
                specified.add((kind, word.replace("n", "1")))
        for level in levels:
            accepted = set()
            for kind in ("MSG", "HK", "QMS", "GC", "TLS"):
                for code in SAM.fields["descriptor"][0].listed.keys() - {"XXXXXXX"}:
                    code = code.replace("#", "1")
                    name = f"SM30008F0157RDR{level:_<2}_SPYR_{kind:_<3}_{code}_1.LBL"
                    if not SAM.parse(name).faults:
                        accepted.add((kind, code))
            assert accepted == specified


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("TS020RDR_TA_MAN_20080501_U1.DAT", []),
        ("TS020RDR_ENGRDR_20080501_U1.LBL", []),
        ("TS020RDR_ENGRDR_20080501_U1.DAT", [(True, "extension")]),
        ("TS020RDR_TA_MAM_20080501_U1.DAT", [(True, "channel")]),
        ("TS020RDR__SC_2008_02_29__U1.DAT", []),
        ("TS020RDR__SC_2007_02_29__U1.DAT", [(True, "date")]),
        ("TS020RDR_LED_2008_05_01__U1.DAT", [(True, "type")]),
        ("TS020RDR_EGH_2008_05_01__M1.DAT", [(True, "producer")]),
        ("TC_C_RDR_EGS_2008_05_01__U1.DAT", []),
        ("TC020RDR_EGS_2008_05_01__U1.DAT", [(True, "sol")]),
        ("TS_C_RDR_EGS_2008_05_01__U1.DAT", [(True, "sol")]),
        ("TT366RDR_EGS_2008_12_31__U1.DAT", []),
        ("TT367RDR_EGS_2008_12_31__U1.DAT", [(True, "sol")]),
        ("TT000RDR_EGS_2008_12_31__U1.DAT", [(True, "sol")]),
    ],
)
def test_tega_verdicts(text, expected):
    assert verdict(TEGA, text) == expected


def test_tega_has_the_84_codes_of_the_example_label(corpus):
    text = (corpus.parent / "specs" / "tega-rdr-sis.txt").read_text()
    specified = set(re.findall(r"TS020RDR_(\w\w_\w{3})_20080501_U1.DAT", text))
    assert len(specified) == 84
    assert TEGA.fields["channel"][0].listed.keys() == specified | {"ENGRDR", "___ENG"}


@given(
    sol=st.integers(0, 999),
    date=st.dates(date(1000, 1, 1)),
    version=st.integers(0, 35),
    what=st.sampled_from([{"type": "SC"}, {"type": "EGH"}, {"channel": "EG_M12"}]),
)
def test_tega_names_round_trip_and_are_phoenix_names(what, **fields):
    text = TEGA.compose(fields | what)
    assert len(text) == 31
    assert TEGA.parse(text).values.items() >= (fields | what).items()
    assert PHOENIX.parse(text).values["sol"] == fields["sol"]
    assert PHOENIX.compose(PHOENIX.parse(text).values) == text


@given(
    experiment=st.integers(0, 99999),
    sol=st.integers(0, 35999),
    version=st.integers(1, 37),
    level=st.sampled_from(["0", "1A", "1B"]),
    descriptor=st.from_regex(r"(H2O|CO2|CH4)_[0-9]{3}", fullmatch=True),
)
def test_sam_names_round_trip(**fields):
    text = sam(type="TLS", **fields)
    name = SAM.parse(text)
    assert len(text) == 40
    assert name.values.items() >= fields.items()
    assert SAM.compose(name.codes) == text


@given(st.integers(0, 39), st.sampled_from(["", "-", "--"]))
def test_one_lost_or_wrong_character_gives_one_error_near_it(at, wrong):
    (fault,) = SAM.parse(EXAMPLE[:at] + wrong + EXAMPLE[at + 1 :]).faults
    assert fault.is_error
    assert fault.start - 1 <= at <= fault.end + 1


@pytest.mark.parametrize(
    ("listing", "profiles"),
    [
        ("sam/names.tsv", {"sam"}),
        ("phoenix/tega-names.tsv", {"tega", "phoenix"}),
        ("phoenix/other-names.tsv", {"phoenix"}),
    ],
)
def test_every_archived_name_passes(corpus, listing, profiles):
    rows = (corpus / listing).read_text().splitlines()[1:]
    names = [row.split("\t")[0] for row in rows]
    names = [name for name in names if not name.upper().endswith((".FMT", "VICAR2.TXT"))]
    assert {detect_profile(name).name for name in names} == profiles
    for profile in profiles:
        grammar = load_profile(profile).grammar
        assert [name for name in names if not grammar.parse(name).ok] == []
        assert all(grammar.compose(grammar.parse(n).values) == n.upper() for n in names)


@pytest.mark.parametrize(
    ("text", "form"),
    [
        ("ABCDEFGH.TAB", "8.3"),
        ("A" * 9 + ".C", "27.3"),
        ("A" * 27 + ".TAB", "27.3"),
        ("A" * 28 + ".TAB", "36.3"),
        ("A" * 36 + ".TAB", "36.3"),
        *((bad, None) for bad in ("A" * 37 + ".TAB", "A.HTML", "A.B.C", "A", "A.", ".A", "A B.C")),
        ("STRAßE.TAB", None),
    ],
)
def test_pds3_file_names(text, form):
    name = file_name_grammar().parse(text)
    assert len(name.faults) == (form is None)
    assert form is None or name.form.title.startswith(form)


def test_pds3_directory_names():
    names = ("DATA", "2008", "A" * 29, "A" * 30, "DATA.1", "SOL-1")
    assert [directory_name_grammar().parse(name).ok for name in names] == [True] * 3 + [False] * 3
