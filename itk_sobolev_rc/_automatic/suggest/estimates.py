"""Measurements of a picture whose objects are bright."""

import math
from statistics import NormalDist

import numpy as np

from ..._base.arrays import Array, slabs
from ..._images.filtering import gaussian_weights, lattice
from .picture import Picture, liveliest

_SPIKE = 6  # Standard deviations by which a hot pixel exceeds its neighbours.


def noise_level(values: Array, where: Array, share: float = 0.95, order: int = 1) -> float:
    """From differences along two axes, which vanish on ramps and straight edges. Only a share counts: the smallest.

    For white noise the answer is the same whatever the ``order`` of the differences.
    """
    scale = 1.0
    for axis in [axis for axis in range(values.ndim) if values.shape[axis] > order][-2:]:
        values, scale = np.diff(values, order, axis=axis), scale * math.comb(2 * order, order)
        before = (slice(None),) * axis
        where = where[(*before, slice(order, None))] & where[(*before, slice(-order))]
    some = lattice(values.shape, 20_000)
    squares = np.sort(values[some][where[some]] ** 2)
    kept = squares[: math.ceil(share * len(squares))]
    normal = NormalDist()
    limit = normal.inv_cdf((1 + share) / 2)
    trimmed_variance = 1 - 2 * limit * normal.pdf(limit) / share
    return math.sqrt(kept.mean(dtype=float) / scale / trimmed_variance) if len(kept) else 0.0


def noise_gain(sigma: float, spacing: Array) -> float:
    """The share of white noise that a blur leaves."""
    return math.prod(float(np.linalg.norm(gaussian_weights(sigma / step))) for step in spacing)


def without_spikes(picture: Picture) -> Picture:
    """Hot and dead pixels take the nearest value among their face neighbours. The picture is changed in place."""
    values = picture.values
    if values.shape[-1] < 3:
        return picture
    box = liveliest(values, picture.allowed, picture.spacing, 2**14)
    tolerance = _SPIKE * noise_level(values[box], picture.allowed[box])
    faces = np.concatenate([sign * np.eye(values.ndim, dtype=int) for sign in (1, -1)])
    for slab in slabs(values.shape):
        steps = np.abs(np.diff(values[slab])) > tolerance
        steep = np.ones(values[slab].shape, bool)
        steep[..., 1:] = steps
        steep[..., :-1] &= steps
        at = np.array(np.unravel_index(np.flatnonzero(steep), steep.shape))
        at[0] += slab.start
        beside = np.abs(at[:, None] + faces.T[..., None])  # Mirrored at the edges.
        last = np.array(values.shape)[:, None, None] - 1
        around = values[tuple((last - np.abs(last - beside)).clip(0))]
        own, lowest, highest = values[tuple(at)], around.min(axis=0), around.max(axis=0)
        nearest = own.clip(lowest, highest)
        values[tuple(at)] = np.where(np.abs(own - nearest) > tolerance + (highest - lowest), nearest, own)
    return picture


def otsu(ordered: Array) -> float:
    """The threshold between the two classes of sorted values that differ most."""
    below = np.arange(1, len(ordered))
    excess = np.cumsum(ordered[:-1] - ordered.mean(), dtype=float)
    if not len(below):
        return float(ordered[0])
    best = int(np.argmax(excess**2 / (below * below[::-1])))
    return float(ordered[best] + ordered[best + 1]) / 2


def levels(values: Array, floor: float) -> tuple[float, float]:
    """A threshold at least ``floor`` above the background, and the contrast of typical objects (0 if none).

    Otsu's threshold is repeated on values clipped just above the objects', so a few very bright ones do not set it.
    """
    ordered, ceiling = np.sort(values), math.inf

    def medians(threshold: float) -> tuple[float, float]:
        split = int(np.searchsorted(ordered, threshold, "right"))
        return float(ordered[split // 2]), float(ordered[min((split + len(ordered)) // 2, len(ordered) - 1)])

    some = ordered[:: -max(len(ordered) // 8000, 1)][::-1]
    for _ in range(4):
        threshold = otsu(np.minimum(some, ceiling))
        if threshold < medians(threshold)[0] + floor:  # Otsu's threshold cut through the background's noise.
            threshold = medians(medians(threshold)[0] + floor)[0] + floor
        if threshold >= ordered[-1]:
            return threshold, 0.0
        background, objects = medians(threshold)
        ceiling = background + 1.2 * (objects - background)
    return threshold, objects - background


def weighted_median(values: Array, weights: Array) -> float:
    order = np.argsort(values)
    return float(values[order][np.searchsorted(weights[order].cumsum(), weights.sum() / 2)])
