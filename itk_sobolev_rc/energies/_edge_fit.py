"""Fit a blurred step to the image along one region's outline, wherever the outline is shifted to."""

import numpy as np
from scipy import ndimage

from .._base.arrays import Array
from . import _psf

_ROUNDING = 0.8  # Sigma, in pixels of the finest axis, that takes the pixels' corners off an outline.
_FLATTEST = 0.3  # The depth's slope is 0 in a region's middle, where it says nothing of how a pixel is cut.


def blurred(values: Array, psf: Array) -> Array:
    """``psf`` is an array of weights, or a Gaussian's sigmas in pixels of each axis."""
    if psf.ndim == 1:
        return np.asarray(ndimage.gaussian_filter(values, psf, mode="nearest"))
    from scipy import signal

    weights = _psf.centred(psf)
    padded = np.pad(values, [(size // 2,) * 2 for size in weights.shape], "edge")
    return np.asarray(signal.fftconvolve(padded, weights, "valid"))


def sigmas_of(psf: Array) -> Array:
    """In pixels of each axis. Of an array of weights, those of the Gaussian that makes edges as steep."""
    if psf.ndim == 1:
        return psf
    weights, axes = _psf.centred(psf), set(range(psf.ndim))
    steepest = np.array([weights.sum(axis=tuple(axes - {axis})).max() for axis in range(psf.ndim)])
    return np.asarray(1 / (np.sqrt(2 * np.pi) * steepest))


def widened(box: tuple[slice, ...], margins: Array, shape: tuple[int, ...]) -> tuple[slice, ...]:
    steps = np.ceil(np.broadcast_to(margins, len(box))).astype(int).tolist()
    return tuple(
        slice(max(part.start - step, 0), min(part.stop + step, size))
        for part, step, size in zip(box, steps, shape, strict=True)
    )


def depth_in(mask: Array, spacing: Array) -> Array:
    """The smoothed distance to a mask's outline: positive inside, negative outside."""
    inner, outer = (ndimage.distance_transform_edt(side, spacing) for side in (mask, ~mask))
    depth = np.where(mask, inner - 0.5, 0.5 - outer).astype(np.float32)
    return np.asarray(ndimage.gaussian_filter(depth, _ROUNDING / spacing, mode="nearest"))


class EdgeFit:
    """Of the ``usable`` pixels within ``reach`` of the outline. The mask has pixels on both of its sides."""

    def __init__(self, values: Array, mask: Array, usable: Array, spacing: Array, reach: float) -> None:
        self.depth = depth_in(mask, spacing)
        slopes = [np.gradient(self.depth, axis=axis) for axis in range(mask.ndim) if mask.shape[axis] > 1]
        self._pixel_depth = np.maximum(np.sqrt(np.sum(np.square(slopes), axis=0)), _FLATTEST)
        self.band = usable & (np.abs(self.depth) <= reach)
        seen = values[self.band].astype(float)
        self._seen = seen - seen.sum() / max(len(seen), 1)

    def cover(self, shift: float) -> Array:
        """Each pixel's share in the region, once its outline has moved outwards by ``shift``."""
        return np.asarray(np.clip(0.5 + (self.depth + np.float32(shift)) / self._pixel_depth, 0, 1))

    def residuals(self, shift: float, psf: Array) -> Array:
        """In the band, with the intensities on both sides that fit best."""
        model = blurred(self.cover(shift), psf)[self.band].astype(float)
        model -= model.mean()
        contrast = (model @ self._seen) / max(model @ model, 1e-12)
        return np.asarray(self._seen - contrast * model)
