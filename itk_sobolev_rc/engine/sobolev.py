"""The Sobolev gradient: each particle's energy difference, smoothed over the particles of its contour nearby.

Particles are sorted into cells as wide as the kernel reaches, so all partners of a cell lie in three runs of cells
(nine in 3D). Sixteen particles of a cell meet each partner at once.
"""

import math

import numpy as np

from .._checks import Array
from .._jit import inlined, int64, kernel
from .._lanes import WIDTH, add_where, full, load, sqrt, store
from ..energies._protocol import Scene
from .sorting import sort_order

_X, _Y, _Z, _ENERGY = range(4)


def kernel_polynomial(scale: float, epsilon: float) -> tuple[float, float, float]:
    """Coefficients of 1, r and r^2 in K(r) = (1 + ((r/E)^2 - r/E + 1/6) / (2 epsilon)) / E."""
    return (1 + 1 / (12 * epsilon)) / scale, -1 / (2 * epsilon * scale**2), 1 / (2 * epsilon * scale**3)


class Smoother:
    """Replaces dE by  sum over Q of K dE / |Q|  -  sum over Q' of K dE / |Q'|.

    Q holds the particles closer than E/2 that make the same move, and Q' those that make the opposite one.
    """

    def __init__(self, scene: Scene, scale: float, epsilon: float) -> None:
        self._scene = scene
        missing = 3 - scene.ndim
        spacing = scene.spacing.tolist()[::-1] + [1.0] * missing
        shape = list(scene._padded[::-1]) + [1] * missing
        edges = [max(math.ceil(min(scale / 2 / step, size)) - 1, 1) for step, size in zip(spacing, shape, strict=True)]
        # An empty cell ends each row and an empty row each plane, so runs of cells do not wrap around.
        columns, rows = ((shape[axis] - 1) // edges[axis] + 2 for axis in (0, 1))
        self._layout = np.array([shape[0], shape[1], *edges, columns, rows], np.int64)
        planes = (-1, 0, 1) if scene.ndim == 3 else (0,)
        self._runs = np.array([(z * rows + y) * columns for z in planes for y in (-1, 0, 1)], np.int64)
        self._constants = np.array([*spacing, (scale / 2) ** 2, *kernel_polynomial(scale, epsilon)], np.float32)
        self._cost = (scale / 2) ** (scene.ndim - 1) * 3

    def __call__(self, moves: Array) -> None:
        order, cells, floats, pairs = _sort_into_cells(moves, self._layout)
        arguments = order, cells, floats, pairs, self._runs, self._constants, moves
        self._scene.parallel(_interact, len(order), self._cost, *arguments)


@kernel
def _sort_into_cells(moves: Array, layout: Array) -> tuple[Array, Array, Array, Array]:
    """For moves with a finite energy, by cell: row in ``moves``, cell, coordinates and energy, source and target."""
    width, height, columns, rows = layout[0], layout[1], layout[5], layout[6]
    rows_in_moves, cell_of = np.empty(len(moves), np.int64), np.empty(len(moves), np.int64)
    keys, position = np.empty(len(moves), np.int64), np.empty((len(moves), 3), np.float32)
    n = line_start = line_end = line_cell = y = z = 0
    for i in range(len(moves)):
        if moves[i].energy > -math.inf:
            pixel = moves[i].pixel
            if pixel >= line_end:
                line = int64(np.uint64(pixel) // np.uint64(width))
                z = int64(np.uint64(line) // np.uint64(height))
                y, line_start, line_end = line - z * height, line * width, (line + 1) * width
                line_cell = (z // layout[4] * rows + y // layout[3]) * columns
            x = pixel - line_start
            rows_in_moves[n] = i
            keys[n] = cell_of[n] = line_cell + np.uint32(x) // np.uint32(layout[2])
            position[n, _X], position[n, _Y], position[n, _Z] = x, y, z
            n += 1
    order = sort_order(keys[:n])
    cells, floats, pairs = (
        np.empty(n, np.int64),
        np.zeros((4, n + WIDTH), np.float32),
        np.zeros((2, n + WIDTH), np.int32),
    )
    for i in range(n):
        k = np.uint64(order[i])
        order[i], cells[i] = rows_in_moves[k], cell_of[k]
        move = moves[np.uint64(order[i])]
        floats[_X, i], floats[_Y, i], floats[_Z, i] = position[k, _X], position[k, _Y], position[k, _Z]
        floats[_ENERGY, i], pairs[0, i], pairs[1, i] = move.energy, move.source, move.target
    return order, cells, floats, pairs


@inlined
def _first_at_least(cells: Array, cell: int) -> int:
    low, high = 0, len(cells)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if cells[middle] < cell else (low, middle)
    return low


@kernel
def _interact(
    start: int, stop: int, order: Array, cells: Array, floats: Array, pairs: Array, runs: Array, constants: Array,
    moves: Array,
) -> None:  # fmt: skip
    if start == stop:
        return
    xs, ys, zs, energies, sources, targets = floats[_X], floats[_Y], floats[_Z], floats[_ENERGY], pairs[0], pairs[1]
    step_x, step_y, step_z, cutoff = constants[0], constants[1], constants[2], constants[3]
    k0, k1, k2 = constants[4], constants[5], constants[6]
    sums, bounds = np.empty(4 * WIDTH, np.float32), np.empty((len(runs), 2), np.int64)
    for run in range(len(runs)):
        bounds[run, 0] = bounds[run, 1] = _first_at_least(cells, cells[start] + runs[run] - 1)
    while start < stop:
        cell, end = cells[start], start + 1
        while end < min(stop, start + WIDTH) and cells[np.uint64(end)] == cell:
            end += 1
        x, y, z, a, b = load(xs, start), load(ys, start), load(zs, start), load(sources, start), load(targets, start)
        same_sum = same_count = opposite_sum = opposite_count = full(0)
        for run in range(len(runs)):
            low, high = bounds[run, 0], bounds[run, 1]
            while low < len(cells) and cells[np.uint64(low)] < cell + runs[run] - 1:
                low += 1
            high = max(low, high)
            while high < len(cells) and cells[np.uint64(high)] <= cell + runs[run] + 1:
                high += 1
            bounds[run, 0], bounds[run, 1] = low, high
            for q in range(np.uint64(low), np.uint64(high)):
                dx, dy, dz = (x - xs[q]) * step_x, (y - ys[q]) * step_y, (z - zs[q]) * step_z
                squared = dx * dx + dy * dy + dz * dz
                term = (squared * k2 + k0 + sqrt(squared) * k1) * energies[q]
                near = squared < cutoff
                same = near & (a == sources[q]) & (b == targets[q])
                opposite = near & (a == targets[q]) & (b == sources[q])
                same_sum, same_count = add_where(same, same_sum, term), add_where(same, same_count, 1)
                opposite_sum = add_where(opposite, opposite_sum, term)
                opposite_count = add_where(opposite, opposite_count, 1)
        store(sums, 0, same_sum)
        store(sums, WIDTH, same_count)
        store(sums, 2 * WIDTH, opposite_sum)
        store(sums, 3 * WIDTH, opposite_count)
        for lane in range(end - start):
            opposed = sums[2 * WIDTH + lane] / max(sums[3 * WIDTH + lane], np.float32(1))
            moves[order[start + lane]].energy = sums[lane] / sums[WIDTH + lane] - opposed
        start = end
