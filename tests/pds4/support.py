"""Small PDS3 products, and readers of bundles that share no code with the exporter."""

import hashlib
import re
import warnings
from itertools import count
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pdr
import pds4_tools

IDENTITY = """\
DATA_SET_ID = "SIM-M-MAG-3-TEST-V1.0"
PRODUCT_ID = "{name}"
INSTRUMENT_HOST_NAME = "PROBE"
INSTRUMENT_NAME = "MAGNETOMETER"
TARGET_NAME = "MARS"
START_TIME = 2001-060T01:02:03.456789
STOP_TIME = UNK
SPACECRAFT_CLOCK_START_COUNT = "N/A"
SPACECRAFT_CLOCK_STOP_COUNT = "N/A"
PRODUCT_CREATION_TIME = 2020-01-02T00:00:00
"""


def block(kind, /, *inner, **keywords):
    statements = "".join(f"{key} = {value}\n" for key, value in keywords.items())
    return f"OBJECT = {kind}\n{statements}{''.join(inner)}END_OBJECT = {kind}\n"


def column(name, kind, start, width, *inner, **more):
    return block("COLUMN", *inner, NAME=name, DATA_TYPE=kind, START_BYTE=start, BYTES=width, **more)


def table(form, rows, width, *members, name="TABLE", **more):
    columns = sum(
        member.count("\nOBJECT = COLUMN") + member.startswith("OBJECT = COLUMN")
        for member in members
    )
    sizes = {"ROWS": rows, "ROW_BYTES": width, "COLUMNS": columns}
    return block(name, *members, INTERCHANGE_FORMAT=form, **sizes, **more)


def write_product(folder, data, objects, head=None, name="A", records="RECORD_TYPE = UNDEFINED\n"):
    """A detached label and its file. By default the one object starts the file."""
    head = head or f'^{objects.split()[2]} = "{name}.DAT"\n'
    text = f"PDS_VERSION_ID = PDS3\n{records}{head}{IDENTITY.format(name=name)}{objects}END\n"
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{name}.DAT").write_bytes(data)
    (folder / f"{name}.LBL").write_bytes(text.replace("\n", "\r\n").encode("latin-1"))
    return folder / f"{name}.LBL"


def xml(path):
    """A label's tree, without PDS4's namespace."""
    text = Path(path).read_text("utf-8")
    return ElementTree.fromstring(text.replace(' xmlns="http://pds.nasa.gov/pds4/pds/v1"', ""))


def contents(folder):
    paths = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def nasa_read(label, scaled=False):
    """The tables and arrays that NASA's pds4_tools reads, by name."""
    with warnings.catch_warnings(action="ignore"):
        found = pds4_tools.read(str(label), quiet=True, no_scale=not scaled, lazy_load=True)
        return {each.id: each.data for each in found if each.is_table() or each.is_array()}


def assert_whole(bundle):
    """Each file has one label, with its true size and MD5; each product is in one inventory."""
    described, products, members, collections, entries = [], [], [], [], []
    labels = list(bundle.rglob("*.xml"))
    for path in labels:
        root = xml(path)
        for file in (each for each in root.iter() if each.find("file_name") is not None):
            described.append(own := path.with_name(file.findtext("file_name")))
            data = own.read_bytes()
            if not own.name.upper().startswith("CHECKSUM."):
                assert file.findtext("file_size") == str(len(data))
                assert file.findtext("md5_checksum") == hashlib.md5(data).hexdigest()
        lidvid = f"{root.findtext('*/logical_identifier')}::{root.findtext('*/version_id')}"
        if root.tag == "Product_Bundle":
            entries += [each.text for each in root.iterfind("Bundle_Member_Entry/lidvid_reference")]
        elif root.tag == "Product_Collection":
            collections.append(lidvid)
            rows = described[-1].read_bytes().decode().split("\r\n")[:-1]
            assert root.findtext("*/Inventory/records") == str(len(rows))
            assert all(row.startswith(f"P,{lidvid.partition('::')[0]}:") for row in rows)
            members += [row[2:] for row in rows]
        else:
            products.append(lidvid)
    assert sorted(described + labels) == sorted(p for p in bundle.rglob("*") if p.is_file())
    assert sorted(members) == sorted(set(products)) == sorted(products)
    assert sorted(entries) == sorted(collections) != []


def compare_with_pdr(label, pds3_label):
    """Asserts that pds4_tools and pdr read the same values. Returns the number of objects."""
    elements = [e for e in xml(label).iterfind("*/*") if e.tag.startswith(("Table", "Array"))]
    with warnings.catch_warnings(action="ignore"):
        old = pdr.read(str(pds3_label))
        # pdr needs a minute for a histogram of 65,536 bins, and decodes pictures among documents.
        names = (name for name in list(old.keys()) if not re.search("DOCUMENT|HISTOGRAM", name))
        objects = [old[name] for name in names]
        expected = [each for each in objects if hasattr(each, "shape")]
        new = pds4_tools.read(str(label), quiet=True, no_scale=True, lazy_load=True)
        found = [each for each in new if each.is_table() or each.is_array()]
        assert len(found) >= len(expected)
        for element, structure, values in zip(elements, found, expected, strict=False):
            if structure.is_table():
                _compare_tables(element[-1], structure, values)
            else:
                data = np.asarray(structure.data)
                names = [axis.text for axis in element.iter("axis_name")]
                usual = np.argsort(names) if "Band" in names else range(data.ndim)
                np.testing.assert_array_equal(data.transpose(usual).squeeze(), np.squeeze(values))
    return len(expected)


def _fields_in_order(parent, numbers):
    """For each value of a record in turn, the number of the field that it belongs to."""
    order = []
    for member in parent:
        if member.tag.startswith("Group_"):
            order += _fields_in_order(member, numbers) * int(member.findtext("repetitions"))
        elif member.tag.startswith("Field_"):
            order.append(next(numbers))
    return order


def _compare_tables(record, structure, frame):
    """pdr gives each item a column of its own, in the order of the row."""
    order = np.array(_fields_in_order(record, count()))
    if len(frame.columns) > len(order):
        frame = frame.drop(columns=[name for name in frame if name.startswith("SPARE")])
    assert frame.shape == (len(structure.data), len(order))
    for number, name in enumerate(structure.data.dtype.names):
        cells = np.ma.asarray(structure.data[name]).reshape(len(frame), -1)
        expected = frame.iloc[:, order == number].to_numpy()
        if cells.dtype.kind in "SV":
            continue  # Neither reader unpacks bit fields; test_objects.py has them.
        if cells.dtype.kind == "U":
            assert _words(cells.data) == _words(expected), name
        else:
            there, found = ~np.ma.getmaskarray(cells), cells.data
            # pdr scales the columns of most tables, and then returns reals.
            if expected.dtype.kind == "f":
                about = structure.field(number).meta_data
                found = found * float(about.get("scaling_factor", 1)) + about.get("value_offset", 0)
            # pandas parses text with an error of up to a few units in the last place.
            np.testing.assert_allclose(found[there], expected[there].astype(float), 1e-14)


def _words(cells):
    def word(cell):
        text = (cell.decode() if isinstance(cell, bytes) else str(cell)).strip('\0 "')
        try:
            return float(text or "nan") if text and text.lower() != "nan" else ""
        except ValueError:
            return "" if text in ("N/A", "NULL") else text

    return [word(cell) for cell in cells.flat]
