"""Grouping, settings and refusals, through whole builds."""

import pdr
import pvl
import pytest

import archiver
from archiver import ArchiverError
from tests.instruments.tega import releases
from tests.instruments.tega.releases import (
    assert_holds,
    build,
    calorimeter,
    hops,
    only,
    sweep,
    utc,
    write_release,
)

SWEEPS = sweep(5651) + sweep(200, seconds=600) + sweep(1, seconds=700)
# Two peaks in turn, one of them for more than two rows' worth.
HOPS = hops([(18, 5), (44, 7)] * 200 + [(18, 5)] * 201)


@pytest.fixture(scope="module")
def long_volume(tmp_path_factory):
    result = build(tmp_path_factory.mktemp("long"), egsrdr=SWEEPS, eghrdr=HOPS)
    # There is no E-kernel, and the made-up masses of the sweep are not those of its channels.
    assert {f.rule for f in result.check.warnings} == {"group-incomplete", "tega-impossible-value"}
    return result.volume


def test_a_5651_point_sweep_goes_on_in_further_rows(long_volume):
    heads, flat = releases.decode_egsrdr(only(long_volume, "*_EGS_*.DAT"))
    assert [head["REC_COUNTS"] for head in heads] == [200] * 28 + [51, 200, 1]
    assert_holds(flat, SWEEPS)


def test_hops_gather_by_peak_and_go_on_in_further_rows(long_volume):
    heads, flat = releases.decode_eghrdr(only(long_volume, "*_EGH_*.DAT"))
    assert [(h["CENTER_MASS"], h["START_UTC_TIME"], h["REC_COUNTS"]) for h in heads] == [
        (18, utc(0), 200),
        (18, utc(0), 200),
        (18, utc(0), 1),
        (44, utc(0), 200),
    ]
    assert_holds(flat, HOPS)
    assert pvl.load(only(long_volume, "*_EGH_*.LBL"))["STOP_TIME"].isoformat()[:23] == utc(600.5)


def test_a_period_starts_with_its_first_point_unless_the_table_says_when(tmp_path):
    given = hops([(18, 5), (44, 7), (18, 5)])
    given[12:] = [row | {"START_TEGA_TIME": 3000} for row in given[12:]]
    heads, _ = releases.decode_eghrdr(only(build(tmp_path, eghrdr=given).volume, "*.DAT"))
    assert [head["START_UTC_TIME"] for head in heads] == [utc(0), utc(0), utc(2)]


def test_pdr_reads_the_sweeps(long_volume):
    table = pdr.read(only(long_volume, "*_EGS_*.LBL"))["TIME_SERIES"]
    flat = [
        row | {name: row[f"{name}_{record}"] for name in SWEEPS[0] if name not in row}
        for row in table.to_dict("records")
        for record in range(row["REC_COUNTS"])
    ]
    assert_holds(flat, SWEEPS)


def test_pdr_reads_the_hops(long_volume):
    table = pdr.read(only(long_volume, "*_EGH_*.LBL"))["TIME_SERIES"]
    flat = [
        {name: row[name] for name in HOPS[0] if name in row}
        | {name: row[f"{name}_{hop}"] for name in ("EMISSION_LEVEL", "EMISSION_CURRENT")}
        | {
            name: row[f"{stored}_{7 * hop + point}"]
            for name, stored in [("UTC_TIME", "TIMES"), ("MASS", "MASSES"), ("COUNTS", "COUNTS")]
        }
        for row in table.to_dict("records")
        for hop in range(row["REC_COUNTS"])
        for point in range(row["POINTS"])
    ]
    assert_holds(sorted(flat, key=lambda point: point["UTC_TIME"]), HOPS)


@pytest.mark.parametrize(("kind", "given"), [("EGS", SWEEPS), ("EGH", HOPS)], ids=["EGS", "EGH"])
def test_reading_gives_the_flat_rows_back(long_volume, kind, given):
    label = only(long_volume, f"*_{kind}_*.LBL")
    assert_holds(archiver.read(label, flat=True)["TIME_SERIES"], given)


