"""What the objects in some windows are like, and how closely the network must look at them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Array
from ..._base.threads import Workers
from .. import tallies
from . import maps
from .exposure import Exposure
from .finder import certainties, numbered
from .levelling import levelled
from .weights import Weights

_SURE = 0.97  # The certainty from which one glance at a plane is enough.


class Typical(NamedTuple):
    area: float | None  #: in the network's pixels; None if there is no object, or if they are thin
    certainty: float  #: 0 in those cases
    glances: tuple[maps.Glance, ...]


def typical_object(
    weights: Weights, exposure: Exposure, kind: str, planes: Sequence[Array], answers: Sequence[Array], ndim: int
) -> Typical:
    """``answers`` are each plane's two maps at one glance. A volume gets no more, since it has three sections."""
    first = Typical(*_medians(kind, answers), maps.ONE_GLANCE)
    if ndim == 3 or first.area is None or first.certainty >= _SURE:
        return first
    closer = []
    for plane in planes:
        lattice = maps.Lattice(np.zeros(2, int), np.array(plane.shape[:2]), np.ones(2))
        closer.append(maps.predict(weights, levelled(exposure, plane), lattice, Workers(1), maps.SEVERAL_GLANCES))
    return Typical(*_medians(kind, closer), maps.SEVERAL_GLANCES)


def _medians(kind: str, answers: Sequence[Array | list[Array]]) -> tuple[float | None, float]:
    """Of the objects' areas and certainties. Specks count for less."""
    found = []
    for inside, core in answers:
        labels = numbered(kind, inside, core, 0, 0)
        found.append([tallies.sizes(labels)[1:], certainties(labels, inside, core)[1:]])
    rows: Array = np.concatenate(found, axis=1)
    if kind == "thin" or not rows.size:
        return None, 0.0
    area, certainty = np.quantile(rows, 0.5, axis=1, weights=np.sqrt(rows[0]), method="inverted_cdf")
    return float(area), round(float(certainty), 3)
