"""Each defect in a delivery gives one finding under its own rule, and each near miss none."""

import csv
import re
import shutil
import struct

import pytest

import archiver
from archiver import ArchiverError
from tests.instruments.tega.releases import only

SOURCES = {"ENG": "2/ENGRDR", "SC": "2/SCRDR", "EGH": "2/EGHRDR", "EGS": "1/EGSRDR"}
HOP_ROW, SWEEP_ROW = 43897, 7297


class Delivery:
    """One product of the example with its FMT files beside it, and no checksum to give it away."""

    def __init__(self, example, root, kind):
        self.root, self.folder = root, root / "2008" / "020" / SOURCES[kind]
        shutil.copytree(example / "DATA" / "2008" / "020" / SOURCES[kind], self.folder)
        for path in (example / "LABEL").glob(f"TEGA_{kind}RDR*.FMT"):
            shutil.copy(path, self.folder)
        self.edit("*.LBL", r" *MD5_CHECKSUM[^\"]+\"\w+\"\r\n", "", count=0)

    def edit(self, name, pattern, new, count=1):
        path = only(self.folder, name)
        text, made = re.subn(pattern, new, path.read_bytes().decode(), count=count, flags=re.DOTALL)
        assert made
        path.write_bytes(text.encode())

    def findings(self):
        return [f for f in archiver.check(self.root).findings if f.severity != "note"]


def poke(offset, value, form=">B"):
    def change(delivery):
        with min(delivery.folder.glob("*.DAT")).open("r+b") as file:
            file.seek(offset)
            file.write(value if isinstance(value, bytes) else struct.pack(form, value))

    return change


def keyword(key, value, name="*.LBL", after=""):
    return lambda d: d.edit(name, rf"({after}.*?\b{key} += )[^\r]+", rf"\g<1>{value}")


def column(name, key, value, file="*RDR.FMT"):
    return keyword(key, value, file, after=rf"= \"?{name}\b")


def both(*changes):
    return lambda delivery: [change(delivery) for change in changes]


def moved(folder):
    def change(delivery):
        (delivery.root / folder).parent.mkdir(parents=True, exist_ok=True)
        delivery.folder = delivery.folder.rename(delivery.root / folder)

    return change


def renamed(old, new):
    def change(delivery):
        delivery.edit("*.LBL", old, new, count=0)
        for path in list(delivery.folder.glob(f"*{old}*")):
            path.rename(path.with_name(path.name.replace(old, new)))

    return change


def on_sol(sol, day):
    folder = moved(f"2008/{sol:03}/2/SCRDR")
    return both(renamed("TS020", f"TS{sol:03}"), renamed("06_15", f"06_{day}"), folder)


def shortened_container(delivery):
    path = only(delivery.folder, "*.DAT")
    data, size = path.read_bytes(), 97 + 50 * 36
    path.write_bytes(data[:size] + data[SWEEP_ROW : SWEEP_ROW + size])
    delivery.edit("*.LBL", str(SWEEP_ROW), str(size), count=0)
    keyword("REPETITIONS", 50, "*RDR.FMT")(delivery)


def without_spare(delivery):
    path = only(delivery.folder, "*.DAT")
    path.write_bytes(bytes(byte for at, byte in enumerate(path.read_bytes()) if at % 56 < 55))
    delivery.edit("*.LBL", "= 56", "= 55", count=0)


# The archived TEGA_SCRDR.FMT is consistent in itself, with a 4-byte TEGA_TIME.
AS_ARCHIVED = both(
    column("TEGA_TIME", "BYTES", 4),
    column("LOCAL_SOLAR_TIME", "START_BYTE", 28),
    column("OVEN_TEMPERATURE", "START_BYTE", 36),
    column("OVEN_DUTY_CYCLE", "START_BYTE", 40),
    column("SHIELD_TEMPERATURE", "START_BYTE", 44),
    column("SHIELD_DUTY_CYCLE", "START_BYTE", 48),
)
UNDECLARED_SPARE = both(
    lambda d: d.edit("*.FMT", r'OBJECT += COLUMN\s+NAME += "SPARE".*', ""), keyword("COLUMNS", 7)
)
SIGNED = column("OVEN_TEMPERATURE", "DATA_TYPE", "MSB_INTEGER")

