"""Images for the plugin's tests."""

import numpy as np
from outline_scenes import noisy
from scenes import ball

CENTRES = [(y, x) for y in (16, 48, 80) for x in (16, 48, 80, 112)]


def cells(seed=0):
    rng, truth = np.random.default_rng(seed), np.zeros((96, 128), np.uint8)
    for label, centre in enumerate(CENTRES, 1):
        truth[ball(truth.shape, centre, rng.uniform(7, 10))] = label
    return (40 + 100 * (truth > 0) + rng.normal(0, 8, truth.shape)).clip(0).astype(np.uint8), truth


def touching(shape=(80, 140)):
    """An image and its labels: a body (1) with a lobe (2), a pair (3 and 4), and one alone (5)."""
    truth = np.zeros(shape, np.uint8)
    balls = ((40, 30), 20), ((40, 56), 10), ((22, 92), 12), ((22, 113), 12), ((60, 110), 10)
    for label, (centre, radius) in enumerate(balls, 1):
        truth[ball(shape, centre, radius) & (truth == 0)] = label
    return noisy(100 * (truth > 0), 8), truth
