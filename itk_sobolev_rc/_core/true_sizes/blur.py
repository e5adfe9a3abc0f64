"""Measure an image's blur at the edges of its objects."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, optimize

from ..._base.arrays import Array
from ..._images.image import Image
from ..._images.regions import Region, regions
from ...energies._edge_fit import EdgeFit, depth_in, widened
from ..noise import brighter_part, window_around

_PRECISE = 0.08  # The relative error up to which the objects' own edges are enough.
_BLIND = 0.5  # The relative error from which an axis tells nothing.
_MOST_SEARCHED = 2**21  # Pixels in which other edges are sought.
_MOST_OBJECTS = 6  # The largest ones are measured.
_MOST_PIXELS = 40_000  # Of a larger object, only a part.
_SHARPEST, _WIDEST = 0.25, 16.0  # Sigmas, in pixels.
_FIRST_REACH, _SEEN = 5.0, 3.0  # The band along the outline: at first in pixels, then in sigmas.
_FEWEST_PIXELS = 30
_PIXELS_PER_GRAIN = 4  # Of the residuals, only about one in so many is independent.


class MeasuredBlur(NamedTuple):
    sigmas: Array  #: of a Gaussian, in pixels of each axis
    errors: Array  #: the standard errors of their logarithms


def blur_of(image: Image, objects: Array | None, excluded: Array | None) -> MeasuredBlur | None:
    """At the objects' edges. If those are too small to tell, at the image's other edges, as long as both agree."""
    values, spacing = image.scene_channels, image.scene_spacing
    shape = values.shape[:-1]
    excluded = None if excluded is None else excluded.reshape(shape)
    own = None if objects is None else _at_objects(values, objects.reshape(shape), excluded, spacing)
    if own is not None and own.errors.mean() <= _PRECISE:
        return own

    box = window_around(np.zeros(shape, bool) if objects is None else objects.reshape(shape), _MOST_SEARCHED)
    grey = values[box].mean(axis=-1, dtype=np.float32)
    usable = np.isfinite(grey) if excluded is None else np.isfinite(grey) & (excluded[box] == 0)
    if not usable.any() or not np.ptp(grey[usable]):
        return own
    bright = brighter_part(grey, usable, spacing)
    rarer = usable & (bright if bright[usable].mean() < 0.5 else ~bright)
    other = _at_objects(values[box], ndimage.label(rarer)[0], ~usable, spacing)
    if own is None or other is None:
        return own or other
    agree = abs(np.log(other.sigmas / own.sigmas).mean()) < 2 * own.errors.mean()
    return other if agree and other.errors.mean() < own.errors.mean() else own


def _at_objects(values: Array, labels: Array, excluded: Array | None, spacing: Array) -> MeasuredBlur | None:
    """``values`` has a last axis of channels. The labels need only be roughly right. None if they show no edge."""
    largest = sorted(regions(labels), key=lambda region: -np.count_nonzero(region.mask))[:_MOST_OBJECTS]
    found = [blur for region in largest if (blur := _of_object(values, labels, excluded, spacing, region))]
    if not found:
        return None
    sigmas, weights = np.array([blur.sigmas for blur in found]), np.array([blur.errors for blur in found]) ** -2
    middle = np.quantile(sigmas, 0.5, axis=0, weights=weights, method="inverted_cdf")
    errors = weights.sum(axis=0) ** -0.5
    # Along an axis that no edge crosses, as in a stack of a few slices, the blur is taken to be as wide as elsewhere.
    best, blind = errors.argmin(), errors > _BLIND
    middle[blind] = np.maximum(middle[best] * spacing[best] / spacing[blind], _SHARPEST)
    errors[blind] = errors[best]
    return MeasuredBlur(middle, errors)


def _of_object(
    values: Array, labels: Array, excluded: Array | None, spacing: Array, region: Region
) -> MeasuredBlur | None:
    """A band that turns out too narrow for the blur is widened."""
    reach, blur = _FIRST_REACH, None
    for _ in range(3):
        box = widened(_part(region), reach / spacing, labels.shape)
        mask, crop = labels[box] == region.label, values[box].astype(np.float32)
        usable = np.isfinite(crop).all(axis=-1) & (mask | ~ndimage.binary_dilation((labels[box] != 0) & ~mask))
        if excluded is not None:
            usable &= excluded[box] == 0
        blur = _fitted(crop, mask, usable, spacing, reach)
        needed = 0 if blur is None else _SEEN * float((blur.sigmas * spacing).max())
        if needed <= reach:
            break
        reach = min(needed + 1, 3 * reach)
    return blur


def _part(region: Region) -> tuple[slice, ...]:
    """The region's box, or one around the outermost point of its first corner."""
    if region.mask.size <= _MOST_PIXELS:
        return region.box
    side = round(_MOST_PIXELS ** (1 / region.mask.ndim))
    pixels = np.argwhere(region.mask)
    corner = pixels[pixels.sum(axis=1).argmin()] + [part.start for part in region.box]
    return tuple(slice(max(at - side // 2, 0), at + side // 2) for at in corner.tolist())


def _fitted(crop: Array, mask: Array, usable: Array, spacing: Array, reach: float) -> MeasuredBlur | None:
    if min(np.count_nonzero(mask & usable), np.count_nonzero(~mask & usable)) < 2:
        return None
    crop[~usable] = np.median(crop[usable & ~mask], axis=0)
    step = crop[mask & usable].mean(axis=0) - np.median(crop[~mask & usable], axis=0)
    if not step.any():
        return None
    grey = crop @ (step / (step @ step))
    mask = _at_half_height(grey, mask, usable, spacing, reach)
    if not mask.any() or mask.all():
        return None
    fit = EdgeFit(grey, mask, usable, spacing, reach)
    if np.count_nonzero(fit.band) < _FEWEST_PIXELS:
        return None
    low = np.append(-reach / 2, np.full(mask.ndim, np.log(_SHARPEST)))
    high = np.append(reach / 2, np.full(mask.ndim, np.log(_WIDEST)))
    start = np.append(0, np.log(np.maximum(reach / 4 / spacing, 2 * _SHARPEST)).clip(max=np.log(_WIDEST / 2)))
    # The steps of the differences are relative, so the parameters are kept away from 0.
    best = optimize.least_squares(
        lambda x: fit.residuals(x[0] - 100, np.exp(x[1:] - 100)),
        start + 100,
        bounds=(low + 100, high + 100),
        diff_step=1e-4,
        ftol=1e-3,
        x_scale=1.0,
        max_nfev=15,
    )
    variance = _PIXELS_PER_GRAIN * np.mean(best.fun**2)
    covariance = variance * np.linalg.inv(best.jac.T @ best.jac + 1e-9 * np.eye(len(start)))
    return MeasuredBlur(np.exp(best.x[1:] - 100), np.sqrt(np.diag(covariance)[1:]).clip(1e-3, 10))


def _at_half_height(grey: Array, mask: Array, usable: Array, spacing: Array, reach: float) -> Array:
    """The outline moved to where the edge is half way up, since its own errors would pass for blur."""
    smooth, depth = ndimage.gaussian_filter(grey, 0.7 / spacing, mode="nearest"), depth_in(mask, spacing)
    core = mask & (depth >= np.quantile(depth[mask], 0.7))
    level = (np.median(smooth[core]) + np.median(smooth[~mask & usable])) / 2
    return np.asarray(np.where(usable & (np.abs(depth) < reach / 2), smooth > level, mask))
