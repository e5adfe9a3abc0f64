"""What the three ways in have in common."""

from collections.abc import Callable
from typing import Any

from qtpy.QtCore import Signal
from qtpy.QtWidgets import QWidget

from .. import layers
from ..runs import Outcome
from .controls import LayerChooser, column
from .image_choice import ImageChoice
from .settings import Settings


class Tab(QWidget):
    wants = Signal(object)  #: a run

    settings: Settings

    def __init__(self, viewer: Any, image: ImageChoice) -> None:
        super().__init__()
        self._viewer, self._image = viewer, image
        self._choosers: list[LayerChooser] = []
        self._remembered: dict[Any, list[Any]] = {}  # For each image, the layers that were chosen with it.
        self._shown = image.chooser.layer
        image.chooser.changed.connect(self._on_image_changed)

    @property
    def inputs(self) -> list[Any]:
        """The layers that it reads, besides the image."""
        return [chooser.layer for chooser in self._choosers if chooser.layer is not None]

    def show_chosen(self, outcome: Outcome) -> None:
        self.settings.show_chosen(outcome.chosen)

    def _lay_out(self, *parts: QWidget) -> None:
        column(*parts, self.settings, on=self)
        self.layout().setContentsMargins(0, 0, 0, 6)

    def _chooser(self, kind: type) -> LayerChooser:
        def accepts(layer: Any) -> bool:
            image = self._image.chooser.layer
            return image is not None and layer.ndim == image.ndim and isinstance(layer, kind)

        self._choosers.append(LayerChooser(self._viewer, accepts, nothing="none"))
        return self._choosers[-1]

    def _hand_over(self, chooser: LayerChooser, make: Callable[[Any], Any], mode: str) -> Any:
        """Let the user draw on the chosen layer, which is made if there is none."""
        image = self._image.layer
        self._viewer.dims.ndisplay = 2
        self._put_down()
        if chooser.layer is None:
            layers.follow(image, layer := make(image))
            chooser.choose(self._viewer.add_layer(layer))
        self._viewer.layers.selection.active = layer = chooser.layer
        layer.visible, layer.mode = True, mode
        return layer

    def _put_down(self) -> None:
        """Or a brush's outline would stay where it was last used."""
        for layer in self.inputs:
            layer.mode = "pan_zoom"

    def _on_image_changed(self) -> None:
        self._put_down()
        self._remembered[self._shown] = [chooser.layer for chooser in self._choosers]
        self._remembered = {image: own for image, own in self._remembered.items() if image in self._viewer.layers}
        self._shown = self._image.chooser.layer
        for k, chooser in enumerate(self._choosers):
            chooser.choose(self._remembered[self._shown][k] if self._shown in self._remembered else None)
