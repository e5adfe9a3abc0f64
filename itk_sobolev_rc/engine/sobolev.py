"""The Sobolev gradient: each particle's energy difference, smoothed over the particles of its contour nearby.

Particles are sorted along x within bands (columns in 3D) as wide as the kernel reaches, so the partners of a few
consecutive particles lie in three stretches of that order (nine in 3D). Eight particles meet each partner at once.
"""

import math

import numpy as np

from .._checks import Array
from .._jit import inlined, int64, kernel
from .._lanes import WIDTH, add_where, full, load, sqrt, store
from ..energies._protocol import Scene
from .sorting import sort_order

_X, _Y, _Z, _ENERGY, _SOURCE, _TARGET = range(6)  # Rows of the sorted particles' floats; the last two hold int32.
_ROW, _PLACE = range(2)  # Rows of their integers: where each is in the moves, and along the bands.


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
        reach = [max(math.ceil(min(scale / 2 / step, size)) - 1, 1) for step, size in zip(spacing, shape, strict=True)]
        # A gap ends each band, and an empty band each layer of bands, so that no stretch wraps around.
        length, bands = shape[0] + 2 * reach[0] + 1, (shape[1] - 1) // reach[1] + 2
        self._layout = np.array([shape[0], shape[1], reach[1], reach[2], length, bands], np.int64)
        layers = (-1, 0, 1) if scene.ndim == 3 else (0,)
        self._stretches = np.array([(z * bands + y) * length for z in layers for y in (-1, 0, 1)], np.int64)
        self._reach = reach[0]
        self._constants = np.array([*spacing, (scale / 2) ** 2, *kernel_polynomial(scale, epsilon)], np.float32)
        self._cost = (scale / 2) ** (scene.ndim - 1) * 4

    def __call__(self, moves: Array) -> None:
        integers, floats = np.empty((2, len(moves)), np.int64), np.zeros((6, len(moves) + WIDTH), np.float32)
        count = _sort_into_bands(moves, self._layout, integers, floats)
        arguments = count, integers, floats, self._stretches, self._reach, self._constants, moves
        self._scene.parallel(_interact, count, self._cost, *arguments)


@kernel
def _sort_into_bands(moves: Array, layout: Array, integers: Array, floats: Array) -> int:
    """Lay out the moves with a finite energy by their place along the bands, and return their number."""
    width, height, length, bands = layout[0], layout[1], layout[4], layout[5]
    keys, found = np.empty(len(moves), np.int64), np.empty((len(moves), 2), np.int64)
    position = np.empty((len(moves), 3), np.float32)
    n = line_start = line_end = band_start = y = z = 0
    for i in range(len(moves)):
        if moves[i].energy > -math.inf:
            pixel = moves[i].pixel
            if pixel >= line_end:
                line = int64(np.uint64(pixel) // np.uint64(width))
                z = int64(np.uint64(line) // np.uint64(height))
                y, line_start, line_end = line - z * height, line * width, (line + 1) * width
                band_start = (z // layout[3] * bands + y // layout[2]) * length
            k = np.uint64(n)
            keys[k] = found[k, _PLACE] = band_start + pixel - line_start
            found[k, _ROW], position[k, _X], position[k, _Y], position[k, _Z] = i, pixel - line_start, y, z
            n += 1
    order, pairs = sort_order(keys[:n]), floats.view(np.int32)
    for i in range(n):
        k = np.uint64(order[i])
        integers[_ROW, i], integers[_PLACE, i] = found[k, _ROW], found[k, _PLACE]
        move = moves[np.uint64(found[k, _ROW])]
        floats[_X, i], floats[_Y, i], floats[_Z, i] = position[k, _X], position[k, _Y], position[k, _Z]
        floats[_ENERGY, i], pairs[_SOURCE, i], pairs[_TARGET, i] = move.energy, move.source, move.target
    return n


@inlined
def _first_at_least(places: Array, low: int, place: int) -> int:
    high = len(places)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if places[middle] < place else (low, middle)
    return low


@inlined
def _advance(places: Array, index: int, place: int) -> int:
    """The first index from this one on whose place is at least ``place``. It is seldom far."""
    while index + WIDTH <= len(places):
        behind = 0
        for ahead in range(WIDTH):
            behind += places[np.uint64(index + ahead)] < place
        index += behind
        if behind < WIDTH:
            return index
    return _first_at_least(places, index, place)


@kernel
def _interact(
    start: int, stop: int, count: int, integers: Array, floats: Array, stretches: Array, reach: int, constants: Array,
    moves: Array,
) -> None:  # fmt: skip
    if start == stop:
        return
    rows, places, pairs = integers[_ROW], integers[_PLACE][:count], floats.view(np.int32)
    xs, ys, zs, energies, sources, targets = (
        floats[_X],
        floats[_Y],
        floats[_Z],
        floats[_ENERGY],
        pairs[_SOURCE],
        pairs[_TARGET],
    )
    step_x, step_y, step_z, cutoff = constants[0], constants[1], constants[2], constants[3]
    k0, k1, k2 = constants[4], constants[5], constants[6]
    isotropic = step_x == step_y == step_z == 1
    smoothed, bounds = np.empty(WIDTH, np.float32), np.empty((len(stretches), 2), np.int64)
    for k in range(len(stretches)):
        bounds[k, 0] = bounds[k, 1] = _first_at_least(places, int64(0), places[start] + stretches[k] - reach)
    while start < stop:
        end = min(_advance(places, start, places[start] + reach + 1), stop, start + WIDTH)
        x, y, z, a, b = load(xs, start), load(ys, start), load(zs, start), load(sources, start), load(targets, start)
        same_sum = same_count = opposite_sum = opposite_count = full(0)
        for k in range(len(stretches)):
            bounds[k, 0] = low = _advance(places, bounds[k, 0], places[start] + stretches[k] - reach)
            bounds[k, 1] = high = _advance(places, max(low, bounds[k, 1]), places[end - 1] + stretches[k] + reach + 1)
            for q in range(np.uint64(low), np.uint64(high)):
                dx, dy, dz = x - xs[q], y - ys[q], z - zs[q]
                if not isotropic:
                    dx, dy, dz = dx * step_x, dy * step_y, dz * step_z
                squared = dx * dx + dy * dy + dz * dz
                term = (squared * k2 + k0 + sqrt(squared) * k1) * energies[q]
                near = squared < cutoff
                same = near & (a == sources[q]) & (b == targets[q])
                opposite = near & (a == targets[q]) & (b == sources[q])
                same_sum, same_count = add_where(same, same_sum, term), add_where(same, same_count, 1)
                opposite_sum = add_where(opposite, opposite_sum, term)
                opposite_count = add_where(opposite, opposite_count, 1)
        store(smoothed, 0, same_sum / same_count - opposite_sum / add_where(opposite_count < 1, opposite_count, 1))
        for lane in range(end - start):
            moves[np.uint64(rows[start + lane])].energy = smoothed[lane]
        start = end
