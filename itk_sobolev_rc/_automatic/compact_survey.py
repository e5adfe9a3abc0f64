"""Measure a grey image of compact or thin objects."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage

from .._base import checks
from .._base.arrays import Array
from .._images import validation
from .._images.image import Image
from ..energies import Curvature, PiecewiseConstant, PiecewiseSmooth
from . import estimates, splitting
from .estimates import blur
from .seeds import finished

_BYTES_PER_PIXEL = 70
_CLEAN = 5  # Contrast over noise from which single pixels can be trusted.
_SPIKE = 6  # Standard deviations by which a hot pixel exceeds its neighbours.
_UNEVEN = 0.6  # Variation of the background, as a share of the contrast, from which it is modelled.
_OUTLINE, _FAINTEST = 0.42, 0.3  # Seeds end at this share of the nearby peak, and of the typical contrast.
_SMALLEST = 0.36  # Radius of the smallest object, as a share of the typical one.
_NECK = 0.95  # Objects are separate if the relief between them dips below this share of the lower one's.


@dataclass(frozen=True)
class Survey:
    """What an image looks like. Intensities are ``(value - zero) / unit``; dark objects have a negative unit."""

    spacing: Sequence[float] | None
    zero: float
    unit: float
    noise: float
    ndim: int
    sigma: float = 2.0  #: of the blur that lifts the objects out of the noise
    background: float = 0.0
    contrast: float = 0.0  #: 0 if nothing stands out
    lighting: tuple[float, float] | None = None  #: the range of the background, if it is uneven
    radius: float = 1.0
    thin: bool = False
    photons: bool = False  #: whether the noise grows with the signal

    @property
    def dark(self) -> bool:
        return self.unit < 0

    def __str__(self) -> str:
        noise = f"{'photon ' * self.photons}noise {abs(self.noise * self.unit):.3g}"
        if not self.contrast:
            return f"nothing that stands out from the {noise}"
        shape = (
            f"thin structures about {2 * self.radius:.0f} pixels wide"
            if self.thin
            else f"objects of radius {self.radius:.0f} pixels"
        )
        side, light = "dark" if self.dark else "bright", ", uneven lighting" * bool(self.lighting)
        return f"{side} {shape}, contrast {abs(self.contrast * self.unit):.3g}, {noise}{light}"

    def options(self) -> dict[str, Any]:
        """For seeds that are nearly right: the engine places the outlines, and keeps the objects as they are."""
        if not self.contrast:
            return {"energies": [PiecewiseConstant(), Curvature()]}
        noisiness = self.noise / self.contrast
        poisson = self.photons and (self.thin or noisiness > 1 / _CLEAN)
        darkest, brightest = self.lighting or (self.background, self.background)
        low = darkest - 2 * self.noise
        high = brightest + (2.5 if poisson else 1.5) * self.contrast + 2 * self.noise
        # The prior's pull on a typical object, weight / radius, is a small share of the data's.
        pull = (self.contrast / (high - low)) ** 2 * (0.015 + 0.05 * noisiness)
        noise = "poisson" if poisson else "squared"
        window = round(float(np.clip(2.5 * self.radius, 7, 10 if self.thin or self.ndim == 3 else 40)))
        local = self.lighting or self.thin
        return {
            "energies": [
                PiecewiseSmooth(window, noise) if local else PiecewiseConstant(noise),
                Curvature(weight=float(f"{pull * min(self.radius, 30):.2g}")),
            ],
            "intensity_range": tuple(sorted(self.zero + self.unit * float(f"{bound:.5g}") for bound in (low, high))),
            "l2_finish": noisiness < 1 / _CLEAN,
            "sobolev_scale": 12 if noisiness < 1 / _CLEAN or self.thin else 16,
            "allow_fusion": self.thin,
            "allow_fission": self.thin,
            "merge_threshold": 0.2 if self.thin else 2.0,  # Without fusion, it holds similar objects' borders.
        }

    def seeds(self, image: Array, forbidden: Array | None = None) -> Array:
        """Initial labels for the surveyed image, or for another part of the same recording."""
        grey = validation.as_image("image", image, self.spacing)
        if not self.contrast:
            return np.asarray(finished(grey, np.zeros(grey.scene_pixels.shape, np.uint8)))
        values, allowed = _prepared(grey, forbidden, self.zero, self.unit)
        values, spacing, radius = estimates.without_spikes(values, _SPIKE * self.noise), grey.scene_spacing, self.radius
        values -= (
            estimates.lighting(blur(values, self.sigma, spacing), allowed, 1) if self.lighting else self.background
        )
        values[~allowed] = 0
        smooth, smoother = (blur(values, sigma, spacing) for sigma in (self.sigma, max(self.sigma, radius / 4)))
        noise = self.noise * estimates.noise_gain(values.shape, self.sigma, spacing)
        box = 2 * (radius / spacing).astype(int) + 1
        peak = blur(ndimage.maximum_filter(smoother, box), radius / 2, spacing)
        mask = allowed & (smooth > np.maximum(np.maximum(_OUTLINE * peak, _FAINTEST * self.contrast), 3 * noise))

        if self.thin:
            labels = ndimage.label(mask)[0]
        else:
            holes = ndimage.label(~mask)[0]
            mask |= allowed & (np.bincount(holes.ravel()) < estimates.ball_size(0.7 * radius, spacing))[holes]
            labels = self._separate(mask, smoother.clip(1e-6), spacing)
        # Noise alone reaches about sqrt(2 ln n) of its standard deviations somewhere among n pixels.
        real = estimates.maxima(smooth / noise, labels) > math.sqrt(2 * math.log(values.size)) + 1
        real &= np.bincount(labels.ravel()) >= estimates.ball_size(_SMALLEST * radius, spacing)
        return np.asarray(finished(grey, (np.cumsum(real) * real)[labels]))

    def _separate(self, mask: Array, brightness: Array, spacing: Array) -> Array:
        """Touching objects meet at a neck of the mask or in a valley of the image; the relief dips at both."""
        if mask.all():
            return mask.astype(np.int32)
        closed = ndimage.grey_closing(brightness, 2 * (0.8 * self.radius / spacing).astype(int) + 1)
        relief = splitting.depth(mask, spacing, max(1, 0.07 * self.radius)) * (brightness / closed) * brightness**0.5
        return splitting.split_peaks(relief, mask, _NECK)


def _prepared(grey: Image, forbidden: Array | None, zero: float, unit: float) -> tuple[Array, Array]:
    """The image in the survey's intensities, and its allowed pixels."""
    checks.memory(
        f"choosing settings for an image of shape {grey.scene_pixels.shape}", _BYTES_PER_PIXEL * grey.scene_pixels.size
    )
    allowed = (
        np.ones(grey.scene_pixels.shape, bool) if forbidden is None else forbidden.reshape(grey.scene_pixels.shape) == 0
    )
    values = grey.scene_pixels if forbidden is None else validation.filled(grey.scene_pixels, ~allowed)
    return (np.subtract(values, zero, dtype=float) / unit).astype(np.float32), allowed


