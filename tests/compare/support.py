"""Two releases of a small simulated volume, to be made to differ."""

from tests.lint.sample_volume import SampleVolume


class Releases:
    def __init__(self, folder):
        self.old, self.new = SampleVolume(folder / "old"), SampleVolume(folder / "new")

    def write(self):
        return self.old.write(), self.new.write()

    def both(self, path, old, new):
        for volume in (self.old, self.new):
            volume.replace(path, old, new)


def state(volume, path, statement):
    volume.replace(path, "TARGET_NAME", f"{statement}\nTARGET_NAME")


def withdraw(volume, stem):
    for path in [path for path in volume.files if path.startswith(f"{stem}.")]:
        del volume.files[path]


def rename(volume, stem, new_stem):
    """Of a product with a detached label, whose PRODUCT_ID becomes its name."""
    name, new_name = stem.rpartition("/")[2], new_stem.rpartition("/")[2]
    for path in [path for path in volume.files if path.startswith(f"{stem}.")]:
        volume.files[path.replace(stem, new_stem)] = volume.files.pop(path)
    volume.replace(f"{new_stem}.LBL", f'"{name}.', f'"{new_name}.')
    volume.replace(f"{new_stem}.LBL", f'"{name}_1"', f'"{new_name}"')
