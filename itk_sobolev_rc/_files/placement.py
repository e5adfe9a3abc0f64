"""Put seeds, masks and cost maps from other files onto the image's own pixels, or refuse them."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._images.image import Image
from . import units
from .recording import Recording

# Headers round their numbers. In pixels, how far that may move the first pixel, and any other.
_FIRST_SLACK, _ANY_SLACK = 0.25, 0.45
_SPACING_TOLERANCE = 0.01  # For files that give a pixel size and no place.


def onto(name: str, other: Recording, image: Recording, notes: list[str]) -> Any:
    """The other file's frames on the image's grid: one frame, or as many as the image has.

    Files that say where they lie may be flipped, transposed or cropped; the rest must have the image's shape.
    """
    if image.stated is None:
        return _onto(name, other, image, notes)
    try:
        return _onto(name, other, image.stated, notes)
    except ValueError:
        return _onto(name, other, image, notes)  # Labels of a run with the user's spacing.


def _onto(name: str, other: Recording, image: Recording, notes: list[str]) -> Any:
    source, target = units.in_unit(other.grid, image.grid.unit), image.grid
    if (
        not (other.oriented and image.oriented)
        and source.shape == target.shape
        and np.allclose(source.origin, target.origin)
    ):
        source = replace(source, direction=target.direction)
    if not (other.placed and image.placed):
        _check_pixel_size(name, source, other.grid, target)
        return _reshaped(name, other, image)
    if source.ndim != target.ndim:
        frames = _reshaped(name, other, image)
        _check_plane(name, source, target)
        return frames
    if len(other.frames) not in (1, len(image.frames)):
        raise ValueError(f"{name} has {len(other.frames)} frames, but the image has {len(image.frames)}")
    return _moved(name, other.frames, source, target, notes)


def _elsewhere(name: str, source: Image, target: Image) -> ValueError:
    return ValueError(
        f"{name} does not occupy the same physical space as the image, on the same pixels: it has "
        f"{source.describe_space()}, and the image has {target.describe_space()}"
    )


def _reshaped(name: str, other: Recording, image: Recording) -> Any:
    """Axes of one pixel do not count, and a stack of pages may be depth or time."""
    channels = other.frames.shape[len(other.shape) :]
    for shape in (image.shape, (1, *image.shape[1:])):
        if [size for size in other.shape if size > 1] == [size for size in shape if size > 1]:
            return other.frames.reshape((*shape, *channels))
    found, needed = (shape[1:] if shape[0] == 1 else shape for shape in (other.shape, image.shape))
    raise ValueError(f"{name} has shape {found}, but the image has shape {needed}")


def _check_pixel_size(name: str, converted: Image, source: Image, target: Image) -> None:
    """Many programs lose the calibration or its unit, so only two calibrations that contradict each other count."""
    if any(grid.unit is None or set(grid.spacing[-2:]) == {1} for grid in (source, target)):
        return
    if not any(
        np.allclose(grid.spacing[-2:], target.spacing[-2:], _SPACING_TOLERANCE, 0) for grid in (converted, source)
    ):
        found, needed = (f"{grid.spacing[-1]:g} x {grid.spacing[-2]:g} {grid.unit}" for grid in (source, target))
        raise ValueError(
            f"{name} does not occupy the same physical space as the image: its pixels measure {found}, not {needed}"
        )


def _check_plane(name: str, source: Image, target: Image) -> None:
    """Of a 2D image and a single slice. Toolkits make the one from the other by dropping z."""
    volume = max(source, target, key=lambda grid: grid.ndim)
    if volume.shape[0] > 1 or not np.allclose(volume.direction[2, 1:], 0):
        return
    plane = Image(volume.pixels[0], volume.spacing[1:], volume.origin[:2], volume.direction[:2, 1:])
    flat = min(source, target, key=lambda grid: grid.ndim)
    mapping = _mapping(flat, plane)
    if mapping is None or (mapping[0] != np.eye(2)).any() or mapping[1].any():
        raise _elsewhere(name, source, target)


def _mapping(source: Image, target: Image) -> tuple[Array, Array] | None:
    """The signed permutation and whole shift from the source's indices to the target's, if there are such."""
    exact = np.linalg.solve(target.affine, source.affine)
    linear, shift = exact[:-1, :-1], exact[:-1, -1]
    turn = np.zeros_like(linear)
    for axis in sorted(
        range(source.ndim), key=lambda axis: source.shape[axis] == 1
    ):  # Single slices take what is left.
        free = np.flatnonzero(~turn.any(axis=1))
        row = free[np.abs(linear[free, axis]).argmax()]
        turn[row, axis] = -1 if linear[row, axis] < 0 else 1
    corners = np.array(list(itertools.product(*((0, size - 1) for size in source.shape))))
    errors = np.abs(corners @ (linear - turn).T + shift - shift.round())
    return (turn, shift.round()) if errors[0].max() <= _FIRST_SLACK and errors.max() <= _ANY_SLACK else None


def _moved(name: str, frames: Any, source: Image, target: Image, notes: list[str]) -> Any:
    mapping = _mapping(source, target)
    if mapping is None:
        raise _elsewhere(name, source, target)
    turn, shift = mapping
    order, signs = np.abs(turn).argmax(axis=1), turn.sum(axis=1).astype(int)
    frames = frames.transpose([0, *(order + 1).tolist(), *range(source.ndim + 1, frames.ndim)])
    frames = frames[(slice(None), *(slice(None, None, sign) for sign in signs.tolist()))]

    sizes, room = np.array(source.shape)[order], np.array(target.shape)
    starts = np.where(signs > 0, shift, shift - sizes + 1).astype(int)
    first, last = np.maximum(starts, 0), np.minimum(starts + sizes, room)
    if (first >= last).any() or ((sizes == room) & (starts != 0)).any():  # Shifted, which no crop explains.
        raise _elsewhere(name, source, target)
    kept = frames[(slice(None), *map(slice, (first - starts).tolist(), (last - starts).tolist()))]
    lost = 0 if kept.shape == frames.shape else int(np.count_nonzero(frames)) - int(np.count_nonzero(kept))
    if lost and (last - first < room).any():  # Marks may lie beyond the image only if that is a crop of their grid.
        raise _elsewhere(name, source, target)
    if lost:
        notes.append(f"{name} is larger than the image; {lost} of its marked pixels lie beyond it and are left out")
    margins = [(0, 0), *zip(first.tolist(), (room - last).tolist(), strict=True)]
    return np.pad(kept, margins + [(0, 0)] * (kept.ndim - len(margins))) if np.any(margins) else kept
