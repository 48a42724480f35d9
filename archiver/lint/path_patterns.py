"""Path patterns in settings. They read as in .gitignore, but letter case does not count."""

import re

_PIECE = re.compile(r"\*\*/|\*\*|\*|\?|\[!?\w[\w-]*\]|.", re.DOTALL)
_WILDCARDS = {"**/": "(?:.*/)?", "**": ".*", "*": "[^/]*", "?": "[^/]"}


def compile_pattern(pattern: str) -> re.Pattern[str]:
    """Matches a relative path with slashes, if the pattern names it or a folder above it.

    Raises re.error for a [range] that runs backwards.
    """
    pattern = pattern.replace("\\", "/").rstrip("/")
    is_anchored = "/" in pattern
    pattern = pattern.removeprefix("./").lstrip("/").removesuffix("/**")
    body = "".join(map(_translate, _PIECE.findall("*" if pattern == "." else pattern)))
    above = "" if is_anchored else "(?:.*/)?"
    return re.compile(rf"{above}{body}(?:/.*)?\Z", re.IGNORECASE | re.DOTALL)


def _translate(piece: str) -> str:
    if piece in _WILDCARDS:
        return _WILDCARDS[piece]
    return piece.replace("[!", "[^/") if len(piece) > 1 else re.escape(piece)
