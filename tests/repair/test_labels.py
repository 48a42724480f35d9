"""Safe repairs of detached labels. Most seed a fault, and expect the sound label back."""

import pvl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.lint.sample_volume import SampleVolume
from tests.repair.support import crlf, rules, snapshot, stale_entries

A, E, FMT = "DATA/A.LBL", "DATA/E.LBL", "LABEL/B.FMT"
TARGET = "TARGET_NAME = MARS\n"

RESTORED = [
    ("unquoted-text", A, '"N/A"', "N/A"),
    ("unquoted-text", A, '"A.TAB"', "A.TAB"),
    ("unquoted-text", A, '"SIMULATED PROBE"', "SIMULATED PROBE"),
    ("unquoted-text", A, '"LAB-M-PROBE-3-SIM-V1.0"', "LAB-M-PROBE-3-SIM-V1.0"),
    ("unquoted-text", FMT, '"Simulated."', "Simulated."),
    ("value-form", A, "ROWS = 3", 'ROWS = "3"'),
    ("value-form", A, "2021-01-01T00:00:00", '"2021-01-01T00:00:00"'),
    ("invalid-date", A, "2021-01-01T00:00:00", "2021-1-1T0:00:00"),
    ("keyword-spelling", A, "TARGET_NAME", "Target_Name"),
    ("pvl-syntax", A, "OBJECT = TABLE", "BEGIN_OBJECT = TABLE"),
    ("pvl-syntax", A, "ROWS = 3", "ROWS = 3;"),
    ("old-syntax", A, "OBJECT = TABLE", 'OBJECT = "TABLE"'),
    ("non-ascii", A, "PDS_VERSION_ID", "\xef\xbb\xbfPDS_VERSION_ID"),
    ("missing-end", A, "\nEND\n", "\n"),
    ("missing-end", A, "\nEND\n", ""),
    ("missing-end", "CATALOG/REF.CAT", "\nEND\n", "\n"),
    ("unclosed-block", A, "END_OBJECT = TABLE\n", ""),
    ("unclosed-block", A, "  END_OBJECT = COLUMN\n", ""),
    ("unclosed-block", E, "END_OBJECT = HEADER\n", ""),
    ("unclosed-block", FMT, "\nEND_OBJECT = COLUMN\n", "\n"),
    ("unmatched-block-end", A, "END_OBJECT = TABLE", "END_OBJECT = TABEL"),
    ("column-count", A, "COLUMNS = 4", "COLUMNS = 3"),
    ("column-count", A, "COLUMNS = 4", "COLUMNS = 12"),
    ("column-count", E, "FIELDS = 2", "FIELDS = 3"),
    ("line-length", A, "ROWS = 3", "ROWS = 3" + " " * 80),
]


@pytest.mark.parametrize(("rule", "path", "sound", "faulty"), RESTORED)
def test_a_fault_is_undone_with_its_checksum(cli, tmp_path, rule, path, sound, faulty):
    expected = snapshot(SampleVolume(tmp_path / "sound").write())
    volume = SampleVolume(tmp_path)
    volume.replace(path, sound, faulty)
    root = volume.write()
    result = cli("fix", root, "--write")
    assert f"{path}: {rule} (1)" in result.stdout
    assert snapshot(root) == expected
    assert result.exit_code == 0


@pytest.mark.parametrize("ending", ["\n", "\r", "\r\r\n"])
def test_line_ends(cli, tmp_path, ending):
    expected = snapshot(SampleVolume(tmp_path / "sound").write())
    volume = SampleVolume(tmp_path)
    for path in (A, FMT, "VOLDESC.CAT", "INDEX/INDEX.LBL"):
        volume.files[path] = volume.files[path].replace("\n", ending).encode()
    cli("fix", volume.write(), "--write")
    assert snapshot(volume.root) == expected


def test_without_write_it_shows_a_diff_and_writes_nothing(cli, tmp_path):
    volume = SampleVolume(tmp_path)
    volume.replace(A, '"A.TAB"', "A.TAB")
    before = snapshot(root := volume.write())
    result = cli("fix", root)
    lines = result.stdout.splitlines()
    assert lines[lines.index("-^TABLE = A.TAB") + 1] == '+^TABLE = "A.TAB"'
    assert f"{root}/INDEX/CHECKSUM.TAB: checksum renewed (1)" in lines
    assert lines[-3].split()[1:] == [A]
    assert lines[-1] == "--write would mend 2 files, and leave 0 errors, 0 warnings."
    assert (result.exit_code, snapshot(root)) == (1, before)


LEFT = [
    (TARGET, TARGET + "NOTE = 1, 2\n"),
    (TARGET, TARGET + "NOTE = 12 KM\n"),
    (TARGET, TARGET + "NOTE = 1.5D3\n"),
    (TARGET, TARGET + "NOTE = 1 2 3\n"),
    (TARGET, TARGET + "NOTE = (1, 2}\n"),
    (TARGET, TARGET + 'NOTE = "never closed\n'),
    (TARGET, TARGET + f'NOTE = "{"x" * 90}"\n'),
    (TARGET, TARGET + f'NOTE = "\n{"  mass     a b" * 6}"\n'),
    (TARGET, TARGET + TARGET),
    ("RECORD_TYPE = FIXED_LENGTH", 'RECORD_TYPE = "fixed_length"'),
    ("END_OBJECT = TABLE\nEND\n", ""),
    ("END_OBJECT = TABLE\nEND\n", "END\nEND_OBJECT = TABLE\nEND\n"),
    ("\nEND\n", "\nNOTE = CUT_SHO"),
]