def _with_levels(found: Survey, smooth: Array, allowed: Array, gain: float) -> tuple[Survey, float]:
    """Measure the background and the contrast on a blurred sample. Also returns a threshold between them."""
    floor, surface = 3 * found.noise * float(gain), estimates.lighting(smooth, allowed, 1)[allowed]
    plain, flattened = smooth[allowed], smooth[allowed] - surface
    even, uneven = estimates.levels(plain, floor), estimates.levels(flattened, floor)
    darkest, brightest = np.percentile(surface, [2, 98]).tolist()
    varies = brightest - darkest > max(_UNEVEN * uneven[2], floor)
    modelled = varies and estimates.spread(flattened, *uneven[:2]) < estimates.spread(plain, *even[:2])
    background, threshold, contrast = uneven if modelled else even
    lighting = (darkest, brightest) if modelled else None
    return replace(found, background=background, contrast=contrast, lighting=lighting), threshold


def survey(image: Array, spacing: Sequence[float] | None, forbidden: Array | None, dark: bool | None) -> Survey:
    grey = validation.as_image("image", image, spacing)
    low, high = validation.intensities(image, forbidden, None)
    values, allowed = _prepared(grey, forbidden, low, high - low or 1)
    if high == low:
        return Survey(spacing, low, 1, 0, values.ndim)
    noise, steps = estimates.noise_level(values, allowed), grey.scene_spacing
    if dark is None:
        smooth = blur(estimates.without_spikes(values, _SPIKE * noise), 2, steps)
        dark = estimates.objects_are_dark(smooth - estimates.lighting(smooth, allowed, 0), allowed)
    found = Survey(spacing, high if dark else low, low - high if dark else high - low, noise, values.ndim)
    values = estimates.without_spikes(_prepared(grey, forbidden, found.zero, found.unit)[0], _SPIKE * noise)
    found = replace(found, noise=max(noise, 1e-4 * float(np.ptp(values)), 1e-12))

    some = estimates.lattice(values.shape, 30_000)
    some = some if allowed[some].any() else (slice(None),) * values.ndim
    for _ in range(2):  # The blur depends on the contrast, which is measured after the blur.
        smooth = blur(values, found.sigma, steps)
        found = _with_levels(
            found, smooth[some], allowed[some], estimates.noise_gain(values.shape, found.sigma, steps).min()
        )[0]
        found = replace(found, sigma=min(0.9 + 1.3 * found.noise / (found.contrast or 1e-30), 5))
    smooth = blur(values, found.sigma, steps)
    found, threshold = _with_levels(
        found, smooth[some], allowed[some], estimates.noise_gain(values.shape, found.sigma, steps).min()
    )

    mask = allowed & (smooth - (estimates.lighting(smooth, allowed, 1) if found.lighting else 0) > threshold)
    if not found.contrast or not mask.any():
        return replace(found, contrast=0.0)
    radius, thin = estimates.object_shape(mask, steps)
    photons = (
        not dark and estimates.noise_level(values, mask) > 1.1 * estimates.noise_level(values, allowed & ~mask) > 0
    )
    return replace(found, radius=max(radius, 1.0), thin=thin, photons=photons)
