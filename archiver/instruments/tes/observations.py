"""The decoded observations of one run, judged and put in clock order."""

from collections.abc import Iterator

import numpy as np

from archiver.inputs import Kind
from archiver.instruments.tes.calibration import CONDITIONS, Calibration, Channel
from archiver.instruments.tes.science import Views
from archiver.instruments.tes.science.arrays import Floats, Integers, Marks, any_in_row
from archiver.instruments.tes.science.samples import SAMPLES
from archiver.instruments.tes.science.views import TARGETS
from archiver.instruments.tes.sheets import Sheet
from archiver.wording import counted, listed

NO_ORBIT = -1
_LAST_CLOCK = 2**32 - 1
_INSTRUMENT_KELVIN = ((200, 350), "kelvin")
_USUAL_DUST_OPACITY = 0.1
_RETURNED_PER_SCAN = 143


class Observations:
    """One row for each observation."""

    def __init__(self, sheet: Sheet, calibration: Calibration, longest_gap: float) -> None:
        self.sheet = sheet
        clock = sheet.integers("sclk_time", 0, _LAST_CLOCK)
        self._order = order = sheet.order(sclk_time=clock)
        self.clock = clock[order]
        self.utc = self._utc()
        target = np.strings.upper(np.strings.replace(sheet.cells("view").text(), " ", ""))
        sheet.used["view"].refuse(
            ~np.isin(target, TARGETS), "'{}' is not a view", f"Use one of {listed(TARGETS)}."
        )
        scan_length = sheet.integers("scan_length", 1, 2)
        mask = sheet.integers("spectral_mask", 0, 255, absent=0)
        for scan, number in np.unique(np.c_[scan_length, mask][mask > 0], axis=0).tolist():
            if number not in calibration.masks.get(scan, {}):
                raise calibration.lacks("masks", f"mask {number} at scan length {scan}")
        self.scan_length = scan_length[order]
        self.orbit = sheet.integers("orbit", 0, 65534, absent=NO_ORBIT)[order]
        self.solar_distance = sheet.reals("solar_distance", (2e8, 2.6e8), "km", needed=False)[order]
        self.thermistors = sheet.reals(
            "reference_temperature",
            *_INSTRUMENT_KELVIN,
            needed=np.isin(target, ("REFERENCE", "LAMP1", "LAMP2")),
            items=[3],
        )[order]
        angle = sheet.reals("pointing_angle", (-360, 360), "degrees", needed=target == "SPACE")
        kelvin = sheet.reals("detector_temperature", *_INSTRUMENT_KELVIN, needed=False)
        self.views = Views(
            self.clock,
            target[order],
            reference_temperature=self.thermistors.mean(axis=1),
            detector_temperature=kelvin[order],
            pointing_angle=angle[order],
            mask=mask[order],
            longest_gap=longest_gap,
        )

    def _utc(self) -> np.ndarray:
        # Kept as text, which can hold a leap second and still sorts in time order.
        cells = self.sheet.cells("utc").as_kind(Kind.TIME)
        cells.refuse(cells.missing, "there is no value", "Fill the cell.")
        utc = cells.spelled[self._order]
        for at in np.flatnonzero(utc[1:] < utc[:-1])[:1]:
            other = self.sheet.rows.place(self._order[at])
            cause = f"its time is before that of {other}, but its clock is later"
            raise cells.error(self._order[at + 1], cause, "Correct the time or the clock.")
        return utc

    def require(self, name: str, rows: Integers) -> None:
        """Refuses an empty cell in these rows of a column that is otherwise optional."""
        self.sheet.reals(name, needed=np.isin(np.arange(len(self.clock)), self._order[rows]))

    def rows_of(self, sheet: Sheet) -> Integers:
        """For each row of another table, the observation with its clock."""
        clock = sheet.integers("sclk_time", 0, _LAST_CLOCK)
        sheet.used["sclk_time"].refuse(
            ~np.isin(clock, self.clock),
            "no observation has the clock {}",
            "Add it to the run's observations, or remove this row.",
        )
        return np.searchsorted(self.clock, clock)


