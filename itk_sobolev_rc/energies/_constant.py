"""Regions of one intensity each."""

import math
from dataclasses import dataclass

import numpy as np

from .._checks import Array
from .._jit import inlined, kernel
from ._likelihood import FLOOR, GAUSSIAN, SQUARED, NoiseEnergy, mean_and_variance
from ._protocol import Moves, Scene


@dataclass(eq=False)
class PiecewiseConstant(NoiseEnergy):
    """Each region, and the background, has one intensity.

    Parameters
    ----------
    noise
        ``"squared"`` for noise of one strength everywhere, ``"gaussian"`` to give each region its own variance (which
        also separates textures of equal mean), ``"poisson"`` for photon counts.
    """

    noise: str = "squared"

    def difference(self, scene: Scene, moves: Moves) -> Array:
        return _differences(*moves, scene.image, scene.counts, scene.sums, scene.squares, self._model)

    def total(self, scene: Scene) -> float:
        return _total(scene.counts, scene.sums, scene.squares, self._model)

    def reconstruct(self, scene: Scene) -> Array:
        return (scene.sums / scene.counts.clip(1))[scene.unflatten(scene.labels)]


@inlined
def _region_energy(model: int, n: float, s: float, q: float) -> float:
    """squared: sum of (x - m)^2;  gaussian: n ln(v) / 2;  poisson: -s ln(m)"""
    mean, variance = mean_and_variance(n, s, q)
    if model == SQUARED:
        return q - s * mean
    return n * math.log(variance) / 2 if model == GAUSSIAN else -s * math.log(max(mean, FLOOR))


@kernel
def _total(n: Array, s: Array, q: Array, model: int) -> float:
    total = 0.0
    for label in range(len(n)):
        total += _region_energy(model, n[label] + 0.0, s[label], q[label])
    return total


@kernel
def _differences(
    pixel: Array, source: Array, target: Array, image: Array, n: Array, s: Array, q: Array, model: int
) -> Array:
    out = np.empty(len(pixel))
    for i in range(len(pixel)):
        x, a, b = np.float64(image[pixel[i]]), source[i], target[i]
        if model == SQUARED:
            joined, left = x - (s[b] + x) / (n[b] + 1), x - s[a] / n[a]
            out[i] = joined * joined - left * left
        else:
            out[i] = (
                _region_energy(model, n[a] - 1.0, s[a] - x, q[a] - x * x)
                - _region_energy(model, n[a] + 0.0, s[a], q[a])
                + _region_energy(model, n[b] + 1.0, s[b] + x, q[b] + x * x)
                - _region_energy(model, n[b] + 0.0, s[b], q[b])
            )
    return out
