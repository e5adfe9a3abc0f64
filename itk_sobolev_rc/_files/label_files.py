"""Seeds, masks and strokes from other files, on an image's own pixels. Errors name the file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._base.arrays import Array
from . import dicom, label_images, markups, placement, reading
from .recording import Choice, Recording, Segment, Unreadable, suffix


def read_named(path: str, choice: Choice) -> Recording:
    try:
        return reading.read(Path(path), choice)
    except Unreadable as error:
        raise ValueError(f"{path}: {error}") from error


def read_onto(
    path: str, image: Recording, notes: list[str], in_blocks: bool = False, structures: Sequence[str] = ()
) -> Recording:
    """A file of labels, outlines or points, with its frames on the image's grid. ``structures`` chooses by name."""
    own: list[str] = []
    try:
        drawn = _drawn(Path(path), image, own, structures)
    except Unreadable as error:
        raise ValueError(f"{path}: {error}") from error
    if drawn:
        notes += [f"{path}: {note}" for note in dict.fromkeys(own)]
        return Recording(drawn[0], image.grid.holding(drawn[0][0]), segments=drawn[1], files=(Path(path),))
    other = read_named(path, Choice(labels=True, in_blocks=in_blocks))
    if other.grid.channel_axis:
        raise ValueError(f"{path} has {other.grid.channel_count} channels; save its labels as one")
    if in_blocks and other.shape != image.shape and isinstance(other.frames, np.ndarray):
        import dask.array as da

        other = replace(other, frames=da.from_array(other.frames, name=False))  # So that padding it costs no memory.
    notes += [f"{path}: {note}" for note in other.notes]
    return replace(other, frames=placement.onto(path, other, image, notes))


def _drawn(
    path: Path, image: Recording, notes: list[str], wanted: Sequence[str]
) -> tuple[Array, dict[int, Segment]] | None:
    """The frames and segments of a file that has no pixels of its own."""
    if path.is_file() and dicom.is_dicom(path):
        from .dicom import structures

        if structures.is_structure_set(path):
            labels, segments = structures.read(path, image, notes, wanted)
            return labels[None], segments
    if wanted:
        raise Unreadable("it is no RT structure set, so it has no structures to choose from")
    if path.is_file() and suffix(path) in reading.ROI_SUFFIXES:
        from . import rois

        return rois.read(path, image, notes)
    return _marked(path, image, notes) if markups.is_markups(path) else None


def _marked(path: Path, image: Recording, notes: list[str]) -> tuple[Array, dict[int, Segment]]:
    """Points and curves of one name are one label, and each without a name has its own."""
    marks = markups.read(path, image.grid)
    if not (marks.points or marks.strokes):
        raise Unreadable("it holds only an ROI, which marks no pixels")
    notes += ["its ROI marks no pixels, and is left out"] * bool(marks.boxes)
    groups: dict[str | int, list[Array]] = {}
    for number, (name, indices) in enumerate([*marks.points, *marks.strokes]):
        groups.setdefault(name or number, []).append(np.ravel_multi_index(tuple(indices.T), image.grid.shape))
    pixels = {label: np.unique(np.concatenate(parts)) for label, parts in enumerate(groups.values(), 1)}
    segments = {label: Segment(name) for label, name in enumerate(groups, 1) if isinstance(name, str)}
    return label_images.painted(image.grid.shape, pixels, notes)[None], segments
