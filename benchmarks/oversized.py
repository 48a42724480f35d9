"""Labels at and past the limits. Each maker returns its files, and the rule that must answer."""

HEAD = "PDS_VERSION_ID = PDS3\nRECORD_TYPE = FIXED_LENGTH\nRECORD_BYTES = 8\nFILE_RECORDS = 1\n"
TEXT = '^T{n}_TEXT = "A.DAT"\nOBJECT = T{n}_TEXT\nEND_OBJECT\n'
FILE = f"OBJECT = FILE\nRECORD_TYPE = UNDEFINED\n{TEXT}END_OBJECT\n"
IMAGE = "OBJECT = T{n}_IMAGE\nEND_OBJECT\n"
VAST = 10**15


def label(body):
    return {"A.LBL": f"{HEAD}{body}END\n", "A.DAT": "1234567\x01"}


def column(name="C", start=1, size=4, more=""):
    return (
        f'OBJECT = COLUMN\nNAME = {name}\nDESCRIPTION = "C."\nDATA_TYPE = MSB_INTEGER\n'
        f"START_BYTE = {start}\nBYTES = {size}\n{more}END_OBJECT = COLUMN\n"
    )


def container(inside, repetitions, start=1, size=4):
    return (
        f'OBJECT = CONTAINER\nNAME = K{start}\nDESCRIPTION = "K."\nSTART_BYTE = {start}\n'
        f"BYTES = {size}\nREPETITIONS = {repetitions}\n{inside}END_OBJECT = CONTAINER\n"
    )


def described(name, body):
    return label(f'^{name} = "A.DAT"\nOBJECT = {name}\n{body}END_OBJECT = {name}\n')


def table(columns, rows=1, row_bytes=8):
    sizes = f"INTERCHANGE_FORMAT = BINARY\nROWS = {rows}\nROW_BYTES = {row_bytes}\nCOLUMNS = 1\n"
    return described("TABLE", sizes + columns)


def includes(depth, breadth):
    files = {f"F{n}.FMT": f'^STRUCTURE = "F{n + 1}.FMT"\n' * breadth for n in range(depth)}
    return table('^STRUCTURE = "F0.FMT"\n') | files | {f"F{depth}.FMT": column() * 10}


def nested_containers(depth, repetitions):
    inside = column()
    for _ in range(depth):
        inside = container(inside, repetitions)
    return table(inside)


def many(template, count):
    return "".join(template.format(n=n) for n in range(count))


CASES = {
    "label bytes": lambda: (label('NOTE = "' + "x y\n" * 5_000_000 + '"\n'), "label-limit"),
    "statements": lambda: (label(many("K{n} = 1\n", 400_000)), "label-limit"),
    "syntax faults": lambda: (label("= =\n" * 500_000), "label-limit"),
    "nested blocks": lambda: (label("OBJECT = A\n" * 100_000), "label-limit"),
    "nested brackets": lambda: (label("A = " + "(" * 1_000_000 + "\n"), "label-limit"),
    "sequence members": lambda: (label("A = (" + "1,\n" * 1_000_000 + "1)\n"), "label-limit"),
    "number length": lambda: (label("LINES = " + "9" * 5_000_000 + "\n"), "invalid-number"),
    "exponent": lambda: (label("LINES = 1E999999999\n"), "invalid-number"),
    "one long word": lambda: (label("A = " + "A_" * 2_000_000 + "\n"), "unquoted-text"),
    "quotes": lambda: (label('A = "' + '" "' * 1_000_000 + "\n"), "stray-text"),
    "comment openers": lambda: (label("/* " * 1_000_000 + "\n"), "unclosed-comment"),
    "carriage returns": lambda: (label("\r" * 5_000_000 + "A = 1\n"), "line-ending"),
    "blanks": lambda: (label("A" + " " * 5_000_000 + "\n"), "stray-text"),
    "include depth": lambda: (includes(40, 1), "include-limit"),
    "include expansion": lambda: (includes(12, 10), "include-limit"),
    "columns in one place": lambda: (includes(3, 10), "column-overlap"),
    "rows": lambda: (table(column(), rows=VAST), "object-extent"),
    "row bytes": lambda: (table(column(), row_bytes=VAST), "object-extent"),
    "bytes of no rows": lambda: (table(column(size=VAST), 0, VAST), "type-width"),
    "a size of 80 digits": lambda: (table(column(), rows=10**80), "size-limit"),
    "items": lambda: (table(column(more=f"ITEMS = {VAST}\nITEM_BYTES = 4\n")), "column-overrun"),
    "repetitions": lambda: (nested_containers(50, VAST), "column-overrun"),
    "image": lambda: (
        described(
            "IMAGE",
            f"LINES = {VAST}\nLINE_SAMPLES = {VAST}\nSAMPLE_BITS = 8\nSAMPLE_TYPE = MSB_INTEGER\n",
        ),
        "object-extent",
    ),
    "containers side by side": lambda: (
        table("".join(container(column(), 1, 1 + 4 * n) for n in range(10_000)), row_bytes=40_000),
        "object-extent",
    ),
    "pointers": lambda: (label(many('^T{n}_TABLE = "B{n}.DAT"\n', 50_000)), "label-limit"),
    "objects in one file": lambda: (label(many(TEXT, 4_900)), "required-keyword"),
    "file objects": lambda: (label(many(FILE, 4_900)), "required-keyword"),
    "objects with no pointer": lambda: (label(many(IMAGE, 20_000)), "missing-pointer"),
    "unknown keywords": lambda: (
        table(column(more=many("ODD_KEY_{n} = 1\n", 99_000))),
        "column-gap",
    ),
}


def store(files, folder):
    for name, text in files.items():
        (folder / name).write_bytes(text.replace("\n", "\r\n").encode("ascii"))


def write(case, folder):
    files, rule = CASES[case]()
    store(files, folder)
    return folder / "A.LBL", rule
