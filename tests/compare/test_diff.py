"""`archiver diff`."""

import json
import shutil
import struct
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from archiver.compare.keywords import keyword_changes
from archiver.compare.row_alignment import aligned
from archiver.odl import parse
from tests.compare.support import rename, state, withdraw
from tests.lint.sample_volume import block, column, fixed, label

A, TAB = "DATA/A.LBL", "DATA/A.TAB"


@pytest.fixture
def products(cli):
    """The products' entries in the JSON, by path."""

    def run(old, new, *options):
        result = cli("diff", old, new, "--format", "json", "--jobs", 1, *options)
        changes = json.loads(result.stdout)["changes"]
        return {c["new"] or c["old"]: c for c in changes if c["kind"] == "product"}

    return run


def cells(data):
    return [
        (e["old"], e["new"], *(tuple(c.values()) for c in e["cells"])) for e in data["examples"]
    ]


def counts(data):
    return data["unit"], data["changed"], data["added"], data["removed"]


def test_no_difference(cli, releases):
    result = cli("diff", *releases.write(), "--exit-code")
    summary = "Products: 0 added, 0 removed, 0 changed, 5 unchanged. Other files that differ: 0.\n"
    assert (result.exit_code, result.stdout) == (0, summary)


def test_the_text(cli, releases):
    withdraw(releases.old, "DATA/B")
    withdraw(releases.new, "DATA/C")
    rename(releases.old, "DATA/A", "DATA/A_V1")
    releases.new.replace(TAB, '"SCAN",102', '"IDLE",112')
    state(releases.new, A, "NOTE = REDONE")
    releases.new.replace(A, "VALID_MAXIMUM = 9.0", "VALID_MAXIMUM = 8.0")
    rename(releases.new, "DATA/A", "DATA/A_V2")
    old, new = releases.write()
    result = cli("diff", old, new)
    assert result.stdout.splitlines()[:10] == [
        "changed DATA/A_V1.LBL -> DATA/A_V2.LBL",
        '  ^TABLE: "A_V1.TAB" -> "A_V2.TAB"',
        '  PRODUCT_ID: "A_V1" -> "A_V2"',
        "  NOTE: added REDONE",
        "  TABLE/COLUMN[LEVEL]/VALID_MAXIMUM: 9.0 -> 8.0",
        "  TABLE: 1 row changed (MODE 1, COUNT 1)",
        "    row 2: MODE SCAN -> IDLE, COUNT 102 -> 112",
        "added   DATA/B.LBL",
        "removed DATA/C.LBL",
        "changed INDEX/CHECKSUM.LBL",
    ]
    assert (result.exit_code, cli("diff", old, new, "--exit-code").exit_code) == (0, 1)


def test_binary_cells_are_decoded(products, releases):
    content = bytearray(releases.new.files["DATA/B.DAT"])
    struct.pack_into(">h", content, 24 + 6, -7)
    struct.pack_into(">f", content, 24 + 20, 2.5)
    releases.new.files["DATA/B.DAT"] = bytes(content)
    [data] = products(*releases.write())["DATA/B.LBL"]["data"]
    assert cells(data) == [(2, 2, ("SAMPLES[2]", "2", "-7"), ("PAIR.Y[2]", "1.1", "2.5"))]
    assert data["columns"] == {"SAMPLES": 1, "PAIR.Y": 1}


def test_a_spreadsheet_and_its_heading(products, releases):
    releases.new.replace("DATA/E.CSV", 'GAS,SHARE\n"CO2"', 'Gas,SHARE\n"N2",0.03\n"CO2"')
    heading, sheet = products(*releases.write())["DATA/E.LBL"]["data"]
    assert cells(heading) == [(1, 1, (None, "GAS,SHARE", "Gas,SHARE"))]
    assert cells(sheet) == [(None, 1, ("GAS", None, "N2"), ("SHARE", None, "0.03"))]


