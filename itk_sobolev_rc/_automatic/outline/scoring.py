"""How well the image supports a guessed outline, as a log weight among the guesses of other sizes."""

import numpy as np
from scipy import ndimage

from ..._base.arrays import Array
from .guess import Guess
from .subject import Subject

_CLEAR = 0.86  # An alignment from which an outline is beyond doubt. Between two such, the other terms decide.
_FLAT = 0.1  # Of the outline's mean steepness. Where the image is flatter, its gradient has no direction.
# What each measure adds to the score.
_WEIGHTS = {
    "alignment": 36.0,
    "size": -0.8,
    "chance": -30.0,
    "cut": -2.5,
    "off centre": -4.0,
    "solidity": -7.0,
    "marked": -14.0,
}


def score(subject: Subject, found: Guess) -> float:
    return float(sum(_WEIGHTS[name] * value for name, value in _measures(subject, found).items()))


def _measures(subject: Subject, found: Guess) -> dict[str, float]:
    grid, mask, frame = found.shape.grid, found.shape.belief > 0, found.shape.frame
    ndim, cells = mask.ndim, int(mask.sum())
    pixels = cells * grid.widths.prod()
    on_edge = sum(
        np.count_nonzero(mask.take(end, axis))
        for axis, (part, size) in enumerate(zip(grid.box, subject.image_shape, strict=True))
        for end, reached in ((0, part.start == 0), (-1, part.stop == size))
        if reached
    )
    unit_ball = np.pi if ndim == 2 else 4 / 3 * np.pi
    off_centre = np.minimum(frame.radii_at(subject.inside * subject.spacing) ** 2, 2)
    return {
        "alignment": min(_alignment(mask, found.values, grid.steps), _CLEAR),
        "size": np.log(pixels) / ndim,  # Of two nested outlines, the inner one is meant.
        "chance": pixels**-0.5,  # A few pixels of noise are aligned too.
        "cut": on_edge / cells ** (1 - 1 / ndim),  # The image's edge is no evidence of an outline.
        "off centre": off_centre.sum() / max(len(off_centre), 1),  # People point at the middle.
        "marked": min(len(subject.inside) / pixels, 1) ** 2,  # From a nucleus, its cell is meant.
        # A smooth blob fits any peak of noise, while an outline that fills less of its frame has followed something.
        "solidity": np.log((cells * grid.steps.prod() / unit_ball) ** (1 / ndim) / frame.radius),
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
