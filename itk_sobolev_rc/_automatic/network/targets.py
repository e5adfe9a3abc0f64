"""What the network should answer, worked out from labels. Training and ``learn`` share these definitions."""

import numpy as np
from scipy import ndimage

from ..._base.arrays import Array
from .. import tallies

_CORE = 0.6  # The share of an object's radius at which its core is complete.


def depths(labels: Array, spacing: Array) -> Array:
    """Each pixel's distance from the nearest outline. Objects go on beyond the image's edge."""
    cross = ndimage.generate_binary_structure(labels.ndim, 1)
    beside = ndimage.grey_dilation(labels, footprint=cross) != ndimage.grey_erosion(labels, footprint=cross)
    if not beside.any():
        return np.full(labels.shape, max(labels.shape) / 2, np.float32)
    return np.asarray(ndimage.distance_transform_edt(~beside, spacing) + spacing.min() / 2, np.float32)


def radii(labels: Array, depth: Array) -> Array:
    """For each label its greatest depth, which for a rod is half its width."""
    return np.asarray(tallies.maxima(depth, labels).clip(depth.min()))


def typical_radius(labels: Array, depth: Array) -> float:
    """A median in which specks and pieces count for less."""
    weights = np.sqrt(tallies.sizes(labels)[1:])
    return float(np.quantile(radii(labels, depth)[1:], 0.5, weights=weights, method="inverted_cdf"))


def cores(labels: Array, depth: Array) -> Array:
    """From 0 along each object's outline to 1 well inside it."""
    full = np.maximum(_CORE * (radii(labels, depth) - depth.min()), 1e-3)
    return np.asarray(((depth - depth.min()) / full[labels]).clip(0, 1) * (labels > 0), np.float32)


def seams(labels: Array) -> Array:
    """1 within two pixels of two different objects."""
    lowest = ndimage.minimum_filter(np.where(labels > 0, labels, labels.max()), 5)
    return np.asarray(ndimage.maximum_filter(labels, 5) > lowest, np.float32)
