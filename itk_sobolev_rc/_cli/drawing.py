"""The command's pictures, gathered while it runs: the overlay and the animation."""

from pathlib import Path

import numpy as np
from PIL import Image

from .._base.arrays import Array
from .._images.overlay import OverlaySlices, write_overlay

_OVERLAY_FRAMES = 4
_MOST_FRAMES = 120


class Overlay:
    """A few frames, evenly spread over a series."""

    def __init__(self, frame_count: int) -> None:
        self._wanted = np.linspace(0, frame_count - 1, _OVERLAY_FRAMES).round()
        self._pictures: list[Image.Image] = []

    def wants_frame(self, index: int) -> bool:
        return index in self._wanted

    def add(self, view: OverlaySlices, labels: Array) -> None:
        self._pictures.append(view.draw(labels))

    def write(self, path: Path) -> None:
        write_overlay(path, self._pictures)


class Animation:
    """Keeps every second frame whenever it has too many, so its memory is bounded."""

    def __init__(self) -> None:
        self._frames: list[Image.Image] = []
        self._offered, self._stride = 0, 1

    def wants_frame(self) -> bool:
        self._offered += 1
        return self._offered % self._stride == 0

    def add(self, picture: Image.Image) -> None:
        if len(self._frames) == _MOST_FRAMES:
            self._frames, self._stride = self._frames[::2], 2 * self._stride
        self._frames.append(picture)

    def write(self, path: Path) -> None:
        durations = [100] * (len(self._frames) - 1) + [1500]
        self._frames[0].save(path, save_all=True, append_images=self._frames[1:], duration=durations, loop=0)
