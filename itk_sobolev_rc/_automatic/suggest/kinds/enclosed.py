"""Cells between walls, which fill the tissue. The picture's bright structures are the walls."""

from typing import Any

import numpy as np

from ...._base.arrays import Array, slabs
from ....energies import ContourLength, Walls
from ... import tallies
from ...flooding import hills
from .. import estimates, merging
from ..look import FLOW, Look, rounded
from ..picture import Picture

PIXELS_PER_RADIUS = 1.5
_REACH = 6  # Half widths of a wall, within which its height is compared with that of others.
_FAINTEST = 0.4  # Share of the typical wall's height that is assumed even where there is none.
_SMALLEST = 2  # Radius of the smallest cell, in half widths of a wall.
_HOLLOW = 0.08  # Depth, as a share of the walls' height nearby, from which a hollow starts a fragment.
_WALL = 0.25  # Mean height of a border, as such a share, from which it parts two cells.
_OUTSIDE = 12  # A region at the image's edge of so many typical cells' size is the space around the tissue.


def seeds(picture: Picture, look: Look) -> Array:
    """Fragments join across their weakest borders. A border's mean height is not misled by a gap in a wall."""
    filters, reach = picture.filters, _REACH * look.radius
    sigma = max(0.8 * look.radius, look.sigma(picture))
    picture.blur(sigma)
    walls = picture.values
    walls -= filters.blur(filters.lowest(walls, reach), reach / 2, overwrite=True)
    noise = look.noise_in(picture, sigma)
    walls -= np.float32(3 * noise)  # By so much the lowest pixel nearby lies below the cell's level.
    least = max(_FAINTEST * look.contrast, 6 * noise)
    heights = filters.peaks(walls, reach, reach / 2)
    walls /= heights.clip(least, out=heights)
    fragments = hills(np.negative(walls, out=heights), picture.allowed, _HOLLOW)
    del heights

    cells = merging.merged(fragments, walls, _WALL, picture.ball(_SMALLEST * look.radius))
    del fragments
    return tallies.keep(cells, ~_is_outside(cells, picture.allowed))


def _is_outside(cells: Array, allowed: Array) -> Array:
    sizes = tallies.sizes(cells)
    present = sizes[1:][sizes[1:] > 0]
    if len(present) < 2:  # No wall.
        return np.ones(len(sizes), bool)
    at_edge = tallies.at_edge(cells)
    for slab in slabs(cells.shape):
        at_edge[cells[slab][..., 1:][~allowed[slab][..., :-1]]] = True
    inner = sizes[1:][(sizes[1:] > 0) & ~at_edge[1:]]
    typical = estimates.weighted_median(inner, inner) if len(inner) else np.inf
    return np.asarray((sizes == 0) | (at_edge & (sizes > _OUTSIDE * typical)))


def options(look: Look, dark: bool) -> dict[str, Any]:
    sigma = max(0.5 * look.radius, min(0.6 + 1.2 * look.noisiness, 2 * look.radius))
    return FLOW | {"energies": [Walls(rounded(sigma), dark), ContourLength(weight=0.03)]}
