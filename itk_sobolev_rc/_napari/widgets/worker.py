"""Work off the viewer's thread."""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple

from qtpy.QtCore import QObject, QTimer, Signal

from ..._base import jit
from ..._core.result import Progress
from ..runs import Callback
from .dialogs import complain

_LOOK_EVERY = 20  # Milliseconds.

Work = Callable[[Callback], Any]


class _Task:
    """What the two threads share. The working one touches nothing else of the viewer's."""

    def __init__(self, work: Work) -> None:
        self.outcome: Future[Any] = Future()
        self.cancelled = self.seen_compiling = False
        self.progress: Progress | None = None
        # As a daemon, work that cannot be interrupted does not keep napari from closing.
        threading.Thread(target=self._run, args=(work,), name="itk_sobolev_rc task", daemon=True).start()

    def _run(self, work: Work) -> None:
        try:
            self.outcome.set_result(work(self._callback))
        except BaseException as error:
            self.outcome.set_exception(error)

    def _callback(self, progress: Progress) -> None:
        if self.cancelled:
            raise StopIteration
        self.progress = progress


class _Order(NamedTuple):
    title: str
    begin: Callable[[], Work]
    done: Callable[[Any], object]
    binding: bool


class Worker(QObject):
    """Does one thing at a time, in the order of asking. The outcome of what is cancelled is never heard of."""

    started = Signal(str)
    compiling = Signal(bool)  #: when the compiler begins or stops during a task
    progressed = Signal(object)
    ended = Signal()  #: when nothing is left to do

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._orders: deque[_Order] = deque()  # The first is at work.
        self._task: _Task | None = None
        self._timer = QTimer(self, interval=_LOOK_EVERY)
        self._timer.timeout.connect(self._look)

    @property
    def busy(self) -> bool:
        return bool(self._orders)

    @property
    def can_cancel(self) -> bool:
        return len(self._orders) > 1 or (self.busy and not self._orders[0].binding)

    def add(self, title: str, begin: Callable[[], Work], done: Callable[[Any], object], binding: bool = False) -> None:
        """When its turn comes, ``begin`` returns the work. It and ``done`` are called on the viewer's thread.

        Work that leaves something behind, such as a file, is ``binding``: once begun, it cannot be cancelled.
        """
        self._orders.append(_Order(title, begin, done, binding))
        self._go_on()

    def cancel(self) -> None:
        while self.can_cancel:
            self.cancel_last()

    def cancel_last(self) -> str:
        """Returns its title."""
        order = self._orders.pop()
        if not self._orders and self._task:
            self._task.cancelled, self._task = True, None
        self._go_on()
        return order.title

    def _go_on(self) -> None:
        while self._orders and self._task is None:
            try:
                self._task = _Task(self._orders[0].begin())
            except Exception as error:
                self._orders.popleft()
                complain(error)
            else:
                self._timer.start()
                self.started.emit(self._orders[0].title)
        if not self._orders:
            self._timer.stop()
            self.ended.emit()

    def _look(self) -> None:
        task = self._task
        if task is None or not task.outcome.done():
            if task:
                self._report(task)
            return
        order, self._task = self._orders.popleft(), None
        try:
            order.done(task.outcome.result())
        except Exception as error:
            complain(error)
        self._go_on()

    def _report(self, task: _Task) -> None:
        if task.seen_compiling != jit.compiling.is_set():
            task.seen_compiling = not task.seen_compiling
            self.compiling.emit(task.seen_compiling)
        if task.progress and not task.seen_compiling:
            self.progressed.emit(task.progress)
