"""The decoders on simulated files: whole, cut, foreign and damaged."""

import gzip
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from archiver.errors import ArchiverError
from archiver.instruments.viking.decoding import decode
from archiver.instruments.viking.reduced import ibm1800
from tests.instruments.viking.rebuild import rebuild
from tests.instruments.viking.volumes import changed
from volumes.viking import simulate
from volumes.viking.simulate import packet, record, words

FILES = simulate.files()
REDUCED, LANDER1, LANDER2 = (FILES[f"SIM_{name}.PHYS"] for name in ("REDUCED_1", "RAW_1", "RAW_2"))
# Lander 1's file opens with a text packet and a filler.
FIRST_FRAME = 82 + 34


def real(digits):
    return ibm1800(np.frombuffer(bytes.fromhex(digits), ">i4"))[0]


def refusal(data):
    with pytest.raises(ArchiverError) as caught:
        decode(data)
    assert caught.value.mend
    return int(caught.value.place.removeprefix("byte offset ")), caught.value.cause


@pytest.mark.parametrize(
    ("digits", "value"),
    [
        ("448bfc81", 1.07104396820068),
        ("84828584", -15.4362697601318),
        ("7697547c", 0.0579058229923248),
        ("94249274", -0.000205721182283014),
        ("97ada784", -13.0402088165283),
        ("70ec717a", 0.0137846190482378),
        ("c0000081", -1),
        ("00000000", 0),
    ],
)
def test_the_specification_s_reals(digits, value):
    assert real(digits) == pytest.approx(value, rel=1e-14, abs=0)


@pytest.mark.parametrize("exponent", [0, 1, 129, 255])
@pytest.mark.parametrize("mantissa", [2**23 - 1, -(2**23), 2**22 + 1, 1])
def test_every_real_is_exact(mantissa, exponent):
    digits = f"{mantissa & 0xFFFFFF:06x}{exponent:02x}"
    assert Fraction(real(digits)) == mantissa * Fraction(2) ** (exponent - 129 - 22)


@pytest.mark.parametrize(
    ("name", "kind", "lander", "run"),
    [
        ("SIM_REDUCED_1.PHYS", "reduced", 1, 101),
        ("SIM_REDUCED_2.PHYS", "reduced", 2, 102),
        ("SIM_RAW_1.PHYS", "lander1", 1, None),
        ("SIM_RAW_2.PHYS", "lander2", 2, None),
    ],
)
def test_the_content_tells_the_kind(name, kind, lander, run):
    decoded = decode(FILES[name])
    assert (decoded.kind, decoded.lander, decoded.run, decoded.anomalies) == (kind, lander, run, [])
    assert decoded.is_simulated


@pytest.mark.parametrize(
    ("data", "tables"),
    [
        (LANDER1[82:], {"PACKETS", "NOTES", "SCANS", "SAMPLES"}),
        (packet(1, 1, [0] * 256), {"PACKETS", "SAMPLES"}),
        (packet(1, 0, [0] * 19), {"PACKETS", "SCANS"}),
        (packet(1, 0, [0] * 256), {"PACKETS", "SCANS"}),
        (packet(1, 9, [0] * 19), {"PACKETS"}),
    ],
    ids=["filler", "samples", "engineering", "long engineering", "short"],
)
def test_lander_1_may_start_with_any_packet_and_has_no_empty_table(data, tables):
    decoded = decode(data)
    assert (decoded.kind, set(decoded.tables), decoded.is_simulated) == ("lander1", tables, False)


