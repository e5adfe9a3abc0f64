"""Outlines drawn on the image."""

import colorsys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from .._base.arrays import Array

_GREYS, _HUES = 192, 64  # One palette serves every frame of a GIF.
_GOLDEN_TURN = 0.381966  # Successive hues stay far apart.
_PALETTE = np.array(
    [(k / (_GREYS - 1),) * 3 for k in range(_GREYS)]
    + [colorsys.hsv_to_rgb((0.15 + k * _GOLDEN_TURN) % 1, 0.9, 1) for k in range(_HUES)]
)
_SHORTEST_VIEW = 400
_GAP = 4
LONGEST_OVERLAY = 4096  #: pixels
OVERLAY_FORMATS = (".png", ".jpg", ".jpeg", ".tif", ".tiff")


@dataclass(frozen=True)
class OverlayStyle:
    """How an image is to be shown."""

    window: Any = None  #: the user's intensity range
    inverted: bool = False
    true_colour: bool = False
    colours: Mapping[int, tuple[float, float, float]] = field(default_factory=dict)  #: by label

    def shades(self, planes: list[Array]) -> list[Array]:
        """From 0 to 1, for planes whose last axis is the channels: one grey value, or red, green and blue."""
        count = planes[0].shape[-1]
        values = np.concatenate([plane.reshape(-1, count) for plane in planes])
        values = values[np.isfinite(values).all(axis=1)]
        if self.window is not None:
            low, high = np.transpose(self.window)
        else:
            axis = None if self.true_colour else 0
            low, high = np.percentile(values, [0.2, 99.8], axis) if len(values) else (0, 1)
        scaled = [np.nan_to_num((plane - low) / np.where(high > low, high - low, 1)).clip(0, 1) for plane in planes]
        if count == 1:
            return [1 - plane if self.inverted else plane for plane in scaled]
        # Tints evenly spread round the colour circle add up to white, so what is bright in all channels is grey.
        tints = np.array([colorsys.hsv_to_rgb(k / count + (count == 2) / 3, 1, 1) for k in range(count)])
        return [plane @ (tints / tints.sum(axis=0)) for plane in scaled]

    def palette(self) -> Array:
        palette = _PALETTE.copy()
        for label, colour in self.colours.items():
            palette[_GREYS + label % _HUES] = colour
        return np.asarray((255 * palette).round(), np.uint8)


class OverlaySlices:
    """A plane, or three orthogonal slices through the largest region of a volume, with square pixels."""

    def __init__(
        self, pixels: Array, spacing: tuple[float, ...], labels: Array, longest: int, look: OverlayStyle | None = None
    ) -> None:
        """Channels, if there are any, are the last axis of ``pixels``."""
        look, shape, ndim = look or OverlayStyle(), labels.shape, labels.ndim
        extent = np.multiply(shape, spacing)
        axes = [axis for axis in range(ndim) if shape[axis] > 1 or ndim == 2]
        step = float(
            np.clip(min(spacing), extent[axes or [0]].max() / longest, extent[axes or [0]].max() / _SHORTEST_VIEW)
        )
        counts = np.round(extent / step).astype(int).clip(1)
        picks = [((np.arange(n) + 0.5) * size / n).astype(int) for n, size in zip(counts, shape, strict=True)]
        self._slices: list[tuple[Array | int, ...]] = [np.ix_(*picks)] if ndim == 2 else []
        if ndim == 3:
            centre = _centre_of_largest(labels)
            for fixed, rows, columns in ((0, 1, 2), (2, 1, 0), (1, 0, 2)):  # xy, zy to its right, xz below it.
                if 1 not in shape or fixed == shape.index(1):
                    where = {fixed: centre[fixed], rows: picks[rows][:, None], columns: picks[columns]}
                    self._slices.append(tuple(where[axis] for axis in range(3)))
        self._shades = look.shades([np.atleast_3d(pixels[where]).astype(float) for where in self._slices])
        self._palette = look.palette()

    def draw(self, labels: Array) -> Image.Image:
        """With a palette if the image is grey."""
        planes = [self._outlined(own, labels[where]) for own, where in zip(self._shades, self._slices, strict=True)]
        sheet, grey = planes[0], planes[0].shape[-1] == 1
        if len(planes) == 3:
            (height, width), margin = sheet.shape[:2], (0, _GAP + planes[1].shape[1])
            sheet = np.pad(sheet, (margin, margin, (0, 0)), constant_values=_GREYS - 1 if grey else 255)
            sheet[:height, width + _GAP :], sheet[height + _GAP :, :width] = planes[1:]
        picture = Image.fromarray(sheet[..., 0] if grey else sheet)
        if grey:
            picture.putpalette(self._palette.tobytes())
        return picture

    def _outlined(self, shades: Array, labels: Array) -> Array:
        p = np.pad(labels, 1, "edge")
        edge = (labels != p[:-2, 1:-1]) | (labels != p[2:, 1:-1]) | (labels != p[1:-1, :-2]) | (labels != p[1:-1, 2:])
        edge &= labels > 0
        entries, grey = _GREYS + (labels[edge] % _HUES).astype(np.uint8), shades.shape[-1] == 1
        plane = (shades * (_GREYS - 1 if grey else 255)).astype(np.uint8)
        plane[edge] = entries[:, None] if grey else self._palette[entries]
        return plane


def _centre_of_largest(labels: Array) -> list[int]:
    names, counts = np.unique(labels[labels > 0], return_counts=True)
    if len(names) == 0:
        return [size // 2 for size in labels.shape]
    return [int(np.median(axis)) for axis in np.nonzero(labels == names[counts.argmax()])]


def write_overlay(path: Path, pictures: list[Image.Image]) -> None:
    """Several pictures go side by side."""
    width, height = pictures[0].size
    sheet = Image.new("RGB", (len(pictures) * (width + _GAP) - _GAP, height), "white")
    for k, picture in enumerate(pictures):
        sheet.paste(picture.convert("RGB"), (k * (width + _GAP), 0))
    sheet.save(path)
