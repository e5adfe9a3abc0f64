"""New layers, which lie where an image does."""

from collections.abc import Callable
from typing import Any
from weakref import ref

import numpy as np
from napari.layers import Labels, Points
from napari.utils.colormaps import CyclicLabelColormap

from . import placement

INSIDE_COLOUR, OUTSIDE_COLOUR = "#ffffff", "#ff4040"
OBJECT, BACKGROUND = 1, 2  # The labels of strokes to learn from.
RESULT_OPACITY = 0.6
_ROLE = "itk_sobolev_rc role"  # In a layer's metadata: what it is for, and a weak reference to its image.
_BRUSHES_ACROSS = 120  # So many brush widths span the image.


def brush_size(image: Any) -> int:
    return round(max(placement.shape_of(image)[-2:]) / _BRUSHES_ACROSS) | 1


def marks(viewer: Any, image: Any) -> Any:
    """Shows hints as dots. A layer of shapes would freeze the window while napari compiles its triangulation."""

    def make() -> Any:
        layer = Points(ndim=image.ndim, name=f"{image.name} hints", border_width=0, **placement.like(image))
        layer.editable = False
        return layer

    return _companion(viewer, image, "marks", make)


def strokes(viewer: Any, image: Any) -> Any:
    """To paint examples on."""

    def make() -> Any:
        blank = np.zeros(placement.shape_of(image), np.uint8)
        colormap = CyclicLabelColormap(colors=["transparent", INSIDE_COLOUR, OUTSIDE_COLOUR])
        layer = Labels(blank, name=f"{image.name} examples", colormap=colormap, **placement.like(image))
        layer.brush_size = brush_size(image)
        return layer

    return _companion(viewer, image, "strokes", make)


def found(viewer: Any, image: Any, role: str) -> Any:
    """The image's layer of "marks" or of "strokes", or None."""
    return next((layer for layer in viewer.layers if layer.metadata.get(_ROLE) == (role, ref(image))), None)


def is_companion(layer: Any) -> bool:
    return _ROLE in layer.metadata


def _companion(viewer: Any, image: Any, role: str, make: Callable[[], Any]) -> Any:
    if (layer := found(viewer, image, role)) is None:
        layer = make()
        layer.metadata[_ROLE] = role, ref(image)
        follow(image, layer)
        insert(viewer, len(viewer.layers), layer)
    return layer


def insert(viewer: Any, position: int, layer: Any) -> None:
    """The layer that was in the user's hand stays there."""
    active = viewer.layers.selection.active
    viewer.layers.insert(position, layer)
    if active is not None:
        viewer.layers.selection.active = active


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
