"""Two ways in which marks spread over a grid and stop at its edges: along shortest paths, and by diffusion."""

import functools
import itertools
import math

import numpy as np

from ..._base.arrays import Array
from ..._base.jit import kernel

_FAR = 1e6
_SWEEPS = 2  # Pairs of them. Each follows a path around one more bend.
_LEAK = 0.5  # The squared slope, over its mean, at which an edge lets a quarter through.
_RELAXATION = 1.7  # Near the best for successive over-relaxation on grids of this size.


class Lattice:
    """A grid's cells in a flat array with a wall around it, where neighbours lie at fixed offsets."""

    def __init__(self, walls: Array, steps: Array) -> None:
        self._shape = tuple(size + 2 for size in walls.shape)
        self._inner = (slice(1, -1),) * walls.ndim
        self._open = self._flat(~walls, bool)
        self._strides = np.array([math.prod(self._shape[axis + 1 :]) for axis in range(walls.ndim)])
        self._steps = steps

    def paths(self, values: Array, toll: float, *sources: Array) -> list[Array]:
        """For each mask, the cost of the cheapest path from it to every cell.

        A step costs the change of ``values``, which have a channel axis, plus ``toll`` times its length.
        """
        offsets, costs = self._costs(values, toll)
        found = []
        for source in sources:
            totals = np.where(self._flat(source, bool), np.float32(0), np.float32(_FAR))
            if source.any():
                _sweep(totals, costs, offsets, _SWEEPS)
            found.append(totals.reshape(self._shape)[self._inner])
        return found

    def distances(self, source: Array) -> Array:
        return self._lengths(np.where(source, 0, _FAR))

    def balls(self, radii: Array) -> Array:
        """The cells that lie within some cell's radius of it."""
        return self._lengths(-radii) < 0

    def diffused(self, guide: Array, target: Array, held: Array, pull: float, rounds: int) -> Array:
        """The x that minimises the sum of pull (x - target)^2 + w |grad x|^2, and equals the target where it is held.

        w = 1 / (1 + g / _LEAK)^2, where g is the guide's squared slope over its mean.
        """
        x, guide, pulls = (self._flat(array, np.float32) for array in (target, guide, np.where(held, _FAR, pull)))
        _relax(x, guide, pulls, self._open, self._strides, self._steps, rounds)
        return x.reshape(self._shape)[self._inner]

    def _lengths(self, starts: Array) -> Array:
        """For each cell the least sum of another's start and the distance from it."""
        offsets, costs = self._costs(np.zeros((*starts.shape, 1)), 1.0)
        totals = self._flat(starts, np.float32)
        _sweep(totals, costs, offsets, 1)
        return totals.reshape(self._shape)[self._inner]

    def _costs(self, values: Array, toll: float) -> tuple[Array, Array]:
        """The moves' offsets, and what each move costs from each cell."""
        moves = _half_neighbourhood(len(self._shape))
        offsets, tolls = moves @ self._strides, toll * np.sqrt(moves**2 @ self._steps**2)
        return offsets, _step_costs(self._flat(values, np.float32), self._open, offsets, tolls)

    def _flat(self, array: Array, dtype: type) -> Array:
        channels = array.shape[len(self._shape) :]
        padded: Array = np.zeros(self._shape + channels, dtype)
        padded[self._inner] = array
        return padded.reshape(-1, *channels)


@functools.cache
def _half_neighbourhood(ndim: int) -> Array:
    """One of each two opposite moves across a face or an edge."""
    moves = itertools.product((-1, 0, 1), repeat=ndim)
    return np.array([move for move in moves if move > (0,) * ndim and np.count_nonzero(move) < 3])


@kernel
def _step_costs(values: Array, is_open: Array, offsets: Array, tolls: Array) -> Array:
    costs = np.empty((len(offsets), len(values)), np.float32)
    for k in range(len(offsets)):
        for cell in range(len(values)):
            other = np.uint64(cell + offsets[k])
            costs[k, cell] = _FAR
            if is_open[cell] and is_open[other]:
                change = np.float32(0)
                for channel in range(values.shape[1]):
                    difference = values[cell, channel] - values[other, channel]
                    change += difference * difference
                costs[k, cell] = math.sqrt(change) + tolls[k]
    return costs


@kernel
def _sweep(distances: Array, costs: Array, offsets: Array, sweeps: int) -> None:
    """Shorten the distances in raster order, backwards and forwards. The nearest neighbour comes last."""
    count, reach = len(distances), offsets[-1]
    for _ in range(sweeps):
        for cell in range(count - reach - 1, -1, -1):
            best = distances[np.uint64(cell)]
            for k in range(len(offsets) - 1, -1, -1):
                best = min(best, distances[np.uint64(cell + offsets[k])] + costs[np.uint64(k), np.uint64(cell)])
            distances[np.uint64(cell)] = best
        for cell in range(reach, count):
            best = distances[np.uint64(cell)]
            for k in range(len(offsets) - 1, -1, -1):
                other = np.uint64(cell - offsets[k])
                best = min(best, distances[other] + costs[np.uint64(k), other])
            distances[np.uint64(cell)] = best


@kernel
def _relax(x: Array, guide: Array, pull: Array, is_open: Array, strides: Array, steps: Array, rounds: int) -> None:
    count, reach = len(x), strides[0]
    links = np.zeros((len(strides), count), np.float32)
    total, linked = 1e-12, 1
    for axis in range(len(strides)):
        for cell in range(count - reach):
            if is_open[cell] and is_open[cell + strides[axis]]:
                slope = (guide[cell] - guide[cell + strides[axis]]) / steps[axis]
                total, linked = total + slope * slope, linked + 1
    pulled, inverse = np.empty(count, np.float32), np.empty(count, np.float32)
    for cell in range(reach, count - reach):
        weight = pull[cell] + 1e-9
        for axis in range(len(strides)):
            if is_open[cell] and is_open[cell + strides[axis]]:
                slope = (guide[cell] - guide[cell + strides[axis]]) / steps[axis]
                resistance = (1 + slope * slope * linked / (_LEAK * total)) * steps[axis]
                links[axis, cell] = 1 / (resistance * resistance)
            weight += links[axis, cell] + links[axis, cell - strides[axis]]
        pulled[cell], inverse[cell] = pull[cell] * x[cell], _RELAXATION / weight

    for turn in range(2 * rounds):  # Every other cell at a time, so that none waits for the one before it.
        for cell in range(reach + turn % 2, count - reach, 2):
            here = np.uint64(cell)
            inflow = pulled[here]
            for axis in range(len(strides)):
                before, after = np.uint64(cell - strides[axis]), np.uint64(cell + strides[axis])
                inflow += links[axis, here] * x[after] + links[axis, before] * x[before]
            x[here] = inflow * inverse[here] + np.float32(1 - _RELAXATION) * x[here]
