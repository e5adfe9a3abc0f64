"""Regions of one intensity each, seen through a point-spread function."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import checks
from .._base.arrays import Array
from .._base.jit import kernel
from .._base.lanes import WIDTH, add_where, full, load, total
from .._base.moments import FLOOR
from . import _psf
from ._blurred_model import BlurredModel
from ._likelihood import GAUSSIAN, POISSON, NoiseEnergy, total_misfit
from ._protocol import Changes, Energy, Moves, Scene
from ._window import ball_margin

_DARKEST_RATE = 1e-3  # Under Poisson noise a model of exactly 0 would make a single photon infinitely unlikely.
_MOST_REFINEMENTS = 50


@dataclass(eq=False)
class Deconvolution(NoiseEnergy):
    """Finds the sharp regions whose blurred image matches the data, and so the true size of blurred objects.

    Parameters
    ----------
    psf
        The point-spread function on the image's pixel grid, centred at index ``size // 2``: an array, or an ITK or
        SimpleITK image. Or a Gaussian's sigma in pixels of the finest axis: one number, or one for each array axis.
    noise
        ``"squared"``, ``"gaussian"`` or ``"poisson"``, as for :class:`PiecewiseConstant`.
    resize
        Also shrink or grow each region as a whole, with its intensity fitted anew for each size. Without that, an
        object that is only a few times as wide as the PSF stays near the size of its seed.
    """

    psf: Any
    noise: str = "squared"
    resize: bool = False

    def validate(self) -> None:
        super().validate()
        vars(self)["psf"] = _psf.checked(self.psf)
        checks.flag("Deconvolution's resize", self.resize)

    def margin(self, spacing: Array) -> Any:
        if self.psf.ndim >= 2:
            return np.array(self.psf.shape) // 2 if self.psf.ndim == len(spacing) else max(self.psf.shape) // 2
        return ball_margin(3, spacing / (self.psf if self.psf.shape == spacing.shape else self.psf.max()))

    def start(self, scene: Scene) -> None:
        self._spread = _psf.on_scene(self.psf, scene)
        weights = _psf.gaussian_box(self._spread) if self._spread.ndim == 1 else self._spread
        self._blur = _psf.Blur(scene, _psf.centred(weights))
        self._image = BlurredModel(scene, self._blur, _DARKEST_RATE if self._model == POISSON else 0.0)
        self._precision = (scene.labels >= 0).astype(np.float32)  # The weight of each pixel's misfit.
        self._steepness: Array | None = None
        # The series for the logarithm needs each move to change the model by a small share.
        self._may_transform = self._model != POISSON or self._blur.box.max() <= _DARKEST_RATE
        self._image.refine(scene)
        if self.resize:
            self._fit_intensities(scene)

    def whole_move(self, scene: Scene) -> Energy | None:
        if not self.resize:
            return None
        from ._resizing import resized

        return resized(scene, self._spread, self._image.contrast)

    def update(self, scene: Scene, changes: Changes) -> None:
        self._image.follow(scene, changes)
        self._image.refine(scene)

    def difference(self, scene: Scene, moves: Moves) -> Array:
        model, blur = self._image, self._blur
        steps = model.contrast[moves.target] - model.contrast[moves.source]
        if self._model == GAUSSIAN:
            variances = self._variances(scene)
            self._precision, self._steepness = np.append(0.5 / variances, 0).astype(np.float32)[scene.labels], None
        if self._may_transform and len(steps) * blur.window.cost > 2 * blur.transform_cost:
            out = self._by_transforms(scene, moves.pixel, steps)
        else:
            out = np.empty(len(steps))
            arrays = scene.image, model.blurred, self._precision, *blur.window
            function = _poisson_sums if self._model == POISSON else _squared_sums
            scene.parallel(function, len(out), 2 * blur.window.cost, moves.pixel, steps, *arrays, model.background, out)
        if self._model == GAUSSIAN:  # The moving pixel itself also changes its variance.
            v_a, v_b, centre = variances[moves.source], variances[moves.target], blur.box.flat[blur.box.size // 2]
            residual = model.background + model.blurred[moves.pixel] + steps * centre - scene.image[moves.pixel]
            out += (residual**2 * (1 / v_b - 1 / v_a) + np.log(v_b / v_a)) / 2
        return out

    def _variances(self, scene: Scene) -> Array:
        """Each region's mean squared residual."""
        residuals = self._image.blurred - scene.image + self._image.background
        squares = np.bincount(scene.labels + 1, residuals * residuals, len(scene.counts) + 1)[1:]
        return np.where(scene.counts < 2, 1, np.maximum(squares / scene.counts.clip(1), FLOOR))

    def _by_transforms(self, scene: Scene, pixel: Array, steps: Array) -> Array:
        """slope * step + steepness * step^2: exact for squares, and the logarithm's series for Poisson noise."""
        data, precision = scene.unflatten(scene.image), scene.unflatten(self._precision).astype(float)
        expected = scene.unflatten(self._image.blurred).astype(float) + self._image.background
        if self._model == POISSON:
            expected = expected.clip(_DARKEST_RATE)
            slope = self._blur.gather(precision * (1 - data / expected), 1)
            self._steepness = self._blur.gather(precision * data / (2 * expected**2), 2)
        else:
            slope = self._blur.gather(2 * precision * (expected - data), 1)
            if self._steepness is None:
                self._steepness = self._blur.gather(precision, 2)
        at = tuple(scene.coordinates(pixel).T)
        return np.asarray((slope[at] + self._steepness[at] * steps) * steps)

    def _fit_intensities(self, scene: Scene) -> None:
        for _ in range(_MOST_REFINEMENTS):
            if not self._image.refine(scene):
                break

    def reconstruct(self, scene: Scene) -> Array:
        self._fit_intensities(scene)
        return scene.unflatten(self._image.blurred).astype(float) + self._image.background

    def total(self, scene: Scene) -> float:
        expected, labels = self.reconstruct(scene), scene.unflatten(scene.labels)
        allowed = labels >= 0
        variances = self._variances(scene)[labels[allowed]]
        return total_misfit(self._model, scene.unflatten(scene.image)[allowed], expected[allowed], variances)


