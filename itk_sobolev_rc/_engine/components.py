"""Set-up: split the initial labels into connected regions, count them, and place the particles."""

import numpy as np

from .._base.arrays import Array
from .._base.forest import find_root
from .._base.jit import inlined, int64, kernel
from . import bitset
from .grid import REGION, WALL, label_at, with_room


@inlined
def _number_runs(labels: Array, faces: Array, parent: Array, codes: Array, pixel: int, runs: int) -> tuple[int, int]:
    """Number the runs of equal codes from a pixel on and join those that touch, until the tables are full."""
    while pixel < len(labels) and runs < len(parent):
        code = label_at(labels, pixel)
        if code <= 0:
            pixel += 1
            continue
        parent[runs], codes[runs] = runs, code
        start = pixel
        while label_at(labels, pixel) == code:
            labels[np.uint64(pixel)] = runs
            pixel += 1
        for face in range(2, len(faces), 2):
            last = 0
            for neighbour in range(start + faces[face], pixel + faces[face]):
                other = label_at(labels, neighbour)
                if other != last and other > 0 and codes[other] == code:
                    a, b = find_root(parent, int64(other)), find_root(parent, runs)
                    parent[max(a, b)] = min(a, b)
                last = other
        runs += 1
    return pixel, runs


@kernel
def find_regions(labels: Array, image: Array, faces: Array, active: Array) -> Array:
    """Turn seed codes in ``labels`` into the rows of the returned region table."""
    parent, codes = np.empty(1024, np.int32), np.empty(1024, np.int32)
    pixel, runs = int64(0), int64(1)
    while pixel < len(labels):
        parent, codes = with_room(parent, runs + 1), with_room(codes, runs + 1)
        pixel, runs = _number_runs(labels, faces, parent, codes, pixel, runs)

    rows = 1
    parent[0] = codes[0] = 0
    for run in range(1, runs):  # A parent precedes its children, so its entry is a row by the time they come.
        if parent[run] == run:
            parent[run], codes[rows] = rows, codes[run]
            rows += 1
        else:
            parent[run] = parent[parent[run]]
    regions = np.zeros(rows, REGION)
    for row in range(rows):
        regions[row].seed = codes[row]
        regions[row].alive = True

    pixel = int64(0)
    while pixel < len(labels):
        run, start = label_at(labels, pixel), pixel
        if run == WALL:
            pixel += 1
            continue
        total = squares = 0.0
        while label_at(labels, pixel) == run:
            x = np.float64(image[np.uint64(pixel)])
            total += x
            squares += x * x
            pixel += 1
        row = parent[run]
        regions[row].pixels += pixel - start
        regions[row].sum += total
        regions[row].squares += squares
        if row:
            for inside in range(start, pixel):
                labels[np.uint64(inside)] = row
            for end in (start - 1, start, pixel - 1, pixel):
                bitset.add(active, end)
            for face in range(2, len(faces)):
                for inside in range(start, pixel):
                    other = label_at(labels, inside + faces[face])
                    if faces[face] > 0 and other > 0:  # Pixels ahead still hold their run's number.
                        other = parent[other]
                    if other != row:
                        bitset.add(active, inside)
                        bitset.add(active, inside + faces[face])
    return regions
