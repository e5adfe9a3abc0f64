"""The image that regions of constant intensity would give under a PSF, kept in step with the labels."""

import numpy as np

from .._base.arrays import Array
from .._base.jit import int64, kernel
from ._contrasts import Contrasts
from ._median import median
from ._protocol import Changes, Scene
from ._psf import Blur, scatter

_SAMPLE, _FEWEST = 8192, 256  # The background's median comes from a sample of the image, if enough of that is in it.
# Multiples of the golden ratio spread evenly, and resonate with no row length.
_EVEN_SHARES = np.sort(np.arange(_SAMPLE) * 0.6180339887498949 % 1)


class BlurredModel:
    """J = background + blurred, where ``blurred`` is the PSF's convolution with each region's ``contrast``."""

    def __init__(self, scene: Scene, blur: Blur, darkest: float) -> None:
        self._blur, self._darkest = blur, darkest
        means = np.maximum(scene.sums / scene.counts.clip(1), darkest)
        self.background = float(means[0])
        self.blurred = np.zeros(len(scene.labels), np.float32)
        self._contrasts = Contrasts(scene, self.blurred, blur.reach, means - self.background)
        inner = np.pad(np.zeros(np.maximum(np.array(scene.shape) - 2, 0), bool), 1, constant_values=True)
        self._on_edge = scene.flatten(inner[tuple(map(slice, scene.shape))])
        self._sample = allowed = np.flatnonzero(scene.labels >= 0)
        if len(allowed) > _SAMPLE:
            self._sample = allowed[(_EVEN_SHARES * len(allowed)).astype(int)]
        self._convolve(scene)

    @property
    def contrast(self) -> Array:
        return self._contrasts.values

    def follow(self, scene: Scene, changes: Changes) -> None:
        self._add(scene, changes.pixel, self._contrasts.follow(len(scene.counts), *changes[:3]))

    def refine(self, scene: Scene) -> bool:
        """Improve the intensities by medians, which let edges move on while the fit is poor. True if any changed."""
        if scene.counts[0]:
            level, seen = _background(self._sample, scene.labels, scene.image, self.blurred)
            if seen < min(_FEWEST, scene.counts[0]):
                level, seen = _background(np.flatnonzero(scene.labels == 0), scene.labels, scene.image, self.blurred)
            self.background = max(level, self._darkest) if seen else self.background
        pixel, amounts = self._contrasts.rescale(scene.counts, self.background, self._darkest)
        if len(pixel):
            self._add(scene, pixel, amounts)
        return len(pixel) > 0

    def _add(self, scene: Scene, pixel: Array, amounts: Array) -> None:
        # An edge pixel also stands for those beyond it, which only the full convolution accounts for.
        if len(pixel) * self._blur.window.cost > self._blur.transform_cost or self._on_edge[pixel].any():
            self._convolve(scene)
        else:
            scatter(self.blurred, pixel, amounts, *self._blur.window)
            self._contrasts.recount_around(pixel)

    def _convolve(self, scene: Scene) -> None:
        sharp = self.contrast.take(scene.unflatten(scene.labels), mode="clip")
        scene.unflatten(self.blurred)[...] = self._blur.convolve(sharp)
        self._contrasts.forget_votes()


@kernel
def _background(sample: Array, labels: Array, image: Array, blurred: Array) -> tuple[float, int]:
    """The median of I - J + t_0 over the sample's background pixels, and their number."""
    values, n = np.empty(len(sample), np.float32), int64(0)
    for pixel in sample:
        values[np.uint64(n)] = image[np.uint64(pixel)] - blurred[np.uint64(pixel)]
        n += labels[np.uint64(pixel)] == 0
    return median(values, n) if n else 0.0, n
