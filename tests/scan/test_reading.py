"""What `check` passes, `read` reads: in batches, by band, scaled, and from pictures."""

import io
import json
import struct
import tracemalloc
import zlib
from decimal import Decimal
from functools import partial

import numpy as np
import pyarrow.parquet
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import archiver
from archiver import ArchiverError
from archiver.layout import open_product
from archiver.reader import images
from archiver.reader.objects import refuse_unsound
from archiver.scan import chunks, samples
from tests.scan import products as p
from tests.scan.products import column, field

CUBE = np.arange(2 * 5 * 3).reshape(2, 5, 3)
ORDERS = {
    "BAND_SEQUENTIAL": (0, 1, 2),
    "LINE_INTERLEAVED": (1, 0, 2),
    "SAMPLE_INTERLEAVED": (1, 2, 0),
}
INTEGERS = st.integers(-9, 99) | st.integers(-(2**70), 2**70) | st.sampled_from([2**63, 2**53 + 1])
REALS = st.from_regex(r"-?[0-9]{1,18}\.[0-9]{0,9}([ED][+-]?[0-9]{1,3})?", fullmatch=True)


@pytest.fixture
def short_batches(monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 8)
    monkeypatch.setattr(chunks, "_FEWEST_ROWS", 2)


@settings(max_examples=60)
@given(st.lists(st.tuples(INTEGERS | st.just(""), REALS), min_size=1, max_size=5), st.booleans())
def test_any_numbers_that_pass_the_check_come_back(tmp_path, short_batches, rows, as_sheet):
    """Python's int and float are the judges."""
    if as_sheet:
        fields = field("N", "ASCII_INTEGER", 23), field("X", "ASCII_REAL", 35)
        made = p.sheet([f"{n},{x}" for n, x in rows], *fields)
    else:
        columns = column("N", "ASCII_INTEGER", 1, 23), column("X", "ASCII_REAL", 25, 35)
        made = p.ascii_table([f"{n:>23},{x:>35}" for n, x in rows], *columns)
    assert [f for f in made.findings(tmp_path) if f.severity == "error"] == []
    for (n, x), (count, level) in zip(rows, made.read(tmp_path).tolist(), strict=True):
        assert count != count if n == "" else count == n
        real = x.replace("D", "E")
        assert level == (Decimal(real) if np.isinf(float(real)) else float(real))


@given(st.lists(st.integers(-(10**14) + 1, 10**14 - 1), min_size=1, max_size=4), st.integers(0, 13))
@settings(max_examples=40)
def test_aligned_numbers_are_rounded_as_float_rounds_them(tmp_path, numbers, decimals):
    texts = [f"{Decimal(number).scaleb(-decimals):.{decimals}f}" for number in numbers]
    assert p.cells("ASCII_REAL", *texts).read(tmp_path)["V"].tolist() == list(map(float, texts))


def test_exports_keep_one_type_through_all_batches(tmp_path, short_batches, cli):
    path = p.cells("ASCII_INTEGER", "1", "2", "3", "4", "", UNIT="KM").write(tmp_path)
    assert cli("read", path, "--format", "csv").stdout == "V\n1.0\n2.0\n3.0\n4.0\nNaN\n"
    assert cli("read", path, "--masked", "-o", tmp_path / "x.parquet").exit_code == 0
    table = pyarrow.parquet.read_table(tmp_path / "x.parquet")
    assert table.to_pydict() == {"V": [1, 2, 3, 4, None]}
    assert (table.schema[0].type, table.schema[0].metadata) == ("int64", {b"unit": b"KM"})
    assert cli("read", path, "--head", 3).stdout.split()[-8:-4] == ["KM", "1", "2", "3"]


