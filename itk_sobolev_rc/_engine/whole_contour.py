"""The Sobolev gradient with each closed contour's own length as the scale, in 2D. A contour can then move as a whole.

A contour is the cycle of pixel edges around a region or a hole in it. On each edge the L2 gradient is a vector along
the edge's normal. Those vectors are smoothed around the cycle, and an edge advances or retreats if the result points
more across it than along it: where the result is the same everywhere, that is an exact shift by one pixel (of parts
at least two pixels thick).
"""

import math

import numpy as np

from .._base.arrays import Array
from .._base.jit import inlined, int64, kernel, subroutine
from ..energies._protocol import Scene
from .grid import label_at, with_room


class WholeContourSmoother:
    def __init__(self, scene: Scene, epsilon: float) -> None:
        self._labels, self._epsilon = scene.labels, epsilon
        row, (height, width) = int(scene.strides[0]), scene.spacing.tolist()
        self._normals = np.array([1, row, -1, -row])  # Each turns into the next: +x, +y, -x, -y.
        self._lengths = np.array([height, width, height, width])

    def __call__(self, moves: Array) -> None:
        _smooth(moves, self._labels, self._normals, self._lengths, self._epsilon)


@subroutine
def convolve_around(values: Array, positions: Array, length: float, epsilon: float) -> Array:
    """Sum over j of K(r) values[j], with E the cycle's length and r the distance between ascending positions.

    With u = r / E, K is a quadratic in u that has the same value at 1 - u. So r may be measured one way round,
    and three running totals give the exact sum in O(n).
    """
    n, m0, m1, m2 = len(values), 0.0, 0.0, 0.0
    for j in range(n):
        s = positions[j] / length
        m0, m1, m2 = m0 + values[j], m1 + values[j] * s, m2 + values[j] * s * s
    out = np.empty(n)
    for i in range(n):
        s = positions[i] / length
        ahead, squared = m1 - s * m0, m2 - 2 * s * m1 + s * s * m0
        out[i] = (m0 + (squared - ahead + m0 / 6) / (2 * epsilon)) / length
        m1, m2 = m1 + values[i], m2 + values[i] * (2 * s + 1)  # This value now lies one lap ahead.
    return out


@inlined
def _find(moves: Array, pixel: int) -> int:
    """The pixel's row among the moves, or -1."""
    low, high = 0, len(moves)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if moves[middle].pixel < pixel else (low, middle)
    return low if low < len(moves) and moves[low].pixel == pixel else -1


@subroutine
def _trace(labels: Array, normals: Array, start: int, first_side: int) -> Array:
    """The cycle of edges through one side of a pixel, each as 4 * pixel + side."""
    label, pixel, side = label_at(labels, start), start, first_side
    edges, count = np.empty(256, np.int64), int64(0)
    while count == 0 or pixel != start or side != first_side:
        edges = with_room(edges, count + 1)
        edges[count] = 4 * pixel + side
        count += 1
        ahead = pixel + normals[(side + 1) & 3]
        if label_at(labels, ahead) != label:
            side = (side + 1) & 3
        elif label_at(labels, ahead + normals[side]) != label:
            pixel = ahead
        else:
            pixel, side = ahead + normals[side], (side + 3) & 3
    return edges[:count]


@subroutine
def _drive(
    edges: Array, moves: Array, labels: Array, normals: Array, lengths: Array, epsilon: float, seen: Array, out: Array
) -> None:
    n, length = len(edges), 0.0
    pulls, positions, rows = np.zeros((2, n)), np.empty(n), np.empty((n, 2), np.int64)
    for i in range(n):
        inner, side = edges[i] >> 2, edges[i] & 3
        outer = inner + normals[side]
        retreat, advance = _find(moves, inner), _find(moves, outer)
        if retreat >= 0:
            seen[retreat, side] = True
        # A move that is special, or crosses another contour, has no say here.
        for k, (row, target) in enumerate(((retreat, label_at(labels, outer)), (advance, label_at(labels, inner)))):
            rows[i, k] = row if row >= 0 and moves[row].target == target and moves[row].energy > -math.inf else -1
            if rows[i, k] >= 0:
                pulls[side & 1, i] += (1 - 2 * k) * (1 - (side & 2)) * moves[row].energy * lengths[side]
        positions[i] = length + lengths[side] / 2
        length += lengths[side]
    along_x, along_y = (
        convolve_around(pulls[0], positions, length, epsilon),
        convolve_around(pulls[1], positions, length, epsilon),
    )
    for i in range(n):
        side = edges[i] & 3
        if (abs(along_y[i]) > abs(along_x[i])) == side & 1:
            outwards = (along_y[i] if side & 1 else along_x[i]) * (1 - (side & 2))
            row = rows[i, int64(outwards > 0)]
            if row >= 0:
                out[row] = min(out[row], -abs(outwards))


@kernel
def _smooth(moves: Array, labels: Array, normals: Array, lengths: Array, epsilon: float) -> None:
    seen, out = np.zeros((len(moves), 4), np.bool_), np.zeros(len(moves))
    for row in range(len(moves)):
        pixel, label = moves[row].pixel, moves[row].source
        for side in range(4 if label else 0):
            if not seen[row, side] and label_at(labels, pixel + normals[side]) != label:
                _drive(_trace(labels, normals, pixel, side), moves, labels, normals, lengths, epsilon, seen, out)
    for row in range(len(moves)):
        if moves[row].energy > -math.inf:
            moves[row].energy = out[row]
