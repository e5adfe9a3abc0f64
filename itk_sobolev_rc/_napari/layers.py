"""Empty layers to draw on, which lie where an image does."""

from typing import Any

import numpy as np
from napari.layers import Labels, Points, Shapes
from napari.utils.colormaps import CyclicLabelColormap

from . import placement
from .hints import STRUCTURE

OUTSIDE_COLOUR = "#ff4040"
_STRUCTURE_COLOURS = ("#30e050", "#40a0ff", "#ffd020", "#e060ff", "#20e0e0", "#ff9020", "#ffa0c0", "#a0a0ff")
_MARKS_ACROSS = 60  # So many clicks or brush widths span the image.


def colour_of(structure: int) -> str:
    return _STRUCTURE_COLOURS[(structure - 1) % len(_STRUCTURE_COLOURS)]


def colormap(only: str | None = None) -> Any:
    """For the labels from 1. napari's own begin with a brown that is hard to see on grey."""
    return CyclicLabelColormap(colors=["transparent", *([only] if only else _STRUCTURE_COLOURS)])


def _mark_size(image: Any) -> float:
    return max(max(placement.shape_of(image)[-2:]) / _MARKS_ACROSS, 2)


def new_clicks(image: Any, name: str, **style: Any) -> Any:
    features = {STRUCTURE: np.empty(0, int)}
    style |= {"size": _mark_size(image), "features": features, "feature_defaults": {STRUCTURE: 1}}
    return Points(ndim=image.ndim, name=name, border_color="white", **style, **placement.like(image))


def new_strokes(image: Any, name: str, colour: str | None = None) -> Any:
    blank = np.zeros(placement.shape_of(image), np.uint8)
    layer = Labels(blank, name=name, colormap=colormap(colour), opacity=0.8, **placement.like(image))
    layer.brush_size = round(_mark_size(image) / 2) | 1
    return layer


def new_box(image: Any, name: str) -> Any:
    layer = Shapes(ndim=image.ndim, name=name, **placement.like(image))
    layer.current_face_color, layer.current_edge_color = "transparent", "yellow"
    layer.current_edge_width = _mark_size(image) / 4
    return layer


def follow(image: Any, layer: Any, frame: tuple[int, ...] = ()) -> None:
    """Keep the layer on the image when the user scales or moves that."""
    layer.metadata["follows"] = follower = _Follower(layer, frame)  # napari's events hold it only weakly.
    for name in placement.TRANSFORMS:
        getattr(image.events, name).connect(follower.move)


class _Follower:
    def __init__(self, layer: Any, frame: tuple[int, ...]) -> None:
        self._layer, self._frame = layer, frame

    def __deepcopy__(self, memo: Any) -> None:
        """A duplicate of the layer is the user's own."""

    def move(self, event: Any) -> None:
        for name, value in placement.like(event.source, self._frame).items():
            setattr(self._layer, name, value)
