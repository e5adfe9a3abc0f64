"""A labelled image, made ready to train on."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._base.arrays import Array
from ..._images.regions import regions
from . import parts, prediction
from .exposure import Exposure
from .inputs import Labelled
from .parts import Part

_TOUCHING = 0.3  # Radii from two objects within which a pixel counts as lying between them.
_TOUCHING_WEIGHT = 4  # How much more often such a pixel is drawn than others in and around objects.
_FAR_SHARE = 0.3  # The most that the distant background is drawn, as a share of all that.


class Shapes(NamedTuple):
    """Lengths are in pixels of the finest axis."""

    depth: Array  #: of each pixel, as a share of its object's radius
    size: Array  #: for each pixel, its object's radius
    radii: Array  #: of each object: its greatest depth
    volumes: Array  #: of each object, in pixels

    @classmethod
    def of(cls, labels: Array, spacing: Array) -> "Shapes":
        """An object goes on beyond the image's edge."""
        depth, size = np.zeros((2, *labels.shape), np.float32)
        radii, volumes = [], []
        for label, box, _ in regions(labels):
            box = tuple(slice(max(span.start - 1, 0), span.stop + 1) for span in box)
            mask = labels[box] == label
            distance = ndimage.distance_transform_edt(mask, spacing)[mask] - spacing.min() / 2
            depth[box][mask], size[box][mask] = distance / distance.max(), distance.max()
            radii.append(distance.max())
            volumes.append(len(distance))
        return cls(depth, size, np.array(radii), np.array(volumes))


def typical_radius(radii: Array, volumes: Array) -> float:
    """A median in which specks and pieces cut off by the edge count for less."""
    return float(np.quantile(radii, 0.5, weights=np.sqrt(volumes), method="inverted_cdf"))


def as_volume(array: Array, given: Labelled) -> Array:
    return array.reshape(parts.per_axis(given.image.shape, given.image.scene_axes, 1))


def volume_spacing(given: Labelled) -> Array:
    return np.concatenate([np.ones(3 - len(given.image.scene_axes)), given.image.scene_spacing])


@dataclass(frozen=True)
class Example:
    """All on the grid on which the network sees the image."""

    channels: Array  #: scaled by their exposure
    radius: Array  #: along z, y and x
    labels: Array
    known: Array
    depth: Array
    size: Array  #: of each pixel's object, as a multiple of the radius
    weights: Array  #: how often each pixel is drawn

    @classmethod
    def of(cls, given: Labelled, typical: float, ground: Array) -> "Example":
        """``typical`` is the objects' radius in pixels of the finest axis."""
        image = given.image
        radius = parts.radius_along_axes(typical, image)
        part = Part.of(image.pixels, given.excluded, image.ndim, image.scene_axes)
        part.check_finite()
        exposure = Exposure.measure(parts.sample(image, given.excluded, radius), radius, ground)
        step, corner = prediction.grid_step(radius), np.zeros(3, int)
        points = prediction.covering(corner, part.shape, step)
        channels = prediction.on_grid(part, exposure, ground, step, points, corner)
        spans = zip(points, step, part.shape, strict=True)
        nearest = np.ix_(*(np.minimum(np.rint(np.arange(span.stop) * s), n - 1).astype(int) for span, s, n in spans))
        labels, known = as_volume(given.labels, given)[nearest], as_volume(given.known, given)[nearest]
        spacing = volume_spacing(given) * step
        shapes = Shapes.of(labels, np.where(radius > 0, spacing, spacing[-1]))
        weights = _weights(labels, known, radius / step)
        return cls(channels, radius / step, labels, known, shapes.depth, shapes.size / np.float32(typical), weights)


def _weights(labels: Array, known: Array, radius: Array) -> Array:
    near = ndimage.maximum_filter(labels > 0, 2 * np.ceil(radius).astype(int) + 1)
    box = 2 * np.ceil(_TOUCHING * radius).astype(int) + 1
    lowest = ndimage.minimum_filter(np.where(labels > 0, labels, labels.max()), box)
    weights = np.where(ndimage.maximum_filter(labels, box) > lowest, _TOUCHING_WEIGHT, 1).astype(np.float32)
    weights *= near & known
    far = known & ~near
    weights[far] = min(1, _FAR_SHARE * weights.sum() / max(far.sum(), 1)) or 1
    return weights
