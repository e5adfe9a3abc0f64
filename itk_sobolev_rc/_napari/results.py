"""The layers that show results. What the user has changed in one is never overwritten."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from napari.layers import Image, Labels

from .._base.arrays import Array
from . import layers, placement
from .runs import Outlining, Run


@dataclass
class _Shown:
    layer: Any
    copy: Array  #: of what was last put there
    finished: Array  #: the last complete result, which a moving outline hides

    @property
    def is_untouched(self) -> bool:
        """Painting is not the only way to change a layer, and some ways raise no event."""
        return np.array_equal(self.layer.data, self.copy)

    def put(self, labels: Array) -> None:
        self.layer.data, self.copy = labels, labels.copy()


class Results:
    """Shows each run's labels where the last such run showed its own, and hides the image's other results.

    Layers are emptied and not removed: napari frees a removed layer's textures in whichever OpenGL context is current,
    which can crash it.
    """

    def __init__(self, viewer: Any) -> None:
        self._viewer = viewer
        self._shown: dict[Any, _Shown] = {}  # By image, frame and way in.
        viewer.layers.events.removed.connect(self._on_removed)

    def show(self, run: Run, labels: Array, final: bool, inputs: Collection[Any]) -> Any:
        """``inputs`` are layers that hints or examples are taken from."""
        labels, shown = labels[(None,) * len(run.subject.frame)], self._shown.get(_key(run))
        in_the_way = [other.layer for key, other in self._shown.items() if key[:-1] == _key(run)[:-1]]
        if shown and shown.layer not in inputs and shown.is_untouched:
            shown.put(labels)
        else:
            blank = np.zeros(labels.shape, labels.dtype)
            shown = self._shown[_key(run)] = _Shown(self._added(run, labels, inputs), labels.copy(), blank)
        for layer in in_the_way:
            if layer not in inputs and layer.visible != (layer is shown.layer):
                layer.visible = layer is shown.layer
        if final:
            shown.finished = shown.layer.data
            self.take_back()  # What a run of another kind had shown before this one cut it short.
        return shown.layer

    def take_back(self) -> None:
        """Undo what unfinished runs have shown."""
        for shown in self._shown.values():
            if shown.layer.data is not shown.finished and shown.is_untouched:
                shown.put(shown.finished)

    def withdraw(self, run: Run, inputs: Collection[Any]) -> Any:
        """Empty the layer of the last such run, and return it. None if there is none to empty."""
        shown = self._shown.get(_key(run))
        if shown is None or shown.layer in inputs or not shown.is_untouched:
            return None
        shown.finished = np.zeros_like(shown.finished)
        shown.put(shown.finished)
        return shown.layer

    def leave(self) -> None:
        """Later runs get layers of their own."""
        self._shown.clear()

    def _added(self, run: Run, labels: Array, inputs: Collection[Any]) -> Any:
        """Above the images and earlier results, and below what the user draws on, who keeps the tool in hand."""
        subject, stack = run.subject, self._viewer.layers
        style = {"colormap": layers.colormap(), "opacity": 0.35} if isinstance(run, Outlining) else {"opacity": 0.5}
        name = " ".join([subject.name, run.product, *map(str, subject.frame)])
        layer = Labels(labels, name=name, **style, **placement.like(subject.layer, subject.frame))
        layers.follow(subject.layer, layer, subject.frame)
        active = stack.selection.active
        below = [k for k, other in enumerate(stack) if isinstance(other, (Image, Labels)) and other not in inputs]
        stack.insert(max(below, default=-1) + 1, layer)
        if active is not None:
            stack.selection.active = active
        return layer

    def _on_removed(self, event: Any) -> None:
        self._shown = {key: shown for key, shown in self._shown.items() if shown.layer is not event.value}


def _key(run: Run) -> tuple[Any, ...]:
    return run.subject.layer, run.subject.frame, run.product
