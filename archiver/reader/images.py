"""Reads images and qubes: whole, or one band without the others."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from archiver.layout import DataObject, Image, Qube
from archiver.odl.files import is_on_disk
from archiver.odl.values import members
from archiver.reader.conversion import (
    Conversion,
    Converted,
    Scaling,
    UnreadableError,
    convert,
    unmasked,
)
from archiver.reader.tables import distinct
from archiver.scan.chunks import is_plainly_stored, row_chunks
from archiver.scan.declared_values import Declared, declared_for, number_of
from archiver.scan.decoding import Values, decode, numpy_type
from archiver.scan.samples import as_bands, image_lines, mapped_bytes, qube_parts
from archiver.wording import counted

# From these sizes on, plain samples are mapped from the file, to be read only when they are used.
# Those in the other byte order keep it, so that is left for what could hardly be held in memory.
MAPPED_BYTES = 2**26
MAPPED_BYTES_IN_OTHER_ORDER = 2**31
_BAND_KEYS = ("BAND_BIN_MULTIPLIER", "BAND_BIN_BASE")


def band_index(band: int, bands: int) -> int:
    """The index of a band that is counted from 1."""
    if not 1 <= band <= bands:
        raise UnreadableError(f"there is no band {band:,}", f"It has {counted(bands, 'band')}.")
    return band - 1


def read_image(image: Image, conversion: Conversion, band: int | None) -> Converted:
    """The samples as (bands, lines, samples); as (lines, samples) if there is only one band."""
    if band is not None:
        values = _one_band(image, band_index(band, image.bands))
    elif (mapped := _mapped_image(image)) is not None:
        values = mapped
    else:
        values = np.ascontiguousarray(as_bands(_stacked(image, image.line_records), image))
    return converted_samples(values, image, -(-image.bits // 8), conversion, band)


def _stacked(
    image: Image, count: int, chosen: slice = slice(None), step: int = 1, first: int = 0
) -> Values:
    """Every `step`th stored line from the `first`, `count` in all, cut to the `chosen` samples."""
    whole, done, passed = None, 0, 0
    for chunk in row_chunks(image, image.stride):
        lines = image_lines(image, chunk)
        start, passed = first + done * step - passed, passed + len(lines)
        lines = lines[start::step, chosen][: count - done]
        whole = np.empty((count, lines.shape[1]), lines.dtype) if whole is None else whole
        whole[done : done + len(lines)], done = lines, done + len(lines)
        if done == count:
            return whole
    raise UnreadableError("its file was cut while it was read", "Read it again.")


def _one_band(image: Image, index: int) -> Values:
    lines, samples = image.lines, image.samples
    if image.storage == "SAMPLE_INTERLEAVED":
        return _stacked(image, lines, slice(index, None, image.bands))
    if image.prefix_per_line:
        return _stacked(image, lines, slice(index * samples, (index + 1) * samples))
    if image.storage == "LINE_INTERLEAVED":
        return _stacked(image, lines, step=image.bands, first=index)
    if not is_plainly_stored(image):
        return _stacked(image, lines, first=index * lines)
    size = lines * image.stride
    return _stacked(replace(image, offset=image.offset + index * size, size=size, bands=1), lines)


def _mapped_type(item: Image | Qube, width: int) -> np.dtype | None:
    """The numpy type as which a large object's bytes can be used in place."""
    stored, file = item.type, item.file
    if not stored or not file or not is_on_disk(file.path) or not is_plainly_stored(item):
        return None
    if (dtype := numpy_type(stored, width)) is None:
        return None
    least = MAPPED_BYTES if dtype.isnative else MAPPED_BYTES_IN_OTHER_ORDER
    return dtype if (item.size or 0) >= least else None


