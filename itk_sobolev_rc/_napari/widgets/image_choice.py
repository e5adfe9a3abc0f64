"""Which image to work on."""

from typing import Any

from napari.layers import Image
from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QCheckBox, QListWidget, QListWidgetItem, QWidget

from .. import placement, reader, windows
from ..subject import ChosenImage
from .controls import TICKS, LayerChooser, choice, column, form
from .dialogs import guarded

_MOST_CHANNELS_IN_SIGHT = 3
_WATCHED = (*placement.TRANSFORMS, "data")  # The events of an image after which its objects measure otherwise.


class ImageChoice(QWidget):
    """A layer, any others on the same pixels as further channels, and what a third axis means."""

    changed = Signal()  #: the subject is now another

    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self._viewer, self._others = viewer, list[Any]()
        self.chooser = LayerChooser(viewer, _is_image)
        self.channels = QListWidget(toolTip="Tick the layers to use as further channels", styleSheet=TICKS)
        self._channel_row = form({"With": self.channels})
        self.planar = QCheckBox("Only the slice in view")
        self.planar.setToolTip("For a series of 2D images, such as a film. Otherwise the last three axes are a volume")
        self.presets = choice()
        self.presets.addItem("All values", None)
        for name, (level, width) in windows.PRESETS.items():
            self.presets.addItem(f"{name} (level {level}, width {width})", name)
        self.presets.setPlaceholderText("choose one for this CT")
        self.presets.setToolTip("How a CT is shown. It has no effect on the outlines")
        self._window_row = form({"Window": self.presets})
        column(form({"Image": self.chooser}), self._channel_row, self._window_row, self.planar, on=self)
        self._watched: Any = None
        self._place: Any = None  # Of the sliders that choose a frame.

        self.chooser.choose(viewer.layers.selection.active)
        self.chooser.changed.connect(self._on_chosen)
        for event in ("inserted", "removed", "renamed"):
            getattr(viewer.layers.events, event).connect(self._list_channels)
        viewer.layers.events.inserted.connect(self._on_inserted)
        viewer.dims.events.point.connect(self._on_slid)
        viewer.dims.events.order.connect(self._on_slid)
        self.planar.clicked.connect(self._tell)
        self.channels.itemChanged.connect(self._tell)
        self.presets.activated.connect(guarded(lambda: windows.show(self.layer, self.presets.currentData())))
        self._on_chosen()

    @property
    def ndim(self) -> int:
        """How many of the image's axes are space."""
        layer = self.chooser.layer
        return 2 if layer is None or layer.ndim == 2 or self.planar.isChecked() else 3

    @property
    def layer(self) -> Any:
        if self.chooser.layer is None:
            raise ValueError("open an image first")
        return self.chooser.layer

    def subject(self) -> ChosenImage:
        layer, dims, ndim = self.layer, self._viewer.dims, self.ndim
        if ndim == 2 < layer.ndim and sorted(dims.displayed) != [dims.ndim - 2, dims.ndim - 1]:
            raise ValueError("to work on one slice, show the image's last two axes")
        for other in self._ticked():
            if not _is_channel(other, layer):
                raise ValueError(f"the layer {other.name} no longer lies on the pixels of {layer.name}")
        return ChosenImage([layer, *self._ticked()], ndim, dims.point)

    def _ticked(self) -> list[Any]:
        states = (self.channels.item(k).checkState() for k in range(len(self._others)))
        return [layer for layer, state in zip(self._others, states, strict=True) if state == Qt.CheckState.Checked]

    def _on_inserted(self, event: Any) -> None:
        """A new image covers the others, so it is the one that the user means. Of a file, its first channel."""
        origin = event.value.metadata.get(reader.ORIGIN)
        if _is_image(event.value) and not (origin and origin.channel):
            self.chooser.choose(event.value)

    def _on_chosen(self) -> None:
        layer = self.chooser.layer
        stacked = layer is not None and layer.ndim > 2
        self.planar.setVisible(stacked)
        self.planar.setChecked(stacked and str(layer.axis_labels[-3]).lower() in ("t", "time"))
        self._window_row.setVisible(layer is not None and windows.is_ct(layer))
        self.presets.setCurrentIndex(-1)
        self._list_channels()
        for name in _WATCHED:
            if self._watched is not None:
                getattr(self._watched.events, name).disconnect(self._tell)
            if layer is not None:
                getattr(layer.events, name).connect(self._tell)
        self._watched = layer
        self._tell()

    def _on_slid(self) -> None:
        if self._frame_place() != self._place:
            self._tell()

    def _frame_place(self) -> Any:
        layer, dims = self.chooser.layer, self._viewer.dims
        if layer is None or layer.ndim == self.ndim or layer.ndim > dims.ndim:
            return None
        return placement.nearest(layer.world_to_data(dims.point))[: -self.ndim].tolist(), sorted(dims.displayed)

    def _tell(self, *_: object) -> None:
        self._place = self._frame_place()
        self.changed.emit()

    def _list_channels(self) -> None:
        layer, ticked = self.chooser.layer, self._ticked()
        self._others = [other for other in self._viewer.layers if layer is not None and _is_channel(other, layer)]
        self.channels.blockSignals(True)
        self.channels.clear()
        for other in self._others:
            item = QListWidgetItem(other.name, self.channels)
            item.setCheckState(Qt.CheckState.Checked if other in ticked else Qt.CheckState.Unchecked)
        self.channels.blockSignals(False)
        rows = min(len(self._others), _MOST_CHANNELS_IN_SIGHT)
        self.channels.setFixedHeight(rows * self.channels.sizeHintForRow(0) + 2 * self.channels.frameWidth() + 4)
        self._channel_row.setVisible(bool(self._others))


def _is_image(layer: Any) -> bool:
    return isinstance(layer, Image) and not reader.holds_labels(layer)


def _is_channel(other: Any, layer: Any) -> bool:
    if other is layer or not _is_image(other) or other.rgb or layer.rgb:
        return False
    return other.ndim == layer.ndim and placement.coincide(other, layer, layer.ndim)
