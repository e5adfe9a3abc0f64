"""Regions whose intensity varies slowly."""

from dataclasses import dataclass

import numpy as np

from .._base import checks
from .._base.arrays import Array
from .._base.jit import inlined, kernel
from .._base.moments import FLOOR, mean_and_variance
from ._likelihood import GAUSSIAN, NoiseEnergy, misfit, total_misfit
from ._protocol import Energy, Moves, Scene
from ._window import (
    Arrays,
    LocalWindow,
    ball,
    ball_margin,
    every_pixel,
    gaussian,
    make_window,
    window_moments,
    without_centre,
)

_Triple = tuple[float, float, float]


class _Windowed(Energy):
    """An energy that compares a pixel with the two competing regions' pixels in a window around it."""

    steady = True
    _window: LocalWindow  # Without its centre, and with weights of at most 1.

    def local_statistics(self, scene: Scene, moves: Moves) -> Array:
        out = np.empty((len(moves.pixel), 2, 3))
        scene.parallel(_statistics, len(out), 2 * self._window.cost, moves[:], *self._arrays(scene), out)
        return out

    def reconstruct(self, scene: Scene) -> Array:
        model = np.zeros(len(scene.labels))
        for moves in every_pixel(scene):
            model[moves.pixel] = self.local_statistics(scene, moves)[:, 0, 1]
        return scene.unflatten(model)

    def _arrays(self, scene: Scene) -> tuple[Array, Array, Arrays, Arrays]:
        return scene.labels, scene.image, (scene.counts, scene.sums, scene.squares), self._window[:]


@dataclass(eq=False)
class PiecewiseSmooth(_Windowed, NoiseEnergy):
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
        checks.number("PiecewiseSmooth's radius", self.radius, 1)

    def margin(self, spacing: Array) -> Array:
        return ball_margin(self.radius, spacing)

    def start(self, scene: Scene) -> None:
        self._window = make_window(scene, _hollow_ball, self.radius)

    def difference(self, scene: Scene, moves: Moves) -> Array:
        out = np.empty(len(moves.pixel))
        scene.parallel(_misfits, len(out), 2 * self._window.cost, moves[:], *self._arrays(scene), self._model, out)
        return out

    def total(self, scene: Scene) -> float:
        """The sum of each pixel's misfit to its region's local statistics."""
        return sum(
            total_misfit(self._model, scene.image[moves.pixel], *self.local_statistics(scene, moves)[:, 0, 1:].T)
            for moves in every_pixel(scene)
        )


@dataclass(eq=False)
class LocalBinaryFitting(_Windowed):
    """Each pixel is compared with Gaussian-weighted means of the two competing regions around it (Li et al.).

    The differences carry the window's central weight as a factor, about 1 / (2 pi sigma^2) in 2D, so the prior's
    weight must be smaller by as much: 0.0003 for a sigma of 4.

    Parameters
    ----------
    sigma
        Of the window, in pixels of the finest axis; usually 2 to 8.
    """

    sigma: float = 4

    def validate(self) -> None:
        super().validate()
        checks.number("LocalBinaryFitting's sigma", self.sigma, 0.5)

    def margin(self, spacing: Array) -> Array:
        return ball_margin(3 * self.sigma, spacing)

    def start(self, scene: Scene) -> None:
        self._window = make_window(scene, _hollow_gaussian, self.sigma)
        self._centre = 1 / (1 + float(self._window.weights.sum(dtype=float)))

    def difference(self, scene: Scene, moves: Moves) -> Array:
        out = np.empty(len(moves.pixel))
        arguments = moves[:], scene.labels, scene.image, self._window[:], self._centre, out
        scene.parallel(_fitting_errors, len(out), 2 * self._window.cost, *arguments)
        return out


def _hollow_ball(radius: float, spacing: Array) -> Array:
    return without_centre(ball(radius, spacing))


def _hollow_gaussian(sigma: float, spacing: Array) -> Array:
    return without_centre(gaussian(sigma, spacing))


@inlined
def _summarise(moments: _Triple, x: float, label: int, regions: Arrays) -> _Triple:
    """Count, mean and variance: in the window or, where that has none of its pixels, of the whole region."""
    if moments[0] == 0:
        counts, sums, squares = regions
        moments, x = (np.float64(counts[label]), sums[label], squares[label]), 0.0
    mean, variance = mean_and_variance(moments[0], moments[1], moments[2])
    return moments[0], x + mean, variance


@kernel
def _statistics(
    start: int, stop: int, moves: Arrays, labels: Array, image: Array, regions: Arrays, runs: Arrays, out: Array
) -> None:
    (pixel, source, target), window = moves, LocalWindow(*runs)
    for i in range(start, stop):
        of_a, of_b = window_moments(window, labels, image, pixel[i], source[i], target[i])
        x = np.float64(image[pixel[i]])
        out[i, 0, 0], out[i, 0, 1], out[i, 0, 2] = _summarise(of_a, x, source[i], regions)
        out[i, 1, 0], out[i, 1, 1], out[i, 1, 2] = _summarise(of_b, x, target[i], regions)


@kernel
def _misfits(
    start: int,
    stop: int,
    moves: Arrays,
    labels: Array,
    image: Array,
    regions: Arrays,
    runs: Arrays,
    model: int,
    out: Array,
) -> None:
    (pixel, source, target), window = moves, LocalWindow(*runs)
    for i in range(start, stop):
        if model == GAUSSIAN:
            of_a, of_b = window_moments(window, labels, image, pixel[i], source[i], target[i])
        else:  # The compiler drops the sums of squares from this copy of the loop.
            of_a, of_b = window_moments(window, labels, image, pixel[i], source[i], target[i])
            of_a, of_b = (of_a[0], of_a[1], 0.0), (of_b[0], of_b[1], 0.0)
        x = np.float64(image[pixel[i]])
        _, m_a, v_a = _summarise(of_a, x, source[i], regions)
        _, m_b, v_b = _summarise(of_b, x, target[i], regions)
        out[i] = misfit(model, x, m_b, v_b) - misfit(model, x, m_a, v_a)


@kernel
def _fitting_errors(
    start: int, stop: int, moves: Arrays, labels: Array, image: Array, runs: Arrays, centre: float, out: Array
) -> None:
    """g W / (W + g) (x - m)^2 for b, minus the same for a. The window's sums are in units of g."""
    (pixel, source, target), window = moves, LocalWindow(*runs)
    for i in range(start, stop):
        (w_a, s_a, _), (w_b, s_b, _) = window_moments(window, labels, image, pixel[i], source[i], target[i])
        out[i] = centre * (s_b * s_b / max(w_b * (w_b + 1), FLOOR) - s_a * s_a / max(w_a * (w_a + 1), FLOOR))
