import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st


def test_titles_and_units_are_reported(table, warned):
    content = "Run 7\nt,p\ns,[mPa]\n1,2.5\n"
    assert table(content).units == {"t": "s", "p": "mPa"}
    assert "line 1: passed over 1 row above the names, from 'Run 7'" in warned(content)
    assert "line 3: read as a row of units" in warned(content)


def test_two_rows_that_may_be_the_names(read, refusal):
    content = "site,Dodo\nt,p\n1,2\n3,4\n"
    assert "Set header_row = 1 or header_row = 2" in refusal(content)
    assert list(read(content, header_row=2)) == ["t", "p"]


def test_a_first_row_of_data_is_not_taken_for_names(read, refusal):
    assert "line 1: found no row that names the 2 columns" in refusal("1,2\n3,4\n")
    assert read("1,2\n3,4\n", names=["a", "b"])["a"] == ("integer", ["1", "3"])
    assert list(read("1,2\n3,4\n", header_row=0)) == ["COLUMN_1", "COLUMN_2"]
    assert "seems to hold names too" in refusal("x,y\n3,4\n", names=["a", "b"])


def test_a_first_row_with_a_word_is_not_lost(read):
    assert read("a,b\n1,bad\n2,5\n3,6\n4,7\n")["a"][1] == ["1", "2", "3", "4"]


def test_a_row_of_dashes_gives_no_units_and_no_data(read):
    assert read("a,b\n-,-\n1,2\n")["a"] == ("integer", ["1"])


def test_a_last_row_of_sums_is_pointed_out(warned):
    assert "line 4: the row 'Total' is read as data" in warned("gas,n\nAr,1\nCO,2\nTotal,3\n")


def test_a_name_may_run_over_lines(read):
    assert read('"Temp\n(K)",n\n1.5,2\n') == {
        "Temp (K)": ("real", ["1.5"]),
        "n": ("integer", ["2"]),
    }


def test_cells_that_start_with_a_hash_are_data(read):
    assert read("run,n\n#1,5\n#2,6\n")["run"] == ("text", ["#1", "#2"])


def test_blank_separated_columns(read):
    content = "#  t     p\n  1.5   -2\n 10.5\t 30 \n"
    assert read(content) == {"t": ("real", ["1.5", "10.5"]), "p": ("integer", ["-2", "30"])}


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("2008-05-25 10:00\n2008-05-26 11:00", ["2008-05-25T10:00:00", "2008-05-26T11:00:00"]),
        ("1,5\n2,25", ["1.5", "2.25"]),
        ("Rosy Red\nSnow White", ["Rosy Red", "Snow White"]),
        ('1\n""\n3', ["1", "", "3"]),
    ],
)
def test_one_column(cells, expected, read):
    assert read(f"x\n{cells}\n")["x"][1] == expected


def test_a_blank_row_in_one_column_may_be_a_gap(warned):
    assert "line 3: blank rows are passed over" in warned("x\n1\n\n3\n")
    assert not warned("x\n1\n3\n\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the table is empty"),
        ("#\n", "line 1: this row names no columns"),
        ("a,b\n1,2\n3,4\n5,6\n7\n", "line 5: the row has 1 cell, but 2 columns are named"),
        ("a,b\n1,2\n3,4,9\n5,6\n7,8\n", "line 3: the row has 3 cells, but 2 columns are named"),
        ('a,b\n1,2\n3,"x\n5,6\n', "line 3: a cell's quotes do not close"),
        ("a,A \n1,2\n", "line 1: columns 1 and 2 are both named A"),
        (b"a,b\n1,2\n3,\0\0\0", "line 3: a zero byte"),
        (b"\xd0\xcf\x11\xe0rest", "an old (xls) or encrypted workbook"),
        (b"\x1f\x8b\x08", "compressed with gzip"),
        (b"PK\x03\x04cut", "damaged"),
    ],
)
def test_faults_are_named_with_their_place(content, message, refusal):
    assert message in refusal(content)
    assert "table.csv" in refusal(content)


def test_what_is_not_a_file(tmp_path, refusal):
    assert "there is no such file" in refusal(tmp_path / "absent.csv")
    assert "not a plain file" in refusal(tmp_path)


@pytest.mark.parametrize(
    "setting",
    [{"decimal": ";"}, {"encoding": "utf-9"}, {"header_row": "2"}, {"types": {"a": "float"}}],
)
def test_bad_settings(setting, refusal):
    assert any(word in refusal("a\n1\n", **setting) for word in ("cannot be", "no text encoding"))


CELLS = st.text('ab ,;|"#1.-', max_size=6).map(lambda text: f"x{text}".strip()) | st.just("")


@given(
    st.lists(st.tuples(CELLS, CELLS, CELLS).filter(any), min_size=1, max_size=30),
    st.sampled_from(",;|\t"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_the_csv_module_writes_is_read_back(read, small_chunks, rows, delimiter, quoting):
    file = io.StringIO()
    csv.writer(file, delimiter=delimiter, quoting=quoting).writerows(["abc", *rows])
    found = read(file.getvalue(), delimiter=delimiter, header_row=1, units_row=0)
    assert list(zip(*(cells for _, cells in found.values()), strict=True)) == rows
