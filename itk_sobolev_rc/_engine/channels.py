"""The regions' statistics in the channels after the first, which the kernels do not keep themselves."""

import numpy as np

from .._base.arrays import Array
from .grid import REGION

_BATCH = 2**18  # Pixels whose float64 temporaries stay small.


def count_regions(labels: Array, image: Array, rows: int) -> Array:
    """A region table with each label's pixels, sum and squares."""
    regions = np.zeros(rows, REGION)
    for start in range(0, len(labels), _BATCH):
        part = slice(start, start + _BATCH)
        allowed = labels[part] >= 0
        _add(regions, labels[part][allowed], image[part][allowed], 1)
    return regions


def follow(regions: Array, image: Array, changes: Array) -> None:
    values, losers = image[changes["pixel"]], changes["source"]
    _add(regions, changes["target"], values, 1)
    _add(regions, losers, values, -1)
    emptied = losers[regions["pixels"][losers] == 0]
    regions["sum"][emptied] = regions["squares"][emptied] = 0  # Not a remainder of rounding.


def _add(regions: Array, labels: Array, values: Array, sign: int) -> None:
    values = values.astype(np.float64)
    np.add.at(regions["pixels"], labels, sign)
    np.add.at(regions["sum"], labels, sign * values)
    np.add.at(regions["squares"], labels, sign * values * values)
