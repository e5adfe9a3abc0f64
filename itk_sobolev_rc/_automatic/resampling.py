"""Resample. A pixel's sum is taken in a fixed order, so it is the same in any tile that holds its terms."""

import math
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._base.jit import kernel


class Taps(NamedTuple):
    """For each output pixel along an axis, a row of the input pixels that it sums, and a row of their weights."""

    pixels: Array
    weights: Array


def interpolation(positions: Array, width: float) -> Taps:
    """Linear interpolation at these positions. For output pixels that are ``width`` > 1 wide, it averages."""
    width = max(width, 1.0)
    index = np.floor(positions - width).astype(np.int64)[:, None] + np.arange(1, math.ceil(2 * width) + 1)
    weights = np.maximum(1 - np.abs(index - positions[:, None]) / width, 0)
    return Taps(index, weights / weights.sum(axis=1, keepdims=True))


def covering(start: Array, stop: Array, step: Array) -> tuple[slice, ...]:
    """Of a lattice whose point k lies at pixel ``k * step``, the points between which these pixels lie."""
    return tuple(
        slice(math.floor(a / s), math.ceil((b - 1) / s) + 1) for a, b, s in zip(start, stop, step, strict=True)
    )


def at(values: Array, axis: int, positions: Array, width: float, first: int = 0) -> Array:
    """:func:`interpolation` along an axis whose first pixel has the position ``first``."""
    index, weights = interpolation(positions, width)
    return along(values, axis, Taps(index - first, weights))


def along(values: Array, axis: int, taps: Taps) -> Array:
    """Apply the taps along one axis, giving float32. An index beyond the edge reads the outermost pixel."""
    if axis == values.ndim - 1:  # The kernel is fast only with many pixels after the axis.
        return np.ascontiguousarray(along(values.swapaxes(-1, -2), axis - 1, taps).swapaxes(-1, -2))
    before, length, after = values.shape[:axis], values.shape[axis], values.shape[axis + 1 :]
    source = np.require(values, np.float32, ["C", "W"]).reshape(math.prod(before), length, -1)
    out = np.zeros((len(source), len(taps.pixels), source.shape[2]), np.float32)
    _weighted_rows(source, taps.pixels.clip(0, length - 1), np.array(taps.weights, np.float32, order="C"), out)
    return out.reshape(*before, -1, *after)


@kernel
def _weighted_rows(source: Array, index: Array, weights: Array, out: Array) -> None:
    for plane in range(out.shape[0]):
        for row in range(out.shape[1]):
            total = out[plane, row]
            for tap in range(index.shape[1]):
                term, weight = source[plane, index[row, tap]], weights[row, tap]
                for k in range(len(total)):
                    total[k] += weight * term[k]
