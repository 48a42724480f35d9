"""The regular expressions for ODL statements, which the parser and its error recovery share.

Every repeat is possessive or bounded, so no input makes one backtrack far.
"""

import re

from archiver.odl.calendar import ORDINARY_DATE, ORDINARY_HOUR, ORDINARY_MINUTE, ORDINARY_SECOND

RESERVED = frozenset(
    {"END", "END_GROUP", "END_OBJECT", "GROUP", "OBJECT", "BEGIN_OBJECT", "BEGIN_GROUP"}
)
BLANKS = " \t\r\n\f\v"

COMMENT = r"/\*(?:[^*\r\n]++|\*(?!/))*+\*/"
LOOSE_KEY = r"\^?[A-Za-z][A-Za-z0-9_:.\-]*+"
_ENDER = r"(?i:END(?:_OBJECT|_GROUP)?)[ \t]*+(?:[\r\n;\x00]|/\*|\Z)"
STATEMENT_START = re.compile(rf"{LOOSE_KEY}[ \t]*+=|{_ENDER}")
_STATEMENT_LINE = rf"[ \t]*+(?:{STATEMENT_START.pattern}|/\*)"
STATEMENT_LINE = re.compile(_STATEMENT_LINE)
NEXT_STATEMENT_LINE = re.compile(rf"(?<=[\r\n])(?={_STATEMENT_LINE})|\x00")
REST_OF_LINE = re.compile(r"[^\r\n]*+")

_NAME = r"[A-Z][A-Z0-9]*+(?:_[A-Z0-9]++)*+"
KEY = re.compile(rf"\^?{_NAME}(?::{_NAME})?")

_WORD = r"(?!(?i:END|OBJECT|GROUP|BEGIN_))[A-Za-z][A-Za-z0-9]*+(?:_[A-Za-z0-9]++)*+"
_UNIT = r"[A-Za-z]++(?:\*\*-?[0-9]++)?"
_NUMBER = (
    r"[+-]?(?:[0-9]{1,40}+(?:\.[0-9]{0,40}+)?|\.[0-9]{1,40}+)(?:[Ee][+-]?0?[0-9]{1,2}+)?"
    rf"(?:[ \t]*+<{_UNIT}(?:[*/]{_UNIT})*+>)?"
)
_CLOCK = rf"{ORDINARY_HOUR}:{ORDINARY_MINUTE}(?::{ORDINARY_SECOND}(?:\.[0-9]{{1,3}}+)?)?Z?"
PLAIN_MOMENT = re.compile(rf"{ORDINARY_DATE}(?:T{_CLOCK})?")
_MEMBER = rf'(?:"[^"\r\n]*+"|{_NUMBER}|{_WORD})'
_GAP = r"[ \t\r\n]*+"
_SEQUENCE = rf"\({_GAP}{_MEMBER}(?:{_GAP},{_GAP}{_MEMBER}){{0,4000}}+{_GAP}\)"
# A quote after "KEY = " more likely opens the next string than closes this one.
_TEXT = r'"[^"]*+(?<![=({,])(?<![=({, ] )"'

# A whole statement with no fault in it, and the blank and comment lines before it.
FLAWLESS_STATEMENT = re.compile(
    rf"(?:[ \t\r\n]++|{COMMENT}[ \t]*+[\r\n])*+"
    rf"(\^?(?![A-Z0-9_]{{31}}){_NAME}(?::(?![A-Z0-9_]{{31}}){_NAME})?)[ \t]*+="
    rf'(?:[ \t]*+|{_GAP}(?=["(]))'
    rf"({_TEXT}|{_WORD}|{_NUMBER}|{PLAIN_MOMENT.pattern}|{_SEQUENCE})"
    rf"[ \t]*+(?:{COMMENT}[ \t]*+)?[\r\n](?!{_GAP}<)"
)
FLAWLESS_END = re.compile(r"[ \t\r\n]*+(END)(?=[ \r\n])(?![ \t]*+[=;])")
SFDU = re.compile(r"[ \t\r\n]*+((?:CCSD|NJPL)[0-9A-Za-z$#_]{16,}+)(?:[ \t]*+=[ \t]*+[A-Za-z_]*+)?")
