"""The level that an image would have without its objects."""

import math

import numpy as np

from ..._base.arrays import Array, slabs
from ..._images.filtering import bin_factors, interpolated, lattice
from . import estimates
from .picture import Picture, continued

_ABOVE = 0.15  # Share of the contrast by which a pixel of the background may exceed its level.
_TOWERING = 3  # Contrasts above the opening from which a pixel has no say even in the first estimate.
_ROUNDS = 5
_SAMPLE, _FEWEST = 10_000, 8  # Slopes that are looked at, and places along an axis that they must come from.


def subtract(picture: Picture, reach: float, contrast: float, noise: float) -> None:
    """Whatever holds a box that reaches ``reach`` each way counts as background.

    An opening follows steps, but sinks into noise and dark halos. The local mean of the low pixels does neither.
    The higher of the two is taken.
    """
    shape = picture.values.shape
    factors = bin_factors(
        shape, picture.spacing, max(min(reach / 8, (picture.spacing * shape).max() / 32), 2 * picture.step)
    )
    coarse = picture.coarser(factors)
    filters, sigma = coarse.filters, 0.7 * coarse.step
    scatter = noise * estimates.noise_gain(sigma, coarse.spacing) / math.sqrt(coarse.binning / picture.binning)
    trend = trend_of(coarse.values, coarse.allowed)
    values = filters.blur(continued(coarse.values - trend, coarse.allowed), sigma)
    opening = filters.highest(filters.lowest(values, reach), reach)
    low = coarse.allowed & (values < opening + _TOWERING * contrast)
    for _ in range(_ROUNDS):
        level = np.maximum(filters.blur_within(values, low, reach / 2), opening)
        low = coarse.allowed & (values < level + max(_ABOVE * contrast, 2 * scatter)) & (values > level - 2 * contrast)
    level += trend
    deepest = np.float32(-0.5 * contrast - 4 * noise)  # The rim of a deeper pit would pass for an object.
    for slab in slabs(shape):
        np.maximum(picture.values[slab] - interpolated(level, factors, shape, slab), deepest, out=picture.values[slab])


def trend_of(values: Array, allowed: Array) -> Array:
    """Along each axis, the parabola with the median slopes of the two halves. The objects' edges have no say in it."""
    trend = np.zeros(values.shape, np.float32)
    for axis, size in enumerate(values.shape):
        if size <= _FEWEST:
            continue
        along, known = values.swapaxes(0, axis), allowed.swapaxes(0, axis)
        some = lattice(along[1:].shape, _SAMPLE)
        used = known[1:][some] & known[:-1][some]
        counts = used.reshape(len(used), -1).sum(axis=1)
        if np.count_nonzero(counts) < _FEWEST:
            continue
        slopes, places = (along[1:][some] - along[:-1][some])[used], np.arange(0.5, size - 1)[some[0]].repeat(counts)
        half = len(slopes) // 2
        left, right, rise, fall = (
            places[half // 2],
            places[half + half // 2],
            _middle(slopes[:half]),
            _middle(slopes[half:]),
        )
        x = np.arange(size) - left
        trend.swapaxes(axis, -1)[...] += (rise * x + (fall - rise) / max(right - left, 1) / 2 * x**2).astype(np.float32)
    return trend


def _middle(values: Array) -> float:
    """The median, without the checks that make up most of NumPy's time on few values."""
    ordered = np.sort(values)
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2
