"""Nikon ND2."""

import re
from pathlib import Path

import numpy as np

from ..._base.arrays import Array
from ..recording import Choice, pick
from ..stored import Stored, clock_of, scaling
from . import by_library, library


def describe(path: Path, choice: Choice) -> Stored:
    """Each stage position is an image. A time series may have several phases, each with its own interval."""
    reader = library("nd2")
    with by_library(), reader.ND2File(path) as file:
        sizes, dtype, voxel = dict(file.sizes), file.dtype, file.voxel_size()
        channels = file.metadata.channels or []
        recorded, planned = file.attributes.sequenceCount, len(file.loop_indices)
        loops = {loop.type: loop.parameters for loop in file.experiment}
    points = [point.name or "" for point in loops["XYPosLoop"].points] if "XYPosLoop" in loops else []
    count, along = sizes.get("P", 1), list(sizes).index("P") if "P" in sizes else None
    position = pick("positions", "--series", choice.series, points if len(points) == count else [""] * count)
    sizes.pop("P", None)

    def load() -> Array:
        with by_library(), reader.ND2File(path) as file:
            array = np.array(file.asarray() if along is None else file.asarray(position).squeeze(along))
        return array[..., ::-1] if "S" in sizes else array  # Colours are stored as blue, green, red.

    stored = Stored(tuple(sizes.values()), re.sub("[^TZCYXS]", "U", "".join(sizes)), dtype, load, colour=True)
    if channels and channels[0].volume.axesCalibrated[0]:
        stored.unit, stored.steps = "um", scaling(*voxel)
    stored.channels = [channel.channel.name for channel in channels]
    if recorded < planned:
        stored.notes.append(f"its acquisition stopped after {recorded} of {planned} planes; the others are blank")
    phases = [(sizes.get("T", 1), loops["TimeLoop"])] if "TimeLoop" in loops else []
    phases += [(phase.count, phase) for phase in loops["NETimeLoop"].periods] if "NETimeLoop" in loops else []
    gaps = [phase.periodDiff.avg or phase.periodMs for count, phase in phases for _ in range(min(count, planned))]
    stored.clock = clock_of(np.cumsum([0, *gaps[: sizes.get("T", 1) - 1]]).tolist(), "ms", stored.notes)
    return stored
