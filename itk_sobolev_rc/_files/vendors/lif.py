"""Leica LIF."""

import itertools
import math
from pathlib import Path
from typing import Any

import numpy as np

from ..._base.arrays import Array
from ..recording import Choice, Clock, Unreadable, pick
from ..stored import Stored
from . import by_library, in_micrometres, library

_CHANNEL_AXES = ("C", "Λ", "λ")  # Detectors, and the wavelengths of excitation and of emission.


def describe(path: Path, choice: Choice) -> Stored:
    """Each tile of a mosaic is an image of its own. Wavelengths are channels, and a vertical section is a plane."""
    reader = library("liffile")
    with by_library(), reader.LifFile(path) as file:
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
    spectral = [name for name in _CHANNEL_AXES if name in sizes]
    is_joined = len(spectral) > 1 and not choice.axes  # The user's --axes are those of the file.
    order = [*spectral, *(name for name in sizes if name not in spectral)] if is_joined else list(sizes)
    kept = order[len(spectral) - 1 :] if is_joined else order
    shape = [sizes[name] for name in kept]
    if is_joined:
        shape[0] = math.prod(sizes[name] for name in spectral)

    def load() -> Array:
        with by_library(), reader.LifFile(path) as file:
            array = np.asarray(file.images[index].asarray()[within])
        return array.transpose([list(sizes).index(name) for name in order]).reshape(shape)

    def step(name: str) -> float | None:
        return float(abs(places[name][1] - places[name][0])) if name in places and name in sizes else None

    letters = _letters(kept)
    stored = Stored(tuple(shape), "".join(letters.values()), dtype, load, colour=True)
    stored.channels = _channel_names(spectral, colours, places)
    along = {letter: name for name, letter in letters.items()}
    if along.get("Y") == "T":
        stored.notes.append("it is a line scan, whose rows are time, so its sizes are in pixels")
    else:
        in_micrometres(stored, *(step(along.get(letter, "")) for letter in "XYZ"))
        stored.clock = Clock(step("T"), "s")
    return stored


def _letters(names: list[str]) -> dict[str, str]:
    """As in Stored. In a scan along one line, depth or else time runs down the rows."""
    letters = {name: "C" if name in _CHANNEL_AXES else name if name in tuple("TZYXS") else "U" for name in names}
    lines = [name for name in "XY" if name in letters]
    rows = next((name for name in "ZT" if name in letters), None)
    return letters | {lines[0]: "X", rows: "Y"} if len(lines) == 1 and rows else letters


def _channel_names(spectral: list[str], colours: list[str], places: dict[str, Any]) -> list[str]:
    """The look-up table of each detector, with each wavelength."""
    parts = [
        colours if name == "C" else [f"{metres * 1e9:.4g} nm" for metres in places.get(name, ())] for name in spectral
    ]
    return [" ".join(words) for words in itertools.product(*parts)] if parts else colours
