"""Arrays of any kind, handed to each task one box at a time and never loaded whole."""

import mmap
from typing import Any

import dask.array as da
import numpy as np
from dask import delayed

from .._base import checks
from .._base.arrays import Array, Box
from .._images import validation


class StoredArray:
    """An array that stays where it is kept, seen with its channels last. Indexing it by slices reads them."""

    def __init__(self, array: Any, channel_axis: int | None = None) -> None:
        self._array = array
        self._order = [axis for axis in range(len(array.shape)) if axis != channel_axis]
        self._order += [] if channel_axis is None else [channel_axis]
        self.shape, self.dtype = tuple(array.shape[axis] for axis in self._order), np.dtype(array.dtype)
        self.ndim = len(self.shape)
        chunks = None if isinstance(array, da.Array) else getattr(array, "chunks", None)
        self.chunks = chunks and tuple(chunks[axis] for axis in self._order)

    def __getitem__(self, box: Box) -> Array:
        parts = dict(zip(self._order, box, strict=False))
        part = self._array[tuple(parts.get(axis, slice(None)) for axis in range(self.ndim))]
        if isinstance(part, da.Array):  # Within a task, which must not wait for others.
            part = part.compute(scheduler="synchronous")
        return np.asarray(part).transpose(self._order)

    def __getstate__(self) -> dict[str, Any]:
        """A memory map travels to other processes as its place in its file."""
        root = _mapped_root(self._array)
        if root is None or root.filename is None or root.mode == "c":
            return vars(self)
        array = self._array
        offset = root.offset + array.ctypes.data - root.ctypes.data
        return vars(self) | {"_array": (str(root.filename), array.shape, array.dtype, offset, array.strides)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if isinstance(self._array, tuple):
            filename, shape, dtype, offset, strides = self._array
            self._array = np.ndarray(shape, dtype, np.memmap(filename, np.uint8, "r"), offset, strides)


def _mapped_root(array: Any) -> Any:
    """The memory map that an array is a view of, or None."""
    while isinstance(array, np.ndarray):
        if isinstance(array, np.memmap) and isinstance(array.base, mmap.mmap):
            return array
        array = array.base
    return None


def is_in_memory(array: Any) -> bool:
    return isinstance(array, np.ndarray) and _mapped_root(array) is None


def lazy(name: str, value: Any, channel_axis: Any = None) -> Any:
    """A NumPy array, a Dask array or a :class:`StoredArray`, with any channels last."""
    value = _unlabelled(validation.unwrapped(name, value))
    if not all(hasattr(value, needed) for needed in ("shape", "dtype", "__getitem__")):
        value = np.asarray(value)
    shape = list(value.shape)
    if channel_axis is not None:
        if len(shape) not in (3, 4) or checks.whole("channel_axis", channel_axis, -len(shape)) >= len(shape):
            raise ValueError(f"channel_axis is {channel_axis}, but {name} has shape {value.shape}")
        channel_axis = int(channel_axis) % len(shape)
        if shape.pop(channel_axis) == 0:
            raise ValueError(f"{name} is empty: it has shape {value.shape}")
    validation.check_form(name, tuple(shape), np.dtype(value.dtype))
    if not (is_in_memory(value) or isinstance(value, da.Array)):
        return StoredArray(value, channel_axis)
    return value if channel_axis is None else np.moveaxis(value, channel_axis, -1)


def _unlabelled(value: Any) -> Any:
    """What an xarray holds. If that is still in its file, ``data`` would load it, while the variable reads by parts."""
    if not hasattr(value, "dims"):
        return value
    variable = getattr(value, "variable", value)
    return variable.data if variable.chunks is not None or getattr(variable, "_in_memory", False) else variable


def aligned(value: Any, image: Any) -> Any:
    """An xarray with its dimensions in the order of the image's, if that is one too."""
    names = getattr(value, "dims", None)
    if names is None or not set(names) <= set(getattr(image, "dims", ())):
        return value
    return value.transpose(*(name for name in image.dims if name in names))


def references(array: Any, sizes: tuple[tuple[int, ...], ...], depths: list[int], boxes: list[Box]) -> list[Any]:
    """For each block, what :func:`fetch` needs to get it. ``boxes`` are the blocks with this overlap.

    Stored arrays are read by the task that uses them, so the scheduler holds no pixels between the passes.
    """
    if isinstance(array, da.Array):
        array = array.rechunk((*sizes, *array.shape[len(sizes) :]))
        if any(depths):
            array = da.overlap.overlap(array, dict(enumerate(depths)), "none", allow_rechunk=False)
        return [(block, None) for block in array.to_delayed(optimize_graph=False).ravel()]
    if isinstance(array, np.ndarray):
        return [(opaque(array[box]), None) for box in boxes]
    shared = None if array is None else opaque(array)
    return [(shared, [(part.start, part.stop) for part in box]) for box in boxes]


def fetch(array: Any, bounds: list[tuple[int, int]] | None) -> Any:
    return array if array is None or bounds is None else array[tuple(slice(*ends) for ends in bounds)]


def opaque(value: Any) -> Any:
    """A value for tasks to share, which Dask neither looks into nor hashes."""
    return delayed(value, traverse=False, pure=False)
