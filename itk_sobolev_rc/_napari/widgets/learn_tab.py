"""Learn from a labels layer, and apply what was learned."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Labels
from qtpy.QtWidgets import QSpinBox

from .. import layers
from ..runs import Applying, Learned
from ..subject import Subject
from . import dialogs
from .controls import button, form, note, row
from .image_choice import ImageChoice
from .settings import Settings
from .tab import Tab
from .worker import Worker

_OBJECT, _BACKGROUND = 1, 2  # In a new layer.
_MODEL_FILES = "Models (*.npz);;All files (*)"


class LearnTab(Tab):
    def __init__(self, viewer: Any, image: ImageChoice, worker: Worker) -> None:
        super().__init__(viewer, image)
        self._worker = worker
        self.learned: Learned | None = None
        self.examples = self._chooser(Labels)
        self.background = QSpinBox(maximum=2**31 - 1, specialValueText="all that is unpainted")
        self.background.setToolTip("The label of the strokes on the background, unless every object is labelled")
        self._backgrounds: dict[Any, int] = {}  # By the layer's identity.
        object_button = button("Paint objects", self._paint_objects, "One stroke through each of several objects")
        background_button = button("Paint background", self._paint_background, "Also between close objects")
        learn_button = button("Learn and apply", self._learn)
        self.apply_button = button("Apply", self._apply, "Use the model on the image that is chosen above")
        self.save_button, load_button = button("Save model…", self._save), button("Load model…", self._load)
        self.summary = note()
        self.settings = Settings()
        self._lay_out(
            note("Paint strokes in some objects and on the background, or choose a layer with every object labelled."),
            row(object_button, background_button),
            form({"Examples": self.examples, "Background": self.background}),
            row(learn_button, self.apply_button),
            row(self.save_button, load_button),
            self.summary,
        )
        self.examples.changed.connect(self._recall_background)
        self.background.valueChanged.connect(self._note_background)
        self._keep(None)

    def _recall_background(self) -> None:
        layer = self.examples.layer
        self.background.setValue(0 if layer is None else self._backgrounds.get(layer.unique_id, 0))

    def _note_background(self, value: int) -> None:
        if self.examples.layer is not None:
            self._backgrounds[self.examples.layer.unique_id] = value

    def _take_brush(self) -> Any:
        is_new = self.examples.layer is None
        layer = self._hand_over(self.examples, partial(layers.new_strokes, name="examples"), "paint")
        if is_new:
            self.background.setValue(_BACKGROUND)
        return layer

    def _paint_objects(self) -> None:
        """Strokes of one value are an object each. Among numbered objects, a new one needs a number of its own."""
        layer, background = self._take_brush(), self.background.value()
        data = np.asarray(layer.data)
        values = np.setdiff1d(data[data != 0], [background]).tolist() or [_OBJECT + (background == _OBJECT)]
        layer.selected_label = values[0] if len(values) == 1 else max(*values, background) + 1

    def _paint_background(self) -> None:
        layer = self._take_brush()
        if not self.background.value():
            self.background.setValue(max(int(layer.data.max()) + 1, _BACKGROUND))
        layer.selected_label = self.background.value()

    def _learn(self) -> None:
        subject = self._image.subject()
        if self.examples.layer is None:
            raise ValueError("paint examples first, or choose a labels layer that holds some")
        labels, background = subject.labels_in(self.examples.layer), self.background.value() or None

        def done(learned: Learned) -> None:
            self._keep(learned)
            self._apply(subject)

        self._worker.start("Learning", lambda task: Learned.from_examples(subject, labels, background), done)

    def _keep(self, learned: Learned | None) -> None:
        self.learned = learned
        self.summary.setVisible(learned is not None)
        self.summary.setText(f"{learned.model}." if learned else "")
        for control in (self.apply_button, self.save_button):
            control.setEnabled(learned is not None)

    def _apply(self, subject: Subject | None = None) -> None:
        assert self.learned
        self.wants.emit(Applying(subject or self._image.subject(), self.settings.values(), learned=self.learned))

    def _save(self) -> None:
        if self.learned and (path := dialogs.file_to_save("Save the model", Path("model.npz"), _MODEL_FILES)):
            self.learned.model.save(path)
            self._keep(Learned.from_file(path))

    def _load(self) -> None:
        if path := dialogs.file_to_open("Load a model", _MODEL_FILES):
            self._keep(Learned.from_file(path))
