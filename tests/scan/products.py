"""Small simulated products, typed out so that they owe nothing to our writer."""

import re
from typing import NamedTuple

import archiver
from tests.lint.sample_volume import block, column, fixed, identity, label

__all__ = ["Made", "block", "column"]


class Made(NamedTuple):
    """The text of a label after its identity, the bytes of X.DAT, and any other files."""

    text: str
    data: bytes
    others: tuple = ()

    def write(self, folder):
        untimed = re.sub(r"(?m)^((?:START|STOP)_TIME =).*", r"\1 UNK", identity("X", 1))
        text = label(untimed, self.text).replace("\n", "\r\n")
        folder.mkdir(exist_ok=True)
        for name, data in (("X.LBL", text.encode()), ("X.DAT", self.data), *self.others):
            (folder / name).write_bytes(data)
        return folder / "X.LBL"

    def read(self, folder, *objects, **options):
        """The first array."""
        return next(iter(archiver.read(self.write(folder), objects, **options).values()))

    def findings(self, folder):
        report = archiver.check(self.write(folder), jobs=1)
        return [f for f in report if f.severity != "note" or f.rule == "text-layout"]

    def edited(self, old, new):
        assert old in self.text
        return self._replace(text=self.text.replace(old, new, 1))

    def saying(self, statement):
        return self._replace(text=f"{statement}\n{self.text}")


def one_object(name, data, *children, records=None, **keywords):
    records = records or fixed(len(data) or 1, int(bool(data)))
    return Made(f'{records}^{name} = "X.DAT"\n{block(name, *children, **keywords)}', data)


def table(rows, *columns, name="TABLE", form="BINARY", **keywords):
    width = len(rows[0]) - keywords.get("ROW_PREFIX_BYTES", 0) - keywords.get("ROW_SUFFIX_BYTES", 0)
    sizes = {"INTERCHANGE_FORMAT": form, "ROWS": len(rows), "ROW_BYTES": width}
    keywords = sizes | {"COLUMNS": len(columns)} | keywords
    records = fixed(len(rows[0]), len(rows))
    return one_object(name, b"".join(rows), *columns, records=records, **keywords)


def ascii_table(lines, *columns, end="\r\n", **keywords):
    rows = [(line + end).encode("latin-1") for line in lines]
    return table(rows, *columns, form="ASCII", **keywords)


def cells(data_type, *texts, **keywords):
    """An ASCII table of one column, V."""
    width = max(map(len, texts))
    described = column("V", data_type, 1, width, **keywords)
    return ascii_table([text.rjust(width) for text in texts], described)


def values(data_type, *stored, **keywords):
    """A binary table of one column, V."""
    return table(stored, column("V", data_type, 1, len(stored[0]), **keywords))


def bit_column(name, start, bits, data_type="MSB_UNSIGNED_INTEGER", **keywords):
    described = {"NAME": name, "BIT_DATA_TYPE": data_type, "START_BIT": start, "BITS": bits}
    return block("BIT_COLUMN", **described, **keywords, DESCRIPTION='"Simulated."')


def container(name, start, size, repetitions, *members):
    sizes = {"START_BYTE": start, "BYTES": size, "REPETITIONS": repetitions}
    return block("CONTAINER", *members, NAME=name, **sizes, DESCRIPTION='"Simulated."')


def field(name, data_type, size, **keywords):
    return block("FIELD", NAME=name, DATA_TYPE=data_type, BYTES=size, **keywords)


def sheet(lines, *fields, end="\r\n", **keywords):
    sizes = {"ROWS": len(lines), "ROW_BYTES": 99, "FIELDS": len(fields), "FIELD_DELIMITER": "COMMA"}
    data = "".join(line + end for line in lines).encode("latin-1")
    records = "RECORD_TYPE = STREAM\n"
    return one_object("SPREADSHEET", data, *fields, records=records, **(sizes | keywords))


def image(data, lines, samples, bits=8, data_type="MSB_UNSIGNED_INTEGER", **keywords):
    sizes = {"LINES": lines, "LINE_SAMPLES": samples, "SAMPLE_BITS": bits}
    return one_object("IMAGE", data, **sizes, SAMPLE_TYPE=data_type, **keywords)


def qube(data, axes, core, suffixes="(0, 0, 0)", **keywords):
    specials = [f"{end}_{by}_SATURATION" for end in ("LOW", "HIGH") for by in ("REPR", "INSTR")]
    described = {f"CORE_{name}": -32767 + n for n, name in enumerate(specials)}
    described |= {"AXES": 3, "AXIS_NAME": axes, "CORE_ITEMS": core, "SUFFIX_ITEMS": suffixes}
    described |= {"CORE_ITEM_BYTES": 2, "CORE_ITEM_TYPE": "MSB_INTEGER", "SUFFIX_BYTES": 4}
    described |= {"CORE_BASE": 0.0, "CORE_MULTIPLIER": 1.0, "CORE_NULL": -32768}
    return one_object("QUBE", data, **(described | {"CORE_VALID_MINIMUM": -32752} | keywords))


def text(data):
    described = {"PUBLICATION_DATE": "2021-01-01", "NOTE": '"Simulated."'}
    return one_object("TEXT", data, records="RECORD_TYPE = STREAM\n", **described)


def document(data, document_format, form="BINARY"):
    described = {"DOCUMENT_NAME": "X", "DOCUMENT_TOPIC_TYPE": "UNK", "PUBLICATION_DATE": "UNK"}
    described |= {"DOCUMENT_FORMAT": f'"{document_format}"', "INTERCHANGE_FORMAT": form}
    return one_object("DOCUMENT", data, records="RECORD_TYPE = UNDEFINED\n", **described)


def q15_table(offsets, records):
    """Two columns point into X.VAR, which is absent if `records` is None."""
    form = {"VAR_RECORD_TYPE": "Q15", "VAR_DATA_TYPE": "MSB_INTEGER", "VAR_ITEM_BYTES": 2}
    columns = (column(name, "MSB_INTEGER", at, 4, **form) for name, at in (("A", 1), ("B", 5)))
    rows = [b"".join(offset.to_bytes(4, signed=True) for offset in pair) for pair in offsets]
    return table(rows, *columns)._replace(others=() if records is None else (("X.VAR", records),))


# Exponent 16 with mantissas 1 and -3; then exponent 0 with mantissa 16384.
Q15_RECORDS = bytes.fromhex("0006 0010 0001 fffd 0006  0004 0000 4000 0004")
