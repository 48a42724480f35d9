"""Expands wildcards in file names on Windows, where the shell leaves that to the program."""

import os
from collections.abc import Sequence
from glob import glob

_PATTERN_OPTIONS = ("--select", "--ignore")


def with_wildcards_expanded(words: Sequence[str]) -> list[str]:
    """The command line with ~, variables and wildcards expanded, except in patterns of rules."""
    expanded = []
    for previous, word in zip(("", *words), words, strict=False):
        if previous in _PATTERN_OPTIONS or word.startswith("-"):
            expanded.append(word)
        else:
            path = os.path.expandvars(os.path.expanduser(word))  # noqa: PTH111
            expanded += sorted(glob(path, recursive=True)) or [path]  # noqa: PTH207
    return expanded
