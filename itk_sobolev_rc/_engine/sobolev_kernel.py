"""The Sobolev kernel K, and a table of it for the eight pixels of a tile at once."""

import functools
import math
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._base.lanes import WIDTH, aligned

_LARGEST_BOX = 2**23
_Xyz = tuple[int, int, int]


def kernel_polynomial(scale: float, epsilon: float) -> tuple[float, float, float]:
    """Coefficients of 1, r and r^2 in K(r) = (1 + ((r/E)^2 - r/E + 1/6) / (2 epsilon)) / E."""
    return (1 + 1 / (12 * epsilon)) / scale, -1 / (2 * epsilon * scale**2), 1 / (2 * epsilon * scale**3)


def kernel_width(scale: float, epsilon: float) -> float:
    """The standard deviation of K along a line."""
    terms = list(enumerate(kernel_polynomial(scale, epsilon)))
    mass, moment = (sum(c * (scale / 2) ** (k + n) / (k + n) for k, c in terms) for n in (1, 3))
    return math.sqrt(moment / mass)


class Table(NamedTuple):
    """What a partner contributes to a tile, by its offset from the tile's first pixel. Triples run x, y, z."""

    tile: _Xyz  #: powers of two
    band: _Xyz  #: the kernel's reach, rounded up to whole tiles
    strides: _Xyz  #: of ``rows``, whose middle element is for the offset 0
    rows: Array  #: where in ``weights`` each offset's row starts; all that are out of reach share one of zeros
    weights: Array  #: each row has K for the tile's pixels: 0.0 only out of reach, and -0.0 where K is zero


@functools.lru_cache(maxsize=2)
def kernel_table(scale: float, epsilon: float, spacing: tuple[float, ...], reach: tuple[int, ...]) -> Table:
    """``reach`` is how many pixels apart two partners can be along x, y and, in 3D, z."""
    tile = np.array((2, 2, 2) if len(reach) == 3 else (4, 2, 1))
    band = -(-np.array([*reach, 0][:3]) // tile) * tile
    half = band + [tile[0], band[1], band[2]]
    if math.prod((2 * half + 1).tolist()) > _LARGEST_BOX:
        raise ValueError(f"sobolev_scale {scale:g} is too large: the limit is about 120 in 3D and 2000 in 2D")
    squared = []
    for axis, (step, lanes) in enumerate(zip([*spacing, 1][:3], np.indices(tile.tolist()[::-1])[::-1], strict=True)):
        offsets = np.arange(-half[axis], half[axis] + 1)[:, None] - lanes.ravel()
        squared.append((offsets * step) ** 2)
    least_x, least_y, least_z = (along.min(axis=1) for along in squared)
    near = np.sqrt(least_z[:, None, None] + least_y[:, None] + least_x) < scale / 2
    z, y, x = np.nonzero(near)
    r = np.sqrt(squared[2][z] + squared[1][y] + squared[0][x])
    weights = np.zeros((len(r) + 1, WIDTH), np.float32)
    weights[1:] = np.polyval(kernel_polynomial(scale, epsilon)[::-1], r)
    weights[1:] = np.where(r < scale / 2, np.where(weights[1:] == 0, -0.0, weights[1:]), 0.0)
    rows = np.zeros(near.shape, np.uint32)
    rows[near] = np.arange(1, len(r) + 1) * WIDTH
    rows[..., -1] = 0  # No partner lies so far ahead, so this column can stand for none.
    strides = 1, near.shape[2], near.shape[2] * near.shape[1]
    return Table(tuple(tile.tolist()), tuple(band.clip(1).tolist()), strides, rows.ravel(), aligned(weights))
