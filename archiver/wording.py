"""Small pieces of message text that every layer shares."""

from collections.abc import Iterable


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The choice spelt most like `word`, ignoring case, if any is close."""
    from difflib import get_close_matches

    by_upper = {choice.upper(): choice for choice in choices}
    matches = get_close_matches(word.upper(), by_upper, n=1, cutoff=cutoff)
    return by_upper[matches[0]] if matches else None


def did_you_mean(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str:
    """'Did you mean X?', or nothing."""
    match = nearest(word, choices, cutoff)
    return f"Did you mean {match}?" if match else ""


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """'1 row', '2,000 rows'."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(items: Iterable[object], most: int = 8) -> str:
    """'A, B, C and 4 more'."""
    words = [str(item) for item in items]
    shown = ", ".join(words[:most])
    return shown if len(words) <= most else f"{shown} and {len(words) - most:,} more"


def shown(text: str | bytes, most: int = 60) -> str:
    """Users' text made fit for a one-line message: cut short, with odd bytes escaped."""
    if isinstance(text, bytes):
        text = text.decode("latin-1")
    if len(text) > most:
        text = text[: most - 3] + "..."
    if text.isascii() and text.isprintable():
        return text
    return "".join(c if " " <= c <= "~" else c.encode("unicode_escape").decode() for c in text)
