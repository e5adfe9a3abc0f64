"""Generated scenes and small helpers for the benchmarks."""

import itertools
import time

import numpy as np


def cells(shape, pitch, noise=0.25, seed=0):
    """One ball in each box of a grid: a uint8 image, seeds (uint8, 0 or 1) of half the radius, and the truth."""
    rng = np.random.default_rng(seed)
    truth, seeds = np.zeros(shape, np.uint8), np.zeros(shape, np.uint8)
    grid = np.ogrid[(slice(pitch),) * len(shape)]
    for corner in itertools.product(*(range(0, size - pitch + 1, pitch) for size in shape)):
        radius = rng.uniform(0.25, 0.36) * pitch
        centre = rng.uniform(radius + 1.5, pitch - radius - 2.5, len(shape))
        squared = sum((axis - c) ** 2 for axis, c in zip(grid, centre, strict=True))
        box = tuple(slice(start, start + pitch) for start in corner)
        truth[box], seeds[box] = squared <= radius**2, squared <= (radius / 2) ** 2
    image = np.empty(shape, np.uint8)
    for plane, inside in zip(image, truth, strict=True):
        plane[...] = (90 + 70 * (inside + noise * rng.standard_normal(inside.shape, np.float32))).clip(0, 255)
    return image, seeds, truth


def best_time(work, runs=3):
    """The shortest of some runs in seconds, and the last result."""
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def dice(a, b):
    a, b = a > 0, b > 0
    return 2 * np.count_nonzero(a & b) / (np.count_nonzero(a) + np.count_nonzero(b))
