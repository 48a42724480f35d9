"""Parses, checks and composes file names by a grammar."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

from archiver.errors import ArchiverError
from archiver.naming.conditions import Condition
from archiver.naming.fields import Field, GrammarError, Reading, Value, make_field, upper
from archiver.naming.forms import Form, Token
from archiver.wording import counted, did_you_mean, listed, shown

VERSION = "version"

_LONGEST_NAME = 255


@dataclass(frozen=True)
class Fault:
    """An error or warning on characters `start` to `end` of a name. `mended` may replace them."""

    start: int
    end: int
    message: str
    hint: str
    field: str | None = None
    is_error: bool = True
    mended: str | None = None


class Part(NamedTuple):
    """One field of a parsed name. Its reading is None where the code is not valid."""

    field: Field
    start: int
    code: str
    reading: Reading | None


@dataclass(slots=True)
class Name:
    """A parsed name: its best-fitting form, its pieces, its decoded fields and its faults."""

    text: str
    form: Form
    pieces: tuple[str, ...]
    readings: dict[str, Reading]
    faults: list[Fault]

    @property
    def ok(self) -> bool:
        """Whether the name has no errors. It may have warnings."""
        return not self.faults or not any(fault.is_error for fault in self.faults)

    @property
    def parts(self) -> dict[str, Part]:
        return {
            token.name: Part(token, start, piece, self.readings.get(token.name))
            for token, start, piece in self.placed()
            if isinstance(token, Field)
        }

    @property
    def codes(self) -> dict[str, str]:
        """Each field's characters, in upper case."""
        pairs = zip(self.form.tokens, self.pieces, strict=True)
        return {token.name: piece for token, piece in pairs if isinstance(token, Field)}

    @property
    def values(self) -> dict[str, Value]:
        """Each valid field as a number, a date, or its code without padding."""
        return {name: reading.value for name, reading in self.readings.items()}

    def placed(self) -> Iterator[tuple[Token, int, str]]:
        """Yield each token of the form, with its offset and characters in the name."""
        starts = accumulate(map(len, self.pieces), initial=0)
        return zip(self.form.tokens, starts, self.pieces, strict=False)


