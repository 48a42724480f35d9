"""The example's input, for tests to change."""

from archiver.instruments.tes.writer import plan
from archiver.release.drafts import Companion, Note
from archiver.release.manifest import load_release
from volumes.tes import simulate

TABLES = simulate.tables()
# A narrow band makes the look-up table quick to compute.
TABLES["thermal_response"] = [{"wavenumber": at, "response": 1} for at in (500, 510)]


class Draft:
    """The example's input, to be changed and then taken as far as the drafts of its products."""

    def __init__(self, folder, manifest):
        self.folder, self.manifest = folder, manifest
        self.tables = {name: [dict(row) for row in rows] for name, rows in TABLES.items()}

    def drop(self, table, *prefixes):
        rows = self.tables[table]
        rows[:] = [{k: v for k, v in row.items() if not k.startswith(prefixes)} for row in rows]

    def save(self):
        simulate.write(self.folder / "input", self.tables)
        (self.folder / "release.toml").write_text(self.manifest)
        return self.folder / "release.toml"

    def run(self, job=0):
        """The files of the first run, the second (1) or the calibration (2)."""
        job = list(plan(load_release(self.save())))[job]
        items = list(job.function(**job.parameters))
        self.notes = "\n".join(item.text for item in items if isinstance(item, Note))
        files = [file for item in items if not isinstance(item, Note) for file in item.files]
        return {file.name: plain(file.objects[0]) for file in files}


def plain(item):
    if isinstance(item, Companion):
        return item.content
    return {name: getattr(data, "spelled", data).tolist() for name, data in item.data.items()}
