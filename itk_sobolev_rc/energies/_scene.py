"""What an energy gets to see of a run."""

import copy
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._base.threads import LEAST_SHARED_NANOSECONDS, Workers

_SPARE = 16  # Elements after the last pixel, so that a vector load at any pixel stays inside the array.


class Scene:
    """The state of one run, read-only for energies.

    The image lies in a flat array with a margin around it, so a pixel's neighbour at offset ``o`` is at
    ``pixel + o @ strides`` and needs no bounds test. Labels here are row numbers of the statistics, not the caller's
    label values: 0 is the background, and -1 marks the margin and forbidden pixels.

    A volume one pixel thick is a 2D scene; ``axes`` says which of the input's axes the scene has.

    A scene is grey. An image with channels has one for each, in ``channels``, and they share their labels.
    """

    image: Array  #: flat float32, scaled to [0, 1]; 0 where the label is -1
    labels: Array  #: flat int32
    counts: Array  #: pixels of each label. These three arrays are replaced by longer ones as regions split.
    sums: Array  #: sum of each label's pixel values
    squares: Array  #: sum of their squares
    _origins: Array  # Each label's code of its initial value.
    _value_of_code: Array | None
    _exact = True  # Otherwise an energy may take shortcuts too.

    def __init__(
        self, input_shape: tuple[int, ...], axes: tuple[int, ...], spacing: Array, margin: Array, threads: int
    ):
        self.input_shape = input_shape
        self.axes = axes
        self.shape = tuple(input_shape[axis] for axis in axes)
        self.ndim = len(axes)
        self.spacing = spacing  #: pixel size along each axis, in units of the finest
        self._padded = tuple(size + 2 * int(m) for size, m in zip(self.shape, margin, strict=True))
        self._inside = tuple(slice(int(m), int(m) + size) for size, m in zip(self.shape, margin, strict=True))
        self._size = math.prod(self._padded) + _SPARE
        self.strides = np.array([math.prod(self._padded[axis + 1 :]) for axis in range(self.ndim)], np.int64)
        self._workers = Workers(threads)
        self._other_channels: list[Scene] = []

    @property
    def channels(self) -> list["Scene"]:
        """The scene of each channel, for an energy that is not ``per_channel``. The first is this one."""
        return [self, *self._other_channels]

    @property
    def values(self) -> Array:
        """For each label, the value in the caller's initial labels that its region descends from."""
        return self._origins if self._value_of_code is None else self._value_of_code[self._origins]

    def _add_channels(self, images: list[Array]) -> None:
        self._other_channels = [copy.copy(self) for _ in images[1:]]
        for scene, image in zip(self.channels, images, strict=True):
            scene.image = image

    def _flat_range(self, slab: slice) -> slice:
        """The part of a flat array that holds these positions along the first axis."""
        margin, stride = self._inside[0].start, self.strides.item(0)
        return slice((margin + slab.start) * stride, (margin + min(slab.stop, self.shape[0])) * stride)

    def unflatten(self, flat: Array) -> Array:
        """A view of a flat array, without the margin, in the scene's shape."""
        return flat[:-_SPARE].reshape(self._padded)[self._inside]

    def flatten(self, array: Array, fill: float = 0) -> Array:
        """A copy of an array of the image's shape that ``moves.pixel`` indexes, with ``fill`` in the margin."""
        array = np.asarray(array)
        if array.shape not in (self.shape, self.input_shape):
            raise ValueError(f"an array of shape {array.shape} does not match the image's shape {self.input_shape}")
        flat = np.full(self._size, fill, array.dtype.newbyteorder("="))
        self.unflatten(flat)[...] = array.reshape(self.shape)
        return flat

    def coordinates(self, pixel: Array) -> Array:
        """The array indices of flat positions, one row for each."""
        return np.stack(np.unravel_index(pixel, self._padded), axis=-1) - [part.start for part in self._inside]

    def parallel(self, function: Callable[..., Any], count: int, cost: float, *arguments: Any) -> None:
        """Call ``function(start, stop, *arguments)`` on parts of ``range(count)``, on the run's threads.

        ``cost`` is a guess of the nanoseconds that one item takes; little work stays on the calling thread.
        """
        if count * cost < LEAST_SHARED_NANOSECONDS:
            function(0, count, *arguments)
        else:
            self._workers.share(function, count, cost, *arguments)
