"""The Sobolev gradient through a mesh, as in particle-mesh methods: at a cost that does not grow with the kernel.

Each particle shares its energy difference among the nodes around it, by linear interpolation, and reads the local
means back in the same way. The nodes lie so far apart that the two steps together blur as widely as the kernel does.
Contours take turns on the mesh, so that they do not mix.

A node has four floats: the weighted sum of dE and the sum of the weights, for each of the contour's two sides. One
vector therefore holds two nodes that are neighbours along x.
"""

import math
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._base.jit import inlined, int64, kernel
from .._base.lanes import WIDTH, full, load, store, total
from ..energies._protocol import Scene
from .sobolev_kernel import kernel_width
from .sorting import sort_order

OWN, OPPOSITE, SCATTER = range(3)  # Columns of the means.

_NODE = 4
_LEAST_STEP = 2  # Pixels between nodes. With fewer, the two sides of a contour would not meet.
_FARTHER = 0.85  # The other side lies a pixel away, where the kernel is lower.
_SCARCE = 0.5  # With less than this share of the weight of a particle's own side, the other side fades out.

_SUMS = np.array([1, 0, 0, 0] * 2 + [0, 0, 1, 0] * 2, np.float32)  # A vector for each side.
_WEIGHTS = np.roll(_SUMS, 1)
_LEFT = np.array([1] * _NODE + [0] * _NODE, np.float32)
_RIGHTWARDS = 1 - 2 * _LEFT

_PLACE = np.dtype([("node", np.int64), ("x", np.float32), ("y", np.float32), ("z", np.float32), ("side", np.int32)])


def suits_a_mesh(scale: float, epsilon: float) -> bool:
    """Not so if the kernel has a negative part, or is too narrow to gain."""
    return epsilon >= 1 / 24 - 1e-3 and _node_distance(scale, epsilon) >= _LEAST_STEP


def _node_distance(scale: float, epsilon: float) -> float:
    """Each of the two interpolations adds a sixth of its square to the variance."""
    return math.sqrt(3) * kernel_width(scale, epsilon)


class MeshSmoother:
    """Replaces dE by its local mean over the particles that make the same move, less that over the opposite ones."""

    def __init__(self, scene: Scene, scale: float, epsilon: float) -> None:
        distance, steps = _node_distance(scale, epsilon), [1.0, 1.0, 1.0]
        for axis, spacing in enumerate(scene.spacing.tolist()[::-1]):
            if spacing < scale / 2:
                steps[axis] = max(distance / spacing, _LEAST_STEP)
        sizes = [*scene._padded[::-1], 1][:3]
        row, rows, planes = (int(size / step) + 2 for size, step in zip(sizes, steps, strict=True))
        plane = _NODE * row * rows if scene.ndim == 3 else 0
        self._layout = np.array([sizes[0], sizes[1], _NODE * row, plane], np.int64)
        self._densities = 1 / np.array(steps)
        self._mesh = np.zeros(plane * planes or _NODE * row * rows, np.float32)

    def __call__(self, moves: Array) -> Array:
        """Returns for each move the means of both sides, and how far its dE lay from that of its own."""
        return _smooth(moves, self._layout, self._densities, self._mesh)


@inlined
def _between(coordinate: int, density: float) -> tuple[int, float]:
    """The node before a pixel, and how far the pixel lies towards the next. At a density of 1 it lies on the node."""
    position = (coordinate + 0.5) * density - 0.5 * (density == 1)
    return int64(position), position - int64(position)


@inlined
def _locate(moves: Array, layout: Array, densities: Array, places: Array, keys: Array) -> None:
    """Keys name the contours. Those against the background have small ones, which sort fastest."""
    width, height, labels = np.uint64(layout[0]), np.uint64(layout[1]), int64(0)
    for i in range(len(moves)):
        labels = max(labels, int64(max(moves[i].source, moves[i].target)) + 1)
    for i in range(len(moves)):
        move, place = moves[i], places[i]
        line = np.uint64(move.pixel) // width
        plane = line // height
        x, place.x = _between(int64(np.uint64(move.pixel) - line * width), densities[0])
        y, place.y = _between(int64(line - plane * height), densities[1])
        z, place.z = _between(int64(plane), densities[2])
        place.node = x * _NODE + y * layout[2] + z * layout[3]
        place.side = WIDTH * (move.source > move.target)
        keys[i] = min(move.source, move.target) * labels + max(move.source, move.target)


@inlined
def _add(mesh: Array, node: int, row: int, values: Any, y: float) -> None:
    store(mesh, node, load(mesh, node) + values * (1 - y))
    store(mesh, node + row, load(mesh, node + row) + values * y)


@inlined
def _read(mesh: Array, node: int, row: int, y: float) -> Any:
    return load(mesh, node) * (1 - y) + load(mesh, node + row) * y


@inlined
def _smooth_contour(
    moves: Array, places: Array, members: Array, row: int, plane: int, mesh: Array, means: Array
) -> None:
    """Deposit, read back, and leave the mesh empty."""
    for k in range(len(members)):
        place, energy = places[np.uint64(members[k])], moves[np.uint64(members[k])].energy
        if energy > -math.inf:
            values = load(_SUMS, place.side) * energy + load(_WEIGHTS, place.side)
            values = values * (load(_LEFT, 0) + load(_RIGHTWARDS, 0) * place.x)
            _add(mesh, place.node, row, values * (1 - place.z), place.y)
            if plane:
                _add(mesh, place.node + plane, row, values * place.z, place.y)
    for k in range(len(members)):
        i = np.uint64(members[k])
        place = places[i]
        values = _read(mesh, place.node, row, place.y)
        if plane:
            values = values * (1 - place.z) + _read(mesh, place.node + plane, row, place.y) * place.z
        values = values * (load(_LEFT, 0) + load(_RIGHTWARDS, 0) * place.x)
        other = WIDTH - place.side
        weight, other_weight = total(values * load(_WEIGHTS, place.side)), total(values * load(_WEIGHTS, other))
        own = opposite = scatter = 0.0
        if moves[i].energy > -math.inf:
            own = total(values * load(_SUMS, place.side)) / weight
            opposite = total(values * load(_SUMS, other)) / max(other_weight, _SCARCE * weight)
            scatter = abs(moves[i].energy - own)
            moves[i].energy = own - _FARTHER * opposite
        means[i, OWN], means[i, OPPOSITE], means[i, SCATTER] = own, opposite, scatter
    for k in range(len(members)):
        node = places[np.uint64(members[k])].node
        for corner in (node, node + row, node + plane, node + plane + row):
            store(mesh, corner, full(0))


@kernel
def _smooth(moves: Array, layout: Array, densities: Array, mesh: Array) -> Array:
    count = len(moves)
    places, keys, means = np.empty(count, _PLACE), np.empty(count, np.int64), np.empty((count, 3), np.float32)
    _locate(moves, layout, densities, places, keys)
    contours = np.empty(count, np.int64)
    for i in range(count):
        contours[i] = keys[i]
    order, start = sort_order(keys), 0
    while start < count:
        stop = start + 1
        while stop < count and contours[np.uint64(order[stop])] == contours[np.uint64(order[start])]:
            stop += 1
        _smooth_contour(moves, places, order[start:stop], layout[2], layout[3], mesh, means)
        start = stop
    return means
