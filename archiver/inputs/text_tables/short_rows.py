"""Explains a row with too few cells: wrapped lines, numbers that touch, or another separator."""

import re
from collections.abc import Sequence

from archiver.errors import ArchiverError
from archiver.inputs.origin import Origin
from archiver.inputs.text_tables.heading import Record, is_value
from archiver.wording import counted, shown

_TOUCHING = re.compile(r"[-+]?\d*\.\d+(?:[EeDd][-+]\d+)?[-+]?\d*\.\d[-+.\dEeDd]*")


def refuse_wrapped_rows(lines: Sequence[str], origin: Origin) -> None:
    """Fortran's list output and IDL's PRINT carry a long row on to a shorter line."""
    rows = [(n, line.split()) for n, line in enumerate(lines, 1) if line.strip()]
    rows = [(n, words) for n, words in rows if all(map(is_value, words))]
    counts = [len(words) for _, words in rows]
    period = next((n + 1 for n, count in enumerate(counts) if count != counts[0]), 0)
    is_periodic = period and len(counts) >= 2 * period and counts[period:] == counts[:-period]
    # 1 500 may be one number, in thousands.
    are_single = all(is_value(" ".join(words)) for _, words in rows)
    if is_periodic and counts[period - 1] < counts[0] and not are_single:
        cause = f"each row of {sum(counts[:period])} numbers seems to run over {period} lines"
        mend = "Write each row on one line: give Fortran a format, or IDL's OPENW a WIDTH."
        raise origin.error(rows[0][0], cause, mend=mend)


def short_row_error(record: Record, width: int, delimiter: str, origin: Origin) -> ArchiverError:
    line, cells = record
    words = " ".join(cells).split()
    cause = f"the row has {counted(len(cells), 'cell')}, but {width} columns are named"
    mend = "Complete the row, or remove it."
    if touching := next(filter(_TOUCHING.fullmatch, words), None):
        cause = f"'{shown(touching)}' seems to be numbers that touch, so {cause}"
        mend = "Give each field's width: widths = [8, 6]."
    elif delimiter == "|" and len(cells) == 1 < len(words):
        cause = "the names are between bars, as in an IPAC table, but this row has only blanks"
        mend = 'Set comment = "|" and delimiter = "blank", and list the names: names = ["RA", ...].'
    elif len(cells) == 1 < len(words) and all(map(is_value, words)):
        cause = f"the row has {len(words)} values between blanks, but {width} columns are named"
        mend += ' If blanks separate its cells, set delimiter = "blank".'
    elif delimiter == " ":
        mend += ' If its last fields are blank, set delimiter = "fixed".'
    return origin.error(line, cause, mend=mend)
