"""A simulated archive that is released again and again, and plain ways to read what it holds."""

import csv
import re
import shutil

from tests.release.projects import Project

HEAD = """\
creation_time = {year}-01-15T12:00:00
{top}
[volume]
id = "LAB_{volume:04}"
{of_volume}
"""
FACTS = """\
[host]
id = "LAB"
[instrument]
id = "SPEC"
[data_sets.runs]
id = "LAB-X-SPEC-3-RUNS-V1.0"
"""


def table(value, year=2020):
    return f"time,level\n{year}-03-01T00:00:00,{value}\n"


def stated(path, keyword):
    """Each value of a keyword that fits on its line, without quotes."""
    found = re.findall(rf"(?m)^ *{re.escape(keyword)} *= *(.*?) *\r$", path.read_bytes().decode())
    return [text.strip('"') for text in found]


def index_rows(label):
    """The rows of an index by column name, read as the comma-separated text that it also is."""
    names = stated(label, "NAME")[-int(stated(label, "COLUMNS")[0]) :]
    lines = label.with_suffix(".tab" if label.suffix == ".lbl" else ".TAB").read_text().splitlines()
    return [dict(zip(names, map(str.strip, row), strict=True)) for row in csv.reader(lines)]


class Series(Project):
    """`volume` is the last volume released, and the previous release of the next."""

    def __init__(self, folder):
        super().__init__(folder)
        self.number, self.volume = 0, None

    def prepare(self, inputs, entry="", *, volume=1, top="", of_volume="", more="", facts=FACTS):
        """`inputs` has each table's one value, or its text, by name."""
        shutil.rmtree(self.folder / "input", ignore_errors=True)
        for name, value in inputs.items():
            self.write(f"input/{name}.csv", value if isinstance(value, str) else table(value))
        head = HEAD.format(year=2025 + self.number, top=top, volume=volume, of_volume=of_volume)
        entry = "" if entry is None else f'[[products]]\ninput = "*.csv"\n{entry}\n'
        self.write("release.toml", f"{head}{facts}{entry}{more}\n")

    def release(self, inputs, entry="", **settings):
        self.prepare(inputs, entry, **settings)
        self.result = self.build(f"release-{self.number + 1}", previous=self.volume, jobs=1)
        self.number, self.volume = self.number + 1, self.result.volume
        return self.volume

    def refused(self, inputs, entry="", **settings):
        self.prepare(inputs, entry, **settings)
        return self.refusal("refused", previous=self.volume, jobs=1)

    def stated(self, path, keyword):
        return stated(self.volume / path, keyword)

    def version(self, name):
        return self.stated(f"DATA/{name}", "PRODUCT_VERSION_ID")[0]

    @property
    def warnings(self):
        return "\n".join(note.text for note in self.result.notes if note.kind == "warning")
