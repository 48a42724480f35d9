"""A small valid volume of simulated data, typed out here so that it owes nothing to our writer."""

# ruff: noqa: E501

import hashlib
import struct

import archiver

DATA_SET = "LAB-M-PROBE-3-SIM-V1.0"


def block(name, *children, **keywords):
    lines = [f"OBJECT = {name}", *(f"  {key} = {value}" for key, value in keywords.items())]
    lines += [f"  {line}" for child in children for line in child.splitlines()]
    return "\n".join([*lines, f"END_OBJECT = {name}"]) + "\n"


def column(name, data_type, start, size, *children, **keywords):
    described = {"NAME": name, "DATA_TYPE": data_type, "START_BYTE": start, "BYTES": size}
    return block("COLUMN", *children, **described, **keywords, DESCRIPTION='"Simulated."')


def label(*parts):
    return "PDS_VERSION_ID = PDS3\n" + "".join(parts) + "END\n"


def fixed(record_bytes, records):
    return f"RECORD_TYPE = FIXED_LENGTH\nRECORD_BYTES = {record_bytes}\nFILE_RECORDS = {records}\n"


def identity(product_id, day):
    return f"""DATA_SET_ID = "{DATA_SET}"
PRODUCT_ID = "{product_id}"
INSTRUMENT_HOST_ID = LAB
INSTRUMENT_HOST_NAME = "LABORATORY"
INSTRUMENT_ID = PROBE
INSTRUMENT_NAME = "SIMULATED PROBE"
TARGET_NAME = MARS
START_TIME = 2020-01-0{day}T00:00:00.000
STOP_TIME = 2020-01-0{day}T12:00:00.000
SPACECRAFT_CLOCK_START_COUNT = "N/A"
SPACECRAFT_CLOCK_STOP_COUNT = "N/A"
PRODUCT_CREATION_TIME = 2021-01-01T00:00:00
"""


def info():
    text = block("TEXT", PUBLICATION_DATE="2021-01-01", NOTE='"Simulated."')
    return label("RECORD_TYPE = STREAM\n", text) + "A simulated volume.\n"


def catalog(*objects):
    return label('LABEL_REVISION_NOTE = "First."\nRECORD_TYPE = STREAM\n', *objects)


def _table_product():
    columns = (
        column("TIME", "TIME", 1, 19, COLUMN_NUMBER=1),
        column("MODE", "CHARACTER", 22, 4, COLUMN_NUMBER=2, FORMAT='"A4"'),
        column("COUNT", "ASCII_INTEGER", 28, 3, COLUMN_NUMBER=3, FORMAT='"I3"'),
        column("LEVEL", "ASCII_REAL", 32, 5, COLUMN_NUMBER=4, VALID_MINIMUM=0.0, VALID_MAXIMUM=9.0),
    )
    table = block("TABLE", *columns, INTERCHANGE_FORMAT="ASCII", ROWS=3, COLUMNS=4, ROW_BYTES=38)
    rows = [f'2020-01-01T0{n}:00:00,"SCAN",10{n}, {n}.25\n' for n in (1, 2, 3)]
    return {
        "DATA/A.LBL": label(fixed(38, 3), '^TABLE = "A.TAB"\n', identity("A_1", 1), table),
        "DATA/A.TAB": "".join(rows),
    }


def _binary_product():
    bits = [
        block("BIT_COLUMN", NAME=name, BIT_DATA_TYPE="MSB_UNSIGNED_INTEGER", START_BIT=start, BITS=8, DESCRIPTION='"Simulated."')
        for name, start in (("HIGH", 1), ("LOW", 9))
    ]  # fmt: skip
    pair = column("X", "LSB_INTEGER", 1, 2), column("Y", "IEEE_REAL", 3, 4)
    structure = [
        column("FLAGS", "MSB_BIT_STRING", 1, 2, *bits),
        column("TAG", "CHARACTER", 3, 2),
        column("SAMPLES", "MSB_INTEGER", 5, 8, ITEMS=4, ITEM_BYTES=2),
        block("CONTAINER", *pair, NAME="PAIR", START_BYTE=13, BYTES=6, REPETITIONS=2, DESCRIPTION='"Simulated."'),
    ]  # fmt: skip
    sizes = {"INTERCHANGE_FORMAT": "BINARY", "ROWS": 2, "COLUMNS": 5, "ROW_BYTES": 24}
    table = block("MAG_TABLE", '^STRUCTURE = "B.FMT"', **sizes)
    row = struct.pack(">H2s4h", 258, b"OK", 1, 2, 3, 4) + (b"\x05\x00" + struct.pack(">f", 1.1)) * 2
    files = {"LABEL/B.FMT": "".join(structure)}
    for name, day in (("B", 2), ("C", 3)):
        pointer = f'^MAG_TABLE = "{name}.DAT"\n'
        files[f"DATA/{name}.LBL"] = label(fixed(24, 2), pointer, identity(f"{name}_1", day), table)
        files[f"DATA/{name}.DAT"] = row * 2
    return files


