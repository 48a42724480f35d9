"""Makes the products of CALIB: the user's calibration tables, and those computed from them."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np

from archiver.instruments.tes.calibration import Calibration
from archiver.instruments.tes.layouts import calibration_file
from archiver.instruments.tes.run import CLOCK, Columns
from archiver.instruments.tes.science import line_widths, wavenumbers
from archiver.instruments.tes.science.arrays import Floats
from archiver.instruments.tes.science.samples import DETECTORS, SAMPLES, Channel
from archiver.instruments.tes.space_corrections import is_by_wavenumber
from archiver.instruments.tes.user_table import Source
from archiver.release.drafts import Note, Product

_SPAN_KEYWORDS = ("START_TIME", "STOP_TIME", CLOCK, "SPACECRAFT_CLOCK_STOP_COUNT")


def archive_calibration(sources: Mapping[str, Sequence[Source]]) -> Iterator[Product | Note]:
    calibration = Calibration(sources)
    channels = list(product(SAMPLES, DETECTORS))
    products = {
        "samples": _by_sample(
            wavenumber={(scan, number): wavenumbers(number, scan) for scan, number in channels},
            line_width={(scan, number): line_widths(number, scan) for scan, number in channels},
        )
    }
    products |= {name: tables[0].used for name, tables in calibration.tables.items()}
    corrections = calibration.tables.get("space_corrections", [])
    if len(corrections) > 1 or any(map(is_by_wavenumber, corrections)):
        products["space_corrections"] = _by_sample(spectral_radiance=calibration.space_corrections)
    if band := calibration.band:
        products["look_up"] = {"temperature": band.temperatures, "band_radiance": band.radiances}
    for name, columns in products.items():
        yield calibration_product(name, columns)
    for table in (table for tables in calibration.tables.values() for table in tables):
        yield from (Note(text, "warning") for text in table.warnings())


def calibration_product(kind: str, columns: Columns, run: int = 0) -> Product:
    return Product(
        [calibration_file(kind, columns, run)],
        type="calibration",
        folder="CALIB",
        label="detached",
        keywords=dict.fromkeys(_SPAN_KEYWORDS, "N/A"),
    )


def _by_sample(**quantities: Mapping[Channel, Floats]) -> Columns:
    """A table with a row for each sample of each channel at which the quantities have values."""
    channels = sorted(next(iter(quantities.values())))
    counts = [SAMPLES[scan] for scan, _ in channels]
    scan_length, detector = np.repeat(channels, counts, axis=0).T
    sample = np.concatenate([np.arange(1, count + 1) for count in counts])
    values = {
        name: np.concatenate([quantity[channel] for channel in channels])
        for name, quantity in quantities.items()
    }
    is_known = np.isfinite(list(values.values())).all(axis=0)
    columns = {"scan_length": scan_length, "detector": detector, "sample": sample, **values}
    return {name: column[is_known] for name, column in columns.items()}
