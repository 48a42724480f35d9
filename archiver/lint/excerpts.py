"""Reads the context of findings from their files: the nearby lines and the enclosing objects."""

from collections.abc import Iterable

from archiver.layout.products import has_label
from archiver.lint.findings import Finding
from archiver.odl import Block, Label, read_label
from archiver.odl.files import open_regular

LINES_AROUND = 2
_LINE_BYTES = 400


def by_path(findings: Iterable[Finding]) -> dict[str, list[Finding]]:
    groups: dict[str, list[Finding]] = {}
    for finding in findings:
        groups.setdefault(finding.path, []).append(finding)
    return groups


def read_lines(path: str, numbers: Iterable[int]) -> dict[int, str]:
    """The start of each of these lines that the file has, without its line end."""
    pending, found = sorted(set(numbers), reverse=True), dict[int, bytes]()
    try:
        with open_regular(path) as file:
            first = 1
            while pending and (chunk := file.read(2**16)):
                last = first + chunk.count(b"\n")
                pieces = chunk.split(b"\n") if pending[-1] <= last else []
                while pending and (number := pending[-1]) <= last:
                    if text := found.get(number, b"") + pieces[number - first]:
                        found[number] = text[:_LINE_BYTES]
                    elif number < last:
                        found[number] = b""
                    if number == last and len(text) < _LINE_BYTES:
                        break  # It goes on in the next chunk.
                    pending.pop()
                first = last
    except OSError:
        return {}
    return {number: text.rstrip(b"\r ").decode("latin-1") for number, text in found.items()}


def lines_around(path: str, findings: list[Finding]) -> dict[int, str]:
    """The lines near the findings of one file. None if its line numbers do not count LFs."""
    lines = [finding.line for finding in findings if finding.line]
    wanted = (
        n for line in lines for n in range(max(line - LINES_AROUND, 1), line + LINES_AROUND + 1)
    )
    found = read_lines(path, wanted) if lines else {}
    for finding in findings:
        excerpt = (finding.excerpt or "")[:_LINE_BYTES].rstrip()
        own = found.get(finding.line or 0, "")
        if "\r" in own or not own.startswith(excerpt):
            return {}
    return {number: text for number, text in found.items() if "\0" not in text}


def label_in(path: str) -> Label | None:
    is_fragment = path.upper().endswith(".FMT")
    try:
        return read_label(path, fragment=is_fragment) if is_fragment or has_label(path) else None
    except OSError:
        return None


def enclosing_objects(label: Label | None, lines: Iterable[int]) -> dict[int, str]:
    """For each line that lies in an object, which: 'TABLE/COLUMN COUNTS'."""
    found: dict[int, str] = {}

    def enter(parent: Block, name: str, inside: set[int]) -> None:
        for block in parent.blocks if inside else ():
            first = block.where().line or 0
            last = (block.closer.where_key().line or 0) if block.closer else max(inside)
            own = inside.intersection(range(first, last + 1))
            title = name + " ".join(filter(None, [block.name, block.text("NAME")]))
            found.update(dict.fromkeys(own, title))
            enter(block, f"{title}/", own)

    if label:
        enter(label, "", set(lines))
    return found
