"""Rules on what the values themselves show. Each defect has near misses. All data are simulated."""

import struct

import numpy as np
import pytest

import archiver
from archiver.scan import ascii_tables, chunks, fixed_width
from tests.scan import products as p
from tests.scan.products import column, field

RANDOM = np.random.default_rng(1)
LINE, SAMPLE = np.mgrid[:40, :60]
SCENE = (
    2000 + 900 * np.sin(SAMPLE / 9) * np.cos(LINE / 7) + 8 * SAMPLE + RANDOM.normal(0, 5, (40, 60))
)
NOISE = RANDOM.integers(0, 2**16, (40, 60))
WALK = 1000 + RANDOM.normal(0, 20, 200).cumsum()
TYPES = {">u": "MSB_UNSIGNED_INTEGER", ">i": "MSB_INTEGER", ">f": "IEEE_REAL", "<f": "PC_REAL"}


def image(values, stored=">u2", labelled=None, shape=None, **keywords):
    values, labelled = np.asarray(values).astype(stored), labelled or stored
    shape = shape or np.atleast_2d(values).shape
    return p.image(values.tobytes(), *shape, 8 * values.itemsize, TYPES[labelled[:2]], **keywords)


def series(values, stored, labelled=None, **keywords):
    cells = [value.tobytes() for value in np.asarray(values).astype(stored)[:, None]]
    return p.values(TYPES[(labelled or stored)[:2]], *cells, **keywords)


def numbers(*texts, **keywords):
    return p.cells("ASCII_REAL", *texts, **keywords)


def timed(*clocks, day="2020-01-01", kind="TIME", name="UTC"):
    """The label runs from 00:00 to 01:00 on 2020-01-01."""
    texts = [f"{day}T{clock}" if ":" in clock else clock for clock in clocks]
    width = max(map(len, texts))
    return p.ascii_table([text.ljust(width) for text in texts], column(name, kind, 1, width))


def found(made, folder):
    path = made.write(folder)
    text = path.read_bytes().decode().splitlines(keepends=True)
    times = {"START_TIME": "2020-01-01T00:00:00", "STOP_TIME": "2020-01-01T01:00:00"}
    lines = (
        f"{k} = {times[k]}\r\n" if (k := line.split(" ")[0]) in times else line for line in text
    )
    path.write_bytes("".join(lines).encode())
    report = archiver.check(path, jobs=1)
    return [f for f in report if f.severity != "note" or f.rule in {case[0] for case in DEFECTS}]


TWO_TIMES = column("A", "TIME", 1, 10), column("B", "TIME", 12, 10)
EIGHT = [1, 2, 3, 4, 5, 6, 7, 12]
WITH_FILL = [*EIGHT, 0, 0, 0, 0]
HALVES = np.where(SAMPLE < 30, SCENE, SCENE + 3000)[:30]
MOSAIC = (SCENE + 3000 * (LINE % 2) + 500 * (SAMPLE % 2))[:, :20]

PADDED = image([7, 10, 8, 10, 0, 0], ">u1")

