"""Measure the noise against the contrast, and warn where the defaults of ``segment`` cannot cope with it."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Array
from .._images import validation
from .problem import Problem

_MOST_PIXELS = 2**18  # Of a larger image, a window around the seeds is measured.
_SCALES = (0.7, 1.4, 2.8, 5.6)  # Sigmas, in pixels, among which one shows the objects best.
_FAR = 3  # Pixels this far apart have independent noise, even after interpolation or a reconstruction's filter.
_BINS = 128
_STANDING_OUT, _UNEVEN_GROUND = 3, 0.3  # A seed in an object is off by so many standard errors and deviations.
_MOST_CORRECTION = 3  # The factor by which the seeds may correct the threshold's contrast.
_STRETCHED = 3  # Single pixels are outliers if they stretch the intensity range by this factor.
_TEXTURE, _SAME_MEAN = 2.0, 0.15  # A ratio of variances, and a difference of means in standard deviations.
# In 2D and 3D, the noise, as a share of the contrast, from which the default prior and finish do harm.
_BEYOND_DEFAULTS = {2: 0.65, 3: 0.45}
# Such noise makes pixels differ by this share of the intensity range, and of the image's standard deviation.
_SHARE_OF_RANGE, _SHARE_OF_SPREAD = 0.05, 0.6


class NoiseWarning(UserWarning):
    """The image is too noisy for the default settings."""


class Levels(NamedTuple):
    """Of an image's darker and brighter part, on the scale from 0 to 1 that weights refer to."""

    means: Array
    contrast: float  #: of the fainter ones among the seeded objects; else between the two parts
    variances: Array  #: of the noise
    correlation: float  #: of the noise of neighbouring pixels
    differs_by_variance: bool  #: the seeds are as bright as the rest, but more or less noisy

    @property
    def noisiness(self) -> float:
        """The noise's standard deviation as a share of the contrast."""
        return float(np.sqrt(self.variances.mean()) / max(self.contrast, 1e-9))


def measure_levels(problem: Problem, seeds: Array) -> list[Levels]:
    """For each channel that is not constant."""
    planes, usable, seeds = _window(problem, seeds)
    found = []
    for channel, (low, high) in enumerate(problem.intensities):
        scaled = (np.where(usable, planes[..., channel], low).astype(float) - low) / (high - low or 1)
        scaled = scaled.clip(0, 1).astype(np.float32)
        if usable.any() and np.ptp(scaled[usable]) > 0:
            found.append(_levels(scaled, usable, seeds, problem.spacing))
    return found


def range_without_outliers(problem: Problem, seeds: Array) -> list[tuple[float, float]] | None:
    """For each channel, if a few hot or dead pixels stretch the range of any. Objects are wider, and stay within."""
    from scipy import ndimage

    planes, usable, _ = _window(problem, seeds)
    ranges = list(problem.intensities)
    for channel, (low, high) in enumerate(problem.intensities if usable.any() else ()):
        values = planes[..., channel].astype(float)
        least, middle, most = np.quantile(values[usable], [0.005, 0.5, 0.995])
        values[~usable] = middle
        least = min(least, ndimage.maximum_filter(values, 3).min())
        most = max(most, ndimage.minimum_filter(values, 3).max())
        if 0 < _STRETCHED * (most - least) < high - low:
            ranges[channel] = float(least), float(most)
    return None if ranges == list(problem.intensities) else ranges


def typical_contrast(problem: Problem, seeds: Array) -> float:
    """The root mean square over the channels; 1 for a constant image."""
    return float(np.sqrt(np.mean([levels.contrast**2 for levels in measure_levels(problem, seeds)] or [1])))


def warn_if_noisy(problem: Problem, initial_labels: Any) -> None:
    """For a run with the default energies and finish."""
    if not _may_be_noisy(problem):
        return
    seeds = validation.as_labels(initial_labels, problem.image)
    noisiness = min((levels.noisiness for levels in measure_levels(problem, seeds)), default=0)
    if noisiness > _BEYOND_DEFAULTS[len(problem.spacing)]:
        warnings.warn(
            f"the noise is about {min(noisiness, 9.9):.1f} times the contrast, too much for the default settings, so "
            "the result is probably wrong. Use segment(image, **suggest(image, initial_labels=seeds))",
            NoiseWarning,
            stacklevel=3,
        )


