import warnings

import pytest

import archiver


@pytest.fixture(autouse=True)
def _without_pvl(monkeypatch):
    """It takes most of the time, and tests/release has it read these labels."""
    monkeypatch.setattr("archiver.release.products.read_back", lambda *_: None)


class Made:
    """A product, and what each reader makes of it."""

    def __init__(self, path, said):
        self.path, self.said = path, said
        self.label = archiver.parse(
            path.read_bytes().decode("latin-1").split("\r\nEND\r\n")[0] + "\r\nEND\r\n"
        )

    def data(self, extension):
        return self.path.with_suffix(extension).read_bytes()

    def ours(self, name, **options):
        return archiver.read(self.path, **options)[name]

    def pdr(self, name):
        import pdr

        return pdr.read(self.path)[name]

    def gdal(self):
        import rasterio

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that it has no map projection
            with rasterio.open(self.path) as picture:
                return picture.read()


@pytest.fixture
def make(tmp_path):
    def make(data, format="image", **settings):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            label = archiver.write_product(
                data, tmp_path / "out", "A", format=format, overwrite=True, **settings
            )
        return Made(label, "\n".join(str(warning.message) for warning in caught))

    return make


@pytest.fixture
def refusal(make, tmp_path):
    def refusal(*given, **settings):
        with pytest.raises(archiver.ArchiverError) as caught:
            make(*given, **settings)
        return str(caught.value)

    return refusal


@pytest.fixture
def small_blocks(monkeypatch):
    """So that a small array takes the path of a huge one."""
    monkeypatch.setattr("archiver.inputs.rasters.model.BLOCK_BYTES", 48)
    monkeypatch.setattr("archiver.inputs.rasters.blocks.MEMORY_BYTES", 200)
