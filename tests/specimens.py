"""Generated microscopy of each kind of object. Functions that lay objects out return their labels."""

import numpy as np
from scipy import ndimage, spatial


def points_of(shape, spacing=None):
    return np.moveaxis(np.indices(shape, np.float32), 0, -1) * np.float32(spacing or 1)


def rods(shape, radius, length, count, seed=0, gap=0.0, spacing=None):
    """Up to ``count`` capsules at random places, at least ``gap`` apart. With a length of 0 they are balls."""
    rng, ndim = np.random.default_rng(seed), len(shape)
    steps = np.array(spacing or (1,) * ndim)
    labels, axes = np.zeros(shape, np.uint16), np.full((1, ndim), 1e9)
    for _ in range(40 * count):
        direction = rng.normal(size=ndim)
        half = direction / np.linalg.norm(direction) * length / 2 * rng.uniform(0.8, 1.2)
        centre = rng.uniform(radius, shape * steps - radius)
        axis = centre + np.linspace(-1, 1, int(length) + 1)[:, None] * half
        if spatial.distance.cdist(axis, axes).min() < 2 * radius + gap:
            continue
        low = ((axis.min(axis=0) - radius) / steps).clip(0).astype(int)
        box = tuple(map(slice, low, ((axis.max(axis=0) + radius) / steps + 2).astype(int)))
        distances = spatial.KDTree(axis).query(points_of(labels[box].shape, spacing) + low * steps)[0]
        number = labels.max() + 1
        labels[box][distances <= radius] = number
        axes = np.concatenate([axes, axis])
        if number == count:
            break
    return labels


def balls(shape, radius, count, seed=0, gap=3.0, spacing=None):
    return rods(shape, radius, 0, count, seed, gap, spacing)


def lattice_of_balls(shape, radius, distance):
    points = points_of(shape)
    inside = np.linalg.norm(points % distance - (distance - 1) / 2, axis=-1) <= radius
    return ndimage.label(inside)[0]


def tissue(shape, width, wall=1.2, seed=0):
    """The labels of cells about ``width`` wide, and an image of their walls from 0 to 1, some of them faint."""
    rng = np.random.default_rng(seed)
    grid = points_of([round(size / width) for size in shape]).reshape(-1, len(shape))
    centres = (grid + rng.uniform(0.15, 0.85, grid.shape)) * width
    distances, nearest = spatial.KDTree(centres).query(points_of(shape), 2)
    apart = np.linalg.norm(centres[nearest[..., 0]] - centres[nearest[..., 1]], axis=-1)
    from_wall = (distances[..., 1] ** 2 - distances[..., 0] ** 2) / (2 * apart)
    strength = rng.uniform(0.5, 1, len(centres))[nearest].mean(axis=-1)
    return nearest[..., 0] + 1, strength * np.exp(-0.5 * (from_wall / wall) ** 2)


def filaments(shape, width, count, seed=0):
    """A mask of wavy lines from one side to the other."""
    rng, (*z, y, x) = np.random.default_rng(seed), np.indices(shape)
    heights = (np.arange(count) + 0.5) * shape[-2] / count
    waves = [height + 9 * np.sin(x / rng.uniform(25, 40) + rng.uniform(0, 6)) for height in heights]
    off_plane = z[0] - shape[0] / 2 - 8 * np.sin(x / 30) if z else 0
    return np.hypot(np.min([np.abs(y - wave) for wave in waves], axis=0), off_plane) <= width / 2


def noisy(values, noise=0.1, seed=0):
    """A camera's counts for values from 0 to 1, which are 500 and 900."""
    return (500 + 400 * (values + np.random.default_rng(seed).normal(0, noise, np.shape(values)))).astype(np.float32)


def fluorescence(labels, blur=1.0, noise=0.1, dimmest=0.6, seed=0):
    """Objects of varied brightness, a little darker where they touch."""
    brightness = np.append(0, np.random.default_rng(seed).uniform(dimmest, 1, labels.max()))
    touching = (ndimage.maximum_filter(labels, 3) != labels) & (labels > 0)
    return noisy(ndimage.gaussian_filter(brightness[labels] * (1 - 0.5 * touching), blur), noise, seed)


def phase_contrast(labels, radius, noise=0.04, seed=0):
    """Dark objects whose middles fade, in bright halos."""
    thickness = ndimage.gaussian_filter((labels > 0) * 1.0, max(radius / 5, 1))
    return noisy(0.5 - thickness + 0.9 * ndimage.gaussian_filter(thickness, 1.2 * radius), noise, seed)
