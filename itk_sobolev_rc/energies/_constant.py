"""Regions of one intensity each."""

import math
from dataclasses import dataclass

import numpy as np

from .._base.arrays import Array
from .._base.jit import inlined, int64, kernel
from .._base.moments import FLOOR, mean_and_variance
from ._likelihood import GAUSSIAN, SQUARED, NoiseEnergy
from ._protocol import Moves, Scene
from ._window import Arrays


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
    steady = True

    def difference(self, scene: Scene, moves: Moves) -> Array:
        out = np.empty(len(moves.pixel))
        statistics = scene.counts, scene.sums, scene.squares
        scene.parallel(_differences, len(out), 8, moves[:], scene.image, statistics, self._model, out)
        return out

    def total(self, scene: Scene) -> float:
        return _total(scene.counts, scene.sums, scene.squares, self._model)

    def reconstruct(self, scene: Scene) -> Array:
        return (scene.sums / scene.counts.clip(1))[scene.unflatten(scene.labels)]


@inlined
def _region_energy(model: int, n: float, s: float, q: float) -> float:
    """squared: sum of (x - m)^2;  gaussian: n ln(v) / 2;  poisson: -s ln(m)"""
    if model == GAUSSIAN:
        return n * math.log(mean_and_variance(n, s, q)[1]) / 2
    mean = s / max(n, 1.0)
    return q - s * mean if model == SQUARED else -s * math.log(max(mean, FLOOR))


@kernel
def _total(n: Array, s: Array, q: Array, model: int) -> float:
    total = 0.0
    for label in range(len(n)):
        total += _region_energy(model, n[label] + 0.0, s[label], q[label])
    return total


@kernel
def _differences(start: int, stop: int, moves: Arrays, image: Array, regions: Arrays, model: int, out: Array) -> None:
    (pixel, source, target), (n, s, q) = moves, regions
    for i in range(np.uint64(start), np.uint64(stop)):  # A loop of its own lets the cache misses overlap.
        out[i] = image[np.uint64(pixel[i])]
    pair, before = (-1, -1), 0.0
    for i in range(np.uint64(start), np.uint64(stop)):
        x, a, b = out[i], np.uint32(source[i]), np.uint32(target[i])
        if model == SQUARED:
            joined, left = x - (s[b] + x) / (n[b] + 1), x - s[a] / n[a]
            out[i] = joined * joined - left * left
            continue
        if pair != (int64(min(a, b)), int64(max(a, b))):
            pair = int64(min(a, b)), int64(max(a, b))
            before = _region_energy(model, n[a] + 0.0, s[a], q[a]) + _region_energy(model, n[b] + 0.0, s[b], q[b])
        left = _region_energy(model, n[a] - 1.0, s[a] - x, q[a] - x * x)
        out[i] = left + _region_energy(model, n[b] + 1.0, s[b] + x, q[b] + x * x) - before
