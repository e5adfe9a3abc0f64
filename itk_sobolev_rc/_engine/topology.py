"""Topological numbers, on bit masks of a pixel's neighbourhood.

Bit 9z + 3y + x stands for the neighbour at (z - 1, y - 1, x - 1). Regions are face-connected and their complements
fully connected. A 2D neighbourhood is the middle plane, and its numbers come from a table.
"""

from collections.abc import Callable

import numpy as np

from .._base.arrays import Array
from .._base.jit import inlined, int64, shared, subroutine
from .._base.lanes import lane_bits, load


def _bits(holds: Callable[[int, int, int], bool]) -> int:
    return sum(1 << bit for bit in range(27) if holds(bit // 9 - 1, bit // 3 % 3 - 1, bit % 3 - 1))


_FACES = _bits(lambda z, y, x: abs(z) + abs(y) + abs(x) == 1)
_FACES_AND_EDGES = _bits(lambda z, y, x: abs(z) + abs(y) + abs(x) in (1, 2))
_CUBE = _bits(lambda z, y, x: (z, y, x) != (0, 0, 0))
_PLANE = _CUBE & _bits(lambda z, y, x: z == 0)
_LEFT, _RIGHT = _bits(lambda z, y, x: x < 1), _bits(lambda z, y, x: x > -1)
_UPPER, _LOWER = _bits(lambda z, y, x: y < 1), _bits(lambda z, y, x: y > -1)

SIMPLE = 0x11


@shared
def _across_faces(part: int) -> int:
    """A mask with the face neighbours of its pixels."""
    in_plane = (part & _LEFT) << 1 | (part & _RIGHT) >> 1 | (part & _UPPER) << 3 | (part & _LOWER) >> 3
    return part | in_plane | part << 9 | part >> 9


@shared
def _across_corners(part: int) -> int:
    """A mask with all neighbours of its pixels."""
    part |= (part & _LEFT) << 1 | (part & _RIGHT) >> 1
    part |= (part & _UPPER) << 3 | (part & _LOWER) >> 3
    return part | part << 9 | part >> 9


def _numbers(region: int, domain: int) -> int:
    """T + 16 T': the region's parts that touch a face of the centre, and the parts of its complement."""
    result = 0
    rest = region & _FACES_AND_EDGES
    while rest & _FACES:
        part, grown = 0, rest & _FACES & -(rest & _FACES)
        while grown != part:
            part, grown = grown, _across_faces(grown) & rest
        rest ^= part
        result += 1
    rest = domain & ~region
    while rest:
        part, grown = 0, rest & -rest
        while grown != part:
            part, grown = grown, _across_corners(grown) & rest
        rest ^= part
        result += 16
    return result


_PLANAR = np.array([_numbers(mask << 9, _PLANE) for mask in range(512)], np.uint8)
_spatial = subroutine(_numbers)


@inlined
def _plane_mask(labels: Array, centre: int, row: int, label: int) -> int:
    mask = 0
    for y in range(3):
        mask |= (lane_bits(load(labels, centre + (y - 1) * row - 1) == label) & 7) << (3 * y)
    return mask


@inlined
def _plainly_simple(region: int) -> bool:
    """Whether a fixed number of steps finds one part of each kind. That settles most cases without a branch."""
    inner, outer = region & _FACES_AND_EDGES, _CUBE & ~region
    faces, outer_faces = inner & _FACES, outer & _FACES
    part, other = faces & -faces, outer_faces & -outer_faces
    for _ in range(2):
        part = _across_faces(_across_faces(part) & inner) & inner
        other = _across_corners(other) & outer
    return (faces != 0) & (part & faces == faces) & (other != 0) & (_across_corners(other) & outer == outer)


@inlined
def topological_numbers(labels: Array, faces: Array, pixel: int, label: int) -> int:
    """T + 16 T' of a label at a pixel. The background's topology is free, so it is always SIMPLE."""
    if label == 0:
        return SIMPLE
    middle = _plane_mask(labels, pixel, faces[3], label)
    if len(faces) == 4:
        return int64(_PLANAR[np.uint64(middle)])
    below = _plane_mask(labels, pixel + faces[4], faces[3], label)
    above = _plane_mask(labels, pixel + faces[5], faces[3], label)
    region = below | middle << 9 | above << 18
    return SIMPLE if _plainly_simple(region) else _spatial(region, int64(_CUBE))


@inlined
def permitted(of_a: int, of_b: int, fission: bool, handles: bool) -> bool:
    """Whether a move with these topological numbers may be made."""
    if of_b & 15 == 0 or (of_a & 15 > 1 and not fission):
        return False
    return handles or (of_b & 15 == 1 and of_b >> 4 <= 1 and of_a >> 4 == 1)