class Grammar:
    """The rules for an archive's file names. It reads any letter case, and writes upper case."""

    def __init__(self, spec: Mapping[str, Any]) -> None:
        self.title: str = spec.get("title", "product name")
        self.reference: str | None = spec.get("reference")
        shared = {
            name: make_field(name, field, "fields", name)
            for name, field in spec.get("fields", {}).items()
        }
        self.forms = [Form(form, shared, index) for index, form in enumerate(spec["forms"])]
        self.fields: dict[str, list[Field]] = {}
        for form in self.forms:
            for name, field in form.fields.items():
                self.fields.setdefault(name, []).append(field)
        if any(f.spec.get("kind") not in ("integer", "ordinal") for f in self._versions()):
            raise GrammarError('must have kind = "integer" or "ordinal"', "fields", VERSION)
        self._conditions = [
            Condition(condition, self.fields, index)
            for index, condition in enumerate(spec.get("conditions", ()))
        ]
        tests = (test for rule in self._conditions for test in (*rule.when, *rule.then))
        self._conditioned = tuple(dict.fromkeys(test.name for test in tests))
        self._meets_conditions: set[tuple[Reading | None, ...]] = set()

    @property
    def field_names(self) -> tuple[str, ...]:
        return tuple(self.fields)

    @property
    def version_field(self) -> str | None:
        return VERSION if VERSION in self.fields else None

    def parse(self, text: str) -> Name:
        """Decode a file name, without its folders. A bad name gives faults, not an exception."""
        folded = upper(text)
        near = None
        for form in self.forms:
            if pieces := form.cut(folded):
                name = self._judge(text, form, pieces)
                if name.ok:
                    return name
                if form.is_fixed and len(name.readings) >= len(form.fields) - 1:
                    near = name if not near or len(name.faults) < len(near.faults) else near
        if near and all(form.is_fixed for form in self.forms):
            return self._with_suggestion(near)
        aligned = [(*form.align(folded[:_LONGEST_NAME]), form) for form in self.forms]
        judged = [(cost, self._judge(text, form, pieces)) for cost, pieces, form in aligned]
        if not any(form.is_fixed for form in self.forms):
            judged.reverse()  # Of free forms that fit equally, the loosest gives the true advice.
        _, name = min(judged, key=lambda entry: (entry[0], len(entry[1].faults)))
        return name if name.ok else self._with_suggestion(name)

    def plainly_accepts(self, text: str) -> bool:
        """Whether a fast test accepts the name. If not, only `parse` can tell."""
        return self._free_text.fullmatch(text) is not None

    @cached_property
    def _free_text(self) -> re.Pattern[str]:
        patterns = [] if self._conditions else [form.free_text_pattern() for form in self.forms]
        return re.compile(
            "|".join(filter(None, patterns[::-1])) or "(?!)", re.IGNORECASE | re.ASCII
        )

    def compose(self, fields: Mapping[str, object]) -> str:
        """The name with these values. Fixed fields and those with a default may be left out."""
        for key in fields:
            if key not in self.fields:
                mend = f"{did_you_mean(key, self.fields)} The fields are: "
                mend += f"{listed(self.fields, 20)}."
                raise ArchiverError(
                    f"a {self.title} has no field '{shown(key)}'", mend=mend.strip()
                )
        forms = [form for form in self.forms if fields.keys() <= form.fields.keys()]
        if not forms:
            patterns = " or ".join(form.pattern for form in self.forms)
            cause = f"no {self.title} has all of the fields {listed(fields, 20)}"
            raise ArchiverError(cause, mend=f"Give the fields of {patterns}.")
        refusals = []
        for form in forms:
            missing = [n for n, f in form.fields.items() if n not in fields and f.default is None]
            name = None if missing else self._write(form, fields)
            if name and name.ok:
                return name.text
            refusals.append((len(missing), len(name.faults) if name else 0, name, missing, form))
        *_, name, missing, form = min(reversed(refusals), key=lambda refusal: refusal[:2])
        if name:
            fault = next(fault for fault in name.faults if fault.is_error)
            raise ArchiverError(fault.message, mend=fault.hint)
        mend = f"The {missing[0]} is {form.fields[missing[0]].expected()}."
        raise ArchiverError(f"a {self.title} needs {listed(missing, 20)}", mend=mend)

    def version(self, text: str) -> int | None:
        """The number of a valid name's version: later versions have larger numbers."""
        name = self.parse(text)
        number = name.values.get(VERSION) if name.ok else None
        return number if isinstance(number, int) else None

    def next_version(self, text: str) -> str:
        """The name of the next version; the same name where the last code is open-ended."""
        number = self.version(text)
        if number is None:
            raise ArchiverError(f"is not a {self.title} with a version", path=text)
        name = self.parse(text)
        following = self._write(name.form, {**name.codes, VERSION: number + 1})
        if not following.ok:
            mend = "Give the product another name."
            raise ArchiverError("has the last version that a name can hold", path=text, mend=mend)
        return following.text

    def identity(self, text: str) -> str:
        """The name with '*' in place of its version, which all versions of a product share."""
        name = self.parse(text)
        part = name.parts.get(VERSION) if name.ok else None
        folded = upper(text)
        return f"{folded[: part.start]}*{folded[part.start + len(part.code) :]}" if part else folded

    def _versions(self) -> list[Field]:
        return self.fields.get(VERSION, [])

    def _write(self, form: Form, fields: Mapping[str, object]) -> Name:
        pieces = tuple(
            token if isinstance(token, str) else token.write(fields.get(token.name, token.default))
            for token in form.tokens
        )
        return self._judge("".join(pieces), form, pieces)

    def _judge(self, text: str, form: Form, pieces: tuple[str, ...]) -> Name:
        name = Name(text, form, pieces, {}, [])
        is_plain = True
        for token, piece in zip(form.tokens, pieces, strict=True):
            if isinstance(token, str):
                is_plain = is_plain and piece == token
            elif reading := token.read(piece):
                name.readings[token.name] = reading
                is_plain = is_plain and not reading.warning
            else:
                is_plain = False
        if not is_plain:
            name.faults += _token_faults(name)
        if self._conditions:
            name.faults += self._condition_faults(name)
        return name

    def _condition_faults(self, name: Name) -> Sequence[Fault]:
        key = tuple(map(name.readings.get, self._conditioned))
        if key in self._meets_conditions:
            return ()
        faults: dict[str, Fault] = {}
        readings = dict(name.readings)
        for condition in self._conditions:
            for test in condition.broken(readings):
                parts = name.parts
                field, start, code, _ = parts[test.name]
                others = " and ".join(f"{t.name} {parts[t.name].code}" for t in condition.when)
                near = test.codes and field.closest(code, test.codes)
                hint = f"{condition.reason} {_guess(near)} Valid here: {test.expected(field)}."
                verb = "is not valid" if condition.is_error else "is unusual"
                message = f"{test.name} {code} {verb} with {others}"
                faults[test.name] = Fault(
                    start, start + len(code), message, " ".join(hint.split()), test.name,
                    condition.is_error, near or None,
                )  # fmt: skip
                if condition.is_error:
                    # One cause gives one fault: nothing more is asked of this field.
                    del readings[test.name]
        if not faults and len(self._meets_conditions) < 50_000:
            self._meets_conditions.add(key)
        return list(faults.values())

    def _with_suggestion(self, name: Name) -> Name:
        """The name, with its corrected spelling as a hint where fixed text is wrong."""
        errors = [fault for fault in name.faults if fault.is_error]
        if all(fault.mended is not None for fault in errors) and not errors[0].field:
            mended = upper(name.text)
            for fault in sorted(errors, key=lambda fault: -fault.start):
                mended = f"{mended[: fault.start]}{fault.mended}{mended[fault.end :]}"
            pieces = name.form.cut(mended)
            if pieces and self._judge(mended, name.form, pieces).ok:
                name.faults[name.faults.index(errors[0])] = replace(errors[0], hint=_guess(mended))
        return name


