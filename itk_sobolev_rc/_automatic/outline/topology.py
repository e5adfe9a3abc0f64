"""Rid a mask of holes and tunnels. The engine does it: with handles off, what starts as a ball stays one."""

import itertools

import numpy as np
from scipy import ndimage

from ..._base.arrays import Array
from ..._core.problem import Problem
from ..._core.segment import DEFAULTS, checked_settings, solve
from ...energies import CostMap
from .bridges import joined

_ATTEMPTS = 6  # Places from which to grow, each of which puts the cut elsewhere.
_RULES = {"gradient": "l2", "allow_fusion": False, "allow_fission": False, "allow_handles": False}


def without_handles(mask: Array, marks: Array, closed: Array, value: int) -> Array:
    """Holes are filled and tunnels capped. Where that would cover ``closed`` pixels, the ring is cut instead."""
    if not mask.any() or is_ball(mask):
        return mask
    mask, marks, closed = (np.pad(array, 1, constant_values=array is closed) for array in (mask, marks, closed))
    inner = (slice(1, -1),) * mask.ndim
    capped = _evolved(_ball_around(mask), mask, mask)
    if not (capped & closed).any():
        return capped[inner]

    allowed = capped & ~closed
    tree = joined(marks, ~allowed, np.ones(mask.ndim), np.inf)
    if is_ball(tree):  # Grown from all marks at once, the cut passes between them.
        return _evolved(tree, allowed, tree)[inner]
    depth = ndimage.distance_transform_cdt(allowed)
    missed = marks if marks.any() else allowed
    for _ in range(_ATTEMPTS):
        seed = np.zeros_like(mask)
        seed.flat[np.where(missed, depth, 0).argmax()] = True
        grown = _evolved(seed, allowed, seed)
        missed = marks & ~grown
        if not missed.any():
            return grown[inner]
    raise ValueError(
        f"allow_handles=False, but the marks of structure {value} surround or are parted by pixels it may not have"
    )


def is_ball(mask: Array) -> bool:
    """One face-connected part, whose complement is one part too, with an Euler number of 1."""
    euler = 0
    for corner in itertools.product((False, True), repeat=mask.ndim):  # Count points, edges, squares and cubes.
        cells = mask
        for axis in np.flatnonzero(corner):
            along = np.moveaxis(cells, axis, 0)
            cells = np.moveaxis(along[1:] & along[:-1], 0, axis)
        euler += (-1) ** sum(corner) * np.count_nonzero(cells)
    if euler != 1 or ndimage.label(mask)[1] != 1:
        return False
    return bool(ndimage.label(~np.pad(mask, 1), np.ones((3,) * mask.ndim))[1] == 1)


def _ball_around(mask: Array) -> Array:
    """The mask, thickened until it is a ball; a thin shell leaves the engine less to take away."""
    width = 1
    while True:
        thick = ndimage.maximum_filter(mask, width)
        parts = ndimage.label(~np.pad(thick, 1), np.ones((3,) * mask.ndim))[0]
        filled = (parts != parts.flat[0])[(slice(1, -1),) * mask.ndim]
        if is_ball(filled):
            return np.asarray(filled)
        width = 2 * width + 1


def _evolved(start: Array, wanted: Array, fixed: Array) -> Array:
    """As near to the wanted mask as the start can get without a change of topology."""
    start, wanted, fixed = (np.pad(array, 1) for array in (start, wanted, fixed))  # So that no axis is flat.
    costs = CostMap(np.where(wanted, np.float32(-1), np.float32(1)))
    problem = Problem(np.zeros(start.shape, np.uint8), [costs], None, None, None, 1, fixed=fixed & start)
    result = solve(problem, start.view(np.uint8), checked_settings(DEFAULTS | _RULES), start.size, None)
    return np.asarray(result.labels[(slice(1, -1),) * start.ndim] > 0)
