"""Sunlight through dusty air, by the delta-Eddington method of Joseph et al. (1976)."""

from typing import NamedTuple

import numpy as np

from archiver.instruments.tes.science.arrays import Floats

# Dust of single-scattering albedo 0.9 and asymmetry 0.5, with its forward peak scaled away.
_DEPTH_SCALE = 0.775
_SCATTERING = 0.675 / _DEPTH_SCALE
_ASYMMETRY = 1 / 3
_DECAY = (3 * (1 - _SCATTERING) * (1 - _SCATTERING * _ASYMMETRY)) ** 0.5
_ANISOTROPY = 2 * _DECAY / (3 * (1 - _SCATTERING * _ASYMMETRY))
_THICK_REFLECTANCE = (1 - _ANISOTROPY) / (1 + _ANISOTROPY)
_LOWEST_SUN = 0.001  # cosine of the incidence angle


class DustLayer(NamedTuple):
    """A layer of dust: its scaled optical depth, and what it does to diffuse light."""

    depth: Floats
    reflectance: Floats
    transmittance: Floats

    @classmethod
    def of(cls, opacity: Floats) -> "DustLayer":
        """The layer with this visible optical depth."""
        depth = _DEPTH_SCALE * opacity
        fall = np.exp(-_DECAY * depth)
        echoes = 1 / (1 - (_THICK_REFLECTANCE * fall) ** 2)
        reflectance = _THICK_REFLECTANCE * (1 - fall**2) * echoes
        return cls(depth, reflectance, fall * (1 - _THICK_REFLECTANCE**2) * echoes)

    def over_black_ground(self, cosine: Floats) -> tuple[Floats, Floats]:
        """The shares of the Sun's flux that reach black ground, and that the dust absorbs."""
        is_day = cosine > _LOWEST_SUN
        cosine = np.maximum(cosine, _LOWEST_SUN)
        square, absorbing = cosine * cosine, _ASYMMETRY * (1 - _SCATTERING)
        source = 0.75 * _SCATTERING * cosine / (1 - _DECAY**2 * square)
        even = source * cosine * (1 + absorbing)
        odd = source * (2 / 3 + 2 * absorbing * square)
        down, up, beam = even + odd, even - odd, np.exp(-self.depth / cosine)
        reaching = (cosine - down + self.reflectance * up) * beam + self.transmittance * down
        escaping = self.reflectance * down + (self.transmittance * beam - 1) * up
        return reaching * is_day, (cosine - escaping - reaching) * is_day

    def absorbed(self, reaching: Floats, in_dust: Floats, albedo: Floats) -> tuple[Floats, Floats]:
        """What ground of this albedo absorbs, and what the dust does, from those over black."""
        incident = reaching / (1 - albedo * self.reflectance)
        reflected = albedo * incident
        absorptance = 1 - self.reflectance - self.transmittance
        return incident - reflected, in_dust + reflected * absorptance
