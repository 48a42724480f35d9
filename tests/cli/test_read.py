"""`archiver read`: previews and exports, read back with csv, json and numpy."""

import csv
import io
import json
import re
import struct

import numpy as np
import pytest

from tests.lint.sample_volume import SampleVolume
from tests.scan import products as p
from tests.scan.products import cells, column, container, table, values

PAIR = column("X", "LSB_INTEGER", 1, 2), column("Y", "PC_REAL", 3, 4, UNIT='"KM"')
NESTED = table(
    [struct.pack("<B2bhfhf", n, 1, 2, 3, 0.1, 4, -2.5) for n in (10, 255)],
    column("T", "UNSIGNED_INTEGER", 1, 1, UNIT="KELVIN", SCALING_FACTOR=2, MISSING_CONSTANT=255),
    column("I", "INTEGER", 2, 2, ITEMS=2, ITEM_BYTES=1),
    container("C", 4, 6, 2, *PAIR),
)
SPECTRA = p.q15_table([(0, -1), (10, 10)], p.Q15_RECORDS)


@pytest.fixture
def read(cli, tmp_path):
    return lambda made, *words: cli("read", made.write(tmp_path / "product"), *words)


def rows_of(result):
    assert result.exit_code == 0, result.output
    return list(csv.reader(io.StringIO(result.stdout)))


def json_of(result):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(result.stdout, parse_constant=refuse)


def test_a_preview_has_names_units_and_first_rows(read):
    assert read(NESTED, "--scaled", "--masked").stdout.splitlines() == [
        "TABLE: 2 rows, 4 columns",
        "       T      I    C.X         C.Y",
        "  KELVIN                        KM",
        "    20.0  [1 2]  [3 4]  [0.1 -2.5]",
        "      --  [1 2]  [3 4]  [0.1 -2.5]",
    ]
    stored = read(NESTED, "--head", 1).stdout
    assert ("(unscaled)" in stored, "KELVIN" in stored, "and 1 more" in stored) == (1, 0, 1)


def test_a_preview_of_an_image(read):
    lines = read(p.image(b"\1\2\3\xff", 2, 2, MISSING_CONSTANT=255), "--masked").stdout.splitlines()
    assert lines[:2] == ["IMAGE: 2 lines x 2 samples, uint8", "  from 1 to 3; 1 absent"]
    assert [line.split() for line in lines[2:]] == [["1", "2"], ["3", "--"]]


def test_a_preview_sends_no_control_characters(read):
    for made in (cells("CHARACTER", "\x1b[2J"), p.text(b"\x1b[2J\r\n")):
        assert r"\x1b[2J" in read(made).stdout


def test_a_refused_object_does_not_hide_the_others(cli, tmp_path):
    volume = SampleVolume(tmp_path)
    volume.replace("DATA/E.CSV", "0.02", "0.0x")
    result = cli("read", volume.write() / "DATA/E.LBL")
    assert (result.exit_code, "GAS,SHARE" in result.stdout) == (2, True)
    assert "E.CSV: SPREADSHEET, row 2, SHARE: '0.0x' is not a number" in result.stderr


def test_csv_has_a_column_for_each_item(read):
    assert rows_of(read(NESTED, "--format", "csv", "--scaled", "--masked")) == [
        ["T", "I_1", "I_2", "C_1.X", "C_2.X", "C_1.Y", "C_2.Y"],
        ["20.0", "1", "2", "3", "4", "0.1", "-2.5"],
        ["", "1", "2", "3", "4", "0.1", "-2.5"],
    ]


@pytest.mark.parametrize(
    ("made", "expected"),
    [
        (values("IEEE_REAL", struct.pack(">d", 0.1 + 0.2)), [["V"], ["0.30000000000000004"]]),
        (values("UNSIGNED_INTEGER", b"\xff" * 8), [["V"], [str(2**64 - 1)]]),
        (cells("ASCII_COMPLEX", "(1,-2)"), [["V.REAL", "V.IMAGINARY"], ["1.0", "-2.0"]]),
        (values("CHARACTER", b'a,"b', b"c\nd ", b"    "), [["V"], ['a,"b'], ["c\nd"], [""]]),
        (p.image(b"\1\2\3\4", 2, 2), [["1", "2"], ["3", "4"]]),
        (SPECTRA, [["A_1", "A_2", "B_1"], ["2.0", "-6.0", ""], ["0.5", "", "0.5"]]),
    ],
)
def test_csv_values(read, made, expected):
    assert rows_of(read(made, "--format", "csv")) == expected


def test_text_never_becomes_a_formula_unasked(read):
    texts = ["=1+1", "@SUM(A1)", "-A1", "+A1", "-1.5", "-", "A=B"]
    made = cells("CHARACTER", *texts).edited("NAME = V", 'NAME = "=V"')
    result = read(made, "--format", "csv")
    assert [row[0] for row in rows_of(result)] == [f"'{t}" for t in ["=V", *texts[:4]]] + texts[4:]
    assert "5 text cells" in result.stderr
    assert [row[0] for row in rows_of(read(made, "--format", "csv", "--verbatim"))][1:] == texts