def test_exported_flat_rows_build_the_same_bytes(long_volume, cli, tmp_path):
    manifest = write_release(tmp_path, eghrdr=HOPS[:5], egsrdr=SWEEPS[:1])
    for kind in ("EGH", "EGS"):
        label = only(long_volume, f"*_{kind}_*.LBL")
        exported = cli("read", label, "--flat", "--format", "csv").stdout
        (tmp_path / "input" / f"{kind.lower()}rdr.csv").write_text(exported)
    again = archiver.build(manifest, tmp_path / "out").volume
    for pattern in ("*_EGH_*.DAT", "*_EGS_*.DAT"):
        assert only(again, pattern).read_bytes() == only(long_volume, pattern).read_bytes()


def test_signed_temperatures(tmp_path):
    given = edited(calorimeter(), 1, OVEN_TEMPERATURE=-40, SHIELD_TEMPERATURE=-1)
    result = build(tmp_path, scrdr=given, top="[calorimeter]\nsigned_temperatures = true")
    assert_holds(releases.decode_scrdr(only(result.volume, "*.DAT"), ">23sQ8siIiIx"), given)
    assert_holds(pdr.read(only(result.volume, "TS*.LBL"))["TIME_SERIES"].to_dict("records"), given)
    assert "MSB_INTEGER" in (result.volume / "ERRATA.TXT").read_text()
    assert [finding.rule for finding in result.check.warnings] == ["group-incomplete"]


def test_settings_reach_the_labels(tmp_path):
    late = [row | {"UTC_TIME": "2008-10-27T15:32:50.952"} for row in calorimeter(1)]
    manifest = write_release(tmp_path, token="16#1d630002#", scrdr=late, e_kernel="Caf\u00e9")
    own = 'scrdr = {input = "scrdr.csv", version = 11, start_clock = 909588864.598}'
    text = manifest.read_text().replace('scrdr = "scrdr.csv"', own)
    manifest.write_text(text + 'start_clock = "1"\nkeywords.NOTE = "Both"\n')
    volume = archiver.build(manifest, tmp_path / "out").volume
    folder = volume / "DATA" / "2008" / "151" / "1"
    label = pvl.load(folder / "SCRDR" / "TS151RDR__SC_2008_10_27__UB.LBL")
    report = folder / "TS151RDR_EKN_2008_10_27__U1.TXT"
    assert label["SPACECRAFT_CLOCK_START_COUNT"] == "909588864.598"
    assert (label["OPS_TOKEN"], label["MISSION_PHASE_NAME"]) == (0x1D630002, "EXTENDED MISSION")
    assert label["NOTE"] == pvl.load(report)["NOTE"] == "Both"
    assert pvl.load(report)["SPACECRAFT_CLOCK_START_COUNT"] == "1"
    assert report.read_bytes().endswith(b"Cafe\r\n")


def test_an_e_kernel_alone_and_an_unknown_mode(tmp_path):
    planning = 'number = 1\n[[activity]]\nnumber = 1\nops_token = "12500000"\n'
    planning += 'start_time = 2008-06-27T16:00:06.680\ne_kernel = "e_kernel.txt"'
    given = [row | {"MODE": 11} for row in hops([(18, 5)])]
    result = build(tmp_path, eghrdr=given, e_kernel="Plans.", activity=planning)
    assert [finding.rule for finding in result.check.warnings] == ["tega-unknown-mode"]
    assert pvl.load(only(result.volume, "TS032RDR_EKN_2008_06_27__U1.TXT"))["STOP_TIME"] == "UNK"


def test_any_spelling_of_a_channel_and_doubtful_readings(tmp_path):
    readings = [("ta_manifold_pres", 3000), ("TA_MAN", 16001), ("0", ""), ("00", 16000)]
    readings += [("EGA_SWEEP_VOLTAGE", 40000), ("cover 1 done", 1)]
    rows = [{"time": utc(n), "Channel": c, "raw": v} for n, (c, v) in enumerate(readings)]
    result = build(tmp_path, engrdr=rows)
    assert sorted(p.name[9:15] for p in result.volume.rglob("*.DAT")) == [
        "EG_ESV",
        "TA_C1D",
        "TA_MAN",
    ]
    found = releases.decode_engrdr(only(result.volume, "*TA_MAN*.DAT"))
    assert [row["VALUE"] for row in found] == pytest.approx([43.075, -612.812422, 668.648])
    pressure, width = (note.text for note in result.notes if note.kind == "warning")
    assert "line 3" in pressure and "16001 gives a negative pressure" in pressure
    assert "line 6" in width and "40000 is beyond a signed 16-bit" in width


