"""A small simulated volume in an old style, typed out, and the steps of carrying one on."""

import copy
import csv
import hashlib
import shutil
import struct

import archiver
from archiver.adoption.new_release import adopt

SPECTRUM = """\
CCSD3ZF0000100000001NJPL3IF0PDS200000001 = SFDU_LABEL
PDS_VERSION_ID = PDS3
/* Simulated, on run {run} */
RECORD_TYPE    = FIXED_LENGTH
RECORD_BYTES   = {width}
FILE_RECORDS   = {rows}
MD5_CHECKSUM   = "{md5}"
^TABLE         = "{stem}.TAB"
DATA_SET_ID    = "XX-M-SPEC-3-SIM-V1.0"
PRODUCT_ID     = "SPEC_{stem}"
PRODUCT_VERSION_ID = "1"
TARGET_NAME    = "{target}"  /* As {{{{ planned }}}} */
{more}START_TIME     = 2001-01-0{run}
EXPOSURE_DURATION = {run}.5 <S>
PRODUCT_CREATION_TIME = 2002-02-02

OBJECT = TABLE
  INTERCHANGE_FORMAT = ASCII
  ROWS = {rows}
  COLUMNS = 1
  ROW_BYTES = {width}
  OBJECT = COLUMN
    NAME = FLUX
    DATA_TYPE = ASCII_INTEGER
    START_BYTE = 1
    BYTES = {digits}
  END_OBJECT
END_OBJECT
END
"""
IMAGE = """\
PDS_VERSION_ID = PDS3
RECORD_TYPE = FIXED_LENGTH
RECORD_BYTES = 8
FILE_RECORDS = {records}
LABEL_RECORDS = 60
^IMAGE = 61
DATA_SET_ID = "XX-M-CAM-2-SIM-V1.0"
PRODUCT_ID = "{stem}"
NOTE = "Strip {lines} lines long."
OBJECT = IMAGE
  LINES = {lines}
  LINE_SAMPLES = 4
  SAMPLE_TYPE = MSB_INTEGER
  SAMPLE_BITS = 16
  MAXIMUM = {most}
  MEAN = {mean:.1f}
  CHECKSUM = {total}
END_OBJECT = IMAGE
END
"""
VOLDESC = "PDS_VERSION_ID = PDS3\nOBJECT = VOLUME\nVOLUME_ID = XX_0001\nEND_OBJECT = VOLUME\nEND\n"


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    is_text = isinstance(content, str)
    path.write_bytes(content.replace("\n", "\r\n").encode("latin-1") if is_text else content)
    return path


def column_of(digits, rows):
    return "".join(f"{10 ** (digits - 1) + n}\r\n" for n in range(rows)).encode()


def strip_of(lines):
    return struct.pack(f">{4 * lines}h", *range(4 * lines))


def write_archive(root):
    write(root / "VOLDESC.CAT", VOLDESC)
    write(root / "AAREADME.TXT", "All values are simulated.\n")
    for run, (stem, digits, target, more) in enumerate(
        [
            ("S01", 3, "MARS", ""),
            ("S02", 3, "PHOBOS", 'NOTE           = "Two-\n  part,\n\n  and laid out."\n'),
            ("S03", 5, "=DEIMOS", ""),
        ],
        1,
    ):
        data = write(root / f"DATA/SOL{run}/{stem}.TAB", column_of(digits, run + 1))
        facts = {"run": run, "stem": stem, "digits": digits, "target": target, "more": more}
        sizes = {"width": digits + 2, "rows": run + 1}
        md5 = hashlib.md5(data.read_bytes()).hexdigest()
        write(data.with_suffix(".LBL"), SPECTRUM.format(md5=md5, **facts, **sizes))
    for stem, lines in (("I01", 2), ("I02", 3)):
        values = range(4 * lines)
        sums = {"most": max(values), "mean": sum(values) / len(values), "total": sum(values)}
        text = IMAGE.format(stem=stem, lines=lines, records=60 + lines, **sums)
        label = text.replace("\n", "\r\n").encode().ljust(480)
        write(root / f"DATA/STRIPS/{stem}.IMG", label + strip_of(lines))
    return root


def contents(root):
    return {p.relative_to(root).as_posix(): p.read_bytes() for p in root.rglob("*") if p.is_file()}


class Carried:
    """An adopted release, to edit and build."""

    def __init__(self, volume, folder):
        self.volume, self.folder = volume, folder
        self.adoption = adopt(volume, folder, jobs=1)

    def copied(self, folder):
        """The same release in another folder, which costs far less than adopting again."""
        other = copy.copy(self)
        other.folder = shutil.copytree(self.folder, folder)
        return other

    def drop(self, path, content):
        return write(self.folder / "input" / path, content)

    def set_row(self, table, file, **cells):
        """Change the file's row, or add one."""
        path = self.folder / f"metadata/{table}.csv"
        with path.open(newline="", encoding="utf-8") as stream:
            reader = csv.DictReader(stream)
            rows = {row["FILE"]: row for row in reader}
        rows[file] = rows.get(file, {"FILE": file}) | cells
        with path.open("w", newline="", encoding="utf-8") as stream:
            writer = csv.DictWriter(stream, reader.fieldnames)
            writer.writeheader()
            writer.writerows(rows.values())

    def edit(self, name, old, new):
        text = (self.folder / name).read_text("utf-8")
        assert old in text
        (self.folder / name).write_text(text.replace(old, new), "utf-8")

    def build(self, out="out", **options):
        self.result = archiver.build(
            self.folder / "release.toml", self.folder / out, jobs=1, **options
        )
        return self.result.volume

    @property
    def notes(self):
        return "\n".join(note.text for note in self.result.notes)
