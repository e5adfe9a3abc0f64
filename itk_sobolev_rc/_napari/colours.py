"""The colours of labels, on the screen and in files."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from napari.utils.colormaps import CyclicLabelColormap

from .._files.label_images import colour_named

Colour = tuple[float, float, float]

# napari's own begin with a brown that is hard to see on grey.
_NAMES = "#30e050 #40a0ff #ffd020 #e060ff #20e0e0 #ff9020 #ffa0c0 #a0a0ff #b0e020 #ff5080 #20b090 #d0a070"
_PALETTE = [colour_named(name) for name in _NAMES.split()]
_MOST_ROUNDS = 5000  # Of the palette in a colormap, which holds at most 2^16 colours.
_UNSELECTED = 0.45  # The opacity of the other objects, beside that of the selected one.


def usual(label: int) -> Colour:
    return _PALETTE[(label - 1) % len(_PALETTE)]


def colormap(highest: int, own: Mapping[int, Colour], selected: int) -> Any:
    """With an entry for each label, in which the selected one stands out."""
    rounds = min(math.ceil((max(highest, selected) + 1) / len(_PALETTE)), _MOST_ROUNDS)
    table = np.zeros((1 + rounds * len(_PALETTE), 4))
    table[1:, :3], table[1:, 3] = np.tile(_PALETTE, (rounds, 1)), _UNSELECTED
    for label, colour in own.items():
        if label < len(table):
            table[label, :3] = colour
    if selected:
        table[(selected - 1) % (len(table) - 1) + 1, 3] = 1
    return CyclicLabelColormap(colors=table)
