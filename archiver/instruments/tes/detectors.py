"""Reads and checks a run's table of detectors: their voltages, and the ground that each saw."""

from collections.abc import Iterator

import numpy as np

from archiver.errors import ArchiverError
from archiver.instruments.tes.calibration import CONDITIONS, Calibration
from archiver.instruments.tes.observations import AVERAGE_COUNTS, Observations
from archiver.instruments.tes.science import surface_pressure
from archiver.instruments.tes.science.arrays import Booleans, Floats, Integers, any_in_row
from archiver.instruments.tes.science.detector_masks import GROUPS, group_bits
from archiver.instruments.tes.science.samples import RETURNED_SAMPLES, SAMPLES, Channel
from archiver.instruments.tes.user_table import UserTable
from archiver.wording import counted, listed

_USUAL_DUST_OPACITY = 0.1
_SINGLE_SCAN_SECONDS = 2
_CENTRE_DETECTORS = (2, 5)


class Detectors:
    """A row for each detector of each observation, and for each further scan of its bolometers.

    `group` has the detectors that a row's spectrum averages, as bits.
    """

    def __init__(
        self, table: UserTable, observations: Observations, calibration: Calibration
    ) -> None:
        self.table, self._observations = table, observations
        observation, number = observations.rows_of(table), table.integers("detector", 1, 6)
        scan = table.integers("temporal_scan", 1, max(AVERAGE_COUNTS), absent=1)
        further = {"temporal_scan": scan} if table.has("temporal_scan") else {}
        self._order = order = table.order(sclk_time=observation, detector=number, **further)
        self.observation, self.number, self.scan = observation[order], number[order], scan[order]
        self.clock = observations.clock[self.observation]
        self.scan_length = observations.scan_length[self.observation]
        self.detector_mask = observations.detector_mask[self.observation]
        self.group = group_bits(self.detector_mask, self.number)
        views = observations.views[self.observation]
        mask = table.integers("spectral_mask", 0, 255, absent=-1)[order]
        mask = np.where(mask < 0, views.mask, mask)
        calibration.require_masks(self.scan_length, mask)
        self.views = views.replaced(clock=self._scan_starts(), mask=mask)
        self.visible = table.reals("vbol", needed=False)[order]
        self.thermal = table.reals("tbol", needed=False)[order]
        self.incidence, self.emission = (
            self.reals(name, (0, 180), "degrees") for name in ("incidence", "emission")
        )
        given_order = np.argsort(order)
        self.spectrum = _spectra(table, self.scan_length[given_order], mask[given_order] == 0)[
            order
        ]
        self.has_spectrum = any_in_row(np.isfinite(self.spectrum))
        self.has_bolometer = np.isfinite(self.visible) | np.isfinite(self.thermal)
        if not (self.has_spectrum | self.has_bolometer).any():
            raise table.rows.error(None, "it has no voltages", mend="Give spectrum, vbol or tbol.")
        self._check_returned_spectra()
        self._check_shared_masks()

    def _error(self, row: int, cause: str, mend: str) -> ArchiverError:
        return self.table.rows.error(self._order[row], cause, mend=mend)

    def _scan_starts(self) -> Floats:
        """The clock at the start of each row's scan. Averaged scans follow each other at once."""
        observations = self._observations
        count = observations.average_count[self.observation]
        for row in np.flatnonzero(self.scan > count)[:1]:
            cause = f"it is scan {self.scan[row]}, but its observation has {count[row]}"
            raise self._error(row, cause, "Correct it, or that temporal_average_count.")
        starts = self.clock + (self.scan - 1) * self.scan_length * _SINGLE_SCAN_SECONDS
        following = np.r_[observations.clock[1:], np.inf][self.observation]
        for row in np.flatnonzero(starts >= following)[:1]:
            cause = f"scan {self.scan[row]} starts at clock {starts[row]}, in the next observation"
            raise self._error(row, cause, "Correct its temporal_scan, or the clocks.")
        return starts.astype(np.float64)

    def _check_returned_spectra(self) -> None:
        for row in np.flatnonzero(self.has_spectrum & (self.scan > 1))[:1]:
            cause = f"scan {self.scan[row]} has a spectrum, but the scans' spectra are averaged"
            raise self._error(row, cause, "Give the mean spectrum in the row of scan 1.")
        for row in np.flatnonzero(self.has_spectrum & (self.group == 0))[:1]:
            mask = self.detector_mask[row]
            cause = f"detector mask {mask} returns no spectrum under detector {self.number[row]}"
            returned = listed(str(group[0]) for group in GROUPS[mask]) or "none"
            raise self._error(row, cause, f"Correct the mask or the row. It returns: {returned}.")

    def _check_shared_masks(self) -> None:
        is_centre = np.isin(self.number, _CENTRE_DETECTORS)
        for side in (is_centre, ~is_centre):
            rows = np.flatnonzero(side & self.has_spectrum)
            differs = (np.diff(self.observation[rows]) == 0) & (np.diff(self.views.mask[rows]) != 0)
            for at in np.flatnonzero(differs)[:1]:
                other = self.table.rows.place(self._order[rows[at]])
                mend = "Give detectors 2 and 5 one mask, and 1, 3, 4 and 6 one mask."
                raise self._error(rows[at + 1], f"its spectral mask is not that of {other}", mend)

    def channels(self, rows: Booleans) -> Iterator[tuple[Channel, Booleans]]:
        """These rows, split by scan length and detector."""
        for code in np.unique((self.scan_length * 10 + self.number)[rows]).tolist():
            scan, number = divmod(code, 10)
            yield (scan, number), rows & (self.scan_length == scan) & (self.number == number)

    def source_of(self, name: str) -> tuple[UserTable, Integers]:
        """The table to read a column from, and its row for each row here.

        A value that all detectors share may be a column of the observations instead.
        """
        observations = self._observations
        if observations.table.has(name) and not self.table.has(name):
            return observations.table, observations.order[self.observation]
        return self.table, self._order

    def has(self, name: str) -> bool:
        return self.source_of(name)[0].has(name)

    def reals(self, name: str, limits: tuple[float, float], unit: str) -> Floats:
        """An optional column of numbers, with NaN for no value."""
        table, rows = self.source_of(name)
        return table.reals(name, limits, unit, needed=False)[rows]

    @property
    def has_pressure(self) -> bool:
        return self.has("surface_pressure") or self.has("elevation")

    def condition(self, name: str, needed_by: str = "the thermal model") -> Floats:
        """One of CONDITIONS. Pressure may come from elevation, and dust has a default."""
        if self.has(name):
            return self.reals(name, *CONDITIONS[name])
        if name == "dust_opacity":
            return np.full(len(self.clock), _USUAL_DUST_OPACITY)
        if name == "surface_pressure" and self.has_pressure:
            season = self.condition("solar_longitude", "pressure from elevation")
            return surface_pressure(self.reals("elevation", (-12, 30), "km"), season)
        other = ", or elevation" if name == "surface_pressure" else ""
        cause = f"{needed_by} depends on {name}, and this table has no such column"
        raise self.table.rows.error(None, cause, mend=f"Add it{other}. Its cells may be empty.")


