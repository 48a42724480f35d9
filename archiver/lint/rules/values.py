"""Rules that check each value against its keyword's definition."""

import re
from collections.abc import Iterator

from archiver.errors import ArchiverError
from archiver.lint.findings import Edit, Harm, Problem, Severity
from archiver.lint.label_times import time_span
from archiver.lint.registry import STANDARD, declare, derives, rule
from archiver.lint.subjects import Context, Entry, Scope, Verdict
from archiver.lint.vocabulary import DICTIONARY, table_for
from archiver.odl import PLACEHOLDERS, Block, Place, Statement
from archiver.profiles import load_dictionary
from archiver.wording import shown

_TABLES = f"{DICTIONARY}, or the profile's keyword table"
_HARMS = {
    "invalid-value": Harm.FORMALITY,
    "value-length": Harm.FORMALITY,
    "wrong-unit": Harm.WRONG_VALUES,
}
_RULES = {
    name: declare(name, severity, reference, explanation, harm=_HARMS.get(name))
    for name, severity, reference, explanation in (
        (
            "value-type",
            Severity.ERROR,
            _TABLES,
            """A value is not of its keyword's type: text where a number belongs, a fraction where a
            whole number does, or something that is no date. N/A, UNK and NULL suit any type.""",
        ),
        (
            "value-range",
            Severity.ERROR,
            _TABLES,
            """A number lies outside its keyword's range. A number given in another unit than the
            keyword's default is not compared.""",
        ),
        (
            "value-length",
            Severity.ERROR,
            _TABLES,
            """Text is longer or shorter than its keyword allows. A line break or a run of blanks
            counts as one character, and blanks at either end do not count.""",
        ),
        (
            "invalid-value",
            Severity.ERROR,
            _TABLES,
            "A value is not in its keyword's closed list, or does not fit its pattern.",
        ),
        (
            "value-form",
            Severity.WARNING,
            _TABLES,
            """A valid value is written in the wrong form: a number or a time in quotes, an
            identifier made of digits without them, a standard value in lower case, a whole number
            with a point, or UNKNOWN for UNK. Readers may return it as another type.""",
        ),
        (
            "unusual-value",
            Severity.WARNING,
            _TABLES,
            """A value is allowed, but looks like a typo of a standard value, or departs from the
            form or width that its definition recommends.""",
        ),
        (
            "unlisted-value",
            Severity.NOTE,
            _TABLES,
            """A value is not in its keyword's open list. A new mission, host, instrument, target or
            data set is always so, until the PDS adds it to the dictionary.""",
        ),
        (
            "null-value",
            Severity.NOTE,
            f"{STANDARD}, chapter 17",
            "NULL marks a value that is not known yet, and should be replaced before delivery.",
        ),
        (
            "wrong-unit",
            Severity.WARNING,
            _TABLES,
            "A unit measures another quantity than the keyword does, as kilometres for a duration.",
        ),
        (
            "unlisted-unit",
            Severity.NOTE,
            DICTIONARY,
            """A factor of a units expression is not in the dictionary's list, under its short or
            long name, singular or plural, in any letter case.""",
        ),
    )
}
_DATA_SET_ID = re.compile(
    r"(?:EAR-|(?:[A-Z0-9_/]+-){2})[A-Z0-9_/]+-[1-8N](?:/[1-8N])*(?:-[A-Z0-9_/.]+)*-V\d+\.\d+"
)
_SPANS = (("START_TIME", "STOP_TIME"), ("MISSION_START_DATE", "MISSION_STOP_DATE"))
_UPRIGHT = {"UP": True, "DOWN": True, "LEFT": False, "RIGHT": False}


@derives
def judged_values(scope: Scope, context: Context) -> Iterator[Verdict]:
    table = table_for(context)
    accepted, keywords = table.accepted, table.keywords
    for item in scope.block.items:
        if (
            type(item) is Statement
            and (item.key, item.raw) not in accepted
            and item.key in keywords
            and not item.faulty
            and item.raw.isascii()
            and (fault := table.judge(item.key, item.raw))
        ):
            kind, message, hint, mended = fault
            edits = (Edit(item.value_start, item.end, mended),) if mended else ()
            yield Verdict(_RULES[kind], Problem(item.where(), message, hint, edits=edits))


