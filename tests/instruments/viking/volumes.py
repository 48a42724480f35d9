"""Built volumes as an independent reader sees them."""

import re
from collections import defaultdict
from functools import cache

import pdr


@cache
def tables_of(volume, source):
    """The tables of one source file as pdr reads them, with each column's items joined again."""
    labels = volume.glob(f"DATA/*/*/{source}_*.LBL")
    return {label.stem.rpartition("_")[2]: columns(pdr.read(label)["TABLE"]) for label in labels}


def columns(frame):
    places = defaultdict(list)
    for place, name in enumerate(frame.columns):
        first = re.sub(r"_\d+$", "_0", name)
        places[first[:-2] if first in frame.columns and first.endswith("_0") else name].append(
            place
        )
    return {
        name: frame.iloc[:, group if len(group) > 1 else group[0]].to_numpy()
        for name, group in places.items()
    }


def says(path):
    return " ".join(path.read_text().split())


def changed(data, offset, new):
    return data[:offset] + new + data[offset + len(new) :]
