"""Built volumes as an independent reader sees them."""

import re
from collections import defaultdict
from collections.abc import Mapping
from functools import cache

import numpy as np
import pdr

# A raw file, the reduced file of the same run, and that run.
PAIRS = [
    ("DR005289_F00001", "DR005631_F00004", "10023"),
    ("DR005289_F00003", "DR005631_F00006", "10025"),
    ("DR005289_F00004", "DR005631_F00001", "10008"),
    ("DR005289_F00005", "DR005631_F00002", "10015"),
    ("DR005967_F00004", "DR005388_F00009", "10039"),
    ("DR005967_F00006", "DR005388_F00001", "10007"),
    ("DR005967_F00007", "DR005388_F00002", "10032"),
    ("DR005967_F00008", "DR005388_F00003", "10033"),
]


class Tables(Mapping):
    """The tables of one source file by name. Each is read by pdr when it is first asked for."""

    def __init__(self, volume, source):
        labels = volume.glob(f"DATA/*/*/{source}_*.LBL")
        self.labels = {label.stem.rpartition("_")[2]: label for label in labels}

    def __getitem__(self, name):
        return read_table(self.labels[name])

    def __iter__(self):
        return iter(self.labels)

    def __len__(self):
        return len(self.labels)


def tables_of(volume, source):
    return Tables(volume, source)


@cache
def read_table(label):
    return columns(pdr.read(label)["TABLE"])


def columns(frame):
    """A data frame as arrays, with each column's items joined again."""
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


def joined(left, right):
    """The rows of two tables that have the same mission scan."""
    numbers = (table["MISSION_SCAN_NUMBER"] for table in (left, right))
    return np.intersect1d(*numbers, return_indices=True)[1:]


def says(path):
    return " ".join(path.read_text().split())


def changed(data, offset, new):
    return data[:offset] + new + data[offset + len(new) :]
