"""The table of regions."""

import csv
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._files.recording import Recording, Segment
from .._images.image import Image
from .._images.regions import Region, regions

COLUMNS = (
    *("file", "frame", "label", "pixels", "size", "size_unit", "centroid_x", "centroid_y", "centroid_z", "length_unit"),
    *("mean_intensity", "std_intensity", "min_intensity", "max_intensity", "total_intensity"),
    *("surface_area", "largest_diameter", "sphericity", "surface_unit"),
)
Row = dict[str, Any]


def measure(
    file: str, frame: int, image: Image, labels: Array, like: Recording, segments: Mapping[int, Segment]
) -> list[Row]:
    """A row for each region. Names and channels, if there are any, add columns after the usual ones."""
    names, rows = _channel_names(like), []
    for region in regions(labels):
        values = np.asarray(image.pixels[region.box])[region.mask].astype(float).reshape(-1, image.channel_count)
        row = {"file": file, "frame": frame, "label": region.label, **_geometry(region, image)}
        row |= _intensities(values[:, 0], "")
        if name := segments.get(region.label, Segment()).name:
            row["name"] = name
        for k, channel in enumerate(names):
            row |= _intensities(values[:, k], f"_{channel}")
        rows.append(row)
    return rows


def _channel_names(like: Recording) -> list[str]:
    count = like.grid.channel_count
    if count == 1:
        return []
    named = len({name for name in like.channel_names if name}) == count
    return list(like.channel_names) if named else [str(k) for k in range(count)]


def _geometry(region: Region, image: Image) -> Row:
    """In the file's physical space. A plane has areas and perimeters, also if it is stored as a volume."""
    from . import shape

    axes, indices = image.scene_axes, np.nonzero(region.mask)
    mask = region.mask.reshape([region.mask.shape[axis] for axis in axes])
    steps = image.affine[:-1, list(axes)]
    centre = np.array([[along.mean() + part.start for along, part in zip(indices, region.box, strict=True)]])
    count, unit = len(indices[0]), image.unit or ("pixel" if set(image.spacing) == {1} else "unit")
    size, surface = count * shape.pixel_size(steps), shape.surface(mask, steps)
    return {
        "pixels": count,
        "size": size,
        "size_unit": f"{unit}^{len(axes)}",
        **dict(zip(("centroid_x", "centroid_y", "centroid_z"), image.points_at(centre)[0].tolist(), strict=False)),
        "length_unit": unit,
        "surface_area": surface,
        "largest_diameter": shape.largest_diameter(mask, steps),
        "sphericity": shape.sphericity(size, surface, len(axes)),
        "surface_unit": unit if len(axes) == 2 else f"{unit}^2",
    }


def _intensities(values: Array, ending: str) -> Row:
    found = {
        "mean": values.mean(),
        "std": values.std(),
        "min": values.min(),
        "max": values.max(),
        "total": values.sum(),
    }
    return {f"{name}_intensity{ending}": float(value) for name, value in found.items()}


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    if isinstance(value, float):
        return f"{value:.12g}"
    starts_formula = isinstance(value, str) and (
        value.lstrip().startswith(tuple("=+-@")) or value.startswith(("\t", "\r"))
    )
    return "'" + value if starts_formula else value


def write(path: Path, rows: list[Row]) -> None:
    columns = dict.fromkeys([*COLUMNS, *(column for row in rows for column in row)])
    with open(path, "w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        csv.writer(file).writerows([columns, *([_cell(row.get(column, "")) for column in columns] for row in rows)])
