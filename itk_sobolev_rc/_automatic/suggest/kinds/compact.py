"""Nuclei, grains, droplets: roundish objects, which touch at a neck or in a valley."""

import math
from typing import Any

import numpy as np
from scipy import ndimage

from ...._base.arrays import Array
from ... import tallies
from ...flooding import hills
from ..look import Look
from ..picture import Picture

PIXELS_PER_RADIUS = 8
_OUTLINE = 0.42  # Seeds end at this share of the nearby peak.
_SMALLEST, _LARGEST_HOLE = 0.36, 0.7  # In radii.
_LEVEL = {2: 0.48, 3: 0.4}  # Of the final outlines. Blur and the prior draw a ball in twice as far as a disc.
_NECK = 0.935  # Objects are separate if the relief between them dips below this share of the lower one's.


def seeds(picture: Picture, look: Look) -> Array:
    filters, radius, sigma = picture.filters, look.radius, look.sigma(picture)
    look.flatten(picture)
    brightness = picture.blurred(max(sigma, radius / 4))
    picture.blur(sigma)
    peaks = filters.peaks(brightness, 0.7 * radius, 0.35 * radius)
    sharp = picture.blurred(2 * sigma)
    sharp -= picture.values
    sharp *= np.float32(-max(1 - look.noisiness, 0))  # Sharpening opens narrow gaps, but brings the noise back.
    sharp += picture.values
    mask = look.foreground(picture, sharp, peaks, _OUTLINE)
    del sharp, peaks

    mask |= picture.allowed & _holes(mask, picture.ball(_LARGEST_HOLE * radius))
    relief = _relief(picture, look, mask, brightness)
    labels = hills(relief, mask, -math.log(_NECK))
    large = tallies.sizes(labels) >= picture.ball(_SMALLEST * radius)
    return tallies.keep(labels, large & look.bright_enough(picture, labels))


def _holes(mask: Array, largest: float) -> Array:
    parts = ndimage.label(~mask)[0]
    return tallies.looked_up((tallies.sizes(parts) < largest) & ~tallies.at_edge(parts), parts)


def _relief(picture: Picture, look: Look, mask: Array, brightness: Array) -> Array:
    """log(depth * sqrt(brightness)), which dips at necks and in valleys. It takes the brightness's memory."""
    relief = np.sqrt(brightness.clip(0.01 * look.contrast, out=brightness), out=brightness)
    depth = picture.filters.depth(mask, 2.5 * look.radius)
    depth = picture.filters.blur(depth, max(picture.step, 0.07 * look.radius), overwrite=True)
    relief *= depth.clip(0.1, out=depth)
    return np.log(relief, out=relief)


def options(look: Look, dark: bool) -> dict[str, Any]:
    return look.outline_options(look.radius, _LEVEL[look.ndim])
