"""Tell, region by region, a contour that travels from one that only oscillates.

A move is *fresh* if its pixel has not changed in the last ten iterations. A region is *quiet* in an iteration if at
most 2% of its moves are fresh and none belongs to a *front*: a chain of fresh moves, each beside one of the last two
iterations. The second test keeps a thin front going on a large region whose other particles all oscillate.
"""

import numpy as np

from .._checks import Array
from .._jit import inlined, int64, kernel
from .grid import Grid

_MEMORY = 10
_QUIET_ITERATIONS = 6
_MOVES_PER_FRESH = 50
_FRONT = 8  # Links in a chain that make it a front; at most 15.
_MOST_HALVINGS = 60
_CLOCK = 4095  # A pixel's uint16 stamp is 16 * (1 + iteration of its last move % _CLOCK) + links; 0 if it never moved.


@inlined
def _age(stamp: int, now: int) -> int:
    age = now - (stamp >> 4)
    return _CLOCK if stamp == 0 else age + _CLOCK * (age < 0)


@inlined
def _stamp(stamps: Array, faces: Array, pixel: int, now: int) -> int:
    """Note a move. Returns the length of the chain that it ends; 0 if it is not fresh."""
    links = 0
    if _age(int64(stamps[np.uint64(pixel)]), now) > _MEMORY:
        for face in range(len(faces)):
            stamp = int64(stamps[np.uint64(pixel + faces[face])])
            links = max(links, (stamp & 15) * (0 < _age(stamp, now) < 3))
        links = min(links + 1, _FRONT)
    stamps[np.uint64(pixel)] = now << 4 | links
    return links


@kernel
def review(grid: Grid, stamps: Array, changes: Array, iteration: int, last_flow: bool) -> tuple[int, int, bool, bool]:
    """Decide for each region that changed how it goes on. The others fall asleep.

    A region that has been quiet for long enough halves its fraction of moves in the last flow, and otherwise sleeps
    until the next flow. Returns the number of moves, the change in the number of regions, whether any region stays
    awake, and whether any is travelling.
    """
    regions, now = grid.regions, 1 + iteration % _CLOCK
    moves = 0
    for change in changes:
        moved = not change.relabelled
        links = _stamp(stamps, grid.faces, change.pixel, now) if moved else 0
        moves += moved
        for label in (change.source, change.target):
            if label:
                regions[np.uint64(label)].tally += 1
                regions[np.uint64(label)].fresh += len(changes) if links == _FRONT else links > 0
    born, busy, travelling = 0, False, False
    for change in changes:
        for label in (change.source, change.target):
            region = regions[np.uint64(label)]
            if region.tally == 0:
                continue
            born += int64(region.pixels > 0) - int64(region.alive)
            region.alive = region.pixels > 0
            region.quiet = 0 if region.fresh * _MOVES_PER_FRESH > region.tally else region.quiet + 1
            region.tally = region.fresh = 0
            travelling |= region.quiet == 0
            settled = region.quiet >= _QUIET_ITERATIONS
            if last_flow or not settled:
                region.halvings = min(region.halvings + settled, _MOST_HALVINGS)
                region.awake_until, busy = iteration + 1, True
    return moves, born, busy, travelling
