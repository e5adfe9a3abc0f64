"""Rid a coarse reading of values that are foreign to the structure, such as the ribs and the fat beside a liver."""

import numpy as np
from scipy import ndimage, special

from . import features
from .reading import Reading
from .subject import Subject
from .window import Window

_FINE, _COARSE = 1.1, 2.0  # The widths of the network's cells, in pixels, between which the values begin to count.
_SUREST = 0.98  # Of the network's chances, so that a value can outweigh any.
_DEEP = 8  # The power of the share of a cell's surroundings that is the structure's, by which it counts as typical.
_ROUNDS = 3  # In each, the structure's histogram is cleaner.


def sharpened(subject: Subject, reading: Reading) -> Reading:
    """On a grid that is twice as fine, by the histograms of the structure's middle and of its surroundings."""
    coarse = reading.window
    trust = float(np.interp(coarse.widths.prod() ** (1 / len(coarse.shape)), (_FINE, _COARSE), (0, 1)))
    if not trust:
        return reading
    window = Window(coarse.centre, coarse.size, 2 * coarse.shape[0])
    channels, valid = features.sampled(subject.pixels, subject.forbidden, window)
    chances = reading.on(window) * valid
    own = chances > 0.5
    if not own.any():
        return reading
    values = ndimage.gaussian_filter(features.grey(channels, own, valid), 0.7, mode="nearest", truncate=2)
    values = features.contrasts(values, own, valid)[0]
    near = coarse.interpolate(ndimage.uniform_filter(reading.chances, coarse.shape[0] // 4 + 1), window.lines)
    odds = special.logit(chances.clip(max=_SUREST))
    for _ in range(_ROUNDS):
        likeness = features.likeness(values, chances * near**_DEEP, (1 - chances) * near * valid)
        chances = special.expit(odds + trust * 2 * np.arctanh(likeness.clip(-0.999, 0)))
    # Blur spreads foreign values a cell into the structure, and those cells are given back.
    spared = ndimage.grey_dilation(chances, footprint=ndimage.generate_binary_structure(chances.ndim, 1))
    return reading._replace(window=window, chances=np.minimum(spared, special.expit(odds)))
