"""The panel: an image and its result, three ways in, the tools that finish it, and its table."""

from typing import Any

import napari
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFrame, QProgressBar, QScrollArea, QTabBar

from ..._base.words import counted
from ..._core.result import Progress
from .. import head_start
from .controls import button, column, note, row
from .editor import Editor
from .find_tab import FindTab
from .image_choice import ImageChoice
from .keeping import Keeping
from .keys import Keys
from .learn_tab import LearnTab
from .outline_tab import OutlineTab
from .pointer import Pointer
from .result_choice import ResultChoice
from .table import ObjectTable
from .tools import Tools

_WIDTH = 410
_COMPILING = " Compiling code for this machine: about 15 s after installing, more if the machine is busy. It is kept."


class Panel(QScrollArea):
    def __init__(self, napari_viewer: "napari.Viewer") -> None:
        super().__init__()
        # napari hands plugins a proxy, which wraps each layer anew, so that none could be told by its identity.
        viewer = getattr(napari_viewer, "__wrapped__", napari_viewer)
        self.image = ImageChoice(viewer)
        self.editor = editor = Editor(viewer, self.image, self)
        self.pointer = pointer = Pointer(editor)
        self.result_choice = ResultChoice(editor)
        self.outline, self.find, self.learn = OutlineTab(editor, pointer), FindTab(editor), LearnTab(editor, pointer)
        self.pages: dict[str, Any] = {"Outline": self.outline, "Find all": self.find, "Learn": self.learn}
        self.tabs = QTabBar(drawBase=False)  # A QTabWidget would keep room for its tallest page.
        for title in self.pages:
            self.tabs.addTab(title)
        self.tools, self.table = Tools(editor, pointer), ObjectTable(editor, pointer)
        self.count, self.status = note(), note(lines=3)
        self.cancel_button = button("Cancel", self._cancel)
        self._progress = row(QProgressBar(maximum=0, textVisible=False), self.cancel_button)
        self._lay_out(Keeping(editor, lambda: self._page().run_kind))

        keys = Keys(viewer, self.tools.undo, editor.redo, pointer.pan_while_held, self)
        editor.switched.connect(keys.bind_layers)
        editor.said.connect(self._say)
        editor.worker.started.connect(self._on_started)
        editor.worker.compiling.connect(self._on_compiling)
        editor.worker.progressed.connect(self._on_progress)
        editor.worker.ended.connect(self._on_ended)
        self.table.model().modelReset.connect(self._count)
        self._said = self._title = ""
        editor.look_again()
        head_start.begin()

    def _lay_out(self, keeping: Keeping) -> None:
        choices = self.image, self.result_choice
        below = row(self.count, self._progress), self.status, keeping
        content = column(*choices, self.tabs, *self.pages.values(), self.tools, self.table, *below)
        content.layout().setContentsMargins(4, 4, 14, 4)  # napari's scroll bar lies over the content.
        content.layout().setStretchFactor(self.table, 1)
        policy = self._progress.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self._progress.setSizePolicy(policy)
        self._progress.hide()
        self.setWidget(content)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumWidth(_WIDTH)
        self.tabs.currentChanged.connect(self._turn_page)
        self._turn_page()

    def _page(self) -> Any:
        return list(self.pages.values())[self.tabs.currentIndex()]

    def _turn_page(self) -> None:
        for page in self.pages.values():
            page.setVisible(page is self._page())

    def _count(self) -> None:
        self.count.setText(counted(len(self.table.rows), "object"))

    def _say(self, text: str) -> None:
        self._said = text
        self.status.setText(text)

    def _cancel(self) -> None:
        self.editor.worker.cancel()
        self._say("Cancelled.")

    def _on_started(self, title: str) -> None:
        self._progress.show()
        self.cancel_button.setEnabled(self.editor.worker.can_cancel)
        self._said, self._title = "", title
        self._on_compiling(False)

    def _on_compiling(self, compiling: bool) -> None:
        self.status.setText(f"{self._title}…{_COMPILING * compiling}")

    def _on_progress(self, progress: Progress) -> None:
        self.status.setText(f"{self._title}: iteration {progress.iteration}, {counted(progress.moves, 'pixel')} moving")

    def _on_ended(self) -> None:
        self._progress.hide()
        self.status.setText(self._said)