@rule("data-set-id-form", Severity.WARNING, reference=f"{STANDARD}, chapter 6")
def data_set_id_form(scope: Scope, context: Context) -> Iterator[Problem]:
    """A DATA_SET_ID is not HOST-TARGET-INSTRUMENT-LEVEL[-TYPE][-DESCRIPTION]-Vn.m in upper case.
    About a tenth of the registered identifiers are not, so an existing one should be kept.
    Earth-based data (EAR) may omit the instrument. In a volume it is judged once, in its catalog.
    """
    if context.finder.is_volume and scope.block.name != "DATA_SET":
        return
    statement = scope.block.keywords.get("DATA_SET_ID")
    if statement and not statement.faulty and not _DATA_SET_ID.fullmatch(statement.raw[1:-1]):
        for text in scope.block.texts("DATA_SET_ID"):
            if text.upper() not in PLACEHOLDERS and not _DATA_SET_ID.fullmatch(text):
                message = f"{shown(text)} is not in the form of a data set identifier"
                hint = "The form is HOST-TARGET-INSTRUMENT-LEVEL[-TYPE][-DESCRIPTION]-Vn.m."
                yield Problem(statement.where(), message, hint)


@rule("time-order", Severity.ERROR, reference=f"{STANDARD}, chapter 7", harm=Harm.WRONG_VALUES)
def time_order(scope: Scope) -> Iterator[Problem]:
    """STOP_TIME is before START_TIME, or a mission ends before it starts. A time that is cut short
    stands for its whole span, so STOP_TIME = 2004-06 is not before START_TIME = 2004-06-15.
    """
    keywords = scope.block.keywords
    for first, last in _SPANS:
        if first in keywords and last in keywords:
            start, stop = keywords[first].raw, keywords[last].raw
            # Spelt alike, times are in order if their text is.
            if start <= stop and start[7:8] == stop[7:8] == "-":
                continue
            opening, closing = _span(scope.block, first), _span(scope.block, last)
            if opening and closing and closing[1] - opening[0] < 1e-6:
                message = f"{last} is before {first}, which is {shown(start)}"
                yield Problem(keywords[last].where(), message, "Correct or swap them.")


def _span(block: Block, keyword: str) -> tuple[float, float] | None:
    span = time_span(block, keyword)
    # Finer than a millisecond, the arithmetic could not tell equal times from reversed ones.
    return span and (span[0], max(span[1], span[0] + 0.001))


@rule("display-directions", Severity.ERROR, reference=DICTIONARY)
def display_directions(scope: Scope) -> Iterator[Problem]:
    """LINE_DISPLAY_DIRECTION and SAMPLE_DISPLAY_DIRECTION are not at right angles."""
    block = scope.block
    if "LINE_DISPLAY_DIRECTION" in block.keywords:
        line, sample = (block.text(f"{axis}_DISPLAY_DIRECTION") for axis in ("LINE", "SAMPLE"))
        if line in _UPRIGHT and _UPRIGHT[line] == _UPRIGHT.get(sample or ""):
            message = f"lines run {line} and samples {sample}, which are not at right angles"
            hint = "One must be UP or DOWN, and the other LEFT or RIGHT."
            yield Problem(block.where("SAMPLE_DISPLAY_DIRECTION"), message, hint)


@rule("invalid-dictionary", Severity.WARNING, reference=f"{STANDARD}, chapter 5")
def invalid_dictionary(entry: Entry, context: Context) -> Iterator[Problem]:
    """A volume's own DOCUMENT/*.FUL cannot be read as a data dictionary, so the keywords that it
    should define were not checked against it.
    """
    if entry.path in context.local_dictionaries:
        try:
            load_dictionary(entry.path)
        except ArchiverError as error:
            line = int(error.place.split()[-1]) if error.place else None
            yield Problem(Place(entry.path, line), f"the file {error.cause}", error.mend or "")
