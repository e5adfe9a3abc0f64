"""Which layer is the result."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Image, Labels
from napari.utils.notifications import show_warning
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QWidget

from .. import layers, reader, results
from ..result import RESULT, ImageResult
from . import dialogs
from .controls import button, choice, column, form, row
from .editor import Editor

_Maker = Callable[..., ImageResult]

_LABEL_FILES = "Labels (*.tif *.tiff *.nii *.nii.gz *.nrrd *.nhdr *.mha *.mhd *.dcm *.png *.zip *.roi);;All files (*)"


class ResultChoice(QWidget):
    """Labels that are opened, and a labels layer that is still empty, become the result of an image without objects."""

    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self._editor, self._viewer = editor, editor.viewer
        self._offers: list[Any] = []
        self._arrived: list[Any] = list(self._viewer.layers)  # Layers that may be meant as a result.
        self.box = choice()
        self.box.setToolTip("The labels layer that all tools work on, and that is measured and saved")
        new = button("New", self._new, "Put this result aside, and begin an empty one")
        opening = button("Open…", self._open, "Go on with labels or outlines from a file")
        line = row(self.box, new, opening)
        line.layout().setStretch(0, 1)
        column(form({"Result": line}), on=self)
        self.timer = QTimer(self, singleShot=True, interval=0)  # napari is not done with a layer when it tells of it.
        self.timer.timeout.connect(dialogs.guarded(self._take_arrived))
        self.box.activated.connect(dialogs.guarded(self._on_picked))
        editor.switched.connect(self._list)
        for event in ("inserted", "removed", "renamed"):
            getattr(self._viewer.layers.events, event).connect(self._list)
        self._viewer.layers.events.inserted.connect(self._on_inserted)
        self.timer.start()

    def _list(self) -> None:
        own = self._editor.result.layer if self._editor.result else None
        others = [layer for layer in self._viewer.layers if isinstance(layer, Labels) and layer is not own]
        self._offers = [own, *(layer for layer in others if not layers.is_companion(layer))]
        self.box.clear()
        self.box.addItems(["none yet" if layer is None else layer.name for layer in self._offers])

    def _on_picked(self) -> None:
        layer = self._offers[self.box.currentIndex()]
        self.box.setCurrentIndex(0)
        if layer is not None:
            self._use(results.from_layer, layer)

    def _new(self) -> None:
        results.new(self._viewer, self._editor.image.subject())
        self._editor.look_again()

    def _open(self) -> None:
        self._editor.image.subject()
        if path := dialogs.file_to_open("Open labels", _LABEL_FILES):
            self._use(results.from_file, path)

    def _use(self, make: _Maker, source: Any) -> None:
        notes: list[str] = []
        result = make(self._viewer, self._editor.image.subject(), source, notes)
        self._editor.look_again()
        self._editor.said.emit(f"{result.layer.name} is now the result.")
        for remark in notes:
            show_warning(remark)

    def _on_inserted(self, event: Any) -> None:
        self._arrived.append(event.value)
        self.timer.start()

    def _take_arrived(self) -> None:
        if self._editor.image.chooser.layer is None:  # Labels may be opened before their image.
            return
        arrived, self._arrived = [layer for layer in self._arrived if layer in self._viewer.layers], []
        for layer in arrived:
            if isinstance(layer, Image) and layer.visible and reader.holds_labels(layer):
                layer.visible = False
                self._take(results.from_file, Path(layer.source.path), f"{layer.name} holds labels; use Open… for it.")
            elif self._is_meant(layer):
                self._take(results.from_layer, layer, f"To work on {layer.name}, choose it as the result.")

    def _is_meant(self, layer: Any) -> bool:
        if not isinstance(layer, Labels) or layers.is_companion(layer) or layer.metadata.get(RESULT):
            return False
        return reader.ORIGIN in layer.metadata or (isinstance(layer.data, np.ndarray) and not layer.data.any())

    def _take(self, make: _Maker, source: Any, advice: str) -> None:
        if self._editor.result and self._editor.result.labels.any():
            self._editor.said.emit(advice)
            return
        try:
            self._use(make, source)
        except ValueError as error:  # They may be for another image.
            self._editor.said.emit(f"Not taken as the result: {error}.")
