"""OME-Zarr images, read lazily at full resolution; plates and other stores of several; label images."""

from pathlib import Path
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._base.extras import require
from . import units
from .recording import Choice, Clock, Recording, Unreadable, decoding, pick
from .stored import Stored

_CHUNK_SIDES = {2: 1024, 3: 128}  # By the number of axes.
_AXIS_TYPES = {"time": "T", "channel": "C"}


def has_metadata(path: Path) -> bool:
    return any((path / name).is_file() for name in ("zarr.json", ".zgroup", ".zarray"))


def _opened(path: Path) -> Any:
    zarr = require("zarr")
    if not has_metadata(path):
        raise Unreadable(f"{path.name} has no Zarr metadata; it is no Zarr store, or was not finished")
    with decoding():
        return zarr.open(path.absolute(), mode="r")  # Workers have other working folders.


def _attributes(node: Any) -> dict[str, Any]:
    return dict(node.attrs.get("ome", node.attrs))


def fields(path: Path) -> list[Path]:
    """The images of a plate, a well, or a store from bioformats2raw; of anything else, itself."""
    node = _opened(path)
    described = _attributes(node)
    if "multiscales" in described or hasattr(node, "shape"):
        return [path]
    if "plate" in described:
        names = [well["path"] for well in described["plate"]["wells"] if (path / well["path"]).is_dir()]
    elif "well" in described:
        names = [image["path"] for image in described["well"]["images"]]
    else:
        inner = (folder for folder in path.iterdir() if folder.name != "OME" and has_metadata(folder))
        groups = [folder.name for folder in inner if not hasattr(_opened(folder), "shape")]
        names = sorted(groups, key=lambda name: (len(name), name))
    return [field for name in names for field in fields(path / name)]


def open_image(path: Path, choice: Choice) -> Stored:
    found = fields(path)
    if not found:
        raise Unreadable("it is a Zarr store with no OME-Zarr image; to read a plain array, name its folder")
    names = [field.relative_to(path).as_posix() for field in found]
    path = found[pick("images", "--series", choice.series, names)]
    node = _opened(path)
    if hasattr(node, "shape"):
        named = "".join(name or "?" for name in getattr(node.metadata, "dimension_names", None) or ()).upper()
        known = len(named) == node.ndim and set(named) <= set("TZYXC")
        return _stored(path, node, named if known else "Q" * (node.ndim - 2) + "YX")

    described = _attributes(node)
    pyramid = described["multiscales"][0]
    if "coordinateSystems" in pyramid:
        raise Unreadable(f"it is OME-Zarr {described.get('version')}; versions up to 0.5 can be read")
    level = pyramid["datasets"][0]
    axes = [{"name": axis} if isinstance(axis, str) else axis for axis in pyramid.get("axes", "tczyx")]
    stored = _stored(path, _opened(path / level["path"]), _letters(axes))
    if len(axes) != len(stored.shape):
        raise Unreadable(f"its metadata names {len(axes)} axes, but its array has shape {stored.shape}")
    _place(stored, axes, level.get("coordinateTransformations", []) + pyramid.get("coordinateTransformations", []))
    stored.channels = [channel.get("label", "") for channel in described.get("omero", {}).get("channels", [])]
    stored.is_labels = "image-label" in described
    return stored


def _stored(path: Path, array: Any, axes: str) -> Stored:
    return Stored(array.shape, axes, array.dtype, None, lambda: require("dask.array").from_zarr(array), files=[path])


def _letters(axes: list[dict[str, Any]]) -> str:
    """The axes of space may have any names; if they are not z, y and x, they are taken to be in that order."""
    names = [axis["name"].upper() for axis in axes if axis.get("type") == "space"]
    in_order = iter(names if set(names) <= set("ZYX") else "UUZYX"[-len(names) :])
    letters = ""
    for axis in axes:
        by_name = axis["name"].upper() if axis["name"].upper() in tuple("TZYXC") else "U"
        letters += next(in_order) if axis.get("type") == "space" else _AXIS_TYPES.get(axis.get("type", ""), by_name)
    return letters


def _place(stored: Stored, axes: list[dict[str, Any]], transformations: list[dict[str, Any]]) -> None:
    scale, shift = np.ones(len(axes)), np.zeros(len(axes))
    for step in transformations:
        if "path" in step:
            raise Unreadable("its scale or translation is stored as an array, which cannot be read")
        scale, shift = scale * step.get("scale", 1), shift * step.get("scale", 1) + step.get("translation", 0)
    named = {letter: units.named(axis.get("unit")) for letter, axis in zip(stored.axes, axes, strict=True)}
    stored.unit, stored.placed = named.get("X"), bool(transformations)
    for k, letter in enumerate(stored.axes):
        if letter in "XYZ":
            n = "XYZ".index(letter)
            stored.steps[n, n], stored.origin[n] = (
                units.convert(length, named[letter], stored.unit) for length in (scale[k], shift[k])
            )
        elif letter == "T":
            stored.clock = Clock(float(scale[k]), named[letter], float(shift[k]))


def write(path: Path, labels: Array, like: Recording) -> None:
    """Of labels that are in memory."""
    chunks = tuple(min(size, _CHUNK_SIDES[like.grid.ndim]) for size in like.grid.shape)
    create(path, like, chunks, labels.dtype)[...] = labels if like.is_series else labels[0]
    describe(path, like)


def create(path: Path, like: Recording, chunks: tuple[int, ...], dtype: Any) -> Any:
    """An empty array for the labels. Until :func:`describe` has run, no reader takes the folder for an image."""
    group, leading = require("zarr").open_group(path, mode="w", zarr_format=3), int(not like.is_series)
    names = list("t" * like.is_series + "zyx"[-like.grid.ndim :])
    return group.create_array(
        "0", shape=like.shape[leading:], chunks=(1, *chunks)[leading:], dtype=dtype, dimension_names=names
    )


def describe(path: Path, like: Recording) -> None:
    grid, clock = like.grid, units.clock_in(like.clock, units.TIMES)

    def axis(name: str, kind: str, unit: str | None) -> dict[str, str]:
        return {"name": name, "type": kind} | ({"unit": long} if (long := units.long_name(unit)) else {})

    axes = [axis("t", "time", clock.unit)] * like.is_series
    axes += [axis(letter, "space", grid.unit) for letter in "zyx"[-grid.ndim :]]
    steps = [
        {"type": "scale", "scale": [clock.interval or 1.0] * like.is_series + list(grid.spacing)},
        {"type": "translation", "translation": [clock.start] * like.is_series + list(grid.origin[::-1])},
    ]
    group, version = require("zarr").open_group(path, mode="r+"), require("ome_zarr.format").FormatV05()
    datasets = [{"path": "0", "coordinateTransformations": steps}]
    require("ome_zarr.writer").write_multiscales_metadata(group, datasets, version, axes, name="labels")
    group.attrs["ome"] = _attributes(group) | {"image-label": {"version": version.version}}
