"""How strong the noise is, when it may be smoother than the pixels."""

import math

from ..._images.filtering import bin_factors
from .estimates import noise_level
from .picture import Picture

_WHITE = 0.88  # Noise is white if differences of the second order find this share of what the first order does.
_UNEVEN = 1.15  # So much more than their smaller half suggests, differences come from edges.
_COARSEST_GRAIN = 4


def level_and_grain(picture: Picture) -> tuple[float, float]:
    """The white noise of one original pixel that would hide as much, and the pixel width at which it is white.

    Interpolation, demosaicing and denoising leave noise that single pixels understate.
    """
    level = _level(picture)
    while picture.step < _COARSEST_GRAIN and _level(picture, order=2) < _WHITE * level:
        coarse = picture.coarser(bin_factors(picture.values.shape, picture.spacing, 2 * picture.step))
        overall = _level(coarse)
        if coarse.step == picture.step or overall >= _UNEVEN * _level(coarse, share=0.5):  # Edges, and not noise.
            break
        picture, level = coarse, overall
    return level * math.sqrt(picture.binning), picture.step


def _level(picture: Picture, share: float = 0.95, order: int = 1) -> float:
    """From every pixel, since a lattice could keep step with that of an interpolation."""
    return noise_level(picture.values, picture.allowed, share, order, picture.values.size)
