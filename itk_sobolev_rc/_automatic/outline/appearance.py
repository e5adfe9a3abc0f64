"""Tell a structure from its surroundings by their values, in any units and with any number of channels."""

import numpy as np

from ..._base.arrays import Array

_SAMPLE = 2000  # Cells from which a median is taken.
_LEAST_UNIT = 0.002  # Of the values' range, for images without noise.
_CONTRAST_UNIT = 0.25  # Of the contrast: the surroundings' variations count for little if they are smaller.
_RIDGE = 0.1  # Keeps the discriminant from the directions in which little but rounding varies.
_BINS = 32
_BELL = np.exp(-0.5 * np.arange(-5, 6) ** 2)  # Smooths the histograms by one bin.


def compressed(image: Array, own: Array, ground: Array, near: Array, generosity: float) -> tuple[Array, Array]:
    """The channels on a scale that is fine at two masks' values and logarithmic far from them; and on a linear one.

    This takes the place of a window: beside soft tissue, air and bone count for little more than fat does.
    With a ``generosity`` above 0.5 the scale is finer at the ground's value, and a blurred edge lies nearer to that.
    """
    own, ground, seen = _median(image[own]), _median(image[ground]), _sample(image[near])
    floor = np.maximum(_LEAST_UNIT * np.ptp(seen, axis=0), 1e-9 * np.abs(own)) + 1e-300
    ground_unit = _median(np.abs(seen - ground)) + _CONTRAST_UNIT * np.abs(ground - own) + floor
    own_unit = _median(np.abs(seen - own)) + floor
    from_ground, from_own = _scaled(image, ground, ground_unit), _scaled(image, own, own_unit)
    values = generosity * np.arcsinh(from_ground) + (1 - generosity) * np.arcsinh(from_own)
    linear = from_ground * (ground_unit / (ground_unit + own_unit)).astype(np.float32)
    return values / np.float32(np.sqrt(image.shape[-1])), linear


def discriminant(values: Array, first: Array, second: Array) -> Array:
    """The channels' mixture that best parts two sets of weighted cells, after Fisher."""
    count = values.shape[-1]
    if count == 1:
        return values[..., 0]
    rows, means, scatter = values.reshape(-1, count), [], np.zeros((count, count))
    for weights in (first.ravel(), second.ravel()):
        weights = weights / max(weights.sum(), 1e-9)
        means.append(weights @ rows)
        scatter += ((rows - means[-1]).T * weights) @ (rows - means[-1])
    ridge = (_RIDGE * scatter.trace() / count + 1e-9) * np.eye(count)
    direction = np.linalg.solve(scatter + ridge, means[0] - means[1])
    return np.asarray(values @ (direction / (np.linalg.norm(direction) + 1e-30)).astype(np.float32))


def likeness(guide: Array, first: Array, second: Array) -> Array:
    """From 1 for a value that occurs only in the first set of weighted cells, to -1 for one only in the second."""
    counted = guide[(first > 0) | (second > 0)]
    low, high = counted.min(), counted.max()
    bins = ((guide - low) * (_BINS / (high - low + 1e-6))).clip(0, _BINS - 1).astype(np.intp)
    histograms = (np.bincount(bins.ravel(), side.ravel(), _BINS) / max(side.sum(), 1e-9) for side in (first, second))
    p, q = (np.convolve(histogram, _BELL, "same") for histogram in histograms)
    return np.asarray(((p - q) / (p + q + 1e-9)).astype(np.float32)[bins])


def logistic(odds: Array) -> Array:
    return np.asarray(0.5 + 0.5 * np.tanh(odds / 2))


def _sample(rows: Array) -> Array:
    return rows[:: 1 + len(rows) // _SAMPLE]


def _median(rows: Array) -> Array:
    rows = np.sort(_sample(rows), axis=0)
    return np.asarray(rows[len(rows) // 2])


def _scaled(image: Array, centre: Array, unit: Array) -> Array:
    return np.asarray(((image - centre) / unit).clip(-1e4, 1e4), np.float32)
