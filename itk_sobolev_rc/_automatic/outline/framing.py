"""Where the network looks. Its training uses the same windows."""

import numpy as np

from ..._base.arrays import Array
from . import boxes
from .boxes import Box
from .subject import Subject
from .window import Window

LEAST_REACH = 5.0  #: of a window around a click, in pixels
_ROOM = 0.2  # On each side of an outline, as a share of its length.
_LEAST_ROOM = 2.0  # In pixels.


def rung(subject: Subject, reach: float) -> Window:
    """Around the inside marks. From a click it reaches so far each way, in the unit of the spacing."""
    marked = boxes.of_pixels(subject.inside)
    lengths = _lengths(subject, marked)
    return Window.around(marked, subject.spacing, (np.hypot((1 + 2 * _ROOM) * lengths, 2 * reach) - lengths) / 2)


def fitted(subject: Subject, box: Box, room: float = _ROOM) -> Window:
    """Around an outline that lies in this box."""
    return Window.around(box, subject.spacing, room * _lengths(subject, box) + _LEAST_ROOM * subject.pixel_size)


def enclosure(subject: Subject) -> Window | None:
    """Around the box, or else around outside marks that lie on both sides of the inside ones along two axes."""
    if subject.box is not None:
        return fitted(subject, subject.box, _ROOM / 2)
    if not len(subject.outside):
        return None
    inner, outer = boxes.of_pixels(subject.inside), boxes.of_pixels(subject.outside)
    closed = (boxes.starts(outer) < boxes.starts(inner)) & (boxes.stops(outer) > boxes.stops(inner))
    if closed.sum() < 2:
        return None
    box = tuple(wide if is_closed else own for wide, own, is_closed in zip(outer, inner, closed, strict=True))
    lengths = _lengths(subject, box)
    wanted = np.where(closed, lengths, np.maximum(lengths, lengths[closed].max()))
    return Window.around(box, subject.spacing, ((1 + _ROOM / 2) * wanted - lengths) / 2 + subject.pixel_size)


def _lengths(subject: Subject, box: Box) -> Array:
    return np.asarray(np.array(boxes.shape_of(box)) * subject.spacing)
