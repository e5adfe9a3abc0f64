"""The peak of a PET's uptake."""

import itertools
import math

import numpy as np
from scipy import signal

from .._base.arrays import Array
from .._images.image import Image
from .._images.regions import Region

_RADIUS = (3 * 1000 / (4 * math.pi)) ** (1 / 3)  # Millimetres, of a ball of 1 mL.
_SAMPLES = 7  # Along each axis of a voxel, to find its share within the ball.


def peak(region: Region, image: Image) -> float:
    """The highest mean in a ball of 1 mL around one of the region's voxels. The ball may reach beyond the region.

    Voxels count by their share within the ball. What lies beyond the image does not count. NaN for a single slice.
    """
    if len(image.scene_axes) < 3:
        return math.nan
    ball = _ball(image.affine[:-1, :-1])
    margins = [size // 2 for size in ball.shape]
    around = tuple(slice(max(part.start - by, 0), part.stop + by) for part, by in zip(region.box, margins, strict=True))
    values = np.asarray(image.pixels[around], float)
    known = np.isfinite(values)
    sums, shares = (signal.convolve(one, ball, "same") for one in (np.where(known, values, 0), known.astype(float)))
    within = tuple(
        slice(part.start - outer.start, part.stop - outer.start) for part, outer in zip(region.box, around, strict=True)
    )
    return float((sums[within][region.mask] / shares[within][region.mask]).max())


def _ball(steps: Array) -> Array:
    """Each voxel's share within the ball. ``steps`` has a column for each array axis."""
    reach = np.ceil(_RADIUS * np.linalg.norm(np.linalg.inv(steps), axis=1)).astype(int)
    voxels = np.moveaxis(np.indices(2 * reach + 1), 0, -1) - reach
    offsets = (np.arange(_SAMPLES) + 0.5) / _SAMPLES - 0.5
    hits = np.zeros(voxels.shape[:-1])
    for offset in itertools.product(offsets, repeat=3):
        hits += np.linalg.norm((voxels + offset) @ steps.T, axis=-1) <= _RADIUS
    return hits / _SAMPLES**3
