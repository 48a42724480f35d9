"""The list of liens that ends a review, in Markdown: one numbered item for each cause."""

import re
from collections.abc import Iterable, Iterator

from archiver.lint.causes import Cause, causes_of, files_of
from archiver.lint.findings import Finding, Report, Severity
from archiver.lint.registry import Rule
from archiver.lint.reports import review
from archiver.lint.reports.common import first_sentence, printable, rules_of
from archiver.lint.reports.text import conditions, objects_checked
from archiver.lint.verdicts import outcome_of, volume_verdicts
from archiver.version import __version__
from archiver.wording import counted

# An underscore between letters or digits is plain text already, as in START_BYTE.
_MARKUP = re.compile(r"[\\`*\[\]<>&~$|]|(?<![^\W_])_|_(?![^\W_])")
_BLOCK_MARK = re.compile(r"\A(\d+(?=[.)](?: |\Z))|(?=[-+#=]))")


def render(report: Report) -> str:
    lines = (*_opening(report), *_liens(report), *_not_checked(report))
    return "".join(f"{line}\n" for line in (*lines, f"Written by archiver {__version__}."))


def _text(text: str) -> str:
    """A delivery's text, which Markdown must show as it is."""
    return _BLOCK_MARK.sub(r"\1\\", _MARKUP.sub(r"\\\g<0>", printable(text).strip()))


def _code(text: str) -> str:
    text = printable(text)
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    return f"{fence} {text} {fence}" if "`" in text else f"{fence}{text}{fence}"


def _opening(report: Report) -> Iterator[str]:
    more = f" and {len(report.paths) - 3:,} more" if report.paths[3:] else ""
    yield from (f"# Liens on {', '.join(map(_code, report.paths[:3]))}{more}", "")
    sentences = [review.what_was_checked(report), *review.all_exceptions(report)]
    yield from (f"**{outcome_of(report)}.** {_text(' '.join(sentences))}", "")
    yield "| Volume or folder | Verdict | Errors | Warnings | Notes | Checked |"
    yield "|---|---|--:|--:|--:|---|"
    for checked, outcome, counts, hidden in volume_verdicts(report):
        verdict = f"{outcome} ({counted(hidden, 'error')} hidden)" if hidden else outcome
        numbers = (f"{counts[severity]:,}" for severity in Severity)
        objects = objects_checked(checked.objects_checked, checked.objects)
        yield f"| {' | '.join([_text(checked.root), verdict, *numbers, objects])} |"
    yield ""


def _liens(report: Report) -> Iterator[str]:
    causes = causes_of(report.findings)
    rules = {rule.name: rule for rule in rules_of(report.findings)}
    listed_under: dict[str, int] = {}
    for harm, heading in review.HEADINGS.items():
        yield from (f"## {heading}", "")
        own = [cause for cause in causes if cause.harm == harm]
        for cause in own:
            first, *rest = (
                *_lien(cause, rules[cause.rule]),
                *_includers(cause, report, listed_under),
            )
            marker = f"{cause.number}. "
            yield marker + first
            yield from (line and " " * len(marker) + line for line in rest)
        yield from () if own else ("None.", "")


def _lien(cause: Cause, rule: Rule) -> Iterator[str]:
    yield from (f"**{_text(review.title_of(cause, rule))}** ({cause.severity}, `{rule.name}`)", "")
    why = [first_sentence(rule)] if cause.message else []
    why += [f"Reference: {rule.reference}."] if rule.reference else []
    yield from (_text(" ".join(why)), "") if why else ()
    has_one_message, hint = cause.message is not None, cause.hint
    yield from (f"Mend: {_text(hint)}", "") if hint else ()
    variants: dict[tuple[str, str], list[Finding]] = {}
    for finding in cause.findings:
        said = "" if has_one_message else f"{finding.message.removesuffix('.')}."
        mend = f"Mend: {finding.hint}" if hint is None and finding.hint else ""
        variants.setdefault((said, mend), []).append(finding)
    yield from ("Files:", "")
    for words, findings in variants.items():
        text, (first, *others) = _text(" ".join(words)), _places(findings)
        if not text:
            yield from (f"- {place}" for place in (first, *others))
        elif not others:
            yield f"- {first}: {text}"
        else:
            yield from (f"- {text}", *(f"  - {place}" for place in (first, *others)))
    yield ""


def _places(findings: Iterable[Finding]) -> Iterator[str]:
    """Each file once, with the lines at fault."""
    lines: dict[str, set[int]] = {}
    for finding in findings:
        for path in files_of(finding):
            lines.setdefault(path, set())
        for each in (finding, *(finding.symptoms if finding.cause else ())):
            if each.line:
                lines[each.path].add(each.line)
    for path, numbers in lines.items():
        where = f", line{'s' * (len(numbers) > 1)} {', '.join(map(str, sorted(numbers)))}"
        yield _code(path) + (where if numbers else "")


def _includers(cause: Cause, report: Report, listed_under: dict[str, int]) -> Iterator[str]:
    """The labels that a faulty FMT file affects. They are listed once, however many its liens."""
    for path in dict.fromkeys(finding.path for finding in cause.findings):
        if path in listed_under:
            yield f"The labels that include {_code(path)} are under lien {listed_under[path]}."
            yield ""
        elif labels := report.includers.get(path):
            listed_under[path] = cause.number
            yield from (f"Labels that include {_code(path)}:", "")
            yield from (*(f"- {_code(label)}" for label in labels), "")


def _not_checked(report: Report) -> Iterator[str]:
    yield from ("## Not checked", "")
    for heading, items in review.unchecked_by_reason(report).items():
        yield f"- {_text(heading)}"
        for item in items:
            yield f"  - {_code(item.path)}{f', {_text(item.name)}' if item.name else ''}"
    remarks = [*conditions(report), *review.all_exceptions(report)]
    yield from (f"- {_text(remark)}" for remark in remarks)
    yield from ("",) if remarks or report.unchecked else ("Nothing was left out.", "")
