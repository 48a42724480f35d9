"""Decodes, judges and composes file names for `archiver name`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from archiver.errors import ArchiverError
from archiver.naming import Fault, Grammar, Name
from archiver.profiles.document import decode_text
from archiver.profiles.grammars import directory_name_grammar, file_name_grammar
from archiver.profiles.profile import Profile, built_in_profiles, detect_profile, load_profile
from archiver.wording import shown


@dataclass(frozen=True)
class NameReport:
    """A parsed name, the profile and grammar that parsed it, and its faults."""

    profile: Profile
    grammar: Grammar
    name: Name
    faults: list[Fault]


def report_on_name(path: str, profile: Profile | None, *, is_directory: bool = False) -> NameReport:
    """Judge the last part of a path by the profile's grammar, or by PDS3's if it has none."""
    text = _last_part(path)
    profile = profile or _likely_profile(text)
    grammar = directory_name_grammar() if is_directory else _grammar_of(profile)
    name = grammar.parse(text)
    faults = list(name.faults)
    if name.ok and not is_directory:
        faults += file_name_grammar().parse(text).faults
    if lower := re.search("[a-z](.*[a-z])?", text):
        hint = "PDS3 names are upper case; a copy served online is often lower case."
        faults.append(Fault(*lower.span(), "the name is in lower case", hint, is_error=False))
    return NameReport(profile, grammar, name, faults)


def listed_names(raw: bytes) -> list[str]:
    """The names in a file that has one on each line, in any usual encoding."""
    try:
        text = decode_text(raw)
    except UnicodeError:
        text = raw.decode("latin-1")  # Such names are invalid in any encoding.
    return [line.strip() for line in text.split("\n") if line.strip()]


def compose_name(
    path: str | None, profile: Profile | None, settings: Sequence[str], next_version: bool
) -> str:
    """A name made from FIELD=VALUE settings, over the fields of another name if one is given."""
    text = _last_part(path or "")
    grammar = _grammar_of(profile or _likely_profile(text))
    fields: dict[str, object] = {}
    for setting in settings:
        field, equals, value = setting.partition("=")
        if not equals:
            raise ArchiverError(f"'{shown(setting)}' has no value", mend="Write --set FIELD=VALUE.")
        fields[field.strip().lower()] = value
    if path:
        old = grammar.parse(text)
        form = next(
            (f for f in (old.form, *grammar.forms) if fields.keys() <= f.fields.keys()), None
        )
        # Values rather than codes, so that a change of form rewrites a date.
        kept = old.codes | old.values
        fields = {key: kept[key] for key in kept if form and key in form.fields} | fields
    composed = grammar.compose(fields)
    return grammar.next_version(composed) if next_version else composed


def describe_fields(profile: Profile) -> str:
    """The forms of a profile's names, and what each field takes."""
    grammar = _grammar_of(profile)
    lines = [f"{grammar.title}:", *dict.fromkeys(f"  {form.pattern}" for form in grammar.forms)]
    for name, variants in grammar.fields.items():
        for field in dict.fromkeys(variants):
            default = "" if field.default is None else f" (default {field.default})"
            is_listed = field.spec.get("kind", "codes") == "codes" and field.listed
            lines.append(f"\n{name}{default}" + ("" if is_listed else f": {field.expected()}"))
            lines += [f"  {code}  {entry['meaning']}" for code, entry in field.listed.items()]
    return "\n".join(lines)


def as_text(report: NameReport) -> str:
    name = report.name
    # One character each, so that the carets line up.
    text = re.sub("[^ -~]", "?", name.text[:255])
    kind = ", ".join(filter(None, (report.grammar.title, name.form.title if name.ok else "")))
    lines = [f"{text}: {'valid' if _is_valid(report) else 'invalid'} {kind}"]
    for fault in report.faults:
        lines += [
            f"  {'error' if fault.is_error else 'warning'}: {fault.message}",
            f"    {text}",
            f"    {' ' * fault.start}{'^' * max(1, fault.end - fault.start)}",
            f"    {fault.hint}",
        ]
    rows = [(f, p.code, p.reading.meaning) for f, p in name.parts.items() if p.reading]
    left, middle = (max((len(row[i]) for row in rows), default=0) for i in (0, 1))
    lines += [f"  {field:{left}}  {code:{middle}}  {meaning}" for field, code, meaning in rows]
    return "\n".join(lines)


def as_json(reports: Sequence[NameReport]) -> dict[str, Any]:
    faults = [fault for report in reports for fault in report.faults]
    errors = sum(fault.is_error for fault in faults)
    return {
        "names": [_name_as_json(report) for report in reports],
        "summary": {"names": len(reports), "errors": errors, "warnings": len(faults) - errors},
    }


def _name_as_json(report: NameReport) -> dict[str, Any]:
    fields = {}
    for field, (_, start, code, reading) in report.name.parts.items():
        value = reading and reading.value
        fields[field] = {
            "code": code,
            "column": start + 1,
            "value": value.isoformat() if value and hasattr(value, "isoformat") else value,
            "meaning": reading and reading.meaning,
        }
    findings = [
        {
            "severity": "error" if fault.is_error else "warning",
            "field": fault.field,
            "column": fault.start + 1,
            "length": fault.end - fault.start,
            "message": fault.message,
            "hint": fault.hint,
            "reference": report.grammar.reference,
        }
        for fault in report.faults
    ]
    return {
        "name": report.name.text,
        "profile": report.profile.name,
        "valid": _is_valid(report),
        "fields": fields,
        "findings": findings,
    }


def _is_valid(report: NameReport) -> bool:
    return not any(fault.is_error for fault in report.faults)


def _last_part(path: str) -> str:
    return re.split(r"[/\\]", path.rstrip("/\\"))[-1]


def _grammar_of(profile: Profile) -> Grammar:
    return profile.grammar or file_name_grammar()


def _likely_profile(text: str) -> Profile:
    """The profile detected from a name, or one whose grammar it misses by a single error."""
    detected = detect_profile(text)
    best, most = detected, 0
    for profile in map(load_profile, built_in_profiles()):
        if profile.grammar and (detected.parent is None or detected in profile.lineage):
            name = profile.grammar.parse(text)
            errors = sum(fault.is_error for fault in name.faults)
            # A long run of free text matches by chance; only constrained fields are evidence.
            evidence = sum(
                len(part.code)
                for part in name.parts.values()
                if part.reading and part.reading.meaning != part.field.title
            )
            if errors <= 1 and evidence > max(most, len(text) // 2):
                best, most = profile, evidence
    return best