def _image_product():
    image = block("IMAGE", LINES=2, LINE_SAMPLES=50, SAMPLE_BITS=16, SAMPLE_TYPE="MSB_INTEGER")
    histogram = block("IMAGE_HISTOGRAM", ITEMS=25, DATA_TYPE="MSB_INTEGER", ITEM_BYTES=4)
    pointers = "LABEL_RECORDS = 12\n^IMAGE_HISTOGRAM = 13\n^IMAGE = 14\n"
    return {"DATA/D.IMG": label(fixed(100, 15), pointers, identity("D_1", 4), histogram, image)}


def _spreadsheet_product():
    fields = [
        block("FIELD", NAME=name, DATA_TYPE=data_type, FIELD_NUMBER=number, BYTES=4)
        for number, name, data_type in ((1, "GAS", "CHARACTER"), (2, "SHARE", "ASCII_REAL"))
    ]
    sheet = block("SPREADSHEET", *fields, ROWS=2, ROW_BYTES=13, FIELDS=2, FIELD_DELIMITER="COMMA")
    header = block("HEADER", BYTES=11, HEADER_TYPE="SPREADSHEET")
    records = "RECORD_TYPE = STREAM\nRECORD_BYTES = 12\nFILE_RECORDS = 3\n"
    pointers = '^HEADER = ("E.CSV", 1)\n^SPREADSHEET = ("E.CSV", 2)\n'
    return {
        "DATA/E.LBL": label(records, pointers, identity("E_1", 5), header, sheet),
        "DATA/E.CSV": 'GAS,SHARE\n"CO2",0.95\n"AR",0.02\n',
    }


def index_row(name, day, volume="SIM_0001"):
    return (
        f'"{volume}","DATA/{name}","{name[0]}_1",2021-01-01T00:00:00,2020-01-0{day}T00:00,"MARS"\n'
    )


def index(stem="INDEX", kind="SINGLE", rows=None):
    names = ("A.LBL", "B.LBL", "C.LBL", "D.IMG", "E.LBL")
    rows = rows or [index_row(name, day) for day, name in enumerate(names, 1)]
    columns = (
        column("VOLUME_ID", "CHARACTER", 2, 8),
        column("FILE_SPECIFICATION_NAME", "CHARACTER", 13, 10),
        column("PRODUCT_ID", "CHARACTER", 26, 3),
        column("PRODUCT_CREATION_TIME", "TIME", 31, 19),
        column("START_TIME", "TIME", 51, 16),
        column("TARGET_NAME", "CHARACTER", 69, 4),
    )
    sizes = {"ROWS": len(rows), "COLUMNS": 6, "ROW_BYTES": 75, "INDEX_TYPE": kind}
    table = block("INDEX_TABLE", *columns, INTERCHANGE_FORMAT="ASCII", **sizes)
    head = f'^INDEX_TABLE = "{stem}.TAB"\nDATA_SET_ID = "{DATA_SET}"\n'
    return {
        f"INDEX/{stem}.LBL": label(fixed(75, len(rows)), head, table),
        f"INDEX/{stem}.TAB": "".join(rows),
    }


