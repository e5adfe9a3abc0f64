"""List the moves open to each particle, and pick each particle's best."""

import math

import numpy as np

from .._base.arrays import Array
from .._base.jit import inlined, int64, kernel
from .._base.lanes import prefetch
from . import bitset
from .grid import WALL, Grid, around, label_at, record, with_room

_AHEAD = 16


@inlined
def _list_moves(
    grid: Grid, resting: Array, iteration: int, candidates: Array, first: int, pixels: Array, pairs: Array, count: int
) -> tuple[int, int, int]:
    """Go through the candidates from ``first`` until the lists are full. Returns how far, and moves and particles."""
    labels, faces, regions = grid.labels, grid.faces, grid.regions
    particles = 0
    for i in range(first, len(candidates)):
        if count + 8 > len(pixels):
            return i, count, particles
        pixel, ahead = candidates[np.uint64(i)], candidates[np.uint64(min(i + _AHEAD, len(candidates) - 1))]
        prefetch(labels, ahead + faces[3])
        prefetch(labels, ahead + faces[-1])
        prefetch(labels, ahead)
        a = label_at(labels, pixel)
        if a == WALL:
            bitset.discard(grid.active, pixel)
            continue
        # Nearly every particle has one foreground region around it; two extremes tell without a branch for each face.
        highest, lowest, exposed = int64(a), np.uint32(a - 1), False
        for other in around(labels, faces, pixel, int64(a)):
            highest, lowest, exposed = max(highest, other), min(lowest, np.uint32(other - 1)), exposed | (other != a)
        if highest == 0 or not exposed:
            bitset.discard(grid.active, pixel)
            bitset.discard(resting, pixel)
            continue
        start = count
        awake = regions[np.uint64(highest)].awake_until >= iteration
        if lowest + 1 == highest:
            pixels[np.uint64(count)], pairs[np.uint64(count)] = pixel, highest - a
            count += 1
        else:
            if a:
                pixels[count], pairs[count] = pixel, 0
                count += 1
                awake |= regions[a].awake_until >= iteration
            for face in range(len(faces)):
                b = label_at(labels, pixel + faces[face])
                new = b > 0 and b != a
                for earlier in range(start, count):
                    new &= pairs[earlier] != b
                if new:
                    pixels[count], pairs[count] = pixel, b
                    count += 1
                    awake |= regions[b].awake_until >= iteration
        if awake:
            particles += 1
        else:
            count = start
            bitset.discard(grid.active, pixel)
            bitset.add(resting, pixel)
    return len(candidates), count, particles


@kernel
def propose(
    labels: Array, image: Array, faces: Array, regions: Array, active: Array, resting: Array, iteration: int,
    start: int, stop: int,
) -> tuple[Array, Array, Array, int, int]:  # fmt: skip
    """For a range of sections: each move's pixel, source and target, and the numbers of particles and of contacts.

    A contact is a move between foreground regions.
    Pixels that are no longer on a contour leave both sets; particles of sleeping regions go to ``resting``.
    """
    grid, candidates = Grid(labels, image, faces, regions, active), bitset.members(active, start, stop)
    pixels, targets = np.empty(len(candidates) + 64, np.int64), np.empty(len(candidates) + 64, np.int32)
    done = count = particles = int64(0)
    while done < len(candidates):
        pixels, targets = with_room(pixels, count + 8), with_room(targets, count + 8)
        done, count, found = _list_moves(grid, resting, iteration, candidates, done, pixels, targets, count)
        particles += found
    sources = np.empty(count, np.int32)
    contacts = 0
    for i in range(count):
        sources[i] = label_at(grid.labels, pixels[i])
        contacts += (sources[i] > 0) & (targets[i] > 0)
    return pixels[:count], sources, targets[:count], particles, contacts


@kernel
def choose(
    regions: Array, active: Array, resting: Array, pixel: Array, source: Array, target: Array, energy: Array,
    alike: Array, firm: float, moves: Array,
) -> tuple[int, int]:  # fmt: skip
    """Write each particle's best move to the start of ``moves``, or to its end if ``alike`` marks it.

    The move of a region's last pixel gets an energy of minus infinity. A particle whose best move costs more than
    ``firm`` rests. Returns the two counts.
    """
    kept = noted = i = 0
    while i < len(pixel):
        best, a, at = i, source[np.uint64(i)], pixel[np.uint64(i)]
        i += 1
        while i < len(pixel) and pixel[np.uint64(i)] == at:
            if energy[i] < energy[best]:
                best = i
            i += 1
        b, change = target[np.uint64(best)], energy[np.uint64(best)]
        if regions[np.uint64(a)].pixels == 1 and a > 0:
            change = -math.inf
        elif len(alike) and alike[np.uint64(best)]:
            noted += 1
            record(moves, len(moves) - noted, at, a, b, False)
            continue
        record(moves, kept, at, a, b, False)
        moves[np.uint64(kept)].energy = change
        kept += change <= firm
        if firm < math.inf:
            bitset.transfer_if(change > firm, active, resting, at)
    return kept, noted
