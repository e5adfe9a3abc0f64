"""The confidence of each object, found in the background once the user pauses."""

from qtpy.QtCore import QObject, QTimer, Signal

from ..._automatic.outline import outline
from ..._base.arrays import Array
from ..._uncertainty import uncertainty
from ..subject import ChosenImage
from .editor import Editor
from .worker import Work, Worker

_PAUSE = 1500  # Milliseconds without an edit.
_MOST_UNASKED = 2**22  # Pixels. In a larger image the work could slow the next click, so it waits to be asked for.


class Rating(QObject):
    """It rates the labels as they are, whichever tools made them. An edit voids its objects' figures at once."""

    changed = Signal()

    def __init__(self, editor: Editor, parent: QObject) -> None:
        super().__init__(parent)
        self._editor, self._worker = editor, Worker(self)
        self.confidences: dict[int, float] = {}
        self._asked = self._is_stale = False
        self._edited: set[int] | None = set()  # Since the work began; None if it is for another result.
        self._timer = QTimer(self, singleShot=True, interval=_PAUSE)
        self._timer.timeout.connect(self._rate)
        editor.switched.connect(self._on_switched)
        editor.edited.connect(self._on_edited)

    @property
    def busy(self) -> bool:
        return self._timer.isActive() or self._worker.busy

    @property
    def is_wanted(self) -> bool:
        result = self._editor.result
        return self._asked or result is None or result.labels.size <= _MOST_UNASKED

    def ask(self, asked: bool) -> None:
        self._asked = asked
        self.changed.emit()
        self._rate()

    def _on_switched(self) -> None:
        self.confidences, self._edited, self._is_stale = {}, None, True
        self._timer.start()

    def _on_edited(self, labels: set[int]) -> None:
        if labels:
            self.confidences = {label: value for label, value in self.confidences.items() if label not in labels}
            self._edited, self._is_stale = None if self._edited is None else self._edited | labels, True
            self._timer.start()

    def _rate(self) -> None:
        result = self._editor.result
        if result is None or not (self._is_stale and self.is_wanted):
            return
        if self._editor.worker.busy or self._worker.busy:
            self._timer.start()
            return
        self._is_stale, self._edited = False, set()

        def begin() -> Work:
            subject, labels = self._editor.image.subject(), result.labels.copy()
            return lambda callback: _confidences(subject, labels)

        self._worker.add("Rate", begin, self._keep)

    def _keep(self, found: dict[int, float]) -> None:
        if self._edited is not None:
            self.confidences = {label: value for label, value in found.items() if label not in self._edited}
            self.changed.emit()


def _confidences(subject: ChosenImage, labels: Array) -> dict[int, float]:
    """Without hints ``outline`` changes nothing, and needs no memory for the engine."""
    if not labels.any():
        return {}
    keywords = {name: given.value for name, given in subject.keywords.items()}
    return uncertainty(outline(subject.image.value, start=labels, **keywords)).confidence
