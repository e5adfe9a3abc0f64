"""The C++ program's preprocessing, and those of its seeds that ``sobolev-rc`` has no name for."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..._automatic import seeds
from ..._base.arrays import Array
from ..._images import validation
from .parameters import Values

_DISCARDED = 0.002  # The share of the pixels that is clipped at either end.
_BLOB_SEED = 1 / 3  # A seed's radius, as a share of the smallest blob's diameter.
_WEAKEST_BLOB = 0.1  # As a share of the strongest. It is low, since no flag can bring back a cell that has no seed.


@dataclass(frozen=True)
class Prepared:
    pixels: Array
    forbidden: Array | None
    intensities: tuple[float, float]  #: the values that become 0 and 1
    rewritten: bool  #: whether the pixels differ from the file's by more than clipping to ``intensities``


def prepare(image: Array, mask: Array | None, steps: Array, values: Values) -> Prepared:
    """Clip, mask, subtract the background, scale and blur. ``steps`` is the spacing in pixels along x."""
    forbidden = None if mask is None else mask > 0
    validation.intensities(image, forbidden, None)
    pixels: Array = image.astype(np.float32 if image.itemsize <= 2 else np.float64)
    if forbidden is not None and not np.isfinite(pixels).all():
        pixels = validation.filled(pixels, forbidden)

    lower, upper = values["preproc_discard_lower_percentile"], values["preproc_discard_upper_percentile"]
    if lower or upper:
        pixels.clip(*np.quantile(pixels, [_DISCARDED * lower, 1 - _DISCARDED * upper]), out=pixels)
    if values["preproc_do_masking"] and mask is None:
        blurred = ndimage.gaussian_filter(pixels, values["preproc_masking_sigma"] / steps, mode="nearest")
        forbidden = blurred < np.quantile(blurred, values["preproc_percentile"])
    if diameter := values["preproc_bgs_scale"]:
        background = _ball_mean(pixels, diameter / 2 / steps)
        pixels += background.mean() - background
    low, high = validation.extremes(pixels, forbidden)
    sigma = values["preproc_prefilter_sigma"] * values["preproc_do_prefilter"]
    if sigma:
        pixels = ndimage.gaussian_filter(pixels, sigma / steps, mode="nearest")

    if values["preproc_do_normalize"]:
        return Prepared(pixels, forbidden, (low, high if high > low else low + 1), bool(diameter or sigma))
    # Raw values: a range that keeps the zero, with data weights that undo it. Counts cannot be negative.
    start = 0.0 if values["energy_ext_name"].endswith("Poisson") else min(low, 0.0)
    clipped_inside = (lower and low > start) or (upper and high < 1)
    return Prepared(pixels, forbidden, (start, max(high, 1.0)), bool(diameter or sigma or clipped_inside))


def _ball_mean(pixels: Array, radii: Array) -> Array:
    """Over the part of the ball that lies in the image."""
    from scipy.signal import fftconvolve

    reach = np.minimum(radii, np.array(pixels.shape) - 1).astype(int)
    offsets = np.ogrid[tuple(slice(-r, r + 1) for r in reach)]
    ball = (sum((offset / radius) ** 2 for offset, radius in zip(offsets, radii, strict=True)) <= 1) * 1.0
    return np.asarray(fftconvolve(pixels, ball, "same") / fftconvolve(np.ones(pixels.shape), ball, "same"))


def rectangle(shape: tuple[int, ...], margins: list[int]) -> Array:
    """``margins`` are in pixels of each axis, in the array's order."""
    labels = np.zeros(shape, np.uint8)
    gaps = [0 if size == 1 else margin for size, margin in zip(shape, margins, strict=True)]
    labels[tuple(slice(gap, size - gap) for size, gap in zip(shape, gaps, strict=True))] = 1
    if not labels.any():
        raise ValueError(f"--init_rb {margins[::-1]} leaves nothing of an image of size {list(shape[::-1])}")
    return labels


def blob_seeds(prepared: Prepared, steps: Array, smallest: float, largest: float) -> Array:
    """A ball of one size in each blob. The diameters are in pixels of the finest axis."""
    if largest < smallest:
        raise ValueError("--init_blob_max must be at least --init_blob_min")
    pixels, spacing = prepared.pixels, steps.tolist()
    if prepared.forbidden is not None:
        pixels = validation.filled(pixels, prepared.forbidden)
    blobs = seeds.blobs(pixels, smallest / 2, largest / 2, threshold=_WEAKEST_BLOB, spacing=spacing)
    centres = ndimage.center_of_mass(blobs > 0, blobs, np.unique(blobs[blobs > 0]))
    return np.asarray(seeds.points(pixels, np.round(centres), _BLOB_SEED * smallest, spacing=spacing))
