"""Whether the marks look like the structure that was read around them.

A wide window averages a small lesion away, and the network then outlines the organ that holds it. But people mark
typical pixels, and at the image's own resolution the lesion's are not typical of the organ.
"""

import numpy as np

from ..._base.arrays import Array
from .reading import Reading
from .subject import Subject

_SAMPLES = 400
_SEEN = 3  # Marks that are so many cells wide, such as a nucleus, are left to the network.


def misfit(subject: Subject, reading: Reading) -> float:
    """How far the marks' values lie from the structure's median, in its standard deviations on that side."""
    window = reading.window
    if len(subject.inside) > _SEEN ** len(window.shape) * window.widths.prod():
        return 0.0
    centres = window.pixels_of(np.argwhere(reading.cells))
    own, marked = (_local_means(subject, rows) for rows in (centres, subject.inside))
    if not len(own) or not len(marked):
        return 0.0
    low, middle, high = np.percentile(own, [16, 50, 84], axis=0)
    offset = np.median(marked, axis=0) - middle
    spread = np.where(offset > 0, high - middle, middle - low)
    return float(np.max(np.abs(offset) / np.maximum(spread, 0.01 * np.abs(offset) + np.finfo(float).tiny)))


def _local_means(subject: Subject, pixels: Array) -> Array:
    """For a sample of these rows of indices, each channel's mean over the pixel and its usable neighbours."""
    axes = np.eye(len(subject.image_shape), dtype=np.intp)
    cross = np.vstack([0 * axes[:1], axes, -axes])
    around = (pixels[:: len(pixels) // _SAMPLES + 1, None] + cross).clip(0, np.array(subject.image_shape) - 1)
    index = tuple(np.moveaxis(around, -1, 0))
    values = subject.pixels[index].astype(float)
    usable = np.isfinite(values).all(axis=-1)
    if subject.forbidden is not None:
        usable &= subject.forbidden[index] == 0
    values[~usable] = 0
    counts = usable.sum(axis=1)
    return np.asarray(values.sum(axis=1)[counts > 0] / counts[counts > 0, None])
