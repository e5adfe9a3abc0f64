"""The pixels that one structure is to gain or lose."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..._base.arrays import Array
from . import boxes
from .boxes import Box
from .hints import Hint


@dataclass(frozen=True, eq=False)
class Patch:
    value: int
    hint: Hint
    box: Box
    zone: Array  #: of the box: the pixels that are at stake. All others keep their label.
    closed: Array  #: of the box: the pixels that the structure may not have
    chances: Array  #: of the box: that a pixel of the zone is the structure's, and 0 elsewhere
    radius: float  #: of a ball as large as the structure, in the unit of the spacing
    is_new: bool  #: it is the whole structure, and no correction
    confidence: float = 0.0  #: the Dice that the network expects of a whole structure


def radius_of(pixel_count: float, spacing: Array) -> float:
    ball = np.pi if len(spacing) == 2 else 4 / 3 * np.pi
    return float((max(pixel_count, 1) * spacing.prod() / ball) ** (1 / len(spacing)))


def groups(patches: list[Patch]) -> list[list[Patch]]:
    """Those whose zones overlap compete for pixels. No group has any effect on another."""
    if len(patches) < 2:
        return [patches] if patches else []
    links = sparse.lil_array((len(patches), len(patches)), dtype=bool)
    for k, other in boxes.overlapping([patch.box for patch in patches]):
        first, second = patches[k], patches[other]
        shared = first.zone[boxes.within(second.box, first.box)] & second.zone[boxes.within(first.box, second.box)]
        links[k, other] = shared.any()
    count, numbers = sparse.csgraph.connected_components(links, directed=False)
    found: list[list[Patch]] = [[] for _ in range(count)]
    for patch, number in zip(patches, numbers, strict=True):
        found[number].append(patch)
    return found