# rule, severity, product, defect, near miss, words of the message
CASES = [
    ("tega-layout", "error", "SC", column("TEGA_TIME", "BYTES", 4), SIGNED, "TEGA_TIME is 4"),
    ("tega-layout", "warning", "SC", both(UNDECLARED_SPARE, without_spare), UNDECLARED_SPARE, "55"),
    (
        "tega-layout", "error", "SC",
        column("OVEN_DUTY_CYCLE", "DATA_TYPE", "LSB_UNSIGNED_INTEGER"),
        column("OVEN_DUTY_CYCLE", "DATA_TYPE", "UNSIGNED_INTEGER"),
        "DATA_TYPE of OVEN_DUTY_CYCLE",
    ),
    (
        "tega-layout", "error", "SC",
        lambda d: d.edit("*.FMT", "SHIELD_TEMPERATURE", "CASE_TEMPERATURE"),
        lambda d: d.edit("*.FMT", "SHIELD_TEMPERATURE", "SHIELD TEMPERATURE"),
        "CASE_TEMPERATURE stands where",
    ),
    (
        "tega-layout", "error", "EGS",
        column("CHANNEL_2_MASS", "DATA_TYPE", "PC_REAL", "*_REC.FMT"),
        column("CHANNEL_2_MASS", "DATA_TYPE", "FLOAT", "*_REC.FMT"),
        "is PC_REAL",
    ),
    ("tega-layout", "warning", "EGS", shortened_container, both(), "50 repetitions"),
    ("tega-time-format", "error", "SC", poke(56 + 8, b"31"), poke(56 + 20, b"999"), "row 2"),
    ("tega-time-format", "error", "SC", poke(31, b"24"), poke(38, b"0"), "LOCAL_SOLAR_TIME"),
    ("tega-time-format", "error", "EGS", poke(62, b"-2"), poke(64, bytes(21)), "ATMOSPHERE_VALVE"),
    (
        "tega-time-format", "error", "EGH",
        poke(97 + 219 + 4 * 23, b"x"), poke(97 + 219 + 5 * 23, b"x"), "point 5 of record 2",
    ),
    (
        "tega-time-order", "error", "SC",
        both(poke(2 * 56 + 14, b"00:59"), poke(2 * 56 + 31, b"12:54:05")),
        both(poke(2 * 56 + 14, b"01:00"), poke(2 * 56 + 31, b"12:54:05")),
        "row 3: time goes back",
    ),
    ("tega-time-order", "error", "EGH", poke(97 + 43, b"251"), poke(97 + 43, b"250"), "hops' time"),
    (
        "tega-time-span", "error", "SC",
        keyword("START_TIME", "2008-06-15T09:00:00.002"),
        keyword("START_TIME", "2008-167T09:00"),
        "first row is at 2008-06-15T09:00:00.000",
    ),
    (
        "tega-time-span", "error", "EGH",
        keyword("STOP_TIME", "2008-06-15T09:02:03.000"),
        keyword("STOP_TIME", "2008-06-15T09:02:03"),
        "last row is at 2008-06-15T09:02:03.625",
    ),
    (
        "tega-time-span", "warning", "ENG",
        keyword("STOP_TIME", "2008-06-15T09:29:01.000"),
        keyword("STOP_TIME", "2008-06-15T09:28:59.000"),
        "last row is at 2008-06-15T09:28:00.000",
    ),
    ("tega-value-range", "error", "EGS", poke(95, 201, ">H"), poke(95, 34, ">H"), "REC_COUNTS"),
    ("tega-value-range", "error", "EGH", poke(HOP_ROW + 44, 6), poke(44, 5), "row 2: POINTS is 6"),
    ("tega-value-range", "error", "EGH", poke(43, 0), poke(43, 1), "CHANNEL is 0"),
    ("tega-value-range", "error", "EGS", poke(35, 2), poke(35, b"\1\x23"), "SWEEP_TYPE is 2"),
    ("tega-value-range", "error", "EGS", poke(36, 64), poke(36, 15), "SWEEP_MODE_NUMBER is 64"),
    ("tega-unknown-mode", "warning", "EGH", poke(94, 11), poke(94, 10), "no hop mode"),
    ("tega-unknown-mode", "warning", "EGH", poke(93, 6), poke(93, 5), "no super mode"),
    ("tega-unknown-mode", "warning", "EGS", poke(36, 35), poke(36, 0), "no calibration mode"),
    (
        "tega-unknown-mode", "warning", "EGS",
        poke(SWEEP_ROW + 36, 3), poke(SWEEP_ROW + 36, 39), "no sweep mode",
    ),
    (
        "tega-uncounted-records", "warning", "EGS",
        poke(95, 33, ">H"), poke(95, 34, ">H"), "record 34 holds numbers",
    ),
    ("tega-solar-time", "warning", "SC", poke(31, b"12:36:08"), poke(31, b"12:53:00"), "12:36:08"),
    (
        "tega-name-mismatch", "error", "ENG",
        renamed("TS020RDR_TA_OVT", "TS021RDR_TA_OVT"),
        renamed("TA_OVT_20080615_U1", "TA_OVT_20080615_U2"),
        "sol is 021",
    ),
    (
        "tega-name-mismatch", "error", "ENG",
        lambda d: d.edit("*.LBL", "TA_OVEN_TEMP", "TA_CPU_TEMP"),
        lambda d: d.edit("*.LBL", "TA_OVEN_TEMP", "TA_OVT"),
        "channel TA_OVT",
    ),
    ("tega-name-date", "warning", "SC", on_sol(20, 17), on_sol(20, 14), "is on sol 22"),
    ("tega-name-date", "warning", "SC", on_sol(21, 16), on_sol(20, 14), "START_TIME is on sol 20"),
    ("tega-folder", "warning", "SC", moved("2008/021/2/SCRDR"), moved("2008/020/3/scrdr"), "021"),
    ("tega-folder", "warning", "SC", moved("2008/020/2/EGHRDR"), moved("loose"), "EGHRDR"),
    (
        "tega-ops-token", "warning", "EGS",
        keyword("OPS_TOKEN", "16#12401001#"), keyword("OPS_TOKEN", "16#FFFF0FFF#"), "payload 1",
    ),
    (
        "tega-ops-token", "warning", "SC",
        keyword("OPS_TOKEN", "16#12410003#"),
        keyword("PRODUCT_ID", '"TS020RDR__SC_2008_06_15__U1.DAT"'),
        "ends in 12410002",
    ),
]  # fmt: skip
each_case = pytest.mark.parametrize(
    ("rule", "severity", "kind", "defect", "near_miss", "words"),
    CASES,
    ids=[f"{case[0]}-{number}" for number, case in enumerate(CASES)],
)