# Rule, severity, product, and what the message must say.
DEFECTS = [
    ("data-time-range", "warning", timed("00:00:00", "00:59:00", "03:00:00"), "2 hours later"),
    (
        "data-time-range",
        "warning",
        timed("23:00:00", "23:00:01", day="2019-365"),
        "60 minutes earl",
    ),
    ("data-time-range", "warning", timed("N/A", "05:00:00", "UNK"), "T05:00:00, 4 hours later"),
    ("data-time-range", "warning", timed("05:00:00", kind="CHARACTER"), "last time in UTC"),
    ("data-time-range", "warning", p.sheet(["2021-03-04"], field("T", "DATE", 10)), "428 days"),
    ("data-time-range", "warning", p.values("TIME", b"2020-01-02T00:00"), "23 hours later"),
    ("data-time-range", "warning", timed("00:00:00", day="2021-01-01"), "days later; STOP_TIME"),
    ("data-statistics", "warning", image(EIGHT, MEAN=6.5), "MEAN is 6.5, but the values give 5"),
    ("data-statistics", "warning", image(EIGHT, MEDIAN=9), "88% of the values lie below it"),
    ("data-statistics", "warning", image(EIGHT, STANDARD_DEVIATION=1.5), "give 3.24037"),
    ("data-statistics", "warning", image(EIGHT, MAXIMUM=20), "give 12"),
    ("data-statistics", "warning", image(EIGHT, ">f4", MINIMUM=-0.5), "give 1"),
    ("data-statistics", "warning", image(EIGHT, MEAN=30.0, SCALING_FACTOR=2), "5 (10 when scaled)"),
    ("data-statistics", "warning", series(EIGHT, ">f8", MEAN=6.5), "give 5"),
    ("data-statistics", "warning", numbers("1.0", "2.0", MEAN=2.5), "give 1.5"),
    ("data-bit-mask", "warning", image([1, 4096, 8192], SAMPLE_BIT_MASK="16#0FFF#"), "2 samples"),
    ("data-bit-mask", "warning", image([4, 7], ">u1", SAMPLE_BIT_MASK="2#11111100#"), "first is 7"),
    ("data-not-finite", "warning", image([1, np.nan, -np.inf], ">f4"), "1 NaN and 1 infinity"),
    ("data-not-finite", "warning", series([1, np.nan, np.nan], "<f8"), "2 NaNs, in V"),
    ("data-not-finite", "note", image([1, np.nan], ">f4", NOTE='"NaN is a gap."'), "1 NaN"),
    ("undeclared-fill", "warning", numbers("1.5", "-9999.0", "2.5"), "-9999 1 time, far from"),
    ("undeclared-fill", "warning", numbers("1.5", "999.9", MISSING_CONSTANT=-1), "never its MISS"),
    ("undeclared-fill", "warning", numbers("1.500E+00", "-1.000E+31"), "-1.0E+31"),
    ("undeclared-fill", "warning", numbers("1.500E+00", "-9.999E+03"), "-9999"),
    ("undeclared-fill", "warning", p.sheet(["1", "-999"], field("N", "ASCII_INTEGER", 4)), "-999"),
    ("undeclared-fill", "warning", series([3, -999.9, 80], ">f4"), "-999.9 1 time"),
    ("undeclared-fill", "warning", image([3, -32768], ">i2", MISSING_CONSTANT=0), "(3 to 3)"),
    ("undeclared-fill", "note", image([3, -9999], ">i2", NOTE='"A gap is -9999."'), "-9999"),
    ("byte-order", "warning", image(SCENE, "<u2", ">u2"), "in the other byte order"),
    ("byte-order", "warning", image(SCENE, "<i4", ">i4"), "in the other byte order"),
    ("byte-order", "warning", image(SCENE, ">f4", "<f4"), "in the other byte order"),
    ("byte-order", "warning", series([1, 2, 3], "<f8", ">f8"), "are 1, 2, 3"),
    ("byte-order", "warning", series(WALK, "<i2", ">i2"), "in the other byte order"),
    ("byte-order", "error", series(range(20), "<i2", ">i2", MAXIMUM=19), "256, 512, 768"),
    ("byte-order", "note", series(range(20), "<i2", ">i2"), "are 1, 2, 3"),
    ("byte-order", "note", series(NOISE[0] % 256 * 256 + NOISE[1] % 3, ">u2"), "other byte order"),
    ("sample-type", "warning", image(SCENE, "<f4").edited("PC_REAL", "VAX_REAL"), "as PC_REAL"),
    ("sample-type", "warning", image(SCENE, ">i4", ">f4"), "as MSB_INTEGER"),
    ("sample-type", "error", image([-5, 3], ">i2", ">u2", MINIMUM=-5, MAXIMUM=3), "65531, which"),
    ("swapped-axes", "warning", image(SCENE, shape=(60, 40)), "60 samples, not 40"),
    ("swapped-axes", "warning", image(SAMPLE * 50, shape=(60, 40)), "60 samples, not 40"),
    ("swapped-axes", "warning", image(SCENE.T, shape=(40, 60)), "40 samples, not 60"),
    ("swapped-axes", "warning", image(SCENE[:30], shape=(60, 30)), "60 samples, not 30"),
    ("swapped-axes", "warning", image(SCENE[:, :20], shape=(20, 40)), "20 samples, not 40"),
]
NEAR_MISSES = [
    timed("00:00:00", "01:00:00.9"),
    timed("00:10:00", "00:20:00"),
    timed("00:00:00", "01:00:00", day="2020-001"),
    timed("05:00:00", name="EARTH_RECEIVED_TIME"),
    timed("05:00:00", name="REMARK", kind="CHARACTER"),
    p.ascii_table(["1999-01-01,2020-01-01"], *TWO_TIMES),
    p.cells("DATE", "2020-01-01", "1900-01-01", MISSING_CONSTANT="1900-01-01"),
    image(EIGHT, MEAN=5.0, MEDIAN=4, STANDARD_DEVIATION=3.24, MINIMUM=1, MAXIMUM=12),
    image(EIGHT, STANDARD_DEVIATION=3.464),
    image(EIGHT, MINIMUM=0, MAXIMUM=4095),
    image(EIGHT, MEAN=110.0, MEDIAN=109.0, DERIVED_MAXIMUM=124, SCALING_FACTOR=2, OFFSET=100),
    image(WITH_FILL, MEAN=5.0),
    image(WITH_FILL, MEAN=3.33),
    image([*EIGHT, 95], MEAN=5.0, MAXIMUM=12, MISSING_CONSTANT=95),
    image([*EIGHT, 95], MEAN=15.0, MISSING_CONSTANT=95),
    image(1e9 + np.array(EIGHT), ">f8", STANDARD_DEVIATION=3.24),
    image(EIGHT, MEAN="UNK"),
    image([1, 4095], SAMPLE_BIT_MASK="16#0FFF#"),
    image([1, -5], ">i2", SAMPLE_BIT_MASK="16#0FFF#"),
    image([1, 65535], SAMPLE_BIT_MASK="16#0FFF#", MISSING_CONSTANT=65535),
    image([1, np.nan], ">f4", MISSING_CONSTANT="16#7FC00000#"),
    numbers("1.5", "-9999.0", MISSING_CONSTANT=-9999),
    numbers("-1200.0", "-9999.0", "5.0"),
    numbers("999", "999", "120"),
    numbers("1", "2", "999"),
    numbers("1.5", "99.9", "99.9"),
    numbers("1.500E+00", "1.989E+30", "-1.00E+32"),
    series([3, -999.9], ">f4", MISSING_CONSTANT=-999.9),
    image([3, -32768], ">i2"),
    image(SCENE),
    image(SCENE, ">f4"),
    image(SCENE * 1e-27, ">f4"),
    image(NOISE),
    image(SCENE * 1e-27, "<f4"),
    image(10.0 ** (NOISE % 60 - 30.0) * SCENE / 4000, ">f4"),
    image([0, 3], MINIMUM=-7, MAXIMUM=-4, OFFSET=-7),
    image(SCENE // 16 * 256, SAMPLE_BIT_MASK="16#FF00#"),
    image(SCENE.astype(int) << 16, ">i4"),
    series(range(32700, 32900), ">u2", ">i2"),
    image(HALVES),
    image(MOSAIC),
    image(LINE * 50),
    image((LINE * 60 + SAMPLE) % 8),
    image((LINE // 4 + SAMPLE // 4) % 2 * 90 + NOISE % 3),
    image(SAMPLE * 50),
    image(np.zeros((40, 60))),
]


@pytest.mark.parametrize(("rule", "severity", "made", "evidence"), DEFECTS)
def test_a_defect_is_one_finding_that_states_its_evidence(tmp_path, rule, severity, made, evidence):
    (finding,) = found(made, tmp_path)
    assert (finding.rule, finding.severity) == (rule, severity)
    assert evidence in finding.message


@pytest.mark.parametrize("made", NEAR_MISSES)
def test_a_near_miss_is_not_reported(tmp_path, made):
    assert found(made, tmp_path) == []


@pytest.mark.parametrize(("stop", "count"), [("2021-01-01", 1), ("2020-01-01T20:00:00", 0)])
def test_a_time_far_from_any_row_while_the_other_is_that_of_a_row(tmp_path, stop, count):
    path = timed("00:00:00", "00:10:00").write(tmp_path)
    label = archiver.parse(path.read_bytes())
    label["START_TIME"], label["STOP_TIME"] = "2020-01-01T00:00:00", stop
    path.write_bytes(label.dumps().encode())
    assert sum(f.rule == "data-time-range" for f in archiver.check(path)) == count


@pytest.mark.parametrize("bulk", [False, True])
@pytest.mark.parametrize("row", [0, 511, 512, 1499])
def test_no_row_escapes_in_a_table_of_several_chunks(tmp_path, monkeypatch, bulk, row):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 1)
    monkeypatch.setattr(chunks, "_FEWEST_ROWS", 512)
    monkeypatch.setattr(ascii_tables, "BULK_BYTES", 0 if bulk else 10**9)
    monkeypatch.setattr(fixed_width, "_BULK_ROWS", 1)
    lines = [
        f"2020-01-01T00:{n // 60:02}:{n % 60:02},{-999 if n % 9 else n:6}" for n in range(1500)
    ]
    lines[row] = "2020-01-01T01:07:00,-99999"
    columns = column("T", "TIME", 1, 19), column("N", "ASCII_INTEGER", 21, 6, MISSING_CONSTANT=-999)
    messages = [f.message for f in found(p.ascii_table(lines, *columns), tmp_path)]
    assert len(messages) == 2
    assert "T01:07:00, 7 minutes later" in messages[0]
    assert "holds -99999 1 time" in messages[1]


def test_added_returns_that_look_like_padding_are_an_error(tmp_path):
    (finding,) = found(PADDED._replace(data=PADDED.data.replace(b"\n", b"\r\n")), tmp_path)
    assert (finding.rule, finding.severity) == ("transfer-damage", "error")
    assert "shifted-data" in [symptom.rule for symptom in finding.symptoms]


def test_real_padding_shifts_nothing(tmp_path):
    for data in (PADDED.data, b"\7\r\n\7\7\7"):
        made = PADDED._replace(data=data + b"\0\0")
        assert [(f.rule, f.severity) for f in found(made, tmp_path)] == [("file-size", "warning")]
        assert made.read(tmp_path).tobytes() == data


def test_statistics_are_of_all_chunks(tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 1)
    monkeypatch.setattr(chunks, "_FEWEST_ROWS", 7)
    values = SCENE.astype(">f4")
    true = {"MEAN": values.mean(), "MEDIAN": np.median(values), "STANDARD_DEVIATION": values.std()}
    assert found(image(values, ">f4", **true), tmp_path) == []
    wrong = {key: value + 50 for key, value in true.items()}
    assert [f.occurrences for f in found(image(values, ">f4", **wrong), tmp_path)] == [3]


def test_the_columns_of_a_table_in_the_other_order_are_one_finding(tmp_path):
    rows = [struct.pack("<fhh", n / 7, n, 7) for n in range(1, 30)]
    kinds = ("X", "IEEE_REAL", 1, 4), ("N", "MSB_INTEGER", 5, 2), ("K", "MSB_INTEGER", 7, 2)
    (finding,) = found(p.table(rows, *(column(*kind) for kind in kinds)), tmp_path)
    assert [each.value for each in finding.proposals] == ["PC_REAL", "LSB_INTEGER", "LSB_INTEGER"]
    mixed = [row[:6] + b"\0\7" for row in rows]
    (finding,) = found(p.table(mixed, *(column(*kind) for kind in kinds)), tmp_path)
    assert [each.value for each in finding.proposals] == ["PC_REAL", "LSB_INTEGER"]


def test_the_infinities_of_a_real_table_are_those_that_struct_finds(corpus):
    path = corpus / "tes/pos10001.tab"
    rows = struct.iter_unpack(">36x4f2x", path.read_bytes()[22 * 54 :])
    infinities = sum(abs(value) == np.inf for row in rows for value in row)
    (finding,) = (f for f in archiver.check(path) if f.rule == "data-not-finite")
    assert finding.occurrences == infinities == 16
