"""A labelled image, made ready to train on."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..._base.arrays import Array
from ..._images.regions import regions
from . import parts, prediction
from .exposure import Exposure
from .inputs import Labelled
from .parts import Box

_TOUCHING = 0.3  # Radii from two objects within which a pixel counts as lying between them.
_TOUCHING_WEIGHT = 4  # How much more often such a pixel is drawn than others in and around objects.
_FAR_SHARE = 0.3  # The most that the distant background is drawn, as a share of all that.


def _depths(labels: Array, spacing: Array) -> Iterator[tuple[Box, Array, Array]]:
    """For each object a box, its mask there, and its pixels' distances from its outline. It goes on beyond the edge."""
    for label, box, _ in regions(labels):
        box = tuple(slice(max(span.start - 1, 0), span.stop + 1) for span in box)
        mask = labels[box] == label
        half_pixel = min((step for step, size in zip(spacing, labels.shape, strict=True) if size > 1), default=1) / 2
        yield box, mask, ndimage.distance_transform_edt(mask, spacing)[mask] - half_pixel


def typical_radius(labels: Array, spacing: Array) -> float:
    """The median of the objects' greatest depths, in which specks and pieces count for less."""
    radii, volumes = np.transpose([(depths.max(), len(depths)) for _, _, depths in _depths(labels, spacing)])
    return float(np.quantile(radii, 0.5, weights=np.sqrt(volumes), method="inverted_cdf"))


@dataclass(frozen=True)
class Example:
    """All on the grid on which the network sees the image."""

    channels: Array  #: scaled by their exposure
    radius: Array  #: along z, y and x
    labels: Array
    known: Array
    depth: Array  #: of each pixel, as a share of its object's greatest
    size: Array  #: of each pixel's object, as a multiple of the radius
    weights: Array  #: how often each pixel is drawn

    @classmethod
    def of(cls, given: Labelled, typical: float, ground: Array) -> "Example":
        """``typical`` is the objects' radius in pixels of the finest axis."""
        part, radius = given.part, parts.radius_along_axes(typical, given.image)
        exposure = Exposure.measure(parts.sample(given.image, given.excluded, radius), radius, ground)
        step, corner = prediction.grid_step(radius), np.zeros(3, int)
        points = prediction.covering(corner, part.shape, step)
        channels = prediction.on_grid(part, exposure, ground, step, points, corner)
        spans = zip(points, step, part.shape, strict=True)
        nearest = np.ix_(*(np.minimum(np.rint(np.arange(span.stop) * s), n - 1).astype(int) for span, s, n in spans))
        labels, known = given.labels[nearest], given.known[nearest]
        depth, size = np.zeros((2, *labels.shape), np.float32)
        for box, mask, depths in _depths(labels, given.steps * step):
            depth[box][mask], size[box][mask] = depths / depths.max(), depths.max() / typical
        return cls(channels, radius / step, labels, known, depth, size, _weights(labels, known, radius / step))


def _weights(labels: Array, known: Array, radius: Array) -> Array:
    near = ndimage.maximum_filter(labels > 0, 2 * np.ceil(radius).astype(int) + 1)
    box = 2 * np.ceil(_TOUCHING * radius).astype(int) + 1
    lowest = ndimage.minimum_filter(np.where(labels > 0, labels, labels.max()), box)
    weights = np.where(ndimage.maximum_filter(labels, box) > lowest, _TOUCHING_WEIGHT, 1).astype(np.float32)
    weights *= near & known
    far = known & ~near
    weights[far] = min(1, _FAR_SHARE * weights.sum() / max(far.sum(), 1)) or 1
    return weights
