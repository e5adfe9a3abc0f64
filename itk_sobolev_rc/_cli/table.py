"""The table of regions."""

import csv
import math
from pathlib import Path
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._files.recording import Recording
from .._images.image import scene_axes

COLUMNS = (
    *("file", "frame", "label", "pixels", "size", "size_unit", "centroid_x", "centroid_y", "centroid_z", "length_unit"),
    *("mean_intensity", "std_intensity", "min_intensity", "max_intensity", "total_intensity"),
)
Row = list[Any]


def measure(file: str, frame: int, image: Array, labels: Array, like: Recording) -> list[Row]:
    """Sizes are areas for planes, also those stored as volumes. Centroids are in the file's physical space."""
    pixels = np.flatnonzero(labels)
    if len(pixels) == 0:
        return []
    pixels = pixels[np.argsort(labels.flat[pixels], kind="stable")]
    names, starts, counts = np.unique(labels.flat[pixels], return_index=True, return_counts=True)

    def means(values: Array) -> Array:
        return np.asarray(np.add.reduceat(values, starts, dtype=float) / counts)

    index = np.unravel_index(pixels, labels.shape)
    values = image[index].astype(float)
    centroids = like.grid.points_at(np.stack([means(axis) for axis in index], axis=1))
    mean = means(values)
    deviation = np.sqrt(means((values - mean.repeat(counts)) ** 2))
    intensities = np.stack(
        [mean, deviation, np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts), mean * counts],
        axis=1,
    )
    axes, unit = scene_axes(labels.shape), like.grid.unit or "pixel"
    size = math.prod(like.grid.spacing[axis] for axis in axes)
    return [
        [file, frame, name, count, count * size, f"{unit}^{len(axes)}", *[*centroid, ""][:3], unit, *numbers]
        for name, count, centroid, numbers in zip(
            names.tolist(), counts.tolist(), centroids.tolist(), intensities.tolist(), strict=True
        )
    ]


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    if isinstance(value, float):
        return f"{value:.12g}"
    starts_formula = isinstance(value, str) and (
        value.lstrip().startswith(tuple("=+-@")) or value.startswith(("\t", "\r"))
    )
    return "'" + value if starts_formula else value


def write(path: Path, rows: list[Row]) -> None:
    with open(path, "w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        csv.writer(file).writerows([COLUMNS, *(map(_cell, row) for row in rows)])
