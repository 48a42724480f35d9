"""The kinds of field in a file name, each of which decodes and encodes its codes."""

import re
from collections.abc import Mapping
from datetime import date, datetime
from functools import lru_cache
from string import ascii_uppercase
from typing import Any, NamedTuple

from archiver.errors import ArchiverError
from archiver.wording import counted, listed, nearest, shown

Value = int | str | date

PAD = "_"
_DIGIT = "#"
_NAME_CHARACTERS = "[A-Z0-9_]+"


class GrammarError(ArchiverError):
    """A fault in a grammar's own definition, at the given keys."""

    def __init__(self, cause: str, *keys: str | int, mend: str | None = None) -> None:
        super().__init__(cause, mend=mend)
        self.keys = keys


class Reading(NamedTuple):
    """A decoded field. `key` is the code as the grammar lists it, with '#' for a digit."""

    key: str
    value: Value
    meaning: str
    warning: str | None = None


class Field:
    """A field whose codes are all listed. Subclasses read the codes that are not."""

    def __init__(self, name: str, spec: Mapping[str, Any]) -> None:
        self.name = name
        self.spec = spec
        self.title: str = spec.get("title", name)
        self.listed: dict[str, Mapping[str, Any]] = {
            code: {"meaning": entry} if isinstance(entry, str) else entry
            for code, entry in spec.get("values", {}).items()
        }
        self._numbered = {
            code: re.compile(re.sub("#+", lambda run: f"([0-9]{{{len(run[0])}}})", code))
            for code in self.listed
            if _DIGIT in code
        }
        width = spec.get("width") or self._natural_widths()
        if not width:
            raise GrammarError("needs a width", mend="Add width = 4, or width = [1, 8].")
        widths = [width] if isinstance(width, int) else width
        self.shortest: int = min(widths)
        self.longest: int = max(widths)
        for code in self.listed:
            if not self.shortest <= len(code) <= self.longest:
                raise GrammarError(f"does not have {self.size}", "values", code)
        self.read = lru_cache(maxsize=4096)(self._read)

    @property
    def size(self) -> str:
        longest = counted(self.longest, "character")
        return longest if self.shortest == self.longest else f"{self.shortest} to {longest}"

    @property
    def default(self) -> Value | None:
        usual = self.usual_codes()
        is_fixed = type(self) is Field and len(usual) == 1 and not self._numbered
        default: Value | None = self.spec.get("default", usual[0] if is_fixed else None)
        return default

    def usual_codes(self) -> list[str]:
        return [code for code, entry in self.listed.items() if "warning" not in entry]

    def expected(self) -> str:
        """The valid codes in words, to end a sentence."""
        codes = listed(self.usual_codes(), 24)
        return ", or ".join(filter(None, (self._describe(), codes)))

    def closest(self, code: str, among: list[str] | None = None) -> str | None:
        """The listed code most like a wrong one, keeping its number."""
        digits = re.search(r"[0-9]*$", code)
        number = digits[0] if digits else ""
        filled = [
            re.sub("#+", lambda run: (number or "1").zfill(len(run[0])), key)
            for key in among or self.usual_codes()
        ]
        valid = [key for key in filled if self.read(key)]
        padded = [key for key in valid if key.strip(PAD) == code.strip(PAD)]
        return padded[0] if padded else nearest(code, valid)

    def write(self, value: object) -> str:
        """The code for a value, or for a code in any letter case. `read` tells if it is valid."""
        text = upper(str(value).strip())
        if self.read(text):
            return text
        unpadded = (code for code in self.listed if code.strip(PAD) == text)
        return next(unpadded, None) or self._encode(value, text)

    def _read(self, code: str) -> Reading | None:
        if not self.shortest <= len(code) <= self.longest:
            return None
        if code in self.listed and code not in self._numbered:
            entry = self.listed[code]
            return Reading(code, code.strip(PAD) or code, entry["meaning"], entry.get("warning"))
        for key, pattern in self._numbered.items():
            entry = self.listed[key]
            if (match := pattern.fullmatch(code)) and int(match[1]) >= entry.get("minimum", 0):
                meaning = f"{entry['meaning']} {int(match[1])}"
                return Reading(key, code, meaning, entry.get("warning"))
        value = self._decode(code)
        return None if value is None else Reading(code, value, self._meaning(value))

    def _natural_widths(self) -> list[int]:
        return [len(code) for code in self.listed]

    def _decode(self, code: str) -> Value | None:
        return None

    def _encode(self, value: object, text: str) -> str:
        return text

    def _describe(self) -> str:
        return ""

    def _meaning(self, value: Value) -> str:
        return f"{self.title} {value}"


class TextField(Field):
    """Free text, padded on the right."""

    def __init__(self, name: str, spec: Mapping[str, Any]) -> None:
        super().__init__(name, spec)
        try:
            self._pattern = re.compile(spec.get("pattern", _NAME_CHARACTERS))
        except re.error as error:
            raise GrammarError(f"is not a regular expression: {error}", "pattern") from None

    def expected(self) -> str:
        if "pattern" in self.spec:
            return f"{self.size} matching {self._pattern.pattern}"
        return f"{self.size} of A-Z, 0-9 and _"

    def closest(self, code: str, among: list[str] | None = None) -> str | None:
        mended = re.sub("[^A-Z0-9_]", PAD, code)
        return super().closest(code, among) if among else self.read(mended) and mended

    def _decode(self, code: str) -> Value | None:
        if not self._pattern.fullmatch(code):
            return None
        return (code.rstrip(PAD) or code) if self.shortest == self.longest else code

    def _encode(self, value: object, text: str) -> str:
        return text and text.ljust(self.shortest, PAD)

    def _meaning(self, value: Value) -> str:
        return self.title


