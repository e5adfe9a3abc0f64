"""The shape of one region in physical space. ``steps`` has a column for each array axis: the step to the next pixel."""

import math

import numpy as np
from scipy import ndimage
from scipy.spatial import ConvexHull, QhullError
from scipy.spatial.distance import cdist

from .._base.arrays import Array

_NORMAL_SCALE = 1.0  # In steps of the coarsest axis: enough to level the staircase, and little enough to keep edges.
_THICK = (
    3.0  # In widths of the blur. From this depth on, an object's far side hardly tilts the normals of its near one.
)
_WIDEST_BLUR = 8.0  # Pixels. It bounds the work on grids with very thick slices.
_FEW_POINTS = 300  # Comparing all pairs of so few is quicker than finding their hull.
_ROWS_AT_ONCE = 1024


def pixel_size(steps: Array) -> float:
    """The area or volume, also where the axes are sheared."""
    return math.sqrt(np.linalg.det(steps.T @ steps))


def surface(mask: Array, steps: Array) -> float:
    """The surface area, or in 2D the perimeter.

    Each pixel face on the boundary counts by its projection onto the true surface, whose normal is taken from the
    blurred mask. Counting whole faces would make a ball's surface 50% too large on any grid.

    The blur reaches through a flat object, whose far side would then cancel the slope of the near one. So across
    such an object the faces that look the other way count less.
    """
    lengths = np.linalg.norm(steps, axis=0)
    sigmas = np.minimum(_NORMAL_SCALE * lengths.max() / lengths, _WIDEST_BLUR)
    mask = np.pad(mask, 2)
    strides = np.array([math.prod(mask.shape[axis + 1 :]) for axis in range(mask.ndim)])

    def blur(flat: Array) -> Array:
        blurred = ndimage.gaussian_filter(
            flat.reshape(mask.shape), sigmas, output=np.float32, mode="constant", truncate=3
        )
        return np.asarray(blurred.ravel())

    inverse_metric, inside = np.linalg.inv(steps.T @ steps), mask.ravel()
    is_face = [inside != np.roll(inside, -stride) for stride in strides]
    count, blurred, total = np.count_nonzero(inside), blur(inside), 0.0
    ignored = _far_side_ignored(2 * count / np.array([np.count_nonzero(along) for along in is_face]), sigmas, lengths)
    for axis, stride in enumerate(strides):
        faces = np.flatnonzero(is_face[axis])
        low, high = faces[:, None], faces[:, None] + stride
        slopes = blurred[low + strides] - blurred[low - strides] + blurred[high + strides] - blurred[high - strides]
        if ignored[axis]:  # Along the axis the slope is near minus far faces, and their density is near plus far.
            density, sign = blur(is_face[axis]), np.where(inside[faces], -1, 1)
            both = density[faces - stride] + 2 * density[faces] + density[faces + stride]
            far = (both - sign * slopes[:, axis]) / 2
            slopes[:, axis] += sign * ignored[axis] * far
        slopes[~slopes.any(axis=1), axis] = 1
        normals = slopes @ inverse_metric
        total += float((np.abs(normals[:, axis]) / np.sqrt((normals * slopes).sum(axis=1))).sum())
    size = pixel_size(steps)
    return max(total * size, _least_surface(count * size, mask.ndim))


def _far_side_ignored(depths: Array, sigmas: Array, lengths: Array) -> Array:
    """A share for each axis, from the region's mean depth along it in pixels. Only the axis across it has one."""
    thinness = np.clip((_THICK - depths / sigmas) / (_THICK - 1), 0, 1)
    extents = depths * lengths
    flatness = np.maximum(1 - extents / np.sort(extents)[1], 0)
    return np.asarray(thinness * flatness)


def largest_diameter(mask: Array, steps: Array) -> float:
    """The greatest distance between the centres of two pixels."""
    filled = mask.any(axis=-1)
    rows = np.argwhere(filled)
    first, last = mask.argmax(axis=-1)[filled], mask.shape[-1] - 1 - mask[..., ::-1].argmax(axis=-1)[filled]
    ends = np.concatenate([np.column_stack([rows, first]), np.column_stack([rows, last])])
    if len(ends) > _FEW_POINTS:
        try:
            ends = ends[ConvexHull(ends).vertices]
        except QhullError:  # They lie in one plane or line.
            pass
    points = ends @ steps.T
    starts = range(0, len(points), _ROWS_AT_ONCE)
    return max(float(cdist(points[start : start + _ROWS_AT_ONCE], points[start:]).max()) for start in starts)


def sphericity(size: float, area: float, ndim: int) -> float:
    """The surface of the ball or disc of this size, as a share of the region's own."""
    return min(_least_surface(size, ndim) / area, 1.0)


def _least_surface(size: float, ndim: int) -> float:
    return math.sqrt(4 * math.pi * size) if ndim == 2 else float((36 * math.pi * size**2) ** (1 / 3))
