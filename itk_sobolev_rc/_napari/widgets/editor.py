"""What all parts of the panel work on: the chosen image's result."""

from collections.abc import Callable
from typing import Any

from qtpy.QtCore import QObject, Signal

from .. import results
from ..edits import Change, EditJob
from ..result import ImageResult
from ..runs import Run
from ..structures import Snapshot
from .image_choice import ImageChoice
from .worker import Work, Worker


class Editor(QObject):
    switched = Signal()  #: to another result or none, or to another view of its image
    edited = Signal(object)  #: the labels whose pixels have changed
    selected = Signal()
    said = Signal(str)
    ran = Signal(object, object)  #: a run and its outcome

    def __init__(self, viewer: Any, image: ImageChoice, parent: QObject) -> None:
        super().__init__(parent)
        self.viewer, self.image, self.worker = viewer, image, Worker(self)
        self.result: ImageResult | None = None
        self.last_runs: dict[type, Run] = {}
        self._edited_result: ImageResult | None = None  # By the edit that is at work.
        image.changed.connect(self.look_again)
        viewer.layers.events.removed.connect(self._on_removed)

    def look_again(self) -> None:
        if self.result:
            self.result.changed.disconnect(self._on_edited)
            self.result.layer.events.selected_label.disconnect(self._on_selected)
        try:
            self.result = results.of(self.viewer, self.image.subject())
        except ValueError:  # The reason is told when the user asks for something.
            self.result = None
        if self.result:
            self.result.changed.connect(self._on_edited)
            self.result.layer.events.selected_label.connect(self._on_selected)
        self.switched.emit()

    def needed_result(self) -> ImageResult:
        """A new one, if the image has none."""
        subject = self.image.subject()
        result = results.of(self.viewer, subject) or results.new(self.viewer, subject)
        if result is not self.result:
            self.look_again()
        return result

    def existing_result(self) -> ImageResult:
        self.image.subject()
        if self.result is None:
            raise ValueError("this image has no result yet; outline, find or open some objects first")
        return self.result

    def edit(self, title: str, edit: Callable[[EditJob], Change], options: dict[str, Any] | None = None) -> None:
        """After those that were asked for earlier, and on the image that is chosen now."""
        subject, result = self.image.subject(), self.needed_result()

        def begin() -> Work:
            state, self._edited_result = result.state(), result
            return lambda callback: (state, edit(EditJob(subject, state, options or {}, callback)))

        def done(outcome: tuple[Snapshot, Change]) -> None:
            (before, change), self._edited_result = outcome, None
            result.commit(title, before, change.state)
            self.said.emit(change.remark)
            if change.run:
                self.last_runs[type(change.run)] = change.run
                self.ran.emit(change.run, change.outcome)

        self.worker.add(title, begin, done)

    def undo(self) -> None:
        if self.worker.can_cancel:
            self.said.emit(f"Cancelled: {self.worker.cancel_last()}.")
            return
        (result := self.existing_result()).notice_edits()
        self.said.emit(f"Undone: {result.history.undo()}.")

    def redo(self) -> None:
        if self.worker.busy:
            raise ValueError("there is nothing to redo")
        (result := self.existing_result()).notice_edits()
        self.said.emit(f"Redone: {result.history.redo()}.")

    def _on_edited(self, event: Any) -> None:
        self.edited.emit(event.labels)

    def _on_selected(self) -> None:
        self.selected.emit()

    def _on_removed(self, event: Any) -> None:
        if self._edited_result and event.value in (self._edited_result.layer, self._edited_result.image):
            self._edited_result = None
            self.worker.cancel()
        self.last_runs = {kind: run for kind, run in self.last_runs.items() if run.subject.layer is not event.value}
        if self.result and event.value is self.result.layer:
            self.look_again()
