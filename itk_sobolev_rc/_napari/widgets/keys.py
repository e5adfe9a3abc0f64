"""Undo, redo and panning from the keyboard."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from app_model.types import KeyCode, KeyMod
from qtpy.QtCore import QObject

from .. import layers
from ..result import RESULT
from .dialogs import guarded

_UNDO, _REDO = KeyMod.CtrlCmd | KeyCode.KeyZ, KeyMod.CtrlCmd | KeyMod.Shift | KeyCode.KeyZ


class Keys(QObject):
    """They are bound for as long as the panel lives. A labels layer of the user's own keeps napari's undo."""

    def __init__(
        self,
        viewer: Any,
        undo: Callable[[], object],
        redo: Callable[[], object],
        pan: Callable[[Any], Iterator[None]],
        parent: QObject,
    ) -> None:
        super().__init__(parent)
        self._viewer, self._bound = viewer, list[tuple[Any, Any]]()
        self._history = {_UNDO: guarded(undo), _REDO: guarded(redo)}
        self._pan = pan
        self._bind(viewer, self._history)
        self.destroyed.connect(partial(_unbind, self._bound))
        viewer.layers.selection.events.active.connect(self.bind_layers)
        viewer.layers.events.removed.connect(self._on_removed)

    def bind_layers(self) -> None:
        """A layer's keys come before the viewer's."""
        for layer in self._viewer.layers:
            is_ours = layer.metadata.get(RESULT) or layers.is_companion(layer)
            if is_ours and not any(layer is owner for owner, _ in self._bound):
                self._bind(layer, self._history | {KeyCode.Space: self._pan})

    def _bind(self, owner: Any, actions: dict[Any, Any]) -> None:
        for key, action in actions.items():
            owner.bind_key(key, action, overwrite=True)
            self._bound.append((owner, key))

    def _on_removed(self, event: Any) -> None:
        _unbind([pair for pair in self._bound if pair[0] is event.value])
        self._bound[:] = [pair for pair in self._bound if pair[0] is not event.value]


def _unbind(bound: list[tuple[Any, Any]], *_: object) -> None:
    for owner, key in bound:
        owner.bind_key(key, None)
