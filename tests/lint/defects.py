"""Ways to damage the sample volume, one at a time, and ways to change it without damage."""

# One case to a line reads as a table.
# ruff: noqa: E501

import hashlib
import os

from tests.lint.sample_volume import block, column, fixed, identity, index, index_row, info, label

A, TAB, B, FMT = "DATA/A.LBL", "DATA/A.TAB", "DATA/B.LBL", "LABEL/B.FMT"
IMG, E, CSV, INDEX = "DATA/D.IMG", "DATA/E.LBL", "DATA/E.CSV", "INDEX/INDEX.TAB"
ROWS = [index_row(n, d) for d, n in enumerate(("A.LBL", "B.LBL", "C.LBL", "D.IMG", "E.LBL"), 1)]


def edit(path, *pairs):
    def change(volume):
        for old, new in zip(pairs[::2], pairs[1::2], strict=True):
            volume.replace(path, old, new)

    return change


def add(statement, path=A):
    return edit(path, "TARGET_NAME", f"{statement}\nTARGET_NAME")


def put(files):
    return lambda volume: volume.files.update(files)


def remove(*prefixes):
    def change(volume):
        volume.files = {p: c for p, c in volume.files.items() if not p.startswith(prefixes)}

    return change


def rewrite(path, how):
    return lambda volume: volume.files.update({path: how(volume.stored(path))})


def move(old, new):
    return lambda volume: volume.files.update({new: volume.files.pop(old)})


def both(*changes):
    return lambda volume: [change(volume) for change in changes]


class OnDisk:
    """A change made after the checksums were taken."""

    def __init__(self, change):
        self.change = change


def extra(*parts, data=b"\x01" * 24):
    """A further product, under CALIB so that it needs no index row."""
    text = label(fixed(len(data), 1), identity("X_1", 1), *parts)
    return lambda volume: volume.files.update(
        {
            "CALIB/X.LBL": text,
            "CALIB/X.DAT": data,
            "CALIB/CALINFO.TXT": volume.files["AAREADME.TXT"],
        }
    )


def qube(core="(2, 2, 3)", item_bytes=2):
    specials = ["VALID_MINIMUM", "NULL"]
    specials += [f"{end}_{by}_SATURATION" for end in ("LOW", "HIGH") for by in ("REPR", "INSTR")]
    keywords = {"AXES": 3, "AXIS_NAME": "(SAMPLE, LINE, BAND)", "CORE_ITEMS": core}
    keywords |= {"CORE_ITEM_BYTES": item_bytes, "CORE_ITEM_TYPE": "MSB_INTEGER", "CORE_BASE": 0.0}
    keywords |= {"CORE_MULTIPLIER": 1.0, "SUFFIX_BYTES": 4, "SUFFIX_ITEMS": "(0, 0, 0)"}
    keywords |= {f"CORE_{name}": -32768 + n for n, name in enumerate(specials)}
    return extra('^QUBE = "X.DAT"\n', block("QUBE", **keywords))


def series(maximum):
    sampling = {"NAME": "TIME", "UNIT": "SECOND", "INTERVAL": 2.0}
    keywords = {f"SAMPLING_PARAMETER_{key}": value for key, value in sampling.items()}
    keywords |= {"MINIMUM_SAMPLING_PARAMETER": 0.0, "MAXIMUM_SAMPLING_PARAMETER": maximum}
    keywords |= {"INTERCHANGE_FORMAT": "BINARY", "ROWS": 6, "COLUMNS": 1, "ROW_BYTES": 4}
    value = column("V", "MSB_INTEGER", 1, 4)
    return extra('^TIME_SERIES = "X.DAT"\n', block("TIME_SERIES", value, **keywords))


def two_tables(second_prefix):
    def table(name, **sizes):
        value = column("V", "MSB_INTEGER", 1, 4)
        sizes |= {"INTERCHANGE_FORMAT": "BINARY", "ROWS": 3, "COLUMNS": 1, "ROW_BYTES": 4}
        return f'^{name} = "X.DAT"\n' + block(name, value, **sizes)

    second = {"ROW_PREFIX_BYTES": second_prefix, "ROW_SUFFIX_BYTES": 4 - second_prefix}
    return extra(table("LEFT_TABLE", ROW_SUFFIX_BYTES=4), table("RIGHT_TABLE", **second))


