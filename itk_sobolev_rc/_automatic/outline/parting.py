"""Share an object out among the structures that are marked in it."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..._base.arrays import Array
from . import boxes, framing
from .boxes import Box
from .hints import Hint
from .reading import read
from .subject import Subject
from .window import Window

_NECKS, _NEARNESS = 0.25, 0.2  # What the depth in the mask and the distance from the marks count, beside the network.


def parted(scan: Subject, box: Box, mask: Array, hints: dict[int, Hint]) -> Array:
    """For each pixel of a box's mask, the position of its structure among the hints, counted from 1.

    Each is read twice, the second time from its share of the mask. They then flood the mask from their marks, and meet
    where the network is in doubt, where it is narrow, or else midway.
    """
    from skimage.segmentation import watershed

    window, seeds = framing.fitted(scan, box), np.zeros(mask.shape, np.int32)
    subjects = []
    for number, (value, hint) in enumerate(hints.items(), 1):
        seeds[boxes.painted(box, hint.inside) & mask] = number
        others = [other.inside for key, other in hints.items() if key != value]
        subjects.append(replace(scan, inside=hint.inside, outside=np.vstack([hint.outside.pixels, *others])))
    within = Window(window.centre - boxes.starts(box) + 1, window.size).share(np.pad(mask, 1), True)
    first = _shares([read(subject, window, both_ways=True).chances for subject in subjects]) * within
    second = [read(subject, window, own, both_ways=True).chances for subject, own in zip(subjects, first, strict=True)]
    shares = _shares([window.interpolate(chances, boxes.lines(box)) for chances in second])
    depths = ndimage.distance_transform_edt(np.pad(mask, 1), scan.spacing)[(slice(1, -1),) * mask.ndim]
    heights = -shares.max(axis=0) - _NECKS * depths / depths.max()
    return np.asarray(watershed(heights, seeds, mask=mask, compactness=_NEARNESS / max(mask.shape)))


def _shares(chances: list[Array]) -> Array:
    """Where no structure is likely, all have the same."""
    shares = np.array(chances) + 0.02
    return np.asarray(shares / shares.sum(axis=0))
