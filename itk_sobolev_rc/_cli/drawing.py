"""Outlines drawn on the image: overlays and animations."""

import colorsys
from pathlib import Path

import numpy as np
from PIL import Image

from .._base.arrays import Array

_GREYS, _HUES = 192, 64  # One palette serves every frame of a GIF.
_PALETTE = [round(255 * k / (_GREYS - 1)) for k in range(_GREYS) for _ in range(3)] + [
    round(255 * part) for k in range(_HUES) for part in colorsys.hsv_to_rgb((0.15 + k * 0.381966) % 1, 0.9, 1)
]
_SHORTEST_VIEW = 400
_GAP = 4
_MOST_FRAMES = 120


class View:
    """A plane, or three orthogonal slices through the largest region of a volume, with square pixels."""

    def __init__(self, image: Array, spacing: tuple[float, ...], labels: Array, longest: int) -> None:
        extent = np.multiply(image.shape, spacing)
        axes = [axis for axis in range(image.ndim) if image.shape[axis] > 1 or image.ndim == 2]
        step = float(
            np.clip(min(spacing), extent[axes or [0]].max() / longest, extent[axes or [0]].max() / _SHORTEST_VIEW)
        )
        counts = np.round(extent / step).astype(int).clip(1)
        picks = [((np.arange(n) + 0.5) * size / n).astype(int) for n, size in zip(counts, image.shape, strict=True)]
        self._slices: list[tuple[Array | int, ...]] = [np.ix_(*picks)] if image.ndim == 2 else []
        if image.ndim == 3:
            centre = _centre_of_largest(labels)
            for fixed, rows, columns in ((0, 1, 2), (2, 1, 0), (1, 0, 2)):  # xy, zy to its right, xz below it.
                if 1 not in image.shape or fixed == image.shape.index(1):
                    where = {fixed: centre[fixed], rows: picks[rows][:, None], columns: picks[columns]}
                    self._slices.append(tuple(where[axis] for axis in range(3)))
        planes = [image[where].astype(float) for where in self._slices]
        finite = np.concatenate([plane[np.isfinite(plane)] for plane in planes])
        low, high = np.percentile(finite, [0.2, 99.8]) if len(finite) else (0, 1)
        self._greys = [
            (np.nan_to_num((plane - low) / (high - low or 1)).clip(0, 1) * (_GREYS - 1)).astype(np.uint8)
            for plane in planes
        ]

    def draw(self, labels: Array) -> Image.Image:
        planes = [_outlined(grey, labels[where]) for grey, where in zip(self._greys, self._slices, strict=True)]
        sheet = planes[0]
        if len(planes) == 3:
            (height, width), depth = sheet.shape, planes[1].shape[1]
            sheet = np.pad(sheet, (0, _GAP + depth), constant_values=_GREYS - 1)
            sheet[:height, width + _GAP :], sheet[height + _GAP :, :width] = planes[1:]
        picture = Image.fromarray(sheet)
        picture.putpalette(_PALETTE)
        return picture


def _centre_of_largest(labels: Array) -> list[int]:
    names, counts = np.unique(labels[labels > 0], return_counts=True)
    if len(names) == 0:
        return [size // 2 for size in labels.shape]
    return [int(np.median(axis)) for axis in np.nonzero(labels == names[counts.argmax()])]


def _outlined(grey: Array, labels: Array) -> Array:
    p = np.pad(labels, 1, "edge")
    edge = (labels != p[:-2, 1:-1]) | (labels != p[2:, 1:-1]) | (labels != p[1:-1, :-2]) | (labels != p[1:-1, 2:])
    return np.where(edge & (labels > 0), _GREYS + (labels % _HUES).astype(np.uint8), grey)


def write_overlay(path: Path, pictures: list[Image.Image]) -> None:
    """Several pictures go side by side."""
    width, height = pictures[0].size
    sheet = Image.new("RGB", (len(pictures) * (width + _GAP) - _GAP, height), "white")
    for k, picture in enumerate(pictures):
        sheet.paste(picture.convert("RGB"), (k * (width + _GAP), 0))
    sheet.save(path)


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
