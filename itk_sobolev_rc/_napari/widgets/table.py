"""The table of a result's objects. It follows every edit, and a row leads to its object."""

import numpy as np
from qtpy.QtCore import QSortFilterProxyModel, Qt
from qtpy.QtWidgets import QAbstractItemView, QHeaderView, QTableView

from ..._base.arrays import Array
from ..._scans import measure
from .. import looking
from ..subject import ChosenImage
from . import dialogs
from .controls import TICKS
from .editor import Editor
from .pointer import Pointer
from .rating import Rating
from .table_model import COLUMNS, KEYS, Row, TableModel
from .worker import Work, Worker


class ObjectTable(QTableView):
    def __init__(self, editor: Editor, pointer: Pointer) -> None:
        super().__init__(minimumHeight=130, styleSheet=TICKS)
        self._editor, self._pointer, self.measurer = editor, pointer, Worker(self)
        self._stale: set[int] | None = set()  # The labels to measure again; None for all.
        self.rating = Rating(editor, self)
        self._model = TableModel(editor, self.rating)
        self._sorted = QSortFilterProxyModel(self, sortRole=Qt.ItemDataRole.UserRole)
        self._sorted.setSourceModel(self._model)
        self.setModel(self._sorted)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setEditTriggers(QAbstractItemView.EditTrigger.DoubleClicked | QAbstractItemView.EditTrigger.EditKeyPressed)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        for place, column in enumerate(COLUMNS.values()):
            self.setColumnWidth(place, column.width)
        self.sortByColumn(0, Qt.SortOrder.AscendingOrder)
        self.setSortingEnabled(True)
        self._is_following = False
        self.selectionModel().currentRowChanged.connect(dialogs.guarded(self._go_to_object))
        self.clicked.connect(dialogs.guarded(self._go_to_object))
        self.doubleClicked.connect(dialogs.guarded(self._choose_colour))
        editor.switched.connect(self._on_switched)
        editor.edited.connect(self._on_edited)
        editor.selected.connect(self._follow_selection)
        self.measurer.ended.connect(self._measure)
        self.rating.changed.connect(lambda: self._model.put(self.rows))
        self.horizontalHeader().sortIndicatorChanged.connect(lambda at, _: self.rating.ask(KEYS[at] == "confidence"))

    @property
    def rows(self) -> list[Row]:
        """With all of ``measure``'s columns."""
        return self._model.rows

    def _on_switched(self) -> None:
        self._stale = set()
        self.measurer.cancel()
        self._model.put([])
        self._stale = None
        self._measure()

    def _on_edited(self, labels: set[int]) -> None:
        self._stale = None if self._stale is None else self._stale | labels
        self._model.put(self.rows)
        self._measure()

    def _measure(self) -> None:
        result, stale = self._editor.result, self._stale
        if result is None or self.measurer.busy or stale == set():
            return
        self._stale = set()

        def begin() -> Work:
            subject, labels = self._editor.image.subject(), result.labels.copy()
            return lambda callback: _rows(labels if stale is None else labels * np.isin(labels, list(stale)), subject)

        def done(new: list[Row]) -> None:
            kept = [] if stale is None else [row for row in self.rows if row["label"] not in stale]
            self._is_following = True
            self._model.put(sorted(kept + new, key=lambda row: row["label"]))
            self._follow_selection()

        self.measurer.add("Measure", begin, done)

    def _follow_selection(self) -> None:
        label = self._editor.result.selected if self._editor.result else 0
        place = next((k for k, row in enumerate(self.rows) if row["label"] == label), None)
        self._is_following = True
        if place is None:
            self.selectionModel().clear()
        elif self._current_label() != label:
            self.setCurrentIndex(self._sorted.mapFromSource(self._model.index(place, 0)))
        self._is_following = False

    def _current_label(self) -> int | None:
        index = self._sorted.mapToSource(self.currentIndex())
        return self.rows[index.row()]["label"] if index.isValid() else None

    def _go_to_object(self) -> None:
        result, label = self._editor.result, self._current_label()
        if not self._is_following and result is not None and label is not None:
            result.select(label)
            result.layer.visible = True
            self._pointer.show_frame(looking.go_to(self._editor.viewer, result, label))

    def _choose_colour(self) -> None:
        index = self._sorted.mapToSource(self.currentIndex())
        if KEYS[index.column()] == "label" and (colour := dialogs.colour(self._model.colour(index))):
            self._model.setData(index, colour)


def _rows(labels: Array, subject: ChosenImage) -> list[Row]:
    if not labels.any():
        return []
    columns = measure(labels, subject.scan)
    lines = zip(*(values.tolist() for values in columns.values()), strict=True)
    return [dict(zip(columns, line, strict=True)) for line in lines]
