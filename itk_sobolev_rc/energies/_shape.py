"""A prior on the regions' shape."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._base.arrays import Array
from ._given import finite_array, in_scene
from ._protocol import Changes, Energy, Moves, Scene
from ._window import every_pixel

_SMALLEST_REGION = 50


@dataclass(eq=False)
class ShapePrior(Energy):
    """Pulls each region of 50 pixels or more towards a template's shape, at any position and size.

    The template is laid over the region so that their moments of order 0 and 1, size and centroid, agree. A pixel then
    costs its signed distance from the template's outline, in units of the radius of a ball of that size. So large
    faults are mended and fine detail is left to the image. The template is not rotated.

    Parameters
    ----------
    template
        Non-zero inside the shape: an array, or an ITK or SimpleITK image, with the spacing ratios of the image.
    weight
        5 to 30 beside a squared energy.
    """

    template: Any
    weight: float = field(default=10.0, kw_only=True)
    per_channel = False

    def validate(self) -> None:
        super().validate()
        vars(self)["template"] = finite_array("ShapePrior's template", self.template)
        if not self.template.any():
            raise ValueError("ShapePrior's template is empty")

    def start(self, scene: Scene) -> None:
        from scipy import ndimage

        inside = np.pad(in_scene("ShapePrior's template", self.template, scene) != 0, 2)
        if not inside.any():
            raise ValueError("the central slice of ShapePrior's template is empty")
        self._size, self._centre = inside.sum(), np.argwhere(inside).mean(0)
        volume = self._size * scene.spacing.prod()
        self._radius = math.sqrt(volume / math.pi) if scene.ndim == 2 else (volume * 3 / (4 * math.pi)) ** (1 / 3)
        self._distance = np.where(
            inside,
            0.5 - ndimage.distance_transform_edt(inside, scene.spacing),
            ndimage.distance_transform_edt(~inside, scene.spacing) - 0.5,
        )
        self._positions = np.zeros((len(scene.counts), scene.ndim))  # Sum over each region's pixels.
        for moves in every_pixel(scene):
            np.add.at(self._positions, moves.source, scene.coordinates(moves.pixel))

    def update(self, scene: Scene, changes: Changes) -> None:
        if missing := len(scene.counts) - len(self._positions):
            self._positions = np.pad(self._positions, ((0, missing), (0, 0)))
        positions = scene.coordinates(changes.pixel)
        np.subtract.at(self._positions, changes.source, positions)
        np.add.at(self._positions, changes.target, positions)

    def difference(self, scene: Scene, moves: Moves) -> Array:
        positions = scene.coordinates(moves.pixel)
        return self._cost(scene, positions, moves.target) - self._cost(scene, positions, moves.source)

    def _cost(self, scene: Scene, positions: Array, labels: Array) -> Array:
        from scipy import ndimage

        cost = np.zeros(len(labels))
        acts = (labels > 0) & (scene.counts[labels] >= _SMALLEST_REGION)
        counts = scene.counts[labels[acts], None]
        centred = positions[acts] - self._positions[labels[acts]] / counts
        offsets = centred * (self._size / counts) ** (1 / scene.ndim)
        # Beyond the template's array, the distance grows along the ray from its centroid.
        room = np.where(offsets < 0, self._centre, np.array(self._distance.shape) - 1 - self._centre)
        within = offsets / (np.abs(offsets) / room).max(axis=1, keepdims=True, initial=1)
        distance = ndimage.map_coordinates(self._distance, (self._centre + within).T, order=1, mode="nearest")
        cost[acts] = (distance + np.linalg.norm((offsets - within) * scene.spacing, axis=1)) / self._radius
        return cost
