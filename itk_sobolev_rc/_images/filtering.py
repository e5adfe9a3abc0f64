"""Separable filters of float32 arrays, on threads.

One vectorised kernel does them all. Those of SciPy, SimpleITK and ``edt`` take several times as long for each pixel,
which would be most of an automatic run. Lengths are in the units of ``spacing``, and the image's edges are mirrors,
except for :func:`tile_blur`.
"""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .._base.arrays import Array
from .._base.jit import inlined, kernel
from .._base.threads import Workers

_TAIL = 3  # Standard deviations at which a Gaussian is cut.
_TILE_TAIL = 2.5  # The same for tiles. Stored models were fitted with it.
_FEWEST = 4  # Pixels that binning leaves along the longest axis.


@dataclass(frozen=True)
class Filters:
    """For the arrays of one pixel size. An input is left as it is, unless ``overwrite`` gives its memory away."""

    spacing: Array
    workers: Workers
    mirror: bool = True  #: Otherwise the outermost pixels continue beyond the edge.

    def blur(self, values: Array, sigma: float, overwrite: bool = False) -> Array:
        return self._apply(values, map(_gaussian_weights, (sigma / self.spacing).tolist()), False, overwrite)

    def blur_within(self, values: Array, weights: Array, sigma: float, overwrite: bool = False) -> Array:
        """The weighted mean around each pixel; far from any weight, the whole image's."""
        weighted = np.multiply(values, weights, out=values if overwrite else None, dtype=np.float32)
        tiny = np.float32(1e-4)
        overall = np.float32(weighted.sum(dtype=float) / max(weights.sum(dtype=float), 1e-30))
        weighted = self.blur(weighted, sigma, overwrite=True)
        weighted += tiny * overall
        total = self.blur(weights, sigma)
        total += tiny
        weighted /= total
        return weighted

    def highest(self, values: Array, reach: float, overwrite: bool = False) -> Array:
        """The maximum in a box that reaches this far each way."""
        return self._apply(values, (np.zeros(2 * n + 1) for n in self._pixels(reach, values)), True, overwrite)

    def peaks(self, values: Array, reach: float, sigma: float) -> Array:
        """:meth:`highest`, without its steps."""
        return self.blur(self.highest(values, reach), sigma, overwrite=True)

    def lowest(self, values: Array, reach: float) -> Array:
        result = self.highest(-values, reach, overwrite=True)
        return np.negative(result, out=result)

    def depth(self, mask: Array, limit: float) -> Array:
        """The Euclidean distance to the nearest pixel outside the mask, up to a limit."""
        reaches = zip(self._pixels(limit, mask), self.spacing, strict=True)
        parabolas = (-((np.arange(-n, n + 1) * step) ** 2) for n, step in reaches)
        squares = self._apply(mask * np.float32(-(limit**2)), parabolas, True, overwrite=True)
        return np.sqrt(np.abs(squares, out=squares), out=squares)

    def _pixels(self, length: float, values: Array) -> list[int]:
        return [min(round(length / step), size - 1) for step, size in zip(self.spacing, values.shape, strict=True)]

    def _apply(self, values: Array, weights: Iterable[Array], dilate: bool, overwrite: bool) -> Array:
        """The passes alternate between two arrays."""
        result, spare = np.ascontiguousarray(values, np.float32), None
        if not result.flags.writeable:  # The kernel would be compiled again for it.
            result = result.copy()
        ours = overwrite or not np.may_share_memory(result, values)
        for axis, along in enumerate(weights):
            if len(along) > 1 and (values.shape[axis] > 1 or not self.mirror):
                size, stride = values.shape[axis], math.prod(values.shape[axis + 1 :])
                run = stride if stride > 1 else size
                out = np.empty_like(result) if spare is None else spare
                arguments = result.ravel(), size, stride, along.astype(np.float32), dilate, self.mirror, out.ravel()
                self.workers.share(_filter, result.size // run, 0.15 * run * len(along), *arguments)
                result, spare, ours = out, result if ours else None, True
        return result if ours else result.copy()


def tile_blur(values: Array, sigmas: Array) -> Array:
    """A Gaussian with a width in pixels for each axis. A pixel's value is the same in any tile that holds its terms."""
    weights = (_gaussian_weights(float(sigma), _TILE_TAIL) for sigma in sigmas)
    return Filters(np.ones(len(sigmas)), Workers(1), mirror=False)._apply(values, weights, False, False)


def tile_blur_reach(sigma: float) -> int:
    return len(_gaussian_weights(float(sigma), _TILE_TAIL)) // 2


@functools.lru_cache(256)
def _gaussian_weights(sigma: float, tail: float = _TAIL) -> Array:
    """Shared between calls, so not to be changed."""
    reach = int(tail * sigma + 0.5)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(sigma, 1e-3)) ** 2)
    return np.asarray(weights / weights.sum())


