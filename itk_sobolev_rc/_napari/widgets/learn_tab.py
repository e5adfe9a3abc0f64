"""Learn from strokes or from finished results, and apply what was learned."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qtpy.QtWidgets import QWidget

from ..._base.words import counted
from .. import edits, layers
from ..examples import Learned, PaintedExample, learn_further
from ..history import Step
from ..runs import Applying, Outcome, Run
from . import dialogs
from .controls import button, column, note, row
from .editor import Editor
from .pointer import Pointer, Tool
from .settings import SettingsBox
from .tools import tool_button
from .worker import Work

_MODEL_FILES = "Models (*.npz);;All files (*)"


class LearnTab(QWidget):
    run_kind = Applying

    def __init__(self, editor: Editor, pointer: Pointer) -> None:
        super().__init__()
        self._editor = editor
        self.learned: Learned | None = None
        brushes = {
            layers.OBJECT: Tool("Paint objects", "Draw one stroke in each of several objects.", "paint"),
            layers.BACKGROUND: Tool("Paint background", "Draw on it, also between close objects.", "paint"),
        }
        objects, ground = (
            tool_button(pointer, tool._replace(layer=partial(self._strokes_with, label)))
            for label, tool in brushes.items()
        )
        from_strokes = button("Learn from strokes", self._learn_strokes, "And find this image's objects")
        from_result = button("Learn from result", self._learn_result, "Once every object in it is right")
        self._need_model = [
            button("Apply", self._apply, "Find the objects of the image that is chosen above"),
            button("Forget", partial(self._keep, None), "The model and its examples"),
            button("Save model…", self._save),
        ]
        self.summary = note(lines=2)
        self.settings = SettingsBox()
        models = row(*self._need_model, button("Load model…", self._load))
        column(row(objects, ground), row(from_strokes, from_result), models, self.summary, self.settings, on=self)
        editor.ran.connect(self._show_chosen)
        self._keep(None)

    def _strokes_with(self, label: int) -> Any:
        layer = layers.strokes(self._editor.viewer, self._editor.image.layer)
        layer.events.paint.connect(self._on_stroke)
        layer.selected_label = label
        return layer

    def _on_stroke(self, event: Any) -> None:
        step = Step("a stroke to learn from", event.source.undo, event.source.redo)
        self._editor.needed_result().history.add(step)

    def _learn_strokes(self) -> None:
        subject = self._editor.image.subject()
        layer = layers.found(self._editor.viewer, subject.layer, "strokes")
        if layer is None or not (strokes := subject.labels_in(layer)).any():
            raise ValueError("paint strokes in some objects and on the background first")
        self._learn(lambda: PaintedExample(subject, strokes, is_strokes=True))

    def _learn_result(self) -> None:
        subject, result = self._editor.image.subject(), self._editor.existing_result()

        def example() -> PaintedExample:
            if not (labels := result.state().labels).any():
                raise ValueError("the result holds no object to learn from")
            return PaintedExample(subject, labels, is_strokes=False)

        self._learn(example)

    def _learn(self, make_example: Callable[[], PaintedExample]) -> None:
        def begin() -> Work:
            earlier, example = self.learned, make_example()
            return lambda callback: learn_further(earlier, example)

        def done(learned: Learned) -> None:
            self._keep(learned)
            self._editor.said.emit("Learned. Choose another image, and press Apply.")
            newest = learned.examples[-1]
            if newest.is_strokes and newest.subject.layer is self._editor.image.chooser.layer:
                self._apply()

        self._editor.worker.add("Learn", begin, done)

    def _keep(self, learned: Learned | None) -> None:
        self.learned = learned
        for control in self._need_model:
            control.setEnabled(learned is not None)
        if learned is None:
            self.summary.setText("Paint some strokes, or finish a result. Examples add up over images.")
            return
        images = counted(len({example.source[:2] for example in learned.examples}), "image")
        sources = ["a file"] * (learned.loaded is not None) + [images] * bool(learned.examples)
        self.summary.setText(f"From {' and '.join(sources)}: {learned.model}.")

    def _apply(self) -> None:
        assert self.learned
        run = Applying(self._editor.image.subject(), self.settings.values(), learned=self.learned)
        self._editor.edit("Apply", partial(edits.find, run=run))

    def _save(self) -> None:
        if self.learned and (path := dialogs.file_to_save("Save the model", Path("model.npz"), _MODEL_FILES)):
            self.learned.model.save(path)
            self._keep(self.learned._replace(path=path))

    def _load(self) -> None:
        if path := dialogs.file_to_open("Load a model", _MODEL_FILES):
            self._keep(Learned.from_file(path))

    def _show_chosen(self, run: Run, outcome: Outcome) -> None:
        if type(run) is self.run_kind:
            self.settings.show_chosen(outcome.chosen)