class IntegerField(Field):
    """Zero-padded digits. With `letter_overflow`, A000 follows 9999."""

    def __init__(self, name: str, spec: Mapping[str, Any]) -> None:
        super().__init__(name, spec)
        self._step: int = 10 ** (self.longest - 1)
        self._letters = ascii_uppercase if spec.get("letter_overflow") else ""
        self.minimum: int = spec.get("minimum", 0)
        capacity = self._step * (10 + len(self._letters)) - 1
        self.maximum: int = min(capacity, spec.get("maximum", capacity))

    def closest(self, code: str, among: list[str] | None = None) -> str | None:
        digits = code.replace("O", "0").replace("I", "1")
        mended = self._encode(digits, digits) if digits.isdigit() else ""
        return mended if not among and self.read(mended) else super().closest(code, among)

    def _decode(self, code: str) -> Value | None:
        if len(code) == self.longest and code[0] in self._letters:
            code = f"{10 + self._letters.index(code[0])}{code[1:]}"
        if code.isascii() and code.isdigit() and self.minimum <= int(code) <= self.maximum:
            return int(code)
        return None

    def _encode(self, value: object, text: str) -> str:
        if not re.fullmatch("[0-9]{1,40}", text) or int(text) > self.maximum:
            return text
        lead, rest = divmod(int(text), self._step)
        if lead < 10:
            return str(int(text)).zfill(self.shortest)
        return self._letters[lead - 10] + str(self._step + rest)[1:]

    def _describe(self) -> str:
        first, last = (self._encode(end, str(end)) for end in (self.minimum, self.maximum))
        return f"{first} to {last}" + ("" if last.isdigit() else f" (which is {self.maximum})")


class OrdinalField(Field):
    """One character, whose place in `order` is its number."""

    def __init__(self, name: str, spec: Mapping[str, Any]) -> None:
        super().__init__(name, spec)
        self._order: str = spec["order"]
        self._first: int = spec.get("first", 1)
        if len(set(self._order)) < len(self._order):
            raise GrammarError("has a character twice", "order")
        self._open_end = self._first + len(self._order) - 1 if spec.get("open_ended") else None

    def write(self, value: object) -> str:
        # Where the order starts at 1, the number 0 is not the code "0".
        if isinstance(value, int) and value < self._first:
            return f"{value:02}"
        return self._encode(value, str(value)) if type(value) is int else super().write(value)

    def _natural_widths(self) -> list[int]:
        return [1]

    def _decode(self, code: str) -> Value | None:
        return self._first + self._order.index(code) if code in self._order else None

    def _encode(self, value: object, text: str) -> str:
        if not re.fullmatch("[0-9]{1,9}", text):
            return text
        index = min(int(text), self._open_end or int(text)) - self._first
        return self._order[index] if 0 <= index < len(self._order) else text.zfill(2)

    def _describe(self) -> str:
        return f"one of {self._order}, in that order from {self._first}"

    def _meaning(self, value: Value) -> str:
        return super()._meaning(value) + (" or later" if value == self._open_end else "")


class DateField(Field):
    """A real calendar date, with a time if the strftime format has one."""

    _EXAMPLE = datetime(2008, 5, 25, 23, 38, 24)

    def _natural_widths(self) -> list[int]:
        if re.search("%(?![YymdjbHMS])", self.spec["format"]):
            raise GrammarError("may use only %Y %y %m %d %j %b %H %M %S", "format")
        return [len(self._format(self._EXAMPLE))]

    def _format(self, moment: date) -> str:
        return moment.strftime(self.spec["format"]).upper()

    def _decode(self, code: str) -> Value | None:
        try:
            moment = datetime.strptime(code, self.spec["format"])
        except ValueError:
            return None
        if self._format(moment) != code:
            return None
        return moment if "%H" in self.spec["format"] else moment.date()

    def _encode(self, value: object, text: str) -> str:
        try:
            return self._format(datetime.fromisoformat(text))
        except ValueError:
            return text

    def _describe(self) -> str:
        return f"a real date written like {self._format(self._EXAMPLE)} for 25 May 2008"


_KINDS = {
    "codes": Field,
    "date": DateField,
    "integer": IntegerField,
    "ordinal": OrdinalField,
    "text": TextField,
}


def make_field(name: str, spec: Mapping[str, Any], *keys: str | int) -> Field:
    """The field that `spec` defines; `keys` say where it stands in the grammar."""
    try:
        field = _KINDS[spec.get("kind", "codes" if "values" in spec else "text")](name, spec)
    except GrammarError as error:
        raise GrammarError(error.cause, *keys, *error.keys, mend=error.mend) from None
    if "default" in spec and not field.read(field.write(spec["default"])):
        cause = f"'{shown(str(spec['default']))}' is not valid here"
        raise GrammarError(cause, *keys, "default", mend=f"Use {field.expected()}.")
    return field


def upper(text: str) -> str:
    """Upper case for ASCII letters only, so that no character moves or becomes valid."""
    return text.upper() if text.isascii() else re.sub("[a-z]+", lambda run: run[0].upper(), text)
