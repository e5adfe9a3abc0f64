"""Which layer is an image's result: a new one, one of the user's, or one from a file."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Labels

from .._base.arrays import Array
from .._files import label_files
from .._files.placement import onto
from .._files.reading import stem
from .._files.recording import Recording, Segment
from . import layers, placement, reader
from .result import RESULT, ImageResult
from .subject import ChosenImage

_UNNAMED = re.compile(r"Label \d+")  # What formats that need a name get for an object without one.


def every(viewer: Any) -> list[ImageResult]:
    return [layer.metadata[RESULT] for layer in viewer.layers if layer.metadata.get(RESULT)]


def of(viewer: Any, subject: ChosenImage) -> ImageResult | None:
    return next((result for result in every(viewer) if result.in_use and _is_for(result, subject)), None)


def new(viewer: Any, subject: ChosenImage) -> ImageResult:
    name = " ".join([subject.name, "labels", *map(str, subject.frame)])
    return _added(viewer, subject, name, np.zeros(subject.shape, np.uint16), {})


def from_file(viewer: Any, subject: ChosenImage, path: Path, notes: list[str]) -> ImageResult:
    found = label_files.read_onto(str(path), subject.like, notes)
    return _added(viewer, subject, stem(path), found.frames[0], found.segments)


def from_layer(viewer: Any, subject: ChosenImage, layer: Any, notes: list[str]) -> ImageResult:
    """The layer itself, unless it also holds other frames or belongs to another image; then a copy."""
    known: ImageResult | None = layer.metadata.get(RESULT)
    if known and _is_for(known, subject):
        return _used(viewer, subject, known)
    origin: reader.Origin | None = layer.metadata.get(reader.ORIGIN)
    segments = origin.recording.segments if origin else {}
    if known:
        segments = {label: structure.segment for label, structure in known.structures.items()}
    shape = placement.shape_of(layer)
    if origin and not known and shape == origin.recording.grid.shape:
        labels = _placed(layer, origin.recording, subject, notes)
    else:
        labels = subject.labels_in(layer)
    if known or layer.multiscale or layer.ndim != subject.layer.ndim or np.prod(shape[: len(subject.frame)]) > 1:
        result = _added(viewer, subject, f"{layer.name} copy", labels, segments)
        layer.visible = False
        return result
    _check(layer.name, labels)
    for name, value in placement.like(subject.layer, subject.frame).items():
        setattr(layer, name, value)
    return _taken(viewer, subject, layer, labels, segments)


def _is_for(result: ImageResult, subject: ChosenImage) -> bool:
    return (result.image, result.frame, result.labels.shape) == (subject.layer, subject.frame, subject.shape)


def _placed(layer: Any, read: Recording, subject: ChosenImage, notes: list[str]) -> Array:
    """A file's labels may be cropped or flipped, or not know their place."""
    frames = np.asarray(placement.pixels_of(layer))[None]
    return np.asarray(onto(layer.name, replace(read, frames=frames), subject.like, notes)[0])


def _check(name: str, labels: Array) -> None:
    if labels.min() < 0 or (labels.dtype.kind == "f" and (labels != labels.round()).any()):
        raise ValueError(f"{name} holds negative or fractional values, so it is no label image")


def _added(viewer: Any, subject: ChosenImage, name: str, labels: Array, segments: Mapping[int, Segment]) -> ImageResult:
    """Above the image and its channels, and below its hints."""
    _check(name, labels)
    blank = np.zeros((1,) * len(subject.frame) + subject.shape, np.uint16)
    layer = Labels(blank, name=name, **placement.like(subject.layer, subject.frame))
    result = _taken(viewer, subject, layer, labels, segments)
    below = [k for k, other in enumerate(viewer.layers) if not layers.is_companion(other)]
    layers.insert(viewer, below[-1] + 1, layer)
    return result


def _taken(
    viewer: Any, subject: ChosenImage, layer: Any, labels: Array, segments: Mapping[int, Segment]
) -> ImageResult:
    segments = {
        label: replace(segment, name=None) if _UNNAMED.fullmatch(segment.name or "") else segment
        for label, segment in segments.items()
    }
    result = ImageResult(layer, subject.layer, subject.frame, labels, segments)
    result.select_new()
    layer.opacity, layer.brush_size = layers.RESULT_OPACITY, layers.brush_size(subject.layer)
    layers.follow(subject.layer, layer, subject.frame)
    return _used(viewer, subject, result)


def _used(viewer: Any, subject: ChosenImage, result: ImageResult) -> ImageResult:
    """The image's other results are hidden, so that the screen shows what would be saved."""
    for other in every(viewer):
        if other is not result and _is_for(other, subject):
            other.in_use = other.layer.visible = False
    result.in_use = result.layer.visible = True
    return result
