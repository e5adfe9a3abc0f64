"""A pull towards the steepest point of an edge."""

from dataclasses import dataclass

import numpy as np

from .._base import checks
from .._base.arrays import Array
from .._images.filtering import bin_factors, binned, interpolated, tile_blur
from ._pixel_costs import PixelCosts, dot
from ._protocol import Scene

_SURROUNDINGS = 2  # The wider blur, in sigmas.
_BINS_PER_SIGMA = 1.5


@dataclass(eq=False)
class EdgeAttraction(PixelCosts):
    """Draws a contour to the steepest point of the edges within a few ``sigma``, and does nothing where it is flat.

    A region gains the pixels that differ from their surroundings in the same direction as its own mean does, so it
    may be darker than one neighbour and brighter than the next. A pixel costs between -1 and 1, whatever the contrast
    and the intensity range, and each channel counts in units of its noise.

    Parameters
    ----------
    sigma
        The width of the edges, in pixels of the finest axis; usually 0.7 to 3.
    """

    sigma: float = 1

    def validate(self) -> None:
        super().validate()
        checks.number("EdgeAttraction's sigma", self.sigma, 0.3, 1000)

    def start(self, scene: Scene) -> None:
        super().start(scene)
        checks.memory("EdgeAttraction", 8 * len(scene.channels) * len(scene.labels))
        self._fine, self._wide = (self._blurred(scene, factor * self.sigma) for factor in (1, _SURROUNDINGS))

    def _costs(self, scene: Scene, pixel: Array, means: Array) -> Array:
        """-2 d.m / (d^2 + m^2 + 1), where d is the pixel's and m the region's difference from the surroundings."""
        wide = self._wide.take(pixel, axis=0).astype(float)
        detail, contrast = self._fine.take(pixel, axis=0) - wide, means - wide
        return np.asarray(-2 * dot(detail, contrast) / (dot(detail, detail) + dot(contrast, contrast) + 1))

    def _blurred(self, scene: Scene, sigma: float) -> Array:
        """A row for each flat position, in units of the noise. Forbidden pixels have no part in it."""

        def blur(array: Array) -> Array:
            if not scene._exact:
                return _quick_blur(array, sigma, scene.spacing)
            from scipy import ndimage

            return np.asarray(ndimage.gaussian_filter(array, sigma / scene.spacing, mode="nearest", truncate=2.5))

        allowed = scene.unflatten(scene.labels) >= 0
        share = 1 if allowed.all() else np.maximum(blur(allowed.astype(np.float32)), 1e-6)
        rows = np.zeros((len(scene.labels), len(self._gains)), np.float32)
        for column, channel, gain in zip(rows.T, scene.channels, self._gains.tolist(), strict=True):
            np.multiply(blur(scene.unflatten(channel.image)), gain / share, out=scene.unflatten(column))
        return rows


def _quick_blur(array: Array, sigma: float, spacing: Array) -> Array:
    """In single precision, and if the blur is wide, on bins of several pixels."""
    factors = bin_factors(array.shape, spacing, sigma / _BINS_PER_SIGMA)
    if max(factors) == 1:
        return tile_blur(array, sigma / spacing)
    sizes = np.array(factors)
    variances = (sigma / spacing) ** 2 - (sizes**2 - 1) / 4  # Binning and interpolating add that much.
    return interpolated(tile_blur(binned(array, factors), np.sqrt(variances) / sizes), factors, array.shape)
