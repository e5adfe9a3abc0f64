"""The Sobolev gradient: each particle's energy difference, smoothed over the particles of its contour nearby.

Particles are sorted along x within bands (columns in 3D) as wide as the kernel reaches. A *slice* is one tile's length
of a band, and its particles' partners lie in three stretches of that order (nine in 3D). Each partner meets the eight
pixels of a tile at once, through a table of the kernel.
"""

import math
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._base.jit import inlined, int64, kernel
from .._base.lanes import WIDTH, add_where, floats, full, is_blank, load, store
from ..energies._protocol import Scene
from .sobolev_kernel import kernel_table
from .sorting import sort_order

_PARTICLE = np.dtype(
    [
        ("move", np.int64),  # Its row in the moves.
        ("pair", np.int64),  # Source and target; negative if its energy is infinite.
        ("code", np.int64),  # Its position times the table's strides.
        ("energy", np.float32),
        ("within", np.int32),  # The same from its tile's first pixel, times ``WIDTH``, plus its lane.
    ]
)
_SORTED_AT_ONCE = 2048  # At least; whole layers of bands.


class Smoother:
    """Replaces dE by  sum over Q of K dE / |Q|  -  sum over Q' of K dE / |Q'|.

    Q holds the particles closer than E/2 that make the same move, and Q' those that make the opposite one.
    """

    def __init__(self, scene: Scene, scale: float, epsilon: float) -> None:
        self._scene = scene
        spacing, shape = tuple(scene.spacing.tolist()[::-1]), scene._padded[::-1]
        reach = (max(math.ceil(min(scale / 2 / step, size)) - 1, 1) for step, size in zip(spacing, shape, strict=True))
        tile, band, strides, rows, weights = kernel_table(scale, epsilon, spacing, tuple(reach))
        slices = band[0] // tile[0]
        # A gap ends each band, and an empty band each layer of bands, so that no stretch wraps around.
        length, bands = shape[0] // tile[0] + 2 * slices + 2, (shape[1] - 1) // band[1] + 2
        layer = scene.strides.item(0) * band[scene.ndim - 1]  # The moves are already in the order of these layers.
        shifts = [size.bit_length() - 1 for size in tile]
        self._layout = np.array([*shape[:2], length, bands, layer, *shifts, *band[1:], *strides[1:]], np.int64)
        layers = (-1, 0, 1) if scene.ndim == 3 else (0,)
        stretches = np.array([(z * bands + y) * length for z in layers for y in (-1, 0, 1)], np.int64)
        self._constants = stretches, slices, strides[1] // 2, rows, weights
        self._cost = (scale / 2) ** (scene.ndim - 1) * 3

    def __call__(self, moves: Array) -> None:
        count = len(moves)
        places, particles = np.empty(count, np.int64), np.empty(count, _PARTICLE)
        self._scene.parallel(_sort_into_bands, count, 12, moves, self._layout, places, particles)
        self._scene.parallel(_interact, count, self._cost, places, particles, *self._constants, moves)


