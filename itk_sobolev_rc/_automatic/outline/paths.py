"""Shortest paths over a small grid."""

import functools
import itertools
import math

import numpy as np

from ..._base.arrays import Array
from ..._base.jit import kernel

FAR = 1e6  #: the length of a path that does not exist


def distances(source: Array, steps: Array | None = None, closed: Array | None = None) -> Array:
    """From a mask to every cell, to within a tenth. Paths go around the ``closed`` cells."""
    moves = _moves(source.ndim, 2)
    lengths = np.sqrt(moves**2 @ (np.ones(source.ndim) if steps is None else steps**2))
    heights = np.zeros(source.shape, np.float32)
    return _cheapest(source, heights, closed, moves, lengths, 1 if closed is None else 2)


def climbs(source: Array, heights: Array, closed: Array, toll: float) -> Array:
    """The least sum of changes in height on a path from a mask to every cell, with a toll for each step."""
    moves = _moves(source.ndim, 1)
    return _cheapest(source, heights, closed, moves, np.full(len(moves), toll), 2)


def _cheapest(source: Array, heights: Array, closed: Array | None, moves: Array, tolls: Array, sweeps: int) -> Array:
    """The cells lie in a flat array with a wall around it, where neighbours have fixed offsets."""
    if not source.any():
        return np.full(source.shape, FAR, np.float32)
    shape, inner = tuple(size + 2 for size in source.shape), (slice(1, -1),) * source.ndim
    totals, walled, is_open = np.full(shape, FAR, np.float32), np.zeros(shape, np.float32), np.zeros(shape, bool)
    totals[inner][source], walled[inner], is_open[inner] = 0, heights, True if closed is None else ~closed
    offsets = moves @ [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
    _sweep(totals.ravel(), walled.ravel(), is_open.ravel(), offsets, tolls.astype(np.float32), sweeps)
    return totals[inner]


@functools.cache
def _moves(ndim: int, most_axes: int) -> Array:
    """One of each two opposite moves. The one to the nearest neighbour in memory comes last."""
    moves = itertools.product((1, 0, -1), repeat=ndim)
    return np.array([move for move in moves if move > (0,) * ndim and np.count_nonzero(move) <= most_axes])


@kernel
def _sweep(totals: Array, heights: Array, is_open: Array, offsets: Array, tolls: Array, sweeps: int) -> None:
    """Shorten the paths in raster order, forwards and backwards. Each such pair follows one more bend."""
    count = len(totals)
    for turn in range(2 * sweeps):
        sign = 1 - 2 * (turn % 2)
        for step in range(count):
            cell = step if sign > 0 else count - 1 - step
            here = np.uint64(cell)
            if is_open[here]:
                best, height = totals[here], heights[here]
                for k in range(len(offsets)):
                    other = np.uint64(cell - sign * offsets[k])
                    total = totals[other] + (abs(heights[other] - height) + tolls[k])
                    best = total if total < best else best
                totals[here] = best
