"""The rules that one pass over an object's data reports, and which fault falls under which."""

from typing import NamedTuple

from archiver.lint.findings import Harm, Severity
from archiver.lint.registry import STANDARD, Rule, declare
from archiver.scan.faults import Kind

_APPENDIX_A = f"{STANDARD}, Appendix A"
_WRONG = Harm.WRONG_VALUES
_ERROR, _WARNING = Severity.ERROR, Severity.WARNING

ROW_LENGTH = declare(
    "row-length",
    _ERROR,
    _APPENDIX_A,
    """A row of an ASCII table is not ROW_BYTES long, so every later row is read out of step and is
    not checked. For a spreadsheet: a row is longer than ROW_BYTES, its quotes aside, or the data
    end inside a row.""",
    harm=_WRONG,
)
ROW_TERMINATOR = declare(
    "row-terminator",
    _ERROR,
    f"{STANDARD}, chapter 9",
    """A row of an ASCII table or spreadsheet does not end in CR LF. It is a warning if a column
    takes in the line end, or if a table that shares its file with other objects has none.""",
)
ROW_COUNT = declare(
    "row-count", _ERROR, _APPENDIX_A, "A spreadsheet has another number of rows than ROWS."
)
FIELD_COUNT = declare(
    "field-count",
    _ERROR,
    _APPENDIX_A,
    """A spreadsheet's row has more or fewer values than its fields, so values fall into the wrong
    field. A missing value still needs its delimiter.""",
    harm=_WRONG,
)
FIELD_LENGTH = declare(
    "field-length",
    _ERROR,
    _APPENDIX_A,
    "A spreadsheet's value is longer than its field's BYTES, quotes and padding aside.",
    harm=Harm.FORMALITY,
)
DELIMITER = declare(
    "data-delimiter",
    _WARNING,
    _APPENDIX_A,
    """Between two columns of an ASCII table, a row lacks the delimiter that the other rows have, or
    has another. Readers that split rows at delimiters go wrong there.""",
    harm=Harm.UNREADABLE,
)
QUOTE = declare(
    "data-quote",
    _WARNING,
    _APPENDIX_A,
    """A double quote in a row has no partner or lies inside a value, or a column's START_BYTE and
    BYTES take in the quotes around its values.""",
)
UNDESCRIBED_TEXT = declare(
    "undescribed-text",
    _WARNING,
    _APPENDIX_A,
    """An ASCII row holds text, other than blanks, delimiters and quotes, that is in no column.
    Readers skip it.""",
)
CUT_VALUE = declare(
    "column-cuts-value",
    _ERROR,
    _APPENDIX_A,
    """A value in an ASCII row runs on past its column's first or last byte, so readers get a part
    of it: a number without its sign or last digit, say.""",
    harm=_WRONG,
)
STRAY_SIGN = declare(
    "stray-sign",
    _WARNING,
    _APPENDIX_A,
    """A minus stands before an unsigned number in an ASCII row, but outside its column: apart from
    it, or as the last byte of the text column that it touches. Readers return a positive number.
    A sign that has a one-byte column of its own is not reported.""",
    harm=_WRONG,
)
NUMBER = declare(
    "data-number",
    _ERROR,
    f"{STANDARD}, chapter 3",
    """A cell is not a number of its column's type. Reals may have an E or D exponent; NaN and Inf
    are not numbers. A declared special constant is exempt.""",
)
EMPTY = declare(
    "data-empty",
    _WARNING,
    f"{STANDARD}, chapter 17",
    """A number or time in a table is blank, or a number is N/A, UNK or NULL and no constant
    declares that. Some readers take it for zero. A spreadsheet's fields may be empty.""",
    harm=_WRONG,
)
TIME = declare(
    "data-time",
    _ERROR,
    f"{STANDARD}, 7.1",
    """A cell of a DATE or TIME column is not a date or time, or is one that the calendar does not
    have. A legible form other than the standard's, such as a blank for the T, is a warning. N/A,
    UNK, NULL and declared constants are exempt.""",
)
NON_ASCII = declare(
    "data-non-ascii",
    _ERROR,
    f"{STANDARD}, chapter 3",
    """An ASCII table, a spreadsheet, a text column of a binary table, or a text or ASCII document
    holds a byte that is not ASCII. A control character is a warning; a binary table may pad its
    text with zero bytes.""",
    harm=Harm.FORMALITY,
)
RANGE = declare(
    "data-range",
    _ERROR,
    "Planetary Science Data Dictionary",
    """A value lies outside the MINIMUM and MAXIMUM, or DERIVED_MINIMUM and DERIVED_MAXIMUM, that
    its label states. One outside VALID_MINIMUM and VALID_MAXIMUM is a warning.

    Special constants and the stand-ins -1.E32 and 1.E32 are exempt. A stated extreme may be rounded
    in its last decimal. Where values are scaled, DERIVED limits apply after scaling, and the others
    may hold before or after it.""",
    harm=_WRONG,
)
VARIABLE_RECORD = declare(
    "variable-record",
    _ERROR,
    "",
    """A column with VAR_RECORD_TYPE points to a record that its .VAR file does not hold whole: the
    file is absent or cut, the offset is wrong, or the record's two lengths disagree.""",
)
TEXT_LINE_ENDING = declare(
    "text-line-ending",
    _ERROR,
    f"{STANDARD}, chapter 9",
    """A line of a TEXT object or plain-text document does not end in CR LF. In a marked-up
    document, such as HTML, it is a warning.""",
    harm=Harm.FORMALITY,
)
TEXT_LAYOUT = declare(
    "text-layout",
    Severity.NOTE,
    _APPENDIX_A,
    "A TEXT object has tabs, or lines of over 78 characters, which viewers lay out differently.",
)