def test_a_wide_table_with_gaps_and_warnings_of_waste(tmp_path):
    wide = [
        {"UTC_TIME": utc(0), "70": 5, "EG_EAC": "", "TA_MAT": ""},
        {"UTC_TIME": utc(1), "70": "", "EG_EAC": 9, "TA_MAT": ""},
    ]
    lone = [row | {"REMARK": "x"} for second in range(21) for row in sweep(1, second)]
    result = build(tmp_path, engrdr=wide, egsrdr=lone)
    found = {
        path.name[9:15]: [(row["UTC_TIME"], row["VALUE"]) for row in releases.decode_engrdr(path)]
        for path in result.volume.rglob("ENGRDR/*.DAT")
    }
    assert found == {"EG_ESB": [(utc(0), 5)], "EG_EAC": [(utc(1), 9)]}
    unused, waste = (note.text for note in result.notes if note.kind == "warning")
    assert "no place for REMARK" in unused and "holds a single record" in waste


def edited(rows, index, **changes):
    return [row | changes if at == index else row for at, row in enumerate(rows)]


def without(rows, name):
    return [{key: value for key, value in row.items() if key != name} for row in rows]


def reading(channel, value, second=0):
    return {"UTC_TIME": utc(second), "CHANNEL": channel, "VALUE": value}


SC, HOP, SWEEP = calorimeter(), hops([(18, 5), (44, 7)]), sweep(3)
BAD_TABLES = [
    (
        "scrdr",
        edited(SC, 1, OVEN_TEMPERATURE=-1),
        "line 3, column OVEN_TEMP",
        "signed_temperatures",
    ),
    ("scrdr", edited(SC, 2, OVEN_TEMPERATURE=20.5), "line 4", "not a whole number"),
    ("scrdr", edited(SC, 0, OVEN_DUTY_CYCLE=2**32), "line 2", "0 to 4294967295"),
    ("scrdr", edited(SC, 0, TEGA_TIME=2**64), "line 2", "outside"),
    ("scrdr", edited(SC, 1, SHIELD_DUTY_CYCLE=""), "line 3", "no value"),
    ("scrdr", edited(SC, 2, UTC_TIME=utc(0.5)), "line 4, column UTC_TIME", "time goes back"),
    ("scrdr", edited(SC, 0, UTC_TIME="2008-05-01T00:00:00"), "line 2", "landed on 2008-05-25"),
    ("scrdr", edited(SC, 0, UTC_TIME="1908-06-15T00:00:00"), "line 2", "landed on 2008-05-25"),
    ("scrdr", edited(SC, 2, UTC_TIME="2018-06-15T00:00:00"), "line 4", "sols 0 to 999"),
    ("scrdr", edited(SC, 0, UTC_TIME=f"{utc(0)}4"), "line 2", "more than 3 decimals"),
    ("scrdr", without(SC, "TEGA_TIME"), "scrdr.csv", "no column TEGA_TIME"),
    ("eghrdr", HOP[:3] + HOP[4:], "line 5, column POINTS", "ends after 4 of its 5"),
    ("eghrdr", HOP[:-1], "line 12", "ends after 6 of its 7"),
    ("eghrdr", edited(HOP, 2, DWELL_TIME=21), "line 3", "differ only in"),
    ("eghrdr", edited(HOP, 6, EMISSION_LEVEL=3), "line 8", "from 1 to 3 within one hop"),
    ("eghrdr", edited(HOP, 0, POINTS=6), "line 2", "POINTS is 5 or 7"),
    ("eghrdr", edited(HOP, 0, CHANNEL=5), "line 2", "CHANNEL is 1 to 4"),
    ("eghrdr", edited(HOP, 1, MASS=1e39), "line 3", "too large"),
    ("eghrdr", edited(HOP, 1, MASS="inf"), "line 3", "not a finite number"),
    ("eghrdr", edited(HOP, 3, SAMPLE_VALVE_CLOSE_TIME=""), "line 5", "-1 if it is open"),
    ("eghrdr", edited(HOP, 3, ATMOSPHERE_VALVE_CLOSE_TIME="open"), "line 5", "not a date or time"),
    ("eghrdr", [row | {"START_UTC_TIME": utc(0.1)} for row in HOP], "line 2", "comes before"),
    ("egsrdr", edited(SWEEP, 2, DWELL_TIME=50), "line 4", "from 100 to 50 within one sweep"),
    ("egsrdr", edited(SWEEP, 0, DWELL_TIME=65536), "line 2", "0 to 65535"),
    ("egsrdr", edited(SWEEP, 0, SWEEP_TYPE=2), "line 2", "SWEEP_TYPE is 1 or 4"),
    ("egsrdr", sweep(2, 9) + SWEEP, "line 4", "time goes back"),
    ("engrdr", [reading("TA_MAN", 1), reading("TA_OVEN_TMP", 1)], "line 3", "mean TA_OVEN_TEMP?"),
    ("engrdr", [reading(64, 1)], "line 2", "not an engineering channel"),
    ("engrdr", [reading(3, 1), reading(4, 1.5)], "line 3", "not a whole number"),
    ("engrdr", [reading("ME_OIL", 65536)], "line 2", "16-bit word"),
    ("engrdr", [reading("EG_EAC", 2**53 + 1)], "line 2", "store exactly"),
    ("engrdr", [reading(3, 1, 5), reading(4, 1, 0), reading(3, 1, 4)], "line 4", "time goes back"),
    ("engrdr", [{"UTC_TIME": utc(0), "EGA_TRAP_CURR": 1}], "EGA_TRAP_CURR", "mean EGA_TRAP_CUR?"),
    ("engrdr", [{"UTC_TIME": utc(0), "TA_MAT": 1, "3": 1}], "engrdr.csv", "both TA_MANIFOLD_TEMP"),
    ("engrdr", [reading(3, "")], "engrdr.csv", "holds no reading"),
    ("engrdr", without([reading(3, 1)], "CHANNEL"), "engrdr.csv", "no column CHANNEL"),
    ("e_kernel", " \n", "e_kernel.txt", "no text"),
]


