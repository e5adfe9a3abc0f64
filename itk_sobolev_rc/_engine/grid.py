"""The arrays that all kernels share, and the bookkeeping for a changed label."""

from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._base.jit import inlined, int64, subroutine
from . import bitset

WALL = -1  # The label of the margin and of forbidden pixels.

#: One row for each label. Rows are never reused within a run.
REGION = np.dtype(
    [
        ("pixels", np.int64),
        ("sum", np.float64),
        ("squares", np.float64),
        ("seed", np.int32),  # Code of the caller's label value that the region carries; 0 for a new region.
        ("origin", np.int32),  # Code of the value that it descends from.
        ("awake_until", np.int32),  # Last iteration in which its particles are examined.
        ("quiet", np.int32),  # Iterations in a row in which it only oscillated.
        ("halvings", np.int32),  # Of the fraction of its accepted moves that are made.
        ("tally", np.int64),  # Scratch for kernels, which leave both at 0.
        ("fresh", np.int64),
        ("alive", np.bool_),
        ("anchored", np.bool_),  # It descends from a region with fixed pixels, and so must keep that value.
    ],
    align=True,
)

#: A proposed move, or a change that was made.
MOVE = np.dtype(
    [
        ("pixel", np.int64),
        ("source", np.int32),
        ("target", np.int32),
        ("energy", np.float32),
        ("relabelled", np.bool_),
        ("firm", np.bool_),  # So far downhill that the pixel may rest as soon as it has moved.
        ("stamp", np.uint16),
    ],
    align=True,
)


class Grid(NamedTuple):
    """Python passes the fields one by one, which numba unpacks faster than a tuple."""

    labels: Array  #: flat int32, with a margin of WALL
    image: Array  #: flat float32
    faces: Array  #: offsets of the face neighbours: -x, +x, -y, +y and, in 3D, -z, +z
    regions: Array  #: REGION rows
    active: Array  #: bit set of the particles to examine, and of pixels that may have become particles


@inlined
def label_at(labels: Array, pixel: int) -> int:
    """An unsigned index spares numba's test for negative ones."""
    return labels[np.uint64(pixel)]


@inlined
def around(values: Array, faces: Array, pixel: int, missing: int) -> tuple[int, int, int, int, int, int]:
    """The values at the face neighbours, with ``missing`` for the last two in 2D. Loops over six are unrolled."""
    below = above = missing
    if len(faces) == 6:
        below, above = int64(values[np.uint64(pixel - faces[5])]), int64(values[np.uint64(pixel + faces[5])])
    left, right = int64(values[np.uint64(pixel - 1)]), int64(values[np.uint64(pixel + 1)])
    up, down = int64(values[np.uint64(pixel - faces[3])]), int64(values[np.uint64(pixel + faces[3])])
    return left, right, up, down, below, above


@inlined
def account(grid: Grid, pixel: int, source: int, target: int, x: float) -> None:
    """Bring the statistics and the particles in step with a pixel of value x that has changed its label."""
    loser, winner = grid.regions[np.uint64(source)], grid.regions[np.uint64(target)]
    loser.pixels -= 1
    loser.sum -= x
    loser.squares -= x * x
    if loser.pixels == 0:
        loser.sum = loser.squares = 0.0
    winner.pixels += 1
    winner.sum += x
    winner.squares += x * x
    bitset.add_three(grid.active, pixel)
    for axis in range(3, len(grid.faces), 2):
        bitset.add(grid.active, pixel - grid.faces[axis])
        bitset.add(grid.active, pixel + grid.faces[axis])


@inlined
def change_label(grid: Grid, pixel: int, source: int, target: int) -> None:
    grid.labels[np.uint64(pixel)] = target
    account(grid, pixel, source, target, np.float64(grid.image[np.uint64(pixel)]))


@inlined
def record(log: Array, row: int, pixel: int, source: int, target: int, relabelled: bool) -> None:
    entry = log[np.uint64(row)]
    entry.pixel, entry.source, entry.target, entry.relabelled = pixel, source, target, relabelled
    entry.firm = False


@subroutine
def with_room(array: Array, needed: int) -> Array:
    """The array, or a longer copy of it."""
    if needed <= len(array):
        return array
    longer = np.empty(2 * needed, array.dtype)
    for i in range(len(array)):
        longer[i] = array[i]
    return longer


def joined(*parts: Array) -> Array:
    """Concatenate records as bytes; NumPy would go field by field."""
    return np.concatenate([part.view(np.uint8) for part in parts]).view(parts[0].dtype)
