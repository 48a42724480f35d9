"""The preview's diff, read back as `patch` would read it."""

import difflib
import re

from hypothesis import given
from hypothesis import strategies as st

from archiver.repair.line_diff import unified_diff

LINES = st.lists(st.sampled_from("abcdefg"), max_size=40)


def patched(old, diff):
    new, position = [], 0
    for line in diff[2:]:
        if hunk := re.fullmatch(r"@@ -(\d+)(,0)?\S* \+(\d+)(,0)?\S* @@", line):
            start = int(hunk[1]) - (not hunk[2])
            assert start >= position
            new, position = new + old[position:start], start
            assert len(new) == int(hunk[3]) - (not hunk[4])
            continue
        if line[0] in " -":
            assert old[position] == line[1:]
            position += 1
        new += [line[1:]] * (line[0] in " +")
    return new + old[position:]


@given(LINES, LINES)
def test_the_diff_leads_from_the_old_lines_to_the_new(old, new):
    assert patched(old, list(unified_diff(old, new, "X"))) == new


def test_local_edits_are_shown_as_difflib_shows_them():
    old = [f"line {n}" for n in range(30)]
    new = ["first", *old[:5], "a", "b", *old[6:8], "c", *old[9:20], *old[22:], "last"]
    expected = difflib.unified_diff(old, new, "X", "X", n=1, lineterm="")
    assert list(unified_diff(old, new, "X")) == list(expected)
