"""Tell, region by region, a contour that travels from one that only oscillates.

A move is *fresh* if its pixel has not changed in the last ten iterations, and fewer than six times in all; the second
limit ends cycles of any length. A region is *quiet* in an iteration if at most 2% of its moves are fresh and none
belongs to a *front*: a chain of fresh moves, each beside one of the last two iterations. That keeps a thin front going
on a large region whose other particles all oscillate.

Each pixel has a uint16 stamp of its last move: 9 bits for the iteration (0: never), 4 for the number of its moves so
far, and 3 for the length of the chain that the move ended (0: not fresh).
"""

import numpy as np

from .._base.arrays import Array
from .._base.jit import inlined, int64, kernel
from .._base.lanes import prefetch
from .grid import around

_MEMORY = 10
_MOST_FRESH_MOVES = 6
_QUIET_ITERATIONS = 6
_MOVES_PER_FRESH = 50
_MOVES_PER_FRESH_IF_STILL = 200
_STILL = 3  # Before the last flow, an iteration with so few fresh moves counts as this many quiet ones.
_SWINGING = 4  # A round region of n pixels has about this many times n^((d - 1) / d) on its rim.
_FRONT = 7
_MOST_HALVINGS = 60
_CLOCK = 511
_AHEAD = 32


@inlined
def _age(stamp: int, now: int) -> int:
    age = now - (stamp >> 7)
    return age + _CLOCK * ((age < 0) | (stamp == 0))


@inlined
def next_stamp(stamps: Array, faces: Array, pixel: int, iteration: int) -> int:
    """The stamp that a pixel gets if it moves in this iteration."""
    now, own, links = 1 + iteration % _CLOCK, int64(stamps[np.uint64(pixel)]), 0
    for stamp in around(stamps, faces, pixel, int64(0)):
        links = max(links, (stamp & 7) * (_age(stamp, now) < 3))
    moves = own >> 3 & 15
    fresh = (_age(own, now) > _MEMORY) & (moves < _MOST_FRESH_MOVES)
    return now << 7 | min(moves + 1, 15) << 3 | min(links + 1, _FRONT) * fresh


@inlined
def _judge(regions: Array, label: int, iteration: int, last_flow: bool, power: float) -> tuple[int, bool, bool]:
    """Returns whether the region was born (1) or died (-1), whether it stays awake, and whether it is travelling."""
    region = regions[label]
    born = int64(region.pixels > 0) - int64(region.alive)
    region.alive = region.pixels > 0
    still = not last_flow and region.fresh * _MOVES_PER_FRESH_IF_STILL <= region.tally
    if power:  # What still swings wakes a few resting particles all the time, so no such region is ever quite still.
        region.tally, still = max(region.tally, int64(_SWINGING * region.pixels**power)), not last_flow
    region.quiet = 0 if region.fresh * _MOVES_PER_FRESH > region.tally else region.quiet + (_STILL if still else 1)
    region.tally = region.fresh = 0
    settled = region.quiet >= _QUIET_ITERATIONS
    if last_flow or not settled:
        region.halvings = min(region.halvings + settled, _MOST_HALVINGS)
        region.awake_until = iteration + 1
    return born, last_flow or not settled, region.quiet == 0


@kernel
def review(
    regions: Array, stamps: Array, changes: Array, iteration: int, last_flow: bool, power: float
) -> tuple[int, int, bool, bool]:
    """Decide for each region that changed how it goes on. The others fall asleep.

    A region that has been quiet for long enough halves its fraction of moves in the last flow, and otherwise sleeps
    until the next flow. Returns the number of moves, the change in the number of regions, whether any region stays
    awake, and whether any is travelling.

    Where patches rest, ``power`` is (d - 1) / d, and they count as the moves that they would make. Otherwise it is 0.
    """
    changed, count, moves = np.empty(2 * len(changes) + 1, np.int32), 0, 0
    for i in range(len(changes)):
        prefetch(stamps, changes[np.uint64(min(i + _AHEAD, len(changes) - 1))].pixel)
        moved, a, b = not changes[i].relabelled, changes[i].source, changes[i].target
        links = changes[i].stamp & 7 if moved else 0
        if moved:
            stamps[np.uint64(changes[i].pixel)] = changes[i].stamp
        moves += moved
        for label in (max(a, b), min(a, b)):
            if label:
                region = regions[np.uint64(label)]
                changed[np.uint64(count)] = label
                count += region.tally == 0
                region.tally += 1
                region.fresh += (links > 0) + (links == _FRONT) * len(changes)
    born, busy, travelling = 0, False, False
    for label in changed[:count]:
        birth, awake, travels = _judge(regions, label, iteration, last_flow, power)
        born, busy, travelling = born + birth, busy | awake, travelling | travels
    return moves, born, busy, travelling
