"""What the network makes of some windows: how many objects of each kind and side it sees, and how large they are."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._base.arrays import Array
from ..kinds import KINDS
from .exposure import Exposure
from .layers import CENSUS, CENSUS_STRIDE, STRIDE
from .levelling import levelled
from .weights import Weights, shipped

_SHARPENING = 2  # The power of the probabilities, so that a wide, doubtful area does not outvote clear objects.
_DOUBT = 30  # So many pixels, a small object's worth, speak for the size that was expected.


def answers(weights: Weights, exposure: Exposure, plane: Array) -> tuple[Array, Array]:
    """For a window the probabilities of its two maps, and its census."""
    return _answers_for_levelled(weights, levelled(exposure, plane))


def _answers_for_levelled(weights: Weights, linear: Array) -> tuple[Array, Array]:
    height, width = linear.shape[1:]
    margins = [(0, 0), (0, -height % STRIDE), (0, -width % STRIDE)]
    inputs = np.pad(np.arcsinh(linear), margins, "symmetric")
    maps, census = weights.answer(inputs[None])
    cells = census[0, :, : -(-height // CENSUS_STRIDE), : -(-width // CENSUS_STRIDE)]
    return special.expit(maps[0, :, :height, :width]), cells


class Evidence(NamedTuple):
    """Of objects that have the usual size. The arrays have a row for each kind, and a column for bright and dark."""

    area: Array
    octaves: Array  #: by which they exceed the usual radius, times that area
    certainty: float  #: of the clearest one, whatever its kind


def evidence(exposure: Exposure, planes: Sequence[Array]) -> Evidence:
    # An image and its negative get the same look, with the longer tail of the values on the bright side.
    windows = [levelled(exposure, plane) for plane in planes]
    sign = 1 if sum(np.sum(linear[0] * np.abs(linear[0])) for linear in windows) >= 0 else -1
    found = [_answers_for_levelled(shipped(None), sign * linear)[1].reshape(CENSUS, -1) for linear in windows]
    census = np.concatenate(found, axis=1)
    shares = special.softmax(census[:-1], axis=0)[1:].reshape(len(KINDS), 2, -1)[:, ::sign]
    sure = shares.astype(float) ** _SHARPENING * CENSUS_STRIDE**2
    return Evidence(sure.sum(axis=-1), (sure * census[-1]).sum(axis=-1), float(shares.sum(axis=0).max()))


def excess(found: Sequence[tuple[Array, Array]], expected: float) -> float:
    """From :func:`answers`, by how many octaves the typical object is larger than the expected one.

    That is ``expected`` octaves above the usual radius. Objects count by their width, and less if they are doubtful.
    """
    total, weight = 0.0, float(_DOUBT)
    for maps, census in found:
        octaves = census[-1].astype(float) - expected
        say = maps[1, ::CENSUS_STRIDE, ::CENSUS_STRIDE] ** 2 * 2**-octaves * CENSUS_STRIDE**2
        total, weight = total + (say * octaves).sum(), weight + say.sum()
    return float(total / weight)
