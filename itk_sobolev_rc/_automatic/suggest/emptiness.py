"""Tell whether a window could be nothing but noise and uneven light.

Smooth noise has lumps that pass for faint objects. But noise looks the same once the signs of its waves are
shuffled, and objects do not.
"""

import numpy as np
from scipy import fft, ndimage

from ..._base.arrays import Array

_SHUFFLES = 16
_SCALES = (1.0, 3.0)  # Of the two bands that are compared, in the network's pixels.
_SIGNIFICANT = 5  # Standard deviations.
_ONLY_LIGHT = 0.05  # What is left beside the shading, as a share of it, below which there is nothing to compare.
_MOSTLY_LIGHT = 0.2  # The same, below which a glow that fills the window is no object.
_LOPSIDED = 6  # The ratio of the values' two tails from which the lumps stand on a quiet ground.
_SHORTEST = 8


def could_be_empty(grey: Array) -> bool:
    if min(grey.shape) < _SHORTEST:
        return False
    grey = grey[1:-1, 1:-1].astype(float)
    rest = _without_shading(grey)
    if rest.std() <= _ONLY_LIGHT * grey.std():
        return True
    low, middle, high = np.percentile(ndimage.uniform_filter(grey, 3), [2, 50, 98])
    if max(high - middle, middle - low) > _LOPSIDED * min(high - middle, middle - low):
        return False
    signs = np.random.default_rng(0).choice(np.array([-1, 1], np.float32), (1 + _SHUFFLES, *rest.shape))
    signs[0] = 1
    own, *others = _moments(signs * fft.dctn(rest.astype(np.float32), norm="ortho"))
    return bool((np.abs(own - np.mean(others, axis=0)) < _SIGNIFICANT * np.std(others, axis=0)).all())


def is_mostly_shading(grey: Array) -> bool:
    return min(grey.shape) >= _SHORTEST and bool(
        _without_shading(grey.astype(float)).std() <= _MOSTLY_LIGHT * grey.std()
    )


def _without_shading(grey: Array) -> Array:
    """Without any quadratic surface, and without the stripes that a camera's rows and columns make."""
    y, x = (np.linspace(-1, 1, size) for size in grey.shape)
    twist = np.outer(y, x)
    rest = grey - twist * (grey * twist).sum() / np.square(twist).sum()
    rest -= rest.mean(axis=0)
    return np.asarray(rest - rest.mean(axis=1, keepdims=True))


def _moments(spectra: Array) -> Array:
    """For each spectrum, the skewness and the kurtosis of both bands."""
    squared = np.add.outer(*(np.square(np.arange(size, dtype=np.float32) / (2 * size)) for size in spectra.shape[1:]))
    moments = []
    for scale in _SCALES:
        gains = squared * np.exp(-np.minimum(2 * (np.pi * scale) ** 2 * squared, 30))
        band = fft.idctn(spectra * gains, axes=(1, 2), norm="ortho")
        band /= band.std(axis=(1, 2), keepdims=True) + 1e-30
        power = band * band
        moments += [(power * band).mean(axis=(1, 2)), (power * power).mean(axis=(1, 2))]
    return np.transpose(moments)
