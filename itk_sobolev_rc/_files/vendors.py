"""Microscope makers' files: Zeiss CZI, Nikon ND2 and Leica LIF, each through its own library."""

import importlib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from .._base.arrays import Array
from . import units
from .recording import Choice, Clock, Unreadable, pick
from .stored import Stored, scaling

_CZI_TYPES = {"Gray8": "u1", "Gray16": "u2", "Gray32Float": "f4", "Bgr24": "u1", "Bgr48": "u2", "Bgr96Float": "f4"}


def _library(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ImportError(f'this format needs {error.name}; run: pip install "itk-sobolev-rc[vendors]"') from error


@contextmanager
def _reading() -> Iterator[None]:
    """These formats keep changing, so a library's failure is no proof of damage."""
    try:
        yield
    except (Unreadable, MemoryError, FileNotFoundError, PermissionError):
        raise
    except Exception as error:
        raise Unreadable(f"its library cannot read it ({error}); if it is whole, export it as OME-TIFF") from error


def _in_micrometres(stored: Stored, *metres: float | None) -> None:
    if metres[0]:
        stored.unit, stored.steps = "um", scaling(*(units.convert(size or 0, "m", "um") for size in metres))


def czi(path: Path, choice: Choice) -> Stored:
    """Each scene is an image, with its tiles joined."""
    library = _library("pylibCZIrw.czi")
    with _reading(), library.open_czi(str(path)) as file:
        ranges, scenes = file.total_bounding_box, file.scenes_bounding_rectangle_no_pyramid
        whole, kinds = file.total_bounding_rectangle_no_pyramid, set(file.pixel_types.values())
        root = ElementTree.fromstring(file.raw_metadata or "<ImageDocument/>")
    if len(kinds) > 1 or not kinds <= set(_CZI_TYPES):
        raise Unreadable(f"its channels have the pixel types {', '.join(sorted(kinds))}; export one from ZEN")
    named = {scene.get("Index"): scene.get("Name", "") for scene in root.iterfind(".//Dimensions/S/Scenes/Scene")}
    k = pick("scenes", "--series", choice.series, [named.get(str(scene), "") for scene in scenes] or [""])
    scene, box = list(scenes.items())[k] if scenes else (None, whole)
    planes = {name: range(*bounds) for name, bounds in ranges.items() if name not in "XY"}
    sizes, kind = {name: len(along) for name, along in planes.items() if len(along) > 1}, kinds.pop()
    colour, dtype = kind.startswith("Bgr"), np.dtype(_CZI_TYPES[kind])
    shape = (*sizes.values(), box.h, box.w) + (3,) * colour

    def load() -> Array:
        array = np.empty(shape, dtype)
        with _reading(), library.open_czi(str(path)) as file:
            for index in np.ndindex(*sizes.values()):
                where = dict.fromkeys(planes, 0) | dict(zip(sizes, index, strict=True))
                plane = file.read(tuple(box), {name: planes[name][k] for name, k in where.items()}, scene)
                array[index] = plane[..., ::-1] if colour else plane[..., 0]
        return array

    stored = Stored(shape, re.sub("[^TZC]", "U", "".join(sizes)) + "YX" + "S" * colour, dtype, load, colour=colour)
    distances = (root.findtext(f".//Scaling/Items/Distance[@Id='{letter}']/Value") for letter in "XYZ")
    _in_micrometres(stored, *(float(text or 0) for text in distances))
    stored.channels = [channel.get("Name", "") for channel in root.iterfind(".//Image/Dimensions/Channels/Channel")]
    stored.clock = Clock(float(root.findtext(".//Dimensions/T/Positions/Interval/Increment") or 0) or None, "s")
    return stored


def nd2(path: Path, choice: Choice) -> Stored:
    """Each stage position is an image."""
    library = _library("nd2")
    with _reading(), library.ND2File(path) as file:
        sizes, dtype, voxel = dict(file.sizes), file.dtype, file.voxel_size()
        channels = file.metadata.channels or []
        recorded, planned = file.attributes.sequenceCount, len(file.loop_indices)
        loops = {loop.type: loop.parameters for loop in file.experiment}
    points = [point.name or "" for point in loops["XYPosLoop"].points] if "XYPosLoop" in loops else []
    count, along = sizes.get("P", 1), list(sizes).index("P") if "P" in sizes else None
    position = pick("positions", "--series", choice.series, points if len(points) == count else [""] * count)
    sizes.pop("P", None)

    def load() -> Array:
        with _reading(), library.ND2File(path) as file:
            array = np.array(file.asarray() if along is None else file.asarray(position).squeeze(along))
        return array[..., ::-1] if "S" in sizes else array  # Colours are stored as blue, green, red.

    stored = Stored(tuple(sizes.values()), re.sub("[^TZCYXS]", "U", "".join(sizes)), dtype, load, colour=True)
    if channels and channels[0].volume.axesCalibrated[0]:
        stored.unit, stored.steps = "um", scaling(*voxel)
    stored.channels = [channel.channel.name for channel in channels]
    if recorded < planned:
        stored.notes.append(f"its acquisition stopped after {recorded} of {planned} planes; the others are blank")
    if "TimeLoop" in loops:
        stored.clock = Clock(loops["TimeLoop"].periodDiff.avg or loops["TimeLoop"].periodMs or None, "ms")
    return stored


def lif(path: Path, choice: Choice) -> Stored:
    """Each tile of a mosaic is an image of its own."""
    library = _library("liffile")
    with _reading(), library.LifFile(path) as file:
        images = [(k, image) for k, image in enumerate(file.images) if not image.is_flim]
        offers = [(k, image, tile) for k, image in images for tile in range(image.sizes.get("M", 1))]
        if not offers:
            raise Unreadable("it holds no image")
        names = [image.name + f" tile {tile}" * ("M" in image.sizes) for _, image, tile in offers]
        index, image, tile = offers[pick("images", "--series", choice.series, names)]
        sizes, dtype, places = dict(image.sizes), image.dtype, image.coords
        colours = [channel.get("LUTName", "") for channel in image.xml_element.iterfind("Data//ChannelDescription")]
    within = tuple(tile if name == "M" else slice(None) for name in sizes)
    sizes.pop("M", None)

    def load() -> Array:
        with _reading(), library.LifFile(path) as file:
            return np.asarray(file.images[index].asarray()[within])

    def step(name: str) -> float | None:
        return float(abs(places[name][1] - places[name][0])) if name in places and name in sizes else None

    axes = "".join(name if name in tuple("TZCYXS") else "U" for name in sizes)
    stored = Stored(tuple(sizes.values()), axes, dtype, load, colour=True, channels=colours)
    _in_micrometres(stored, *map(step, "XYZ"))
    stored.clock = Clock(step("T"), "s")
    return stored
