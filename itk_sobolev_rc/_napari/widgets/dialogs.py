"""Questions to the user, each of which may be declined with None, and errors."""

from collections.abc import Callable, Sequence
from pathlib import Path

from napari.utils.notifications import show_error
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QApplication, QColorDialog, QFileDialog, QInputDialog

from ..._base.words import explain


def one_of(question: str, names: Sequence[str]) -> int | None:
    if QApplication.instance() is None:
        raise ValueError(f"{question}, and there is no window in which to ask for one")
    offers = [f"{number}  {name}" for number, name in enumerate(names)]
    answer, accepted = QInputDialog.getItem(QApplication.activeWindow(), "Open", question, offers, editable=False)
    return offers.index(answer) if accepted else None


def file_to_save(title: str, suggestion: Path, kinds: str) -> Path | None:
    return _path(QFileDialog.getSaveFileName(QApplication.activeWindow(), title, str(suggestion), kinds)[0])


def file_to_open(title: str, kinds: str) -> Path | None:
    return _path(QFileDialog.getOpenFileName(QApplication.activeWindow(), title, "", kinds)[0])


def folder(title: str) -> Path | None:
    return _path(QFileDialog.getExistingDirectory(QApplication.activeWindow(), title))


def colour(now: QColor) -> tuple[float, float, float] | None:
    chosen = QColorDialog.getColor(now, QApplication.activeWindow())
    return (chosen.red() / 255, chosen.green() / 255, chosen.blue() / 255) if chosen.isValid() else None


def _path(answer: str) -> Path | None:
    return Path(answer).absolute() if answer else None


def complain(error: BaseException) -> None:
    show_error(explain(error))


def guarded(action: Callable[[], object]) -> Callable[..., None]:
    """A slot that ignores its signal's arguments, and whose errors become notifications."""

    def slot(*_: object) -> None:
        try:
            action()
        except Exception as error:
            complain(error)

    return slot
