"""Work off the viewer's thread."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from qtpy.QtCore import QObject, QTimer, Signal

from ..._base.arrays import Array
from ..._core.result import Progress
from .dialogs import guarded

_LOOK_EVERY = 30  # Milliseconds.
_PAUSE = 4  # After a picture, the work goes on for this many times as long as it took to show.


class Task:
    """What the two threads share. The working one touches nothing else of the viewer's."""

    def __init__(self, work: Callable[["Task"], Any]) -> None:
        self.outcome: Future[Any] = Future()
        self.cancelled = False
        self.progress: Progress | None = None
        self.picture: Array | None = None
        self.wants_picture = True
        # As a daemon, work that cannot be interrupted does not keep napari from closing.
        self.thread = threading.Thread(target=self._run, args=(work,), name="itk_sobolev_rc task", daemon=True)
        self.thread.start()

    def _run(self, work: Callable[["Task"], Any]) -> None:
        try:
            self.outcome.set_result(work(self))
        except BaseException as error:
            self.outcome.set_exception(error)

    def callback(self, progress: Progress) -> None:
        """For ``segment``."""
        if self.cancelled:
            raise StopIteration
        self.progress = progress
        if self.wants_picture:
            self.wants_picture, self.picture = False, progress.labels


class Worker(QObject):
    """Has one task at a time. A new one cancels the last, whose outcome is never heard of."""

    started = Signal(str)
    progressed = Signal(object)
    ended = Signal()
    abandoned = Signal()  #: after ``ended``, if the task was cancelled or has failed

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._task: Task | None = None
        self._timer = QTimer(self, interval=_LOOK_EVERY)
        self._timer.timeout.connect(guarded(self._look))

    @property
    def busy(self) -> bool:
        return self._task is not None

    def start(
        self,
        title: str,
        work: Callable[[Task], Any],
        done: Callable[[Any], object],
        show: Callable[[Array], object] | None = None,
    ) -> None:
        """``done`` and ``show`` are called on the viewer's thread, with the outcome and with the moving labels."""
        if self._task:
            self._task.cancelled = True
        self._task, self._done, self._show, self._next_picture = Task(work), done, show, 0.0
        self._timer.start()
        self.started.emit(title)

    def cancel(self) -> None:
        if self._task:
            self._task.cancelled = True
            self._end()
            self.abandoned.emit()

    def _end(self) -> None:
        self._task = None
        self._timer.stop()
        self.ended.emit()

    def _look(self) -> None:
        task = self._task
        if task is None:
            return
        if task.picture is not None and self._show:
            picture, task.picture, start = task.picture, None, time.monotonic()
            self._show(picture)
            self._next_picture = start + (1 + _PAUSE) * (time.monotonic() - start)
        elif task.outcome.done():
            self._end()
            if task.outcome.exception():
                self.abandoned.emit()
            self._done(task.outcome.result())
            return
        elif time.monotonic() >= self._next_picture:
            task.wants_picture = True
        if task.progress:
            self.progressed.emit(task.progress)
