"""Turn partial labels into whole objects, each with a known rim around it.

Lengths are in pixels of the finest axis.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..._base.arrays import Array
from ..._images.filtering import tile_blur
from ..._images.regions import regions
from .. import flooding
from ..network.exposure import Exposure
from .inputs import Labelled

_OUTLINED = 0.6  # An object is outlined, not a stroke, if this share of the pixels beside it is known.
_FURTHEST = 64  # From a stroke, within which its object's edge is sought.
_FIRST_FALL = 0.3  # Of the steepest fall around the strokes, which in a colony is at the colony's edge.
_BLUR, _SURROUNDINGS, _RIM = 0.3, 3, 0.5  # In typical distances from a stroke to its object's edge.
_LEVEL = 0.4  # An object ends at this share of the way from its surroundings' level up to its stroke's.
_NECK = 0.93  # Beyond a dip to this share of its height, another object begins.
_BRIGHTEST = 4  # Twice the full contrast, at which hot pixels are cut off.
_LEAK = 0.1  # With more of its border than this at the end of its surroundings, an object has run into something else.


def whole_objects(given: Labelled) -> Labelled:
    """With a number for each connected object, and without strokes or pieces of objects."""
    from skimage.measure import label

    labels, known = given.labels, given.known
    if labels.any() and not given.complete:
        values = np.union1d(labels, np.zeros(1, labels.dtype))
        # Strokes of a single value are an object each. With several values, the value tells the object.
        labels = label(labels) if len(values) == 2 else values.searchsorted(labels)
        inner, outer = _borders(labels)
        outlined = _means(labels.flat[inner], known.flat[outer], labels.max() + 1) >= _OUTLINED
        if outlined[1:].mean() >= 0.5:  # The others are pieces that the known area cuts off.
            outlined[0] = True
            labels, known = labels * outlined[labels], known & outlined[labels]
        else:
            labels, known = _grown(given, labels)
    return replace(given, labels=label(labels).astype(np.int32), known=known)


def _borders(labels: Array) -> tuple[Array, Array]:
    """The flat positions on both sides of each face that bounds an object: inside it, and outside."""
    pairs = []
    for axis in range(labels.ndim):
        first = np.ravel_multi_index(np.nonzero(np.diff(labels, axis=axis)), labels.shape)
        second = first + int(np.prod(labels.shape[axis + 1 :]))
        pairs += [(first, second), (second, first)]
    inner, outer = np.concatenate(pairs, axis=1)
    return inner[labels.flat[inner] > 0], outer[labels.flat[inner] > 0]


def _means(owners: Array, values: Array, count: int) -> Array:
    return np.asarray(np.bincount(owners, values, count) / np.maximum(np.bincount(owners, minlength=count), 1))


def _grown(given: Labelled, strokes: Array) -> tuple[Array, Array]:
    """Labels and known pixels. A stroke whose object has no clear end is left out, unless all are like that."""
    spacing, sizes = given.picture.spacing, 1 / given.picture.spacing
    distance, nearest = ndimage.distance_transform_edt(strokes == 0, spacing, return_indices=True)
    territories = np.where(given.known, strokes, strokes[tuple(nearest)])
    relief = _likeness(given, distance)
    reach = _edge_distance(relief, distance)
    relief = tile_blur(relief, max(_BLUR * reach, 1) * sizes)
    labels, known = np.zeros_like(strokes), given.known & (strokes == 0)
    margins = np.ceil(_SURROUNDINGS * reach * sizes).astype(int) + 1
    for label, box, _ in regions(strokes):
        box = tuple(slice(max(span.start - m, 0), span.stop + m) for span, m in zip(box, margins, strict=True))
        if found := _object(relief[box], strokes[box] == label, territories[box] == label, reach, spacing):
            inside, rim = found
            labels[box][inside] = label
            known[box] |= inside | rim & (strokes[box] == 0)
    known &= ~given.excluded
    return (labels * known, known) if labels.any() else (strokes, given.known)


def _likeness(given: Labelled, distance: Array) -> Array:
    """The mixture of the channels that is higher on the strokes than around them."""
    pixels = given.picture.read((slice(None),) * distance.ndim)
    shades = Exposure.measure([pixels]).linear(pixels).clip(-_BRIGHTEST, _BRIGHTEST)
    direction = shades[distance == 0].mean(axis=0) - shades[distance <= _FURTHEST / 4].mean(axis=0)
    return np.asarray((shades * direction).sum(axis=-1))


def _edge_distance(relief: Array, distance: Array) -> float:
    """From the strokes, at which the relief first falls steeply."""
    near = distance <= _FURTHEST
    steps = np.rint(distance[near]).astype(int)
    present = np.flatnonzero(np.bincount(steps))
    profile = np.interp(np.arange(_FURTHEST + 1), present, _means(steps, relief[near], 0)[present])
    starts = np.arange(1, _FURTHEST // 2 + 1)
    falls = np.append(profile[starts] - profile[2 * starts], -np.inf)
    peaks = (falls[:-1] >= falls[1:]) & (falls[:-1] >= _FIRST_FALL * falls.max())
    return float(1.5 * starts[peaks.argmax()])


def _object(relief: Array, stroke: Array, mine: Array, reach: float, spacing: Array) -> tuple[Array, Array] | None:
    """The hills that a stroke lies on, down to a level and within ``mine``; and the pixels just outside them."""
    near = ndimage.distance_transform_edt(~stroke, spacing) <= _SURROUNDINGS * reach
    floor, top = np.percentile(relief[near], 10), np.median(relief[stroke])
    if top <= floor:
        return None
    height = (relief - floor) / (top - floor)
    hills = flooding.hills(np.log(height.clip(0.02, 4)), stroke | (height > _LEVEL), -np.log(_NECK))
    on_hills = np.isin(hills, hills[stroke])
    holes = ndimage.label(~on_hills)[0]
    speck = np.maximum(reach / spacing, 1)[np.array(holes.shape) > 1].prod()
    on_hills |= (np.bincount(holes.ravel()) < speck)[holes]
    pieces = ndimage.label(stroke | on_hills & near & mine)[0]
    inside = np.isin(pieces, pieces[stroke])
    beyond = near.flat[_borders(inside)[1]]
    if np.count_nonzero(~beyond) > _LEAK * len(beyond):
        return None
    beside = ndimage.distance_transform_edt(~inside, spacing) <= max(_RIM * reach, spacing.max())
    return inside, beside & ~on_hills
