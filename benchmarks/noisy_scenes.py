"""Generated objects under several kinds of noise, with seeds of several kinds."""

import numpy as np
from scipy import ndimage

from itk_sobolev_rc import seeds

NOISES = ("white", "counts", "smooth", "speckle")
STARTS = ("inside", "peaks", "threshold", "bubbles")


def blobs(rng, shape, radius, count):
    """Numbered, lumpy objects that do not touch."""
    labels, grid = np.zeros(shape, np.uint8), np.moveaxis(np.indices(shape), 0, -1)
    lumps = ndimage.gaussian_filter(rng.normal(size=shape), radius / 2)
    lumps *= 0.12 / lumps.std()
    for _ in range(10 * count):
        axes = radius * rng.uniform(0.75, 1.25, len(shape))
        centre = rng.uniform(axes, np.subtract(shape, axes))
        distance = np.linalg.norm((grid - centre) / axes, axis=-1) + lumps
        if labels.max() < count and not labels[distance < 1.3].any():
            labels[distance < 1] = labels.max() + 1
    return labels


def noisy(rng, clean, kind, strength):
    """``clean`` runs from 0 to 1, and ``strength`` is about the noise's standard deviation."""
    if kind == "counts":
        return rng.poisson((0.3 + clean) * 0.8 / strength**2).astype(float)
    if kind == "speckle":
        looks = (1.5 / strength) ** 2
        return (1 + clean) * rng.gamma(looks, 1 / looks, clean.shape)
    noise = rng.normal(size=clean.shape)
    if kind == "smooth":
        noise = ndimage.gaussian_filter(noise, 0.8)
        noise *= 0.6 / noise.std()
    return clean + strength * noise


def start(image, truth, kind, radius):
    if kind == "inside":
        return truth * (ndimage.distance_transform_edt(truth) > radius / 2)
    if kind == "peaks":
        return seeds.local_maxima(image, radius / 2, max(radius / 3, 3))
    if kind == "threshold":
        return seeds.otsu(image, radius / 4)
    return seeds.bubbles(image, max(radius / 2, 3))


def scene(seed, ndim, noise, strength, starting):
    """The image, its seeds and the true labels."""
    rng = np.random.default_rng(seed)
    radius = rng.uniform(9, 26) if ndim == 2 else rng.uniform(7, 10)
    truth = blobs(rng, (160, 160) if ndim == 2 else (40, 44, 44), radius, rng.integers(2, 7 if ndim == 2 else 4))
    brightness = np.append(0, rng.uniform(0.85, 1.15, truth.max()))
    image = noisy(rng, ndimage.gaussian_filter(brightness[truth], rng.uniform(0, 1)), noise, strength)
    return image, start(image, truth, starting, radius), truth


def dice(labels, truth):
    return 2 * np.count_nonzero((labels > 0) & (truth > 0)) / (np.count_nonzero(labels) + np.count_nonzero(truth))
