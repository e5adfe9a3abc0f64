"""How well the image supports a guessed outline, as a log weight among the guesses of other sizes."""

import numpy as np
from scipy import ndimage

from ..._base.arrays import Array
from . import appearance
from .guess import Guess
from .subject import Subject

CONVINCING = 16.5  #: Noise seldom scores more.
_STRIKING = 4.0  # A contrast, over the surroundings' variation, that is no chance even in a few pixels.
_FLAT = 0.1  # Of the outline's mean steepness. Where the image is flatter, its gradient has no direction.
_WEIGHTS = {
    "separation": 18.0,  # Its values are not those just beyond its outline.
    "alignment": 12.0,  # Its outline runs along edges.
    "chance": -55.0,  # A few pixels of noise achieve both.
    "size": 1.8,  # Many do not.
    "variety": -2.4,  # It holds other things, as the body does.
    "cut": -3.0,  # The image's edge is no evidence of an outline.
    "off centre": -2.3,  # People point at the middle.
    "marked": -20.0,  # It is little more than its marks. From a nucleus, the cell is meant.
}


def score(subject: Subject, found: Guess) -> float:
    grid, mask = found.shape.grid, found.shape.belief > 0
    cells = int(mask.sum())
    pixels = cells * grid.widths.prod()
    on_edge = sum(
        np.count_nonzero(mask.take(end, axis))
        for axis, (part, size) in enumerate(zip(grid.box, subject.image_shape, strict=True))
        for end, reached in ((0, part.start == 0), (-1, part.stop == size))
        if reached
    )
    off_centre = np.minimum(found.shape.frame.radii_at(subject.inside * subject.spacing) ** 2, 2)
    measures = _contrasts(mask, found.values, pixels) | {
        "alignment": _alignment(mask, found.values, grid.steps),
        "size": np.log(pixels) / mask.ndim,
        "cut": on_edge / cells ** (1 - 1 / mask.ndim),
        "off centre": off_centre.sum() / max(len(off_centre), 1),
        "marked": min(len(subject.inside) / pixels, 1) ** 2,
    }
    return float(sum(_WEIGHTS[name] * value for name, value in measures.items()))


def _contrasts(mask: Array, values: Array, pixels: float) -> dict[str, float]:
    """The measures that compare the mask's values with those of a ring around it."""
    ring, inner = ndimage.binary_dilation(mask, iterations=2) & ~mask, ndimage.binary_erosion(mask, border_value=1)
    inner = inner if inner.any() else mask
    guide = appearance.discriminant(values, mask, ring)
    smooth = ndimage.gaussian_filter(guide, 1.0, mode="nearest", truncate=2)
    beyond = ~(mask | ring)
    contrast = abs(guide[mask].mean() - guide[beyond].mean()) / (guide[beyond].std() + 1e-3) if beyond.any() else 0
    return {
        "chance": pixels**-0.5 / max(contrast / _STRIKING, 1),
        "separation": appearance.likeness(smooth, mask, ring)[mask].mean(),
        "variety": np.log(smooth[inner].std() / ((guide - smooth)[inner].std() + 1e-3) + 0.5),
    }


def _alignment(mask: Array, values: Array, steps: Array) -> float:
    """The mean cosine between the outline's normal and the image's gradient, either way round."""
    soft = ndimage.gaussian_filter(mask.astype(np.float32), 1.0, mode="nearest", truncate=2)
    rim = np.nonzero((soft > 0.1) & (soft < 0.9))
    if not len(rim[0]):
        return 0.0
    normals, slopes = [], []
    for axis, step in enumerate(steps):
        before, after = list(rim), list(rim)
        before[axis], after[axis] = np.maximum(rim[axis] - 1, 0), np.minimum(rim[axis] + 1, mask.shape[axis] - 1)
        normals.append((soft[tuple(after)] - soft[tuple(before)]) / step)
        slopes.append((values[tuple(after)] - values[tuple(before)]) / step)
    normal, slope = np.array(normals), np.array(slopes)
    areas = np.sqrt((normal**2).sum(axis=0))
    across = np.sqrt((np.einsum("an,anc->nc", normal, slope) ** 2).sum(axis=1))
    steepness = np.sqrt((slope**2).sum(axis=(0, 2)))
    total = areas.sum() + 1e-12
    return float((across / (steepness + _FLAT * (areas @ steepness) / total + 1e-12)).sum() / total)
