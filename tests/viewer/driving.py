"""Use the panel as a person does: with mouse events on its buttons and on the canvas."""

import shlex
import sys
import time
from pathlib import Path

import numpy as np
from napari.utils.notifications import notification_manager
from qtpy.QtCore import QEvent, QPointF, Qt
from qtpy.QtGui import QMouseEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QPushButton

from itk_sobolev_rc._files import reading
from itk_sobolev_rc._files.recording import Choice
from itk_sobolev_rc._napari.widgets import dialogs

LEFT, NO_BUTTON = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton
PATIENCE = 600  # Seconds; the first run compiles.


class User:
    def __init__(self, viewer, monkeypatch):
        self.viewer, self._patch, self.errors = viewer, monkeypatch, []
        self._dock, _ = viewer.window.add_plugin_dock_widget("itk-sobolev-rc", "Segment")
        self.panel = self._dock.inner_widget()
        self._canvas = viewer.window._qt_viewer.canvas.native
        monkeypatch.setattr(notification_manager, "dispatch", self._on_notification)
        monkeypatch.setattr(sys, "excepthook", lambda kind, error, trace: self._on_crash(error))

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
        self.viewer.window.remove_dock_widget(self._dock)
        self.viewer.dims.ndisplay = 2
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    def open(self, path):
        return self.viewer.open(path, plugin="itk-sobolev-rc")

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

    def go_to(self, layer, pixel):
        dims = self.viewer.dims
        dims.point = (*dims.point[: -layer.ndim], *layer.data_to_world(pixel))

    def click(self, layer, pixel):
        self.drag(layer, pixel)

    def drag(self, layer, *pixels):
        """Through these pixels of the layer, on the slice of the first."""
        self.go_to(layer, pixels[0])
        QTest.qWait(20)
        places = [self._on_canvas(layer.data_to_world(pixel)) for pixel in pixels]
        self._send(QEvent.Type.MouseMove, places[0], NO_BUTTON, NO_BUTTON)
        self._send(QEvent.Type.MouseButtonPress, places[0], LEFT, LEFT)
        for place in places[1:]:
            self._send(QEvent.Type.MouseMove, place, NO_BUTTON, LEFT)
        self._send(QEvent.Type.MouseButtonRelease, places[-1], LEFT, NO_BUTTON)
        self.wait()

    def _on_canvas(self, point):
        camera, dims = self.viewer.scene.camera, self.viewer.dims
        y, x = (np.take(point, np.subtract(dims.displayed, dims.ndim)) - camera.center[-2:]) * camera.zoom
        return QPointF(self._canvas.width() / 2 + x, self._canvas.height() / 2 + y)

    def _send(self, kind, place, button, held):
        event = QMouseEvent(kind, place, self._canvas.mapToGlobal(place), button, held, Qt.KeyboardModifier.NoModifier)
        QApplication.sendEvent(self._canvas, event)
        QTest.qWait(30)  # napari drops moves that follow each other faster.

    def wait(self, until=None):
        """By default until the panel is idle."""
        panel, end = self.panel, time.monotonic() + PATIENCE
        until = until or (
            lambda: not (panel.outline.timer.isActive() or panel.worker.busy or panel.report.measurer.busy)
        )
        while not until():
            assert time.monotonic() < end
            QApplication.processEvents()
            time.sleep(0.01)

    @property
    def result(self):
        assert self.panel.report.layer is not None, self.errors
        return self.panel.report.layer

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