@pytest.mark.parametrize(
    ("data", "offset", "cause"),
    [
        (b"", 0, "it has 0 bytes"),
        (REDUCED[:1], 0, "it has 1 byte"),
        (REDUCED[:700], 0, "ends at byte offset 700, with 700 of this record's 1282 bytes"),
        (REDUCED[:1282], 1282, "no scan follows its header"),
        (REDUCED[:1283], 1282, "ends at byte offset 1283"),
        (REDUCED[:-1], 6410, "ends at byte offset 7691, with 1281 of"),
        (REDUCED[:-1282], 6410, "ends with scan 5 of 6"),
        (LANDER2[:10_000], 7802, "ends at byte offset 10000, with 2198 of this record's 7802"),
        (LANDER1[:83], 82, "within the length of a packet"),
        (LANDER1[:200], FIRST_FRAME, "ends at byte offset 200, with 84 of this record's 418"),
        (LANDER1[:FIRST_FRAME], FIRST_FRAME, "ends before its first frame"),
        (b"PDS_VERSION_ID = PDS3\r\n", 0, "not a Viking GCMS file: it begins 50 44"),
        (gzip.compress(REDUCED, mtime=0), 0, "not a Viking GCMS file: it begins 1f 8b"),
        (bytes(1282 * 3), 0, "not a Viking GCMS file"),
        (np.frombuffer(LANDER2, "u2").byteswap().tobytes(), 0, "not a Viking GCMS file"),
        (record(b"text" * 1950), 122, "most of its samples have more than 9 bits"),
        (record(bytes(416)), 70, "ends in 04 b3 e3 75, not 00 00 00 00"),
        (record(bytes(1280)) * 2, 1282, "scan 0 cannot follow the header"),
        (REDUCED[:1500] + REDUCED[1501:], 2564, "gives its length as 5, not 1280"),
        (REDUCED + b"\r\n", 7692, "gives its length as 2573, not 1280"),
        (LANDER2 + REDUCED, 39010, "gives its length as 1280, not 7800"),
        (LANDER1 + LANDER2, len(LANDER1), "gives its length as 7800"),
        (changed(LANDER1, FIRST_FRAME + 73, b"\0"), FIRST_FRAME + 70, "not 04 b3 e3 00"),
        (changed(REDUCED, 2564 + 4, words(7)), 2564, "of run 7, but the file of run 101"),
        (changed(REDUCED, 2564 + 2, words(1)), 2564, "scan 1 cannot follow scan 1"),
        (changed(REDUCED, 0x470, words(5)), 6410, "is scan 6, but the header declares 5"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_a_cut_or_foreign_file_is_refused_with_its_offset(data, offset, cause):
    found = refusal(data)
    assert found[0] == offset
    assert cause in found[1]


def test_a_reduced_file_is_refused_wherever_it_is_cut():
    for size in range(len(REDUCED)):
        assert refusal(REDUCED[:size])[0] == size - size % 1282


def test_an_unknown_serial_number_names_no_lander():
    decoded = decode(changed(REDUCED, 0x4A8, words(5)))
    assert decoded.lander is None
    assert "serial number 5" in decoded.anomalies[0]


def test_a_title_is_readable_and_keeps_its_codes():
    title = " A\0\N{CENT SIGN}\n".ljust(80).encode("cp037")
    stored = b"".join(title[at : at + 2] for at in range(78, -1, -2))
    run = decode(changed(REDUCED, 0x4B2, stored)).tables["RUN"]
    assert (run["TITLE"][0], run["TITLE_EBCDIC"].tobytes()) == (b"A ??", title)


def test_the_first_whole_copy_of_a_frame_is_used_and_a_rival_is_flagged():
    copies = [packet(1, 15, [1] * 19), *(packet(1, 15, [n] * 256) for n in (2, 3))]
    decoded = decode(b"".join(copies))
    samples = decoded.tables["SAMPLES"]
    assert samples["SAMPLES"][0].tolist() == [-1] * 3584 + [509] * 256
    assert (samples["FRAME_MASK"][0], samples["CONFLICT_MASK"][0]) == (1, 1)
    assert decoded.tables["PACKETS"]["PACKED_VALUES"][:, 0].tolist() == [1, 2, 3]
    assert "frame 15, at byte offset 0" in decoded.gaps[0]
    assert "frame 15, at byte offset 520" in decoded.anomalies[0]


def test_a_long_and_a_short_frame_0_conflict_only_in_their_19_values():
    short = packet(1, 0, [5] * 19)
    assert not decode(short + packet(1, 0, [5] * 256)).anomalies
    assert decode(short + packet(1, 0, [5] * 18 + [6] * 238)).anomalies


def test_a_frame_above_15_is_kept_out_of_the_samples():
    decoded = decode(packet(1, 16, [0] * 256))
    assert set(decoded.tables) == {"PACKETS"}
    assert "1 packet with a frame number above 15" in decoded.anomalies[0]


def test_a_zero_of_lander_2_is_missing_only_in_a_frame_that_is_lost_and_blank():
    scan = simulate.lander2_scan(1)
    blank_but_valid = changed(scan, 122, bytes(512))
    invalid_but_filled = changed(changed(scan, 0x76, words(0x7FFE)), 122, words(0))
    for data in (blank_but_valid, invalid_but_filled):
        samples = decode(data).tables["SAMPLES"]["SAMPLES"][0]
        assert (samples[-1], samples.min()) == (0, 0)


def test_lander_2_scans_out_of_order_are_kept_with_a_warning():
    decoded = decode(LANDER2 + LANDER2)
    assert len(decoded.tables["SCANS"]["SCAN_NUMBER"]) == 10
    assert decoded.anomalies == ["scan 1 follows scan 6 at byte offset 39010"]


@pytest.mark.parametrize(
    ("data", "offset", "word", "doubt"),
    [
        (REDUCED, 0x478, "00000181", "not normalized"),
        (REDUCED, 2564 + 282, "00000005", "not normalized"),
        (REDUCED, 7688, "80000080", "not normalized"),
        (LANDER2, 7802 + 124, "ffff", "more than 9 bits"),
        (LANDER2, 122, "0200", "more than 9 bits"),
        (LANDER1, FIRST_FRAME + 78, "12345678", "spare bits"),
        (LANDER1, FIRST_FRAME + 12, "021a", "decimal digits"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_a_word_that_breaks_the_format_is_kept_and_reported(data, offset, word, doubt):
    word = bytes.fromhex(word)
    data = changed(data, offset, word)
    decoded = decode(data)
    odd = decoded.tables["ODDBYTES"]
    assert odd["SOURCE_OFFSET"].tolist() == list(range(offset, offset + len(word)))
    assert odd["SOURCE_BYTE"].tobytes() == word
    assert doubt in decoded.anomalies[0]
    assert f"first at byte offset {offset};" in decoded.anomalies[0]
    assert rebuild(decoded.tables) == data


@settings(max_examples=100)
@given(
    data=st.sampled_from([0, 1, 2]).map(
        [REDUCED, LANDER1[: 1500 + 288], LANDER2[:7802]].__getitem__
    ),
    changes=st.lists(
        st.tuples(st.integers(0, 1700), st.binary(min_size=1, max_size=8)), max_size=4
    ),
)
def test_a_changed_file_is_refused_or_comes_back_whole(data, changes):
    for offset, new in changes:
        data = changed(data, offset, new)
    try:
        tables = decode(data).tables
    except ArchiverError as error:
        assert changes
        assert error.place.startswith("byte offset ")
    else:
        assert rebuild(tables) == data
