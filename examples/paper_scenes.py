"""Generated scenes of the kinds that the paper shows, and measures of a result. Scenes return image and truth first."""

import numpy as np
from scipy import ndimage, spatial


def ellipse(shape, centre, radii):
    return sum(((g - c) / r) ** 2 for g, c, r in zip(np.indices(shape), centre, radii, strict=True)) <= 1


def blurred_objects(seed):
    """Four objects under a Gaussian of sigma 15. Peak over photon noise is 6."""
    shape = (400, 400)
    y, x = np.indices(shape)
    rates = 1.0 * ellipse(shape, (110, 110), (55, 55)) + 0.8 * ((abs(y - 110) < 45) & (abs(x - 290) < 50))
    rates += 0.7 * ellipse(shape, (290, 115), (40, 70)) + 0.9 * ((y < 345) & (abs(x - 295) < (y - 225) * 0.55))
    return np.random.default_rng(seed).poisson(3 + 33 * ndimage.gaussian_filter(rates, 15)), rates > 0


def simple_object(name, seed):
    shape = (160, 160)
    y, x = np.indices(shape)
    ring = ellipse(shape, (80, 80), (55, 55)) & ~ellipse(shape, (80, 80), (33, 33))
    truth = {
        "two cells": ellipse(shape, (55, 58), (30, 38)) | ellipse(shape, (112, 108), (26, 30)),
        "two objects": ellipse(shape, (50, 110), (28, 28)) | ((abs(y - 110) < 25) & (abs(x - 50) < 25)),
        "horseshoe": ring & ~((abs(x - 80) < 22) & (y < 80)),
        "shaded object": ellipse(shape, (80, 80), (18, 62)) | ellipse(shape, (80, 90), (58, 14)),
    }[name]
    image = truth * (0.6 + 0.6 * y / 160) + 0.5 * x / 160 if name == "shaded object" else truth * 1.0
    image = ndimage.gaussian_filter(image, 1.5 if name == "two cells" else 0)
    return image + np.random.default_rng(seed).normal(0, 0.08, shape), truth


def noisy_cells(seed):
    """Nine cells whose contrast equals the noise's standard deviation."""
    rng, shape = np.random.default_rng(seed), (240, 240)
    cells = [
        ellipse(shape, 40 + 80 * np.array(place) + rng.uniform(-8, 8, 2), rng.uniform(18, 27, 2))
        for place in np.ndindex(3, 3)
    ]
    truth = np.any(cells, axis=0)
    return truth + rng.normal(0, 1, shape), truth


def _photons(truth, rng, counts):
    """Brightness varies twofold across the image."""
    shading = np.linspace(1, 2, truth.shape[-1])
    return rng.poisson(4 + counts * shading * ndimage.gaussian_filter(truth * 1.0, 0.6))


def membranes(seed, shape=(200, 200), counts=4):
    """The walls between cells, about 5 pixels thick."""
    rng, pitch = np.random.default_rng(seed), 50 if len(shape) == 2 else 32
    centres = np.array(list(np.ndindex(*(size // pitch for size in shape)))) + 0.5
    centres = pitch * (centres + rng.uniform(-0.3, 0.3, centres.shape))
    cell = spatial.KDTree(centres).query(np.moveaxis(np.indices(shape), 0, -1))[1]
    walls = ndimage.maximum_filter(cell, 2) != ndimage.minimum_filter(cell, 2)
    truth = ndimage.distance_transform_edt(~walls) <= 2
    return _photons(truth, rng, counts), truth


def wavy_lines(width, shift=0):
    y, x = np.indices((200, 200))
    height = y + shift + 8 * np.sin(x / 17)
    return (np.abs(height % 25 - 12.5) < width / 2) & (x > 8) & (x < 192) & (height > 25) & (height < 175)


def filaments(seed):
    truth = wavy_lines(4)
    return _photons(truth, np.random.default_rng(seed), 4), truth


def clean_filaments(seed):
    """No noise. Brightness varies along the filaments, in a way that depends on the seed."""
    truth = wavy_lines(5)
    brightness = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=truth.shape), 14)
    return ndimage.gaussian_filter(truth * (0.3 + (brightness - brightness.min()) / np.ptp(brightness)), 1), truth


def thin_filaments(seed, width):
    """Also returns outlines that are off by half the width, as from the frame before."""
    truth = wavy_lines(width)
    return truth + np.random.default_rng(seed).normal(0, 0.3, truth.shape), truth, wavy_lines(width, width // 2)


def displaced_star(seed):
    """Noise twice the contrast. Also returns the star's outline, displaced by 24 pixels."""
    y, x = np.indices((200, 200)) - 100
    truth = np.hypot(y, x) < 38 + 12 * np.cos(5 * np.arctan2(y, x))
    return truth + np.random.default_rng(seed).normal(0, 2, truth.shape), truth, np.roll(truth, (14, -20), (0, 1))


def dice(labels, truth):
    return 2 * np.count_nonzero((labels > 0) & (truth > 0)) / (np.count_nonzero(labels) + np.count_nonzero(truth))


def outline_length(labels):
    return sum(np.count_nonzero(np.diff(labels > 0, axis=axis)) for axis in range(labels.ndim))


def roughness(labels, truth):
    """The outline's length, in pixel edges, over the true one's."""
    return outline_length(labels) / outline_length(truth)


def _gaps(mask):
    return ndimage.label(mask == 0, np.ones((3,) * mask.ndim))


def breaks(labels, truth):
    """Cells that leak into each other, plus further pieces into which true structures have fallen."""
    cells, count = _gaps(truth)
    middles = ndimage.maximum_position(ndimage.distance_transform_edt(cells), cells, range(1, count + 1))
    leaks = count - len(set(_gaps(labels)[0][tuple(np.transpose(middles))]))
    pieces = ndimage.label(labels)[0][truth]
    return leaks + max(np.count_nonzero(np.unique(pieces)) - ndimage.label(truth)[1], 0)


def holes(labels, truth):
    """Enclosed gaps that lie mostly within the true structures."""
    gaps, count = _gaps(labels)
    return np.count_nonzero(ndimage.mean(truth, gaps, range(1, count + 1)) > 0.5)
