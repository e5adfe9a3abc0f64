"""Open the files that the command reads as layers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._base.words import explain
from .._files import dicom, reading, slices, units
from .._files.recording import COLOURS, Ambiguous, Choice, Recording, Unreadable, suffix

LayerData = tuple[Any, ...]

ORIGIN = "itk_sobolev_rc"  # In a layer's metadata.
PADDING = "padding"  # In an image layer's metadata: true where the file says that nothing was measured.
_HOLDS_LABELS = "holds labels"  # In the metadata of another reader's layer, so that its file is asked only once.
_CHANNEL_COLOURS = ("green", "magenta", "cyan", "yellow", "red", "blue")


@dataclass(frozen=True)
class Origin:
    """The file that a layer shows."""

    path: Path
    series: str | None
    channel: int | None  #: None if the layer has all of them
    recording: Recording

    def __deepcopy__(self, memo: Any) -> "Origin":
        """napari copies a layer's metadata with the layer, and this holds all of the file's pixels."""
        return self


def reader_for(path: str | list[str]) -> Callable[[str], list[LayerData]] | None:
    """None for what is better left to other readers: a stack of files, or a folder that holds no one image."""
    if isinstance(path, list):
        return None
    place = Path(path)
    if place.is_dir() and not (reading.is_zarr(place) or slices.runs(place) or dicom.files_in(place)):
        return None
    return read_layers


def read_layers(name: str) -> list[LayerData]:
    path = Path(name).absolute()
    try:
        found = _read(path, Choice(labels=suffix(path) == ".seg.nrrd", all_channels=True))
    except (Unreadable, MemoryError, ImportError) as error:
        raise ValueError(f"{path.name}: {explain(error)}") from None
    if found is None:
        return [(None,)]  # napari's word for no layer and no error.
    recording, choice = found
    if recording.notes:
        from napari.utils.notifications import show_warning

        show_warning(f"{path.name}: {'; '.join(recording.notes)}")
    origin = Origin(path, choice.series, None, recording)
    return [_labels(origin)] if choice.labels or recording.is_labels or recording.segments else _images(origin)


def holds_labels(layer: Any) -> bool:
    """Whether another reader has made an image of a file that says that it holds labels."""
    if ORIGIN in layer.metadata or not layer.source.path:
        return False
    if _HOLDS_LABELS not in layer.metadata:
        layer.metadata[_HOLDS_LABELS] = reading.says_labels(Path(layer.source.path))
    return bool(layer.metadata[_HOLDS_LABELS])


def _read(path: Path, choice: Choice) -> tuple[Recording, Choice] | None:
    """With all channels, and lazily if it is too large. None if the user is asked for a series and declines."""
    try:
        return reading.read(path, choice), choice
    except Ambiguous as error:
        if error.what == "channels":
            return _read(path, replace(choice, channel="all"))
        from .widgets import dialogs

        series = dialogs.one_of(f"{path.name} has several {error.what}", error.names)
        return None if series is None else _read(path, replace(choice, series=str(series)))
    except MemoryError:
        if choice.in_blocks:
            raise
        return _read(path, replace(choice, in_blocks=True))


def placed(recording: Recording) -> dict[str, Any]:
    """A layer's keywords. napari cannot slice obliquely, so the world's axes are the image's own.

    They are flipped to point along the patient's where they nearly do, so that a scan and its labels line up
    whichever way each is stored.
    """
    grid, timed = recording.grid, recording.is_series
    signs = np.where(np.diag(grid.direction[::-1]) < -np.sqrt(0.5), -1.0, 1.0)
    start = np.linalg.solve(grid.direction * signs, grid.origin)
    return {
        "scale": [1.0] * timed + (signs * grid.spacing).tolist(),
        "translate": [0.0] * timed + start.tolist(),
        "units": ["pixel"] * timed + [grid.unit if grid.unit in units.LENGTHS else "pixel"] * grid.ndim,
        "axis_labels": ["t"] * timed + list("zyx"[-grid.ndim :]),
    }


def _frames(array: Any, recording: Recording) -> Any:
    return array if recording.is_series else array[0]


def _labels(origin: Origin) -> LayerData:
    recording = origin.recording
    keywords = {"name": reading.stem(origin.path), "metadata": {ORIGIN: origin}}
    return np.array(_frames(recording.frames, recording)), placed(recording) | keywords, "labels"


def _images(origin: Origin) -> list[LayerData]:
    recording, name = origin.recording, reading.stem(origin.path)
    pixels, count = _frames(recording.frames, recording), recording.grid.channel_count
    padding = {} if recording.padding is None else {PADDING: _frames(recording.padding, recording)}

    def layer(data: Any, channel: int | None, **keywords: Any) -> LayerData:
        metadata = {ORIGIN: replace(origin, channel=channel), **padding}
        return data, placed(recording) | {"rgb": False, "metadata": metadata} | keywords, "image"

    if count == 1:
        return [layer(pixels, None, name=name, colormap="gray_r" if recording.inverted else "gray")]
    if recording.channel_names == COLOURS and pixels.dtype == np.uint8:
        return [layer(pixels, None, name=name, rgb=True)]
    colours = COLOURS if recording.channel_names == COLOURS else _CHANNEL_COLOURS
    return [
        layer(pixels[..., k], k, name=f"{name} {own or k}", colormap=colours[k % len(colours)], blending="additive")
        for k, own in enumerate(recording.channel_names or [""] * count)
    ]
