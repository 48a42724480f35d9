"""What a check reports grows with the faults, and not with their square."""

import archiver
from tests.lint.sample_volume import block, column, fixed, identity, label

COLUMNS = 120


def test_the_changes_for_many_overlapping_columns_are_given_once(cli, tmp_path):
    columns = [column(f"C{n}", "ASCII_INTEGER", 1 + 4 * n, 5) for n in range(COLUMNS)]
    size = 4 * COLUMNS + 2
    sizes = {"ROWS": 2, "COLUMNS": COLUMNS, "ROW_BYTES": size}
    table = block("TABLE", *columns, INTERCHANGE_FORMAT="ASCII", **sizes)
    text = label(fixed(size, 2), '^TABLE = "A.TAB"\n', identity("A", 1), table)
    (tmp_path / "A.LBL").write_text(text, newline="\r\n")
    (tmp_path / "A.TAB").write_text(("123," * COLUMNS + "\n") * 2, newline="\r\n")
    overlaps = [f for f in archiver.check(tmp_path) if f.rule == "column-overlap"]
    assert [len(finding.proposals) for finding in overlaps] == [COLUMNS] + [0] * (COLUMNS - 2)
    assert overlaps[-1].hint == "Make the changes that are proposed for C1."
    assert cli("fix", tmp_path, "--unsafe", "--write").exit_code == 0
    assert (tmp_path / "A.LBL").read_text().count(" BYTES = 3\n") == COLUMNS
