"""What makes a finding the same finding in a later run: its facts, and not its wording.

Baselines store these facts, so a change to what counts as one needs a new baseline format.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from hashlib import sha256

from archiver.lint.findings import Finding
from archiver.lint.paths import relative_path

_INCLUDERS = re.compile(r"; [\d,]+ labels include this file\Z")
_NUMBER = r"\d{1,18}(?:,\d{3}){0,6}"
_POSITIONS = re.compile(rf"\b(lines?|rows?) ({_NUMBER}(?:, {_NUMBER})*)\b")
_TOKEN = re.compile(
    r"""(?<!\w)(?P<quoted>'.*?'|".*?")(?!\w)
    | (?P<number>(?:(?<!\w)-)?\d+(?:,\d{3}\b)*(?:\.\d+)?(?:[eE][-+]?\d+)?)(?![\w]|[.:/\\#]\w)
    | (?P<word>\w+(?:[-+.:/\\#]\w+)*)""",
    re.VERBOSE,
)
_SENTENCE_END = ("", ".", ":", ";", "?")
# Names of standards and of kinds of thing, which a message may use or avoid as it likes.
_VOCABULARY = frozenset(
    ["ASCII", "FMT", "FORTRAN", "Fortran", "MD5", "ODL", "PDS", "PDS3", "PVL", "and/or", "e.g"]
)


def facts_in(message: str, place: str) -> tuple[str, ...]:
    """The numbers, quoted values, keywords and file names in a message, in order.

    A name counts once, and not at all if `place` (the path, object and source line) has it.
    """
    facts = []
    known = {*_VOCABULARY, *re.findall(r"\w+(?:[-.]\w+)*", place), *place.split()}
    for token in _TOKEN.finditer(message):
        if token["quoted"]:
            facts.append(f"'{token[0][1:-1]}'")
        elif token["number"]:
            facts.append(token[0].replace(",", ""))
        elif _is_name(token) and (name := token[0].replace("\\", "/")) not in known:
            known.add(name)
            facts.append(name)
    return tuple(facts)


def _is_name(token: re.Match[str]) -> bool:
    word = token[0]
    if not word.replace("-", "").isalpha():
        return True
    opens_sentence = token.string[: token.start()].rstrip()[-1:] in _SENTENCE_END
    return not word.islower() and not (opens_sentence and word[1:].islower())


def stable_message(finding: Finding) -> str:
    """The message without the numbers that change as other lines or labels come and go.

    A row of binary data has no text to be known by, so it keeps its number.
    """
    message = _INCLUDERS.sub("", finding.message)

    def from_own_row(match: re.Match[str]) -> str:
        numbers = (int(number.replace(",", "")) for number in match[2].split(", "))
        distances = (f"N{number - finding.row:+}" if finding.row else "N" for number in numbers)
        return f"{match[1]} {', '.join(distances).replace('N+0', 'N')}"

    return _POSITIONS.sub(from_own_row, message) if finding.line else message


def stable_text(line: str | None) -> str:
    """A source line, without regard to its indentation."""
    return " ".join((line or "").split())


def details_digest(finding: Finding) -> str:
    """A digest of the facts that the message leaves out, or "" if the rule gave none.

    It changes when one file of a group is mended and another is broken.
    """
    if not finding.files and not finding.evidence:
        return ""
    files = (relative_path(path, finding.path) for path in finding.files)
    return _digest(ascii((sorted(files), finding.evidence)))[:16]


def fingerprints(findings: Iterable[Finding]) -> list[str]:
    """One for each finding, all different, for services that follow findings across commits."""

    def key(finding: Finding) -> tuple[object, ...]:
        source = stable_text(finding.excerpt)
        facts = facts_in(stable_message(finding), f"{finding.path.rpartition('/')[2]} {source}")
        return finding.path, finding.rule, facts, source, details_digest(finding)

    return list(_numbered(findings, key))


def wording_fingerprints(findings: Iterable[Finding]) -> list[str]:
    """Fingerprints of version 1, which hold only while a message keeps its wording."""
    return list(
        _numbered(findings, lambda f: (f.path, f.rule, stable_message(f), stable_text(f.excerpt)))
    )


def _numbered(findings: Iterable[Finding], key: Callable[[Finding], object]) -> Iterator[str]:
    seen: Counter[str] = Counter()
    for finding in findings:
        text = ascii(key(finding))
        seen[text] += 1
        yield _digest(f"{text}{seen[text]}")[:32]


def _digest(text: str) -> str:
    return sha256(text.encode()).hexdigest()