# fmt: off
def _catalogs():
    cited = {"REFERENCE_KEY_ID": '"SIMULATED2020"'}
    text = '"Simulated."'
    volume = block(
        "VOLUME",
        block("DATA_PRODUCER", INSTITUTION_NAME="UNK", FACILITY_NAME="UNK", FULL_NAME="UNK",
              ADDRESS_TEXT="UNK"),
        block("CATALOG", '^MISSION_CATALOG = "MISSION.CAT"', '^INSTRUMENT_CATALOG = "INST.CAT"',
              '^INSTRUMENT_HOST_CATALOG = "INSTHOST.CAT"', '^DATA_SET_CATALOG = "DATASET.CAT"',
              '^REFERENCE_CATALOG = "REF.CAT"'),
        DATA_SET_ID=f'"{DATA_SET}"', DESCRIPTION=text, MEDIUM_TYPE="ELECTRONIC",
        PUBLICATION_DATE="2021-01-01", VOLUME_FORMAT="NONE", VOLUME_ID="SIM_0001",
        VOLUME_NAME=text, VOLUME_SERIES_NAME=text, VOLUME_SET_ID="USA_NASA_PDS_SIM_0001",
        VOLUME_SET_NAME=text, VOLUME_VERSION_ID='"VERSION 1"', VOLUMES=1,
    )
    mission = block(
        "MISSION",
        block("MISSION_INFORMATION", MISSION_START_DATE="2020-01-01", MISSION_STOP_DATE="UNK",
              MISSION_ALIAS_NAME="UNK", MISSION_DESC=text, MISSION_OBJECTIVES_SUMMARY=text),
        block("MISSION_HOST", block("MISSION_TARGET", TARGET_NAME="MARS"),
              INSTRUMENT_HOST_ID="LAB"),
        block("MISSION_REFERENCE_INFORMATION", **cited),
        MISSION_NAME="SIMULATION",
    )
    host = block(
        "INSTRUMENT_HOST",
        block("INSTRUMENT_HOST_INFORMATION", INSTRUMENT_HOST_NAME='"LABORATORY"',
              INSTRUMENT_HOST_TYPE='"EARTH BASED"', INSTRUMENT_HOST_DESC=text),
        block("INSTRUMENT_HOST_REFERENCE_INFO", **cited),
        INSTRUMENT_HOST_ID="LAB",
    )
    instrument = block(
        "INSTRUMENT",
        block("INSTRUMENT_INFORMATION", INSTRUMENT_NAME='"SIMULATED PROBE"',
              INSTRUMENT_TYPE="UNK", INSTRUMENT_DESC='"See [SIMULATED2020]."'),
        block("INSTRUMENT_REFERENCE_INFO", **cited),
        INSTRUMENT_HOST_ID="LAB", INSTRUMENT_ID="PROBE",
    )
    data_set = block(
        "DATA_SET",
        block("DATA_SET_INFORMATION", DATA_SET_NAME='"LAB MARS PROBE 3 SIM V1.0"',
              DATA_SET_COLLECTION_MEMBER_FLG="N", DATA_OBJECT_TYPE="TABLE",
              START_TIME="2020-01-01", STOP_TIME="2020-01-05", DATA_SET_RELEASE_DATE="2021-01-01",
              PRODUCER_FULL_NAME="UNK", DETAILED_CATALOG_FLAG="N", DATA_SET_TERSE_DESC=text,
              ABSTRACT_DESC=text, CITATION_DESC=f'"{DATA_SET}"', DATA_SET_DESC=text,
              CONFIDENCE_LEVEL_NOTE=text),
        block("DATA_SET_TARGET", TARGET_NAME="MARS"),
        block("DATA_SET_HOST", INSTRUMENT_HOST_ID="LAB", INSTRUMENT_ID="PROBE"),
        block("DATA_SET_MISSION", MISSION_NAME="SIMULATION"),
        block("DATA_SET_REFERENCE_INFORMATION", **cited),
        DATA_SET_ID=f'"{DATA_SET}"',
    )
    reference = block("REFERENCE", **cited, REFERENCE_DESC=text)
    objects = {"MISSION": mission, "INSTHOST": host, "INST": instrument, "DATASET": data_set,
               "REF": reference}
    files = {f"CATALOG/{name}.CAT": catalog(content) for name, content in objects.items()}
    return {"VOLDESC.CAT": catalog(volume), **files}
# fmt: on


class SampleVolume:
    """Text is held with LF and written with CR LF; bytes are written as they are."""

    def __init__(self, folder):
        self.root = folder / "SIM_0001"
        infos = ("AAREADME.TXT", "CATALOG/CATINFO.TXT", "INDEX/INDXINFO.TXT", "LABEL/LABINFO.TXT")
        self.files = dict.fromkeys(infos, info()) | _catalogs() | index()
        for product in (_table_product, _binary_product, _image_product, _spreadsheet_product):
            self.files |= product()

    def replace(self, path, old, new):
        assert old in self.files[path], f"{old!r} is not in {path}"
        self.files[path] = self.files[path].replace(old, new, 1)

    def stored(self, path):
        content = self.files[path]
        data = (
            content.replace("\n", "\r\n").encode("latin-1") if isinstance(content, str) else content
        )
        return data.ljust(1200) + b"\x01\x02" * 150 if path == "DATA/D.IMG" else data

    def write(self):
        """Writes the files, and a checksum table that is true of them."""
        rows = [f"{hashlib.md5(self.stored(p)).hexdigest()} {p:30}\n" for p in sorted(self.files)]
        columns = (
            column("CHECKSUM", "CHARACTER", 1, 32),
            column("FILE_SPECIFICATION_NAME", "CHARACTER", 34, 30),
        )
        sizes = {"INTERCHANGE_FORMAT": "ASCII", "ROWS": len(rows), "COLUMNS": 2, "ROW_BYTES": 65}
        pointer = '^CHECKSUM_TABLE = "CHECKSUM.TAB"\n'
        table = block("CHECKSUM_TABLE", *columns, **sizes)
        if any(path.startswith("INDEX/") for path in self.files):
            self.files["INDEX/CHECKSUM.LBL"] = label(fixed(65, len(rows)), pointer, table)
            self.files["INDEX/CHECKSUM.TAB"] = "".join(rows)
        for path in self.files:
            (self.root / path).parent.mkdir(parents=True, exist_ok=True)
            (self.root / path).write_bytes(self.stored(path))
        return self.root


def complaints(path, **options):
    """The errors and warnings of a check, as (rule, severity), in the order reported."""
    report = archiver.check(path, **options)
    return [(f.rule, str(f.severity)) for f in report if f.severity != "note"]
