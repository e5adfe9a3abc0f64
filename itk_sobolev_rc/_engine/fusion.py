"""Merge touching regions that passed the merge test."""

import numpy as np

from .._base.arrays import Array
from .._base.jit import inlined, int64, kernel, subroutine
from .._base.moments import mean_and_variance
from . import bitset
from .grid import MOVE, Grid, change_label, label_at, record, with_room
from .topology import SIMPLE, topological_numbers


@kernel
def confirm(grid: Grid, similar: Array, resting: Array, threshold: float) -> Array:
    """Those of the similar pairs whose means also agree without the regions' particles.

    In the Sobolev flow that layer swings across the edge, and the variance it adds would make unequal regions merge.
    Resting particles count too: a region can fall asleep at either end of its swing.
    """
    regions = grid.regions
    layer = np.zeros((len(regions), 3))
    for bits, counted in ((grid.active, False), (resting, True)):
        for pixel in bitset.members(bits, int64(0), len(bits)):
            label, x = grid.labels[pixel], np.float64(grid.image[pixel])
            if label > 0 and not (counted and bitset.contains(grid.active, pixel)):
                layer[label, 0] += 1
                layer[label, 1] += x
                layer[label, 2] += x * x
    kept = 0
    for i in range(len(similar)):
        a, b = similar[i].source, similar[i].target
        n_a, s_a = regions[a].pixels - layer[a, 0], regions[a].sum - layer[a, 1]
        n_b, s_b = regions[b].pixels - layer[b, 0], regions[b].sum - layer[b, 1]
        squares = regions[a].squares - layer[a, 2] + regions[b].squares - layer[b, 2]
        mean, variance = mean_and_variance(n_a + n_b, s_a + s_b, squares)
        d_a, d_b = s_a / n_a - mean, s_b / n_b - mean
        if min(n_a, n_b) < 2 or d_a * d_a + d_b * d_b < 2 * variance * threshold:
            similar[kept] = similar[i]
            kept += 1
    return similar[:kept]


@subroutine
def _flood(grid: Grid, start: int, label: int) -> Array:
    """The pixels of a region, nearest to ``start`` first."""
    labels = grid.labels
    pixels = np.empty(grid.regions[label].pixels, np.int64)
    pixels[0], labels[start], found = start, -2, 1
    for pixel in pixels:
        for face in grid.faces:
            if label_at(labels, pixel + face) == label:
                pixels[found], labels[pixel + face] = pixel + face, -2
                found += 1
    for pixel in pixels:
        labels[pixel] = label
    return pixels


@inlined
def _keeps_topology(grid: Grid, pixels: Array, small: int, large: int) -> bool:
    """Whether the large region can take over all these pixels by simple moves, and so gains no handle or cavity."""
    labels = grid.labels
    left, progress = len(pixels), True
    while left and progress:
        progress = False
        for pixel in pixels:
            if labels[pixel] == small and topological_numbers(labels, grid.faces, pixel, large) == SIMPLE:
                labels[pixel], progress = large, True
                left -= 1
    for pixel in pixels:
        labels[pixel] = small
    return left == 0


@kernel
def merge(grid: Grid, similar: Array, handles: bool) -> Array:
    """Relabel the smaller of each noted pair that still touches where it was noted. Returns the changes."""
    labels, regions = grid.labels, grid.regions
    contacts, n = np.empty((len(similar), 2), np.int64), 0
    for note in similar:
        for face in grid.faces:
            if labels[note.pixel] == note.source and labels[note.pixel + face] == note.target:
                contacts[n, 0], contacts[n, 1] = note.pixel, note.pixel + face
                n += 1
                break
    log, count = np.empty(0, MOVE), int64(0)
    for i in range(n):
        start, other = contacts[i, 0], contacts[i, 1]
        small, large = labels[start], labels[other]
        if (regions[small].pixels, -small) > (regions[large].pixels, -large):
            start, small, large = other, large, small
        if small == large or regions[small].tally == large:
            continue
        if regions[small].anchored and regions[large].anchored and regions[small].origin != regions[large].origin:
            continue
        pixels = _flood(grid, start, small)
        if not (handles or _keeps_topology(grid, pixels, small, large)):
            regions[small].tally = large  # Do not ask again for each particle between the two.
            continue
        log = with_room(log, count + len(pixels))
        for pixel in pixels:
            change_label(grid, pixel, small, large)
            record(log, count, pixel, small, large, True)
            count += 1
        if regions[small].anchored:
            regions[large].origin, regions[large].anchored = regions[small].origin, True
        regions[large].seed = regions[large].seed or regions[small].seed
        regions[large].quiet = min(regions[large].quiet, regions[small].quiet)
        regions[large].halvings = min(regions[large].halvings, regions[small].halvings)
    for note in similar:
        regions[note.source].tally = regions[note.target].tally = 0
    return log[:count]