def test_an_image_by_lines_and_other_objects_by_bytes(products, releases):
    old, new = releases.write()
    content = bytearray((new / "DATA/D.IMG").read_bytes())
    content[1203], content[-1] = 9, 9
    (new / "DATA/D.IMG").write_bytes(content)
    data = products(old, new)["DATA/D.IMG"]["data"]
    image, histogram = sorted(data, key=lambda change: change["name"])
    assert (counts(image), cells(image)) == (("line", 1, 0, 0), [(2, 2)])
    assert cells(histogram) == [(4, 4, (None, "16#02#", "16#09#"))]


def test_bytes_that_no_object_covers_are_not_missed(products, releases):
    releases.new.files["DATA/B.DAT"] += b"\x01\x02\x03"
    releases.new.replace(TAB, '",101', '";101')
    found = products(*releases.write())
    assert counts(found["DATA/B.LBL"]["data"][0]) == ("byte", 0, 3, 0)
    assert cells(found[A]["data"][0]) == [(1, 1)]


def test_a_format_file_changes_the_products_that_include_it(products, releases):
    releases.new.replace("LABEL/B.FMT", "LSB_INTEGER", "MSB_INTEGER")
    found = products(*releases.write())
    assert list(found) == ["DATA/B.LBL", "DATA/C.LBL"]
    assert found["DATA/C.LBL"]["keywords"] == [
        {
            "block": "MAG_TABLE/CONTAINER[PAIR]/COLUMN[X]",
            "keyword": "DATA_TYPE",
            "old": "LSB_INTEGER",
            "new": "MSB_INTEGER",
        }
    ]


def test_a_file_that_lost_or_gained_its_label_is_not_itself_new(cli, releases):
    del releases.new.files[A]
    old, new = releases.write()
    for paths, line in (((old, new), "removed DATA/A.LBL"), ((new, old), "added   DATA/A.LBL")):
        assert [
            each for each in cli("diff", *paths).stdout.splitlines() if each[8:13] == "DATA/"
        ] == [line]


def test_rows_out_of_step_are_not_cut_into_cells(products, releases):
    releases.new.files[TAB] = releases.new.files[TAB].encode()
    [data] = products(*releases.write())[A]["data"]
    assert data["remark"].startswith("the new rows are out of step")
    assert (data["unit"], data["columns"]) == ("byte", {})


def write_table(folder, rows, form="%8d", *more):
    """A column N, of the width that the first word of `form` has."""
    width, size = len(form.split()[0] % 0), len(form % 0) + 2
    columns = column("N", "ASCII_REAL", 1, width), *more
    sizes = {"ROWS": len(rows), "COLUMNS": len(columns), "ROW_BYTES": size}
    table = block("TABLE", *columns, INTERCHANGE_FORMAT="ASCII", **sizes)
    folder.mkdir()
    (folder / "T.LBL").write_text(label(fixed(size, len(rows)), '^TABLE = "T.TAB"\n', table))
    (folder / "T.TAB").write_bytes("".join(f"{form % n}\r\n" for n in rows).encode())
    return folder / "T.LBL"


def test_rows_that_come_and_go_do_not_change_the_rest(products, tmp_path):
    old = write_table(tmp_path / "old", range(60_000))
    rows = [
        *range(10),
        *range(3000, 50_000),
        -1,
        *range(50_001, 59_000),
        -2,
        -3,
        *range(59_000, 60_000),
    ]
    [data] = products(old, write_table(tmp_path / "new", rows), "--rows", 1)["T.LBL"]["data"]
    assert (counts(data), cells(data)) == (("row", 1, 2, 2990), [(11, None, ("N", "10", None))])


def test_a_change_among_rows_that_repeat(products, tmp_path):
    old, new = write_table(tmp_path / "old", [0, 1] * 9), [1, 0, 0, 1] + [0, 1] * 7
    [data] = products(old, write_table(tmp_path / "new", new))["T.LBL"]["data"]
    assert counts(data) == ("row", 2, 0, 0)