def _mapped_image(image: Image) -> Values | None:
    if image.bits % 8 or (dtype := _mapped_type(image, image.bits // 8)) is None:
        return None
    lines = mapped_bytes(image).reshape(-1, image.stride)
    return as_bands(lines[:, image.prefix : image.prefix + image.line_bytes].view(dtype), image)


def read_qube(
    qube: Qube, conversion: Conversion, band: int | None
) -> Iterator[tuple[str, Converted]]:
    """The core under the name "", then each suffix plane; or only one band of the core."""
    assert qube.type
    core, planes = qube_parts(qube)
    if band is not None:
        if _band_axis(qube) != 0:
            raise UnreadableError("its axes are not BAND, LINE and SAMPLE", "Read it whole.")
        core, planes = core[band_index(band, len(core))], []
    dtype = _mapped_type(qube, qube.item_bytes) if band is None else None
    values = decode(core, qube.type) if dtype is None else core.view(dtype)[..., 0]
    yield "", converted_samples(values, qube, qube.item_bytes, conversion, band)
    for name, (_, raw, stored, own) in zip(distinct(p.name for p in planes), planes, strict=True):
        if stored is None:
            yield f".{name}", unmasked(np.array(raw))
        else:
            yield (
                f".{name}",
                convert(decode(raw, stored), own, stored, qube.suffix_bytes, conversion),
            )


def _band_axis(qube: Qube) -> int | None:
    """Which axis of the array that is read runs over the bands."""
    if "BAND" not in qube.axis_names or len(qube.axis_names) != len(qube.core):
        return None
    is_usual = sorted(qube.axis_names) == ["BAND", "LINE", "SAMPLE"]
    return 0 if is_usual else qube.axis_names[::-1].index("BAND")


def converted_samples(
    values: Values, item: Image | Qube, width: int, conversion: Conversion, band: int | None
) -> Converted:
    """The samples of the whole object, or of that one band, scaled and masked as asked."""
    declared, scaling = declared_for(item.block, item.type, width), None
    if conversion.scaled and (by_band := band_scaling(item, declared)):
        axis = _band_axis(item) if isinstance(item, Qube) else 0
        if band is not None:
            scaling = Scaling(by_band.factors[band - 1], by_band.offsets[band - 1])
        else:
            shape = [-1 if each == axis else 1 for each in range(values.ndim)]
            scaling = Scaling(by_band.factors.reshape(shape), by_band.offsets.reshape(shape))
    return convert(values, declared, item.type, width, conversion, scaling=scaling)


def has_band_scaling(item: DataObject) -> bool:
    """Whether the label gives BAND_BIN_MULTIPLIER or BAND_BIN_BASE for the object."""
    return any(key in block.keywords for block in item.block.walk() for key in _BAND_KEYS)


def band_scaling(item: Image | Qube, declared: Declared) -> Scaling | None:
    """BAND_BIN_MULTIPLIER and BAND_BIN_BASE, or else lists of SCALING_FACTOR and OFFSET."""
    is_binned = has_band_scaling(item)
    keys = _BAND_KEYS if is_binned else ("SCALING_FACTOR", "OFFSET")
    blocks = list(item.block.walk()) if is_binned else [item.block]
    given = [next((b[key] for b in blocks if key in b.keywords), None) for key in keys]
    if not is_binned and not any(isinstance(value, tuple) for value in given):
        return None
    bands = (
        item.bands
        if isinstance(item, Image)
        else dict(zip(item.axis_names, item.core, strict=False)).get("BAND", 1)
    )
    lists = []
    for key, value, neutral in zip(keys, given, (1, 0), strict=True):
        numbers = [neutral] if value in (None, "N/A") else list(map(number_of, members(value)))
        if None in numbers or len(numbers) not in (1, bands):
            cause = f"{key} is not one number for each of its {counted(bands, 'band')}"
            raise UnreadableError(cause, "Mend the label, or read it unscaled.")
        lists.append(np.broadcast_to(np.array(numbers, float), bands))
    scaling = Scaling(*lists)
    if is_binned and (scaling.factors == 1).all() and not scaling.offsets.any():
        return None
    is_alike = (scaling.factors == declared.factor).all() and (
        scaling.offsets == declared.offset
    ).all()
    if is_binned and declared.is_scaled and not is_alike:
        cause = "it is scaled both as a whole and band by band, and PDS3 does not say which applies"
        raise UnreadableError(cause, "Read it unscaled, and apply the one that the mission means.")
    return scaling