def test_parquet_has_a_column_for_each_item(tmp_path, cli):
    members = (
        column("T", "CHARACTER", 1, 2),
        column("V", "LSB_INTEGER", 3, 4, ITEMS=2, ITEM_BYTES=2),
    )
    cli("read", p.table([b"AB\1\0\2\0"], *members).write(tmp_path), "-o", tmp_path / "x.parquet")
    assert pyarrow.parquet.read_table(tmp_path / "x.parquet").to_pylist() == [
        {"T": "AB", "V_1": 1, "V_2": 2}
    ]


def test_a_huge_integer_is_exported_with_all_its_digits(tmp_path, cli):
    path = p.cells("ASCII_INTEGER", "9" * 19, "-1", "").write(tmp_path)
    data = json.loads(cli("read", path, "--format", "json").stdout)["objects"]["TABLE"]["data"]
    assert data == [{"V": 10**19 - 1}, {"V": -1}, {"V": None}]
    assert cli("read", path, "--format", "csv").stdout.split() == ["V", "9" * 19, "-1", "NaN"]
    assert "CSV or JSON" in cli("read", path, "-o", tmp_path / "x.npy").stderr


def test_an_offset_that_cancels_leading_digits_loses_none(tmp_path):
    made = p.values("MSB_INTEGER", struct.pack(">q", 2**60 + 1), OFFSET=-(2**60))
    assert made.read(tmp_path, scaled=True).tolist() == [(1.0,)]


@pytest.mark.parametrize(
    "make", [partial(p.values, "MSB_INTEGER", b"\2"), partial(p.image, b"\2", 1, 1)]
)
def test_a_factor_and_an_offset_in_different_units_are_not_added(tmp_path, make):
    mixed = make(SCALING_FACTOR="0.5 <M/DN>", OFFSET="3396 <KM>")
    assert [f.rule for f in mixed.findings(tmp_path)] == ["scaling-units"]
    with pytest.raises(ArchiverError, match="OFFSET is in <KM>"):
        mixed.read(tmp_path, scaled=True)
    with pytest.raises(ArchiverError, match="OFFSET is in <KM>"):
        refuse_unsound(open_product(tmp_path / "X.LBL").objects[0], "X.LBL")
    alike = make(SCALING_FACTOR="0.5 <M>", OFFSET="3396 <METERS>")
    assert alike.findings(tmp_path) == []
    assert alike.read(tmp_path, scaled=True).astype(float).item() == 3397


def test_one_long_cell_does_not_pad_all_the_others(tmp_path, cli):
    made = p.sheet(
        ["=a"] * 3000 + ["y" * 20_000], field("S", "CHARACTER", 20_000), ROW_BYTES=20_002
    )
    tracemalloc.start()
    texts = made.read(tmp_path)["S"].tolist()
    runs = [cli("read", tmp_path / "X.LBL", "--format", form) for form in ("text", "csv", "json")]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert texts == ["=a"] * 3000 + ["y" * 20_000]
    assert peak < 3000 * 20_000 * 4 / 4
    assert [run.stdout.count("=a") for run in runs] == [10, 3000, 3000]


def test_only_the_outer_quotes_of_a_field_go(tmp_path):
    made = p.sheet(['"say ""go"""', '"""a"" b"', '""'], field("S", "CHARACTER", 12))
    assert made.read(tmp_path)["S"].tolist() == ['say "go"', '"a" b', ""]


def test_columns_that_share_only_blanks_are_read(tmp_path):
    columns = column("A", "ASCII_INTEGER", 1, 4), column("B", "ASCII_INTEGER", 4, 4)
    assert p.ascii_table(["  1   2"], *columns).read(tmp_path).tolist() == [(1, 2)]
    with pytest.raises(ArchiverError, match="starts inside"):
        p.ascii_table(["  1   2", "  11  2"], *columns).read(tmp_path)


def test_a_stored_nan_is_masked(tmp_path):
    made = p.image(struct.pack(">2f", 1, np.nan), 1, 2, 32, "IEEE_REAL")
    assert made.read(tmp_path, masked=True).tolist() == [[1, None]]


