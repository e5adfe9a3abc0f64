"""Measure the edges of the objects that the network sees in the windows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._base.arrays import Array
from ..network.exposure import Exposure
from ..network.picture import Picture

_BAND = 7  # In the network's pixels, the width of the band across an outline in which both sides are compared.
_CLEAN = 0.15  # Noise, as a share of the contrast, up to which single pixels can be trusted.
_WHOLE_STEP, _BLUR = 0.6, 0.1  # A sharp edge has this share of the contrast in one step, and at most this in the next.
_FEWEST_EDGES = 3
_MEDIAN_OF_NOISE, _MEAN_OF_NOISE = 0.6745 * 6**0.5, 0.798 * 6**0.5  # Of second differences, in standard deviations.


class Edges(NamedTuple):
    ground: float  #: the brightness around the objects, in the exposure's units
    contrast: float  #: in the same units
    noisiness: float  #: of one pixel, as a share of the contrast
    sharp: bool  #: whether the image is clean, and its edges lie between two pixels
    clarity: float  #: the correlation of brightness and objects near their outlines

    @property
    def clean(self) -> bool:
        return self.noisiness < _CLEAN


def measure(exposure: Exposure, planes: Sequence[Array], insides: Sequence[Array], details: Sequence[Array]) -> Edges:
    """``insides`` are the network's answers for the ``planes``; ``details`` are windows with the image's own pixels."""
    sums = np.zeros(3)
    for plane, inside in zip(planes, insides, strict=True):
        grey = ndimage.uniform_filter(exposure.linear(plane)[..., 0], 3)
        mask = ndimage.uniform_filter(np.float32(inside > 0.5), 3)
        grey, mask = (values - ndimage.uniform_filter(values, _BAND) for values in (grey, mask))
        near = np.abs(mask) > 0.01
        sums += [np.dot(a[near], b[near].astype(float)) for a, b in ((grey, mask), (mask, mask), (grey, grey))]
    clarity = sums[0] / np.sqrt(sums[1] * sums[2] + 1e-30)
    ground, level = _levels(exposure, planes, insides)
    contrast = max(level - ground, 1e-3)
    greys = [np.where(np.isnan(plane[..., 0]), np.nan, exposure.linear(plane)[..., 0]) / contrast for plane in details]
    rows = [lines for grey in greys for lines in (grey, grey.T) if lines.shape[1] > 3]
    by_median, by_mean = _noise(rows)
    sharp = by_median < _CLEAN and _are_sharp(rows)
    noisiness = by_median if by_median or sharp else by_mean  # Where photons are few, most pixels are equal.
    return Edges(ground, contrast, noisiness, sharp, float(clarity))


def open_holes(labels: Array, picture: Picture, exposure: Exposure, edges: Edges) -> None:
    """In place, where a sharp image shows the background within a bright object. The engine cannot begin a hole."""
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        if box is not None:
            heights = ndimage.uniform_filter(exposure.linear(picture.read(box))[..., 0], 3) - edges.ground
            own = labels[box] == label
            if heights[own].max() > _WHOLE_STEP * edges.contrast:
                labels[box][own & (np.abs(heights) < _CLEAN * edges.contrast)] = 0


def _noise(rows: Sequence[Array]) -> tuple[float, float]:
    """Its standard deviation from lines of pixels: by a median, which ignores edges, and by a mean."""
    bends = np.concatenate([np.abs(np.diff(lines[::2], 2)).ravel() for lines in rows] + [[0]])
    return float(np.nanmedian(bends)) / _MEDIAN_OF_NOISE, float(np.nanmean(bends)) / _MEAN_OF_NOISE


def _levels(exposure: Exposure, planes: Sequence[Array], insides: Sequence[Array]) -> tuple[float, float]:
    """Of the objects' surroundings and of the objects; in a tissue, which has none, of walls and of cells."""
    inner, outer = [], []
    for plane, inside in zip(planes, insides, strict=True):
        grey = exposure.linear(plane)[..., 0]
        inner.append(grey[inside > 0.5])
        outer.append(grey[(inside <= 0.5) & ndimage.maximum_filter(inside > 0.5, _BAND)])
    within, around = np.concatenate(inner), np.concatenate(outer)
    if len(around) < len(within) / 10:
        return float(np.percentile(within, 2)), float(np.median(within))
    return (float(np.median(around)), float(np.median(within))) if len(within) else (0.0, 0.0)


def _are_sharp(rows: Sequence[Array]) -> bool:
    """From lines of pixels, in units of the contrast."""
    own = beside = slopes = 0.0
    for lines in rows:
        steps = np.nan_to_num(np.diff(lines))
        direction = np.sign(steps[:, 1:-1]) * (np.abs(steps[:, 1:-1]) > _WHOLE_STEP)
        own += float((direction * steps[:, 1:-1]).sum())
        beside += float((direction * (steps[:, :-2] + steps[:, 2:])).sum()) / 2
        wide = np.abs(np.nan_to_num(lines[:, _BAND:] - lines[:, :-_BAND]))
        slopes += float(wide[wide > _WHOLE_STEP].sum()) / _BAND  # As much as own, if all edges are sharp
    return own > max(_FEWEST_EDGES, slopes / 2) and abs(beside) < _BLUR * own
