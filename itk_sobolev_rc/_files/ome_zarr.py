"""OME-Zarr images, read lazily at full resolution."""

from pathlib import Path
from typing import Any

import numpy as np

from .._base.extras import require
from .._images.image import Image
from .recording import Choice, Clock, Recording, Unreadable, in_unit, long_unit, to_frames, unit_name


def read(path: Path, choice: Choice) -> Recording:
    location = require("ome_zarr.io").parse_url(str(path.absolute()))  # Workers have other working folders.
    described = location.root_attrs.get("multiscales") if location else None
    if not described:
        raise Unreadable("it is not an OME-Zarr image; of a plate or collection, name one image's folder")
    level, axes = described[0]["datasets"][0], described[0].get("axes", list("tczyx"))
    axes = [{"name": axis} if isinstance(axis, str) else axis for axis in axes]
    letters = "".join({"time": "T", "channel": "C"}.get(axis.get("type"), axis["name"][0].upper()) for axis in axes)
    scale, shift = np.ones(len(axes)), np.zeros(len(axes))
    for step in level.get("coordinateTransformations", []) + described[0].get("coordinateTransformations", []):
        scale, shift = scale * step.get("scale", 1), shift * step.get("scale", 1) + step.get("translation", 0)

    channels = [channel.get("label", "") for channel in location.root_attrs.get("omero", {}).get("channels", [])]
    frames, is_series = to_frames(location.load(level["path"]), letters, choice, channels)
    letters = choice.axes or letters
    space = [letters.index(letter) for letter in "XYZ" if letter in letters]
    unit = unit_name(axes[space[0]].get("unit"))
    spacing, origin = (
        tuple(in_unit(float(v[k]), unit_name(axes[k].get("unit")), unit) for k in space) for v in (scale, shift)
    )
    clock = Clock(float(scale[letters.index("T")])) if is_series else None
    return Recording(frames, Image.from_xyz(frames[0], spacing, origin, np.eye(len(space)), unit=unit), clock)


def create(path: Path, like: Recording, chunks: tuple[int, ...], dtype: Any) -> Any:
    """An empty array for the labels. Until :func:`describe` has run, no reader takes the folder for an image."""
    group, leading = require("zarr").open_group(path, mode="w", zarr_format=3), int(not like.is_series)
    names = list("t" * like.is_series + "zyx"[-like.grid.ndim :])
    return group.create_array(
        "0", shape=like.shape[leading:], chunks=(1, *chunks)[leading:], dtype=dtype, dimension_names=names
    )


def describe(path: Path, like: Recording) -> None:
    unit = {"unit": name} if (name := long_unit(like.grid.unit)) else {}
    axes = [{"name": "t", "type": "time"}] * like.is_series
    axes += [{"name": letter, "type": "space", **unit} for letter in "zyx"[-like.grid.ndim :]]
    steps = [
        {"type": "scale", "scale": ([like.clock.interval or 1.0] if like.clock else []) + list(like.grid.spacing)},
        {"type": "translation", "translation": [0.0] * like.is_series + list(like.grid.origin[::-1])},
    ]
    group, version = require("zarr").open_group(path, mode="r+"), require("ome_zarr.format").FormatV05()
    datasets = [{"path": "0", "coordinateTransformations": steps}]
    require("ome_zarr.writer").write_multiscales_metadata(group, datasets, version, axes, name="labels")
