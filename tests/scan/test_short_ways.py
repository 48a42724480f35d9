"""The short ways that large data take give what the plain ways give."""

import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from archiver.layout import open_product
from archiver.reader.text_values import _stripped
from archiver.scan import ascii_tables, column_evidence
from archiver.scan.faults import Kind
from archiver.scan.fills import FILL_MARK
from archiver.scan.numpy_values import fill_marks, fixed_point
from archiver.scan.objects import scan_values
from tests.lint import sample_volume
from tests.scan.products import ascii_table, column


@pytest.mark.parametrize("mark", [b"999", b"99.9", b"9.99", b"E31", b"e+38", b"1999", b"E+03"])
def test_a_fill_is_marked_at_any_offset(mark):
    for offset in range(130):
        text = b" " * offset + mark
        found = fill_marks(np.frombuffer(text, np.uint8), True).tolist()
        assert found == [match.start() for match in FILL_MARK.finditer(text)]


@settings(max_examples=50)
@given(st.integers(-(10**13) + 1, 10**13 - 1), st.integers(1, 6))
def test_a_fixed_point_number_has_the_value_that_python_gives_it(number, decimals):
    text = f"{number / 10**decimals:.{decimals}f}".encode()
    values, is_sure = fixed_point(np.frombuffer(text, np.uint8)[:, None], text.find(b"."))
    assert is_sure[0]
    assert values[0].hex() == float(text).hex()


@pytest.mark.parametrize("odd", [b"C   ", b"    ", b" C  ", b"C D ", b"C\r  ", b"CDEF"])
def test_padding_is_stripped_and_inner_blanks_are_kept(odd):
    assert _stripped(np.array([b"AB  ", odd])).tolist() == [b"AB", odd.strip()]


@pytest.mark.parametrize("odd", [" 1 2", " 1-2", " --2", " - 2", "   -", "  x2", "    "])
def test_one_malformed_number_is_found_among_right_aligned_ones(tmp_path, monkeypatch, odd):
    rows = [f"{number:4},{-number:4}" for number in range(300)]
    rows[150] = f"   7,{odd}"
    columns = column("A", "ASCII_INTEGER", 1, 4), column("B", "ASCII_INTEGER", 6, 4)
    item = open_product(ascii_table(rows, *columns).write(tmp_path)).objects[0]
    monkeypatch.setattr(ascii_tables, "BULK_BYTES", 0)
    assert [(f.column, f.rows) for f in scan_values(item).faults.values()] == [("B", [151])]


@pytest.mark.parametrize("many_rows", [1, 10**9])
def test_a_binary_value_out_of_range_is_found_beside_a_nan(tmp_path, monkeypatch, many_rows):
    monkeypatch.setattr(column_evidence, "_MANY_ROWS", many_rows)
    rows = [(1, 1.5), (10, float("nan")), (2, 9.5)]
    (tmp_path / "A.DAT").write_bytes(b"".join(struct.pack(">hf", *row) for row in rows))
    columns = (
        sample_volume.column("N", "MSB_INTEGER", 1, 2, VALID_MAXIMUM=9),
        sample_volume.column("X", "IEEE_REAL", 3, 4, VALID_MAXIMUM=9.0),
    )
    sizes = {"ROWS": 3, "COLUMNS": 2, "ROW_BYTES": 6}
    table = sample_volume.block("TABLE", *columns, INTERCHANGE_FORMAT="BINARY", **sizes)
    path = tmp_path / "A.LBL"
    path.write_text(sample_volume.label(sample_volume.fixed(6, 3), '^TABLE = "A.DAT"\n', table))
    scan = scan_values(open_product(path).objects[0], wants_evidence=True)
    assert {key: fault.rows for key, fault in scan.faults.items()} == {
        (Kind.VALID_RANGE, "N"): [2],
        (Kind.VALID_RANGE, "X"): [3],
    }
    assert [evidence.nans for evidence in scan.evidence] == [1]
