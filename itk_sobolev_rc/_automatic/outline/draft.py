"""The labels that the engine starts from: true to the marks, without stray parts, and if need be without handles."""

import numpy as np
from scipy import ndimage

from ..._base.arrays import Array
from . import boxes, topology
from .boxes import Box
from .bridges import joined
from .patches import Patch

_LEAST_SHARE = 0.1  # Of a structure. An unmarked part of this size is kept if it has only just broken off,
_BREAK = 0.2  # by this many of the structure's radii at most, as a thin sheet does on a coarse grid.
_WIDEST_GAP = 0.5  # Marked parts that lie farther apart are left apart.


def draft(
    before: Array, cheapest: Array, patches: list[Patch], crop: Box, spacing: Array, allow_handles: bool
) -> tuple[Array, Array]:
    """The labels of a crop, and the pixels that keep theirs."""
    zone, marked = np.zeros(before.shape, bool), np.zeros(before.shape, bool)
    for patch in patches:
        zone[boxes.within(patch.box, crop)] |= patch.zone
    labels = np.where(zone, cheapest.astype(before.dtype), before)
    for patch in patches:
        box = boxes.within(patch.box, crop)
        marks = boxes.painted(patch.box, patch.hint.inside) & patch.zone
        labels[box][marks] = patch.value
        marked[box] |= marks
    for patch in patches:
        box = boxes.within(patch.box, crop)
        if patch.is_new:
            _tidy(labels[box], marked[box], patch, spacing, allow_handles)
            zone[box] |= labels[box] == patch.value
        else:
            marked[box] |= patch.zone & (patch.chances == 0)
    # What is not gained from another object stays its own. The engine has no cost for it, so it has no say there.
    foreign = zone & (before != 0)
    for patch in patches:
        box = boxes.within(patch.box, crop)
        foreign[box] &= ~(patch.zone & (before[box] == patch.value))
    np.copyto(labels, before, where=foreign & (labels == 0))
    return labels, ~zone | marked | foreign


def _tidy(labels: Array, marked: Array, patch: Patch, spacing: Array, allow_handles: bool) -> None:
    own = labels == patch.value
    marks, closed = own & marked, ~own & (patch.closed | (labels > 0))
    mask = own
    if ndimage.label(own)[1] > 1:
        mask = joined(_main_parts(own, marks, _LEAST_SHARE), closed, spacing, _BREAK * patch.radius)
        widest = _WIDEST_GAP * patch.radius if allow_handles else np.inf
        mask = joined(_main_parts(mask, marks, 1), closed, spacing, widest)
    if not allow_handles:
        mask = topology.without_handles(mask, marks, closed, patch.value)
    labels[own] = 0
    labels[mask] = patch.value


def _main_parts(mask: Array, marks: Array, least_share: float) -> Array:
    """The parts that hold a mark (without marks, the largest), and those of at least this share of the mask."""
    parts, count = ndimage.label(mask)
    if count < 2:
        return mask
    sizes = np.bincount(parts[mask])
    kept = sizes >= least_share * sizes.sum()
    kept[parts[marks] if marks.any() else sizes.argmax()] = True
    return np.asarray(kept[parts])
