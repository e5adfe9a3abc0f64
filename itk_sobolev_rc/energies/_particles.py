"""Priors that estimate a contour's curvature from the particles on it."""

from dataclasses import dataclass, field

import numpy as np

from .._base import checks
from .._base.arrays import Array
from .._base.jit import kernel
from ._protocol import Changes, Energy, Moves, Scene
from ._window import LocalWindow, ball_margin, box_window, distances, every_pixel, window_shares

_POTENTIALS = ("spring", "exponential", "centre-of-mass")
_EXPONENTIAL_REACH = 3  # In radii, where the exponential has fallen to a ten-thousandth.
_ROUNDING = 1e-5  # Of the sum of a window's weights; less is what float32 leaves of terms that cancel.
_NO_PARTICLE = -1


@dataclass(eq=False)
class ParticlePotential(Energy):
    """Smooths contours by a potential between the particles of one label: the pixels that touch another label.

    For a particle p, let n be the sum of the offsets to those of its 8 or 26 neighbours that have another label. With
    q running over the particles of p's label, at a distance r, leaving the region changes the energy by

    - ``"spring"``: -R times the sum of (p - q) . n over r < R
    - ``"exponential"``: -1 / R^2 times the sum of exp(-r^2 / R^2) (p - q) . n over r < 3 R
    - ``"centre-of-mass"``: minus the mean of (p - q) . n over r < R

    All three are 0 on a straight outline. Distances follow the spacing; the product is of offsets in pixels.
    At the image's edge or beside forbidden pixels, a neighbour counts in n only if the opposite one exists.

    Parameters
    ----------
    potential
        One of the three.
    radius
        R, in pixels of the finest axis. Keep it below the objects' radius.
    weight
        Beside a squared energy in 2D, at the default radius: 0.01 to 0.1, or a thirtieth of that for the spring. In
        3D a third as much for the centre of mass, and a twentieth for the two sums.
    """

    potential: str = "exponential"
    radius: float = 4
    weight: float = field(default=0.04, kw_only=True)
    steady = True
    per_channel = False

    def validate(self) -> None:
        super().validate()
        checks.choice("ParticlePotential's potential", self.potential, _POTENTIALS)
        checks.number("ParticlePotential's radius", self.radius, 1, strict=True)

    def margin(self, spacing: Array) -> Array:
        return np.maximum(ball_margin(self._reach(), spacing), 1)

    def _reach(self) -> float:
        return self.radius * (_EXPONENTIAL_REACH if self.potential == "exponential" else 1)

    def start(self, scene: Scene) -> None:
        margin = self.margin(scene.spacing)
        r = distances(margin, scene.spacing)
        weights = (r < self._reach() * (1 - 1e-9)).astype(float)
        if self.potential == "spring":
            weights *= self.radius
        elif self.potential == "exponential":
            weights *= np.exp(-((r / self.radius) ** 2)) / self.radius**2
        self._mass = box_window(scene, weights)
        self._moments = [
            box_window(scene, weights * (index - m)) for index, m in zip(np.indices(r.shape), margin, strict=True)
        ]
        self._rounding = _ROUNDING * weights.sum()
        self._neighbours = np.array(list(np.ndindex((3,) * scene.ndim))) - 1
        self._faces = np.concatenate([scene.strides, -scene.strides])
        self._particles = np.full(len(scene.labels), _NO_PARTICLE, np.int32)  # Each one's label.
        for moves in every_pixel(scene):
            self._mark(scene, moves.pixel)

    def update(self, scene: Scene, changes: Changes) -> None:
        for offset in (0, *self._faces):
            pixels = changes.pixel + offset
            self._mark(scene, pixels[scene.labels[pixels] >= 0])

    def _mark(self, scene: Scene, pixels: Array) -> None:
        own = scene.labels[pixels]
        touches = np.any([_is_other(scene.labels[pixels + face], own) for face in self._faces], axis=0)
        self._particles[pixels] = np.where(touches, own, _NO_PARTICLE)

    def difference(self, scene: Scene, moves: Moves) -> Array:
        normals = np.zeros((scene.ndim, len(moves.pixel)))
        for offset in self._neighbours:
            ahead, behind = (scene.labels[moves.pixel + sign * (offset @ scene.strides)] for sign in (1, -1))
            normals += offset[:, None] * (_is_other(ahead, moves.source) & (behind >= 0))
        change = np.sum(normals * [self._sums(scene, moves, window) for window in self._moments], axis=0)
        change[np.abs(change) < self._rounding] = 0
        if self.potential == "centre-of-mass":
            change /= np.maximum(self._sums(scene, moves, self._mass), 1)
        return np.asarray(change)

    def _sums(self, scene: Scene, moves: Moves, window: LocalWindow) -> Array:
        out = np.empty(len(moves.pixel))
        scene.parallel(
            _on_own_particles, len(out), window.cost, moves.pixel, moves.source, self._particles, *window, out
        )
        return out


def _is_other(labels: Array, own: Array) -> Array:
    """What lies outside the image or is forbidden is no label."""
    return np.asarray((labels != own) & (labels >= 0))


@kernel
def _on_own_particles(
    start: int, stop: int, pixel: Array, source: Array, particles: Array, starts: Array, weights: Array, out: Array
) -> None:
    """The window's weight on the particles that have the moving pixel's label."""
    window = LocalWindow(starts, weights)
    for i in range(start, stop):
        out[i] = window_shares(window, particles, pixel[i], source[i], source[i])[0]
