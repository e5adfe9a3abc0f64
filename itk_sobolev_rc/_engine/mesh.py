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
from .._base.lanes import WIDTH, full, load, store
from ..energies._protocol import Scene
from .sobolev_kernel import kernel_width
from .sorting import sort_order

OWN, OPPOSITE, SCATTER = range(3)  # Columns of the means.

_NODE = 4
_LEAST_STEP = 2  # Pixels between nodes. With fewer, the two sides of a contour would not meet.
_FARTHER = np.float32(0.85)  # The other side lies a pixel away, where the kernel is lower.
_SCARCE = np.float32(0.5)  # With less than this share of the weight of a particle's own side, the other side fades out.

_ONE = np.float32(1)
_SUMS = np.array([1, 0, 0, 0] * 2 + [0, 0, 1, 0] * 2, np.float32)  # A vector for each side.
_WEIGHTS = np.roll(_SUMS, 1)
_LEFT = np.array([1] * _NODE + [0] * _NODE, np.float32)
_RIGHTWARDS = 1 - 2 * _LEFT

_PLACE = np.dtype(
    [
        ("contour", np.int64),
        ("node", np.int64),  # Where in the mesh the node before the particle starts.
        ("x", np.float32),  # How far the particle lies from there towards the next node, along each axis.
        ("y", np.float32),
        ("z", np.float32),
        ("side", np.int32),
    ]
)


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
        self._scene, self._densities = scene, 1 / np.array(steps)
        self._mesh = np.zeros(plane * planes or _NODE * row * rows, np.float32)

    def __call__(self, moves: Array) -> Array:
        """Returns for each move the means of both sides, and how far its dE lay from that of its own."""
        return _smooth(moves, self._layout, self._densities, len(self._scene.counts), self._mesh)


@inlined
def _between(coordinate: int, density: float) -> tuple[int, float]:
    """The node before a pixel, and how far the pixel lies towards the next. At a density of 1 it lies on the node."""
    position = (coordinate + 0.5) * density - 0.5 * (density == 1)
    return int64(position), position - int64(position)


@inlined
def _locate(moves: Array, layout: Array, densities: Array, labels: int, places: Array, keys: Array) -> None:
    """Keys name the contours. Those against the background have small ones, which sort fastest."""
    width, height, row, plane = layout[0], layout[1], layout[2], layout[3]
    line_start = line_end = first_node = int64(0)
    along_y = along_z = 0.0
    for i in range(len(moves)):
        move, place = moves[i], places[i]
        if move.pixel >= line_end:
            line = int64(np.uint64(move.pixel) // np.uint64(width))
            depth = int64(np.uint64(line) // np.uint64(height))
            (y, along_y), (z, along_z) = _between(line - depth * height, densities[1]), _between(depth, densities[2])
            line_start, line_end, first_node = line * width, (line + 1) * width, y * row + z * plane
        x, place.x = _between(move.pixel - line_start, densities[0])
        place.node, place.y, place.z = first_node + x * _NODE, along_y, along_z
        place.side = move.source > move.target
        place.contour = keys[i] = min(move.source, move.target) * labels + max(move.source, move.target)


@inlined
def _add(mesh: Array, node: int, row: int, values: Any, y: float) -> None:
    store(mesh, node, load(mesh, node) + values * (_ONE - y))
    store(mesh, node + row, load(mesh, node + row) + values * y)


@inlined
def _read(mesh: Array, node: int, row: int, y: float) -> Any:
    return load(mesh, node) * (_ONE - y) + load(mesh, node + row) * y


@inlined
def _along_x(x: float) -> Any:
    return load(_LEFT, 0) + load(_RIGHTWARDS, 0) * x


@inlined
def _deposit(moves: Array, places: Array, members: Array, row: int, plane: int, mesh: Array) -> None:
    for k in range(len(members)):
        place, energy = places[np.uint64(members[k])], moves[np.uint64(members[k])].energy
        if energy > -math.inf:
            values = (load(_SUMS, WIDTH * place.side) * energy + load(_WEIGHTS, WIDTH * place.side)) * _along_x(place.x)
            if plane:
                _add(mesh, place.node + plane, row, values * place.z, place.y)
                values = values * (_ONE - place.z)
            _add(mesh, place.node, row, values, place.y)


@inlined
def _read_back(
    moves: Array, places: Array, members: Array, row: int, plane: int, mesh: Array, pair: Array, means: Array
) -> None:
    """``pair`` is room for two nodes."""
    for k in range(len(members)):
        i = np.uint64(members[k])
        place, energy = places[i], moves[i].energy
        values = _read(mesh, place.node, row, place.y)
        if plane:
            values = values * (_ONE - place.z) + _read(mesh, place.node + plane, row, place.y) * place.z
        store(pair, 0, values * _along_x(place.x))
        own = opposite = scatter = np.float32(0)
        if energy > -math.inf:
            weighted, weight = _side(pair, int64(place.side))
            other_weighted, other_weight = _side(pair, 1 - place.side)
            own, opposite = weighted / weight, other_weighted / max(other_weight, _SCARCE * weight)
            scatter, moves[i].energy = abs(energy - own), own - _FARTHER * opposite
        means[i, OWN], means[i, OPPOSITE], means[i, SCATTER] = own, opposite, scatter


@inlined
def _side(pair: Array, side: int) -> tuple[Any, Any]:
    """Its weighted sum and its weight, over both nodes."""
    left, right = 2 * side, _NODE + 2 * side
    return pair[np.uint64(left)] + pair[np.uint64(right)], pair[np.uint64(left + 1)] + pair[np.uint64(right + 1)]


@inlined
def _clear(places: Array, members: Array, row: int, plane: int, mesh: Array) -> None:
    for k in range(len(members)):
        node = places[np.uint64(members[k])].node
        store(mesh, node, full(0))
        store(mesh, node + row, full(0))
        if plane:
            store(mesh, node + plane, full(0))
            store(mesh, node + plane + row, full(0))


@kernel
def _smooth(moves: Array, layout: Array, densities: Array, labels: int, mesh: Array) -> Array:
    count, row, plane = len(moves), layout[2], layout[3]
    places, keys, means = np.empty(count, _PLACE), np.empty(count, np.int64), np.empty((count, 3), np.float32)
    _locate(moves, layout, densities, labels, places, keys)
    order, pair, start = sort_order(keys), np.empty(WIDTH, np.float32), 0
    while start < count:
        # Every contour is shifted to the start of the mesh, which so stays in the cache.
        contour, node, stop = places[order[start]].contour, places[order[start]].node, start
        shift = node - node % (plane or row)
        while stop < count and places[np.uint64(order[stop])].contour == contour:
            places[np.uint64(order[stop])].node -= shift
            stop += 1
        _deposit(moves, places, order[start:stop], row, plane, mesh)
        _read_back(moves, places, order[start:stop], row, plane, mesh, pair, means)
        _clear(places, order[start:stop], row, plane, mesh)
        start = stop
    return means