class Reporting(NamedTuple):
    """How a kind of fault is reported: its rule, its hint, and any severity of its own."""

    rule: Rule
    hint: str
    severity: Severity | None = None


_AS_CONSTANT = "If it stands for no value, declare it as MISSING_CONSTANT."
_PLACE = "Correct START_BYTE and BYTES, or the data."
IN_ROWS = {
    Kind.WRONG_LENGTH: Reporting(ROW_LENGTH, "Mend the row, or correct ROW_BYTES or the pointer."),
    Kind.ROW_LENGTH: Reporting(ROW_LENGTH, "ROW_BYTES is the longest that a row can be."),
    Kind.LINE_END: Reporting(ROW_TERMINATOR, "End every row with CR LF."),
    Kind.NO_LINE_END: Reporting(ROW_TERMINATOR, "End every row with CR LF, within ROW_BYTES."),
    Kind.COVERED_LINE_END: Reporting(ROW_TERMINATOR, "Leave CR LF out of BYTES.", _WARNING),
    Kind.ROW_COUNT: Reporting(ROW_COUNT, "Correct ROWS, or restore the rows."),
    Kind.FIELD_COUNT: Reporting(FIELD_COUNT, "Give each field a value, and quote text."),
    Kind.FIELD_LENGTH: Reporting(FIELD_LENGTH, "Make BYTES the length of the longest value."),
    Kind.DELIMITER: Reporting(DELIMITER, "Use the same delimiter in every row."),
    Kind.QUOTE: Reporting(QUOTE, "Put one pair of quotes around text, outside its column."),
    Kind.STRAY: Reporting(UNDESCRIBED_TEXT, "Add a column for it, or widen this one."),
    Kind.CUT: Reporting(CUT_VALUE, _PLACE),
    Kind.SIGN: Reporting(STRAY_SIGN, "If it is the sign, move it or START_BYTE so that they join."),
    Kind.NUMBER: Reporting(NUMBER, "Correct the value, or the column's type or place."),
    Kind.EMPTY: Reporting(EMPTY, "Write a value, or one that MISSING_CONSTANT declares."),
    Kind.TIME: Reporting(TIME, "Correct the value, or make the column CHARACTER."),
    Kind.TIME_FORM: Reporting(
        TIME, "Write YYYY-MM-DDThh:mm:ss.fff or YYYY-DDDThh:mm:ss.", _WARNING
    ),
    Kind.NON_ASCII: Reporting(NON_ASCII, "Spell out accents and symbols in plain ASCII."),
    Kind.NOT_TEXT: Reporting(NON_ASCII, "Restore the text, or correct the label's format."),
    Kind.CONTROL: Reporting(NON_ASCII, "Remove it.", _WARNING),
    Kind.RANGE: Reporting(RANGE, f"Correct the limit or the value. {_AS_CONSTANT}"),
    Kind.VALID_RANGE: Reporting(RANGE, f"Correct the limit or the value. {_AS_CONSTANT}", _WARNING),
    Kind.RECORD: Reporting(VARIABLE_RECORD, "Restore the .VAR file that belongs to this table."),
}
IN_TEXT = IN_ROWS | {
    Kind.LINE_END: Reporting(TEXT_LINE_ENDING, "End every line with CR LF."),
    Kind.TAB: Reporting(TEXT_LAYOUT, "Use blanks."),
    Kind.LONG_LINE: Reporting(TEXT_LAYOUT, "Break the line."),
}
