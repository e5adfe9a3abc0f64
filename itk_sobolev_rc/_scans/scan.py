"""What ``read`` returns."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.arrays import Array
from .._base.words import counted
from .._files import placement
from .._files.protection import Protected
from .._files.recording import Recording
from .._images.image import Image
from .._images.image_file import ImageFile

if TYPE_CHECKING:
    from .._images.overlay import OverlayStyle


class Scan(ImageFile):
    """An image from :func:`read`, with its place in space. Every function takes it in place of an array.

    Indices, boxes and the labels that come back are as for the array :attr:`pixels`: (z,) y, x. Physical points are
    x, y, z in LPS. ``numpy.asarray(scan)`` gives the pixels.
    """

    def __init__(self, recording: Recording, file: str = "") -> None:
        self._recording, self._file = recording, file

    @property
    def pixels(self) -> Any:
        """Axes (time,) (z,) y, x (, channel). A Dask array for OME-Zarr, and for what is too large for memory."""
        return self._recording.frames if self._recording.is_series else self._recording.frames[0]

    @property
    def shape(self) -> tuple[int, ...]:
        """Of the pixels."""
        return tuple(self.pixels.shape)

    @property
    def spacing(self) -> tuple[float, ...]:
        """The pixel size along (z,) y, x."""
        return self._recording.grid.spacing

    @property
    def unit(self) -> str | None:
        """Of lengths, such as ``"mm"`` or ``"um"``; None if the file has none."""
        return self._recording.grid.unit

    @property
    def affine(self) -> Array:
        """The homogeneous matrix from an index (z,) y, x to a physical point x, y (, z)."""
        return self._recording.grid.affine

    @property
    def channel_axis(self) -> int | None:
        """-1 if the pixels have several channels."""
        return self._recording.grid.channel_axis

    @property
    def channel_names(self) -> tuple[str, ...]:
        """One for each channel of the pixels; none if the file does not name them."""
        return self._recording.channel_names

    @property
    def names(self) -> dict[int, str]:
        """Of a label image, the name of each label that has one."""
        return {label: segment.name for label, segment in self._recording.segments.items() if segment.name}

    @property
    def frames(self) -> list["Scan"]:
        """The frames of a time series, to segment one by one. An image without time is its only frame."""
        return [Scan(self._recording.frame(k), self._file) for k in range(len(self._recording.frames))]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self.pixels, dtype, copy=copy)

    def __repr__(self) -> str:
        recording = self._recording
        size = " x ".join(map(str, recording.grid.shape))
        steps = " x ".join(f"{step:.6g}" for step in self.spacing)
        parts = [
            f"{size} pixels of {steps} {self.unit or ''}".strip(),
            "SUV" if recording.suv else self.pixels.dtype.name,
        ]
        parts += [counted(len(recording.frames), "frame")] * recording.is_series
        parts += [f"channels {', '.join(recording.channel_titles)}"] * bool(self.channel_axis)
        return f"<Scan {self._file!r}: {'; '.join(parts)}>"

    def _image(self, name: str) -> Image:
        if len(self._recording.frames) > 1:
            raise ValueError(
                f"{name} is a time series of {len(self._recording.frames)} frames; give one of its .frames"
            )
        return replace(self._recording.image(), source=self)

    def _placed_on(self, name: str, image: Image) -> Any:
        self._image(name)
        return self._frames_on(name, recording_of(image))[0]

    def _frames_on(self, name: str, image: Recording) -> Any:
        notes: list[str] = []
        frames = placement.onto(name, self._recording, image, notes)
        for note in notes:
            warnings.warn(note, stacklevel=2)
        return frames

    def _padding(self) -> Array | None:
        return None if self._recording.padding is None else self._recording.padding[0]

    def _look(self) -> "OverlayStyle":
        return self._recording.look()

    def _protect(self, output: Path) -> None:
        Protected(self._recording.files).check(output)


def recording_of(image: Image) -> Recording:
    """Of a scan, an array or a toolkit's image."""
    if isinstance(image.source, Scan):
        return image.source._recording
    has_geometry = image.source is not None
    return Recording(image.pixels[None], image, placed=has_geometry, oriented=has_geometry)
