"""Zeiss LSM, which is a TIFF with a header of its own."""

import itertools
from typing import Any

from ..recording import Choice, Clock, pick
from ..stored import Stored, clock_of
from . import in_micrometres

_PLACES = {"M": "tile", "P": "position"}


def complete(stored: Stored, header: dict[str, Any], axes: str, choice: Choice) -> None:
    """``axes`` are tifffile's letters. Each stage position and tile is an image, unless --axes says what they are."""
    in_micrometres(stored, *(header[f"VoxelSize{letter}"] for letter in "XYZ"))
    stored.clock = Clock(header["TimeIntervall"] or None, "s")
    if "T" in axes and not stored.clock.interval:
        times = list(header.get("TimeStamps", ()))[: stored.shape[axes.index("T")]]
        stored.clock = clock_of(times, "s", stored.notes)
    stored.channels = header.get("ChannelColors", {}).get("ColorNames", ())

    leading = list(itertools.takewhile(_PLACES.__contains__, axes))
    if choice.series is None and (not leading or len(choice.axes or "") == len(axes)):
        return
    places = list(itertools.product(*map(range, stored.shape[: len(leading)])))
    names = [" ".join(f"{_PLACES[letter]} {k}" for letter, k in zip(leading, place, strict=True)) for place in places]
    place, load, lazy = places[pick("positions", "--series", choice.series, names)], stored.load, stored.lazy
    stored.shape, stored.axes = stored.shape[len(leading) :], stored.axes[len(leading) :]
    stored.load = (lambda: load()[place].copy()) if load else None
    stored.lazy = (lambda: lazy()[place]) if lazy else None
