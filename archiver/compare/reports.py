"""A diff as text for people, and as JSON for programs."""

import json
from collections import Counter
from collections.abc import Iterator
from typing import Any

from archiver.compare.differences import Change, Diff
from archiver.compare.keywords import KeywordChange
from archiver.compare.objects import CellChange, DataChange, Example
from archiver.wording import counted, listed, shown

FORMAT_VERSION = 1
_STATUSES = ("added", "removed", "changed")
_VALUE_WIDTH = 70
_CELLS_SHOWN = 6


def _summary(diff: Diff) -> dict[str, int]:
    products = Counter[str](change.status for change in diff.changes if change.is_product)
    others = sum(not change.is_product for change in diff.changes)
    counts = {status: products[status] for status in _STATUSES}
    return {**counts, "unchanged": diff.unchanged_products, "other_files": others}


def as_json(diff: Diff) -> str:
    changes = [
        {
            "status": change.status,
            "kind": "product" if change.is_product else "other",
            "old": change.old,
            "new": change.new,
            "keywords": [keyword._asdict() for keyword in change.keywords],
            "data": [_data_json(data) for data in change.data],
        }
        for change in diff.changes
    ]
    whole = {"format_version": FORMAT_VERSION, "changes": changes, "summary": _summary(diff)}
    whole["not_compared"] = [{"path": path, "reason": why} for path, why in diff.not_compared]
    return json.dumps(whole, indent=2) + "\n"


def _data_json(data: DataChange) -> dict[str, Any]:
    examples = [
        {**example._asdict(), "cells": [cell._asdict() for cell in example.cells]}
        for example in data.examples
    ]
    return {**vars(data), "columns": dict(data.columns), "examples": examples}


def text_lines(diff: Diff) -> Iterator[str]:
    """The report's lines. Each change starts with its status, and its details are indented."""
    for change in diff.changes:
        paths = dict.fromkeys(shown(path, 1000) for path in (change.old, change.new) if path)
        yield f"{change.status:7} {' -> '.join(paths)}"
        yield from (f"  {line}" for line in _details(change))
    yield from (f"not compared: {shown(path, 1000)}, as {why}" for path, why in diff.not_compared)
    summary = _summary(diff)
    counts = ", ".join(f"{summary[status]:,} {status}" for status in (*_STATUSES, "unchanged"))
    yield f"Products: {counts}. Other files that differ: {summary['other_files']:,}."


def _details(change: Change) -> Iterator[str]:
    yield from map(_keyword, change.keywords)
    for data in change.data:
        yield _data_heading(data)
        if data.remark:
            yield f"  {shown(data.remark, 200)}"
        yield from (f"  {_example(data.unit, example)}" for example in data.examples)
        if data.examples and (more := data.total - len(data.examples)):
            yield f"  ... and {more:,} more"
    if change.status == "changed" and not (change.keywords or change.data):
        yield "the same keywords and data"


def _keyword(change: KeywordChange) -> str:
    name = shown("/".join(filter(None, (change.block, change.keyword))), 200)
    if change.keyword is None:
        return f"{name}: {'added' if change.new else 'removed'}"
    if change.old is None or change.new is None:
        value = shown(change.old or change.new or "", _VALUE_WIDTH)
        return f"{name}: {'added' if change.old is None else 'removed'} {value}"
    return f"{name}: {_transition(change.old, change.new)}"


def _transition(old: str, new: str) -> str:
    """'old -> new'. Long values are shown from just before their first difference."""
    pairs = enumerate(zip(old, new, strict=False))
    parting = next((at for at, (one, other) in pairs if one != other), min(len(old), len(new)))
    if parting > _VALUE_WIDTH - 20:
        old, new = ("..." + text[parting - 20 :] for text in (old, new))
    return f"{shown(old, _VALUE_WIDTH) or '(blank)'} -> {shown(new, _VALUE_WIDTH) or '(blank)'}"


def _data_heading(data: DataChange) -> str:
    counts = {"changed": data.changed, "added": data.added, "removed": data.removed}
    said = ", ".join(f"{counted(n, data.unit)} {verb}" for verb, n in counts.items() if n)
    columns = listed(f"{shown(name)} {count:,}" for name, count in data.columns.items())
    same = "the same values in the columns that both have" if data.unit == "row" else "empty"
    return f"{shown(data.name, 200)}: {said or same}" + (f" ({columns})" if columns else "")


def _example(unit: str, example: Example) -> str:
    old, new = example.old, example.new
    title = f"{unit} {new or old:,}"
    if old is None or new is None:
        title += " added" if new else " removed"
    elif old != new:
        title += f" (was {old:,})"
    cells = listed(map(_cell, example.cells), _CELLS_SHOWN)
    outside = " differs outside its columns" if unit == "row" and old and new else ""
    return f"{title}: {cells}" if cells else title + outside


def _cell(cell: CellChange) -> str:
    if cell.old is None or cell.new is None:
        value = shown(cell.old or cell.new or "", _VALUE_WIDTH + 10)
    else:
        value = _transition(cell.old, cell.new)
    return f"{shown(cell.column)} {value}" if cell.column else value
