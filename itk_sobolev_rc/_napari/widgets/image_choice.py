"""Which image to work on."""

from typing import Any

from napari.layers import Image
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QCheckBox, QListWidget, QListWidgetItem, QWidget

from .. import placement, reader
from ..subject import Subject
from .controls import LayerChooser, column, form

_MOST_CHANNELS_IN_SIGHT = 3
_TICKS = """
    QListWidget::indicator {border: 1px solid gray; border-radius: 2px}
    QListWidget::indicator:checked {background: #4a66d0}
"""  # In napari's themes a list's boxes have the colour of its rows.


class ImageChoice(QWidget):
    """A layer, any others on the same pixels as further channels, and what a third axis means."""

    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self._viewer, self._others = viewer, list[Any]()
        self.chooser = LayerChooser(viewer, lambda layer: isinstance(layer, Image))
        self.channels = QListWidget(toolTip="Tick the layers to use as further channels", styleSheet=_TICKS)
        self._channel_row = form({"With": self.channels})
        self.planar = QCheckBox("Only the slice in view")
        self.planar.setToolTip("For a series of 2D images, such as a film. Otherwise the last three axes are a volume")
        column(form({"Image": self.chooser}), self._channel_row, self.planar, on=self)

        self.chooser.choose(viewer.layers.selection.active)
        self.chooser.changed.connect(self._on_chosen)
        for event in ("inserted", "removed", "renamed"):
            getattr(viewer.layers.events, event).connect(self._list_channels)
        viewer.layers.events.inserted.connect(self._on_inserted)
        self._on_chosen()

    @property
    def layer(self) -> Any:
        if self.chooser.layer is None:
            raise ValueError("open an image first")
        return self.chooser.layer

    def subject(self) -> Subject:
        layer, dims = self.layer, self._viewer.dims
        ndim = 2 if self.planar.isChecked() or layer.ndim == 2 else 3
        if ndim == 2 < layer.ndim and sorted(dims.displayed) != [dims.ndim - 2, dims.ndim - 1]:
            raise ValueError("to work on one slice, show the image's last two axes")
        for other in self._ticked():
            if not _is_channel(other, layer):
                raise ValueError(f"the layer {other.name} no longer lies on the pixels of {layer.name}")
        return Subject([layer, *self._ticked()], ndim, dims.point)

    def _ticked(self) -> list[Any]:
        states = (self.channels.item(k).checkState() for k in range(len(self._others)))
        return [layer for layer, state in zip(self._others, states, strict=True) if state == Qt.CheckState.Checked]

    def _on_inserted(self, event: Any) -> None:
        """A new image covers the others, so it is the one that the user means. Of a file, its first channel."""
        origin = event.value.metadata.get(reader.ORIGIN)
        if isinstance(event.value, Image) and not (origin and origin.channel):
            self.chooser.choose(event.value)

    def _on_chosen(self) -> None:
        layer = self.chooser.layer
        stacked = layer is not None and layer.ndim > 2
        self.planar.setVisible(stacked)
        self.planar.setChecked(stacked and str(layer.axis_labels[-3]).lower() in ("t", "time"))
        self._list_channels()

    def _list_channels(self) -> None:
        layer, ticked = self.chooser.layer, self._ticked()
        self._others = [other for other in self._viewer.layers if layer is not None and _is_channel(other, layer)]
        self.channels.clear()
        for other in self._others:
            item = QListWidgetItem(other.name, self.channels)
            item.setCheckState(Qt.CheckState.Checked if other in ticked else Qt.CheckState.Unchecked)
        rows = min(len(self._others), _MOST_CHANNELS_IN_SIGHT)
        self.channels.setFixedHeight(rows * self.channels.sizeHintForRow(0) + 2 * self.channels.frameWidth() + 4)
        self._channel_row.setVisible(bool(self._others))


def _is_channel(other: Any, layer: Any) -> bool:
    if other is layer or not isinstance(other, Image) or other.rgb or layer.rgb:
        return False
    return other.ndim == layer.ndim and placement.coincide(other, layer, layer.ndim)
