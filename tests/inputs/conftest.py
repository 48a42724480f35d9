import pytest

from archiver.errors import ArchiverError
from archiver.inputs import ReadOptions, open_table, typed_chunks, variables
from archiver.inputs.formats import plain_text


@pytest.fixture
def saved(tmp_path):
    """Writes text or bytes as a user's file."""

    def save(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def table(saved):
    """Opens text or bytes as a file, and anything else as it is."""

    def open_any(source, **options):
        source = saved(source) if isinstance(source, str | bytes) else source
        return open_table(source, ReadOptions.from_mapping(options))

    return open_any


@pytest.fixture
def read(table):
    """Each column's kind, and its cells as PDS3 spells them."""

    def read_any(source, **options):
        columns = table(source, **options).load().columns
        return {name: (c.kind, c.spelled.astype(str).tolist()) for name, c in columns.items()}

    return read_any


@pytest.fixture
def refusal(read):
    def message(source, **options):
        with pytest.raises(ArchiverError) as caught:
            read(source, **options)
        return str(caught.value)

    return message


@pytest.fixture
def warned(table):
    def messages(source, **options):
        opened = table(source, **options)
        for cells in opened.load().columns.values():
            assert cells.spelled.size
        return "\n".join(map(str, opened.warnings))

    return messages


@pytest.fixture
def small_chunks(monkeypatch):
    """Makes a table of a few hundred rows behave as a very large one does."""
    monkeypatch.setattr(plain_text, "BLOCK_BYTES", 256)
    monkeypatch.setattr(variables, "CHUNK_BYTES", 256)
    monkeypatch.setattr(typed_chunks, "KEPT_BYTES", 0)
