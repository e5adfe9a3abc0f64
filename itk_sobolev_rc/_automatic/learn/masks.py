"""Notice labels whose background is not 0."""

import warnings

import numpy as np
from scipy import ndimage

from ..._base.arrays import Array

_SURROUNDED = 0.8  # The share of the other regions that a background touches.
_LARGER = 4  # Than the typical one of them.
_CALLER = 6


def with_zero_background(name: str, labels: Array, known: Array) -> Array:
    """Where nothing is 0, the value that surrounds the others is the background, as in masks from ilastik.

    A tissue has no background, and no cell in it that touches nearly all others.
    """
    from skimage.measure import label

    edge = np.concatenate([np.moveaxis(labels, axis, 0)[[0, -1]].ravel() for axis in range(labels.ndim)])
    values, counts = np.unique(labels[known], return_counts=True)
    if len(values) < 2:
        return labels
    if values[0] == 0:
        if len(values) == 2 and counts[1] > counts[0] and edge.all():
            message = f"{name}: {values[1]} fills the image's edge and most of it; if it is the background, invert them"
            warnings.warn(message, stacklevel=_CALLER)
        return labels
    outer = values[np.argmax([np.count_nonzero(edge == value) for value in values])]
    ground = labels == outer
    others = label(np.where(ground, 0, labels))
    touched = np.count_nonzero(np.unique(others[ndimage.binary_dilation(ground)]))
    large = len(values) == 2 or ground.sum() > _LARGER * np.median(np.bincount(others.ravel())[1:])
    if touched < _SURROUNDED * others.max() or not large:
        return labels
    message = f"{name} has no 0, so {outer}, which surrounds the other values, is taken for the background"
    warnings.warn(message, stacklevel=_CALLER)
    return np.asarray(labels * ~ground)
