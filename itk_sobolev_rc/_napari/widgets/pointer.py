"""The mouse in the image: clicks, strokes and boxes for the tool in hand."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from qtpy.QtCore import QObject, Signal

from ..._base.arrays import Array
from .. import dots, layers, placement
from ..dots import Dots
from ..structures import Corners
from ..subject import ChosenImage
from .dialogs import complain, guarded
from .editor import Editor

_STEADY = 4  # Pixels of the screen by which the mouse may move during a click.


class Gesture(NamedTuple):
    pixels: Array  #: flat indices: of a click, of a stroke, or of the two clicks of a pair
    box: Corners  #: around them
    with_shift: bool


class Tool(NamedTuple):
    """A drag with a tool for clicks moves the view. The brush and the eraser are napari's own modes."""

    name: str
    advice: str
    kind: Literal["click", "pair", "stroke", "box", "paint", "erase"]
    use: Callable[[Gesture], object] = lambda gesture: None
    colour: str = layers.INSIDE_COLOUR
    layer: Callable[[], Any] | None = None  #: makes ready the layer to paint on, if that is not the result


class Pointer(QObject):
    taken = Signal()  #: another tool, or none

    def __init__(self, editor: Editor) -> None:
        super().__init__(editor)
        self._editor, self._viewer = editor, editor.viewer
        self.tool: Tool | None = None
        self._first: Array | None = None  # The first click of a pair.
        self._waiting: list[Dots] = []  # Gestures whose edits are still to come.
        self._frame: Dots | None = None
        self._is_panning = False
        self._layer: Any = None  # The one that the tool was taken on.
        self._viewer.mouse_drag_callbacks.append(self._on_press)
        self.destroyed.connect(partial(_remove, self._viewer.mouse_drag_callbacks, self._on_press))
        self._viewer.layers.selection.events.active.connect(self._notice_mode)
        editor.switched.connect(self._on_switched)
        editor.edited.connect(self.forget_first)
        editor.selected.connect(self._on_selected)
        editor.worker.ended.connect(self._on_idle)

    def take(self, tool: Tool | None) -> None:
        self.tool = self._first = None
        if self._layer is not None:
            self._layer.events.mode.disconnect(self._notice_mode)
            self._layer.mode, self._layer = "pan_zoom", None
        if tool:
            result = self._editor.needed_result()
            self._layer = layer = tool.layer() if tool.layer else result.layer
            self._viewer.dims.ndisplay = 2
            self._viewer.layers.selection.active = layer
            layer.visible, layer.mode = True, _mode_for(tool)
            layer.events.mode.connect(self._notice_mode)
        self.tool = tool
        self.taken.emit()
        self._show()

    def forget_first(self) -> bool:
        """Whether half of a pair was waiting."""
        had, self._first, self._frame = self._first is not None, None, None
        self._show()
        return had

    def show_frame(self, frame: Dots | None) -> None:
        """Until the next edit or selection."""
        self._frame = frame
        self._show()

    def pan_while_held(self, layer: Any) -> Iterator[None]:
        """For the space bar, as in napari's own modes."""
        mode, self._is_panning = layer.mode, True
        layer.mode = "pan_zoom"
        yield
        layer.mode = mode
        self._is_panning = False

    def _on_switched(self) -> None:
        """A brush would go on painting on a layer that is no longer the one meant."""
        self._waiting.clear()
        if self.tool and _mode_for(self.tool) != "pan_zoom":
            image, result = self._editor.image.chooser.layer, self._editor.result
            strokes = None if image is None else layers.found(self._viewer, image, "strokes")
            if self._layer is not (strokes if self.tool.layer else result and result.layer):
                self.take(None)
        self.forget_first()

    def _notice_mode(self) -> None:
        """The user may pick up one of napari's own tools."""
        active, tool = self._viewer.layers.selection.active, self.tool
        if tool is None or self._is_panning:
            return
        if _mode_for(tool) == "pan_zoom":
            in_hand = active is None or active.mode == "pan_zoom"
        else:
            in_hand = active is not None and active is self._layer and active.mode == tool.kind
        if not in_hand:
            self.tool = None
            self.taken.emit()

    def _on_press(self, viewer: Any, event: Any) -> Iterator[None]:
        self._notice_mode()
        tool, modifiers = self.tool, {key.name for key in event.modifiers}
        if tool is None or _mode_for(tool) != "pan_zoom" or event.button != 1 or modifiers - {"Shift"}:
            return
        if self._is_panning or viewer.dims.ndisplay != 2:
            return
        try:
            subject = self._editor.image.subject()
        except ValueError as error:
            complain(error)
            return
        draws, start, dragged = tool.kind in ("stroke", "box"), np.array(event.pos), False
        path = [_pixel(subject, event.position)]
        viewer.scene.camera.mouse_pan = not draws
        yield
        while event.type == "mouse_move":
            dragged = dragged or bool(np.abs(event.pos - start).max() > _STEADY)
            if draws:
                path.append(_pixel(subject, event.position))
                self._show(Dots(_drawn(tool, path, subject), tool.colour))
            yield
        viewer.scene.camera.mouse_pan = True
        if draws or not dragged:
            path = [*path, _pixel(subject, event.position)] if dragged else path[:1]
            guarded(partial(self._finish, tool, path, subject, "Shift" in modifiers))()
            self._show()

    def _finish(self, tool: Tool, path: list[Array], subject: ChosenImage, with_shift: bool) -> None:
        rows = _drawn(tool, path, subject)
        if not len(rows):  # Beside the image, which is a slip.
            return
        box = tuple(rows.min(axis=0).tolist()), tuple(rows.max(axis=0).tolist())
        if tool.kind == "box" and np.count_nonzero(np.ptp(rows, axis=0)) < 2:
            raise ValueError("drag from one corner of the box to the opposite one")
        if tool.kind == "pair":
            if self._first is None:
                self._first = rows
                return
            rows, self._first = np.vstack([self._first, rows]), None
        tool.use(Gesture(np.ravel_multi_index(tuple(rows.T), subject.shape), box, with_shift))
        if self._editor.worker.busy:
            self._waiting.append(Dots(rows, tool.colour))

    def _on_idle(self) -> None:
        self._waiting.clear()
        self._show()

    def _on_selected(self) -> None:
        self._frame = None
        self._show()

    def _show(self, *moving: Dots) -> None:
        """The selected structure's hints, and the gestures that have had no effect yet."""
        result, image = self._editor.result, self._editor.image.chooser.layer
        shown = [*self._waiting, *moving, *(dots.of_hints(result) if result else ())]
        shown += [self._frame] if self._frame else []
        shown += [] if self._first is None else [Dots(self._first)]
        if image is not None:
            dots.show(self._viewer, image, shown)


def _remove(callbacks: list[Any], callback: Any, *_: object) -> None:
    callbacks.remove(callback)


def _mode_for(tool: Tool) -> str:
    return tool.kind if tool.kind in ("paint", "erase") else "pan_zoom"


def _pixel(subject: ChosenImage, position: Any) -> Array:
    return placement.nearest(subject.layer.world_to_data(position))[-len(subject.shape) :]


def _drawn(tool: Tool, path: list[Array], subject: ChosenImage) -> Array:
    """Rows of indices in the image: along the mouse's path, or around the box between its ends."""
    return dots.around(path[0], path[-1], subject.shape) if tool.kind == "box" else dots.along(path, subject.shape)
