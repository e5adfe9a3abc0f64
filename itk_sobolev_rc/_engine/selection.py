"""Rank the moves that lower the energy, and keep those that can be made together."""

import numpy as np

from .._base.arrays import Array
from .._base.jit import inlined, int64, subroutine
from .grid import MOVE, WALL, around, label_at
from .sorting import sort_order


@inlined
def _promised(target: int) -> int:
    """While selection runs, an accepted pixel holds this in place of its label."""
    return -2 - target


@inlined
def _count(labels: Array, faces: Array, pixel: int, label: int) -> int:
    found = 0
    for other in around(labels, faces, pixel, int64(WALL)):
        found += other == label
    return found


@inlined
def _acceptable(labels: Array, faces: Array, pixel: int, a: int, b: int, foreign: int) -> bool:
    """``foreign`` is the number of the pixel's face neighbours that did not have label a at the iteration's start."""
    if b and _count(labels, faces, pixel, int64(b)) == 0:
        return False  # No parent.
    if a and _count(labels, faces, pixel, _promised(a)):
        for face in range(len(faces)):
            child = pixel + faces[face]
            if label_at(labels, child) == _promised(a):
                foreign -= 1
                if _count(labels, faces, child, int64(a)) == 1:
                    return False  # The child's last parent.
        return foreign > 0  # Otherwise it would leave a hole.
    return True


@inlined
def _owner(regions: Array, a: int, b: int) -> int:
    """The region whose fraction applies to a move: of two, the less restricted."""
    return a if b == 0 or (a != 0 and regions[a].halvings < regions[b].halvings) else b


@subroutine
def _best_fraction(regions: Array, moves: Array) -> Array:
    for move in moves:
        regions[_owner(regions, move.source, move.target)].tally += 1
    kept = 0
    for i in range(len(moves)):
        region = regions[_owner(regions, moves[i].source, moves[i].target)]
        if region.tally:  # The region's best move: turn its count into a quota, which the moves use up.
            region.fresh = (region.tally + ((1 << region.halvings) >> 1)) >> region.halvings
            region.tally = 0
        if region.fresh or moves[i].energy == -np.inf:
            region.fresh = max(region.fresh - 1, 0)
            moves[kept] = moves[i]
            kept += 1
    return moves[:kept]


@subroutine
def select(labels: Array, faces: Array, regions: Array, moves: Array) -> Array:
    """The accepted moves, lowest energy first, ties by pixel."""
    downhill, keys = np.empty(len(moves), np.int64), np.empty(len(moves), np.int64)
    n = 0
    for i in range(len(moves)):
        # The bits of a negative float grow with its magnitude.
        downhill[np.uint64(n)], keys[np.uint64(n)] = i, ~np.float32(moves[i].energy).view(np.int32) & 0x7FFFFFFF
        n += moves[i].energy < 0
    foreign = np.empty(n, np.int32)
    for k in range(n):
        move = moves[np.uint64(downhill[k])]
        foreign[k] = len(faces) - _count(labels, faces, move.pixel, int64(move.source))

    accepted = np.empty(n, MOVE)
    count = halvings = 0
    for k in sort_order(keys[:n]):
        move = moves[np.uint64(downhill[np.uint64(k)])]
        if _acceptable(labels, faces, move.pixel, move.source, move.target, int64(foreign[np.uint64(k)])):
            labels[np.uint64(move.pixel)] = _promised(move.target)
            accepted[np.uint64(count)] = move
            count += 1
            halvings |= regions[np.uint64(max(move.source, move.target))].halvings
    for i in range(count):
        labels[np.uint64(accepted[i].pixel)] = accepted[i].source
    return _best_fraction(regions, accepted[:count]) if halvings else accepted[:count]
