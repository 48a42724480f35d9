"""What the last row of a long table says holds for its first row too."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

from archiver.errors import ArchiverError
from archiver.inputs import typed_chunks

pytestmark = pytest.mark.usefixtures("small_chunks")


def ending_in(usual, last, end="\n"):
    return end.join(["x\tn", *[f"{usual}\t1"] * 500, f"{last}\t1", ""])


@pytest.mark.parametrize(
    ("usual", "last", "kind", "first"),
    [
        ("1", "1.5", "real", "1"),
        ("1e5", "word", "text", "1e5"),
        ("+12", "012", "text", "+12"),
        ("", "7", "integer", ""),
        ("1,234", "1,5", "real", "1.234"),
        ("1,234", "1,234.5", "real", "1234"),
        ("03/04/2008", "03/25/2008", "date", "2008-03-04"),
        ("2008-05-25", "2008-05-25T01:02:03.25", "time", "2008-05-25T00:00:00.00"),
    ],
)
def test_the_last_row_decides(usual, last, kind, first, table):
    chunks = list(table(ending_in(usual, last)).chunks())
    assert len(chunks) > 3
    assert {rows["x"].kind for rows in chunks} == {kind}
    assert chunks[0]["x"].spelled[0].decode() == first


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_lines_are_counted_across_chunks(end, encoding, refusal):
    content = ending_in("2008-05-25", "2008-02-30", end).encode(encoding)
    assert "line 502, column x" in refusal(content)


def test_a_quoted_line_end_may_fall_between_chunks(read):
    assert read(ending_in('"a\nb"', "c"))["x"][1] == ["a\nb"] * 500 + ["c"]


def test_a_late_fault_comes_out_of_the_reading_thread(refusal):
    assert "line 502: the row has 3 cells" in refusal(ending_in("1", "1\t2"))


def test_a_file_that_changes_is_refused(table, saved):
    opened = table(ending_in(1, 2))
    opened.load()
    saved(ending_in(1, 22))
    with pytest.raises(ArchiverError, match="changed while it was read"):
        opened.load()


def test_stored_arrays_keep_their_order_and_row_numbers(table, tmp_path):
    values = np.arange(600).reshape(300, 2)
    for layout in (values, np.asfortranarray(values)):
        np.save(tmp_path / "a.npy", layout)
        rows = table(tmp_path / "a.npy", names=["a", "b"]).load()
        assert rows["b"].integers().tolist() == list(range(1, 600, 2))
        with pytest.raises(ArchiverError, match="row 129, column a: 256 is outside"):
            rows["a"].integers(np.uint8)


def test_a_run_of_nulls_does_not_make_text_numeric(read, tmp_path):
    pa.parquet.write_table(pa.table({"id": [None] * 100 + ["1e5"]}), tmp_path / "a.parquet")
    assert read(tmp_path / "a.parquet")["id"] == ("text", [""] * 100 + ["1e5"])


def test_open_tables_share_one_allowance_of_memory(table, monkeypatch, tmp_path):
    monkeypatch.setattr(typed_chunks, "KEPT_BYTES", 1 << 20)
    monkeypatch.setattr("archiver.inputs.variables.CHUNK_BYTES", 1 << 20)
    monkeypatch.setattr(typed_chunks, "_kept_bytes", type(typed_chunks._kept_bytes)())
    np.save(tmp_path / "a.npy", np.zeros(10_000, [("x", "i8")]))
    tables = [table(tmp_path / "a.npy") for _ in range(5)]
    is_kept = [next(t.chunks())["x"] is next(t.chunks())["x"] for t in tables]
    assert is_kept == [True, True, False, False, False]