def test_a_new_layout_is_compared_by_value(products, tmp_path):
    old = write_table(tmp_path / "old", [1, 2, 3])
    new = write_table(tmp_path / "new", [1, 2.5, 3], "%5.2f X", column("FLAG", "CHARACTER", 7, 1))
    found = products(old, new)["T.LBL"]
    assert cells(found["data"][0]) == [(2, 2, ("N", "2", "2.50"))]
    added = {"block": "TABLE/COLUMN[FLAG]", "keyword": None, "old": None, "new": "OBJECT"}
    assert added in found["keywords"]


def test_a_table_is_not_held_in_memory(products, tmp_path):
    form = "%8d" + " " * 990
    old, new = (write_table(tmp_path / n, range(int(n), 60_000), form) for n in "01")
    tracemalloc.start()
    [data] = products(old, new)["T.LBL"]["data"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert counts(data) == ("row", 0, 0, 1)
    assert peak < old.with_suffix(".TAB").stat().st_size


@given(st.lists(st.integers(0, 5)), st.lists(st.integers(0, 5)), st.integers(1, 9))
def test_the_differences_turn_the_old_rows_into_the_new(old, new, window):
    differences = list(aligned(old, new, window))
    gone = {before[0] for before, _ in differences if before}
    rows = [row for number, row in enumerate(old, 1) if number not in gone]
    for number, row in (after for _, after in differences if after):
        rows.insert(number - 1, row)
    assert rows == new


def test_packed_releases_and_workers(cli, releases, tmp_path):
    releases.new.replace(TAB, "101", "\x1b[2")
    old, new = releases.write()
    packed = shutil.make_archive(tmp_path / "old", "zip", old.parent)
    said = cli("diff", packed, new, "--jobs", 2).stdout
    assert said == cli("diff", old, new, "--jobs", 1).stdout
    assert r"row 1: COUNT 101 -> \x1b[2" in said


def test_nothing_to_compare_exits_2(cli, releases, tmp_path):
    (tmp_path / "empty").mkdir()
    result = cli("diff", releases.old.write(), tmp_path / "empty")
    assert (result.exit_code, "holds no label" in result.stderr) == (2, True)


def test_a_real_volume_with_one_byte_changed(corpus, products, tmp_path):
    old = corpus / "volumes/EAR_A_I0039_4_IANNINISPEC_V1_0"
    new = shutil.copytree(old, tmp_path / "new", copy_function=shutil.copyfile)
    table = sorted(new.glob("data/**/*.tab"))[0]
    rows = table.read_bytes().split(b"\n")
    rows[2] = rows[2].replace(b".", b"9", 1)
    table.write_bytes(b"\n".join(rows))
    [(path, change)] = products(old, new).items()
    assert path == table.relative_to(new).with_suffix(".lbl").as_posix()
    assert (counts(change["data"][0]), cells(change["data"][0])[0][0]) == (("row", 1, 0, 0), 3)


def test_links_are_followed_and_hidden_folders_are_named(cli, releases, tmp_path):
    releases.new.replace(TAB, "101", "111")
    old, new = releases.write()
    for volume, moved in ((old, "DATA"), (new, TAB)):
        (volume / moved).rename(disk := tmp_path / f"disk-{volume.parent.name}")
        (volume / moved).symlink_to(disk)
    assert "COUNT 101 -> 111" in cli("diff", old, new).stdout
    (new / "DATA/.more").mkdir()
    result = cli("diff", new, new, "--exit-code", "--format", "json")
    assert result.exit_code == 1
    assert json.loads(result.stdout)["not_compared"][0]["path"] == str(new / "DATA/.more")
    assert ".more, as it is a hidden folder" in cli("diff", new, new).stdout


@pytest.mark.parametrize(("place", "changes"), [("", 1), ("START_BYTE = 1\n", 0)])
def test_the_order_of_objects_counts_where_nothing_else_places_them(place, changes):
    def members(names):
        inner = "".join(f"OBJECT = ELEMENT\nNAME = {name}\n{place}END_OBJECT\n" for name in names)
        return parse(f"OBJECT = COLLECTION\n{inner}END_OBJECT\nEND\n")

    assert len(list(keyword_changes(members("AB"), members("BA")))) == changes