def binned(values: Array, factors: Iterable[int]) -> Array:
    """The means of boxes of pixels, as float32. The last box along an axis may be smaller."""
    for axis, factor in enumerate(factors):
        if factor > 1:
            along = values.swapaxes(0, axis)
            total = along[::factor].astype(np.float32)
            for offset in range(1, min(factor, len(along))):
                part = along[offset::factor]
                total[: len(part)] += part
            total *= np.float32(1 / factor)
            total[-1] *= np.float32(factor / (len(along) % factor or factor))
            values = total.swapaxes(0, axis)
    return np.ascontiguousarray(values, np.float32)


def enlarged(values: Array, factors: Iterable[int], shape: tuple[int, ...]) -> Array:
    """Each pixel repeated over the box that :func:`binned` made it from."""
    for axis, factor in reversed(list(enumerate(factors))):
        if factor > 1:
            values = values.repeat(np.diff(np.arange(0, shape[axis], factor), append=shape[axis]), axis)
    return values


def interpolated(values: Array, factors: list[int], shape: tuple[int, ...], rows: slice = slice(None)) -> Array:
    """Some rows of the array that :func:`binned` made this one from, with straight ramps between the boxes' centres."""
    below, shares = (part[rows] for part in _ramps(shape[0], factors[0]))
    first, values = below[0], values[below[0] : below[-1] + 2]
    for axis in range(values.ndim - 1, 0, -1):  # The last axis is the dearest, and so comes while the array is small.
        if factors[axis] > 1:
            values = _stretched(values, axis, *_ramps(shape[axis], factors[axis]))
    return _stretched(values, 0, below - first, shares)


@functools.lru_cache(16)
def _ramps(size: int, factor: int) -> tuple[Array, Array]:
    """For each pixel, the box whose centre comes before it, and its share of the way to the next one."""
    positions = ((np.arange(size) + 0.5) / factor - 0.5).clip(0, (size - 1) // factor)
    return positions.astype(int), (positions % 1).astype(np.float32)


def _stretched(values: Array, axis: int, below: Array, shares: Array) -> Array:
    lower, upper = (values.take(at, axis, mode="clip") for at in (below, below + 1))
    upper -= lower
    upper *= shares.reshape(-1, *[1] * (values.ndim - axis - 1))
    return np.add(lower, upper, out=upper)


def bin_factors(shape: tuple[int, ...], spacing: Array, step: float) -> list[int]:
    """For each axis, how many pixels come to about ``step``."""
    step = min(step, (spacing * shape).max() / _FEWEST)
    return [max(int(step / own + 0.25), 1) for own in spacing]


def lattice(shape: tuple[int, ...], count: int) -> tuple[slice, ...]:
    """Every few pixels, about ``count`` in all."""
    step = max(round((math.prod(shape) / count) ** (1 / len(shape))), 1)
    return tuple(slice(min(step, size) // 2, None, step) for size in shape)


@inlined
def _within(index: int, size: int, mirror: bool) -> int:
    if not mirror:
        index = 0 if index < 0 else size - 1 if index >= size else index
    while index < 0 or index >= size:
        index = -1 - index if index < 0 else 2 * size - 1 - index
    return index


@inlined
def _accumulate(out: Array, at: int, values: Array, start: int, count: int, weight: float, dilate: bool) -> None:
    if dilate:
        for i in range(count):
            old, new = out[np.uint64(at + i)], values[np.uint64(start + i)] + weight
            out[np.uint64(at + i)] = new if new > old else old
    else:
        for i in range(count):
            out[np.uint64(at + i)] += values[np.uint64(start + i)] * weight


@kernel
def _filter(
    start: int, stop: int, values: Array, size: int, stride: int, weights: Array, dilate: bool, mirror: bool, out: Array
) -> None:
    """Along one axis, the sum of value * weight, or with ``dilate`` the maximum of value + weight.

    The work is counted in runs of adjacent pixels: lines along the last axis, or else all that follows the axis.
    """
    reach, count = len(weights) // 2, stride if stride > 1 else size
    line = np.empty(size + 2 * reach, np.float32)
    for run in range(start, stop):
        at = run * count
        for i in range(count):
            out[np.uint64(at + i)] = -np.inf if dilate else 0.0
        if stride == 1:
            for i in range(size):
                line[np.uint64(reach + i)] = values[np.uint64(at + i)]
            for i in range(reach):
                line[i] = values[at + _within(i - reach, size, mirror)]
                line[reach + size + i] = values[at + _within(size + i, size, mirror)]
        position = run % size
        for k in range(len(weights)):
            first = k if stride == 1 else at + (_within(position + k - reach, size, mirror) - position) * stride
            _accumulate(out, at, line if stride == 1 else values, first, count, weights[k], dilate)
