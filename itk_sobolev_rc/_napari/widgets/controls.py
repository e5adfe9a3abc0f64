"""Small widgets that several parts of the panel use."""

from collections.abc import Callable
from typing import Any

from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QComboBox, QFormLayout, QHBoxLayout, QLabel, QPushButton, QVBoxLayout, QWidget
from superqt import QCollapsible

from .dialogs import guarded

TICKS = """
    QAbstractItemView::indicator {border: 1px solid gray; border-radius: 2px}
    QAbstractItemView::indicator:checked {background: #4a66d0; border-color: white}
"""  # In napari's themes the boxes in a list or a table have the colour of its rows.


def button(text: str, action: Callable[[], object], tip: str = "") -> QPushButton:
    made = QPushButton(text)
    made.setToolTip(tip)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # After a click the space bar still pans, and does not press it again.
    made.clicked.connect(guarded(action))
    return made


def note(lines: int = 1) -> QLabel:
    """With room for some lines, so that a new text does not move the buttons."""
    label = QLabel()
    label.setMinimumHeight(lines * label.fontMetrics().lineSpacing())
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    return label


def choice() -> QComboBox:
    """One whose long entries do not widen the panel."""
    box = QComboBox()
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(10)
    return box


def _filled(layout: Any, parts: tuple[QWidget, ...], holder: QWidget | None) -> QWidget:
    holder = QWidget() if holder is None else holder
    holder.setLayout(layout)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    for part in parts:
        layout.addWidget(part)
    return holder


def row(*parts: QWidget) -> QWidget:
    return _filled(QHBoxLayout(), parts, None)


def column(*parts: QWidget, on: QWidget | None = None) -> QWidget:
    return _filled(QVBoxLayout(), parts, on)


def form(fields: dict[str, QWidget]) -> QWidget:
    holder = _filled(QFormLayout(), (), None)
    for label, field in fields.items():
        holder.layout().addRow(label, field)
    return holder


def folded(title: str, content: QWidget) -> QCollapsible:
    fold = QCollapsible(title)
    fold.layout().setContentsMargins(0, 0, 0, 0)
    fold.addWidget(content)
    fold.collapse(animate=False)
    return fold


class LayerChooser(QWidget):
    """Offers the viewer's layers that ``accepts`` accepts. With a word for ``nothing``, none need be chosen."""

    changed = Signal()

    def __init__(self, viewer: Any, accepts: Callable[[Any], bool], nothing: str | None = None) -> None:
        super().__init__()
        self._viewer, self._accepts, self._nothing = viewer, accepts, nothing
        self._offers: list[Any] = []
        self.layer: Any = None
        self.box = choice()
        column(self.box, on=self)
        self.box.currentIndexChanged.connect(self._on_picked)
        for event in ("inserted", "removed", "reordered", "renamed"):
            getattr(viewer.layers.events, event).connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        self.choose(self.layer)

    def choose(self, layer: Any) -> None:
        """The first offer stands in for a layer that is not on offer."""
        self._offers = [None] * (self._nothing is not None) + list(filter(self._accepts, self._viewer.layers))
        self.box.blockSignals(True)
        self.box.clear()
        self.box.addItems([self._nothing if offer is None else offer.name for offer in self._offers])
        self.box.setCurrentIndex(self._offers.index(layer) if layer in self._offers else 0)
        self.box.blockSignals(False)
        self._on_picked()

    def _on_picked(self) -> None:
        before, self.layer = self.layer, self._offers[self.box.currentIndex()] if self._offers else None
        if self.layer is not before:
            self.changed.emit()
