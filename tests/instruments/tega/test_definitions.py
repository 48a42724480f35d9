"""The profile's tables against the specification that they come from."""

import re
import tomllib

import pytest

from archiver.instruments.tega.definitions import channel_spellings, channels, product_kinds
from tests.instruments.tega.specification import conversion_rows, example_files, section

UNITS = {
    "mB": "millibars",
    "V": "volts",
    "C": "degrees Celsius",
    "A": "amperes",
    "uA": "microamperes",
    None: None,
}


@pytest.fixture(scope="module")
def modes(repo):
    return tomllib.loads((repo / "schemas" / "tega" / "modes.toml").read_text())


def test_no_spelling_means_two_channels():
    assert len(channels()) == 84
    assert len(channel_spellings()) == sum(3 + len(c.aliases) for c in channels().values())


def test_every_coefficient_and_unit_is_that_of_table_7_3(corpus):
    table = conversion_rows(corpus)
    assert list(table) == [channel.number for channel in channels().values()]
    for number, rows in table.items():
        channel = channel_spellings()[rows[0][0]]
        assert (channel.number, channel.unit) == (number, UNITS[rows[0][1]])
        ours = [channel.conversion, *channel.conversion.ranges]
        for conversion, (_, _, kind, numbers) in zip(ours, rows, strict=True):
            assert conversion.type == kind
            if kind in ("Low16", "High16"):
                continue  # The table's number is the channel of the other half.
            padding = [0] * (len(numbers) - len(conversion.coefficients))
            assert [*conversion.coefficients, *padding] == numbers, channel.name


def test_codes_and_names_are_those_of_the_example_label(corpus):
    label = example_files(corpus)["TS020RDR_ENGRDR_20080501_U1.LBL"]
    pairs = re.findall(r'PRODUCT_ID = "TS020RDR_(\w{6})\S+\s+PRODUCT_TYPE = "(\w+)"', label)
    assert pairs == [(channel.code, channel.name) for channel in channels().values()]


def test_the_spellings_of_table_4_2_are_known(corpus):
    cells = "\n".join(section(corpus, "Engineering Parameter Name", "4.3.3 Data Flow"))
    pairs = re.findall(r"^(\w+)\n((?:TA|ME|EG)_\w{3})$", cells, re.MULTILINE)
    assert len(pairs) == 82
    assert all(channel_spellings()[name].code == code for name, code in pairs)


@pytest.mark.parametrize("name", ["ENGRDR", "SCRDR", "EGHRDR", "EGSRDR"])
def test_layouts_are_those_of_the_format_files(corpus, name):
    files, kind = example_files(corpus), product_kinds()[name]
    text = files[f"TEGA_{name}.FMT"] + files.get(f"TEGA_{name}_REC.FMT", "")
    text = text.replace("START_BYTE = 189", "START_BYTE = 190")
    pattern = r"NAME = (.+)\r\nDATA_TYPE = (\w+)\s+BYTES = (\d+)\s+START_BYTE = (\d+)"
    theirs = [(n.replace(" ", "_"), t, int(b), int(s)) for n, t, b, s in re.findall(pattern, text)]
    fields = kind.columns + (kind.records.columns if kind.records else ())
    assert [(f.name, f.data_type, f.bytes, f.start_byte) for f in fields] == theirs


def numbers_between(corpus, start, end):
    cells = [cell.replace(",", "") for cell in section(corpus, start, end)]
    return [float(cell) if re.fullmatch(r"[\d.]+", cell) else cell for cell in cells]


def follow(cells, wanted):
    """Whether the runs of `wanted` occur in this order; None in a run matches any cell."""
    at = 0
    for run in wanted:
        while not all(w is None or w == c for w, c in zip(run, cells[at:], strict=False)):
            at += 1
        at += len(run)
    return at <= len(cells)


def test_hop_modes(corpus, modes):
    runs = []
    for number, mode in modes["hop"].items():
        runs.append([int(number), mode["name"], mode["points"]])
        runs += [[p["mass"], None, p["channel"], p["dwell"], p["step"]] for p in mode["peaks"]]
    cells = numbers_between(corpus, "7.4.1 Hops", "7.4.2 Sweeps")
    assert len(runs) == 10 + 65
    assert follow(cells, runs)
    assert not follow(cells, [*runs, [11, None, 5]])


def test_sweep_super_and_calibration_modes(corpus, modes):
    runs = [
        [int(n), m["name"], m["channel"], *m["masses"], m["dwell"], m["step"], 3, m["points"]]
        for n, m in modes["sweep"].items()
    ]
    for number, mode in modes["super"].items():
        runs.append([int(number), mode["name"]])
        runs += [[count, hop, modes["hop"][str(hop)]["name"]] for count, hop in mode["steps"]]
    runs += [
        [int(n), m["peak"], *m["masses"], m["channel"], m["dwell"], m["step"], 3, m["points"]]
        for n, m in modes["calibration"].items()
    ]
    assert [len(modes[family]) for family in ("sweep", "super", "calibration")] == [5, 5, 16]
    assert follow(numbers_between(corpus, "7.4.2 Sweeps", "7.5 Example ENGRDR PDS Label"), runs)