def _guess(code: str | list[str] | None) -> str:
    return f"Did you mean {code}?" if code else ""


def _token_faults(name: Name) -> Iterator[Fault]:
    previous = "at the start"
    for token, start, piece in name.placed():
        end = start + len(piece)
        if start == len(name.text) and token is not name.form.tokens[-1]:
            what = f"'{token}'" if isinstance(token, str) else f"its {token.name}"
            hint = f"The form is {name.form.pattern}."
            yield Fault(start, end, f"the name ends before {what}", hint)
            return
        if isinstance(token, str):
            if piece != token:
                found = f"'{shown(piece)}' stands in place of" if piece else "the name lacks"
                hint = f"The form is {name.form.pattern}."
                yield Fault(start, end, f"{found} '{token}' {previous}", hint, mended=token)
            continue
        previous = f"after {token.name} {shown(piece)}".strip()
        reading = name.readings.get(token.name)
        if reading is None:
            yield _field_fault(token, start, piece)
        elif reading.warning:
            message = f"{token.name} {piece} is outside the specification"
            yield Fault(start, end, message, reading.warning, token.name, is_error=False)


def _field_fault(field: Field, start: int, code: str) -> Fault:
    if not code:
        message = f"the name lacks its {field.name}"
    elif field.shortest <= len(code) <= field.longest:
        message = f"'{shown(code)}' is not a valid {field.name}"
    else:
        message = f"{field.name} '{shown(code)}' has {counted(len(code), 'character')}"
    near = field.closest(code) if code else None
    hint = f"{_guess(near)} Valid: {field.expected()}.".strip()
    return Fault(start, start + len(code), message, hint, field.name, mended=near)
