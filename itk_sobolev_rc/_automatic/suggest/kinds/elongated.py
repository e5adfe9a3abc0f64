"""Rods and worms: objects of one width, which touch along their sides and at their ends."""

from typing import Any

import numpy as np

from ...._base.arrays import Array, slabs
from ... import tallies
from ...flooding import hills
from .. import estimates, hessian
from ..look import Look
from ..picture import Picture

PIXELS_PER_RADIUS = 3
_OUTLINE = 0.35  # Seeds end at this share of the nearby peak.
_LEVEL = 0.43  # Of the final outlines. A round rod fades towards its sides.
_SADDLE = 0.4  # A core ends where the image curves up along the object by this share of its curving down across it.
_SMALLEST = 0.25  # Share of the typical object's size.
_LARGEST = 6  # Radius of a ball, in half widths, beyond which a size is that of a tangle and not typical.


def seeds(picture: Picture, look: Look) -> Array:
    """Each ridge is a core, and the cores grow downhill until they meet."""
    filters, radius, sigma = picture.filters, look.radius, look.sigma(picture)
    look.flatten(picture)
    ridges = picture.blurred(max(0.75 * radius, sigma))
    picture.blur(sigma)
    relief = filters.peaks(picture.values, 1.5 * radius, radius)
    mask = look.foreground(picture, picture.values, relief, _OUTLINE)
    for slab in slabs(mask.shape):  # The nearby peaks become a relief: at most 1 beside the cores, and 2 on them.
        relief[slab] = (picture.values[slab] / relief[slab].clip(0.1 * look.contrast)).clip(0, 1)
        first, *others = np.nonzero(mask[slab])
        at = (first + slab.start, *others)
        across, along = hessian.across_and_along(ridges, picture.spacing, at)
        relief[at] = np.where(along.clip(0) < -_SADDLE * across, 2, relief[at])
    del ridges

    labels = hills(relief, mask, 0, summit=1.5)
    sizes = tallies.sizes(labels)
    real = look.bright_enough(picture, labels) & (sizes >= picture.ball(radius))
    real[0] = False
    if real.any():
        typical = min(estimates.weighted_median(sizes[real], sizes[real]), picture.ball(_LARGEST * radius))
        real &= sizes >= _SMALLEST * typical
    return tallies.keep(labels, real)


def options(look: Look, dark: bool) -> dict[str, Any]:
    return look.outline_options(1.3 * look.radius, _LEVEL)