@pytest.mark.parametrize(("sound", "faulty"), LEFT)
def test_a_fault_with_no_single_answer_is_left(cli, tmp_path, sound, faulty):
    volume = SampleVolume(tmp_path)
    volume.replace(A, sound, faulty)
    before = snapshot(root := volume.write())
    assert rules(root)
    assert "Nothing to mend" in cli("fix", root, "--write", "--unsafe").stdout
    assert snapshot(root) == before


def test_what_is_left_is_said_to_be(cli, tmp_path):
    volume = SampleVolume(tmp_path)
    volume.replace(A, TARGET, TARGET + "NOTE = 1, 2\nDESCRIPTION = 12 KM\n")
    said = cli("fix", volume.write()).stdout
    assert "A.LBL: unquoted-text is left, as it has no single answer (lines 13, 14)" in said


def test_an_open_block_is_left_where_nothing_shows_its_end(cli, tmp_path):
    volume = SampleVolume(tmp_path)
    volume.replace(E, "END_OBJECT = HEADER\n", "")
    volume.files[E] = "".join(line.lstrip() for line in volume.files[E].splitlines(True))
    before = snapshot(root := volume.write())
    assert cli("fix", root, "--write").exit_code == 1
    assert snapshot(root) == before


def test_a_repair_that_would_add_a_finding_is_left_and_the_others_made(cli, tmp_path):
    volume = SampleVolume(tmp_path)
    volume.replace(A, '"N/A"', "N/A")
    volume.replace(A, "ROW_BYTES = 38", "ROW_BYTES = 3B")
    result = cli("fix", root := volume.write(), "--write")
    assert (
        "A.LBL: unquoted-text is left, as it would lead to a new value-type finding"
        in result.stdout
    )
    text = (root / A).read_text()
    assert 'START_COUNT = "N/A"' in text
    assert "ROW_BYTES = 3B" in text
    assert (result.exit_code, stale_entries(root)) == (1, [])


def test_a_finding_elsewhere_in_the_volume_counts_too(cli, tmp_path):
    volume = SampleVolume(tmp_path)
    volume.replace(A, '"A_1"', "A-2")
    volume.replace(E, '"N/A"', "N/A")
    root = volume.write()
    result = cli("fix", root / A, root / E, "--write")
    assert "A.LBL: unquoted-text is left, as it would lead to a new index-" in result.stdout
    assert b"PRODUCT_ID = A-2" in (root / A).read_bytes()
    assert b"= N/A" not in (root / E).read_bytes()


def mended(cli, folder, statements):
    path = folder / "X.LBL"
    path.write_bytes(crlf(f"PDS_VERSION_ID = PDS3\n{statements}\nEND\n"))
    cli("fix", path, "--write")
    return path.read_bytes().decode().split("\r\n")[1:-2]


@pytest.mark.parametrize(
    ("line", "lines"),
    [
        (f'NOTE = "{"a" * 60} {"b" * 30}"', [f'NOTE = "{"a" * 60}', f'  {"b" * 30}"']),
        (f'NOTE = "{"a" * 35} {"b" * 35}"', ["NOTE =", f'  "{"a" * 35} {"b" * 35}"']),
        (f'NOTE = "{"a" * 40} b- {"c" * 40}"', [f'NOTE = "{"a" * 40}', f'  b- {"c" * 40}"']),
        (f'NOTE = "{"a" * 60} b END {"c" * 30}"', [f'NOTE = "{"a" * 60} b END', f'  {"c" * 30}"']),
        (f'NOTE = ("{"a " * 20}","{"b " * 20}")', [f'NOTE = ("{"a " * 20}",', f'  "{"b " * 20}")']),
        (f"NOTE = X /* {'a' * 70} */", [f"/* {'a' * 70} */", "NOTE = X"]),
        (f"/* {'a' * 50} {'b' * 50} */", [f"/* {'a' * 50} */", f"/* {'b' * 50} */"]),
        (f"/* {'  box':80} */", [f"/* {'  box':72} */"]),
        (f"/{'*' * 90}/", [f"/{'*' * 76}/"]),
        (f'NOTE = "well-{" " * 80}\n  known"', ['NOTE = "well- ', '  known"']),
        (f"NOTE = {'a' * 68}.bc", ["NOTE =", f'  "{"a" * 68}.bc"']),
    ],
)
def test_long_lines(cli, tmp_path, line, lines):
    assert mended(cli, tmp_path, line) == lines


def test_a_label_padded_to_80_bytes_stays_so(cli, tmp_path):
    path, lines = tmp_path / "X.LBL", ["PDS_VERSION_ID = PDS3", "NOTE = N/A", "END"]
    path.write_bytes(crlf("".join(f"{line:78}\n" for line in lines)))
    cli("fix", path, "--write")
    lines[1] = 'NOTE = "N/A"'
    assert path.read_bytes() == crlf("".join(f"{line:78}\n" for line in lines))


WORDS = st.sampled_from(["a", "END", "well-", "X =", "/*", "*/", "1,", "(", "it's", "b" * 19])


@settings(max_examples=40)
@given(st.lists(st.lists(WORDS, min_size=1, max_size=25).map(" ".join), min_size=1, max_size=4))
def test_another_reader_gets_the_same_values_from_wrapped_lines(cli, tmp_path, texts):
    members = ", ".join(f'"{text}."' for text in texts)
    statements = f'NOTE = "{" ".join(texts)}."\nDESCRIPTION = ({members})'
    lines = mended(cli, tmp_path, statements)
    assert pvl.loads("\n".join(lines)) == pvl.loads(statements)
    assert mended(cli, tmp_path, "\n".join(lines)) == lines
