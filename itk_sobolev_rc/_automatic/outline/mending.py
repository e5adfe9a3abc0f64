"""Correct an outline where new marks contradict it, and nowhere else.

The network reads the structure again, with the outline and the marks. Of what it would change, only that counts which
hangs together with a mark, and no farther from it than a few times the error's thickness there.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..._base.arrays import Array
from . import boxes, framing, paths
from .boxes import Box
from .hints import Hint
from .patches import Patch, radius_of
from .reading import Reading, read
from .subject import Subject
from .window import Window

_DOUBT = 0.15  # The chance below which the image's own terms cannot win a pixel.
_REACH = 6.0  # In multiples of the error's thickness at the mark.
_GROWTHS = 4  # How often the window grows, if what is missing reaches its edge.
_FINER = 1.5  # A window around the mark alone is read if its cells are this much smaller.


class Mending:
    """One object of the labels, which is to gain pixels or to lose some."""

    def __init__(self, subject: Subject, labels: Array, value: int, box: Box, gains: bool) -> None:
        self.subject, self.labels, self.value, self.box, self.gains = subject, labels, value, box, gains

    def patches(self, marks: Array, hint: Hint) -> list[Patch]:
        """One for each group of marks that hang together."""
        if not len(self.subject.inside):
            self.subject = replace(self.subject, inside=self._middle(marks))
        whole = self._whole_reading(marks)
        window = whole.window
        groups, count = ndimage.label(window.marked(marks), np.ones((3,) * len(self.box)))
        numbers = groups[tuple(window.cells_of(marks).T)]
        radius = radius_of(window.share(self.labels, self.value).sum() * window.widths.prod(), self.subject.spacing)
        return [self._patch(whole, marks[numbers == number], hint, radius) for number in range(1, count + 1)]

    def _middle(self, surplus: Array) -> Array:
        """A stand-in for inside marks: the object's deepest pixel, unless that is the place that is marked as wrong."""
        window = framing.fitted(self.subject, self.box)
        own = (window.share(self.labels, self.value) > 0.5) & (window.within(self.box) > 0.5)
        depths = paths.distances(~own, window.widths * self.subject.spacing)
        middle = window.pixels_of(np.argwhere(depths == depths.max())[:1])
        away = np.linalg.norm((surplus - middle) * self.subject.spacing, axis=1).min()
        return middle if own.any() and away > depths.max() / 2 else middle[:0]

    def _read(self, window: Window) -> Reading:
        return read(self.subject, window, window.share(self.labels, self.value), both_ways=True)

    def _whole_reading(self, marks: Array) -> Reading:
        box = boxes.around([self.box, boxes.of_pixels(marks)])
        reading = self._read(framing.fitted(self.subject, box))
        for _ in range(_GROWTHS * self.gains):
            near = self._near(reading, marks)[0]
            held = boxes.of_mask(near)
            if boxes.starts(held).min() > 1 and boxes.stops(held).max() < len(near) - 1:
                break
            box = boxes.around([box, reading.window.box_of(near, self.labels.shape)])
            reading = self._read(framing.fitted(self.subject, box))
        return reading

    def _near(self, reading: Reading, marks: Array) -> tuple[Array, float]:
        """The cells that may change, and how far they reach from the marks."""
        window = reading.window
        steps, marked = window.widths * self.subject.spacing, window.marked(marks)
        had, has = window.share(self.labels, self.value) > 0.5, reading.chances > 0.5
        error = (has & ~had if self.gains else had & ~has) | marked
        depths = paths.distances(~error, steps).clip(max=len(error) * steps.max())
        away = paths.distances(marked, steps, closed=~error)
        largest_ball = depths[away <= depths].max()  # In the error, of those that hold a mark.
        from_outline = paths.distances(had if self.gains else ~had, steps)[marked].max(initial=steps.max())
        reach = _REACH * float(min(largest_ball, from_outline))
        return away <= reach, reach

    def _patch(self, reading: Reading, marks: Array, hint: Hint, radius: float) -> Patch:
        subject, shape = self.subject, self.labels.shape
        near, reach = self._near(reading, marks)
        close = framing.rung(replace(subject, inside=marks), max(reach, framing.LEAST_REACH * subject.pixel_size))
        if _FINER ** len(shape) * close.widths.prod() < reading.window.widths.prod():
            finer = self._read(close)
            reading = finer._replace(chances=(finer.chances + reading.on(close)) / 2)
            near = self._near(reading, marks)[0]

        window, near = reading.window, ndimage.maximum_filter(near, 3)
        box = boxes.widened(boxes.around([window.box_of(near, shape), boxes.of_pixels(marks)]), 1, shape)
        chances = window.interpolate(reading.chances, boxes.lines(box))
        labels, marked = self.labels[box], boxes.painted(box, marks)
        zone = window.interpolate(near, boxes.lines(box)) > 0.5
        closed = hint.barred(box) | subject.unusable(box)
        if self.gains:
            chances[marked] = 1
            zone &= np.isin(labels, np.append(labels[marked], labels.dtype.type(0))) & (chances > _DOUBT)
            zone &= ~closed
        else:
            chances[closed] = 0
            zone &= (labels == self.value) & (chances < 1 - _DOUBT) & ~boxes.painted(box, hint.inside)
        zone = _joined_to(marked, zone | marked)
        changed = _joined_to(marked, zone & ((chances > 0.5) == self.gains))
        zone &= changed | ((chances > 0.5) != self.gains)
        if not self.gains:
            crumbs = self._crumbs(labels == self.value, changed, boxes.painted(box, hint.inside), box)
            chances[crumbs], zone[crumbs] = 0, True
        return Patch(self.value, hint, box, zone, closed, chances * zone, radius, is_new=False)

    def _crumbs(self, own: Array, lost: Array, inside: Array, box: Box) -> Array:
        """The small pieces that a loss has cut off."""
        pieces, count = ndimage.label(own & ~lost)
        goes = np.zeros(count + 1, bool)
        goes[pieces[ndimage.binary_dilation(lost)]] = True
        goes &= np.bincount(pieces.ravel(), minlength=count + 1) < np.count_nonzero(lost) / 2
        goes[pieces[inside]] = goes[0] = False
        for axis, (part, whole) in enumerate(zip(box, self.box, strict=True)):
            ends = [0] * (part.start > whole.start) + [-1] * (part.stop < whole.stop)
            goes[np.moveaxis(pieces, axis, 0)[ends]] = False  # These go on beyond the box.
        return np.asarray(goes[pieces])


def _joined_to(marks: Array, mask: Array) -> Array:
    pieces, count = ndimage.label(mask)
    kept = np.zeros(count + 1, bool)
    kept[pieces[marks & mask]] = True
    return np.asarray(kept[pieces])
