"""A cost for each label at each pixel, worked out elsewhere."""

import copy
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._base import checks
from .._base.arrays import Array
from ._given import finite_array
from ._protocol import Energy, Moves, Scene
from ._window import every_pixel

_NAME = "CostMap's costs"
_LEAST_PROBABILITY = 1e-3  # Networks are overconfident; with this floor, a prior can still overrule a pixel.
_ROUNDING = 1e-3  # By which a stored probability may lie outside [0, 1].


@dataclass(eq=False)
class CostMap(Energy):
    """Each pixel pays a given cost for the label that it has: the way to refine a classifier's or network's output.

    A region pays as the initial label value that it descends from, also after a split.

    Parameters
    ----------
    costs
        One map, which every region pays and the background does not; an array of shape ``(labels, *image.shape)``
        with a map for each label value from 0; or a dictionary from label values to maps, in which the background's
        may be left out. A map is an array of the image's shape, or an ITK or SimpleITK image.
    """

    costs: Any
    steady = True
    per_channel = False
    _padding = None  # From ``suggest``: a mask of pixels that are no part of the image, and count as forbidden.

    @classmethod
    def from_probabilities(cls, probabilities: Any, *, weight: float = 1.0) -> "CostMap":
        """With -ln p as the cost, scaled to [0, 1]. The maps are laid out as ``costs`` are.

        Where the background has no map, its probability is what the others leave.
        """
        maps = _checked("the probabilities", probabilities)
        for one in maps.values() if isinstance(maps, dict) else [maps]:
            if one.min() < -_ROUNDING or one.max() > 1 + _ROUNDING:
                raise ValueError(f"probabilities lie from 0 to 1, but these run from {one.min():g} to {one.max():g}")
        if isinstance(maps, dict):
            rest = {} if 0 in maps else {0: 1 - np.sum(list(maps.values()), axis=0, dtype=np.float32)}
            return cls({value: _surprise(one) for value, one in (rest | maps).items()}, weight=weight)
        if maps.ndim > 2 and len(maps) > 1 and np.allclose(maps.sum(axis=0), 1, atol=_ROUNDING * len(maps)):
            return cls(_surprise(maps), weight=weight)
        # One map, or a stack of independent ones: the log odds serve for both.
        return cls(_surprise(maps) - _surprise(1 - maps.astype(np.float32)), weight=weight)

    def validate(self) -> None:
        super().validate()
        vars(self)["costs"] = _checked(_NAME, self.costs)

    def cropped(self, box: tuple[slice, ...]) -> Self:
        part = copy.copy(self)
        part._padding = None if self._padding is None else self._padding[box]
        if isinstance(self.costs, dict):
            part.costs = {value: costs[box] for value, costs in self.costs.items()}
        else:
            part.costs = self.costs[(..., *box)]
        return part

    def start(self, scene: Scene) -> None:
        shape = scene.input_shape
        self._shared = not isinstance(self.costs, dict) and self.costs.shape == shape
        if self._shared:
            precision = np.float16 if self.costs.dtype == np.float16 else np.float32
            self._flat = scene.flatten(self.costs.astype(precision, copy=False))
            return
        maps = self.costs if isinstance(self.costs, dict) else dict(enumerate(self.costs))
        if any(costs.shape != shape for costs in maps.values()):
            found = next(iter(maps.values())).shape if isinstance(self.costs, dict) else self.costs.shape
            raise ValueError(f"{_NAME} have shape {found}, but the image needs {shape}, or (labels, *{shape})")
        present = np.unique(scene.values[scene.counts > 0]).tolist()
        if missing := [value for value in present if value and value not in maps]:
            raise ValueError(f"{_NAME} have no map for the initial label {missing[0]}")
        self._values = np.array(sorted({0, *present}), scene.values.dtype)
        checks.memory(_NAME, 4 * len(self._values) * len(scene.labels))
        self._flat = np.zeros((len(self._values), len(scene.labels)), np.float32)
        for flat, value in zip(self._flat, self._values.tolist(), strict=True):
            if value in maps:
                scene.unflatten(flat)[...] = maps[value].reshape(scene.shape)

    def difference(self, scene: Scene, moves: Moves) -> Array:
        return np.subtract(
            self._cost(scene, moves.pixel, moves.target), self._cost(scene, moves.pixel, moves.source), dtype=float
        )

    def total(self, scene: Scene) -> float:
        parts = (self._cost(scene, moves.pixel, moves.source) for moves in every_pixel(scene))
        return float(sum(part.sum(dtype=float) for part in parts))

    def _cost(self, scene: Scene, pixel: Array, rows: Array) -> Array:
        if self._shared:
            return np.asarray(self._flat[pixel] * (rows > 0))
        return np.asarray(self._flat[self._values.searchsorted(scene.values[rows]), pixel])


def _checked(name: str, maps: Any) -> Array | dict[int, Array]:
    if not isinstance(maps, Mapping):
        array = finite_array(name, maps)
        if array.ndim not in (2, 3, 4):
            raise ValueError(f"{name} must be a 2D or 3D map, or a stack of them, but have shape {array.shape}")
        return array
    found = {checks.whole(f"a label value in {name}", key, 0): finite_array(name, one) for key, one in maps.items()}
    if len({one.shape for one in found.values()}) != 1:
        raise ValueError(f"{name} must be one or more maps of the same shape")
    return found


def _surprise(probabilities: Any) -> Array:
    bounded = probabilities.astype(np.float32).clip(_LEAST_PROBABILITY, 1)
    return np.asarray(np.log(bounded) / math.log(_LEAST_PROBABILITY))
