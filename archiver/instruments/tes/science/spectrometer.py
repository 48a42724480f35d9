"""Spectrometer calibration: voltage = (target radiance - instrument radiance) x response."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from archiver.errors import ArchiverError
from archiver.instruments.tes.science.arrays import (
    Booleans,
    Floats,
    Integers,
    any_in_row,
    floats,
    mean_of_known,
    ratio,
)
from archiver.instruments.tes.science.samples import Bands, wavenumbers, without_padding
from archiver.instruments.tes.science.temperatures import brightness_temperature, planck
from archiver.instruments.tes.science.views import (
    SCENES,
    CalibrationPool,
    Quality,
    Views,
    flagged,
    unbracketed,
)

Masks = Mapping[int, Sequence[tuple[int, int]]]

_SPACE_KELVIN = 3.0
_THERMOMETER_SAMPLES = {1: slice(49, 90), 2: slice(99, 180)}


@dataclass(frozen=True)
class Spectra:
    """Calibrated spectra, a row for each view. In a masked band, `wavenumber` is its mean."""

    radiance: Floats
    wavenumber: Floats
    instrument_temperature: Floats
    quality: Integers


def calibrate_spectra(
    views: Views,
    voltage: ArrayLike,
    *,
    detector: int | tuple[int, ...],
    scan_length: int,
    masks: Masks | None = None,
    space_correction: ArrayLike | None = None,
) -> Spectra:
    """Radiance of the planet and limb views of one detector at one scan length.

    `masks` gives the (first, last) samples, from 1, that each mask averages. `space_correction`
    is the radiance that is added to that of space where it was not seen at -90 degrees; NaN where
    it is not known. `detector` is a tuple if every voltage is the mean of those detectors.
    """
    centres = wavenumbers(detector, scan_length)
    shape = (len(views.clock), len(centres))
    voltage = floats(voltage)
    if voltage.shape != shape:
        raise ArchiverError(f"the voltages have shape {voltage.shape}; the views need {shape}")
    voltage = without_padding(voltage, scan_length)
    if space_correction is None and views.off_angle.any():
        raise ArchiverError(
            f"space was not seen at -90 degrees at clock {views.clock[views.off_angle][0]:.0f}",
            mend="Give the space correction of this detector and scan length.",
        )
    correction = np.zeros_like(centres) if space_correction is None else floats(space_correction)
    result = Spectra(
        np.full(shape, np.nan),
        np.tile(centres, (shape[0], 1)),
        np.full(shape[0], np.nan),
        np.zeros(shape[0], dtype=np.int64),
    )
    for mask in np.unique(views.mask[views.of(*SCENES)]).tolist():
        if mask and mask not in (masks or {}):
            raise ArchiverError(f"spectral mask {mask} is not defined", mend="Give its bands.")
        bands = Bands(len(centres), masks[mask] if masks and mask else ())
        rows = views.of(*SCENES) & (views.mask == mask)
        measured = _band_voltages(views, voltage, mask, bands)
        calibration = _Calibration(views, measured, bands, centres, correction)
        if not calibration.pairs.any():
            result.quality[rows] = Quality.NO_CALIBRATION
            continue
        radiance, instrument, result.quality[rows] = calibration.at(
            views.clock[rows], measured[rows]
        )
        result.radiance[rows] = bands.stored(radiance)
        result.wavenumber[rows] = bands.average(centres)[bands.of_sample]
        middle = bands.of_sample[_THERMOMETER_SAMPLES[scan_length]]
        result.instrument_temperature[rows] = mean_of_known(
            brightness_temperature(bands.average(centres)[middle], instrument[:, middle])
        )
    return result


def _band_voltages(views: Views, voltage: Floats, mask: int, bands: Bands) -> Floats:
    """Each view's voltage in the mask's bands. NaN for a view under another mask."""
    measured = bands.average(voltage)
    measured[views.mask != 0] = np.nan
    if mask:
        own = views.mask == mask
        least, most = bands.averaged_on_board(voltage[own])
        for row, band in np.argwhere(least < most)[:1]:
            first = bands.starts[band] + 1
            raise ArchiverError(
                f"at clock {views.clock[own][row]:.0f}, mask {mask} averages samples {first} to "
                f"{first + bands.widths[band] - 1}, but their voltages differ",
                mend="Give a band's one voltage in any of its samples, or correct the mask.",
            )
        measured[own] = least
    return measured


def _from_neighbours(values: Floats, bad: Booleans) -> Floats:
    """Replaces each bad sample by the mean of the two beside it, if both are good."""
    good = np.pad(np.where(bad, np.nan, values), [(0, 0), (1, 1)], constant_values=np.nan)
    return np.where(bad, (good[:, :-2] + good[:, 2:]) / 2, values)


class _Calibration:
    """Response at each space and reference pair; instrument radiance at each group of views."""

    def __init__(
        self, views: Views, voltage: Floats, bands: Bands, centres: Floats, correction: Floats
    ) -> None:
        self.pool = pool = CalibrationPool(views, any_in_row(np.isfinite(voltage)))
        self.off_angle = pool.of_space(floats(views.off_angle))
        share = self.off_angle[:, None]
        excess = np.where(share > 0, share * correction, 0)
        space = bands.average(planck(centres, _SPACE_KELVIN) + excess)
        kelvin = pool.of_reference(views.reference_temperature)
        reference = bands.average(planck(centres, kelvin[:, None]))
        v_space, v_reference = pool.of_space(voltage), pool.of_reference(voltage)
        # The same as Vs / (Rs - Ri), without going through an Ri that may be infinite.
        response = ratio(v_reference - v_space, reference - space)
        both_seen = np.isfinite(v_reference - v_space)
        self.bad = (v_space == 0) | (both_seen & ~(np.abs(response) > 0))
        self.response = _from_neighbours(response, self.bad)
        self.pairs = any_in_row(np.isfinite(self.response))
        if self.pairs.any():
            self.bad = (v_space == 0) | (self.bad & self.pairs[:, None])
            at_groups = pool.between_pairs(pool.times, self.response, self.pairs)
            self.instrument = _from_neighbours(space - ratio(v_space, at_groups), self.bad)

    def at(self, clock: Floats, voltage: Floats) -> tuple[Floats, Floats, Integers]:
        """Scene radiance, instrument radiance and quality of the scenes seen at these times."""
        pool, pairs = self.pool, self.pairs
        instrument = pool.between_groups(clock, self.instrument, pairs)
        radiance = ratio(voltage, pool.between_pairs(clock, self.response, pairs)) + instrument
        known = np.isfinite(radiance)

        def rests_on(groups: Floats) -> Booleans:
            shares = pool.between_groups(clock, groups, pairs)
            return (shares > 0) | (pool.between_pairs(clock, groups, pairs) > 0)

        quality = (
            unbracketed(clock, pool.times[pairs])
            | flagged(any_in_row(rests_on(floats(self.bad)) & known), Quality.REPAIRED)
            | flagged(any_in_row(np.isfinite(voltage) & ~known), Quality.SAMPLES_UNCALIBRATED)
            | flagged(rests_on(self.off_angle), Quality.OFF_ANGLE_SPACE)
        )
        return radiance, instrument, np.where(known.any(axis=1), quality, Quality.NO_CALIBRATION)
