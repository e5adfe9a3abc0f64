"""The files that hold the arrays of energies. Errors name them."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._files import placement
from .._files.label_files import read_named
from .._files.recording import Choice, Recording, Unreadable, suffix


def maps(path: str, image: Recording, frame: int, notes: list[str]) -> Array:
    """One map on the image's grid, or a stack with one for each label: the file's channels, pages or fourth axis."""
    axes = _axes_of_plain_maps(path, image)
    other = read_named(path, Choice(channel="all" if axes and "C" in axes else None, axes=axes, all_channels=True))
    if len(other.frames) == 1 and other.grid.shape[1:] == image.grid.shape and other.grid.shape[0] > 1:
        return np.asarray(other.frames[0])
    if len(other.frames) > 1 and len(image.frames) == 1 and not other.grid.channel_axis:
        stack = np.moveaxis(other.frames, 0, -1)
        other = replace(other, frames=stack[None], grid=other.grid.holding(stack))
    placed = placement.onto(path, other, image, notes)
    found = np.asarray(placed[frame % len(placed)])
    return np.moveaxis(found, -1, 0) if other.grid.channel_axis else found


def _axes_of_plain_maps(path: str, image: Recording) -> str | None:
    """--axes is about the image, so where a TIFF does not name its axes, the image's shape tells them."""
    if not (suffix(Path(path)) in (".tif", ".tiff") and Path(path).is_file()):
        return None
    from .._files import tiff

    try:
        shape = tiff.unnamed_shape(Path(path))
    except Unreadable:  # Reading it will say what is wrong.
        return None
    space = [size for size in image.grid.shape if size > 1]
    if shape is None or len(space) < 2:
        return None
    found, letters = [size for size in shape if size > 1], "ZYX"[-len(space) :]
    sizes = dict(zip(letters, space, strict=True)) | {"T": len(image.frames)}
    for form in ("{}", "T{}", "C{}", "TC{}", "{}C", "T{}C"):
        axes = form.format(letters)
        if len(axes) == len(found) and all(sizes.get(a, size) == size for a, size in zip(axes, found, strict=True)):
            return axes
    raise ValueError(f"{path} has shape {shape}, but the image has shape {image.grid.shape}")


def plain_array(path: str, labels: bool) -> Array:
    """Of a file whose place in space does not matter."""
    other = read_named(path, Choice(labels=labels))
    if other.grid.channel_axis:
        raise ValueError(f"{path} has {other.grid.channel_count} channels; save it with one")
    return np.asarray(other.frames[0])


def vector_image(path: str) -> Any:
    import SimpleITK as sitk

    from .._files import medical

    if not Path(path).is_file():
        raise ValueError(f"{path}: there is no such file")
    try:
        with medical.quietly():
            return sitk.ReadImage(path)
    except Unreadable as error:
        raise ValueError(f"{path}: {error}") from error
