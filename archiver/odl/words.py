"""Judges single tokens: keywords, unquoted values and units (12.3 and 12.7.3)."""

import math
import re
from typing import NamedTuple

from archiver import limits
from archiver.odl import patterns, values
from archiver.odl.times import Moment
from archiver.wording import shown

_KEYWORD_CHARACTERS = 30
_UNIT_CHARACTERS = re.compile(r"(?:[A-Za-z0-9_/() \t]|\*\*[ \t]*+[+-]?|\*)++")
_NEAR_MISSES = (
    (r"([+-]?[0-9.]+) ?[DdEe]([+-]?[0-9]+)", r"\1E\2"),
    (r"([+-]) +([0-9.]+)", r"\1\2"),
    (r"([+-]?[0-9]+),([0-9]+)", r"\1.\2 or (\1, \2)"),
    (r"([0-9]{4}-[0-9-]{3,5}) +([0-9]{2}:[0-9:.]+Z?)", r"\1T\2"),
    (r"([+-]?[0-9.]+) +([A-Za-z/]+)", r"\1 <\2>"),
    (r"([\w.+-]+(?:, ?[\w.+-]+)+)", r"(\1)"),
)


class Flaw(NamedTuple):
    """A syntax fault that has no place yet. `kind` is the name of its rule."""

    kind: str
    message: str
    hint: str
    replacement: str | None = None


def keyword_flaw(key: str) -> Flaw | None:
    if not patterns.KEY.fullmatch(key.upper()):
        return Flaw(
            "keyword-spelling",
            f"{shown(key)} cannot be a keyword",
            "Use letters, digits and single underscores between them, starting with a letter.",
        )
    if key != key.upper():
        message = f"the keyword {shown(key)} is not in upper case"
        return Flaw("keyword-spelling", message, f"Write {shown(key.upper())}.", key.upper())
    longest = max(len(part) for part in key.lstrip("^").split(":"))
    if longest > _KEYWORD_CHARACTERS:
        return Flaw(
            "keyword-length",
            f"{shown(key)} has a name of {longest} characters",
            f"A keyword and its namespace may each have {_KEYWORD_CHARACTERS}.",
        )
    return None


def unquoted(text: str) -> Flaw:
    message = f"{shown(text)} is not a number, a date or a plain word"
    for pattern, meant in _NEAR_MISSES if len(text) < 80 else ():
        if match := re.fullmatch(pattern, text):
            hint = f"Write {shown(match.expand(meant), 90)}; or if it is text, put it in quotes."
            return Flaw("unquoted-text", message, hint)
    mend = None if '"' in text else f'"{text}"'
    hint = f'Put it in double quotes: "{shown(text, 40)}".' if mend else "Put it in double quotes."
    return Flaw("unquoted-text", message, hint, mend)


def word_flaw(word: str) -> Flaw | None:
    """What is wrong with an unquoted value."""
    if values.IDENTIFIER.fullmatch(word):
        if word.upper() in patterns.RESERVED:
            return unquoted(word)._replace(message=f"{word} is a reserved word")
        return None
    if word[0] != "^" and patterns.KEY.fullmatch(word):
        message = f"the name {shown(word)} has a namespace, and no quotes"
        return unquoted(word)._replace(kind="old-syntax", message=message)
    if values.REAL.fullmatch(word):
        if len(word) > limits.NUMBER_CHARACTERS or math.isinf(float(word)):
            hint = "Readers hold reals up to 1.7E308; quote it if it is an identifier."
            return Flaw("invalid-number", f"{shown(word)} is too large a number to read", hint)
        return None
    if "#" in word and word[0] in "#0123456789":
        return _based_flaw(word)
    if ends := values.RANGE.fullmatch(word):
        hint = f"Write the sequence ({shown(ends[1])}, {shown(ends[2])})."
        return Flaw("old-syntax", f"the range {shown(word)} is an old form", hint)
    moment = Moment.of(word)
    return _moment_flaw(moment) if moment else unquoted(word)


def units_flaw(units: str) -> Flaw | None:
    """What is wrong with the text between < and >."""
    modern = units.replace("^", "**")
    if not units.strip() or not _UNIT_CHARACTERS.fullmatch(modern):
        hint = "Units hold letters, digits, underscores, parentheses, *, / and **."
        return Flaw("invalid-units", f"<{shown(units)}> is not a units expression", hint)
    if modern != units:
        hint = f"Write <{shown(modern)}>."
        return Flaw("old-syntax", "^ for an exponent is an old form", hint, f"<{modern}>")
    return None


def _based_flaw(word: str) -> Flaw | None:
    parts = values.BASED.fullmatch(word)
    if not parts or len(word) > limits.NUMBER_CHARACTERS:
        cause, hint = "is not a based integer", "Write radix#digits#, as in 16#FF#."
    elif not values.has_valid_digits(word):
        cause, hint = f"is no number in base {parts[1]}", "Use base 2, 8 or 16, and its digits."
    elif parts[2]:
        cause, hint = "has a sign", "Based integers are unsigned; write it in decimal."
    elif int(parts[1]) not in (2, 8, 16):
        cause, hint = f"is in base {parts[1]}", "Use base 2, 8 or 16."
    else:
        return None
    return Flaw("invalid-number", f"{shown(word)} {cause}", hint)


def _moment_flaw(moment: Moment) -> Flaw | None:
    fields, text = moment.fields, shown(moment)
    form = "Write YYYY-MM-DDThh:mm:ss.sss, in UTC."
    if len(fields["year"] or "....") < 4:
        return Flaw("invalid-date", f"{text} has no four-digit year", f"{form} Quote other text.")
    if reason := moment.impossibility():
        return Flaw("invalid-date", f"{text} does not exist: {reason}", "Correct the value.")
    if fields["zone"]:
        return Flaw("invalid-date", f"{text} has a time zone offset", form)
    if fields["mark"] == "/":
        return Flaw("old-syntax", f"the slashes in {text} are an old form", form)
    if len(fields["part"] or "..") < 2:
        return Flaw("invalid-date", f"{text} is not padded with zeros", form)
    if (padded := moment.padded()) != moment:
        return Flaw("invalid-date", f"{text} is not padded with zeros", f"Write {padded}.", padded)
    if moment != moment.upper():
        message = f"{text} has a lower-case T or Z"
        return Flaw("old-syntax", message, f"Write {moment.upper()}.", moment.upper())
    if fields["hour"] == "24":
        return Flaw("old-syntax", f"{text} uses hour 24", "Write 00:00:00 of the next day.")
    if len(fields["fraction"] or "") > 3:
        hint = "PDS3 times go to milliseconds; some readers drop or refuse further digits."
        return Flaw("time-precision", f"{text} is finer than a millisecond", hint)
    return None
