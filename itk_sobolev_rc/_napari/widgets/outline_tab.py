"""Outline what the user points at."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Labels, Points
from qtpy.QtWidgets import QCheckBox, QWidget

from ..._images.regions import regions
from .. import edits, layers
from ..result import RESULT
from ..runs import Outcome, Outlining, Run
from .controls import LayerChooser, button, column, row
from .editor import Editor
from .pointer import Gesture, Pointer, Tool
from .settings import SettingsBox
from .tools import tool_button


class OutlineTab(QWidget):
    run_kind = Outlining

    def __init__(self, editor: Editor, pointer: Pointer) -> None:
        super().__init__()
        self._editor = editor
        add, include = partial(self._mark, "Add", edits.add), partial(self._mark, "Include", edits.include)
        exclude = partial(self._mark, "Exclude", edits.exclude)
        tools = [
            Tool("Add", "Click in a new object, or draw a line through it.", "stroke", add),
            Tool("Box", "Drag a box around a new object; with Shift, around the selected one.", "box", self._box),
            Tool("Include", "Click or draw in a part that the selected object misses.", "stroke", include),
            Tool(
                "Exclude", "Click or draw where an outline has gone too far.", "stroke", exclude, layers.OUTSIDE_COLOUR
            ),
        ]
        smaller = button("Smaller", partial(self._step, "Smaller", -1), "Read the selected object's hints as a part")
        larger = button("Larger", partial(self._step, "Larger", 1), "Read the selected object's hints as more")
        self._extend_button = button(
            "Extend", partial(self._edit, "Extend", edits.extend), "Continue an outline on one slice through the volume"
        )
        self.extend = QCheckBox("A box's object goes on beyond its slice", checked=True)
        self.source = LayerChooser(editor.viewer, self._may_hold_hints, nothing="a layer of your own")
        from_layer = button("Add from it", self._add_from_layer, "An object for each of its points or labels")
        self.settings = SettingsBox(row(self.source, from_layer))
        buttons = [tool_button(pointer, tool) for tool in tools]
        column(row(*buttons), row(smaller, larger, self._extend_button), self.extend, self.settings, on=self)
        editor.ran.connect(self._show_chosen)
        editor.switched.connect(self._on_switched)

    def _on_switched(self) -> None:
        for control in (self.extend, self._extend_button):
            control.setVisible(self._editor.image.ndim == 3)
        self.source.refresh()

    def _edit(self, title: str, edit: Callable[[edits.EditJob], edits.Change]) -> None:
        self._editor.edit(title, edit, self.settings.values())

    def _mark(self, title: str, edit: Callable[..., edits.Change], gesture: Gesture) -> None:
        self._edit(title, lambda job: edit(job, gesture.pixels))

    def _box(self, gesture: Gesture) -> None:
        edit = edits.redraw_box if gesture.with_shift else edits.add_box
        self._edit("Box", partial(edit, box=gesture.box, extend=self.extend.isChecked()))

    def _step(self, title: str, direction: int) -> None:
        self._edit(title, partial(edits.step, direction=direction))

    def _may_hold_hints(self, layer: Any) -> bool:
        image = self._editor.image.chooser.layer
        is_users = not layers.is_companion(layer) and not layer.metadata.get(RESULT)
        return image is not None and layer.ndim == image.ndim and isinstance(layer, (Points, Labels)) and is_users

    def _add_from_layer(self) -> None:
        subject, layer = self._editor.image.subject(), self.source.layer
        if layer is None:
            raise ValueError("choose a layer of points or of painted strokes first")
        if isinstance(layer, Labels):
            found = regions(subject.labels_in(layer))
            groups = [np.argwhere(region.mask) + [part.start for part in region.box] for region in found]
        else:
            rows, here = subject.indices_in(layer, layer.data)
            here &= ((rows >= 0) & (rows < subject.shape)).all(axis=1)
            groups = [np.array([pixel]) for pixel in dict.fromkeys(map(tuple, rows[here].tolist()))]
        if not groups:
            raise ValueError(f"the layer {layer.name} marks no pixel of {subject.name}")
        flat = [np.ravel_multi_index(tuple(group.T), subject.shape) for group in groups]
        self._edit("Add", lambda job: edits.add(job, *flat))

    def _show_chosen(self, run: Run, outcome: Outcome) -> None:
        if type(run) is self.run_kind:
            self.settings.show_chosen(outcome.chosen)