def columns(*members, row_bytes=24):
    sizes = {"ROWS": 24 // row_bytes, "COLUMNS": len(members), "ROW_BYTES": row_bytes}
    return extra(
        '^TABLE = "X.DAT"\n', block("TABLE", *members, INTERCHANGE_FORMAT="BINARY", **sizes)
    )


def array(items="(3, 4)"):
    element = block("ELEMENT", NAME="V", DATA_TYPE="MSB_INTEGER", BYTES=2)
    return extra('^ARRAY = "X.DAT"\n', block("ARRAY", element, NAME="A", AXES=2, AXIS_ITEMS=items))


def documents(second):
    described = {"DOCUMENT_NAME": "X", "DOCUMENT_TOPIC_TYPE": "UNK", "DOCUMENT_FORMAT": "UNK"}
    document = block("DOCUMENT", **described, INTERCHANGE_FORMAT="BINARY", PUBLICATION_DATE="UNK")
    head = f'RECORD_TYPE = UNDEFINED\n^DOCUMENT = {{"Y.ASC", "{second}"}}\n'
    files = {"CALIB/Y.LBL": label(head, identity("Y_1", 1), document), "CALIB/Y.ASC": "y\n"}
    return put(files | ({"CALIB/Z.ASC": "z\n"} if second == "Z.ASC" else {}))


def include_chain(length):
    files = {f"LABEL/F{n}.FMT": f'^STRUCTURE = "F{n + 1}.FMT"\n' for n in range(length)}
    return both(move(FMT, f"LABEL/F{length}.FMT"), put(files | {FMT: '^STRUCTURE = "F0.FMT"\n'}))


def link(path, target):
    def change(root):
        (root.parent / "ELSEWHERE.TAB").write_bytes((root / TAB).read_bytes())
        (root / path).unlink(missing_ok=True)
        (root / path).symlink_to(target)

    return OnDisk(change)


def on_disk(path, how):
    return OnDisk(lambda root: (root / path).write_bytes(how((root / path).read_bytes())))


def md5_file(line):
    def change(volume):
        digest = hashlib.md5(volume.stored(TAB)).hexdigest()
        volume.files["EXTRAS/SUMS.MD5"] = line.format(name=TAB, digest=digest) + "\n"
        volume.files["EXTRAS/EXTRINFO.TXT"] = volume.files["AAREADME.TXT"]

    return change


def md5_list(digest):
    def change(volume):
        lines = [f"{hashlib.md5(volume.stored(p)).hexdigest()}  ./{p}\n" for p in volume.files]
        volume.files["EXTRAS/SUMS.MD5"] = "".join(lines) + f"{digest} *{TAB}\n" * bool(digest)
        volume.files["EXTRAS/EXTRINFO.TXT"] = volume.files["AAREADME.TXT"]

    return change


def extras(*names):
    files = {f"EXTRAS/{name}": "x\n" for name in names}
    return put(files | {"EXTRAS/EXTRINFO.TXT": info()})


def lower_case(root):
    for path in sorted(root.rglob("*"), reverse=True):
        path.rename(path.with_name(path.name.lower()))


def interleaved(second_start):
    spaced = {"ITEMS": 6, "ITEM_BYTES": 2, "ITEM_OFFSET": 4}
    return columns(
        *(column(n, "MSB_INTEGER", s, 22, **spaced) for n, s in (("I", 1), ("Q", second_start)))
    )


# rule, severity, the damage, and a near miss that must leave the volume clean
# fmt: off
CASES = [
    ("missing-value", "error", add("NOTE ="), add('NOTE =\n  "On the next line."')),
    ("missing-equals", "error", add('NOTE "X"'), add('NOTE\n  = "X"')),
    ("missing-keyword", "error", add("= 5"), add("/* = 5 */")),
    ("stray-text", "error", add("99"), add("/* 99 */ 99")),
    ("shared-line", "error", add('NOTE = "X" ORBIT_NUMBER = 5'), add('NOTE = "X ORBIT_NUMBER = 5"')),
    ("missing-end", "error", edit(A, "\nEND\n", "\n"), edit(A, "\nEND\n", "\nEND")),
    ("unclosed-quote", "error", add('NOTE = "open'), add('NOTE = "a\n  B = 1\n  END\n  b"')),
    ("quote-in-text", "error", add('NOTE = "a "b" c"'), add("NOTE = \"a 'b' c\"")),
    ("unclosed-bracket", "error", add("FILTER_NAME = {RED, BLUE"), add("FILTER_NAME = {RED,\n BLUE}")),
    ("unclosed-comment", "error", add("/* open"), add('NOTE = "/* open"')),
    ("comment-placement", "error", add('/* c */ NOTE = "X"'), add('NOTE = "X" /* c */')),
    ("unclosed-block", "error", edit(A, "  END_OBJECT = COLUMN\n", ""), edit(A, "END_OBJECT = COLUMN", "END_OBJECT")),
    ("unmatched-block-end", "error", edit(A, "END_OBJECT = TABLE", "END_OBJECT = TABEL"), edit(A, "END_OBJECT = TABLE", "END_OBJECT = Table")),
    ("duplicate-keyword", "error", add("TARGET_NAME = MARS"), edit(A, "  ROWS", "  TARGET_NAME = MARS\n  ROWS")),
    ("keyword-spelling", "error", add('note = "X"'), add('NOTE = "x"')),
    ("keyword-length", "error", add(f"{'K' * 31} = 1"), add(f"{'K' * 30} = 1")),
    ("unquoted-text", "error", add("NOTE = N/A"), add("NOTE = UNK")),
    ("invalid-number", "error", add("SAMPLE_BIT_MASK = 2#102#"), add("SAMPLE_BIT_MASK = 8#102#")),
    ("invalid-date", "error", add("IMAGE_TIME = 2021-02-29T00:00"), add("IMAGE_TIME = 2016-366T23:59:60")),
    ("invalid-date", "warning", add("NULL_CONSTANT = 9999-99-99"), add('NULL_CONSTANT = "9999-99-99"')),
    ("invalid-units", "error", add('EXPOSURE_DURATION = "N/A" <S>'), add("EXPOSURE_DURATION = 1.25e-06\n <s>")),
    ("invalid-collection", "error", add("FILTER_NAME = ()"), add("FILTER_NAME = {}")),
    ("pvl-syntax", "error", add('NOTE = "X";'), add('NOTE = "X;"')),
    ("old-syntax", "warning", add("FILTER_NAME = {RED BLUE}"), add("FILTER_NAME = {RED,BLUE}")),
    ("time-precision", "note", add("IMAGE_TIME = 2020-001T00:00:00.1234"), add("IMAGE_TIME = 2020-001T00:00:00.123Z")),
    ("label-limit", "error", add("NOTE = " + "(\n" * 20), add("FILTER_NAME = ((A, B), (C, D))")),
    ("line-ending", "error", rewrite(A, lambda b: b.replace(b"\r", b"")), edit(A, "\nEND\n", "\nEND\n\n")),
    ("non-ascii", "error", add('NOTE = "5 \xb5m"'), add('NOTE = "5 ~m"')),
    ("line-length", "warning", add(f'NOTE = "{"x" * 70}"'), add(f'NOTE = "{"x" * 69}"')),
    ("tab-character", "warning", add('\tNOTE = "X"'), add('  NOTE = "\\t"')),
    ("version-id", "error", edit(A, "PDS_VERSION_ID = PDS3\n", ""), edit(A, "PDS_V", "CCSD3ZF0000100000001NJPL3IF0PDSX00000001\nPDS_V")),
    ("text-after-end", "warning", edit(A, "\nEND\n", "\nEND\nNOTE = X\n"), edit(A, "\nEND\n", "\nEND\n    ")),
    ("missing-file", "error", remove(TAB), move(FMT, "DATA/B.FMT")),
    ("missing-file", "error", remove(FMT), add('^DESCRIPTION = "N/A"')),
    ("missing-file", "error", remove("CATALOG/INST.CAT"), edit("VOLDESC.CAT", '"REF.CAT"', '{"REF.CAT"}')),
    ("misplaced-file", "warning", move("CATALOG/REF.CAT", "CATALOG/MORE/REF.CAT"), move("CATALOG/REF.CAT", "REF.CAT")),
    ("pointer-outside", "error", edit(A, '"A.TAB"', '"../../ELSEWHERE.TAB"'), edit(A, '"A.TAB"', '("A.TAB")')),
    ("pointer-outside", "error", link(TAB, "../../ELSEWHERE.TAB"), edit(A, '"A.TAB"', '("A.TAB", 1)')),
    ("outside-link", "error", link("DATA/Z.TAB", "../../ELSEWHERE.TAB"), link("LATEST", "DATA")),
    ("invalid-pointer", "error", edit(A, '"A.TAB"', '("A.TAB", 0)'), edit(A, '"A.TAB"', '("A.TAB", 1 <BYTES>)')),
    ("pointer-path", "warning", edit(A, '"A.TAB"', '"[DATA]A.TAB"'), edit(A, '"A.TAB"', '" A.TAB "')),
    ("include-cycle", "error", edit(FMT, "OBJECT", '^STRUCTURE = "B.FMT"\nOBJECT'), include_chain(2)),
    ("include-limit", "error", include_chain(20), include_chain(10)),
    ("missing-pointer", "error", edit(A, '^TABLE = "A.TAB"\n', ""), edit(A, "^TABLE", "^X_TABLE", "= TABLE", "= X_TABLE", "= TABLE", "= X_TABLE")),
    ("missing-pointer", "error", edit(A, "^TABLE", "^SERIES"), edit(A, "^TABLE", "^TABLE ")),
    ("pointer-without-object", "warning", add('^HEADER = "A.TAB"'), add('^HEADER = "N/A"')),
    ("file-size", "error", rewrite(TAB, lambda b: b[:-5]), edit(A, "RECORD_BYTES = 38", "RECORD_BYTES = 114", "FILE_RECORDS = 3", "FILE_RECORDS = 1")),
    ("file-size", "error", rewrite(TAB, lambda b: b + b[:38]), edit(A, "RECORD_BYTES = 38", "RECORD_BYTES = 38 <BYTES>")),
    ("file-size", "error", edit(B, "FILE_RECORDS = 2", "FILE_RECORDS = 3"), edit(B, "FILE_RECORDS = 2", "FILE_RECORDS = 002")),
    ("file-size", "warning", rewrite("DATA/B.DAT", lambda b: b + bytes(100)), both(rewrite("DATA/B.DAT", lambda b: b + bytes(2)), edit(B, "RECORD_BYTES = 24", "RECORD_BYTES = 25"))),
    ("record-count", "error", edit(E, "FILE_RECORDS = 3", "FILE_RECORDS = 2"), edit(E, "FILE_RECORDS = 3\n", "")),
    ("record-count", "error", edit(E, "RECORD_BYTES = 12", "RECORD_BYTES = 11"), edit(E, "RECORD_BYTES = 12", "RECORD_BYTES = 13")),
    ("record-keywords", "warning", edit(A, "FILE_RECORDS = 3\n", ""), edit(E, "RECORD_BYTES = 12\n", "")),
    ("label-extent", "error", edit(IMG, "LABEL_RECORDS = 12", "LABEL_RECORDS = 2"), edit(IMG, "LABEL_RECORDS = 12", "LABEL_RECORDS = 11")),
    ("label-extent", "error", edit(IMG, "HISTOGRAM = 13", "HISTOGRAM = 1200 <BYTES>"), edit(IMG, "HISTOGRAM = 13", "HISTOGRAM = 1201 <BYTES>")),
    ("record-boundary", "warning", edit(IMG, "HISTOGRAM = 13", "HISTOGRAM = 1202 <BYTES>", "IMAGE = 14", "IMAGE = 1301 <BYTES>", "ITEMS = 25", "ITEMS = 24"), edit(IMG, "HISTOGRAM = 13", "HISTOGRAM = 1201 <BYTES>", "IMAGE = 14", "IMAGE = 1301 <BYTES>")),
    ("case-collision", "error", extras("N.TXT", "n.txt"), extras("N.TXT", "m.txt")),
    ("object-extent", "error", edit(A, "ROWS = 3", "ROWS = 4"), edit(A, "ROWS = 3", "ROWS = +3")),
    ("object-extent", "error", edit(IMG, "LINES = 2", "LINES = 999999999999"), edit(IMG, "LINES = 2", "LINES = 1", "SAMPLES = 50", "SAMPLES = 100")),
    ("object-extent", "error", array("(3, 5)"), array()),
    ("object-overlap", "error", edit(IMG, "ITEMS = 25", "ITEMS = 26"), edit(IMG, "ITEMS = 25", "ITEMS = 24")),
    ("object-overlap", "error", two_tables(second_prefix=3), two_tables(second_prefix=4)),
    ("record-width", "warning", edit(IMG, "LINE_SAMPLES = 50", "LINE_SAMPLES = 49"), edit(IMG, "LINE_SAMPLES = 50", "LINE_SAMPLES = 49\n  LINE_SUFFIX_BYTES = 2")),
    ("undescribed-bytes", "error", edit(A, "ROWS = 3", "ROWS = 2"), edit(A, "ROWS = 3", "ROWS = 03")),
    ("undescribed-bytes", "warning", edit(IMG, "LINES = 2", "LINES = 1"), edit(IMG, "LINE_SAMPLES = 50", "LINE_SAMPLES = 49\n  LINE_SUFFIX_BYTES = 2")),
    ("column-overlap", "error", edit(FMT, "START_BYTE = 5", "START_BYTE = 4"), interleaved(3)),
    ("column-overlap", "error", interleaved(2), interleaved(3)),
    ("column-overrun", "error", edit(FMT, "REPETITIONS = 2", "REPETITIONS = 3"), columns(column("S", '"N/A"', 1, 24))),
    ("column-overrun", "error", edit(FMT, "START_BYTE = 3\n    BYTES = 4", "START_BYTE = 4\n    BYTES = 4"), columns(column("V", "PC_REAL", 1, 8), row_bytes=8)),
    ("column-gap", "warning", columns(column("V", "MSB_INTEGER", 1, 4)), columns(column("V", "MSB_INTEGER", 1, 4), column("S", '"N/A"', 5, 20))),
    ("type-width", "error", edit(FMT, "LSB_INTEGER", "PC_REAL"), edit(FMT, "LSB_INTEGER", "VAX_INTEGER")),
    ("wide-integer", "warning", edit(FMT, "  ITEMS = 4\n  ITEM_BYTES = 2\n", ""), edit(FMT, "ITEMS = 4\n  ITEM_BYTES = 2", "ITEMS = 2\n  ITEM_BYTES = 4")),
    ("binary-type-in-ascii", "warning", edit(A, "ASCII_INTEGER", "INTEGER"), edit(FMT, "= MSB_INTEGER", "= INTEGER")),
    ("item-layout", "error", edit(FMT, "ITEMS = 4", "ITEMS = 5"), edit(FMT, "ITEMS = 4", "ITEMS = 4\n  ITEM_OFFSET = 2")),
    ("container-bytes", "warning", edit(FMT, "BYTES = 6", "BYTES = 12"), edit(FMT, "BYTES = 6", "BYTES = 06")),
    ("bit-column-layout", "error", edit(FMT, "START_BIT = 9", "START_BIT = 10"), edit(FMT, "START_BIT = 9\n    BITS = 8", "START_BIT = 10\n    BITS = 7")),
    ("duplicate-column", "warning", edit(FMT, "NAME = TAG", "NAME = FLAGS"), edit(FMT, "NAME = X", "NAME = FLAGS")),
    ("column-number", "warning", edit(A, "COLUMN_NUMBER = 3", "COLUMN_NUMBER = 2"), edit(A, "    COLUMN_NUMBER = 3\n", "")),
    ("column-format", "warning", edit(A, '"I3"', '"I4"'), edit(FMT, "NAME = X", 'NAME = X\n    FORMAT = "I9"')),
    ("column-format", "warning", edit(A, '"I3"', '"F3.1"'), edit(A, '"I3"', '"N/A"')),
    ("column-count", "error", edit(A, "COLUMNS = 4", "COLUMNS = 5"), edit(B, "COLUMNS = 5", "COLUMNS = 3")),
    ("column-count", "error", edit(E, "FIELDS = 2", "FIELDS = 1"), edit(B, "COLUMNS = 5", "COLUMNS = 7")),
    ("table-record-type", "warning", edit(A, "FIXED_LENGTH", "STREAM"), edit(A, "FIXED_LENGTH", '"FIXED_LENGTH"')),
    ("axis-count", "error", qube(core="(4, 3)"), qube()),
    ("sample-width", "error", qube(core="(2, 2, 2)", item_bytes=3), qube(core="(1, 2, 3)", item_bytes=4)),
    ("sample-width", "error", edit(IMG, "SAMPLE_TYPE = MSB_INTEGER", "SAMPLE_TYPE = IEEE_REAL"), edit(IMG, "SAMPLE_TYPE = MSB_INTEGER", "SAMPLE_TYPE = PC_REAL", "= 16", "= 32", "= 50", "= 25")),
    ("bit-mask", "warning", edit(IMG, "LINES", "SAMPLE_BIT_MASK = 16#1FFFF#\n  LINES"), edit(IMG, "LINES", "SAMPLE_BIT_MASK = 2#0000001111111111#\n  LINES")),
    ("band-storage", "warning", edit(IMG, "LINES = 2", "LINES = 1\n  BANDS = 2"), edit(IMG, "LINES = 2", "LINES = 2\n  BANDS = 1")),
    ("sampling-range", "warning", series(12.0), series(10.0)),
    ("required-file", "error", remove("AAREADME.TXT"), put({"ERRATA.TXT": label("RECORD_TYPE = STREAM\n", block("TEXT", PUBLICATION_DATE="2021-01-01", NOTE="X"))})),
    ("required-file", "error", remove("VOLDESC.CAT"), both(remove("INDEX/INDEX."), put(index("L0_INDEX", rows=ROWS[:2]) | index("L1_INDEX", rows=ROWS[2:])))),
    ("required-file", "error", remove("INDEX/"), qube()),
    ("required-file", "error", remove("LABEL/LABINFO.TXT"), both(move(FMT, "DATA/B.FMT"), remove("LABEL/"))),
    ("unlabelled-file", "warning", put({"DATA/NOTES.ASC": "x\n"}), md5_list(None)),
    ("info-file-label", "warning", put({"AAREADME.TXT": "Just text.\n"}), edit("AAREADME.TXT", "A simulated", "END = A simulated")),
    ("empty-file", "warning", put({"DATA/Z.ASC": ""}), OnDisk(lambda root: (root / ".git").mkdir())),
    ("empty-file", "warning", OnDisk(lambda root: (root / "DATA/NONE").mkdir()), extras("DEEP/N.TXT")),
    ("doubly-claimed-file", "warning", both(qube(), documents("X.DAT")), both(qube(), documents("Z.ASC"))),
    ("letter-case", "warning", OnDisk(lower_case), edit(INDEX, "DATA/A.LBL", "data/a.lbl")),
    ("duplicate-product-id", "error", both(edit(B, "B_1", "A_1"), edit(INDEX, "B_1", "A_1")), both(edit(B, "B_1", "A_2"), edit(INDEX, "B_1", "A_2"))),
    ("index-columns", "error", edit("INDEX/INDEX.LBL", "= PRODUCT_CREATION_TIME", "= MADE"), edit("INDEX/INDEX.LBL", "= PRODUCT_CREATION_TIME", "= MADE", "DATA_SET", "PRODUCT_CREATION_TIME = 2021-01-01\nDATA_SET")),
    ("index-file-missing", "error", remove("DATA/C."), put(index("CUMINDEX", "CUMULATIVE", [index_row("Z.LBL", 1, "SIM_0000"), *ROWS]))),
    ("index-value", "error", edit(INDEX, "B_1", "B_2"), edit(INDEX, '"MARS"', '"Mars"')),
    ("index-value", "error", edit(B, "02T00:00:00.000", "02T00:01:00.000"), edit(B, "2020-01-02T00:00:00.000", "2020-002T00:00:59.999")),
    ("index-value", "error", edit(INDEX, "SIM_0001", "SIM_0002"), edit(INDEX, '"MARS"', '"mars"')),
    ("index-value", "warning", edit(INDEX, '"MARS"', '"UNK "'), both(edit(INDEX, '"MARS"', '"UNK "'), edit(A, "= MARS", '= "N/A"'))),
    ("index-path", "warning", edit(INDEX, "DATA/A", "DATA\\A"), edit(INDEX, "DATA/A", "data/a")),
    ("unknown-layout", "warning", edit(A, "ROWS = 3", "ROWS = UNK"), edit(A, "ROWS = 3", 'ROWS = 3\n  ROW_PREFIX_BYTES = "N/A"')),
    ("unknown-layout", "warning", edit(A, "START_BYTE = 28", 'START_BYTE = "N/A"'), edit(A, 'FORMAT = "I3"', 'FORMAT = "N/A"')),
    ("unknown-layout", "warning", edit(FMT, "IEEE_REAL", "UNK"), edit(FMT, "IEEE_REAL", '"N/A"')),
    ("checksum-mismatch", "error", md5_file("MD5 ({name}) = " + "0" * 32), md5_file("MD5 ({name}) = {digest}")),
    ("checksum-entry", "warning", md5_file("{name} is fine"), md5_file("{digest}  {name}")),
    ("index-repeated-row", "error", put(index(rows=[*ROWS, ROWS[0]])), put(index(rows=ROWS[::-1]))),
    ("index-names-data-file", "warning", edit(INDEX, "A.LBL", "A.TAB"), edit(INDEX, "A.LBL", "A.lbl")),
    ("not-indexed", "error", put(index(rows=ROWS[1:])), series(10.0)),
    ("cumulative-index", "warning", put(index("CUMINDEX", "CUMULATIVE", ROWS[1:])), put(index("CUMINDEX", "CUMULATIVE"))),
    ("checksum-mismatch", "error", on_disk(TAB, lambda b: b.replace(b"101", b"107")), on_disk("INDEX/CHECKSUM.TAB", bytes.upper)),
    ("checksum-mismatch", "error", md5_list("0" * 32), md5_list(None)),
    ("checksum-entry", "error", on_disk("INDEX/CHECKSUM.TAB", lambda b: b"z" + b[1:]), on_disk("INDEX/CHECKSUM.TAB", bytes.lower)),
    ("checksum-coverage", "warning", OnDisk(lambda root: (root / "ERRATA.TXT").write_bytes((root / "AAREADME.TXT").read_bytes())), extras("N.TXT")),
    ("volume-description", "error", put({"VOLDESC.CAT": label('LABEL_REVISION_NOTE = "X"\n')}), edit("VOLDESC.CAT", "= VOLUME\n", "= Volume\n")),
    ("catalog-missing", "warning", edit("CATALOG/MISSION.CAT", "= SIMULATION", "= REHEARSAL"), edit("CATALOG/MISSION.CAT", "= SIMULATION", '= "Simulation"')),
    ("catalog-missing", "warning", edit("VOLDESC.CAT", "SIM-V1.0", "SIM-V2.0"), edit("VOLDESC.CAT", 'ID = "LAB', 'ID = {"LAB', 'V1.0"', 'V1.0"}')),
    ("catalog-mismatch", "warning", edit("CATALOG/MISSION.CAT", "= LAB", "= VAN"), edit("CATALOG/MISSION.CAT", "= LAB", '= "LAB"')),
    ("product-catalog-mismatch", "warning", edit(A, "= PROBE", "= CAMERA"), edit(A, "= PROBE", '= "N/A"')),
    ("product-catalog-mismatch", "warning", edit(A, "SIM-V1.0", "SIM-V3.0"), edit(A, '"SIMULATED PROBE"', '"SIMULATED\n  PROBE"')),
    ("product-catalog-mismatch", "warning", edit("CATALOG/DATASET.CAT", "= MARS", "= PHOBOS"), edit(A, "= MARS", "= {MARS}")),
    ("data-set-time-span", "warning", edit(E, "05T12:00", "06T00:00"), edit(E, "05T12:00", "05T23:59")),
    ("undefined-reference", "error", edit("CATALOG/MISSION.CAT", "SIMULATED2020", "SIMULATED2021"), edit("CATALOG/MISSION.CAT", "SIMULATED2020", "N/A")),
    ("undefined-reference", "warning", edit("CATALOG/INST.CAT", "[SIMULATED2020]", "[OTHER1999]"), edit("CATALOG/INST.CAT", "[SIMULATED2020]", "[X1999]")),
]
# fmt: on

if hasattr(os, "mkfifo"):
    pipe = OnDisk(lambda root: os.mkfifo(root / "DATA/PIPE.LBL"))
    CASES += [
        ("unreadable-file", "error", pipe, link("LATEST", "DATA")),
        ("unreadable-file", "error", link("DATA/Z.LBL", "Z.LBL"), link("LATEST", "DATA")),
        ("unreadable-file", "error", link("DATA/UP", ".."), link("LATEST", "DATA")),
    ]
