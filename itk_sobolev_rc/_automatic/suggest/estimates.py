"""Measurements of a picture whose objects are bright."""

import math
from statistics import NormalDist

import numpy as np

from ..._base.arrays import Array, slabs
from ..._images.filtering import gaussian_weights, lattice
from .picture import Picture

_NOISE_SAMPLE = 6000
_OTSU_SAMPLE = 3000
_SPIKE = 6  # Standard deviations by which a hot pixel exceeds its neighbours.
_SHOULDERS = 0.15  # What the steps beside an edge add to it. Pixels that average over an edge already give a third.


def noise_level(values: Array, where: Array, share: float = 0.95, order: int = 1, count: int = _NOISE_SAMPLE) -> float:
    """From differences along two axes, which vanish on ramps and straight edges. Only a share counts: the smallest.

    For white noise the answer is the same whatever the ``order`` of the differences. About ``count`` are taken.
    """
    axes = [axis for axis in range(values.ndim) if values.shape[axis] > order][-2:]
    stencil = tuple(order + 1 if axis in axes else 1 for axis in range(values.ndim))
    corners = tuple(size - side + 1 for size, side in zip(values.shape, stencil, strict=True))
    some, scale = lattice(corners, count), 0
    shape = np.broadcast_to(0, corners)[some].shape
    differences, known = np.zeros(shape, np.float32), np.ones(shape, bool)
    for offsets in np.ndindex(stencil):
        box = tuple(slice(offset, offset + size) for offset, size in zip(offsets, corners, strict=True))
        weight = math.prod((-1) ** offset * math.comb(order, offset) for offset in offsets)
        differences += weight * values[box][some]
        known &= where[box][some]
        scale += weight**2
    squares = np.square(differences[known])
    if not len(squares):
        return 0.0
    last = math.ceil(share * len(squares)) - 1
    kept = np.partition(squares, last)[: last + 1]
    normal = NormalDist()
    limit = normal.inv_cdf((1 + share) / 2)
    trimmed_variance = 1 - 2 * limit * normal.pdf(limit) / share
    return math.sqrt(kept.mean(dtype=float) / scale / trimmed_variance)


def noise_gain(sigma: float, spacing: Array) -> float:
    """The share of white noise that a blur leaves."""
    return math.prod(math.sqrt(weights @ weights) for weights in map(gaussian_weights, (sigma / spacing).tolist()))


def without_spikes(picture: Picture) -> Picture:
    """Hot and dead pixels take the nearest value among their face neighbours. The picture is changed in place."""
    values = picture.values
    if values.shape[-1] < 3:
        return picture
    tolerance = _SPIKE * noise_level(values, picture.allowed)
    faces = np.concatenate([sign * np.eye(values.ndim, dtype=int) for sign in (1, -1)])
    for slab in slabs(values.shape):
        steps = np.diff(values[slab].ravel())
        up, down = steps > tolerance, steps < -tolerance
        turning = 1 + np.flatnonzero((up[:-1] & down[1:]) | (down[:-1] & up[1:]))
        if not len(turning):
            continue
        at = np.array(np.unravel_index(turning, values[slab].shape))
        at[0] += slab.start
        beside = np.abs(at[:, None] + faces.T[..., None])  # Mirrored at the edges.
        last = np.array(values.shape)[:, None, None] - 1
        around = values[tuple((last - np.abs(last - beside)).clip(0))]
        own, lowest, highest = values[tuple(at)], around.min(axis=0), around.max(axis=0)
        nearest = own.clip(lowest, highest)
        values[tuple(at)] = np.where(np.abs(own - nearest) > tolerance + (highest - lowest), nearest, own)
    return picture


def sharp_step(picture: Picture) -> float:
    """The height of the strong edges if they lie between two pixels, as in a phantom or a mask; otherwise 0."""
    steps = np.diff(picture.values) * (picture.allowed[..., 1:] & picture.allowed[..., :-1])
    middle = steps[..., 1:-1]
    strong = np.abs(middle) > np.abs(middle).max(initial=0) / 2
    shoulders = (steps[..., :-2][strong] + steps[..., 2:][strong]) / middle[strong]
    return float(np.median(np.abs(middle[strong]))) if strong.any() and np.median(shoulders) < _SHOULDERS else 0.0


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

    some = ordered[:: -max(len(ordered) // _OTSU_SAMPLE, 1)][::-1]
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
