"""Compares what we read with what pdr reads, cell by cell."""

import sys
import warnings

import numpy as np
import pandas as pd
import pdr
import pytest

import archiver
from archiver.layout import Spreadsheet, Table, open_product
from archiver.layout.products import has_label

TEXT_KINDS = ("HEADER", "TEXT", "DOCUMENT", "HISTORY", "SPICE_KERNEL")


def labels_under(folder):
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return [p for p in files if p.suffix.upper() not in (".FMT", ".CAT") and has_label(str(p))]


def their_object(label, name):
    """None if pdr cannot read it: it then gives back the label's block, or raises.

    With astropy, pdr would follow a FITS header in place of the label.
    """
    with warnings.catch_warnings(), pytest.MonkeyPatch.context() as patch:
        for module in ("astropy", "astropy.io", "astropy.io.fits"):
            patch.setitem(sys.modules, module, None)
        warnings.simplefilter("ignore")
        try:
            found = pdr.read(label)[name]
        except Exception:
            return None
    return found if isinstance(found, pd.DataFrame | np.ndarray) else None


def flat_columns(table, prefix=""):
    """Ours as pdr lays them out: a column for each item and repetition, in the order stored."""
    for name in table.dtype.names:
        cells = table[name].reshape(len(table), -1)
        for column in cells.T:
            if column.dtype.names:
                yield from flat_columns(column, f"{prefix}{name}.")
            else:
                yield prefix + name, column


def same(ours, theirs):
    theirs = np.asarray(theirs)
    if ours.shape != theirs.shape:
        return False
    if ours.dtype.kind == "U":
        texts = [t.decode("latin-1") if isinstance(t, bytes) else t for t in theirs.tolist()]
        return all(map(_same_text, ours.tolist(), texts))
    if theirs.dtype.kind not in "iufb":
        theirs = pd.to_numeric(theirs, errors="coerce")
    if ours.dtype.kind == theirs.dtype.kind == "f" and ours.dtype == np.float64:
        # pandas parses decimals to within a few units in the last place.
        return np.allclose(ours, theirs, rtol=1e-14, atol=0, equal_nan=True)
    return np.array_equal(ours, theirs, equal_nan=True)


def _same_text(ours, theirs):
    """pdr guesses the types of text columns, and takes N/A and blanks for NaN."""
    if isinstance(theirs, str):
        return ours == theirs.strip('" \0')
    if pd.isna(theirs):
        return ours in ("", "N/A", "NULL")
    return float(ours) == theirs


def differences(label):
    """For each object that pdr reads: the columns that differ or are refused, or the refusal."""
    found, items = {}, open_product(label).objects
    for item in items:
        # Objects that share a name have numbers in pdr, and their files' names here.
        twins = [other for other in items if other.name == item.name]
        key = f"{item.name}_{twins.index(item)}" if twins[1:] else item.name
        theirs = None if item.kind in TEXT_KINDS or not item.file else their_object(label, key)
        if theirs is None:
            continue
        source = item.file.path if twins[1:] else label
        try:
            if isinstance(theirs, pd.DataFrame) and isinstance(item, Table | Spreadsheet):
                found[key] = _table_differences(source, item, theirs)
            else:
                ours, *_ = archiver.read(source, item.name).values()
                theirs = np.asarray(theirs).ravel() if ours.ndim == 1 else theirs
                found[key] = [] if same(ours, theirs) else ["its values"]
        except archiver.ArchiverError as error:
            found[key] = error.cause
    return found


def _columns(label, item, names=None):
    """pdr scales tables unasked, special constants and all."""
    stored, scaled = (
        flat_columns(*archiver.read(label, item.name, columns=names, scaled=scale).values())
        for scale in (False, True)
    )
    return [(name, raw, values) for (name, raw), (_, values) in zip(stored, scaled, strict=True)]


def _table_differences(label, item, theirs):
    try:
        columns = _columns(label, item)
    except archiver.ArchiverError as error:
        if "Other columns" not in error.mend:
            raise
        columns = []
        for member in item.row.members:
            try:
                columns += _columns(label, item, member.name)
            except archiver.ArchiverError:
                columns.append((member.name, None, None))
    parents = tuple(f"{'.'.join(leaf.path)}." for leaf in item.row.leaves if leaf.column.bits)
    whole = [column for column in columns if not column[0].startswith(parents)]
    wrong = []
    for (name, raw, values), (_, other) in zip(whole, theirs.items(), strict=True):
        if raw is not None and isinstance(other[0], list):
            values = np.stack([bits for n, bits, _ in columns if n.startswith(f"{name}.")], -1)
            other = np.array([[int(text, 2) for text in row] for row in other])
        elif raw is not None and values.dtype.kind == "f":
            is_constant = np.isnan(values) & ~np.isnan(raw)
            values, other = values[~is_constant], other[~is_constant]
        if raw is None or not same(values, other):
            wrong.append(name)
    return wrong
