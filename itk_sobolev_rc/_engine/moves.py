"""Select and make the moves that cannot split a region.

Moves affect each other only through a foreground region that they share. So they are dealt into batches that share
none: the labels come out as from one ranking of all moves, but a batch stays in the cache and needs no lock.
"""

import numpy as np

from .._base.arrays import Array
from .._base.forest import find_root
from .._base.jit import inlined, int64, kernel
from .._base.lanes import prefetch
from . import bitset
from .grid import MOVE, Grid, account
from .selection import select
from .settling import next_stamp
from .topology import SIMPLE, permitted, topological_numbers

BATCH = 1024  # Moves in a batch, if the regions allow.
START, MADE, CUTS = range(3)  # Columns of the table of batches, which ends with a row for the end of the last.


@kernel
def deal(moves: Array, rows: int) -> tuple[Array, Array]:
    """The downhill moves batch by batch, each in pixel order, and the table of batches."""
    group = np.empty(rows, np.int32)
    for label in range(rows):
        group[label] = label
    downhill, owner, n = np.empty(len(moves), np.int64), np.empty(len(moves), np.int32), 0
    for i in range(len(moves)):
        a, b = moves[i].source, moves[i].target
        downhill[np.uint64(n)], owner[np.uint64(n)] = i, max(a, b)
        n += moves[i].energy < 0
        if min(a, b) > 0:
            a, b = find_root(group, int64(a)), find_root(group, int64(b))
            group[max(a, b)] = min(a, b)
    count = n // BATCH + 1
    for label in range(rows):  # Labels follow memory order, so neighbours share a batch. Roots precede their groups.
        group[label] = label * count // rows if group[label] == label else group[group[label]]
    batches = np.zeros((count + 1, 3), np.int64)
    for k in range(n):
        owner[k] = group[np.uint64(owner[k])]
        batches[np.uint64(owner[k] + 1), START] += 1
    for batch in range(count):
        batches[batch + 1, START] += batches[batch, START]
        batches[batch, MADE] = batches[batch, START]
    dealt = np.empty(n, MOVE)
    for k in range(n):
        dealt[np.uint64(batches[np.uint64(owner[k]), MADE])] = moves[np.uint64(downhill[k])]
        batches[np.uint64(owner[k]), MADE] += 1
    for batch in range(count):
        batches[batch, MADE] = 0
    return dealt, batches


@inlined
def _make(
    labels: Array, image: Array, faces: Array, moves: Array, out: Array, fission: bool, handles: bool
) -> tuple[int, int]:
    """Make simple moves until none is left, then the others. Writes those made, then those that may split a region."""
    made, waiting, simple_only = 0, len(moves), True
    while waiting:
        left = 0
        for i in range(waiting):
            pixel, a, b = moves[i].pixel, moves[i].source, moves[i].target
            if simple_only and min(a, b) == 0:  # The usual case, without a branch on which side the region is.
                ready = topological_numbers(labels, faces, pixel, max(a, b)) == SIMPLE
            else:
                of_a, of_b = topological_numbers(labels, faces, pixel, a), topological_numbers(labels, faces, pixel, b)
                if not simple_only and not permitted(of_a, of_b, fission, handles):
                    continue
                ready = (of_a == SIMPLE and of_b == SIMPLE) if simple_only else of_a & 15 <= 1
            if ready:
                labels[np.uint64(pixel)] = b
                out[np.uint64(made)] = moves[i]
                out[np.uint64(made)].energy = image[np.uint64(pixel)]  # Fetched here, on all threads, for ``collect``.
                made += 1
            else:
                moves[left] = moves[i]
                left += 1
        if not simple_only:
            for i in range(left):
                out[made + i] = moves[i]
            return made, left
        simple_only, waiting = left < waiting, left
    return made, 0


@inlined
def _fetch(labels: Array, image: Array, stamps: Array, faces: Array, moves: Array) -> None:
    """Bring a batch's surroundings into the cache in memory order, before they are visited in rank order."""
    for i in range(len(moves)):
        prefetch(image, moves[i].pixel)
        for face in range(1, len(faces)):
            prefetch(labels, moves[i].pixel + faces[face])
            prefetch(stamps, moves[i].pixel + faces[face])


@kernel
def make_moves(
    start: int, stop: int, labels: Array, image: Array, faces: Array, regions: Array, moves: Array, batches: Array,
    stamps: Array, iteration: int, fission: bool, handles: bool,
) -> None:  # fmt: skip
    """Change the labels for the batches that begin in this range of moves. :func:`collect` must follow."""
    for batch in range(len(batches) - 1):
        if start <= batches[batch, START] < stop:
            own = moves[batches[batch, START] : batches[batch + 1, START]]
            if len(batches) > 2:
                _fetch(labels, image, stamps, faces, own)
            accepted = select(labels, faces, regions, own)
            for i in range(len(accepted)):
                accepted[i].stamp = next_stamp(stamps, faces, accepted[i].pixel, iteration)
            batches[batch, MADE], batches[batch, CUTS] = _make(labels, image, faces, accepted, own, fission, handles)


@kernel
def collect(
    labels: Array, image: Array, faces: Array, regions: Array, active: Array, resting: Array, moves: Array,
    batches: Array, all_firm: bool,
) -> tuple[int, int]:  # fmt: skip
    """Account for the moves made. Gathers them at the start of ``moves``, then the cuts, and returns both counts.

    The pixels of firm moves rest.
    """
    grid, made, waiting = Grid(labels, image, faces, regions, active), 0, 0
    for batch in range(len(batches) - 1):
        waiting += batches[batch, CUTS]
    cuts, waiting = np.empty(waiting, MOVE), 0
    for batch in range(len(batches) - 1):
        first = batches[batch, START]
        for i in range(np.uint64(first), np.uint64(first + batches[batch, MADE])):
            account(grid, moves[i].pixel, moves[i].source, moves[i].target, np.float64(moves[i].energy))
            moves[np.uint64(made)] = moves[i]
            made += 1
        for i in range(batches[batch, CUTS]):
            cuts[waiting] = moves[first + batches[batch, MADE] + i]
            waiting += 1
    for i in range(made):
        if all_firm or moves[i].firm:
            bitset.transfer_if(True, active, resting, moves[i].pixel)
    for i in range(waiting):
        moves[made + i] = cuts[i]
    return made, waiting