def _may_be_noisy(problem: Problem) -> bool:
    """A quick test on a few rows of pixels."""
    planes = problem.image.scene_channels
    rows = planes[tuple(slice(size // 16, None, size // 8 + 1) for size in planes.shape[:-2])][..., :2048, :]
    for channel, (low, high) in enumerate(problem.intensities):
        lines = np.where(np.isfinite(rows[..., channel]), rows[..., channel], low).astype(float)
        steps = np.abs(lines[..., _FAR:] - lines[..., :-_FAR])
        if not steps.size or steps.mean() < max(_SHARE_OF_RANGE * (high - low), _SHARE_OF_SPREAD * lines.std()):
            return False
    return True


def _window(problem: Problem, seeds: Array) -> tuple[Array, Array, Array]:
    """The pixels to measure with a last axis of channels, which of them are usable, and their seeds."""
    planes = problem.image.scene_channels
    seeds = seeds.reshape(planes.shape[:-1])
    box = window_around(seeds, _MOST_PIXELS)
    if problem.forbidden is None:
        return planes[box], np.ones(seeds[box].shape, bool), seeds[box]
    return planes[box], problem.forbidden.reshape(seeds.shape)[box] == 0, seeds[box]


def window_around(seeds: Array, most_pixels: int) -> tuple[slice, ...]:
    """The whole image, or a part of it around the seed pixel that is the middle one in the array's order."""
    sides, room = list(seeds.shape), float(most_pixels)
    for done, axis in enumerate(np.argsort(seeds.shape)):
        sides[axis] = min(sides[axis], round(room ** (1 / (seeds.ndim - done))))
        room /= sides[axis]
    marked = np.flatnonzero(seeds)
    centre = np.unravel_index(marked[len(marked) // 2] if len(marked) else seeds.size // 2, seeds.shape)
    starts = np.clip(np.subtract(centre, np.array(sides) // 2), 0, np.subtract(seeds.shape, sides))
    return tuple(slice(start, start + side) for start, side in zip(starts.tolist(), sides, strict=True))


def _levels(values: Array, usable: Array, seeds: Array, spacing: Array) -> Levels:
    from scipy import ndimage

    bright = brighter_part(values, usable, spacing)
    means, near, far = [], [], []
    for part in (usable & ~bright, usable & bright):
        core = ndimage.binary_erosion(part, border_value=1)
        core = core if np.count_nonzero(core) > np.count_nonzero(part) / 4 else part
        means.append(values[core].mean(dtype=float) if core.any() else values[usable].mean(dtype=float))
        near.append(_half_squared_step(values, core, 1, spacing))
        far.append(max(_half_squared_step(values, core, _FAR, spacing), near[-1]))
    correlation = 1 - (sum(near) + 1e-12) / (sum(far) + 1e-12)
    contrast = float(means[1] - means[0])
    if seen := _contrast_of_seeds(values, usable, seeds, np.sqrt(np.mean(far)) * (1 + correlation)):
        contrast = float(np.clip(seen, contrast / _MOST_CORRECTION, contrast * _MOST_CORRECTION))
    textured = _differs_by_variance(values, usable, seeds != 0, spacing)
    return Levels(np.array(means), contrast, np.array(far), correlation, textured)


def _contrast_of_seeds(values: Array, usable: Array, seeds: Array, noise: float) -> float | None:
    """If they lie in the objects. A threshold misses objects that are rare, or fainter than others."""
    from scipy import ndimage

    seeded = usable & (seeds != 0)
    if not 0 < np.count_nonzero(seeded) < np.count_nonzero(usable) / 3:
        return None
    ground = np.median(ndimage.uniform_filter(np.where(usable, values, values[usable].mean()), 5)[usable & ~seeded])
    parts = ndimage.label(seeded)[0][seeded] - 1
    sizes = np.bincount(parts)
    steps = np.abs(np.bincount(parts, values[seeded]) / sizes - ground)
    clear = steps > noise * (_STANDING_OUT / np.sqrt(sizes) + _UNEVEN_GROUND)
    if sizes[clear].sum() < 0.75 * sizes.sum():
        return None
    return float(np.quantile(steps[clear], 0.25, weights=sizes[clear], method="inverted_cdf"))


def _differs_by_variance(values: Array, usable: Array, seeded: Array, spacing: Array) -> bool:
    parts = usable & seeded, usable & ~seeded
    low, high = sorted(_half_squared_step(values, part, 1, spacing) for part in parts)
    if not 0 < _TEXTURE * low < high:
        return False
    return bool(abs(values[parts[0]].mean() - values[parts[1]].mean()) < _SAME_MEAN * np.sqrt(high))


def brighter_part(values: Array, usable: Array, spacing: Array) -> Array:
    """By Otsu's threshold, after the smoothing that parts the two classes best."""
    from scipy import ndimage

    filled = np.where(usable, values, values[usable].mean())
    best, bright = -1.0, usable
    for scale in _SCALES:
        smooth = ndimage.gaussian_filter(filled, scale / spacing)
        threshold, explained = _otsu(smooth[usable])
        if explained > best:
            best, bright = explained, smooth > threshold
    return bright


def _otsu(values: Array) -> tuple[float, float]:
    """The threshold, and the share of the variance that it explains."""
    counts, edges = np.histogram(values.astype(float), _BINS)
    centres = np.arange(_BINS) - np.average(np.arange(_BINS), weights=counts)
    below = np.cumsum(counts)[:-1]
    between = np.cumsum(counts * centres)[:-1] ** 2 / np.maximum(below * (len(values) - below), 1)
    variance = max(np.average(centres**2, weights=counts), 1e-12)
    return float(edges[between.argmax() + 1]), float(between.max() / variance)


def _half_squared_step(values: Array, part: Array, lag: int, spacing: Array) -> float:
    """Between pixels of a part that lie ``lag`` apart along the finest axis: the variance, if they are independent."""
    axis = len(spacing) - 1 - int(spacing[::-1].argmin())
    lines, inside = np.moveaxis(values, axis, -1), np.moveaxis(part, axis, -1)
    steps = (lines[..., lag:] - lines[..., :-lag])[inside[..., lag:] & inside[..., :-lag]]
    return float(np.square(steps).mean(dtype=float) / 2) if steps.size else 0.0