@each_case
def test_a_defect_is_reported_once(
    example, tmp_path, rule, severity, kind, defect, near_miss, words
):
    defect(delivery := Delivery(example, tmp_path, kind))
    (finding,) = delivery.findings()
    assert (finding.rule, finding.severity) == (rule, severity)
    assert words in finding.message and finding.hint


@each_case
def test_a_near_miss_is_not(example, tmp_path, rule, severity, kind, defect, near_miss, words):
    near_miss(delivery := Delivery(example, tmp_path, kind))
    assert delivery.findings() == []


def test_the_archived_format_file_is_one_departure_that_the_bytes_confirm(example, tmp_path):
    both(UNDECLARED_SPARE, AS_ARCHIVED)(delivery := Delivery(example, tmp_path, "SC"))
    layout, *others = delivery.findings()
    assert (layout.rule, layout.severity) == ("tega-layout", "error")
    assert "TEGA_TIME is 4, but SCRDR has 8; 5 more" in layout.message
    # As labelled, the solar time begins with the low half of TEGA_TIME.
    assert {(f.rule, f.column_name) for f in others} == {("data-non-ascii", "LOCAL_SOLAR_TIME")}


def test_a_format_file_is_judged_even_alone(example, tmp_path):
    delivery = Delivery(example, tmp_path, "SC")
    alone = tmp_path / "alone" / "tega_scrdr.fmt"
    alone.parent.mkdir()
    for change, expected in [(both(), []), (AS_ARCHIVED, ["tega-layout"])]:
        change(delivery)
        shutil.copy(only(delivery.folder, "*.FMT"), alone)
        assert [finding.rule for finding in archiver.check(alone).errors] == expected


def test_many_bad_rows_are_one_finding(example, tmp_path):
    both(*(poke(56 * row, b"x") for row in range(4, 24)))(
        delivery := Delivery(example, tmp_path, "SC")
    )
    (finding,) = delivery.findings()
    assert (finding.row, finding.column_name, finding.occurrences) == (5, "UTC_TIME", 20)


def test_a_cut_file_brings_no_findings_about_its_rows(example, tmp_path):
    delivery = Delivery(example, tmp_path, "SC")
    path = only(delivery.folder, "*.DAT")
    path.write_bytes(path.read_bytes()[3:])
    rules = [finding.rule for finding in delivery.findings()]
    assert rules and not any(rule.startswith("tega-") for rule in rules)


@pytest.mark.parametrize(
    ("damage", "cause"), [(poke(44, 8), "POINTS"), (poke(95, 1), "REC_COUNTS")]
)
def test_flat_reading_refuses_counts_that_are_out_of_range(example, tmp_path, damage, cause):
    damage(delivery := Delivery(example, tmp_path, "EGH"))
    with pytest.raises(ArchiverError, match=f"row 1: {cause} is"):
        archiver.read(only(delivery.folder, "*.LBL"), flat=True)


def test_archived_names_agree_with_their_folders_sols_and_dates(corpus, tmp_path):
    with (corpus / "phoenix" / "tega-names.tsv").open() as file:
        rows = [
            row for row in csv.DictReader(file, delimiter="\t") if "rdr_" in row["file"][:9].lower()
        ]
    for row in rows:
        path = tmp_path / row["folder"] / f"{row['file'][:-4].upper()}.LBL"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(b"PDS_VERSION_ID = PDS3\r\nEND\r\n")
    report = archiver.check(tmp_path)
    assert report.labels > 10 and report.profiles == {"tega"}
    assert [finding for finding in report if finding.rule.startswith("tega-")] == []
