"""Zeiss CZI."""

import re
import struct
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ..._base.arrays import Array
from ..recording import Choice, Clock, Unreadable, pick
from ..stored import Stored, clock_of
from . import by_library, in_micrometres, library

_TYPES = {"Gray8": "u1", "Gray16": "u2", "Gray32Float": "f4", "Bgr24": "u1", "Bgr48": "u2", "Bgr96Float": "f4"}
_TIMES = ".//Dimensions/T/Positions/"
_ATTACHMENTS_AT = 104  # Where the file's header has the position of their directory.
_SEGMENT_HEAD, _CONTENT_AT = 32, 288  # Bytes into a segment: of its first field, and of its entries or data.
_ENTRY = struct.Struct("<12xq28x80s")  # An attachment's position and name.


def describe(path: Path, choice: Choice) -> Stored:
    """Each scene is an image, with its tiles joined. Channels of several pixel types get one that holds them all."""
    reader = library("pylibCZIrw.czi")
    with by_library(), reader.open_czi(str(path)) as file:
        ranges, scenes = file.total_bounding_box, file.scenes_bounding_rectangle_no_pyramid
        whole, kinds = file.total_bounding_rectangle_no_pyramid, set(file.pixel_types.values())
        root = ElementTree.fromstring(file.raw_metadata or "<ImageDocument/>")
    if not kinds <= set(_TYPES):
        raise Unreadable(f"its channels have the pixel types {', '.join(sorted(kinds))}; export one from ZEN")
    named = {scene.get("Index"): scene.get("Name", "") for scene in root.iterfind(".//Dimensions/S/Scenes/Scene")}
    k = pick("scenes", "--series", choice.series, [named.get(str(scene), "") for scene in scenes] or [""])
    scene, box = list(scenes.items())[k] if scenes else (None, whole)
    planes = {name: range(*bounds) for name, bounds in ranges.items() if name not in "XY"}
    sizes = {name: len(along) for name, along in planes.items() if len(along) > 1}
    colour, dtype = any(kind.startswith("Bgr") for kind in kinds), np.result_type(*(_TYPES[kind] for kind in kinds))
    shape = (*sizes.values(), box.h, box.w) + (3,) * colour

    def load() -> Array:
        array = np.empty(shape, dtype)
        with by_library(), reader.open_czi(str(path)) as file:
            for index in np.ndindex(*sizes.values()):
                where = dict.fromkeys(planes, 0) | dict(zip(sizes, index, strict=True))
                plane = file.read(tuple(box), {name: planes[name][k] for name, k in where.items()}, scene)
                array[index] = plane[..., ::-1] if colour else plane[..., 0]
        return array

    stored = Stored(shape, re.sub("[^TZC]", "U", "".join(sizes)) + "YX" + "S" * colour, dtype, load, colour=colour)
    distances = (root.findtext(f".//Scaling/Items/Distance[@Id='{letter}']/Value") for letter in "XYZ")
    in_micrometres(stored, *(float(text or 0) for text in distances))
    stored.channels = [channel.get("Name", "") for channel in root.iterfind(".//Image/Dimensions/Channels/Channel")]
    if "T" in sizes:
        stored.clock = _clock(path, root, sizes["T"], stored.notes)
    return stored


def _clock(path: Path, root: ElementTree.Element, count: int, notes: list[str]) -> Clock:
    """ZEN states an interval, lists the frames' times, or attaches them."""
    if interval := float(root.findtext(_TIMES + "Interval/Increment") or 0):
        return Clock(interval, "s")
    listed = [float(word) for word in (root.findtext(_TIMES + "List/Offsets") or "").split()]
    return clock_of(listed[:count] or _attached_times(path, count), "s", notes)


def _attached_times(path: Path, count: int) -> list[float]:
    """pylibCZIrw does not read attachments. The pixels do not need them, so damage to them is passed over."""
    with open(path, "rb") as file, suppress(struct.error, OSError, ValueError):

        def at(position: int, layout: str) -> tuple:
            file.seek(position)
            return struct.unpack(layout, file.read(struct.calcsize(layout)))

        (directory,) = at(_ATTACHMENTS_AT, "<q")
        for k in range(at(directory + _SEGMENT_HEAD, "<i")[0] if directory else 0):
            position, name = at(directory + _CONTENT_AT + k * _ENTRY.size, _ENTRY.format)
            if name.rstrip(b"\0") == b"TimeStamps":
                (stated,) = at(position + _CONTENT_AT, "<4xi")
                return list(at(position + _CONTENT_AT, f"<8x{min(stated, count)}d"))
    return []
