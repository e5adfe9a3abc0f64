"""Find the moves between two regions whose intensities are so alike that the regions should merge."""

import math

import numpy as np

from .._base.arrays import Array
from .._base.jit import inlined, int64, kernel
from .._base.moments import FLOOR, mean_and_variance

_RegionSample = tuple[float, float, float]  # Count, mean and variance.


@inlined
def _dissimilarity(of_a: _RegionSample, of_b: _RegionSample, background: float, jitter: float) -> float:
    """Sum of the Kullback-Leibler divergences of two normal fits from the fit to both samples pooled.

    Variances count as equal as far as a share ``jitter`` of background pixels in a region would explain them.
    """
    (n_a, m_a, v_a), (n_b, m_b, v_b) = of_a, of_b
    n = n_a + n_b
    mean = (n_a * m_a + n_b * m_b) / n
    d_a, d_b = (m_a - mean) * (m_a - mean), (m_b - mean) * (m_b - mean)
    v_a, v_b = max(v_a, FLOOR), max(v_b, FLOOR)
    variance = max(((n_a - 1) * v_a + (n_b - 1) * v_b + n_a * d_a + n_b * d_b) / (n - 1), FLOOR)
    slack = jitter * (mean - background) * (mean - background)
    r_a, r_b = (v_a + slack) / (variance + slack), (v_b + slack) / (variance + slack)
    return ((d_a + d_b) / variance + r_a + r_b - 2 - math.log(r_a * r_b)) / 2


@inlined
def _sample(regions: Array, label: int) -> _RegionSample:
    n = np.float64(regions[label].pixels)
    mean, variance = mean_and_variance(n, regions[label].sum, regions[label].squares)
    return n, mean, variance


@kernel
def find_alike(regions: Array, source: Array, target: Array, local: Array, threshold: float, jitter: float) -> Array:
    """For each move, whether it lies between two foreground regions that pass the merge test in one channel.

    ``local`` has statistics for each move between foreground regions, or is empty.
    """
    alike, background = np.empty(len(source), np.bool_), regions[0].sum / max(regions[0].pixels, 1)
    contact, pair, divergence = 0, (-1, -1), 0.0
    for i in range(len(source)):
        a, b = int64(source[i]), int64(target[i])
        alike[i] = False
        if min(a, b) == 0:
            continue
        if len(local):
            of_a = local[contact, 0, 0], local[contact, 0, 1], local[contact, 0, 2]
            of_b = local[contact, 1, 0], local[contact, 1, 1], local[contact, 1, 2]
            divergence = _dissimilarity(of_a, of_b, background, jitter)
        elif pair != (a, b):
            pair, divergence = (a, b), _dissimilarity(_sample(regions, a), _sample(regions, b), background, jitter)
        alike[i] = max(divergence, 0.0) < threshold
        contact += 1
    return alike
