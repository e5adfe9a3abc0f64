"""One frame of a file that is segmented in blocks, of which nothing large is ever loaded."""

import itertools
import math
from typing import Any

import dask.array as da
import numpy as np

from ..._base.arrays import Array, Box
from ..._blocks import sources
from ..._blocks.layout import BlockLayout
from ..._blocks.sources import StoredArray
from ..._images import validation
from ..._images.image import Image
from .. import settings
from ..inputs import InputFrame, Inputs, either

_WINDOW, _WINDOWS_PER_AXIS = {2: 1024, 3: 128}, 3
_DEFAULT_BLOCK = {2: 2048, 3: 256}
_OVERVIEW_PIXELS = 2**21
_FILL_RUN = 8  # Equal pixels in a row from a corner, without which the image is not searched for padding.


class LazyFrame:
    def __init__(self, inputs: Inputs, index: int) -> None:
        image, initial, mask, fixed = inputs.stored(index)
        self.image = image.holding(_stored(image.pixels))
        self.initial, self.fixed = _stored(initial), _stored(fixed)
        masks = [_stored(one) for one in (mask, inputs.padding(index)) if one is not None]
        fill = _Fill.of(image) if settings.route(inputs.given) in ("auto", "model", "learn") else None
        pixels = self.image.pixels
        has_gaps = (
            validation.not_finite(pixels, image.ndim) is not None
            if sources.is_in_memory(pixels)
            else pixels.dtype.kind == "f"
        )
        self.forbidden: Any = masks[0] if len(masks) == 1 else None
        if has_gaps or fill or len(masks) > 1:
            self.forbidden = StoredArray(_Excluded(image.shape, masks, pixels if has_gaps or fill else None, fill))

        chunks = inputs.given.get("chunks", [_DEFAULT_BLOCK[image.ndim]])
        sizes = BlockLayout.of(pixels, chunks[0] if len(chunks) == 1 else chunks[::-1], [1] * image.ndim).sizes
        self.block = [along[0] for along in sizes]

    def sample(self) -> InputFrame:
        """Of some evenly spread windows, the one whose values vary most. It stands for the frame in a batch."""
        width, spans = _WINDOW[len(self.image.scene_axes)], []
        for size in self.image.shape:
            number = min(max(size // width, 1), _WINDOWS_PER_AXIS)
            length = size if number == 1 else width
            middles = ((np.arange(number) + 0.5) * size / number).astype(int).tolist()
            spans.append([slice(middle - length // 2, middle - length // 2 + length) for middle in middles])
        return max(map(self._loaded, itertools.product(*spans)), key=_liveliness)

    def _loaded(self, box: Box) -> InputFrame:
        forbidden = None if self.forbidden is None else self.forbidden[box] != 0
        return InputFrame(self.image.holding(self.image.pixels[box]), None, forbidden, None)


def _liveliness(frame: InputFrame) -> float:
    step = 5  # Every few pixels tell as much.
    values = frame.image.pixels.reshape(-1, frame.image.channel_count)[::step]
    values = values if frame.forbidden is None else values[~frame.forbidden.ravel()[::step]]
    return float(values.var(axis=0, dtype=float).sum()) if values.size else 0.0


def _stored(array: Any) -> Any:
    """A lazy view of a file poses as a stored array, so that each task reads its own pixels."""
    return array if array is None or sources.is_in_memory(array) else StoredArray(array)


class _Fill:
    """Constant padding. One block cannot tell it from a flat background, so it is found on a coarse view of all."""

    def __init__(self, value: Array, near: Array, step: int) -> None:
        self._value, self._near, self._step = value, near, step

    @classmethod
    def of(cls, image: Image) -> "_Fill | None":
        from scipy import ndimage

        from ..._automatic.padding import excluded

        if not _has_flat_corner(image):
            return None
        step = math.ceil((math.prod(image.shape) / _OVERVIEW_PIXELS) ** (1 / len(image.scene_axes)))
        coarse = image.pixels
        for axis, size in enumerate(image.shape):  # The last pixel too, so that a thin border at that side shows.
            picks = np.minimum(np.arange(0, size + step - 1, step), size - 1)
            coarse = (
                da.take(coarse, picks, axis) if isinstance(coarse, da.Array) else coarse[(*[slice(None)] * axis, picks)]
            )
        coarse = np.asarray(coarse)
        padding = excluded(image.holding(coarse))
        if padding is None:
            return None
        values = coarse[padding].reshape(-1, image.channel_count)
        values = values[np.isfinite(values).all(axis=1)]
        if not len(values):
            return None
        return cls(np.median(values, axis=0), ndimage.maximum_filter(padding, 3 if step > 1 else 1), step)

    def within(self, pixels: Array, box: Box) -> Array:
        near = self._near[np.ix_(*(np.arange(part.start, part.stop, part.step) // self._step for part in box))]
        return np.asarray(near & (pixels.reshape(*near.shape, -1) == self._value).all(axis=-1))


def _has_flat_corner(image: Image) -> bool:
    for ends in itertools.product((slice(_FILL_RUN), slice(-1, -1 - _FILL_RUN, -1)), repeat=image.ndim):
        patch = np.asarray(image.pixels[ends])
        edges = (patch[tuple(slice(None) if k == axis else 0 for k in range(image.ndim))] for axis in image.scene_axes)
        if any((edge == edge[0]).all() for edge in edges):
            return True
    return False


class _Excluded:
    """The forbidden pixels of any box: the masks', and those that are NaN or padding."""

    dtype = np.dtype(bool)

    def __init__(self, shape: tuple[int, ...], masks: list[Any], pixels: Any, fill: _Fill | None) -> None:
        self.shape, self._masks, self._pixels, self._fill = shape, masks, pixels, fill

    def __getitem__(self, box: Box) -> Array:
        box = tuple(slice(*part.indices(size)) for part, size in zip(box, self.shape, strict=True))
        found = [mask[box] for mask in self._masks]
        if self._pixels is not None:
            pixels = self._pixels[box]
            found += [validation.not_finite(pixels, len(box)), self._fill.within(pixels, box) if self._fill else None]
        mask = either(*found)
        return np.zeros([len(range(part.start, part.stop, part.step)) for part in box], bool) if mask is None else mask
