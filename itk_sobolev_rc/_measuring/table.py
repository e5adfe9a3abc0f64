"""The table of regions."""

from collections.abc import Mapping

import numpy as np

from .._base.arrays import Array
from .._base.units import LENGTHS
from .._files.recording import Recording, Segment
from .._images.image import Image
from .._images.regions import Region, regions
from .sheets import FIRST_ADDED, Row, write

__all__ = ["Row", "measure", "write"]

_BODY_UNITS = ("mm", "cm", "m")  # Volumes in these are also given in millilitres.


def measure(
    file: str, frame: int, image: Image, labels: Array, like: Recording, segments: Mapping[int, Segment]
) -> list[Row]:
    """A row for each region. ``image`` and ``labels`` are this frame of ``like``, or a box cut from it."""
    corner = like.grid.indices_of(np.array([image.origin]))[0].round().astype(int)
    box = tuple(map(slice, corner.tolist(), (corner + image.shape).tolist()))
    chosen = dict(zip(_titles(like), image.channels(), strict=True))
    further = {title: np.asarray(frames[frame][box]) for title, frames in like.other_channels.items()}
    first = image.channels()[0]
    if len(chosen) == 1:  # It needs columns under its own name only beside others.
        chosen, further = {}, (chosen | further if further else {})

    rows = []
    for region in regions(labels):
        row = {"file": file, "frame": frame, "label": region.label, **_geometry(region, image)}
        row |= _intensities(first, region, "")
        if name := segments.get(region.label, Segment()).name:
            row["name"] = name
        for title, channel in chosen.items():
            row |= _intensities(channel, region, f"_{title}")
        in_whole = region._replace(box=_shifted(region.box, corner))
        row[FIRST_ADDED] = _touches_border(in_whole, like.grid)
        if len(image.scene_axes) == 3 and image.unit in _BODY_UNITS:
            row["volume_ml"] = row["size"] * (LENGTHS[image.unit][1] / LENGTHS["cm"][1]) ** 3
        if like.suv:
            row |= _uptake(row, in_whole, like.image(frame))
        for title, channel in further.items():
            row |= _intensities(channel, region, f"_{title}")
        rows.append(row | ({} if like.series is None else {"series": like.series}))
    return rows


def _titles(like: Recording) -> list[str]:
    count = like.grid.channel_count
    for titles in (like.channel_titles, like.channel_names):
        if len({title for title in titles if title}) == count:
            return list(titles)
    return [str(k) for k in range(count)]


def _shifted(box: tuple[slice, ...], corner: Array) -> tuple[slice, ...]:
    return tuple(slice(part.start + by, part.stop + by) for part, by in zip(box, corner.tolist(), strict=True))


def _touches_border(region: Region, grid: Image) -> bool:
    """The two faces of a single slice are no border."""
    return any(region.box[axis].start == 0 or region.box[axis].stop == grid.shape[axis] for axis in grid.scene_axes)


def _uptake(row: Row, region: Region, image: Image) -> Row:
    from . import uptake

    return {"suv_max": row["max_intensity"], "suv_mean": row["mean_intensity"], "suv_peak": uptake.peak(region, image)}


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


def _intensities(channel: Array, region: Region, ending: str) -> Row:
    values = np.asarray(channel[region.box])[region.mask].astype(float)
    found = {
        "mean": values.mean(),
        "std": values.std(),
        "min": values.min(),
        "max": values.max(),
        "total": values.sum(),
    }
    return {f"{name}_intensity{ending}": float(value) for name, value in found.items()}
