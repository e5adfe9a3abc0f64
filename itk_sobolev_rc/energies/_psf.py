"""Point-spread functions: their forms, and blurring with them by sums or by Fourier transforms."""

import functools
import math
from typing import Any

import numpy as np

from .._base import checks
from .._base.arrays import Array
from .._base.jit import kernel
from .._base.lanes import WIDTH, load, store
from ._given import finite_array, in_scene
from ._protocol import Scene
from ._window import ball_margin, box_window

NAME = "Deconvolution's psf"


def checked(psf: Any) -> Array:
    """An array of weights, or of no or one dimension for a Gaussian's sigmas."""
    array = finite_array(NAME, psf)
    if array.ndim < 2:
        if array.min() <= 0 or array.size > 3:
            raise ValueError(f"{NAME} must be an image, a positive sigma, or one sigma for each axis, not {psf!r:.60}")
    elif array.ndim > 3:
        raise ValueError(f"{NAME} must be 2D or 3D, not {array.ndim}D")
    elif array.min() < 0 or not array.any():
        raise ValueError(f"{NAME} must have no negative values, and some positive ones")
    return array


def on_scene(psf: Array, scene: Scene) -> Array:
    """A checked PSF's weights on the scene's axes, or its sigmas in pixels of each of them."""
    if psf.ndim >= 2:
        return in_scene(NAME, psf, scene)
    if psf.size not in (1, len(scene.input_shape)):
        raise ValueError(f"{NAME} has {psf.size} sigmas, but the image is {len(scene.input_shape)}D")
    return np.asarray(np.broadcast_to(psf, len(scene.input_shape))[list(scene.axes)] / scene.spacing)


def gaussian_box(sigmas: Array) -> Array:
    """Sigmas are in pixels of each axis. The Gaussian is cut at three of them."""
    reach = ball_margin(3, 1 / sigmas)
    squared = functools.reduce(
        np.add.outer, [(np.arange(-m, m + 1) / s) ** 2 for m, s in zip(reach, sigmas, strict=True)]
    )
    return np.exp(-squared / 2) * (squared <= 9 + 1e-9)


def centred(weights: Array) -> Array:
    """Scaled to sum 1, with odd sizes. The centre of an even size is the pixel after the middle, as in ITK."""
    box = np.pad(weights.astype(float), [(0, 1 - size % 2) for size in weights.shape])
    if not box.any():
        raise ValueError(f"the central slice of {NAME} is empty")
    return box / box.sum()


class Blur:
    """A centred PSF on one scene."""

    def __init__(self, scene: Scene, box: Array) -> None:
        from scipy import fft

        self.box, self.window = box, box_window(scene, box)
        self.reach = [size // 2 for size in box.shape]
        self._shape = [fft.next_fast_len(n + 2 * r, True) for n, r in zip(scene.shape, self.reach, strict=True)]
        self._inside = tuple(slice(r, r + n) for n, r in zip(scene.shape, self.reach, strict=True))
        self._spectra: dict[tuple[int, bool], Array] = {}
        self.transform_cost = 10.0 * math.prod(self._shape) + 1e5  #: about the nanoseconds for one convolution
        checks.memory(f"deconvolving an image of shape {scene.input_shape}", 64 * math.prod(self._shape))

    def _filter(self, values: Array, power: int, mirrored: bool) -> Array:
        from scipy import fft

        if (power, mirrored) not in self._spectra:
            self._spectra[power, mirrored] = fft.rfftn(
                (np.flip(self.box) if mirrored else self.box) ** power, self._shape
            )
        return np.asarray(fft.irfftn(fft.rfftn(values, self._shape) * self._spectra[power, mirrored], self._shape))

    def convolve(self, values: Array) -> Array:
        """Blur an image, whose edge is repeated."""
        blurred = self._filter(np.pad(values, [(r, r) for r in self.reach], "edge"), 1, False)
        return blurred[tuple(slice(part.start * 2, part.start + part.stop) for part in self._inside)]

    def gather(self, values: Array, power: int) -> Array:
        """For each pixel, the sum over its footprint of the values times a power of the PSF."""
        return self._filter(values, power, True)[self._inside]


@kernel
def scatter(blurred: Array, pixel: Array, amounts: Array, starts: Array, weights: Array) -> None:
    """Add the PSF around each pixel, times an amount."""
    for i in range(len(pixel)):
        centre, amount = pixel[i], np.float32(amounts[i])
        for run in range(len(starts)):
            start = centre + starts[run]
            store(blurred, start, load(blurred, start) + load(weights, run * WIDTH) * amount)
