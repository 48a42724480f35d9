"""Which products a release's ERRATA.TXT names that the one before it did not."""

import re
from collections import Counter

from archiver.compare.contents import Item, Root
from archiver.odl.files import open_regular

_WORD = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_./+-]*")
_MOST_BYTES = 2**26


class Errata:
    """The names in the new text of ERRATA.TXT.

    The file grows with each release, and an old remark on a product does not explain its loss now.
    """

    def __init__(self, old: Root | None, new: Root) -> None:
        before, after = (_text(old) if old else ""), _text(new)
        earlier = "".join(before.split())
        known = set(before.splitlines())
        lines = (line for line in after.splitlines() if line not in known)
        fresh = "\n".join(line for line in lines if "".join(line.split()) not in earlier)
        self._names = {*_names(fresh), *(_names(after) - _names(before))}

    def names(self, item: Item) -> bool:
        files = [item.file_name, *(p.path.rpartition("/")[2] for p in item.parts if p.path)]
        names = [item.relative, item.product_id or "", *files, item.file_name.rpartition(".")[0]]
        return any(name.upper() in self._names for name in names)

    def names_folder(self, folder: str) -> bool:
        """Whether a folder is named. DATA alone is just a word; DATA/ and DATA/SOL10 count."""
        return f"{folder}/" in self._names or ("/" in folder and folder in self._names)


def _text(root: Root) -> str:
    path = root.root_file("ERRATA.TXT")
    if path is None:
        return ""
    with open_regular(path) as file:
        # Without its zero bytes, a file saved as UTF-16 still shows which names it holds.
        return file.read(_MOST_BYTES).replace(b"\x00", b"").decode("latin-1")


def _names(text: str) -> Counter[str]:
    names: Counter[str] = Counter()
    for word in _WORD.findall(text):
        word = word.rstrip(".-")
        # An ordinary word is not the product that happens to be called so.
        if not word.isalpha() or (word.isupper() and len(word) > 1):
            names.update({word.upper(), word.upper().rpartition("/")[2]})
    del names[""]
    return names
