"""Make the moves that may split a region, and give the parts that come off their own labels."""

import numpy as np

from .._base.arrays import Array
from .._base.jit import inlined, int64, kernel, subroutine
from .grid import MOVE, Grid, change_label, label_at, record, with_room
from .topology import permitted, topological_numbers

MOST_NEW_REGIONS_PER_CUT = 5


@inlined
def _spread(
    labels: Array, faces: Array, label: int, queue: Array, head: int, tail: int, group: Array, pending: Array
) -> tuple[int, int, bool]:
    """Advance the searches until at most one group of them has pixels left (True) or the queue is full.

    A pixel that search k has reached holds -2 - k. Searches that meet join one group.
    """
    while tail + len(faces) <= len(queue):
        pixel = queue[head]
        head += 1
        search = -2 - label_at(labels, pixel)
        own = group[search]
        pending[own] -= 1
        changed = False
        for face in range(len(faces)):
            neighbour = pixel + faces[face]
            seen = label_at(labels, neighbour)
            if seen == label:
                labels[neighbour], queue[tail] = -2 - search, neighbour
                tail += 1
                pending[own] += 1
            elif seen < -1 and group[-2 - seen] != own:
                other, changed = group[-2 - seen], True
                pending[own], pending[other] = pending[own] + pending[other], 0
                for k in range(len(faces)):
                    if group[k] == other:
                        group[k] = own
        if changed or pending[own] == 0:
            live = 0
            for k in range(len(faces)):
                live += pending[k] > 0
            if live <= 1:
                return head, tail, True
    return head, tail, False


@subroutine
def _separate(grid: Grid, pixel: int, label: int, rows: int, log: Array, count: int) -> tuple[int, Array, int]:
    """Search outwards from all sides of a removed pixel at once, so that the largest part is never walked through."""
    labels, faces = grid.labels, grid.faces
    queue, group, pending = np.empty(256, np.int64), np.empty(6, np.int64), np.empty(6, np.int64)
    head = tail = int64(0)
    for k in range(len(faces)):
        group[k], pending[k] = k, label_at(labels, pixel + faces[k]) == label
        if pending[k]:
            labels[pixel + faces[k]], queue[tail] = -2 - k, pixel + faces[k]
            tail += 1
    done = False
    while not done:
        queue = with_room(queue, tail + 6)
        head, tail, done = _spread(labels, faces, label, queue, head, tail, group, pending)

    log = with_room(log, count + tail)
    new_label = np.zeros(6, np.int32)
    for i in range(tail):
        own = group[-2 - labels[queue[i]]]
        if pending[own]:
            labels[queue[i]] = label
            continue
        if new_label[own] == 0:
            new_label[own] = rows
            part, whole = grid.regions[rows], grid.regions[label]
            part.quiet, part.halvings = whole.quiet, whole.halvings
            part.origin, part.anchored = whole.origin, whole.anchored
            rows += 1
        change_label(grid, queue[i], label, new_label[own])
        record(log, count, queue[i], label, new_label[own], True)
        count += 1
    return rows, log, count


@kernel
def make_cuts(grid: Grid, cuts: Array, rows: int, handles: bool) -> tuple[Array, int]:
    """Returns the changes and the new number of rows in use. The table must have room for every possible part."""
    regions, first = grid.regions, rows
    log, count = np.empty(len(cuts), MOVE), int64(0)
    ancestor = np.empty(MOST_NEW_REGIONS_PER_CUT * len(cuts), np.int64)
    for cut in cuts:
        a, b = label_at(grid.labels, cut.pixel), cut.target  # An earlier cut may have relabelled the pixel.
        of_a = topological_numbers(grid.labels, grid.faces, cut.pixel, a)
        if permitted(of_a, topological_numbers(grid.labels, grid.faces, cut.pixel, b), True, handles):
            change_label(grid, cut.pixel, a, b)
            log = with_room(log, count + 1)
            log[count] = cut
            log[count].source = a
            count += 1
            if of_a & 15 > 1:
                before = rows
                rows, log, count = _separate(grid, cut.pixel, a, rows, log, count)
                for row in range(before, rows):
                    ancestor[row - first] = a if a < first else ancestor[a - first]

    # The largest part carries the caller's label value on. An ancestor's tally names its largest descendant so far.
    for row in range(first, rows):
        origin = ancestor[row - first]
        heir = regions[origin].tally or origin
        if regions[row].pixels > regions[heir].pixels:
            regions[row].seed, regions[heir].seed = regions[heir].seed, 0
            regions[origin].tally = row
    for row in range(first, rows):
        regions[ancestor[row - first]].tally = 0
    return log[:count], rows
