"""Forces that push contours, whatever the image's model."""

import copy
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from .._base.arrays import Array
from .._base.jit import inlined, kernel
from .._images import toolkits
from ._given import finite_array
from ._protocol import Energy, Moves, Scene
from ._window import distances

_NORMAL_REACH = 2


@dataclass(eq=False)
class Balloon(Energy):
    """Lets regions grow into bright background pixels; with a negative weight, into dark ones.

    Parameters
    ----------
    weight
        0.01 to 0.1 beside a squared energy.
    """

    weight: float = field(default=0.05, kw_only=True)
    steady = True

    def difference(self, scene: Scene, moves: Moves) -> Array:
        x = scene.image[moves.pixel]
        return np.where(moves.source == 0, 1 - x if self.weight < 0 else -x, 0)


@dataclass(eq=False)
class OutwardFlow(Energy):
    """A constant pressure that makes regions grow; with a negative weight, shrink.

    Parameters
    ----------
    weight
        0.005 to 0.05 beside a squared energy.
    """

    weight: float = field(default=0.02, kw_only=True)
    steady = True
    per_channel = False

    def difference(self, scene: Scene, moves: Moves) -> Array:
        return np.subtract(moves.target == 0, moves.source == 0, dtype=float)

    def total(self, scene: Scene) -> float:
        return -float(scene.counts[1:].sum())


@dataclass(eq=False)
class VectorFieldFlow(Energy):
    """Carries contours along a vector field.

    Parameters
    ----------
    field
        An array of shape ``(*image.shape, ndim)`` or, like the result of ``numpy.gradient``, ``(ndim, *image.shape)``,
        with components in the array's axis order; one such vector for the whole image; or an ITK or SimpleITK vector
        image, with components in physical space.
    """

    field: Any
    steady = True
    per_channel = False

    def validate(self) -> None:
        super().validate()
        vectors = self.field
        if toolkits.toolkit(vectors):
            given = toolkits.from_toolkit("VectorFieldFlow's field", vectors, vectors=True)
            if given.channel_count != given.ndim:
                raise ValueError("VectorFieldFlow's field must have one component for each axis")
            vectors = given.pixels @ given.direction
        vars(self)["field"] = finite_array("VectorFieldFlow's field", vectors)

    def cropped(self, box: tuple[slice, ...]) -> Self:
        if self.field.ndim == 1:
            return self
        part = copy.copy(self)
        part.field = self.field[box] if self.field.shape[-1] == len(box) else self.field[(..., *box)]
        return part

    def margin(self, spacing: Array) -> int:
        return _NORMAL_REACH

    def start(self, scene: Scene) -> None:
        shape, n = scene.input_shape, len(scene.input_shape)
        vectors = self.field
        if vectors.shape not in ((n,), (*shape, n), (n, *shape)):
            raise ValueError(f"VectorFieldFlow's field has shape {vectors.shape}, but the image needs {(*shape, n)}")
        if vectors.shape not in ((n,), (*shape, n)):
            vectors = np.moveaxis(vectors, 0, -1)
        self._vectors = np.broadcast_to(vectors, (*shape, n)).reshape(*scene.shape, n)
        reach = np.full(scene.ndim, _NORMAL_REACH)
        steps = distances(reach, np.ones(scene.ndim))
        offsets = np.argwhere((steps > 0) & (steps < _NORMAL_REACH + 0.5)) - reach
        self._offsets, self._gradients = offsets @ scene.strides, offsets / scene.spacing

    def difference(self, scene: Scene, moves: Moves) -> Array:
        vectors = self._vectors[tuple(scene.coordinates(moves.pixel).T)][:, scene.axes]
        return _fluxes(*moves, scene.labels, self._offsets, self._gradients, np.ascontiguousarray(vectors, float))


@inlined
def _flux(labels: Array, pixel: int, label: int, offsets: Array, gradients: Array, vector: Array) -> float:
    """The vector's part along the region's outward normal, from a plane fitted to its mask; 0 for the background."""
    along = length = 0.0
    for axis in range(len(vector) if label else 0):
        slope = 0.0
        for k in range(len(offsets)):
            slope += gradients[k, axis] * (labels[pixel + offsets[k]] == label)
        along -= slope * vector[axis]
        length += slope * slope
    return along / length**0.5 if length > 1e-20 else 0.0


@kernel
def _fluxes(
    pixel: Array, source: Array, target: Array, labels: Array, offsets: Array, gradients: Array, vectors: Array
) -> Array:
    out = np.empty(len(pixel))
    for i in range(len(pixel)):
        out[i] = _flux(labels, pixel[i], source[i], offsets, gradients, vectors[i])
        out[i] -= _flux(labels, pixel[i], target[i], offsets, gradients, vectors[i])
    return out
