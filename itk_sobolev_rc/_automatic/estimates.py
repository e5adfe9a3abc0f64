"""Measurements of an image, from which settings are suggested. Images are float32 with bright objects."""

import itertools
import math

import numpy as np
from scipy import ndimage

from .._base.arrays import Array
from . import splitting

_SAMPLE = 100_000
_TRIMMED_VARIANCE = 0.76  # Of a unit normal distribution without its outer 5%.


def blur(values: Array, sigma: float, spacing: Array) -> Array:
    return np.asarray(ndimage.gaussian_filter(values, np.minimum(sigma / spacing, values.shape)))


def lattice(shape: tuple[int, ...], count: int = _SAMPLE) -> tuple[slice, ...]:
    """Every few pixels, about ``count`` in all."""
    step = max(round((math.prod(shape) / count) ** (1 / len(shape))), 1)
    return tuple(slice(min(step, size) // 2, None, step) for size in shape)


def otsu_level(values: Array) -> float:
    """Infinite for a constant image, in which nothing stands out."""
    from skimage.filters import threshold_otsu

    return (
        float(threshold_otsu(values.ravel()))
        if values.size and np.ptp(values) > 1e-4 * np.abs(values).max()
        else math.inf
    )


def noise_level(values: Array, where: Array) -> float:
    """From mixed second differences, which vanish on ramps and straight edges; the largest 5% are left out."""
    scale = 1.0
    for axis in [axis for axis in range(values.ndim) if values.shape[axis] > 1][-2:]:
        values, scale = np.diff(values, axis=axis), scale * 2
        where = np.delete(where, 0, axis) & np.delete(where, -1, axis)
    squares = np.sort(values[where][:: max(where.sum() // (10 * _SAMPLE), 1)].astype(float) ** 2)
    return (
        math.sqrt(squares[: math.ceil(0.95 * len(squares))].mean() / scale / _TRIMMED_VARIANCE) if len(squares) else 0.0
    )


def without_spikes(values: Array, tolerance: float) -> Array:
    """Hot and dead pixels, pulled to within the tolerance of their face neighbours."""
    lowest, highest = np.full_like(values, np.inf), np.full_like(values, -np.inf)
    for axis, (near, far) in itertools.product(range(values.ndim), itertools.permutations((slice(1, None), slice(-1)))):
        here, there = ((slice(None),) * axis + (part,) for part in (near, far))
        np.minimum(lowest[here], values[there], out=lowest[here])
        np.maximum(highest[here], values[there], out=highest[here])
    if values.size == 1:
        return values
    return np.where(values > highest + tolerance, highest, np.where(values < lowest - tolerance, lowest, values))


def noise_gain(shape: tuple[int, ...], sigma: float, spacing: Array) -> Array:
    """The share of white noise that a blur leaves at each pixel. It is larger at the edges."""
    gain = np.ones((), np.float32)
    for size, step in zip(shape, spacing, strict=True):
        width = min(sigma / step, size)
        half = min(size // 2, int(4 * width) + 2)
        responses = ndimage.gaussian_filter1d(np.eye(min(size, 2 * half + 1)), width)
        profile = np.linalg.norm(responses, axis=0).astype(np.float32)
        gain = np.multiply.outer(gain, profile[np.minimum(np.minimum(np.arange(size), np.arange(size)[::-1]), half)])
    return gain


def lighting(values: Array, allowed: Array, side: int) -> Array:
    """A quadratic surface through the background: the lower values for ``side`` 1, the majority for 0."""
    coordinates = np.ix_(*(np.linspace(-1, 1, size, dtype=np.float32) for size in values.shape))
    factors: list[Array] = [np.ones((), np.float32), *coordinates]
    terms = [a * b for a, b in itertools.combinations_with_replacement(factors, 2)]
    some = lattice(values.shape, 10_000)
    used, sample = allowed[some], values[some][allowed[some]]
    design = np.stack([np.broadcast_to(term, values.shape)[some][used] for term in terms], axis=1).astype(float)
    kept, weights = np.ones(len(sample), bool), np.zeros(len(terms))
    for _ in range(8 if len(sample) > 10 * len(terms) else 0):
        weights = np.linalg.lstsq(design[kept], sample[kept], rcond=1e-6)[0]
        residuals = sample - design @ weights
        kept = residuals <= otsu_level(residuals) if side else np.abs(residuals) <= np.percentile(np.abs(residuals), 70)
        kept |= residuals <= np.percentile(residuals, 25) if side else False
    surface = np.zeros(values.shape, np.float32)
    for weight, term in zip(weights.astype(np.float32), terms, strict=True):
        surface += weight * term
    return surface


def objects_are_dark(flat: Array, allowed: Array) -> bool:
    """Objects are the rarer of Otsu's two classes; if neither is rare, the background is the connected one."""
    bright = flat > otsu_level(flat[allowed].clip(*np.percentile(flat[allowed], [0.01, 99.99])))
    share = bright[allowed].mean()
    if abs(share - 0.5) > 0.08:
        return bool(share > 0.5)
    parts = (np.bincount(ndimage.label(mask & allowed)[0].ravel())[1:] for mask in (bright, ~bright))
    of_bright, of_dark = (sizes.max() / sizes.sum() for sizes in parts)
    return bool(of_bright > of_dark if abs(of_bright - of_dark) > 0.1 else share > 0.5)


def levels(values: Array, floor: float) -> tuple[float, float, float]:
    """The background, a threshold at least ``floor`` above it, and the contrast of typical objects (0 if none).

    Otsu's threshold is repeated on values clipped just above the objects', so a few very bright ones do not set it.
    """
    ceiling = math.inf
    for _ in range(4):
        threshold = otsu_level(np.minimum(values, ceiling))
        background = float(np.median(values[values <= threshold]))
        if threshold < background + floor:  # Otsu's threshold cut through the background's noise.
            background = float(np.median(values[values <= background + floor]))
            threshold = background + floor
        if not (values > threshold).any():
            return background, threshold, 0.0
        contrast = float(np.median(values[values > threshold])) - background
        ceiling = background + 1.2 * contrast
    return background, threshold, contrast


def spread(values: Array, background: float, threshold: float) -> float:
    """How far the background's pixels typically lie from its level."""
    return float(np.median(np.abs(values[values <= threshold] - background)))


def ball_size(radius: float | Array, spacing: Array) -> Array:
    """In pixels."""
    return np.asarray((math.pi if len(spacing) == 2 else 4 / 3 * math.pi) * radius ** len(spacing) / spacing.prod())


def object_shape(mask: Array, spacing: Array) -> tuple[float, bool]:
    """The typical object's radius, and whether objects are thin (sheets, filaments), when it is half their width."""
    depth = splitting.depth(mask, spacing)
    parts = splitting.split_peaks(depth, mask, 0.8)
    sizes, depths = np.bincount(parts[mask])[1:], maxima(depth, parts)[1:] + 0.5

    def typical(values: Array) -> float:  # The median over pixels.
        order = np.argsort(values)
        return float(values[order][np.searchsorted(sizes[order].cumsum(), sizes.sum() / 2)])

    radius = (typical(sizes) / ball_size(1.0, spacing)) ** (1 / len(spacing))
    thin = typical(sizes / ball_size(depths, spacing)) ** (1 / len(spacing)) > 1.9
    return (typical(depths), True) if thin else (float(radius), False)


def maxima(values: Array, labels: Array) -> Array:
    found = np.full(labels.max() + 1, -np.inf, values.dtype)
    np.maximum.at(found, labels[labels > 0], values[labels > 0])
    return found
