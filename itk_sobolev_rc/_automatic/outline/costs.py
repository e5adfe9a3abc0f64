"""The cost map that holds structures to where the network has found them."""

import copy
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._base.arrays import Array
from ...energies import CostMap, Energy, Scene
from . import boxes
from .boxes import Box

_RIVAL = 3.5  # What the chance of a second structure counts, beside that of the likeliest.


@dataclass(eq=False, repr=False)
class ShapeCosts(CostMap):
    """A cost map for each structure that covers only its own box, so that there can be thousands.

    ``costs`` is a list of :class:`Patch`. It runs once it is cropped, which keeps each pixel's two likeliest.
    """

    def validate(self) -> None:
        Energy.validate(self)

    def cropped(self, box: Box) -> Self:
        part = copy.copy(self)
        part.costs = [patch for patch in self.costs if boxes.overlap(patch.box, box)]
        part._keep_likeliest(box)
        return part

    def _keep_likeliest(self, box: Box) -> None:
        layers = (min(len(self.costs), 2), *boxes.shape_of(box))
        self._owners: Array = np.zeros(layers, np.min_scalar_type(max(patch.value for patch in self.costs)))
        likeliest = np.zeros(layers, np.float32)
        first, *others = self.costs
        likeliest[0][boxes.within(first.box, box)] = first.chances
        np.multiply(likeliest[0] > 0, self._owners.dtype.type(first.value), out=self._owners[0])
        for patch in others:
            here, chances = boxes.within(patch.box, box), patch.chances
            owners = np.full(chances.shape, patch.value, self._owners.dtype)
            for best, owner in zip(likeliest, self._owners, strict=True):  # The less likely one sinks a layer.
                wins = chances > best[here]
                owner[here], owners = np.where(wins, owners, owner[here]), np.where(wins, owner[here], owners)
                best[here], chances = np.maximum(chances, best[here]), np.minimum(chances, best[here])
        if others:
            # A pixel that two structures are in doubt about is still one of theirs, as the wall between two cells is.
            likeliest += np.minimum(likeliest[0] + _RIVAL * likeliest[1], 1) - likeliest[0]
        likeliest *= -2
        likeliest += 1
        self._cheapest: Array = likeliest

    def weighted(self, weight: float) -> Self:
        other = copy.copy(self)
        other.weight = weight
        return other

    def cheapest_labels(self) -> Array:
        return np.asarray(self._owners[0] * (self._cheapest[0] < 0))

    def start(self, scene: Scene) -> None:
        self._layers = [
            (scene.flatten(owner), scene.flatten(cheapest))
            for owner, cheapest in zip(self._owners, self._cheapest, strict=True)
        ]

    def _cost(self, scene: Scene, pixel: Array, rows: Array) -> Array:
        costs, values = np.ones(len(pixel), np.float32), np.ascontiguousarray(scene.values).take(rows)
        for owner, cheapest in self._layers[::-1]:
            costs = np.where(owner.take(pixel) == values, cheapest.take(pixel), costs)
        return np.asarray(costs * (rows > 0))

    def __repr__(self) -> str:
        return f"CostMap(the hints' shapes, weight={self.weight})"