def stored(storage, prefix=b"", **keywords):
    ordered = CUBE.transpose(ORDERS[storage]).astype("<u2")
    lines = ordered.reshape(-1, 3 if storage == "BAND_SEQUENTIAL" or not prefix else 6)
    data = b"".join(prefix + line.tobytes() for line in lines)
    keywords |= {"BANDS": 2, "BAND_STORAGE_TYPE": storage, "LINE_PREFIX_BYTES": len(prefix)}
    return p.image(data, 5, 3, 16, "LSB_UNSIGNED_INTEGER", **keywords)


@pytest.mark.parametrize("prefix", [b"", b"xyz"])
@pytest.mark.parametrize("storage", ORDERS)
def test_one_band_and_a_mapped_image(tmp_path, short_batches, monkeypatch, storage, prefix):
    made = stored(storage, prefix)
    assert [made.read(tmp_path, band=n).tolist() for n in (1, 2)] == CUBE.tolist()
    with pytest.raises(ArchiverError, match="there is no band 3"):
        made.read(tmp_path, band=3)
    monkeypatch.setattr(images, "MAPPED_BYTES", 0)
    monkeypatch.setattr(samples, "_MAPPED_BYTES", 0)
    mapped = made.read(tmp_path)
    assert (mapped.tolist(), mapped.flags.owndata) == (CUBE.tolist(), False)
    mapped[:] = 0
    assert (tmp_path / "X.DAT").read_bytes() == made.data


def binned(base="(10.0, 100.0)", **keywords):
    group = (
        f"GROUP = BAND_BIN\nBAND_BIN_BASE = {base}\nBAND_BIN_MULTIPLIER = (0.5, 2.0)\nEND_GROUP\n"
    )
    data = struct.pack(">4h", 1, 3, -32768, 4)
    made = p.qube(data, "(BAND, SAMPLE, LINE)", "(2, 2, 1)", **keywords)
    return made.edited("OBJECT = QUBE\n", f"OBJECT = QUBE\n{group}")


def test_scaling_band_by_band(tmp_path):
    assert binned().read(tmp_path, scaled=True, masked=True).tolist() == [
        [[10.5, None]],
        [[106, 108]],
    ]
    assert binned().read(tmp_path, scaled=True, band=2).tolist() == [[106, 108]]
    listed = stored("SAMPLE_INTERLEAVED", SCALING_FACTOR="(1, 10)", OFFSET=5)
    assert listed.read(tmp_path, scaled=True).tolist() == [
        (CUBE[0] + 5).tolist(),
        (CUBE[1] * 10 + 5).tolist(),
    ]
    for made in (binned("(1, 2, 3)"), binned(CORE_MULTIPLIER=3.0)):
        assert made.read(tmp_path).shape == (2, 1, 2)
        with pytest.raises(ArchiverError, match="band"):
            made.read(tmp_path, scaled=True)
        with pytest.raises(ArchiverError, match="band"):
            refuse_unsound(open_product(tmp_path / "X.LBL").objects[0], "X.LBL")


def png(values, bits, colour):
    """Written by hand, from the PNG specification."""

    def chunk(kind, body):
        return (
            struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
        )

    lines = values.transpose(1, 2, 0).reshape(values.shape[1], -1).astype(">u2")
    each_bit = np.unpackbits(lines[..., None].view(np.uint8), axis=-1)[..., -bits:]
    rows = b"".join(b"\0" + np.packbits(line).tobytes() for line in each_bit)
    head = struct.pack(">IIBBBBB", values.shape[2], values.shape[1], bits, colour, 0, 0, 0)
    return (
        b"\x89PNG\r\n\x1a\n"
        + chunk(b"IHDR", head)
        + chunk(b"IDAT", zlib.compress(rows))
        + chunk(b"IEND", b"")
    )


