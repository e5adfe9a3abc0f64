"""Initial labels.

Every function takes a 2D or 3D NumPy array, ITK image or SimpleITK image, and returns labels of the same kind with the
same geometry. Lengths are in pixels of the finest axis, so a ball is round in space. ``spacing`` is for arrays, in
their axis order. ``dark=True`` looks for dark objects on a bright ground.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from . import _checks, _splitting
from ._canvas import Canvas
from ._checks import Array
from ._estimates import blur, otsu_level

__all__ = ["blobs", "bubbles", "local_maxima", "otsu", "points", "rectangle"]

_Spacing = Sequence[float] | None


def rectangle(image: Any, margin: float = 5, *, spacing: _Spacing = None) -> Any:
    """One region that fills the image up to a margin, which shrinks to a quarter of any axis too short for it."""
    canvas = Canvas(image, spacing)
    margins = np.round(_checks.number("margin", margin, 0) / canvas.spacing).clip(margin > 0)
    labels = np.zeros(canvas.array.shape, np.uint8)
    gaps = [int(m) if 2 * m < size else size // 4 for m, size in zip(margins, labels.shape, strict=True)]
    labels[tuple(slice(gap, size - gap) for gap, size in zip(gaps, labels.shape, strict=True))] = 1
    return canvas.finish(labels)


def bubbles(image: Any, radius: float = 5, distance: float | None = None, *, spacing: _Spacing = None) -> Any:
    """A centred grid of balls, ``distance`` (default: four radii) from centre to centre."""
    canvas = Canvas(image, spacing)
    radius = _checks.number("radius", radius, 1)
    steps = (4 * radius if distance is None else _checks.number("distance", distance, 2)) / canvas.spacing
    lines = []
    for size, step in zip(canvas.array.shape, steps.clip(1), strict=True):
        count = max(int(size / step), 1)
        lines.append(np.floor(size / 2 + (np.arange(count) - (count - 1) / 2) * step))
    centres = np.stack(np.meshgrid(*lines, indexing="ij"), -1).reshape(-1, len(lines))
    return canvas.finish(canvas.balls(centres, radius))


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
    canvas, radius = Canvas(image, spacing), _checks.number("radius", radius, 1)
    blurred = _blurred(canvas, _checks.positive("sigma", sigma), dark)
    level = otsu_level(blurred)
    if threshold is not None:
        level = blurred.min() + _checks.number("threshold", threshold, 0, 1) * np.ptp(blurred)
    size = 2 * np.round(2 * sigma / canvas.spacing).clip(1).astype(int) + 1
    highest = ndimage.maximum_filter(blurred, size)
    tops, count = ndimage.label((blurred == highest) & (blurred > level), np.ones((3,) * blurred.ndim))
    centres = np.reshape(ndimage.center_of_mass(tops > 0, tops, range(1, count + 1)), (count, blurred.ndim))
    return canvas.finish(canvas.balls(centres.round(), radius))


def otsu(image: Any, sigma: float = 1, *, split: bool = False, dark: bool = False, spacing: _Spacing = None) -> Any:
    """The components above Otsu's threshold, after a blur of ``sigma``. ``split`` cuts them at their necks."""
    canvas = Canvas(image, spacing)
    blurred = _blurred(canvas, sigma, dark)
    mask = blurred > otsu_level(blurred)
    return canvas.finish(
        _splitting.split(mask, canvas.spacing) if _checks.flag("split", split) else ndimage.label(mask)[0]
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

    canvas = Canvas(image, spacing)
    smallest = _checks.number("min_radius", min_radius, 1)
    largest = _checks.number("max_radius", max_radius, smallest)
    threshold = _checks.number("threshold", threshold, 0, 1)
    values = canvas.brightness(_checks.flag("dark", dark))
    largest = max(min(largest, (canvas.spacing * values.shape).max()), smallest)
    best, radii = np.zeros_like(values), np.zeros_like(values)
    for radius in np.geomspace(smallest, largest, 1 + int(np.ceil(3 * np.log2(largest / smallest)))):
        sigma = radius / np.sqrt(values.ndim)  # The scale at which a ball responds most.
        blurred = blur(values, sigma, canvas.spacing)
        curvatures = (ndimage.correlate1d(blurred, [1, -2, 1], axis) / s**2 for axis, s in enumerate(canvas.spacing))
        response = -(sigma**2) * sum(curvatures)
        radii[response > best], best = radius, np.maximum(best, response)

    centres = peak_local_max(best, threshold_abs=max(threshold * best.max(), 1e-4), exclude_border=False)
    sizes = radii[tuple(centres.T)].astype(float)
    kept = _apart(centres * canvas.spacing, sizes)
    return canvas.finish(canvas.balls(centres[kept], np.maximum(sizes[kept] / 2, 1.5)))


def points(
    image: Any, points: ArrayLike, radius: float = 3, *, physical: bool = False, spacing: _Spacing = None
) -> Any:
    """Balls labelled 1, 2, ... at the given points.

    Points are indices in the image's own order: (z, y, x) for an array, (x, y, z) for ITK and SimpleITK. With
    ``physical``, the points and the radius are in physical units; an array's first pixel is then at 0.
    """
    canvas, radius = Canvas(image, spacing), _checks.positive("radius", radius)
    raster = canvas.raster
    try:
        given = np.atleast_2d(np.array(points, float)) if np.size(points) else np.empty((0, raster.array.ndim))
    except (TypeError, ValueError):
        given = np.empty(0)
    if given.shape[1:] != (raster.array.ndim,):
        raise ValueError(f"points must be a list of points with {raster.array.ndim} coordinates each")
    index = given if canvas.kind else given[:, ::-1]
    if _checks.flag("physical", physical):
        index, radius = (
            np.linalg.solve(raster.direction * raster.spacing, (index - raster.origin).T).T,
            radius / canvas.finest,
        )
    elif canvas.kind == "itk":
        index = index - tuple(canvas.itk_image().GetLargestPossibleRegion().GetIndex())
    index = index[:, ::-1].round(9)
    outside = ~((index >= -0.5) & (index < np.array(raster.array.shape) - 0.5)).all(axis=1)
    if outside.any():
        raise ValueError(f"the point {tuple(given[outside][0].tolist())} lies outside the image")
    return canvas.finish(canvas.balls(index[:, canvas.axes], radius))


def _blurred(canvas: Canvas, sigma: float, dark: bool) -> Array:
    return blur(canvas.brightness(_checks.flag("dark", dark)), _checks.number("sigma", sigma, 0), canvas.spacing)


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
