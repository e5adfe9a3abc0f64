"""Priors that keep contours smooth."""

import math
from dataclasses import dataclass, field

import numpy as np

from .._base import checks
from .._base.arrays import Array
from .._base.jit import kernel
from ._protocol import Energy, Moves, Scene
from ._window import (
    Arrays,
    LocalWindow,
    ball,
    ball_margin,
    clear_count,
    distances,
    every_pixel,
    fetch_ends,
    make_window,
    window_shares,
)

_AHEAD = 12  # Moves.


@dataclass(eq=False)
class Curvature(Energy):
    """Penalises a contour's curvature, estimated from the share of a ball that its region fills (Kybic and Kratky).

    Where the ball leaves the image or covers forbidden pixels, the share is taken of what remains, so objects that
    the edge cuts off are not worn away.

    Parameters
    ----------
    radius
        Of the ball, in pixels of the finest axis. Keep it below the objects' radius.
    weight
        0.01 to 0.1 beside a squared or Poisson energy, 0.5 to 2 beside a Gaussian one.
    """

    radius: float = 4
    weight: float = field(default=0.04, kw_only=True)
    steady = True
    per_channel = False

    def validate(self) -> None:
        super().validate()
        checks.number("Curvature's radius", self.radius, 1)

    def margin(self, spacing: Array) -> Array:
        return ball_margin(self.radius, spacing)

    def start(self, scene: Scene) -> None:
        r = float(self.radius)
        self._window = make_window(scene, ball, r)
        volume, factor = (
            (math.pi * r**2, 3 * math.pi / r) if scene.ndim == 2 else (4 / 3 * math.pi * r**3, 16 / (3 * r))
        )
        self._constants = float(self._window.weights.sum()), volume / math.prod(scene.spacing.tolist()), factor

    def difference(self, scene: Scene, moves: Moves) -> Array:
        out = np.empty(len(moves.pixel))
        scene.parallel(
            _curvatures, len(out), self._window.cost, moves[:], scene.labels, self._window[:], self._constants, out
        )
        return out

    def total(self, scene: Scene) -> float:
        """The sum of P (1 - c / V) / 2 over the foreground.

        Away from the image's edge a move changes it by the move's difference less P / (2 V) for each foreground side.
        """
        factor = self._constants[2]
        parts = (self.difference(scene, moves)[moves.source > 0] for moves in every_pixel(scene))
        return float(sum((factor / 4 - part / 2).sum() for part in parts))


@dataclass(eq=False)
class ContourLength(Energy):
    """Penalises the length of the contours (their area in 3D), counted as cut links between nearby pixels.

    Parameters
    ----------
    weight
        0.002 to 0.02 beside a squared energy.
    """

    weight: float = field(default=0.01, kw_only=True)
    steady = True
    per_channel = False

    def margin(self, spacing: Array) -> int:
        return 2 if len(spacing) == 2 else 1

    def start(self, scene: Scene) -> None:
        self._window = make_window(scene, _links, self.margin(scene.spacing))

    def difference(self, scene: Scene, moves: Moves) -> Array:
        out = np.empty(len(moves.pixel))
        scene.parallel(_lengths, len(out), self._window.cost, moves[:], scene.labels, self._window[:], out)
        return out

    def total(self, scene: Scene) -> float:
        """The sum of 1 / length over all links between different labels."""
        links = _links(self.margin(scene.spacing), scene.spacing)
        labels, total = scene.labels, 0.0
        for moves in every_pixel(scene):
            for offset in np.argwhere(links):
                other = labels[moves.pixel + (offset - np.array(links.shape) // 2) @ scene.strides]
                total += np.count_nonzero((other >= 0) & (other != moves.source)) * links[tuple(offset)] / 2
        return float(total)


def _links(reach: float, spacing: Array) -> Array:
    """1 / length for the offsets within reach that are no multiple of a shorter one."""
    margin = np.full(len(spacing), int(reach))
    primitive = np.gcd.reduce(np.indices(2 * margin + 1) - int(reach)) == 1
    return np.divide(1, distances(margin, spacing), out=np.zeros(primitive.shape), where=primitive)


@kernel
def _curvatures(
    start: int, stop: int, moves: Arrays, labels: Array, runs: Arrays, constants: tuple[float, ...], out: Array
) -> None:
    """P (c_a / V - 1/2) if a is foreground, minus the same for b."""
    (pixel, source, target), (starts, weights), (size, volume, factor) = moves, runs, constants
    window, inside = LocalWindow(starts, weights), np.empty(len(weights), np.int32)
    for i in range(len(weights)):
        inside[i] = weights[i]
    for i in range(start, stop):
        a, b, at = source[np.uint64(i)], target[np.uint64(i)], pixel[np.uint64(i)]
        fetch_ends(starts, labels, pixel[np.uint64(min(i + _AHEAD, stop - 1))])
        c_a = c_b = clear_count(starts, inside, labels, at, a + b) if min(a, b) == 0 else -1.0
        share = 1 / volume
        if c_a < 0:
            c_a, c_b, missing = window_shares(window, labels, at, a, b)
            share *= size / (size - missing)
        out[np.uint64(i)] = factor * ((a > 0) * (c_a * share - 0.5) - (b > 0) * (c_b * share - 0.5))


@kernel
def _lengths(start: int, stop: int, moves: Arrays, labels: Array, runs: Arrays, out: Array) -> None:
    """Links to a are cut, links to b are mended."""
    (pixel, source, target), window = moves, LocalWindow(*runs)
    for i in range(start, stop):
        to_a, to_b, _ = window_shares(window, labels, pixel[i], source[i], target[i])
        out[i] = to_a - to_b
