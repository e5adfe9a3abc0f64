"""A folder of numbered files as one image."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._base.extras import require
from .recording import Choice, Unreadable, pick, suffix
from .stored import Stored

_SUFFIXES = (".tif", ".tiff", ".ome.tif", ".ome.tiff", ".png", ".jpg", ".jpeg", ".bmp")
_NUMBER = re.compile(r"\d+")
_MARKS = {  # The word before a number, and the axis that it announces.
    **dict.fromkeys(("z", "slice"), "Z"),
    **dict.fromkeys(("t", "time", "tp"), "T"),
    **dict.fromkeys(("c", "ch", "channel", "w"), "C"),
}


def runs(folder: Path) -> dict[str, list[Path]]:
    """The pictures whose names differ only in their numbers, by that pattern."""
    found: dict[str, list[Path]] = {}
    for path in sorted(folder.iterdir()):
        if suffix(path) in _SUFFIXES and not path.name.startswith(".") and path.is_file():
            found.setdefault(_NUMBER.sub("#", path.name), []).append(path)
    return {pattern: files for pattern, files in found.items() if len(files) > 1}


def describe(found: dict[str, list[Path]], choice: Choice, describe_file: Callable[[Path, Choice], Stored]) -> Stored:
    files = list(found.values())[pick("runs of numbered files", "--series", choice.series, list(found))]

    def one(path: Path) -> Stored:
        try:
            return describe_file(path, replace(choice, series=None))
        except Unreadable as error:
            raise Unreadable(f"{path.name}: {error}") from error

    first, first_name = one(files[0]), files[0].name
    if set(files) <= set(first.files):  # The files of one OME-TIFF, whose metadata says how they belong together.
        return first
    files, sizes, axes = _ordered(files)

    def checked(path: Path) -> Stored:
        part = one(path)
        if (part.shape, part.dtype) != (first.shape, first.dtype):
            raise Unreadable(
                f"{path.name} has shape {part.shape} of {part.dtype}, but {first_name} has {first.shape} of "
                f"{first.dtype}; to segment several images, name them all"
            )
        return part

    def pixels(path: Path) -> Array:
        load = checked(path).load
        assert load
        try:
            return load()
        except Unreadable as error:
            raise Unreadable(f"{path.name}: {error}") from error

    def load() -> Array:
        array = np.empty((len(files), *first.shape), first.dtype)
        for k, path in enumerate(files):
            array[k] = pixels(path)
        return array.reshape(sizes + first.shape)

    def lazy() -> Any:
        dask, delayed = require("dask.array"), require("dask").delayed
        parts = [dask.from_delayed(delayed(pixels)(path.absolute()), first.shape, first.dtype) for path in files]
        return dask.stack(parts).reshape(sizes + first.shape)

    return replace(first, shape=sizes + first.shape, axes=axes + first.axes, load=load, lazy=lazy, files=files)


def _ordered(files: list[Path]) -> tuple[list[Path], tuple[int, ...], str]:
    """By their numbers; and the length and letter of the axis that each changing number counts along."""
    numbers = {path: tuple(map(int, _NUMBER.findall(path.name))) for path in files}
    files, sizes, axes = sorted(files, key=lambda path: numbers[path]), list[int](), ""
    for k, before in enumerate(_NUMBER.split(files[0].name)[:-1]):
        values = sorted({numbers[path][k] for path in files})
        if len(values) > 1:
            letter, gaps = _MARKS.get(re.findall("[a-z]+", "x " + before.lower())[-1], "Q"), np.diff(values)
            if letter != "C" and gaps.max() > gaps.min():
                last = values[int(gaps.argmax())]
                raise Unreadable(f"its numbered files have a gap after number {last}; a slice may be missing")
            sizes, axes = [*sizes, len(values)], axes + letter
    if not math.prod(sizes) == len(set(numbers.values())) == len(files):
        raise Unreadable("the numbers of its files do not form one stack; to segment several images, name them all")
    return files, tuple(sizes), axes
