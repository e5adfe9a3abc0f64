"""Find the pixels that are no part of the picture: NaN and constant padding."""

import numpy as np
from scipy import ndimage

from .._base.arrays import Array, slabs
from .._images.image import Image
from . import tallies

_LINES = 24  # Along each axis, on which a fill is looked for before the whole image is.
_STEP = 4  # A field of view begins with a step of at least this many times its own variation from pixel to pixel.
_WHOLE = 0.95  # Of the field of view, the share that lies in one piece.


def excluded(image: Image, forbidden: Array | None = None) -> Array | None:
    """A mask of the forbidden pixels, the NaN pixels and the padding; None if there are none."""
    masks = [None if forbidden is None else forbidden != 0, not_a_number(image), _padding(image.scene_channels)]
    found = [mask.reshape(image.shape) for mask in masks if mask is not None]
    return np.logical_or.reduce(found) if found else None


def not_a_number(image: Image) -> Array | None:
    if image.pixels.dtype.kind != "f" or not np.isnan(image.pixels.min()):
        return None
    mask = np.isnan(image.pixels)
    return np.asarray(mask.any(axis=-1) if image.channel_axis else mask)


def _padding(pixels: Array) -> Array | None:
    """Pixels of one value that reach the image's edge, and stop abruptly at one field of view with noise in it.

    A background without noise is not padding: what it surrounds is constant too, or in many pieces, or fades into it.
    """
    lines = [_lines(pixels, axis) for axis in range(pixels.ndim - 1) if pixels.shape[axis] >= 8]
    if not lines:
        return None
    ends = np.concatenate([along[:, 0] for along in lines])
    values, counts = np.unique(ends[:, 0], return_counts=True)
    if counts.max() < len(ends) / 20 or not np.isfinite(values[counts.argmax()]):
        return None
    fill = ends[ends[:, 0] == values[counts.argmax()]][0]
    rim = _rim_width(lines, fill)
    if rim is None:
        return None
    filled = np.empty(pixels.shape[:-1], bool)
    for slab in slabs(filled.shape):
        filled[slab] = (pixels[slab] == fill).all(axis=-1)
    mask = _reaching_the_edge(filled)
    if not _is_field_of_view(~mask):
        return None
    return np.asarray(ndimage.binary_dilation(mask, np.ones((3,) * mask.ndim))) if rim else mask


def _lines(pixels: Array, axis: int) -> Array:
    """Some lines of pixels along an axis, each from both of its ends: (line, position, channel)."""
    along = np.moveaxis(pixels, axis, -2)
    across = along.shape[:-2]
    count = round(_LINES ** (1 / len(across)))
    some = along[tuple(slice(size // count // 2, None, max(size // count, 1)) for size in across)]
    some = some.reshape(-1, *along.shape[-2:])
    return np.concatenate([some, some[:, ::-1]])


def _rim_width(lines: list[Array], fill: Array) -> int | None:
    """1 if interpolation has mixed the fill into the next pixels, else 0; None if it stops at no field of view."""
    entries, variations = [], []
    for along in lines:
        along = along[(along[:, 0] == fill).all(axis=-1)]
        filled = (along == fill).all(axis=-1)
        with np.errstate(invalid="ignore"):
            heights = np.nan_to_num(np.abs(along - fill.astype(float)).max(axis=-1), posinf=0)
        first = filled.argmin(axis=1)
        entering = np.flatnonzero((first > 0) & (first < along.shape[1] - 3))
        entries.append(heights[entering[:, None], first[entering, None] + np.arange(4)])
        variations.append(np.abs(np.diff(heights))[~filled[:, 1:] & ~filled[:, :-1]])
    entry, variation = np.concatenate(entries), np.concatenate(variations)
    if len(entry) < 4 or not len(variation) or (variation > 0).mean() < 0.2:
        return None
    first, second, _, fourth = np.median(entry, axis=0)
    if second < max(_STEP * np.median(variation[variation > 0]), 0.8 * fourth):
        return None
    return int(np.percentile(entry[:, 0] / entry[:, 1].clip(1e-30), 25) < 0.7)


def _reaching_the_edge(mask: Array) -> Array:
    parts = ndimage.label(mask)[0]
    return np.asarray(mask & tallies.looked_up(tallies.at_edge(parts), parts))


def _is_field_of_view(mask: Array) -> bool:
    """In one piece, and unlike a lone object: a box, or most of the image, or from one edge to the opposite one."""
    mask = mask[tuple(slice(None, None, max(size // 128, 1)) for size in mask.shape)]
    parts = ndimage.label(mask)[0]
    sizes = np.bincount(parts.ravel())[1:]
    if not len(sizes) or sizes.max() < _WHOLE * sizes.sum():
        return False
    box = mask[ndimage.find_objects(parts)[sizes.argmax()]]
    return bool(box.mean() > _WHOLE or mask.mean() > 0.5 or (np.divide(box.shape, mask.shape) > _WHOLE).any())