class Detectors:
    """One row for each detector of each observation."""

    def __init__(self, sheet: Sheet, observations: Observations, calibration: Calibration) -> None:
        self.sheet = sheet
        observation, number = observations.rows_of(sheet), sheet.integers("detector", 1, 6)
        order = sheet.order(sclk_time=observation, detector=number)
        self.observation, self.number = observation[order], number[order]
        self.clock = observations.clock[self.observation]
        self.scan_length = observations.scan_length[self.observation]
        self.views = observations.views[self.observation]
        self.visible = sheet.reals("vbol", needed=False)[order]
        self.thermal = sheet.reals("tbol", needed=False)[order]
        self.incidence, self.emission = (
            sheet.reals(name, (0, 180), "degrees", needed=False)[order]
            for name in ("incidence", "emission")
        )
        unmasked = observations.views.mask[observation] == 0
        self.spectrum = _spectra(sheet, observations.scan_length[observation], unmasked)[order]
        self.has_spectrum = any_in_row(np.isfinite(self.spectrum))
        self.has_bolometer = np.isfinite(self.visible) | np.isfinite(self.thermal)
        if not (self.has_spectrum | self.has_bolometer).any():
            raise sheet.rows.error(None, "it has no voltages", mend="Give spectrum, vbol or tbol.")
        axes = dict.fromkeys(name for model in calibration.models.values() for name in model.axes)
        self.conditions = {name: _condition(sheet, name)[order] for name in axes}

    def channels(self, rows: Marks) -> Iterator[tuple[Channel, Marks]]:
        """These rows, split by scan length and detector."""
        for code in np.unique((self.scan_length * 10 + self.number)[rows]).tolist():
            scan, number = divmod(code, 10)
            yield (scan, number), rows & (self.scan_length == scan) & (self.number == number)


def _condition(sheet: Sheet, name: str) -> Floats:
    if sheet.has(name):
        return sheet.reals(name, *CONDITIONS[name], needed=False)
    if name == "dust_opacity":
        return np.full(len(sheet.rows), _USUAL_DUST_OPACITY)
    cause = f"the thermal model depends on {name}, and this table has no such column"
    raise sheet.rows.error(None, cause, mend="Add it. Its cells may be empty.")


def _spectra(sheet: Sheet, scan_length: Integers, unmasked: Marks) -> Floats:
    """Voltages, with NaN past the end of a single scan and for a row of nothing but zeros."""
    voltage = sheet.reals("spectrum", needed=False, items=list(SAMPLES.values()))
    given = np.isfinite(voltage) & (voltage != 0)
    has_spectrum = any_in_row(given)
    if not has_spectrum.any():
        return np.full((len(voltage), 0), np.nan)
    cells, length = sheet.used["spectrum"], scan_length * SAMPLES[1]
    beyond = np.arange(voltage.shape[1]) >= length[:, None]
    cells.refuse(given & beyond, "a single scan ends at sample 148", "Correct its scan_length.")
    for row in np.flatnonzero(has_spectrum & (length > voltage.shape[1]))[:1]:
        mend = "Give all 296 columns, or correct its scan_length."
        raise sheet.rows.error(row, "a double scan cannot fit in 148 samples", mend=mend)
    voltage = np.where(beyond | ~has_spectrum[:, None], np.nan, voltage)
    short = np.isfinite(voltage).sum(axis=1) < _RETURNED_PER_SCAN * scan_length
    if len(rows := np.flatnonzero(short & has_spectrum & unmasked)):
        many = counted(len(rows), "unmasked spectrum", "unmasked spectra")
        sheet.rows.warn(rows[0], f"samples are absent from {many}, and are stored as zero")
    return voltage
