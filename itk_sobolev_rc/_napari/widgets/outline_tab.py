"""Outline what the user points at."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from napari.layers import Labels, Points, Shapes
from qtpy.QtCore import QTimer, Signal
from qtpy.QtWidgets import QCheckBox, QLabel, QSpinBox

from .. import layers
from ..hints import STRUCTURE, Hints
from ..runs import Outlining
from .controls import button, form, note, row
from .dialogs import guarded
from .image_choice import ImageChoice
from .settings import Settings
from .tab import Tab

_SETTLE = 100  # Milliseconds after an edit, in which the events of one gesture arrive.
_FINISHED_EDITS = ("added", "changed", "removed")
_MOST_STRUCTURES = 255  # Strokes have eight bits.


class _Tool(NamedTuple):
    button: str
    tip: str
    kind: type
    mode: str
    make: Callable[..., Any]  #: a layer, from an image and a name


_TOOLS = {
    "inside_clicks": _Tool("Click inside", "In the structure, or in a missing part", Points, "add", layers.new_clicks),
    "outside_clicks": _Tool(
        "Click outside",
        "Where the outline has gone too far",
        Points,
        "add",
        partial(layers.new_clicks, symbol="x", face_color=layers.OUTSIDE_COLOUR),
    ),
    "inside_strokes": _Tool("Paint inside", "A line through the structure", Labels, "paint", layers.new_strokes),
    "outside_strokes": _Tool(
        "Paint outside",
        "A loop around the structure",
        Labels,
        "paint",
        partial(layers.new_strokes, colour=layers.OUTSIDE_COLOUR),
    ),
    "box": _Tool("Draw a box", "In a volume, on the first and the last slice", Shapes, "add_rectangle", layers.new_box),
}


class OutlineTab(Tab):
    emptied = Signal(object)  #: a run whose last hint the user has removed
    started_over = Signal()

    def __init__(self, viewer: Any, image: ImageChoice) -> None:
        super().__init__(viewer, image)
        self.choosers = {role: self._chooser(tool.kind) for role, tool in _TOOLS.items()}
        self.tools = {role: button(tool.button, partial(self._take, role), tool.tip) for role, tool in _TOOLS.items()}
        self.structure = QSpinBox(minimum=1, maximum=_MOST_STRUCTURES)
        self.structure.setToolTip("The label that new clicks and strokes belong to. Raise it for another structure")
        self.live = QCheckBox("Outline after each hint", checked=True)
        undo = button("Undo hint", self._undo, "Take back the last click, stroke or box")
        restart = button("Start anew", self._restart, "Keep this result, and begin with no hints")
        sources = form({role.replace("_", " ").capitalize(): chooser for role, chooser in self.choosers.items()})
        self.settings = Settings(self.live, sources)
        tools = list(self.tools.values())
        self._lay_out(
            note("Pick a tool and mark a structure in the image. Each further hint corrects the outline."),
            row(*tools[:2]),
            row(*tools[2:4]),
            row(tools[4], row(QLabel("Structure"), self.structure)),
            row(button("Outline", self._run), undo, restart),
        )

        self._watched: list[Any] = []
        self._drawn_on: list[Any] = []  # The layer of each hint, in the order of drawing.
        self.timer = QTimer(self, singleShot=True, interval=_SETTLE)
        self.timer.timeout.connect(guarded(partial(self._run, asked=False)))
        self.settings.changed.connect(self._on_edit)
        self.structure.valueChanged.connect(self._on_structure_changed)
        viewer.layers.selection.events.active.connect(self._mark_tool)
        for role, chooser in self.choosers.items():
            self.tools[role].setCheckable(True)
            self.tools[role].clicked.connect(self._mark_tool)
            chooser.changed.connect(self._watch)

    def _take(self, role: str) -> None:
        tool = _TOOLS[role]
        self._hand_over(self.choosers[role], partial(tool.make, name=role.replace("_", " ")), tool.mode)
        self._on_structure_changed()

    def _mark_tool(self) -> None:
        active = self._viewer.layers.selection.active
        for role, chooser in self.choosers.items():
            in_hand = active is not None and chooser.layer is active and active.mode == _TOOLS[role].mode
            self.tools[role].setChecked(in_hand)

    def _on_structure_changed(self) -> None:
        value = self.structure.value()
        clicks, strokes = self.choosers["inside_clicks"].layer, self.choosers["inside_strokes"].layer
        if clicks is not None and STRUCTURE in clicks.features:
            clicks.selected_data = set()  # Or the last click would change too.
            clicks.feature_defaults = clicks.feature_defaults.assign(**{STRUCTURE: value})
            clicks.current_face_color = layers.colour_of(value)
        if strokes is not None:
            strokes.selected_label = value

    def _watch(self) -> None:
        for layer in self._watched:
            _edits(layer).disconnect(self._on_edit)
            layer.events.mode.disconnect(self._mark_tool)
        self._watched = self.inputs
        self._drawn_on = [layer for layer in self._drawn_on if layer in self._watched]
        for layer in self._watched:
            _edits(layer).connect(self._on_edit)
            layer.events.mode.connect(self._mark_tool)
        self._mark_tool()

    def _on_edit(self, event: Any = None) -> None:
        action = getattr(event, "action", "added")  # A stroke's event has none.
        if event is not None and action == "added":
            self._drawn_on.append(event.source)
        if self.live.isChecked() and action in _FINISHED_EDITS:
            self.timer.start()

    def _undo(self) -> None:
        if not self._drawn_on:
            raise ValueError("there is no hint to take back")
        layer = self._drawn_on.pop()
        if isinstance(layer, Labels):
            layer.undo()
        elif len(layer.data):
            layer.remove([len(layer.data) - 1])
        self._on_edit()

    def _run(self, asked: bool = True) -> None:
        subject = self._image.subject()
        hints = Hints.read(subject, {role: chooser.layer for role, chooser in self.choosers.items()})
        run = Outlining(subject, self.settings.values(), hints)
        if hints.mark_something:
            self.wants.emit(run)
        elif asked:
            raise ValueError("mark a structure first: click or paint inside it, or draw a box around it")
        else:
            self.emptied.emit(run)

    def _restart(self) -> None:
        self.timer.stop()
        self._put_down()
        for layer in self.inputs:
            layer.visible = False
        for chooser in self.choosers.values():
            chooser.choose(None)
        self.structure.setValue(1)
        self.started_over.emit()


def _edits(layer: Any) -> Any:
    return layer.events.paint if isinstance(layer, Labels) else layer.events.data
