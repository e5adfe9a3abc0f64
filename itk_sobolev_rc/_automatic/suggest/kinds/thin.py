"""Membranes, filaments and vessels themselves: whatever hangs together is one object."""

from dataclasses import replace
from typing import Any

from scipy import ndimage

from ...._base.arrays import Array
from ... import tallies
from ..look import Look
from ..picture import Picture

PIXELS_PER_RADIUS = 3
_OUTLINE = 0.5  # Seeds end at this share of the nearby peak.
_LEVEL = 0.7  # Above a half, since a blur lowers a thin structure more than it widens it.


def seeds(picture: Picture, look: Look) -> Array:
    filters, radius = picture.filters, look.radius
    look.flatten(picture)
    picture.blur(look.sigma(picture))
    peaks = filters.peaks(picture.values, 1.5 * radius, radius)
    labels = ndimage.label(look.foreground(picture, picture.values, peaks, _OUTLINE))[0]
    large = tallies.sizes(labels) >= picture.ball(1.5 * radius)
    return tallies.keep(labels, large & look.bright_enough(picture, labels))


def options(look: Look, dark: bool) -> dict[str, Any]:
    """Parts that meet become one, whatever their brightness."""
    less_blurred = replace(look, noise=look.noise / 2)
    joining = {"allow_fusion": True, "allow_fission": True, "merge_threshold": 100.0}
    return less_blurred.outline_options(2 * look.radius, _LEVEL) | joining
