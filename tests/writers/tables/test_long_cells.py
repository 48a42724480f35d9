import csv
import io

from archiver.writers.tables import TableSpec, measure_table


def test_one_long_cell_widens_only_the_rows_that_are_read_with_it(tmp_path):
    rows = [[str(number), "word"] for number in range(2000)]
    rows[1000][1] = "w" * 100_000
    (tmp_path / "long.csv").write_bytes("\n".join(map(",".join, [["N", "TEXT"], *rows])).encode())
    table, file = measure_table(TableSpec("spreadsheet"), tmp_path / "long.csv"), io.BytesIO()
    table.write(file)
    assert list(csv.reader(file.getvalue().decode().splitlines())) == rows
    assert sum(buffer.nbytes for buffer in table._buffers()) < 2000 * 100_000 / 10
