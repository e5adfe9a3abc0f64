"""Seeds, masks and strokes from other files, on an image's own pixels. Errors name the file."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from . import placement, reading
from .recording import Choice, Recording, Unreadable


def read_named(path: str, choice: Choice) -> Recording:
    try:
        return reading.read(Path(path), choice)
    except Unreadable as error:
        raise ValueError(f"{path}: {error}") from error


def read_onto(path: str, image: Recording, notes: list[str], in_blocks: bool = False) -> Recording:
    """A file of labels, with its frames on the image's grid."""
    other = read_named(path, Choice(labels=True, in_blocks=in_blocks))
    if other.grid.channel_axis:
        raise ValueError(f"{path} has {other.grid.channel_count} channels; save its labels as one")
    if in_blocks and other.shape != image.shape and isinstance(other.frames, np.ndarray):
        import dask.array as da

        other = replace(other, frames=da.from_array(other.frames, name=False))  # So that padding it costs no memory.
    notes += [f"{path}: {note}" for note in other.notes]
    return replace(other, frames=placement.onto(path, other, image, notes))
