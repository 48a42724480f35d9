"""Fuzzes the layout resolver, and the rules and reader that rely on it:
python -m fuzz.layouts -max_total_time=600

Random bytes seldom make a label that parses. So an input picks a sound label, and then each three
bytes of it pick a statement, something to do with it, and a value.
"""

import contextlib
import os
import tempfile
import warnings
from pathlib import Path

import atheris

from fuzz.seeds import fuzz

with atheris.instrument_imports(include=["archiver.layout", "archiver.scan", "archiver.reader"]):
    import archiver
    from archiver.lint.registry import load_core_rules
    from tests.lint.sample_volume import SampleVolume, block, fixed, label

    load_core_rules()

NUMBERS = [*range(-1, 14), 16, 19, 24, 32, 38, 64, 100, 255, 2**16, 2**31, 2**32, 2**61, 10**30]
OTHER_VALUES = """1.5 "N/A" UNK "" (2,3) (0,1,2) (2,3,4) {1} 4<BYTES> 16#FFFFFFFF# 1E308 "B.FMT"
    "B.DAT" ("A.TAB",2) ("E.CSV",9<BYTES>) ASCII BINARY STREAM VARIABLE_LENGTH UNDEFINED CHARACTER
    ASCII_REAL ASCII_INTEGER TIME DATE BOOLEAN LSB_INTEGER MSB_UNSIGNED_INTEGER LSB_BIT_STRING
    IEEE_REAL PC_REAL VAX_REAL VAXG_REAL IBM_REAL IEEE_COMPLEX BCD EBCDIC_CHARACTER TAB Q15
    LINE_INTERLEAVED SAMPLE_INTERLEAVED "COLUMN_MAJOR" FIRST_INDEX_FASTEST
    99999999999999999999<BYTES> ("B.DAT",99999999999999999999<BYTES>)"""
VALUES = [*map(str, NUMBERS), *OTHER_VALUES.split()]
KEYWORDS = """ITEMS ITEM_BYTES ITEM_OFFSET ITEM_BITS ROW_PREFIX_BYTES ROW_SUFFIX_BYTES BANDS
    LINE_PREFIX_BYTES LINE_SUFFIX_BYTES BAND_STORAGE_TYPE SUFFIX_ITEMS SUFFIX_BYTES START_BYTE
    TABLE_STORAGE_TYPE AXIS_ORDER_TYPE MISSING_CONSTANT INVALID_CONSTANT MINIMUM VALID_MAXIMUM
    SCALING_FACTOR OFFSET BIT_MASK SAMPLE_BIT_MASK CHECKSUM MD5_CHECKSUM FORMAT FILE_NAME
    CORE_NULL VAR_RECORD_TYPE LABEL_RECORDS ^STRUCTURE MEAN MEDIAN STANDARD_DEVIATION
    ENCODING_TYPE BAND_BIN_BASE"""
CLASSES = "TABLE SERIES SPREADSHEET IMAGE QUBE ARRAY COLLECTION ELEMENT CONTAINER COLUMN FILE TEXT"
OPTIONAL, KINDS = KEYWORDS.split(), CLASSES.split()


def sound_labels(volume):
    element = block("ELEMENT", NAME="E", DATA_TYPE="MSB_INTEGER", BYTES=2, START_BYTE=1)
    group = block("COLLECTION", element, NAME="C", BYTES=2)
    array = block("ARRAY", group, NAME="A", AXES=2, AXIS_ITEMS="(4,6)")
    core = {"CORE_ITEMS": "(2,3,4)", "CORE_ITEM_BYTES": 2, "CORE_ITEM_TYPE": "MSB_INTEGER"}
    files = volume.files
    return [
        files["DATA/A.LBL"],
        files["DATA/B.LBL"].replace('^STRUCTURE = "B.FMT"', files["LABEL/B.FMT"]),
        files["DATA/D.IMG"].replace("^IMAGE = 14", '^IMAGE = ("D.IMG", 14)'),
        files["DATA/E.LBL"],
        label(fixed(24, 2), '^ARRAY = "B.DAT"\n', array),
        label(fixed(24, 2), '^QUBE = "B.DAT"\n', block("QUBE", AXES=3, **core)),
    ]


def altered(text, steps):
    lines = [line.strip() for line in text.splitlines() if " = " in line]
    for place, action, choice in zip(steps[::3], steps[1::3], steps[2::3], strict=False):
        at, value = place % len(lines), VALUES[choice % len(VALUES)]
        key = lines[at].partition(" = ")[0]
        if key.endswith("OBJECT"):
            old, new = lines[at].partition(" = ")[2], KINDS[choice % len(KINDS)]
            lines = [line.replace(old, new) for line in lines]
        elif action < 140:
            lines[at] = f"{key} = {value}"
        elif action < 160:
            lines[at] = "/* Removed. */"
        else:
            lines.insert(at, f"{OPTIONAL[action % len(OPTIONAL)]} = {value}")
    return "\r\n".join([*lines, "END", ""]).encode()


def main(scratch):
    os.environ["ARCHIVER_DEBUG"] = "1"
    warnings.simplefilter("ignore", archiver.ReadWarning)
    volume = SampleVolume(scratch)
    path, labels = volume.write() / "DATA/F.LBL", sound_labels(volume)

    def resolve_anything(data):
        path.write_bytes(altered(labels[data[0] % len(labels)] if data else labels[0], data[1:25]))
        archiver.check(path, jobs=1)
        for converted, lenient in ((False, False), (True, False), (True, True)):
            with contextlib.suppress(archiver.ArchiverError):
                archiver.read(path, scaled=converted, masked=converted, lenient=lenient)

    fuzz(resolve_anything, [bytes([number]) for number in range(len(labels))], ["\x00"])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