def _spectra(table: UserTable, scan_length: Integers, unmasked: Booleans) -> Floats:
    """Voltages, with NaN past the end of a single scan and for a row of nothing but zeros."""
    voltage = table.reals("spectrum", needed=False, items=list(SAMPLES.values()))
    given = np.isfinite(voltage) & (voltage != 0)
    has_spectrum = any_in_row(given)
    if not has_spectrum.any():
        return np.full((len(voltage), 0), np.nan)
    cells, length = table.used["spectrum"], scan_length * SAMPLES[1]
    beyond = np.arange(voltage.shape[1]) >= length[:, None]
    cells.refuse(given & beyond, "a single scan ends at sample 148", "Correct its scan_length.")
    for row in np.flatnonzero(has_spectrum & (length > voltage.shape[1]))[:1]:
        mend = "Give all 296 columns, or correct its scan_length."
        raise table.rows.error(row, "a double scan cannot fit in 148 samples", mend=mend)
    voltage = np.where(beyond | ~has_spectrum[:, None], np.nan, voltage)
    short = np.isfinite(voltage).sum(axis=1) < RETURNED_SAMPLES[1] * scan_length
    if len(rows := np.flatnonzero(short & has_spectrum & unmasked)):
        many = counted(len(rows), "unmasked spectrum", "unmasked spectra")
        table.rows.warn(rows[0], f"samples are absent from {many}, and are stored as zero")
    return voltage
