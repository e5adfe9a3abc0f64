"""Simple initial labels. The public module ``seeds`` says what they have in common."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from .._base import checks
from .._base.arrays import Array
from .._images import toolkits, validation
from .._images.image import Image
from . import splitting

_Spacing = Sequence[float] | None


def rectangle(image: Any, margin: float = 5, *, spacing: _Spacing = None) -> Any:
    """One region that fills the image up to a margin, which shrinks to a quarter of any axis too short for it."""
    grey = _grey(image, spacing)
    margins = np.round(checks.number("margin", margin, 0) / grey.scene_spacing).clip(margin > 0)
    labels: Array = np.zeros(grey.scene_pixels.shape, np.uint8)
    gaps = [int(m) if 2 * m < size else size // 4 for m, size in zip(margins, labels.shape, strict=True)]
    labels[tuple(slice(gap, size - gap) for gap, size in zip(gaps, labels.shape, strict=True))] = 1
    return finished(grey, labels)


def bubbles(image: Any, radius: float = 5, distance: float | None = None, *, spacing: _Spacing = None) -> Any:
    """A centred grid of balls, ``distance`` (default: four radii) from centre to centre."""
    grey = _grey(image, spacing)
    radius = checks.number("radius", radius, 1)
    steps = (4 * radius if distance is None else checks.number("distance", distance, 2)) / grey.scene_spacing
    lines = []
    for size, step in zip(grey.scene_pixels.shape, steps.clip(1), strict=True):
        count = max(int(size / step), 1)
        lines.append(np.floor(size / 2 + (np.arange(count) - (count - 1) / 2) * step))
    centres = np.stack(np.meshgrid(*lines, indexing="ij"), -1).reshape(-1, len(lines))
    return finished(grey, _balls(grey, centres, radius))


def local_maxima(
    image: Any,
    sigma: float = 4,
    radius: float = 3,
    *,
    threshold: float | None = None,
    dark: bool = False,
    spacing: _Spacing = None,
) -> Any:
    """Balls at the maxima of the image blurred by ``sigma``, which suits objects of about twice that radius.

    A maximum must be the highest point within two sigma along each axis, and exceed ``threshold``: a share of the
    blurred image's range, by default Otsu's.
    """
    grey, radius = _grey(image, spacing), checks.number("radius", radius, 1)
    blurred = _blurred(grey, checks.positive("sigma", sigma), dark)
    level = _otsu_level(blurred)
    if threshold is not None:
        level = blurred.min() + checks.number("threshold", threshold, 0, 1) * np.ptp(blurred)
    size = 2 * np.round(2 * sigma / grey.scene_spacing).clip(1).astype(int) + 1
    highest = ndimage.maximum_filter(blurred, size)
    tops, count = ndimage.label((blurred == highest) & (blurred > level), np.ones((3,) * blurred.ndim))
    centres = np.reshape(ndimage.center_of_mass(tops > 0, tops, range(1, count + 1)), (count, blurred.ndim))
    return finished(grey, _balls(grey, centres.round(), radius))


def otsu(image: Any, sigma: float = 1, *, split: bool = False, dark: bool = False, spacing: _Spacing = None) -> Any:
    """The components above Otsu's threshold, after a blur of ``sigma``. ``split`` cuts them at their necks."""
    grey = _grey(image, spacing)
    blurred = _blurred(grey, sigma, dark)
    mask = blurred > _otsu_level(blurred)
    return finished(
        grey, splitting.split(mask, grey.scene_spacing) if checks.flag("split", split) else ndimage.label(mask)[0]
    )


def blobs(
    image: Any,
    min_radius: float = 3,
    max_radius: float = 20,
    *,
    threshold: float = 0.2,
    dark: bool = False,
    spacing: _Spacing = None,
) -> Any:
    """A ball inside each round object of any radius in this range, found by the Laplacian of Gaussian.

    ``threshold`` is the weakest response to accept, as a share of the strongest.
    """
    from skimage.feature import peak_local_max

    grey = _grey(image, spacing)
    smallest = checks.number("min_radius", min_radius, 1)
    largest = checks.number("max_radius", max_radius, smallest)
    threshold = checks.number("threshold", threshold, 0, 1)
    values = _brightness(grey, checks.flag("dark", dark))
    largest = max(min(largest, (grey.scene_spacing * values.shape).max()), smallest)
    best, radii = np.zeros_like(values), np.zeros_like(values)
    for radius in np.geomspace(smallest, largest, 1 + int(np.ceil(3 * np.log2(largest / smallest)))):
        sigma = radius / np.sqrt(values.ndim)  # The scale at which a ball responds most.
        blurred = _blur(values, sigma, grey.scene_spacing)
        curvatures = (
            ndimage.correlate1d(blurred, [1, -2, 1], axis) / s**2 for axis, s in enumerate(grey.scene_spacing)
        )
        response = -(sigma**2) * sum(curvatures)
        radii[response > best], best = radius, np.maximum(best, response)

    centres = peak_local_max(best, threshold_abs=max(threshold * best.max(), 1e-4), exclude_border=False)
    sizes = radii[tuple(centres.T)].astype(float)
    kept = _apart(centres * grey.scene_spacing, sizes)
    return finished(grey, _balls(grey, centres[kept], np.maximum(sizes[kept] / 2, 1.5)))


