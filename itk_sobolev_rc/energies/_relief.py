"""The image as a smooth relief, for the energies that follow its slopes."""

import numpy as np

from .._base import checks
from .._base.arrays import Array
from .._images.filtering import Filters, lattice
from ._protocol import Energy, Moves, Scene

_BYTES_PER_PIXEL = 14  # While a relief is made; 4 are kept.
_SAMPLE = 4000  # Pixels from which the usual range of values is taken.


def check_memory(energy: Energy, scene: Scene) -> None:
    checks.memory(f"{type(energy).__name__} on an image of shape {scene.shape}", _BYTES_PER_PIXEL * len(scene.labels))


def rise(scene: Scene, heights: Array, moves: Moves, cohesion: float = 0) -> Array:
    """How much more steeply the heights rise from each pixel into its own region than into the other one.

    ``cohesion`` is added to every slope. It keeps a border that has no valley to follow from fraying.
    """
    own, total = heights[moves.pixel], np.zeros(len(moves.pixel))
    for stride, step in zip(scene.strides, scene.spacing, strict=True):
        for beside in (moves.pixel + stride, moves.pixel - stride):
            labels = scene.labels[beside]
            side = (labels == moves.source).view(np.int8) - (labels == moves.target).view(np.int8)
            total += side * (heights[beside] - own + cohesion) / step
    return total


def allowed_pixels(scene: Scene) -> Array | None:
    labels = scene.unflatten(scene.labels)
    return None if scene.counts.sum() == labels.size else labels >= 0


def blurred(scene: Scene, values: Array, sigma: float) -> Array:
    """It takes the memory of ``values``."""
    filters, allowed = Filters(scene.spacing, scene._workers), allowed_pixels(scene)
    if allowed is None:
        return filters.blur(values, sigma, overwrite=True)
    return filters.blur_within(values, allowed, sigma, overwrite=True)


def without_outliers(scene: Scene, channel: Scene) -> Array:
    """A copy of a channel without hot and dead pixels, whose blur would pass for an object. Forbidden pixels are 0."""
    values, labels, some = scene.unflatten(channel.image), scene.unflatten(scene.labels), lattice(scene.shape, _SAMPLE)
    parts = [np.sort(values[some][where]) for where in (labels[some] > 0, labels[some] == 0)]
    bounds = [part[at] for part in parts if len(part) for at in (len(part) // 100, -1 - len(part) // 100)]
    if not len(parts[0]) or min(bounds) == max(bounds):
        return values.copy()
    clipped, allowed = values.clip(2 * min(bounds) - max(bounds), 2 * max(bounds) - min(bounds)), allowed_pixels(scene)
    return clipped if allowed is None else np.multiply(clipped, allowed, out=clipped)