def test_json(read):
    rest = {"I": [1, 2], "C": [{"X": 3, "Y": 0.1}, {"X": 4, "Y": -2.5}]}
    described = {"class": "TABLE", "shape": [2], "units": {"T": "KELVIN", "C.Y": "KM"}}
    assert json_of(read(NESTED, "--format", "json", "--scaled", "--masked")) == {
        "format_version": 1,
        "objects": {"TABLE": described | {"data": [{"T": 20} | rest, {"T": None} | rest]}},
    }
    assert json_of(read(NESTED, "--format", "json"))["objects"]["TABLE"]["units"] == {"C.Y": "KM"}


@pytest.mark.parametrize(
    ("made", "expected"),
    [
        (p.image(struct.pack(">2f", np.nan, -np.inf), 1, 2, 32, "REAL"), [[None, "-Infinity"]]),
        (values("BOOLEAN", b"\2", b"\0"), [{"V": True}, {"V": False}]),
        (cells("ASCII_COMPLEX", "(1,-2)"), [{"V": [1, -2]}]),
        (cells("CHARACTER", '007"\\'), [{"V": '007"\\'}]),
        (p.text(b"A\r\n"), "A\r\n"),
        (SPECTRA, [{"A": [2, -6], "B": []}, {"A": [0.5], "B": [0.5]}]),
    ],
)
def test_json_values(read, made, expected):
    (found,) = json_of(read(made, "--format", "json"))["objects"].values()
    assert found["data"] == expected


def test_long_exports_lose_no_row(read):
    made = p.image(bytes(range(250)) * 2400, 600, 1000)
    expected = np.frombuffer(made.data, np.uint8).reshape(600, 1000)
    assert json_of(read(made, "--format", "json"))["objects"]["IMAGE"]["data"] == expected.tolist()
    assert np.array_equal(np.array(rows_of(read(made, "--format", "csv")), int), expected)


def test_npy_needs_no_pickle(read, tmp_path):
    out = tmp_path / "out.npy"
    assert read(NESTED, "-o", out, "--masked").exit_code == 0
    assert np.array_equal(np.load(out)["T"], [10, np.nan], equal_nan=True)
    assert np.load(out)["C"]["X"].tolist() == [[3, 4], [3, 4]]
    read(SPECTRA, "-o", out)
    assert np.array_equal(np.load(out)["A"], [[2, -6], [0.5, np.nan]], equal_nan=True)


def test_an_export_takes_the_main_object_or_asks(cli, read, tmp_path):
    data = SampleVolume(tmp_path).write() / "DATA"
    assert rows_of(cli("read", data / "E.LBL", "--format", "csv"))[1] == ["CO2", "0.95"]
    chosen = cli("read", data / "D.IMG", "--object", "*histogram", "--format", "csv")
    assert rows_of(chosen)[:2] == [["IMAGE_HISTOGRAM"], [str(0x01020102)]]
    assert rows_of(cli("read", data / "A.TAB", "--column", "count", "--format", "csv"))[1] == [
        "101"
    ]
    twice = NESTED.text[NESTED.text.index("^TABLE") :].replace("TABLE", "MORE_TABLE")
    result = read(NESTED._replace(text=NESTED.text + twice), "--format", "csv")
    assert (result.exit_code, "--object: TABLE, MORE_TABLE" in result.stderr) == (2, True)


def test_a_refusal_leaves_the_old_export(read, tmp_path):
    out = tmp_path / "out.csv"
    out.write_text("old")
    assert read(cells("ASCII_REAL", "1", "x"), "-o", out).exit_code == 2
    assert (out.read_text(), {f.name for f in tmp_path.iterdir()}) == (
        "old",
        {"out.csv", "product"},
    )


def test_the_product_is_never_overwritten(read, tmp_path):
    own = tmp_path / "product/X.DAT"
    result = read(NESTED, "--format", "csv", "-o", own)
    assert (result.exit_code, own.read_bytes()) == (2, NESTED.data)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["-o", "out.xlsx"], "give --format"),
        (["--x", "T"], "go with --plot"),
        (["--plot", "out.pdf"], "ends in .png"),
        (["--column", "TT"], "Did you mean T?"),
        (["--column", "TT", "--flat"], "Did you mean T?"),
        (["--object", "IMAGE"], "It has TABLE"),
    ],
)
def test_mistakes_are_explained(read, words, message):
    result = read(NESTED, *words)
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr


def test_files_that_are_no_product(cli, tmp_path):
    (tmp_path / "A.DAT").write_bytes(b"\0\1")
    (tmp_path / "B.LBL").write_bytes(b"\0\1")
    for name in ("A.DAT", "B.LBL", "ABSENT.LBL"):
        result = cli("read", tmp_path / name)
        assert (result.exit_code, name in result.stderr) == (2, True)


def test_the_manual_runs(cli, repo, tmp_path, monkeypatch, capsys):
    page = (repo / "docs/reading.md").read_text(encoding="utf-8")
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL))
    monkeypatch.chdir(SampleVolume(tmp_path).write())
    exec(blocks["python"])
    assert capsys.readouterr().out == "2.25\n"
    for line in blocks["console"].splitlines():
        assert cli(*line.split()[2:]).exit_code == 0, line
    options = set(re.findall(r"--[a-z]+", cli("read", "--help").stdout)) - {"--help", "--output"}
    assert {option for option in options if f"`{option}" not in page} == set()