@kernel
def _squared_sums(
    start: int, stop: int, pixel: Array, steps: Array, image: Array, blurred: Array, precision: Array,
    starts: Array, weights: Array, background: float, out: Array,
) -> None:  # fmt: skip
    """Sum of w ((J + d - I)^2 - (J - I)^2), where d is the step times the PSF."""
    for i in range(start, stop):
        sums = full(0)
        for run in range(len(starts)):
            at = pixel[i] + starts[run]
            d = load(weights, run * WIDTH) * steps[i]
            residual = load(blurred, at) + background - load(image, at)
            sums = sums + (residual + residual + d) * d * load(precision, at)
        out[i] = total(sums)


@kernel
def _poisson_sums(
    start: int, stop: int, pixel: Array, steps: Array, image: Array, blurred: Array, precision: Array,
    starts: Array, weights: Array, background: float, out: Array,
) -> None:  # fmt: skip
    """Sum of d - I ln(1 + d / J). With z = d / (2J + d) the logarithm is 2 (z + z^3/3 + ...), if z is small."""
    for i in range(start, stop):
        sums = doubtful = full(0)
        for run in range(len(starts)):
            at = pixel[i] + starts[run]
            d, counted = load(weights, run * WIDTH) * steps[i], full(0) < load(precision, at)
            model = load(blurred, at) + background
            z = d / (model + model + d)
            zz = z * z
            sums = add_where(counted, sums, d - load(image, at) * z * ((zz * (2 / 5) + 2 / 3) * zz + 2))
            doubtful = add_where(counted & (full(0.01) < zz), doubtful, 1)
        out[i] = total(sums)
        if total(doubtful) or not abs(out[i]) < math.inf:
            out[i] = 0
            for k in range(len(weights)):
                at, step = pixel[i] + starts[k // WIDTH] + k % WIDTH, weights[k] * steps[i]
                if step and precision[at]:
                    rate = blurred[at] + background
                    out[i] += step - image[at] * math.log(max(rate + step, FLOOR) / max(rate, FLOOR))
