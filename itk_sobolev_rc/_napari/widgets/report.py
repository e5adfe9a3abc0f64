"""The last result: its measurements, and the ways to keep or repeat it."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from napari.utils.notifications import show_info, show_warning
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QAbstractItemView, QApplication, QHeaderView, QTableWidget, QTableWidgetItem, QWidget

from ..._base.arrays import Array
from ..._files import writing
from ..._files.protection import Protected
from ..._scans import Scan, measure, write
from .. import placement
from ..command import Command
from ..runs import Run
from ..subject import Subject
from . import dialogs
from .controls import button, column, note, row
from .worker import Worker

_COLUMNS = {  # The table's column, its heading, and the column with its unit.
    "label": ("Label", None),
    "size": ("Size", "size_unit"),
    "largest_diameter": ("Diameter", "length_unit"),
    "mean_intensity": ("Mean", None),
}
_LABEL_FILES = "Labels (*.tif *.tiff *.nii *.nii.gz *.nrrd *.nhdr *.mha *.mhd *.dcm *.png *.zip)"
_TABLE_FILES = "Tables (*.csv *.xlsx)"


class Report(QWidget):
    """The table and the saved labels follow the layer when the user paints on it."""

    def __init__(self, viewer: Any, worker: Worker) -> None:
        super().__init__()
        self._viewer, self._worker = viewer, worker
        self.measurer = Worker(self)
        self._run: Run
        self.layer: Any = None
        self.rows: list[dict[str, Any]] = []
        self.summary = note()
        self.table = QTableWidget(0, len(_COLUMNS), minimumHeight=110)
        self.table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.table.verticalHeader().hide()
        self.table.sortByColumn(0, Qt.SortOrder.AscendingOrder)
        self.table.cellClicked.connect(dialogs.guarded(self._go_to_object))
        labels_button = button("Save labels…", self._save_labels, "With the image's geometry")
        table_button = button("Save table…", self._save_table, "As CSV or for Excel, with all measurements")
        python_button = button("Copy Python", self._copy_python, "Code that repeats the run in napari's console")
        command_button = button("Copy command", self._copy_command, "A command that repeats the run")
        saving, copying = row(labels_button, table_button), row(python_button, command_button)
        column(self.summary, self.table, saving, copying, on=self)
        viewer.layers.events.removed.connect(self._on_removed)
        self.hide()

    def present(self, run: Run, layer: Any, summary: str) -> None:
        self.clear()
        self.summary.setText(summary)
        self._run, self.layer = run, layer
        layer.events.paint.connect(self._measure)
        self._measure()
        self.show()

    def clear(self) -> None:
        if self.layer is not None:
            self.layer.events.paint.disconnect(self._measure)
        self.measurer.cancel()
        self.layer, self.rows = None, []
        self.table.setRowCount(0)
        self.hide()

    def _on_removed(self, event: Any) -> None:
        if event.value is self.layer:
            self.clear()

    def _labels(self) -> Array:
        return np.array(self.layer.data).reshape(self._run.subject.shape)

    def _measured(self, subject: Subject, labels: Array) -> dict[str, Array]:
        columns = measure(labels, _scan(subject))
        return columns | {"frame": columns["frame"] + (subject.frame[-1] if subject.frame else 0)}

    def _measure(self) -> None:
        subject, labels = self._run.subject, self._labels()
        self.measurer.start("Measuring", lambda task: self._measured(subject, labels), self._fill)

    def _fill(self, columns: dict[str, Array]) -> None:
        lines = zip(*(values.tolist() for values in columns.values()), strict=True)
        self.rows = rows = [dict(zip(columns, line, strict=True)) for line in lines]
        self.table.setSortingEnabled(False)
        self.table.setRowCount(len(rows))
        headings = [f"{name}\n{_unit(rows[0][unit])}" if unit and rows else name for name, unit in _COLUMNS.values()]
        self.table.setHorizontalHeaderLabels(headings)
        for k, found in enumerate(rows):
            for place, name in enumerate(_COLUMNS):
                item = QTableWidgetItem()
                item.setData(Qt.ItemDataRole.DisplayRole, _rounded(found[name]))
                item.setData(Qt.ItemDataRole.UserRole, k)
                self.table.setItem(k, place, item)
        self.table.setSortingEnabled(True)

    def _go_to_object(self) -> None:
        found, subject = self.rows[self.table.currentItem().data(Qt.ItemDataRole.UserRole)], self._run.subject
        centre = np.array([[found[f"centroid_{axis}"] for axis in "xyz"[: len(subject.shape)]]])
        pixel = placement.nearest(subject.like.grid.indices_of(centre)[0])
        point, dims = self.layer.data_to_world([*[0] * len(subject.frame), *pixel]), self._viewer.dims
        dims.point = (*dims.point[: -len(point)], *point)
        self._viewer.scene.camera.center = [dims.point[axis] for axis in dims.displayed]
        self.layer.selected_label = found["label"]

    def _suggestion(self, ending: str) -> Path:
        path = self._run.subject.path
        return (path.parent if path else Path()) / (self.layer.name.replace(" ", "_").replace("/", "_") + ending)

    def _save_labels(self) -> None:
        subject, labels = self._run.subject, self._labels()
        ending = writing.suffix_for(subject.path) if subject.path else ".tif"
        suggestion = self._suggestion(ending if ending in writing.WRITERS else ".ome.tif")
        if not (path := dialogs.file_to_save("Save the labels", suggestion, _LABEL_FILES)):
            return
        self._check_target(path)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            write(path, labels, like=Scan(subject.like))
        for warning in caught:
            if warning.category is UserWarning:
                show_warning(str(warning.message))

    def _save_table(self) -> None:
        if path := dialogs.file_to_save("Save the table", self._suggestion(".csv"), _TABLE_FILES):
            path = path if path.suffix else path.with_suffix(".csv")
            self._check_target(path)
            write(path, self._measured(self._run.subject, self._labels()))

    def _check_target(self, path: Path) -> None:
        """Another reader may have opened the image, and then only the layer knows its file."""
        subject = self._run.subject
        protected = Protected(filter(None, (subject.path, *subject.like.files)))
        if any(map(protected.covers, writing.files_of(path))):
            raise ValueError(f"{path.name} is the image itself; choose another name")

    def _copy_python(self) -> None:
        _copy(self._run.python(), "The Python is on the clipboard; paste it into napari's console")

    def _copy_command(self) -> None:
        def done(command: Command) -> None:
            names = " and ".join(command.unsaved)
            if not names:
                _copy(command.text(), "The command is on the clipboard")
            elif folder := dialogs.folder(f"The command needs {names}. Choose a folder to save in"):
                _copy(command.text(folder), f"The command is on the clipboard, and {names} saved in {folder}")

        run = self._run
        self._worker.start("Preparing the command", lambda task: Command(run), done)


def _scan(subject: Subject) -> Scan:
    """With the channels of its file that were not segmented, to be measured too."""
    pixels, origin = subject.image.value, subject.origins[0]
    like = replace(subject.like, frames=pixels[None], grid=subject.like.grid.holding(pixels), channel_titles=())
    chosen = [one.channel for one in subject.origins if one and origin and one.recording is origin.recording]
    if origin and None not in chosen and len(chosen) == len(subject.layers):
        whole = origin.recording.frame(subject.frame[-1] if subject.frame else 0)
        if whole.grid.shape == subject.shape:
            titles = whole.channel_titles
            others = {title: whole.frames[..., k] for k, title in enumerate(titles) if k not in chosen}
            like = replace(like, channel_titles=tuple(titles[k or 0] for k in chosen), other_channels=others)
    return Scan(like, subject.name)


def _copy(text: str, message: str) -> None:
    QApplication.clipboard().setText(text)
    show_info(message)


def _unit(text: str) -> str:
    return text.replace("^2", "²").replace("^3", "³").replace("um", "µm")


def _rounded(value: float) -> float:
    """Four digits, and all that a whole number has. Numbers, unlike text, sort by their size."""
    return round(value) if isinstance(value, int) or 1000 <= abs(value) < 2**62 else float(f"{value:.4g}")
