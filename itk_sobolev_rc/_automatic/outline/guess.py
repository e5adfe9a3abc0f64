"""A first outline, for a structure that is about as large as a given frame."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._base.arrays import Array
from . import appearance, boxes
from .boxes import Box
from .frames import Frame
from .grid import Grid
from .shape import Shape
from .subject import Subject, View

# Lengths are in the frame's radii.
_REACH = 1.35  # Beyond it, all is taken for the surroundings.
_NEAR = 1.2  # Within it, and within as many times the reach, the values are studied.
_EXPECTED = 0.9  # Where the outline lies if the image shows none.
_MIDDLE = 0.15  # Stands in for the marks of a box that has none.
_THICKNESS = 0.4  # The room around marks that stick out of the frame.
_BOX_MARGIN = 0.08  # Of a box's size: how much of its surroundings is read.
_GENEROSITY = 0.7  # Too much is more easily mended than too little.
_TOLL = 0.09  # What a path pays for its length, beside the changes of value along it.
_MARKED_GROUND = 0.5  # The weight of the outside marks in the surroundings' histogram, beside the ring's.
_PULL = 15.0  # Evidence spreads over about one over its root.
_ROUNDS = 12
_SURE = 6.0  # The largest log odds.


class Guess(NamedTuple):
    shape: Shape
    values: Array  #: the cells' channels, scaled alike
    last: bool  #: the frame covers the image, so that a larger one would show nothing new
    rival_count: int


def guess(subject: Subject, frame: Frame, side: float, bias: float, middle: float = 0.0) -> Guess | None:
    """On a grid of ``side`` cells, with ``bias`` added to the log odds. None if the frame leaves no surroundings.

    The frame's cells up to the radius ``middle`` count as marked inside.
    """
    view = View(subject, Grid(_window(subject, frame), subject.spacing, side), frame.radius)
    radii, valid = frame.radii_on(view.grid), ~view.walls
    if not valid.any():
        return None
    if not len(subject.inside):
        middle = max(_MIDDLE, radii[valid].min())
    inside = view.inside | valid & (radii <= middle)
    if radii[inside].max() > 0.8:
        radii = np.minimum(radii, 0.8 + view.lattice.distances(inside) * (_REACH - 0.8) / _THICKNESS)
    outside = (view.barred | (radii > min(_REACH, 0.92 * radii[valid].max()))) & ~inside & valid
    if not outside.any():
        return None

    ring = outside & (radii <= _NEAR * max(_REACH, radii[outside].min()))
    near = (radii < _NEAR) & valid | inside
    values, linear = appearance.compressed(view.image, inside, ring, near, _GENEROSITY)
    foreign = view.foreign & outside
    to_inside, to_foreign, to_rest = view.lattice.paths(values, _TOLL, inside, foreign, outside & ~foreign)
    nearness = _balance(to_inside, np.minimum(to_foreign, to_rest))

    # The paths tell roughly which cells are the structure's, and those tell what it looks like.
    share = appearance.logistic(6 * nearness + 1.8 * (_EXPECTED - radii)) * (valid & ~outside)
    share[inside] = 1
    guide = appearance.discriminant(values, share, (1 - share) * (near | ring))
    if values.shape[-1] > 1:
        nearness = (nearness + _balance(*view.lattice.paths(guide[..., None], _TOLL, inside, outside))) / 2
    likeness = appearance.likeness(guide, share, ring if subject.box else _ground(ring, view.outside))

    evidence = 2 * likeness + 2 * (_EXPECTED - radii) + nearness / 2
    evidence[inside], evidence[outside] = _SURE - 1, 1 - _SURE
    spread = view.lattice.diffused(guide, evidence, inside | outside, _PULL, _ROUNDS)
    odds = (4 * nearness + spread + likeness / 2 + bias).clip(-_SURE, _SURE)
    odds[outside | view.walls], odds[inside] = -_SURE, _SURE

    # What the structure surrounds is a part of it, like a tumour's dead core, unless a mark there says otherwise.
    unopposed = np.clip(8 * _balance(to_inside, to_foreign), odds, odds + _SURE)
    odds = np.minimum(between(odds), unopposed)
    odds[outside] = -_SURE
    shape = Shape.of(view.grid, np.tanh(_joined_to(inside, odds) / 4))
    return Guess(shape, linear, bool(radii.max() < _REACH), view.rival_count)


def _joined_to(marks: Array, odds: Array) -> Array:
    """The odds, turned negative in the parts that hold no mark."""
    parts, count = ndimage.label(odds > 0, np.ones((3,) * odds.ndim))
    joined = np.zeros(count + 1, bool)
    joined[parts[marks]] = True
    return np.where(joined[parts], odds, -np.abs(odds))


def _window(subject: Subject, frame: Frame) -> Box:
    spacing = subject.spacing
    half = 1.1 * _REACH * np.sqrt(frame.form.diagonal()) / spacing
    low, high = frame.centre / spacing - half, frame.centre / spacing + half
    if len(subject.inside):
        margin = 1.1 * _THICKNESS * frame.radius / spacing + 1
        low = np.minimum(low, subject.inside.min(axis=0) - margin)
        high = np.maximum(high, subject.inside.max(axis=0) + margin)
    if subject.box is not None:
        margin = _BOX_MARGIN * np.array(boxes.shape_of(subject.box))
        low = np.maximum(low, boxes.starts(subject.box) - margin)
        high = np.minimum(high, boxes.stops(subject.box) - 1 + margin)
    return boxes.between(low, high, subject.image_shape)


def _ground(ring: Array, marked: Array) -> Array:
    """Each cell's weight among the surroundings. A few marked cells weigh less than a stroke."""
    return np.asarray(ring + marked * np.float32(_MARKED_GROUND * ring.sum() / max(marked.sum(), 20)))


def _balance(first: Array, second: Array) -> Array:
    """From 1 where the first distance is 0, to -1 where the second is."""
    return np.asarray((second - first) / (first + second))


def between(odds: Array) -> Array:
    """For each cell, the highest level that is reached on both sides of it along every axis."""
    filled = np.full_like(odds, np.inf)
    for axis in range(odds.ndim):
        np.minimum(filled, np.maximum.accumulate(odds, axis), out=filled)
        np.minimum(filled, np.flip(np.maximum.accumulate(np.flip(odds, axis), axis), axis), out=filled)
    return filled
