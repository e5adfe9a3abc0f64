"""How a picture bends."""

import itertools

import numpy as np

from ..._base.arrays import Array

_Index = tuple[Array, ...]


def derivatives(values: Array, spacing: Array, at: _Index) -> tuple[list[Array], dict[tuple[int, int], Array]]:
    """The first and second derivatives at some pixels. Beyond the edge, the outermost pixels repeat."""
    flat, strides = values.ravel(), np.cumprod([1, *values.shape[:0:-1]])[::-1]
    here = sum(index * stride for index, stride in zip(at, strides, strict=True))
    ahead = [(index < size - 1) * stride for index, size, stride in zip(at, values.shape, strides, strict=True)]
    behind = [(index > 0) * -stride for index, stride in zip(at, strides, strict=True)]
    steps, first, second = spacing.tolist(), [], {}
    for i in range(values.ndim):
        after, before = flat[here + ahead[i]], flat[here + behind[i]]
        first.append((after - before) / (2 * steps[i]))
        second[i, i] = (after + before - 2 * flat[here]) / steps[i] ** 2
    for i, j in itertools.combinations(range(values.ndim), 2):
        after, before = (flat[row + ahead[j]] - flat[row + behind[j]] for row in (here + ahead[i], here + behind[i]))
        second[i, j] = second[j, i] = (after - before) / (4 * steps[i] * steps[j])
    return first, second


def across_and_along(values: Array, spacing: Array, at: _Index) -> tuple[Array, Array]:
    """The two highest eigenvalues of the Hessian. On a bright rod the first is negative and the second near 0."""
    h = derivatives(values, spacing, at)[1]
    if values.ndim == 2:
        mean, spread = (h[0, 0] + h[1, 1]) / 2, np.hypot((h[0, 0] - h[1, 1]) / 2, h[0, 1])
        return mean - spread, mean + spread
    # The trigonometric solution of the characteristic cubic.
    mean = (h[0, 0] + h[1, 1] + h[2, 2]) / 3
    entries = np.array([h[0, 0] - mean, h[1, 1] - mean, h[2, 2] - mean, h[0, 1], h[0, 2], h[1, 2]])
    spread = np.sqrt((np.square(entries[:3]).sum(axis=0) + 2 * np.square(entries[3:]).sum(axis=0)) / 6)
    a, b, c, ab, ac, bc = entries / spread.clip(1e-30)
    determinant = a * b * c + 2 * ab * ac * bc - a * bc**2 - b * ac**2 - c * ab**2
    angle = np.arccos((determinant / 2).clip(-1, 1)) / 3
    return mean + 2 * spread * np.cos(angle - 2 * np.pi / 3), mean + 2 * spread * np.cos(angle)


def bulging(values: Array, spacing: Array, at: _Index) -> Array:
    """Positive where the level line through a pixel bulges out of the bright side; scaled by the squared slope."""
    first, second = derivatives(values, spacing, at)
    squared_slope = sum(slope**2 for slope in first)
    along_slope = sum(first[i] * first[j] * bend for (i, j), bend in second.items())
    laplacian = sum(second[i, i] for i in range(values.ndim))
    return np.asarray(np.sign(along_slope - laplacian * squared_slope) * squared_slope)
