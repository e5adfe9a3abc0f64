"""Spell the command that repeats a run. What exists only in the viewer is saved for it."""

import itertools
import os
import re
import shlex
import subprocess
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tifffile

from .._base.arrays import Array
from .._files import reading, writing
from .._files.recording import Choice, Unreadable
from .hints import LayerHints
from .runs import Applying, Finding, Outlining, Run
from .subject import ChosenImage


class _Unsaved(NamedTuple):
    name: str
    write: Callable[[Path], object]


Words = list[str | _Unsaved]


class Command:
    """Making one reads the image's file again, to see whether it still is what the layer shows."""

    def __init__(self, run: Run) -> None:
        subject = run.subject
        # The command cannot be told to forget a file's pixel size, and a model would follow it.
        sized = isinstance(run, Applying) and run.learned.model.pixel_size is not None
        from_file = _from_file(subject, must_lack_spacing=sized and subject.spacing is None)
        image, inverted = from_file or (_from_viewer(subject, run.spacing), False)
        ending = writing.suffix_for(subject.path) if from_file and subject.path else ".tif"
        ending = ".tif" if ending.endswith(".zarr") else ending  # That would be a job in blocks.
        self._stem = re.sub(r"\W+", "_", subject.name).strip("_") or "image"
        output = f"{self._stem}_{run.product}{ending}"
        self._words = ["sobolev-rc", *image, "-o", output, *_way_in(run, inverted), *_options(run.options)]

    @property
    def unsaved(self) -> list[str]:
        return [word.name for word in self._words if isinstance(word, _Unsaved)]

    def text(self, parent: Path | None = None) -> str:
        """If anything is unsaved, it goes into a new folder in ``parent``."""
        folder = self._new_folder(parent) if parent else Path()
        words = []
        for word in self._words:
            if isinstance(word, _Unsaved):
                word.write(folder / word.name)
            words.append(word if isinstance(word, str) else str(folder / word.name))
        return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)

    def _new_folder(self, parent: Path) -> Path:
        folders = (parent.absolute() / f"{self._stem}_run{number}" for number in itertools.count(1))
        folder = next(folder for folder in folders if not folder.exists())
        folder.mkdir()
        return folder


def _from_file(subject: ChosenImage, must_lack_spacing: bool) -> tuple[Words, bool] | None:
    """The words that read the image, and whether the file calls it inverted. None if no file holds just this image."""
    if subject.path is None:
        return None
    channels = [str(origin.channel) for origin in subject.origins if origin and origin.channel is not None]
    choice = Choice(",".join(channels) or None, subject.origins[0].series if subject.origins[0] else None)
    try:
        found = reading.read(subject.path, choice)
    except (Unreadable, MemoryError, ImportError):
        return None
    same = len(found.frames) == 1 and found.grid.shape == subject.shape
    same = same and np.array_equal(found.frames[0], subject.image.value, equal_nan=True)
    if not same or (found.padding is None) != (subject.padding is None):
        return None
    if must_lack_spacing and (found.grid.unit or set(found.grid.spacing) != {1}):
        return None
    words: Words = [str(subject.path)]
    words += ["--channel", choice.channel] if choice.channel else []
    words += ["--series", choice.series] if choice.series else []
    if found.grid.spacing != subject.like.grid.spacing:
        words += _spacing(subject.like.grid.spacing)
    return words, found.inverted


def _from_viewer(subject: ChosenImage, spacing: tuple[float, ...] | None) -> Words:
    pixels, axes = subject.image.value, "ZYX"[-len(subject.shape) :]
    if subject.channel_axis:
        pixels, axes = np.moveaxis(pixels, -1, 0), "C" + axes
    words: Words = [_tiff("image", pixels, axes)]
    words += ["--channel", "all"] if subject.channel_axis else []
    words += [] if subject.padding is None else ["--forbidden", _tiff("padding", subject.padding)]
    return words + (_spacing(spacing) if spacing else [])


def _tiff(name: str, pixels: Array, axes: str | None = None) -> _Unsaved:
    metadata = {"axes": axes or "ZYX"[-pixels.ndim :]}
    options: dict[str, Any] = {"photometric": "minisblack", "compression": "zlib", "metadata": metadata}
    pixels = pixels.view(np.uint8) if pixels.dtype == bool else pixels
    return _Unsaved(f"{name}.tif", lambda path: tifffile.imwrite(path, pixels, **options))


def _spacing(spacing: tuple[float, ...]) -> Words:
    return ["--spacing", *map(str, spacing[::-1])]


def _way_in(run: Run, inverted: bool) -> Words:
    if isinstance(run, Outlining):
        return _hints(run.hints)
    if isinstance(run, Applying):
        model, path = run.learned.model, run.learned.path
        return ["--model", str(path) if path else _Unsaved("model.npz", model.save)]
    assert isinstance(run, Finding)
    dark = None if run.dark is None else run.dark != inverted
    return _options({"objects": run.objects, "dark": dark, "diameter": run.diameter})


def _hints(hints: LayerHints) -> Words:
    words: Words = ["--start", _tiff("start", hints.start)] if hints.start.any() else []
    for side, flag in (("inside", "--point"), ("outside", "--outside")):
        if (points := hints.points(side)) is None:
            words += [f"--{side}", _tiff(side, hints.strokes(side))]
        for label, pixels in (points or {}).items():
            words += [word for pixel in pixels for word in (flag, f"{label}={_xyz([pixel])}")]
    for label, corners in hints.boxes.items():
        words += ["--box", f"{label}={_xyz(corners)}"]
    return words + _options({"extend": hints.extend or None, "reading": hints.reading})


def _xyz(pixels: Iterable[tuple[int, ...]]) -> str:
    return ",".join(str(index) for pixel in pixels for index in pixel[::-1])


def _options(options: dict[str, Any]) -> Words:
    words: Words = []
    for name, value in options.items():
        flag = name.removeprefix("allow_").replace("_", "-")
        if isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
        elif value is not None:
            words += [f"--{flag}", str(value)]
    return words
