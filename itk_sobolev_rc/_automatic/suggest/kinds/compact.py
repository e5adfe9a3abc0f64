"""Nuclei, grains, droplets: roundish objects, which touch at a neck or in a valley."""

import itertools
import math
from typing import Any

import numpy as np
from scipy import ndimage

from ...._base.arrays import Array
from ... import tallies
from .. import merging
from ..flooding import hills
from ..look import Look
from ..picture import Picture

PIXELS_PER_RADIUS = 8
_OUTLINE = 0.42  # Seeds end at this share of the nearby peak.
_SMALLEST, _LARGEST_HOLE = 0.36, 0.7  # In radii.
_FILLER = 0.65  # A part below this radius that hardly meets the background is the space between other objects.
_LEVEL = 0.48
_NECK = 0.95  # Objects are separate if the relief between them dips below this share of the lower one's.


def seeds(picture: Picture, look: Look) -> Array:
    filters, radius, sigma = picture.filters, look.radius, look.sigma(picture)
    look.flatten(picture)
    brightness = picture.blurred(max(sigma, radius / 4))
    picture.blur(sigma)
    peaks = filters.blur(filters.highest(brightness, 0.7 * radius), 0.35 * radius)
    sharp = picture.blurred(2 * sigma)
    sharp -= picture.values
    np.subtract(picture.values, sharp, out=sharp)
    mask = look.foreground(picture, sharp, peaks, _OUTLINE)
    del sharp, peaks

    mask |= picture.allowed & _holes(mask, picture.ball(_LARGEST_HOLE * radius))
    relief = _relief(picture, look, mask, brightness)
    labels = hills(relief, mask, -math.log(_NECK))
    labels = _without_fillers(labels, relief, mask, picture.ball(_FILLER * radius))
    large = tallies.sizes(labels) >= picture.ball(_SMALLEST * radius)
    return tallies.keep(labels, large & look.bright_enough(picture, picture.values, labels))


def _holes(mask: Array, largest: float) -> Array:
    parts = ndimage.label(~mask)[0]
    return tallies.looked_up((tallies.sizes(parts) < largest) & ~tallies.at_edge(parts), parts)


def _relief(picture: Picture, look: Look, mask: Array, brightness: Array) -> Array:
    """log(depth * sqrt(brightness)), which dips at necks and in valleys. It takes the brightness's memory."""
    relief = np.sqrt(brightness.clip(0.01 * look.contrast, out=brightness), out=brightness)
    depth = picture.filters.blur(picture.filters.depth(mask, 2.5 * look.radius), max(picture.step, 0.07 * look.radius))
    relief *= depth.clip(0.1, out=depth)
    return np.log(relief, out=relief)


def _without_fillers(labels: Array, relief: Array, mask: Array, smallest: float) -> Array:
    sizes, exposed = tallies.sizes(labels), np.zeros(labels.max() + 1)
    for axis in range(labels.ndim):
        regions, inside = np.moveaxis(labels, axis, 0), np.moveaxis(mask, axis, 0)
        for here, there in itertools.permutations((slice(1, None), slice(-1))):
            exposed += np.bincount(regions[here][inside[here] & ~inside[there]], minlength=len(sizes))
    faces_of_a_cube = 2 * labels.ndim * sizes ** (1 - 1 / labels.ndim)
    fillers = (sizes < smallest) & (exposed < faces_of_a_cube / 3)
    if not fillers[1:].any():
        return labels
    return merging.merged(labels, np.negative(relief, out=relief), -np.inf, fillers * smallest)


def options(look: Look, dark: bool) -> dict[str, Any]:
    return look.outline_options(look.radius, _LEVEL)
