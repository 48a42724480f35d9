import datetime
import re
import zipfile

import openpyxl
import pytest


@pytest.fixture
def book(tmp_path):
    """A workbook whose column x holds these values, with one number format."""

    def save(*values, shows=None, more_sheets=()):
        made = openpyxl.Workbook()
        for sheet in (made.active, *map(made.create_sheet, more_sheets)):
            sheet.append(["n", "x"])
            for value in values:
                sheet.append([len(sheet.title), value])
                if shows:
                    sheet.cell(sheet.max_row, 2).number_format = shows
        made.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


@pytest.mark.parametrize(
    ("value", "shows", "kind", "spelt"),
    [
        (7, "000", "text", "007"),
        (1.5, "0.00", "real", "1.50"),
        (1.23456, "0.00", "real", "1.23456"),
        (1234.5, "#,##0", "real", "1234.5"),
        (0.05, "0%", "real", "0.05"),
        (1.5e-7, "0.00E+00", "real", "1.50E-07"),
        (True, None, "text", "TRUE"),
        (39593, "mm-dd-yy", "date", "2008-05-25"),
        (39593.5, "yyyy-mm-dd", "time", "2008-05-25T12:00:00"),
        (39593 + 1.25 / 86400, "yyyy-mm-dd hh:mm", "time", "2008-05-25T00:00:01.250"),
        (datetime.time(1, 2, 3), None, "text", "01:02:03"),
        (datetime.timedelta(hours=26, seconds=1.5), None, "text", "26:00:01.500"),
    ],
)
def test_a_cell_gives_all_that_it_holds(value, shows, kind, spelt, book, read):
    assert read(book(value, shows=shows))["x"] == (kind, [spelt])


def test_a_number_beside_text_with_a_comma_is_not_multiplied(book, read, refusal):
    for text in ("2,5", "1.234,5"):
        assert "has a decimal comma, but '1.234' in this column" in refusal(book(1.234, text))
    assert read(book(1.234, "2,5"), decimal=",")["x"] == ("real", ["1.234", "2.5"])


def test_error_cells(book, read, warned):
    assert read(book(1, "#N/A"))["x"] == ("integer", ["1", ""])
    assert "row 4, column x: '#DIV/0!' makes the whole column text" in warned(book(1, 2, "#DIV/0!"))


def test_a_formula_gives_its_saved_result_or_is_refused(book, read, refusal, tmp_path):
    path = book(1, "=B2*7")
    assert "sheet Sheet, row 3: the formula in B3 has no saved result" in refusal(path)
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as new:
        for name in old.namelist():
            content = old.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            new.writestr(name, content.replace(b"<v></v>", b"<v>7</v>"))
    assert read(tmp_path / "saved.xlsx")["x"] == ("integer", ["1", "7"])


def test_one_of_several_sheets_must_be_named(book, read, refusal):
    path = book(1, more_sheets=["Run"])
    assert 'sheet = "Sheet"' in refusal(path)
    assert read(path, sheet="run")["n"][1] == ["3"]
    assert "no sheet Rum" in refusal(path, sheet="Rum")


def test_a_cut_workbook(book, refusal):
    assert "damaged" in refusal(book(1).read_bytes()[:-200])


def edited(path, old, new):
    target = path.with_name("edited.xlsx")
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(target, "w") as copy:
        for name in source.namelist():
            copy.writestr(name, re.sub(old, new, source.read(name).decode()))
    return target


def test_zeros_in_place_of_results_are_refused(book, refusal):
    assert "B2 has no saved result" in refusal(
        edited(book("=A2"), "</f><v ?(/|></v)>", "</f><v>0</v>")
    )


def test_escapes_and_local_date_formats(book, read):
    assert read(book("clay_x000D_"))["x"] == ("text", ["clay"])
    path = edited(book(39593, shows="mm-dd-yy"), 'numFmtId="14"', 'numFmtId="57"')
    assert read(path)["x"] == ("date", ["2008-05-25"])


def test_a_clock_past_a_day_is_a_span(book, read):
    assert read(book(1.25, 70.5, shows="h:mm"))["x"] == ("text", ["30:00:00", "1692:00:00"])


def test_a_merged_cell_fills_its_rows(book, read):
    made = openpyxl.load_workbook(path := book(1.5, None, None, 2.5))
    made.active.merge_cells("B2:B3")
    made.save(path)
    assert read(path)["x"][1] == ["1.5", "1.5", "", "2.5"]
