"""Find a structure's size, by reading windows of growing size around its marks.

In each window the network outlines the structure and says what Dice it expects. That is the reading's merit, with a
gain for agreeing with the reading before it, and a loss if it reaches the window's edge or if the marks' values are
untypical of it. The search ends once a few windows have not beaten the best, so what lies farther off has no say; while
the best is a mere speck, windows of nothing but noise do not count. The readings, weighted by their merit, are then
shown to the network once more, in a window that fits the best.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._base.arrays import Array
from ..._base.threads import Workers
from . import boxes, features, framing
from .enclosing import enclosed
from .misfit import misfit
from .reading import Reading, connected, read
from .sharpening import sharpened
from .subject import Subject
from .window import Window, along_axes

_GROWTH = 1.45  # From one window to the next.
_STEADY, _CUT = 0.3, 0.1  # The gain in merit for full agreement, and the loss for being plainly cut.
_MISFITS, _LOSSES = (1.3, 3.3), (0, 0.6)  # The loss for the marks' misfit.
# By dimension, the windows that are read after a best one that is in full doubt. A small window in a plane has so few
# pixels that any speck passes for a structure, so the search must go farther there.
_PATIENCE = {2: 20.0, 3: 3.7}
_SPECK = 0.45  # The expected Dice below which the best may be a speck of noise. Blank windows then do not count.
_BLANK = 0.45  # The most of a blank window's standard deviation that is left in large blocks.
_SPREAD = 0.05  # The loss of merit by which a reading's weight falls to 1/e.
_FINEST = 0.5  # Of the last window's cells, in pixels. Magnified more, blur is taken for a part of the structure.
_DISTINCT = 1.5  # The ratio of two readings' sizes from which both are offered.
_NANOSECONDS_PER_WINDOW = 2 * 10**7


def best_reading(subject: Subject) -> Reading:
    found = enclosed(subject)
    if found is None:
        return _looked_at_again(subject, *_searched(subject))
    marked, reading = found
    return _looked_at_again(marked, [reading], np.zeros(1))


def all_readings(subject: Subject) -> dict[int, Reading]:
    """The best one under 0, ever smaller ones under -1, -2, and ever larger ones under 1, 2."""
    best = best_reading(subject)
    kept = [best]
    for reading in sorted(rungs(subject), key=lambda reading: -reading.confidence):
        if all(abs(np.log(reading.size / other.size)) > np.log(_DISTINCT) for other in kept):
            kept.append(reading)
    smaller = sum(reading.size < best.size for reading in kept)
    return dict(enumerate(sorted(kept, key=lambda reading: reading.size), -smaller))


def rungs(subject: Subject) -> Iterator[Reading]:
    """A volume's windows are slow enough to be read two at a time."""
    windows, at_once = _growing_windows(subject), min(subject.threads, 2) if len(subject.spacing) == 3 else 1
    while batch := list(itertools.islice(windows, at_once)):
        yield from _read_together(subject, batch)


def _read_together(subject: Subject, windows: list[Window]) -> list[Reading]:
    readings: dict[int, Reading] = {}

    def read_some(start: int, stop: int) -> None:
        readings.update({k: connected(subject, read(subject, windows[k])) for k in range(start, stop)})

    with Workers(len(windows)) as workers:
        workers.share(read_some, len(windows), _NANOSECONDS_PER_WINDOW)
    return [readings[k] for k in range(len(windows))]


def _growing_windows(subject: Subject) -> Iterator[Window]:
    """From a few pixels around the marks, until the window holds the image or the box."""
    limits = subject.box or boxes.whole(subject.image_shape)
    centred = subject if len(subject.inside) else replace(subject, inside=boxes.centre(limits).astype(int)[None])
    marked = np.array(boxes.shape_of(boxes.of_pixels(centred.inside))) * subject.spacing
    reach = max(framing.LEAST_REACH * subject.pixel_size, marked.max() / 4)
    while True:
        window = framing.rung(centred, reach)
        yield window
        if (window.corner < boxes.starts(limits)).all() and (window.corner + window.size > boxes.stops(limits)).all():
            return
        reach *= _GROWTH


def _searched(subject: Subject) -> tuple[list[Reading], Array]:
    """The readings up to the end of the search, and their merits."""
    readings: list[Reading] = []
    merits: list[float] = []
    ndim, waited = len(subject.spacing), 0
    for step, reading in enumerate(rungs(subject)):
        steadiness = reading.agreement(readings[-1]) if readings else 0
        loss = float(np.interp(misfit(subject, reading), _MISFITS, _LOSSES))
        merits.append(reading.confidence + _STEADY * steadiness - _CUT * reading.cut - loss)
        readings.append(reading)
        best = int(np.argmax(merits))
        confidence = readings[best].confidence
        is_lost = confidence < _SPECK and _is_blank(subject, reading.window)  # It is still deep in a large structure.
        waited = 0 if best == step else waited + (not is_lost)
        if waited >= max(2, _PATIENCE[ndim] * (1 - confidence)) and reading.cut < 1:
            break
    return readings, np.array(merits)


def _is_blank(subject: Subject, window: Window) -> bool:
    """Whether it shows little but noise, which averages out in blocks of a quarter of its side."""
    channels, valid = features.sampled(subject.pixels, subject.forbidden, window)
    side = window.shape[0]
    blocks = along_axes([np.kron(np.eye(4), np.full(side // 4, 4 / side))] * valid.ndim, channels)
    axes = tuple(range(valid.ndim))
    return bool((blocks.std(axis=axes) <= _BLANK * channels.std(axis=axes)).all())


def _looked_at_again(subject: Subject, readings: list[Reading], merits: Array) -> Reading:
    """In a window that fits the best. The vote of several readings counts as much as what the network makes of it."""
    best = readings[merits.argmax()]
    box = best.window.box_of(best.leaning().cells, subject.image_shape)
    if len(subject.inside):
        box = boxes.around([box, boxes.of_pixels(subject.inside)])
    fitted = framing.fitted(subject, box)
    least = _FINEST * fitted.shape[0] * subject.pixel_size / subject.spacing
    window = Window(fitted.centre, np.maximum(fitted.size, least))

    votes, voters = np.zeros((2, *window.shape), np.float32)
    for reading, weight in zip(readings, np.exp((merits - merits.max()) / _SPREAD), strict=True):
        votes += weight * reading.on(window)
        voters += weight * reading.window.interpolate(np.ones(window.shape), window.lines)
    vote = votes / (voters + 1e-3)
    second = read(subject, window, vote, both_ways=True)
    chances = (vote + second.chances) / 2 if len(readings) > 1 else second.chances
    found = Reading(window, chances, (best.confidence + second.confidence) / 2)
    # More is missed than taken in beyond an outlined slice, and of a large structure's pale or shaded parts in a plane.
    is_plane = len(window.shape) == 2
    if not subject.surrounded or (is_plane and window.widths.min() > 1 and not len(subject.outside)):
        found = found.leaning()
    found = connected(subject, found)
    return found if is_plane else sharpened(subject, found)
