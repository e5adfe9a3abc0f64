"""Share out what lies between neighbouring structures, such as the walls between cells."""

import numpy as np
from scipy import ndimage

from ..._base.arrays import Array
from . import appearance

_HALF_WIDTH = 0.4  # Of the widest gap, in the structures' radii.
_STEPS_IN_A_RADIUS = 12  # Of large structures, only every so many pixels are looked at.
_LEAST_GROUND = 0.02  # Of the background. Less is no open ground, but the corners where walls meet.
_HEMMED_IN = 0.4  # The share of its outline along which a structure must have neighbours. Organs stay apart.
_UNLIKE = 0.1  # The likeness to the gaps, against the open background, from which a pixel is shared out.


def gap_owners(labels: Array, pixels: Array, barred: Array, spacing: Array, radius: float) -> Array:
    """The nearest label in each narrow gap between two, unless it looks like the open background; elsewhere 0."""
    strides = np.maximum(radius / _STEPS_IN_A_RADIUS / spacing, 1).astype(int)
    part = tuple(slice(None, None, stride) for stride in strides.tolist())
    owners = _owners(labels[part], pixels[part], barred[part], spacing * strides / radius)
    if strides.max() > 1:
        owners = owners[np.ix_(*(np.arange(size) // step for size, step in zip(labels.shape, strides, strict=True)))]
    return np.asarray(owners * ((labels == 0) & ~barred))


def _owners(labels: Array, pixels: Array, barred: Array, steps: Array) -> Array:
    if not labels.any():
        return labels
    distances, places = ndimage.distance_transform_edt(labels == 0, steps, return_indices=True)
    nearest = labels[tuple(places)]
    window = 2 * np.ceil(_HALF_WIDTH / steps).astype(int) + 1
    contested = ndimage.maximum_filter(nearest, window) != ndimage.minimum_filter(nearest, window)
    free = (labels == 0) & np.isfinite(pixels).all(axis=-1)
    ground = free & (distances > _HALF_WIDTH)
    if ground.sum() < _LEAST_GROUND * free.sum():
        ground[...] = False
    narrow = contested & ~ndimage.maximum_filter(ground, window)
    gaps = free & ~barred & narrow & _hemmed_in(nearest, labels, narrow)
    if gaps.any() and ground.any():
        image = np.where(free[..., None], pixels, pixels[gaps][0]).astype(float)
        guide = appearance.discriminant(appearance.compressed(image, gaps, ground, free, 0.5)[0], gaps, ground)
        gaps &= ndimage.uniform_filter((appearance.likeness(guide, gaps, ground) - _UNLIKE) * gaps, 3) > 0
    return np.asarray(nearest * gaps)


def _hemmed_in(nearest: Array, labels: Array, narrow: Array) -> Array:
    """Whether each pixel's nearest structure lies among others as a cell does in a tissue."""
    rim = (labels > 0) & (ndimage.maximum_filter(labels, 3) != ndimage.minimum_filter(labels, 3))
    values, numbers = np.unique(labels[rim], return_inverse=True)
    shares = np.bincount(numbers, narrow[rim]) / np.bincount(numbers)
    return np.isin(nearest, values[shares > _HEMMED_IN])
