"""Regions whose intensity varies slowly."""

from dataclasses import dataclass

import numpy as np

from .. import _checks
from .._checks import Array
from .._jit import inlined, kernel
from ._likelihood import NoiseEnergy, mean_and_variance, misfit
from ._protocol import Moves, Scene
from ._window import Window, ball, ball_margin, make_window, window_moments, without_centre


@dataclass(eq=False)
class PiecewiseSmooth(NoiseEnergy):
    """Each pixel is compared with the pixels of the two competing regions that lie around it.

    Parameters
    ----------
    radius
        Of the ball in which intensity counts as constant, in pixels of the finest axis; usually 5 to 15. A contour
        only feels edges within this distance, so start close to the objects.
    noise
        ``"squared"``, ``"gaussian"`` or ``"poisson"``, as for :class:`PiecewiseConstant`.
    """

    radius: float = 7
    noise: str = "squared"

    def validate(self) -> None:
        super().validate()
        _checks.number("PiecewiseSmooth's radius", self.radius, 1)

    def margin(self, spacing: Array) -> Array:
        return ball_margin(self.radius, spacing)

    def start(self, scene: Scene) -> None:
        self._window = make_window(scene, _hollow_ball, self.radius)

    def local_statistics(self, scene: Scene, moves: Moves) -> Array:
        out = np.empty((len(moves.pixel), 2, 3))
        whole = scene.counts, scene.sums, scene.squares
        arguments = *moves, scene.labels, scene.image, *whole, *self._window, out
        scene.parallel(_statistics, len(out), 2 * self._window.cost, *arguments)
        return out

    def difference(self, scene: Scene, moves: Moves) -> Array:
        return _differences(moves.pixel, scene.image, self.local_statistics(scene, moves), self._model)


def _hollow_ball(radius: float, spacing: Array) -> Array:
    return without_centre(ball(radius, spacing))


@inlined
def _summarise(
    out: Array, moments: tuple[float, float, float], x: float, label: int, n: Array, s: Array, q: Array
) -> None:
    if moments[0] == 0:
        moments, x = (np.float64(n[label]), s[label], q[label]), 0.0
    mean, variance = mean_and_variance(*moments)
    out[0], out[1], out[2] = moments[0], x + mean, variance


@kernel
def _statistics(
    start: int, stop: int, pixel: Array, source: Array, target: Array, labels: Array, image: Array,
    n: Array, s: Array, q: Array, starts: Array, weights: Array, out: Array,
) -> None:  # fmt: skip
    window = Window(starts, weights)
    for i in range(start, stop):
        of_a, of_b = window_moments(window, labels, image, pixel[i], source[i], target[i])
        x = np.float64(image[pixel[i]])
        _summarise(out[i, 0], of_a, x, source[i], n, s, q)
        _summarise(out[i, 1], of_b, x, target[i], n, s, q)


@kernel
def _differences(pixel: Array, image: Array, local: Array, model: int) -> Array:
    out = np.empty(len(pixel))
    for i in range(len(pixel)):
        x = np.float64(image[pixel[i]])
        out[i] = misfit(model, x, local[i, 1, 1], local[i, 1, 2]) - misfit(model, x, local[i, 0, 1], local[i, 0, 2])
    return out