def saved(values, form, **options):
    file = io.BytesIO()
    if form == "TIFF":
        tifffile.imwrite(file, values, **options)
    else:
        Image.fromarray(values).save(file, form, **options)
    return file.getvalue()


GREY, COLOUR = CUBE[:1] * 9, np.arange(45).reshape(3, 5, 3) * 1400
PICTURES = [
    ("PNG", png(GREY, 8, 0), GREY),
    ("PNG", png(GREY % 2, 1, 0), GREY % 2),
    ("PNG", png(GREY % 16, 4, 0), GREY % 16),
    ("PNG", png(GREY * 400, 16, 0), GREY * 400),
    ("PNG", png(COLOUR, 16, 2), COLOUR),
    ("GIF", saved(GREY[0].astype("u1"), "GIF", optimize=False), GREY),
    ("JPEG", saved(np.full((5, 3), 80, "u1"), "JPEG"), np.full((1, 5, 3), 80)),
    ("JP2", saved(GREY[0].astype("u2") * 400, "JPEG2000"), GREY * 400),
    ("TIFF", saved(-GREY[0].astype(">f4"), "TIFF", compression="zlib"), -GREY),
    (
        "TIFF",
        saved(COLOUR.astype("u2"), "TIFF", photometric="rgb", planarconfig="separate"),
        COLOUR,
    ),
    ("TIFF", saved(COLOUR.astype("u2").transpose(1, 2, 0), "TIFF", photometric="rgb"), COLOUR),
]


@pytest.mark.parametrize(("form", "data", "expected"), PICTURES, ids=[case[0] for case in PICTURES])
def test_a_picture_gives_its_stored_samples(tmp_path, form, data, expected):
    for named in ({"ENCODING_TYPE": form}, {}):
        made = p.image(data, 5, 3, BANDS=len(expected), **named)
        assert made.read(tmp_path).tolist() == np.squeeze(expected).tolist()
    with pytest.raises(ArchiverError, match="cannot be decoded"):
        made._replace(data=data[:-14]).read(tmp_path)
    with pytest.raises(ArchiverError, match="not what the label says"):
        made.edited("LINES = 5", "LINES = 4").read(tmp_path)


def test_a_picture_as_the_compressed_file_of_an_image(tmp_path):
    inner = p.image(bytes(15), 5, 3, OFFSET=1).text.replace("X.DAT", "A.IMG")
    compressed = p.block("COMPRESSED_FILE", FILE_NAME='"X.DAT"', ENCODING_TYPE="JP2")
    text = f"{compressed}OBJECT = UNCOMPRESSED_FILE\n{inner}END_OBJECT\n"
    made = p.Made(text, saved(GREY[0].astype("u1"), "JPEG2000"))
    assert made.read(tmp_path, scaled=True).tolist() == (GREY[0] + 1).tolist()


def test_labels_that_are_found_under_other_names_and_openings(tmp_path):
    path = p.image(b"\7", 1, 1, ENCODING_TYPE="DCT_DECOMPRESSED").write(tmp_path)
    text = path.read_bytes().replace(b"PDS_VERSION_ID = PDS3", b"ODL_VERSION_ID = ODL3")
    path.rename(tmp_path / "x.lbl.txt")
    (tmp_path / "A.IMG").write_bytes(text.replace(b'"X.DAT"', b"2001 <BYTES>").ljust(2000) + b"\7")
    assert [archiver.read(tmp_path / name)["IMAGE"].item() for name in ("X.DAT", "A.IMG")] == [7, 7]


def test_no_file_that_the_label_names_is_overwritten(tmp_path, cli):
    made = p.cells("ASCII_INTEGER", "1").saying('^DESCRIPTION = "N.TXT"')
    path = made._replace(others=(("N.TXT", b"Notes"),)).write(tmp_path)
    assert cli("read", path, "--format", "csv", "-o", tmp_path / "N.TXT").exit_code == 2
    assert (tmp_path / "N.TXT").read_bytes() == b"Notes"
