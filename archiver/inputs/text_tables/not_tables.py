"""Recognises files that hold no table, so that they are refused and not parsed as one."""

import os
import re
from collections.abc import Sequence

from archiver.errors import ArchiverError
from archiver.inputs.origin import Origin
from archiver.inputs.rows import Rows
from archiver.inputs.text_tables.heading import Heading, is_value
from archiver.inputs.variables import AS_IMAGE

_SIGNATURES = {
    rb"\xd0\xcf\x11\xe0": "an old (xls) or encrypted workbook",
    rb"PK\x03\x04": "a zip archive, but neither xlsx nor npz",
    rb"\x1f\x8b": "compressed with gzip",
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd": "compressed",
    rb"%PDF-|%!PS": "a PDF or PostScript document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*": "a picture",
    rb"LBLSIZE *=": "a VICAR image",
    rb"\x0e\x03\x13\x01": "an HDF4 file",
    rb"ARROW1\0": "an Arrow (Feather) file",
    rb"SQLite format 3": "a database",
    rb"\x80[\x02-\x05][\x95}\]c(]": "a Python pickle, which is not safe to load",
    rb"#! ?/": "a script",
    rb"\s*(PDS_VERSION_ID *=|CCSD3Z)": "a PDS3 label",
    rb"\s*<(\?xml|!(?i:doctype)|(?i:html))": "XML or HTML",
    rb"\s*(\{\s*\"[^\"]*\"\s*:|\[\s*[\[{])": "JSON",
    rb"\{\\rtf|\s*\\documentclass": "a document",
}
_ANY_SIGNATURE = re.compile(b"|".join(_SIGNATURES))
_OTHER_SUFFIXES = re.compile(
    r"\.(py|sh|bat|ps1|m|pro|r|jl|pl|c|h|cpp|f|f90|for|java|js"
    r"|md|rst|tex|toml|ya?ml|json|ini|cfg|xml|html|lbl|fmt|cat|j2)"
)
_TABLE_SUFFIXES = (".csv", ".tsv", ".tab")
_MEND = "Leave it out, or save it as CSV. A manifest can archive it as text or as a document."


def refuse_by_signature(origin: Origin) -> None:
    with origin.open() as file:
        start = file.read(256).removeprefix(b"\xef\xbb\xbf")
    if _ANY_SIGNATURE.match(start):
        what = next(what for mark, what in _SIGNATURES.items() if re.match(mark, start))
        mend = AS_IMAGE if what in ("a picture", "a VICAR image") else _MEND
        raise origin.error(None, f"the file is {what}, not a table that can be read", mend=mend)


def refuse_prose(names: Sequence[str], rows: Sequence[Sequence[str]], origin: Origin) -> None:
    """Any text can be read as one column, so text without numbers must look like a table."""
    suffix = os.path.splitext(origin.path or "")[1].lower()  # noqa: PTH122
    if suffix in _TABLE_SUFFIXES:
        return
    with_values = sum(any(map(is_value, row)) for row in rows)
    if _OTHER_SUFFIXES.fullmatch(suffix):
        is_table = len(names) > 1 and 2 * with_values > len(rows)
    else:
        lines = [" ".join(row) for row in rows]
        prose = sum(
            len(line.split()) > 4 * len(names) + 1 or bool(re.search(r"[=;{}]|\w\(", line))
            for line in lines
        )
        is_sentence = any(len(name.split()) > 4 or name.endswith((".", ":")) for name in names)
        is_table = with_values > 0 or not (is_sentence or 2 * prose > len(rows))
    if not is_table:
        raise _not_a_table(origin, None, "the file reads as prose or code, not as a table")


def refuse_touching_numbers(
    heading: Heading, rows: Sequence[Sequence[str]], origin: Origin
) -> None:
    """Under `BX BY`, 1.5-2.5 may be two numbers, although they do not line up with the names."""
    words = heading.names[0].split()
    if len(heading.names) == 1 < len(words) and rows:
        pattern = rf"-?\d*\.\d+(?:(?: *-| +)\d*\.\d+){{{len(words) - 1}}}"
        pattern += r"|-?\d?\.\d{3,}-\d{3}" * (len(words) == 2)
        if all(re.fullmatch(pattern, row[0]) for row in rows):
            cause = f"'{rows[0][0]}' may be one value, or {len(words)} numbers that touch"
            mend = f"Set header_row = {heading.last_line} for one, or widths = [4, 4] for several."
            raise origin.error(heading.last_line + 1, cause, mend=mend)


def refuse_table_below_text(rows: Rows) -> Rows:
    """A column of text that ends in rows of numbers is a table under a very long preamble."""
    (cells,) = rows.columns.values()
    last = [cell.decode(errors="replace") for cell in cells.values[-2:]]
    parts = [re.split(r"\s*[,;|\t]\s*|\s+", line) for line in last]
    if len(parts) == 2 and all(len(row) > 1 and is_value(row[-1]) for row in parts):
        cause = "this row has several cells, but the first lines of the file have one"
        raise _not_a_table(rows.origin, int(rows.lines[-1]), cause)
    return rows


def _not_a_table(origin: Origin, line: int | None, cause: str) -> ArchiverError:
    mend = f"If it is a table, set header_row to the line of its names. Otherwise: {_MEND}"
    return origin.error(line, cause, mend=mend)
