"""The labels that the engine starts from: true to the marks, without stray parts, and if need be without handles."""

import numpy as np
from scipy import ndimage

from ..._base.arrays import Array
from . import boxes, topology
from .boxes import Box
from .structures import Structure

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
        marks, closed = own & fixed[box], ~own & fixed[box]
        widest = _WIDEST_GAP * item.shape.frame.radius if allow_handles else np.inf
        mask = _joined(_marked_parts(own, marks), ~own & (closed | (labels[box] > 0)), spacing, widest)
        if not allow_handles:
            mask = topology.without_handles(mask, marks, ~own & (closed | (labels[box] > 0)), item.value)
        labels[box][own] = 0
        labels[box][mask] = item.value
    return labels, fixed


def _marked_parts(mask: Array, marks: Array) -> Array:
    """The parts that hold a mark; if there are no marks, the largest."""
    parts, count = ndimage.label(mask)
    if count < 2:
        return mask
    kept = np.zeros(count + 1, bool)
    kept[parts[marks] if marks.any() else 1 + np.bincount(parts.ravel())[1:].argmax()] = True
    return np.asarray(kept[parts])


def _joined(mask: Array, closed: Array, spacing: Array, widest: float) -> Array:
    """With a bridge from each part to the nearest larger one, where the gap allows it."""
    parts, count = ndimage.label(mask)
    if count < 2:
        return mask
    from scipy.spatial import KDTree

    rim = mask & ~ndimage.binary_erosion(mask)
    pixels, numbers = np.argwhere(rim), parts[rim]
    mask = mask.copy()
    for _ in range(count - 1):
        found, sizes = np.unique(numbers[numbers > 0], return_counts=True)
        own = numbers == found[sizes.argmin()]
        others = np.flatnonzero(~own & (numbers > 0))
        gaps, nearest = KDTree(pixels[others] * spacing, balanced_tree=False).query(pixels[own] * spacing)
        other = others[nearest[gaps.argmin()]]
        bridged = gaps.min() <= max(widest, np.linalg.norm(spacing) * 1.001)
        bridged = bridged and _bridge(mask, closed, pixels[own][gaps.argmin()], pixels[other], widest == np.inf)
        numbers[own] = numbers[other] if bridged else 0
    return mask


def _bridge(mask: Array, closed: Array, first: Array, last: Array, any_detour: bool) -> bool:
    """Add a path between two pixels to the mask, if there is one."""
    from skimage.graph import MCP

    for detour in (2, max(mask.shape))[: 1 + any_detour]:
        box = boxes.between(np.minimum(first, last) - detour, np.maximum(first, last) + detour, mask.shape)
        start, end = (tuple(pixel - boxes.starts(box)) for pixel in (first, last))
        # Among the equally long paths along the grid, the one nearest to the straight line.
        offsets = np.moveaxis(np.indices(boxes.shape_of(box)), 0, -1)
        slack = np.linalg.norm(offsets - start, axis=-1) + np.linalg.norm(offsets - end, axis=-1)
        paths = MCP(np.where(closed[box], -1, slack), fully_connected=False)
        if np.isfinite(paths.find_costs([start], [end])[0][end]):
            mask[box][tuple(np.transpose(paths.traceback(end)))] = True
            return True
    return False
