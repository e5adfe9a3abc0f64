"""The Sobolev gradient with distances measured along the contour, so that the two sides of a thin part do not mix.

The distance between two particles is the shortest path over links. Particles of one contour are linked if their pixels
touch (faces, edges or corners) and either lie on opposite sides of it, or both touch one pixel of its other side.
"""

import itertools
import math

import numpy as np

from .._base.arrays import Array
from .._base.jit import int64, kernel
from .._base.lanes import WIDTH, add_where, full, lane_bits, load, store, where
from ..energies._protocol import Scene
from .grid import label_at
from .sobolev_kernel import kernel_polynomial

_REACHED, _QUEUED = 1, 2


class GeodesicSmoother:
    """As :class:`Smoother`, with Q and Q' holding the particles whose path is shorter than E/2."""

    def __init__(self, scene: Scene, scale: float, epsilon: float) -> None:
        self._scene = scene
        steps = np.array(list(itertools.product((-1, 0, 1), repeat=scene.ndim)))
        self._offsets = steps @ scene.strides
        self._lengths = np.linalg.norm(steps * scene.spacing, axis=1).astype(np.float32)
        touching = np.abs(steps[:, None] - steps).max(axis=2) <= 1
        self._shared = touching @ (1 << np.arange(len(steps)))  # For each neighbour, the others that touch it.
        self._constants = scale / 2, *kernel_polynomial(scale, epsilon)
        self._cost = (scale / 2) ** (scene.ndim - 1) * 10**scene.ndim / 15

    def __call__(self, moves: Array) -> None:
        graph = _link(moves, self._scene.labels, self._offsets, self._lengths, self._shared)
        groups = _group(graph[0], graph[1], graph[3])
        self._scene.parallel(_spread, len(groups), WIDTH * self._cost, groups, *graph, *self._constants, moves)


@kernel
def _link(moves: Array, labels: Array, offsets: Array, lengths: Array, shared: Array) -> tuple[Array, ...]:
    """Where each particle's links start, their far ends and lengths, and the particles' energies and sources."""
    n = len(moves)
    starts, ends, spans = (
        np.empty(n + 1, np.int64),
        np.empty(n * len(offsets), np.uint32),
        np.empty(n * len(offsets), np.float32),
    )
    energies, sources = np.empty(n, np.float32), np.empty(n, np.int32)
    cursors, count = (
        np.zeros(len(offsets) // 3, np.int64),
        0,
    )  # One for each row of neighbours; moves are in pixel order.
    for p in range(n):
        pixel, a, b = moves[p].pixel, moves[p].source, moves[p].target
        starts[p], energies[p], sources[p] = count, moves[p].energy, a
        other_side = 0
        for k in range(len(offsets)):
            other_side |= int64(label_at(labels, pixel + offsets[k]) == b) << k
        for row in range(len(cursors)):
            first, q = pixel + offsets[3 * row], cursors[row]
            while q < n and moves[np.uint64(q)].pixel < first:
                q += 1
            cursors[row] = q
            while q < n and moves[np.uint64(q)].pixel < first + 3:
                partner = moves[np.uint64(q)]
                step = np.uint64(3 * row + partner.pixel - first)
                beside = (partner.source == a) & (partner.target == b) & (other_side & shared[step] != 0) & (q != p)
                ends[np.uint64(count)], spans[np.uint64(count)] = q, lengths[step]
                count += (beside | (partner.source == b) & (partner.target == a)) & (partner.energy > -math.inf)
                q += 1
    starts[n] = count
    return starts, ends, spans, energies, sources


@kernel
def _group(starts: Array, ends: Array, energies: Array) -> Array:
    """Rows of up to ``WIDTH`` linked particles, whose searches cover nearly the same ground. -1 fills a row up."""
    groups, taken, count = np.empty((len(energies), WIDTH), np.int32), np.zeros(len(energies), np.bool_), 0
    for first in range(len(energies)):
        if taken[first] or energies[first] == -math.inf:
            continue
        groups[count, 0], taken[first], size = first, True, 1
        for member in range(WIDTH):
            if member >= size:
                groups[count, member] = -1
                continue
            p = groups[count, member]
            for link in range(starts[p], starts[p + 1]):
                if size < WIDTH and not taken[ends[link]]:
                    groups[count, size], taken[ends[link]] = ends[link], True
                    size += 1
        count += 1
    return groups[:count]


@kernel
def _spread(
    start: int, stop: int, groups: Array, starts: Array, ends: Array, spans: Array, energies: Array, sources: Array,
    reach: float, k0: float, k1: float, k2: float, moves: Array,
) -> None:  # fmt: skip
    """Shortest paths from all members of a group at once, one in each lane, by relaxing links until none improves."""
    n, limit = len(energies), np.float32(reach * (1 - 1e-6))
    distance, state = np.full(n * WIDTH, limit, np.float32), np.zeros(n, np.uint8)
    size = 2
    while size <= n:
        size *= 2
    queue, reached, wrap = np.empty(size, np.uint32), np.empty(n + 1, np.uint32), size - 1
    own_sources, smoothed = np.zeros(WIDTH, np.int32), np.empty(WIDTH, np.float32)
    for group in range(start, stop):
        members = 0
        while members < WIDTH and groups[group, members] >= 0:
            p = groups[group, members]
            queue[members] = reached[members] = p
            distance[p * WIDTH + members], state[p], own_sources[members] = 0, _REACHED | _QUEUED, sources[p]
            members += 1
        head, tail, count = 0, members, members
        while head < tail:
            q = queue[np.uint64(head & wrap)]
            head += 1
            state[q], so_far = _REACHED, load(distance, int64(q) * WIDTH)
            for link in range(np.uint64(starts[q]), np.uint64(starts[q + np.uint32(1)])):
                far, path = ends[link], so_far + spans[link]
                known = load(distance, int64(far) * WIDTH)
                store(distance, int64(far) * WIDTH, where(path < known, path, known))
                shorter, before = lane_bits(path < known) != 0, state[far]
                queue[np.uint64(tail & wrap)] = reached[np.uint64(count)] = far
                tail += shorter & (before < _QUEUED)
                count += shorter & (before == 0)
                state[far] = before | shorter * (_REACHED | _QUEUED)

        a, same_sum = load(own_sources, 0), full(0)
        same_count = all_sum = all_count = same_sum
        for q in reached[:count]:
            r = load(distance, int64(q) * WIDTH)
            term, near = ((r * k2 + k1) * r + k0) * energies[q], r < limit
            same = near & (a == sources[q])
            same_sum, same_count = add_where(same, same_sum, term), add_where(same, same_count, 1)
            all_sum, all_count = add_where(near, all_sum, term), add_where(near, all_count, 1)
            store(distance, int64(q) * WIDTH, full(limit))
            state[q] = 0
        opposite_count = all_count - same_count
        store(
            smoothed, 0, same_sum / same_count - (all_sum - same_sum) / add_where(opposite_count < 1, opposite_count, 1)
        )
        for member in range(members):
            moves[groups[group, member]].energy = smoothed[member]