@pytest.mark.parametrize(("product", "rows", "place", "cause"), BAD_TABLES)
def test_a_bad_table_is_refused_with_its_place(tmp_path, product, rows, place, cause):
    with pytest.raises(ArchiverError) as refusal:
        build(tmp_path, activity=f"start_time = {utc(0)}", **{product: rows})
    assert f"{product}." in refusal.value.path
    assert place in str(refusal.value) and cause in str(refusal.value)
    assert not (tmp_path / "out" / "PHXTEG_1001").exists()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"token": "1240001", "scrdr": SC}, "not eight hexadecimal digits"),
        ({"token": "40406720", "scrdr": SC}, "payload 6"),
        ({}, "has no input"),
        ({"e_kernel": "Plans."}, "Give start_time"),
        ({"scrdr": SC, "activity": 'date = "soon"'}, "not a date"),
        (
            {"scrdr": SC, "activity": "start_time = 1960-01-01T00:00:00"},
            "not a time on the surface",
        ),
        ({"scrdr": SC, "activity": "start_time = 2008-06-16\nstop_time = 2008-06-15"}, "before"),
        ({"scrdr": SC, "activity": '[[activity]]\nops_token = "12410002"'}, "has no number"),
        ({"scrdr": SC, "activity": 'egsrdrr = "x.csv"'}, "egsrdr"),
    ],
)
def test_a_bad_activity_is_refused_at_its_line(tmp_path, settings, cause):
    with pytest.raises(ArchiverError, match=cause) as refusal:
        build(tmp_path, **settings)
    assert refusal.value.path.endswith("release.toml") and "line" in refusal.value.place


def test_two_activities_of_a_sol_need_their_own_numbers(tmp_path):
    second = 'number = 1\n[[activity]]\nnumber = 1\nops_token = "12410002"\nscrdr = "scrdr.csv"'
    with pytest.raises(ArchiverError, match="2008/020/1/SCRDR"):
        build(tmp_path, scrdr=SC, activity=second)


def test_a_version_that_is_given_is_not_counted_on(tmp_path):
    old = build(tmp_path, scrdr=calorimeter(3)).volume
    manifest = write_release(tmp_path, scrdr=calorimeter(4))
    assert only(archiver.build(manifest, tmp_path / "next", previous=old).volume, "*_U2.DAT")
    write_release(tmp_path, "version = 1", scrdr=calorimeter(4))
    with pytest.raises(ArchiverError, match="version"):
        archiver.build(manifest, tmp_path / "fixed", previous=old)
