"""The labels that the engine starts from: true to the marks, without stray parts, and if need be without handles."""

import numpy as np
from scipy import ndimage

from ..._base.arrays import Array
from . import boxes, topology
from .boxes import Box
from .bridges import joined
from .structures import Structure

_LEAST_SHARE = 0.1  # Of a structure. An unmarked part of this size is kept if it has only just broken off,
_BREAK = 2.5  # by this many cells at most, as a thin sheet does on a coarse grid.
_WIDEST_GAP = 0.5  # In the structure's radii. Marked parts that lie farther apart are left apart.


def initial_labels(
    cheapest: Array, barred: Array, structures: list[Structure], crop: Box, spacing: Array, allow_handles: bool
) -> tuple[Array, Array]:
    """The labels of a crop, and the pixels that keep theirs."""
    labels, fixed = np.where(barred, 0, cheapest), barred.copy()
    for item in structures:
        marks = tuple((item.inside - boxes.starts(crop)).T)
        labels[marks], fixed[marks] = item.value, True
    for item in structures:
        box = boxes.within(item.box, crop)
        own = labels[box] == item.value
        marks, closed = own & fixed[box], ~own & (fixed[box] | (labels[box] > 0))
        widest = _WIDEST_GAP * item.shape.frame.radius if allow_handles else np.inf
        mask = _main_parts(own, marks, _LEAST_SHARE)
        mask = joined(mask, closed, spacing, _BREAK * item.shape.grid.steps.min())
        mask = joined(_main_parts(mask, marks, 1), closed, spacing, widest)
        if not allow_handles:
            mask = topology.without_handles(mask, marks, closed, item.value)
        labels[box][own] = 0
        labels[box][mask] = item.value
    return labels, fixed


def _main_parts(mask: Array, marks: Array, least_share: float) -> Array:
    """The parts that hold a mark (without marks, the largest), and those of at least this share of the mask."""
    parts, count = ndimage.label(mask)
    if count < 2:
        return mask
    sizes = np.bincount(parts[mask])
    kept = sizes >= least_share * sizes.sum()
    kept[parts[marks] if marks.any() else sizes.argmax()] = True
    return np.asarray(kept[parts])
