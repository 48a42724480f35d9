"""Small releases for tests, and decoders that use nothing but struct and the documented offsets."""

import csv
import struct
from datetime import datetime, timedelta

import archiver

START = datetime(2008, 6, 15, 6, 30)
VALVES = {"SAMPLE_VALVE_CLOSE_TIME": "2008-06-15T06:29:00.000", "ATMOSPHERE_VALVE_CLOSE_TIME": "-1"}


def utc(seconds):
    return (START + timedelta(seconds=seconds)).isoformat(timespec="milliseconds")


def read_csv(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def write_csv(path, rows):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def write_release(folder, activity="", top="", token="12400001", **tables):
    """One activity, with a CSV file for each table of dicts and a text file for a str."""
    (folder / "input").mkdir(exist_ok=True)
    lines = ['profile = "tega"', "creation_time = 2024-05-01T12:00:00", top]
    lines += ['[volume]\nid = "PHXTEG_1001"', "[[activity]]", f'ops_token = "{token}"']
    for product, rows in tables.items():
        path = folder / "input" / f"{product}.{'txt' if isinstance(rows, str) else 'csv'}"
        path.write_text(rows, encoding="utf-8") if isinstance(rows, str) else write_csv(path, rows)
        lines.append(f'{product} = "{path.name}"')
    (folder / "release.toml").write_text("\n".join([*lines, activity, ""]))
    return folder / "release.toml"


def build(folder, **settings):
    return archiver.build(write_release(folder, **settings), folder / "out")


def only(folder, pattern):
    (path,) = folder.rglob(pattern)
    return path


def calorimeter(count=3):
    return [
        {
            "UTC_TIME": utc(n),
            "TEGA_TIME": 2**40 + n,
            "OVEN_TEMPERATURE": 10 + n,
            "OVEN_DUTY_CYCLE": 2**32 - 1 - n,
            "SHIELD_TEMPERATURE": n,
            "SHIELD_DUTY_CYCLE": 7 * n,
        }
        for n in range(count)
    ]


def hops(peaks):
    """A hop for each (centre mass, points), one after the other."""
    return [
        {
            "START_TEGA_TIME": 1000,
            "DURATION": 60,
            "CENTER_MASS": centre,
            "CHANNEL": 3,
            "POINTS": points,
            **VALVES,
            "DWELL_TIME": 20,
            "SUPERMODE": 4,
            "MODE": 5,
            "UTC_TIME": utc(hop + point / 8),
            "MASS": centre + point / 64,
            "COUNTS": 10 * hop + point + 1,
            "EMISSION_LEVEL": hop % 4,
            "EMISSION_CURRENT": hop % 2,
        }
        for hop, (centre, points) in enumerate(peaks)
        for point in range(points)
    ]


def sweep(points, seconds=0):
    return [
        {
            "START_UTC_TIME": utc(seconds),
            "START_TEGA_TIME": 1000 * seconds,
            "SWEEP_TYPE": 1,
            "SWEEP_MODE_NUMBER": 39,
            "EMISSION_CURRENT": 1,
            "EMISSION_ENERGY": 3,
            **VALVES,
            "MULTIPLIER_VOLTAGE": 2400,
            "DWELL_TIME": 100,
            "MAGNET_TEMPERATURE": -20.25,
            "SWEEP_VOLTAGE": 2000 - step / 4,
        }
        | {
            f"CHANNEL_{channel}_{what}": value
            for channel in (1, 2, 3, 4)
            for what, value in [("MASS", channel + step / 64), ("COUNTS", step * channel)]
        }
        for step in range(points)
    ]


def _unpacked(form, names, data):
    values = struct.unpack(form, data)
    values = [value.decode().rstrip() if isinstance(value, bytes) else value for value in values]
    return dict(zip(names.split(), values, strict=True))


def _rows(path, size):
    data = path.read_bytes()
    assert data and len(data) % size == 0
    return [data[at : at + size] for at in range(0, len(data), size)]


def decode_engrdr(path):
    rows = _rows(path, 40)
    assert all(row[39] == 0 for row in rows)
    return [_unpacked(">23s8sdx", "UTC_TIME LOCAL_SOLAR_TIME VALUE", row) for row in rows]


def decode_scrdr(path, form=">23sQ8sIIIIx"):
    names = "UTC_TIME TEGA_TIME LOCAL_SOLAR_TIME OVEN_TEMPERATURE OVEN_DUTY_CYCLE"
    names += " SHIELD_TEMPERATURE SHIELD_DUTY_CYCLE"
    rows = _rows(path, 56)
    assert all(row[55] == 0 for row in rows)
    return [_unpacked(form, names, row) for row in rows]


def decode_eghrdr(path):
    """The head of each row, and every measurement in time order."""
    names = "START_UTC_TIME START_TEGA_TIME LOCAL_SOLAR_TIME DURATION CENTER_MASS CHANNEL POINTS "
    names += f"{' '.join(VALVES)} DWELL_TIME SUPERMODE MODE REC_COUNTS"
    heads, flat = [], []
    for row in _rows(path, 43897):
        heads.append(head := _unpacked(">23sI8sIfBB23s23sHBBH", names, row[:97]))
        for index, record in enumerate(struct.iter_unpack(">" + "23s" * 7 + "7f7IBB", row[97:])):
            used = head["POINTS"] if index < head["REC_COUNTS"] else 0
            points = list(zip(record[:7], record[7:14], record[14:21], strict=True))
            assert points[used:] == [(b" " * 23, 0, 0)] * (7 - used)
            assert used or record[21:] == (0, 0)
            shared = head | {"EMISSION_LEVEL": record[21], "EMISSION_CURRENT": record[22]}
            for time, mass, counts in points[:used]:
                flat.append(shared | {"UTC_TIME": time.decode(), "MASS": mass, "COUNTS": counts})
    return heads, sorted(flat, key=lambda point: point["UTC_TIME"])


def decode_egsrdr(path):
    names = "START_UTC_TIME START_TEGA_TIME LOCAL_SOLAR_TIME SWEEP_TYPE SWEEP_MODE_NUMBER "
    names += f"EMISSION_CURRENT EMISSION_ENERGY {' '.join(VALVES)} MULTIPLIER_VOLTAGE DWELL_TIME "
    names += "MAGNET_TEMPERATURE REC_COUNTS"
    inner = "SWEEP_VOLTAGE " + " ".join(f"CHANNEL_{n}_MASS CHANNEL_{n}_COUNTS" for n in "1234")
    heads, flat = [], []
    for row in _rows(path, 7297):
        heads.append(head := _unpacked(">23sI8sBBBB23s23sIHfH", names, row[:97]))
        end = 97 + 36 * head["REC_COUNTS"]
        assert not any(row[end:])
        flat += [
            head | _unpacked(">f" + "fI" * 4, inner, row[a : a + 36]) for a in range(97, end, 36)
        ]
    return heads, flat


def assert_holds(found, given):
    """Each given value is there; a real as the nearest that four bytes can hold."""
    assert len(found) == len(given)
    for ours, theirs in zip(found, given, strict=True):
        for name, value in theirs.items():
            got = ours[name]
            if isinstance(got, bytes | str):
                assert (got.decode() if isinstance(got, bytes) else got).rstrip() == value, name
            elif "MASS" in name or name in ("SWEEP_VOLTAGE", "MAGNET_TEMPERATURE"):
                assert struct.pack(">f", got) == struct.pack(">f", float(value)), name
            else:
                assert got == int(value), name
