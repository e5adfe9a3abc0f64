"""Read the structure that a box or a loop was drawn around.

A box alone does not say which of the things in it is meant. In a plane its middle is tried, its darkest part and its
brightest; a person draws a box closely, so each reading counts by how well it spans the box. In a volume that picks
the surroundings too often.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..._base.arrays import Array
from . import boxes, features, framing, paths
from .reading import Reading, connected, read
from .subject import Subject
from .window import Window

_FILLED = 0.35  # An outline that spans less of the window around a box or a loop is not what that was drawn around.
_CLOSE = 0.9  # Of a box's sides. To span more is no merit.
_SPANNING = 2.0  # The weight of that share, beside the Dice that the network expects.
_USUAL = 0.1  # The favour for the box's middle.
_HOLLOW = 1.1  # A ring's area with its hole, over that without.


def enclosed(subject: Subject) -> tuple[Subject, Reading] | None:
    """The reading that fills a box or a loop, and the marks from which it was read."""
    window = framing.enclosure(subject)
    if window is None or not subject.surrounded:
        return None
    reading = connected(subject, read(subject, window, both_ways=True))
    if len(subject.inside) or subject.box is None:
        return (subject, reading) if _span(reading.cells) > _FILLED and reading.cut < 1 else None
    if len(window.shape) == 3:
        return subject, reading
    in_box = window.within(subject.box) >= 0.5
    best, to_beat = (subject, reading), _merit(reading, in_box) + _USUAL
    for mark in _trial_marks(subject, window, in_box):
        marked = replace(subject, inside=mark[None])
        reading = connected(marked, read(marked, window, both_ways=True))
        merit = _merit(reading, in_box)
        if merit > to_beat and not _is_ring(reading.cells):
            best, to_beat = (marked, reading), merit
    return best


def _span(cells: Array) -> float:
    """The mean share of the window's sides that a mask reaches across."""
    if not cells.any():
        return 0.0
    shares = np.array(boxes.shape_of(boxes.of_mask(cells))) / cells.shape
    return float(np.exp(np.log(shares).mean()))


def _merit(reading: Reading, in_box: Array) -> float:
    spanned = min(_span(reading.cells & in_box) / max(_span(in_box), 1e-9), _CLOSE)
    beyond = np.count_nonzero(reading.cells & ~in_box) / np.count_nonzero(reading.cells)
    return float(reading.confidence + _SPANNING * spanned - beyond)


def _is_ring(cells: Array) -> bool:
    """Such as the background around an object in a wide box."""
    return bool(np.count_nonzero(ndimage.binary_fill_holes(cells)) > _HOLLOW * np.count_nonzero(cells))


def _trial_marks(subject: Subject, window: Window, in_box: Array) -> Iterator[Array]:
    """A pixel deep in the box's darkest third, and one in its brightest; the nearer its middle, the better."""
    channels, valid = features.sampled(subject.pixels, subject.forbidden, window)
    usable = in_box & valid
    if not usable.any():
        return
    radii = features.radii(window.shape)
    grey = features.grey(channels, usable & (radii <= np.median(radii[usable])), valid)
    low, high = np.percentile(grey[usable], [33, 67])
    for third in (grey <= low, grey >= high):
        depths = paths.distances(~(third & usable)) * (2 - radii)
        cell = np.array(np.unravel_index(depths.argmax(), depths.shape))
        yield window.pixels_of(cell)