@inlined
def _layer_start(moves: Array, index: int, layer: int) -> int:
    """The first index from this one on at which a layer begins."""
    if 0 < index < len(moves):
        end = (moves[index - 1].pixel // layer + 1) * layer
        while index < len(moves) and moves[np.uint64(index)].pixel < end:
            index += 1
    return min(index, len(moves))


@inlined
def _describe(moves: Array, first: int, layout: Array, keys: Array, places: Array, particles: Array) -> None:
    """For the moves from ``first`` on. Keys sort by slice, then by tile."""
    width, height, length, bands, shift_x, shift_y = layout[0], layout[1], layout[2], layout[3], layout[5], layout[6]
    shift_z, band_y, band_z, stride_y, stride_z = layout[7], layout[8], layout[9], layout[10], layout[11]
    across = band_y >> shift_y
    tiles = across * (band_z >> shift_z)
    line_start = line_end = band_start = code = within = tile = int64(0)
    lowest = int64(-1)
    for i in range(len(keys)):
        move = moves[np.uint64(first + i)]
        if move.pixel >= line_end:
            line = int64(np.uint64(move.pixel) // np.uint64(width))
            z = int64(np.uint64(line) // np.uint64(height))
            y, line_start, line_end = line - z * height, line * width, (line + 1) * width
            layer, band = z // band_z, y // band_y
            band_start, code = (layer * bands + band) * length, z * stride_z + y * stride_y
            if lowest < 0:
                lowest = layer * bands * length if shift_z else band_start
            tile = ((z - layer * band_z) >> shift_z) * across + ((y - band * band_y) >> shift_y)
            y, z = y & ((1 << shift_y) - 1), z & ((1 << shift_z) - 1)
            within = (z * stride_z + y * stride_y) * WIDTH + (((z << shift_y) + y) << shift_x)
        x, particle = move.pixel - line_start, particles[i]
        places[i] = band_start + (x >> shift_x)
        keys[i] = (places[i] - lowest) * tiles + tile
        particle.move, particle.code, particle.energy = first + i, code + x, move.energy
        particle.within = within + (x & ((1 << shift_x) - 1)) * (WIDTH + 1)
        particle.pair = int64(move.source) << 32 | move.target if move.energy > -math.inf else -1


@kernel
def _sort_into_bands(start: int, stop: int, moves: Array, layout: Array, places: Array, particles: Array) -> None:
    """Lay out the layers that begin in this range. ``places`` gets the number of each particle's slice."""
    start, stop = _layer_start(moves, start, layout[4]), _layer_start(moves, stop, layout[4])
    while start < stop:
        n = min(_layer_start(moves, start + _SORTED_AT_ONCE, layout[4]), stop) - start
        keys, unsorted_places, unsorted = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, _PARTICLE)
        _describe(moves, start, layout, keys, unsorted_places, unsorted)
        order = sort_order(keys)
        for i in range(n):
            places[np.uint64(start + i)] = unsorted_places[np.uint64(order[i])]
            particles[np.uint64(start + i)] = unsorted[np.uint64(order[i])]
        start += n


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


@inlined
def _mean(sums: Any, counts: Any) -> Any:
    return sums / floats(add_where(counts < 1, counts, 1))


@inlined
def _smooth_tile(origin: int, partners: Array, energies: Array, count: int, rows: Array, weights: Array) -> Any:
    """For each pixel of a tile, the mean K dE of the even partners in reach minus that of the odd ones.

    The two sums advance together, so that neither waits for its own last addition.
    """
    even = odd = full(0)
    evens = odds = full(np.int32(count >> 1))  # Less those out of reach.
    for k in range(np.uint64(0), np.uint64(count), np.uint64(2)):
        following = k + np.uint64(1)
        for_even = load(weights, int64(rows[np.uint64(partners[k] - origin)]))
        for_odd = load(weights, int64(rows[np.uint64(partners[following] - origin)]))
        even, evens = even + for_even * energies[k], add_where(is_blank(for_even), evens, -1)
        odd, odds = odd + for_odd * energies[following], add_where(is_blank(for_odd), odds, -1)
    return _mean(even, evens) - _mean(odd, odds)


@inlined
def _list_partners(particles: Array, bounds: Array, pair: int, nobody: int, partners: Array, energies: Array) -> int:
    """Put those that make this move in the even places, and those that make the opposite one in the odd places.

    The shorter list is filled up with the code ``nobody``. Returns the number of places in use.
    """
    backward, even, odd = pair >> 32 | pair << 32, int64(0), int64(1)
    for k in range(len(bounds)):
        for q in range(np.uint64(bounds[k, 0]), np.uint64(bounds[k, 1])):
            other = particles[q]
            at = np.uint64(even if other.pair == pair else odd)
            even, odd = even + 2 * (other.pair == pair), odd + 2 * (other.pair == backward)
            partners[at], energies[at] = other.code, other.energy
    count = max(even, odd - 1)
    for spare in range(np.uint64(min(even, odd)), np.uint64(count), np.uint64(2)):
        partners[spare], energies[spare] = nobody, 0
    return count


@kernel
def _interact(
    start: int, stop: int, places: Array, particles: Array, stretches: Array, reach: int, beyond: int,
    rows: Array, weights: Array, moves: Array,
) -> None:  # fmt: skip
    if start == stop:
        return
    partners, energies = np.empty(2 * len(places) + 2, np.int64), np.empty(2 * len(places) + 2, np.float32)
    smoothed, bounds = np.empty(WIDTH, np.float32), np.empty((len(stretches), 2), np.int64)
    done, offset = np.zeros(stop - start, np.bool_), start
    for k in range(len(stretches)):
        bounds[k, 0] = bounds[k, 1] = _first_at_least(places, int64(0), places[start] + stretches[k] - reach)
    while start < stop:
        place = places[np.uint64(start)]
        end = min(_advance(places, start, place + 1), stop)
        for k in range(len(stretches)):
            bounds[k, 0] = low = _advance(places, bounds[k, 0], place + stretches[k] - reach)
            bounds[k, 1] = _advance(places, max(low, bounds[k, 1]), place + stretches[k] + reach + 1)
        while start < end:  # Once for each contour that crosses the slice.
            first = particles[np.uint64(start)]
            forward, nobody = first.pair, first.code - (first.within >> 3) + beyond
            backward = forward >> 32 | forward << 32
            count = _list_partners(particles, bounds, forward, nobody, partners, energies)
            tile, following = int64(-1), end
            for p in range(start, end):
                particle = particles[np.uint64(p)]
                if (particle.pair != forward) & (particle.pair != backward):
                    following = following if done[np.uint64(p - offset)] else min(following, p)
                    continue
                done[np.uint64(p - offset)] = True
                if forward < 0:
                    continue
                if tile != particle.code - (particle.within >> 3):
                    tile = particle.code - (particle.within >> 3)
                    origin = tile - (len(rows) >> 1)
                    store(smoothed, 0, _smooth_tile(origin, partners, energies, count, rows, weights))
                sign = np.float32(2 * (particle.pair == forward) - 1)
                moves[np.uint64(particle.move)].energy = sign * smoothed[np.uint64(particle.within & (WIDTH - 1))]
            start = following