def points(
    image: Any, points: ArrayLike, radius: float = 3, *, physical: bool = False, spacing: _Spacing = None
) -> Any:
    """Balls labelled 1, 2, ... at the given points.

    Points are indices in the image's own order: (z, y, x) for an array, (x, y, z) for ITK and SimpleITK. With
    ``physical``, the points and the radius are in physical units; an array's first pixel is then at 0.
    """
    grey, radius = _grey(image, spacing), checks.positive("radius", radius)
    kind = toolkits.toolkit(grey.source)
    try:
        given = np.atleast_2d(np.array(points, float)) if np.size(points) else np.empty((0, grey.ndim))
    except (TypeError, ValueError):
        given = np.empty(0)
    if given.shape[1:] != (grey.ndim,):
        raise ValueError(f"points must be a list of points with {grey.ndim} coordinates each")
    index = given[:, ::-1] if toolkits.counts_xyz(grey, physical) else given
    if checks.flag("physical", physical):
        index = grey.indices_of(index[:, ::-1])
        radius /= min(grey.spacing[axis] for axis in grey.scene_axes)
    elif kind == "itk":
        index = index - tuple(grey.source.GetLargestPossibleRegion().GetIndex())[::-1]
    index = index.round(9)
    outside = ~((index >= -0.5) & (index < np.array(grey.shape) - 0.5)).all(axis=1)
    if outside.any():
        raise ValueError(f"the point {tuple(given[outside][0].tolist())} lies outside the image")
    return finished(grey, _balls(grey, index[:, grey.scene_axes], radius))


def finished(image: Image, labels: Array) -> Any:
    """As the kind of image that was given: uint16, or uint32 if the labels need it."""
    return toolkits.like(labels.astype(np.uint16 if labels.max() < 2**16 else np.uint32), image)


def _grey(image: Any, spacing: _Spacing) -> Image:
    return validation.as_image("image", image, spacing, channels=False)


def _blur(values: Array, sigma: float, spacing: Array) -> Array:
    return np.asarray(ndimage.gaussian_filter(values, np.minimum(sigma / spacing, values.shape)))


def _otsu_level(values: Array) -> float:
    """Infinite for a constant image, in which nothing stands out."""
    from skimage.filters import threshold_otsu

    return (
        float(threshold_otsu(values.ravel()))
        if values.size and np.ptp(values) > 1e-4 * np.abs(values).max()
        else math.inf
    )


def _brightness(grey: Image, dark: bool) -> Array:
    """The image as float32 from 0 to 1, with the objects bright."""
    pixels = grey.scene_pixels
    low, high = validation.intensities(pixels, None, None)
    values = np.subtract(high, pixels, dtype=float) if dark else np.subtract(pixels, low, dtype=float)
    values /= high - low or 1
    return values.astype(np.float32)


def _balls(grey: Image, centres: Array, radii: Any) -> Array:
    """Labels 1, 2, ... for balls, each with at least its centre. A pixel in several goes to the nearest centre."""
    shape, spacing = grey.scene_pixels.shape, grey.scene_spacing
    labels, nearest = np.zeros(shape, np.uint32), np.full(shape, np.inf, np.float32)
    for label, (centre, radius) in enumerate(zip(centres, np.broadcast_to(radii, len(centres)), strict=True), 1):
        reach = np.minimum(radius / spacing, shape)
        low, high = np.floor(centre - reach).clip(0), np.minimum(np.ceil(centre + reach) + 1, shape)
        box = tuple(slice(int(a), int(b)) for a, b in zip(low, high, strict=True))
        squared = sum(((g - c) * s) ** 2 for g, c, s in zip(np.ogrid[box], centre, spacing, strict=True))
        won = (squared <= max(radius**2 * (1 + 1e-9), np.min(squared))) & (squared < nearest[box])
        labels[box][won], nearest[box][won] = label, np.asarray(squared)[won]
    return labels


def _blurred(grey: Image, sigma: float, dark: bool) -> Array:
    return _blur(_brightness(grey, checks.flag("dark", dark)), checks.number("sigma", sigma, 0), grey.scene_spacing)


def _apart(positions: Array, radii: Array) -> Array:
    """Of balls in order of strength, those that neither hold the centre of a stronger one nor have theirs in one."""
    from scipy.spatial import KDTree

    kept = np.ones(len(radii), bool)
    if len(radii):
        pairs = KDTree(positions).query_pairs(radii.max(), output_type="ndarray")
        close = np.linalg.norm(positions[pairs[:, 0]] - positions[pairs[:, 1]], axis=1) < radii[pairs].max(axis=1)
        for stronger, weaker in sorted(pairs[close].tolist()):
            kept[weaker] &= not kept[stronger]
    return kept
