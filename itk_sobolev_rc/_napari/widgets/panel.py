"""The panel: an image, three ways in, the progress of a run, and its result."""

from functools import partial
from typing import Any

import napari
import numpy as np
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFrame, QProgressBar, QScrollArea, QTabBar

from ..._base.words import counted
from ..._core.result import Progress
from ..results import Results
from ..runs import Outcome, Run
from .controls import button, column, note, row
from .find_tab import FindTab
from .image_choice import ImageChoice
from .learn_tab import LearnTab
from .outline_tab import OutlineTab
from .report import Report
from .tab import Tab
from .worker import Worker

_WIDTH = 340


class Panel(QScrollArea):
    def __init__(self, napari_viewer: "napari.Viewer") -> None:
        super().__init__()
        # napari hands plugins a proxy, which wraps each layer anew, so that none could be told by its identity.
        self._viewer = viewer = getattr(napari_viewer, "__wrapped__", napari_viewer)
        self.worker, self._results = Worker(self), Results(viewer)
        self._running: Run | None = None
        self.image = ImageChoice(viewer)
        self.outline, self.find = OutlineTab(viewer, self.image), FindTab(viewer, self.image)
        self.learn = LearnTab(viewer, self.image, self.worker)
        self.pages = {"Outline": self.outline, "Find all": self.find, "Learn": self.learn}
        self.tabs = QTabBar(drawBase=False)  # A QTabWidget would keep room for its tallest page.
        for title, tab in self.pages.items():
            self.tabs.addTab(title)
            tab.wants.connect(partial(self._start, tab))
        self.cancel_button = button("Cancel", self.worker.cancel)
        self.status = note()
        self._progress = column(row(QProgressBar(maximum=0, textVisible=False), self.cancel_button), self.status)
        self.report = Report(viewer, self.worker)
        self._lay_out()

        self.outline.emptied.connect(self._on_emptied)
        self.outline.started_over.connect(self._on_started_over)
        self.worker.started.connect(self._on_started)
        self.worker.progressed.connect(self._on_progress)
        self.worker.ended.connect(self._on_ended)
        self.worker.abandoned.connect(self._results.take_back)
        viewer.layers.events.removed.connect(self._on_removed)

    def _lay_out(self) -> None:
        content = column(self.image, self.tabs, *self.pages.values(), self._progress, self.report)
        content.layout().setContentsMargins(4, 4, 14, 4)  # napari's scroll bar lies over the content.
        content.layout().setStretchFactor(self.report, 100)
        content.layout().addStretch(1)
        self._progress.hide()
        self.setWidget(content)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumWidth(_WIDTH)
        self.tabs.currentChanged.connect(self._turn_page)
        self._turn_page()

    def _turn_page(self) -> None:
        for k, tab in enumerate(self.pages.values()):
            tab.setVisible(k == self.tabs.currentIndex())

    def _start(self, tab: Tab, run: Run) -> None:
        def done(outcome: Outcome) -> None:
            result = outcome.result
            layer = self._show(run, result.labels, final=True)
            tab.show_chosen(outcome)
            regions = result.history[-1].regions if result.history else np.count_nonzero(np.unique(result.labels))
            count = f"{counted(int(regions), 'object')} after {counted(result.iterations, 'iteration')}"
            self.report.present(run, layer, f"{count}{'' if result.converged else ', still moving'}. {outcome.remark}")

        self.worker.start("Working", lambda task: run.solve(task.callback), done, partial(self._show, run))
        self._running = run

    def _show(self, run: Run, labels: Any, final: bool = False) -> Any:
        return self._results.show(run, labels, final, self._inputs())

    def _inputs(self) -> list[Any]:
        return [*self.outline.inputs, *self.learn.inputs]

    def _on_emptied(self, run: Run) -> None:
        self.worker.cancel()
        if self._results.withdraw(run, self._inputs()) is self.report.layer:
            self.report.clear()

    def _on_started_over(self) -> None:
        self.worker.cancel()
        self._results.leave()

    def _on_removed(self, event: Any) -> None:
        if self._running and event.value is self._running.subject.layer:
            self.worker.cancel()

    def _on_started(self, title: str) -> None:
        self._progress.show()
        self.report.setEnabled(False)  # Its layer may show moving outlines.
        self.status.setText(f"{title}… The first run after installing compiles, which can take a minute.")

    def _on_progress(self, progress: Progress) -> None:
        moving = f"{counted(progress.moves, 'pixel')} moving"
        self.status.setText(f"Iteration {progress.iteration}: {counted(progress.regions, 'object')}, {moving}")

    def _on_ended(self) -> None:
        self._running = None
        self._progress.hide()
        self.report.setEnabled(True)
