"""Make the accepted moves that cannot split a region."""

import numpy as np

from .._checks import Array
from .._jit import kernel
from .grid import MOVE, Grid, change_label
from .topology import SIMPLE, permitted, topological_numbers


@kernel
def make_moves(grid: Grid, moves: Array, fission: bool, handles: bool) -> tuple[Array, Array]:
    """Make simple moves until none is left, then the others. Returns those made, and those that may split a region."""
    made = np.empty(len(moves), MOVE)
    count, waiting, simple_only = 0, len(moves), True
    while waiting:
        left = 0
        for i in range(waiting):
            pixel, a, b = moves[i].pixel, moves[i].source, moves[i].target
            of_a = topological_numbers(grid.labels, grid.faces, pixel, a)
            of_b = topological_numbers(grid.labels, grid.faces, pixel, b)
            if not simple_only and not permitted(of_a, of_b, fission, handles):
                continue
            if (of_a == SIMPLE and of_b == SIMPLE) if simple_only else of_a & 15 <= 1:
                change_label(grid, pixel, a, b)
                made[np.uint64(count)] = moves[i]
                count += 1
            else:
                moves[left] = moves[i]
                left += 1
        if not simple_only:
            return made[:count], moves[:left]
        simple_only, waiting = left < waiting, left
    return made[:count], moves[:0]
