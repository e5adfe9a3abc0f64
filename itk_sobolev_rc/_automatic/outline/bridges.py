"""Join the parts of a mask by thin paths."""

import numpy as np
from scipy import ndimage

from ..._base.arrays import Array
from . import boxes


def joined(mask: Array, closed: Array, spacing: Array, widest: float) -> Array:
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
