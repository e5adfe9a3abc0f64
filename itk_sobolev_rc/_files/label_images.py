"""Label images that are stored as colours or in layers, and the names and colours of labels."""

import colorsys
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.arrays import Array
from .recording import Segment, Unreadable
from .stored import Stored

_BLEND_TOLERANCE = 0.02  # Of the full range: how far rounding takes a mixture off the line between its two colours.
_MOST_GREY_LABELS = 16  # Beside colours, more greys than this are the image that was painted on.
_GOLDEN_TURN = 0.381966  # Steps of this much keep the hues of successive labels far apart.


def described(values: Iterable[int], given: Mapping[int, Segment]) -> dict[int, Segment]:
    """A name and a colour for each value."""
    segments = {}
    for value in values:
        segment = given.get(value, Segment())
        colour = segment.colour or colorsys.hsv_to_rgb((0.15 + value * _GOLDEN_TURN) % 1, 0.75, 0.95)
        segments[value] = replace(segment, name=segment.name or f"Label {value}", colour=colour)
    return segments


def colour_named(text: str) -> tuple[float, float, float]:
    from PIL import ImageColor

    try:
        red, green, blue = (min(part / 255, 1.0) for part in ImageColor.getrgb(text)[:3])
    except ValueError:
        raise ValueError(f"unknown colour {text!r}; write a name such as teal, or a code such as '#dd8265'") from None
    return red, green, blue


def flattened(array: Any, stored: Stored) -> Any:
    """One label for each pixel, from an array whose last two axes are channels and samples."""
    if array.shape[-2:] == (1, 1):
        return array[..., 0, 0]
    array = np.asarray(array).reshape(*array.shape[:-2], -1)
    opacity = array[..., -1] if stored.alpha else None
    array = array[..., :-1] if stored.alpha else array
    visible = None if opacity is None or opacity.min() == opacity.max() else opacity > opacity.max() / 2
    if (array == array[..., :1]).all() and (visible is None or array[visible].all()):
        return array[..., 0] if visible is None else np.where(visible, array[..., 0], 0)
    if stored.colour or stored.alpha:
        return _from_colours(array, visible, stored)
    layers = np.moveaxis(array, -1, 0)
    parts = [(k, value, Segment()) for k, layer in enumerate(layers) for value in np.unique(layer).tolist() if value]
    if any(value != int(value) or value < 0 for _, value, _ in parts):
        raise Unreadable("its channels do not hold labels: some values are negative or fractional")
    return from_layers(layers, parts, stored)


def from_layers(layers: Array, parts: list[tuple[int, int, Segment]], stored: Stored) -> Array:
    """``parts`` has each segment's layer and its value there. Values are kept if no two segments share one."""
    values = [int(value) for _, value, _ in parts]
    values = values if len(set(values)) == len(values) else list(range(1, len(parts) + 1))
    pixels = [np.flatnonzero(layers[layer] == value) for layer, value, _ in parts]
    stored.segments.update({value: segment for value, (_, _, segment) in zip(values, parts, strict=True)})
    return painted(layers.shape[1:], dict(zip(values, pixels, strict=True)), stored.notes)


def painted(shape: tuple[int, ...], pixels: dict[int, Array], notes: list[str]) -> Array:
    """From each label's flat indices. The smaller segment wins an overlap, so one within another is not lost."""
    labels = np.zeros(shape, np.min_scalar_type(max(pixels, default=0)))
    for value in sorted(pixels, key=lambda value: -len(pixels[value])):
        labels.flat[pixels[value]] = value
    if np.count_nonzero(labels) < sum(map(len, pixels.values())):
        notes.append("its segments overlap; the pixels that they share go to the smaller one")
    return labels


def _from_colours(array: Array, visible: Array | None, stored: Stored) -> Array:
    """A label for each colour. The background is what is transparent; or black, unless white prevails; or the rest."""
    full = 1.0 if array.dtype.kind == "f" else 255 if array.max() < 256 else 65535
    rows = np.ascontiguousarray(array).view(f"V{array.shape[-1] * array.itemsize}")[..., 0]  # Sorts faster than rows.
    found, index, counts = np.unique(rows, return_inverse=True, return_counts=True)
    colours = found.view(array.dtype).reshape(len(found), -1) / full
    grey = np.ptp(colours, axis=1) == 0
    if visible is None and not grey.all() and np.count_nonzero(grey) > _MOST_GREY_LABELS:
        visible = ~grey[index]  # Painted onto a copy of the image.
    if visible is None and counts.max() < index.size / 10 and (index[..., 1:] != index[..., :-1]).mean() > 0.5:
        raise Unreadable(f"it has {len(colours)} colours in no flat areas, so it is a picture and no label image")
    if visible is not None:
        index = np.where(visible, index + 1, 0)
        colours, background = np.vstack([colours[:1], colours]), 0
    else:
        background = int(counts.argmax())
        if not colours[0].any() and not (colours[background] == 1).all():
            background = 0
        index = _without_blends(index, colours, background)[index]
    used = [k for k in np.unique(index).tolist() if k != background]
    numbers = np.zeros(len(colours), np.min_scalar_type(len(used)))
    numbers[used] = np.arange(1, len(used) + 1)
    for k in used:
        red, green, blue = np.resize(colours[k], 3).clip(0, 1).tolist()
        stored.segments[int(numbers[k])] = Segment(colour=(red, green, blue))
    return np.asarray(numbers[index])


def _without_blends(index: Array, colours: Array, background: int) -> Array:
    """For each colour, the one that it counts as. A soft brush leaves a rim of mixtures with the background."""
    from scipy import ndimage

    window = (1,) * (index.ndim - 2) + (3, 3)
    solid = np.unique(index[ndimage.minimum_filter(index, window) == ndimage.maximum_filter(index, window)])
    target, offsets = np.arange(len(colours)), colours - colours[background]
    boxes = ndimage.find_objects(index + 1)
    for k in solid[solid != background]:
        share = offsets @ offsets[k] / (offsets[k] @ offsets[k])
        mixed = (np.abs(offsets - np.outer(share, offsets[k])).max(axis=1) < _BLEND_TOLERANCE) & (share < 1)
        mixed[solid] = False
        if mixed.any():
            around = index[tuple(slice(max(part.start - 3, 0), part.stop + 3) for part in boxes[k])]
            rim = np.unique(around[ndimage.maximum_filter(around == k, (*window[:-2], 7, 7))])
            rim = rim[mixed[rim]]
            target[rim] = np.where(share[rim] > 0.5, k, background)
    return target
