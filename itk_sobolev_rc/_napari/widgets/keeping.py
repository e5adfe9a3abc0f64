"""The ways to keep a result, and to repeat a run."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from napari.utils.notifications import show_info, show_warning
from qtpy.QtWidgets import QApplication, QWidget

from .. import saving
from ..command import Command
from ..runs import Run, with_warnings
from ..structures import Snapshot
from ..subject import ChosenImage
from . import dialogs
from .controls import button, column, row
from .editor import Editor
from .worker import Work

_LABEL_FILES = "Labels (*.seg.nrrd *.dcm *.nii.gz *.nii *.tif *.tiff *.nrrd *.nhdr *.mha *.mhd *.png *.zip *.stl *.vtk)"
_TABLE_FILES = "Tables (*.csv *.xlsx)"


class Keeping(QWidget):
    def __init__(self, editor: Editor, run_kind: Callable[[], type]) -> None:
        """``run_kind`` tells that of the tab in view."""
        super().__init__()
        self._editor, self._run_kind = editor, run_kind
        labels = button("Save labels…", self._save_labels, "With the image's geometry, and the names and colours")
        table = button("Save table…", self._save_table, "As CSV or for Excel, with all measurements")
        python = button("Copy Python", self._copy_python, "Code for napari's console that repeats this tab's last run")
        command = button("Copy command", self._copy_command, "A command that repeats this tab's last run")
        column(row(labels, table), row(python, command), on=self)

    def _save_labels(self) -> None:
        ending = saving.usual_ending(self._editor.image.subject(), self._editor.existing_result().view())
        self._save("Save the labels", ending, _LABEL_FILES, saving.save_labels)

    def _save_table(self) -> None:
        self._save("Save the table", ".csv", _TABLE_FILES, saving.save_table)

    def _save(self, title: str, ending: str, kinds: str, save: Callable[[Path, ChosenImage, Snapshot], None]) -> None:
        """After the edits that are still at work."""
        subject, result = self._editor.image.subject(), self._editor.existing_result()
        name = result.layer.name.replace(" ", "_").replace("/", "_") + ending
        if not (chosen := dialogs.file_to_save(title, (subject.path.parent if subject.path else Path()) / name, kinds)):
            return
        path = chosen if chosen.suffix else chosen.with_name(chosen.name + ending)
        if path != chosen and path.exists():  # The dialog has not asked about this one.
            raise ValueError(f"{path.name} exists; to replace it, give its name with the ending")

        def begin() -> Work:
            work = partial(save, path, subject, result.state())
            return lambda callback: with_warnings(work, UserWarning)[1]

        def done(warnings: list[str]) -> None:
            self._editor.said.emit(f"Saved {path.name}.")
            for warning in warnings:
                show_warning(warning)

        self._editor.worker.add("Save", begin, done, binding=True)

    def _last_run(self) -> Run:
        if (run := self._editor.last_runs.get(self._run_kind())) is None:
            raise ValueError("this tab has run nothing that could be repeated")
        return run

    def _copy_python(self) -> None:
        _copy(self._last_run().python(), "The Python is on the clipboard; paste it into napari's console")

    def _copy_command(self) -> None:
        def done(command: Command) -> None:
            names = " and ".join(command.unsaved)
            if not names:
                _copy(command.text(), "The command is on the clipboard")
            elif folder := dialogs.folder(f"The command needs {names}. Choose a folder to save in"):
                _copy(command.text(folder), f"The command is on the clipboard, and {names} saved in {folder}")

        run = self._last_run()
        self._editor.worker.add("Copy command", lambda: lambda callback: Command(run), done)


def _copy(text: str, message: str) -> None:
    QApplication.clipboard().setText(text)
    show_info(message)
