"""The cost map that holds structures to their expected shapes."""

import copy
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._base.arrays import Array
from ...energies import CostMap, Energy, Scene
from . import boxes
from .boxes import Box

_SHARED = -0.6  # The cost of a pixel in a gap, low enough that the edges on its sides do not open it again.


@dataclass(eq=False, repr=False)
class ShapeCosts(CostMap):
    """A cost map for each structure that covers only its own box, so that there can be thousands.

    ``costs`` is a list of :class:`Structure`. It runs once it is cropped, which keeps each pixel's two cheapest.
    """

    def validate(self) -> None:
        Energy.validate(self)

    def cropped(self, box: Box) -> Self:
        part = copy.copy(self)
        part.costs = [item for item in self.costs if boxes.overlap(item.box, box)]
        part._keep_cheapest(box)
        return part

    def _keep_cheapest(self, box: Box) -> None:
        layers = (min(len(self.costs), 2), *boxes.shape_of(box))
        self._owners: Array = np.zeros(layers, np.min_scalar_type(max(item.value for item in self.costs)))
        self._cheapest: Array = np.ones(layers, np.float32)
        for item in self.costs:
            here = boxes.within(item.box, box)
            costs = -item.shape.at(boxes.lines(item.box))
            owners = np.full(costs.shape, item.value, self._owners.dtype)
            for cheapest, owner in zip(self._cheapest, self._owners, strict=True):  # The dearer one sinks a layer.
                wins = costs < cheapest[here]
                owner[here], owners = np.where(wins, owners, owner[here]), np.where(wins, owner[here], owners)
                cheapest[here], costs = np.minimum(costs, cheapest[here]), np.maximum(costs, cheapest[here])

    def weighted(self, weight: float) -> Self:
        other = copy.copy(self)
        other.weight = weight
        return other

    def cheapest_labels(self) -> Array:
        return np.asarray(self._owners[0] * (self._cheapest[0] < 0))

    def grant(self, owners: Array) -> None:
        """Make the pixels that have an owner here cheap for it."""
        granted = owners > 0
        self._owners[0][granted], self._cheapest[0][granted] = owners[granted], _SHARED

    def start(self, scene: Scene) -> None:
        self._layers = [
            (scene.flatten(owner), scene.flatten(cheapest))
            for owner, cheapest in zip(self._owners, self._cheapest, strict=True)
        ]

    def _cost(self, scene: Scene, pixel: Array, rows: Array) -> Array:
        costs, values = np.ones(len(pixel), np.float32), scene.values[rows]
        for owner, cheapest in self._layers[::-1]:
            costs = np.where(owner[pixel] == values, cheapest[pixel], costs)
        return np.asarray(costs * (rows > 0))

    def __repr__(self) -> str:
        return f"CostMap(the hints' shapes, weight={self.weight})"
