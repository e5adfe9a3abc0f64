"""Use the panel as a person does: with mouse and key events on its buttons, its table and the canvas."""

import shlex
import sys
import time
from pathlib import Path

import numpy as np
from napari.utils.notifications import notification_manager
from qtpy.QtCore import QEvent, QPoint, QPointF, Qt
from qtpy.QtGui import QMouseEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QLineEdit, QPushButton

from itk_sobolev_rc._files import reading
from itk_sobolev_rc._files.recording import Choice
from itk_sobolev_rc._napari.widgets import dialogs
from itk_sobolev_rc._napari.widgets.table_model import COLUMNS

LEFT, NO_BUTTON = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton
PLAIN, SHIFT, CONTROL = (getattr(Qt.KeyboardModifier, name + "Modifier") for name in ("No", "Shift", "Control"))
PATIENCE = 600  # Seconds; the first run compiles.


class User:
    SHIFT = SHIFT  # For tests, which must be collected without Qt.

    def __init__(self, viewer, monkeypatch):
        self.viewer, self._patch, self.errors = viewer, monkeypatch, []
        self.open_panel()
        self._canvas = viewer.window._qt_viewer.canvas.native
        monkeypatch.setattr(notification_manager, "dispatch", self._on_notification)
        monkeypatch.setattr(sys, "excepthook", lambda kind, error, trace: self._on_crash(error))

    def open_panel(self):
        self._dock, _ = self.viewer.window.add_plugin_dock_widget("itk-sobolev-rc", "Segment")
        self.panel = self._dock.inner_widget()

    def close_panel(self):
        self.viewer.window.remove_dock_widget(self._dock)
        self.panel.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    def _on_notification(self, notification):
        if str(notification.severity) != "info":
            self.errors.append(notification.message)

    def _on_crash(self, error):
        sys.__excepthook__(type(error), error, error.__traceback__)
        self.errors.append(error)

    def remove(self, *layers):
        self._canvas.makeCurrent()  # Or napari frees their textures in another OpenGL context, and may crash.
        self.viewer.layers.selection = layers
        self.viewer.layers.remove_selected()

    def leave(self):
        self.remove(*self.viewer.layers)
        self.close_panel()
        self.viewer.dims.ndisplay = 2

    def open(self, path, plugin="itk-sobolev-rc"):
        layers = self.viewer.open(path, plugin=plugin)
        self.wait()
        return layers

    def save(self, what, path):
        self.answer("file_to_save", path)
        self.press(f"Save {what}…")

    def choose(self, box, text):
        """From the open list of a combo box."""
        box.showPopup()
        box.view().setCurrentIndex(box.model().index(box.findText(text, Qt.MatchFlag.MatchStartsWith), 0))
        QTest.keyClick(box.view(), Qt.Key.Key_Return)
        self.wait()

    def start_from(self, labels, **place):
        """Make these the result."""
        layer = self.viewer.add_labels(labels, name="given", **place)
        self.choose(self.panel.result_choice.box, "given")
        return layer

    def answer(self, dialog, value):
        self._patch.setattr(dialogs, dialog, lambda *_: Path(value).absolute() if isinstance(value, str) else value)

    def press(self, text, wait=True):
        [button] = [button for button in self.panel.findChildren(QPushButton) if button.text() == text]
        tabs = self.panel.tabs
        for k, page in enumerate(self.panel.pages.values()):
            if page.isAncestorOf(button):
                QTest.mouseClick(tabs, LEFT, pos=tabs.tabRect(k).center())
        QApplication.processEvents()
        assert button.isVisible() and button.isEnabled()
        QTest.mouseClick(button, LEFT)
        if wait:
            self.wait()

    def use(self, tool, layer, *pixels, **how):
        """A click or a drag with a tool."""
        if not self.panel.pointer.tool or self.panel.pointer.tool.name != tool:
            self.press(tool)
        self.drag(layer, *pixels, **how)

    def undo(self, modifiers=CONTROL):
        QTest.keyClick(self._canvas, Qt.Key.Key_Z, modifiers)
        self.wait()

    def redo(self):
        self.undo(CONTROL | SHIFT)

    def hold_space(self, held):
        (QTest.keyPress if held else QTest.keyRelease)(self._canvas, Qt.Key.Key_Space)

    def column(self, key):
        """As it is shown, from top to bottom."""
        model = self.panel.table.model()
        return [model.index(row, list(COLUMNS).index(key)).data() for row in range(model.rowCount())]

    def heading(self, key):
        return self.panel.table.model().headerData(list(COLUMNS).index(key), Qt.Orientation.Horizontal)

    def sort_by(self, key):
        header, place = self.panel.table.horizontalHeader(), list(COLUMNS).index(key)
        self.panel.table.scrollTo(self.panel.table.model().index(0, place))
        QTest.mouseClick(header.viewport(), LEFT, pos=QPoint(header.sectionViewportPosition(place) + 15, 10))

    def click_cell(self, label, key, twice=False):
        table = self.panel.table
        index = table.model().index(self.column("label").index(str(label)), list(COLUMNS).index(key))
        table.scrollTo(index)
        cell = table.visualRect(index)
        place = QPoint(cell.left() + 10, cell.center().y())
        QTest.mouseClick(table.viewport(), LEFT, pos=place)
        if twice:
            QTest.mouseDClick(table.viewport(), LEFT, pos=place)
        self.wait()

    def name(self, label, text):
        self.click_cell(label, "name", twice=True)
        [field] = [field for field in self.panel.table.findChildren(QLineEdit) if field.isVisible()]
        QTest.keyClicks(field, text)
        QTest.keyClick(field, Qt.Key.Key_Return)
        QApplication.processEvents()
        self.wait()

    def go_to(self, layer, pixel):
        dims = self.viewer.dims
        dims.point = (*dims.point[: -layer.ndim], *layer.data_to_world(pixel))

    def click(self, layer, pixel):
        self.drag(layer, pixel)

    def drag(self, layer, *pixels, modifiers=PLAIN, wait=True):
        """Through these pixels of the layer, on the slice of the first."""
        self.go_to(layer, pixels[0])
        QTest.qWait(20)
        places = [self._on_canvas(layer.data_to_world(pixel)) for pixel in pixels]
        self._send(QEvent.Type.MouseMove, places[0], NO_BUTTON, NO_BUTTON)
        self._send(QEvent.Type.MouseButtonPress, places[0], LEFT, LEFT, modifiers)
        for place in places[1:]:
            self._send(QEvent.Type.MouseMove, place, NO_BUTTON, LEFT, modifiers)
        self._send(QEvent.Type.MouseButtonRelease, places[-1], LEFT, NO_BUTTON, modifiers)
        if wait:
            self.wait()

    def _on_canvas(self, point):
        camera, dims = self.viewer.scene.camera, self.viewer.dims
        y, x = (np.take(point, np.subtract(dims.displayed, dims.ndim)) - camera.center[-2:]) * camera.zoom
        return QPointF(self._canvas.width() / 2 + x, self._canvas.height() / 2 + y)

    def _send(self, kind, place, button, held, modifiers=PLAIN):
        event = QMouseEvent(kind, place, self._canvas.mapToGlobal(place), button, held, modifiers)
        QApplication.sendEvent(self._canvas, event)
        QTest.qWait(30)  # napari drops moves that follow each other faster.

    def wait(self, until=None):
        """By default until the panel is idle."""
        panel, end = self.panel, time.monotonic() + PATIENCE
        until = until or (
            lambda: not (panel.result_choice.timer.isActive() or panel.editor.worker.busy or panel.table.measurer.busy)
        )
        while not until():
            assert time.monotonic() < end
            QApplication.processEvents()
            time.sleep(0.01)

    def wait_for_confidence(self):
        self.wait(lambda: not self.panel.table.rating.busy)

    @property
    def result(self):
        assert self.panel.editor.result is not None, self.errors
        return self.panel.editor.result.layer

    @property
    def labels(self):
        return np.array(self.result.data)

    @property
    def status(self):
        return self.panel.status.text()

    def take_error(self):
        [error], self.errors = self.errors, []
        assert isinstance(error, str) and "\n" not in error
        return error

    def check_repeats(self, command):
        """The copied Python and the copied command must give the result's labels. Returns the command's words."""
        expected = np.squeeze(self.result.data)
        assert expected.any()
        self.press("Copy Python")
        names = {"viewer": self.viewer}
        exec(QApplication.clipboard().text(), names)
        np.testing.assert_array_equal(np.squeeze(names["labels"]), expected)

        self.answer("folder", ".")
        self.press("Copy command")
        program, *words = shlex.split(QApplication.clipboard().text())
        assert program == "sobolev-rc", self.errors
        command(*words)
        written = reading.read(Path(words[words.index("-o") + 1]), Choice(labels=True))
        np.testing.assert_array_equal(np.squeeze(written.frames), expected)
        return words
