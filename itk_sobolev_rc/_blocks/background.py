"""One background for all blocks, estimated from the means of small tiles, which hold little noise."""

from typing import NamedTuple

import numpy as np

from .._base.arrays import Array, scaled_to_unit

_BINS = 4096
_TILE = {2: 8, 3: 4}
_TWO_CLASSES = 0.75  # Share of the variance that Otsu's split must explain; for one normal class it is 0.64.
_SIGNIFICANT = 6.0
_PIXELS, _SUM, _SQUARES, _SEEDED = range(4)


class Background(NamedTuple):
    share: float  #: of all pixels
    mean: float
    mean_square: float
    tile_deviation: float


def _tile_sums(values: Array) -> Array:
    for axis in reversed(range(values.ndim)):
        values = np.add.reduceat(values, np.arange(0, values.shape[axis], _TILE[values.ndim]), axis, dtype=float)
    return values.ravel()


def _tiles(image: Array, seeds: Array | None, forbidden: Array | None, intensities: tuple[float, float]) -> Array:
    """A column for each tile that has allowed pixels."""
    rows, step = [], 4 * _TILE[image.ndim]
    for part in (slice(start, start + step) for start in range(0, len(image), step)):
        allowed = np.ones(image[part].shape, bool) if forbidden is None else forbidden[part] == 0
        values = np.where(allowed, scaled_to_unit(image[part], *intensities), 0)
        seeded = allowed & (False if seeds is None else seeds[part] != 0)
        rows.append([_tile_sums(quantity) for quantity in (allowed, values, values * values, seeded)])
    tiles: Array = np.concatenate(rows, axis=1)
    return np.asarray(tiles[:, tiles[_PIXELS] > 0])


def histogram(image: Array, seeds: Array | None, forbidden: Array | None, intensities: tuple[float, float]) -> Array:
    """The tiles' totals, binned by their mean. Histograms of blocks add up."""
    tiles = _tiles(image, seeds, forbidden, intensities)
    bins = np.minimum(tiles[_SUM] / tiles[_PIXELS] * _BINS, _BINS - 1).astype(int)
    return np.array([np.bincount(bins, row, _BINS) for row in tiles], float)


def estimate(totals: Array, size: int) -> Background | None:
    """The background is the peak that has the most unseeded pixels, or the class with the fewer seeds."""
    levels, pixels = (np.arange(_BINS) + 0.5) / _BINS, totals[_PIXELS]
    free = pixels - totals[_SEEDED]
    if not free.any():
        return None
    low, high = np.cumsum(pixels), pixels.sum() - np.cumsum(pixels)
    centred = levels - np.average(levels, weights=pixels)
    between = np.cumsum(pixels * centred) ** 2 / np.maximum(low * high, 1)
    used = np.ones(_BINS, bool)
    if between.max() > _TWO_CLASSES * np.average(centred**2, weights=pixels):
        lower = np.arange(_BINS) <= between.argmax()
        used = min(
            lower, ~lower, key=lambda side: (totals[_SEEDED, side].sum() / pixels[side].sum(), -pixels[side].sum())
        )
    # Within that, leave out the tiles that hold a part of an object.
    centre = _median(levels, free * used)
    deviation = max(1.4826 * _median(np.abs(levels - centre), free * used), 1 / _BINS)
    count, total, squares, _ = totals[:, used & (np.abs(levels - centre) <= 3 * deviation)].sum(axis=1)
    return Background(count / size, total / count, squares / count, deviation)


def _median(values: Array, weights: Array) -> float:
    order = np.argsort(values)
    return float(values[order][np.searchsorted(weights[order].cumsum(), weights.sum() / 2)])


def is_empty(image: Array, forbidden: Array | None, intensities: tuple[float, float], background: Background) -> bool:
    """Whether no tile of a block stands out. A function that seeds by a threshold would find objects in its noise."""
    tiles = _tiles(image, None, forbidden, intensities)
    whole = _TILE[image.ndim] ** image.ndim
    deviations = np.abs(tiles[_SUM] / tiles[_PIXELS] - background.mean) * np.sqrt(tiles[_PIXELS] / whole)
    return not (deviations > _SIGNIFICANT * background.tile_deviation).any()
