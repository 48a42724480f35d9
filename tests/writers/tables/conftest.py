import io
import warnings

import pdr
import pytest

import archiver
from archiver.writers.tables import ColumnSpec, TableSpec, measure_table


@pytest.fixture
def written():
    """The bytes of a table, and its measures."""

    def write(data, form="ascii", *members, **settings):
        measured, file = measure_table(TableSpec(form, members, **settings), data), io.BytesIO()
        measured.write(file)
        assert len(file.getvalue()) == measured.total_bytes
        return file.getvalue(), measured

    return write


@pytest.fixture
def column(written, tmp_path):
    """One column's bytes and keywords. A string is the cells of a file, set apart by blanks."""

    def write(values, form="ascii", **settings):
        data = {"x": values}
        if isinstance(values, str):
            data = tmp_path / "in.tsv"
            data.write_text("x\tn\n" + "".join(f"{v.strip('_')}\t1\n" for v in values.split()))
        content, measured = written(data, form, ColumnSpec("X", **settings))
        cells = content if form == "binary" else content.decode().split("\r\n")[:-1]
        return cells, measured.table.members[0].keywords

    return write


@pytest.fixture(scope="session")
def by_pdr():
    def read(label, name=None):
        with warnings.catch_warnings(action="ignore"):
            product = pdr.read(label)
            return product[name or product.keys()[-1]]

    return read


@pytest.fixture(scope="session")
def passes():
    def check(label):
        report = archiver.check(label, jobs=1)
        # Random and extreme values rightly get these.
        of_values = {"undeclared-fill", "data-not-finite", "byte-order", "swapped-axes"}
        found = (*report.errors, *report.warnings)
        assert not [(f.rule, f.message) for f in found if f.rule not in of_values]

    return check
