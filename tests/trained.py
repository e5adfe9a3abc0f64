"""Generated examples, and the models that the tests share because each takes seconds to learn."""

from functools import cache

import numpy as np
from scipy import ndimage
from specimens import balls, fluorescence, noisy

from itk_sobolev_rc import learn, segment, suggest

PIXEL = (0.5, 0.5)
VOXEL = (2.5, 1, 1)


def nuclei(seed, shape=(160, 192), radius=8):
    """An image and its labels. Many of the objects touch."""
    count = int(0.4 * np.prod(shape) / (np.pi * radius**2))
    truth = balls(shape, radius, count, seed, gap=-radius / 4)
    return fluorescence(truth, blur=radius / 8, seed=seed), truth


def volume(seed, shape=(20, 64, 64), spacing=VOXEL):
    count = int(np.prod(shape) * np.prod(spacing) / 9000)
    truth = balls(shape, 7, count, seed, gap=0, spacing=spacing)
    return noisy(ndimage.gaussian_filter((truth > 0) * 1.0, np.divide(1, spacing)), seed=seed), truth


def stained(seed):
    """Channels last. The labelled objects and as many others differ in nothing but their colour."""
    every = balls((160, 192), 8, 40, seed)
    wanted = every % 2 == 1
    colours = np.array([[0, 0, 0], [0.3, 0.6, 1], [1, 0.6, 0.3]])[(every > 0) * 1 + wanted]
    return noisy(ndimage.gaussian_filter(colours, (1, 1, 0)), seed=seed), every * wanted


@cache
def nuclei_model():
    return learn(*nuclei(1), spacing=PIXEL)


@cache
def volume_model():
    return learn(*volume(1), spacing=VOXEL)


@cache
def stain_model():
    return learn(*stained(1), channel_axis=-1)


def labels_of(image, model, **options):
    return segment(image, **suggest(image, model=model, **options)).labels
