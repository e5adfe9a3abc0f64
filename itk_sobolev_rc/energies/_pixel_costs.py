"""What the energies share that measure pixels against the image's noise, and so need no intensity window."""

import numpy as np

from .._base.arrays import Array
from ._protocol import Energy, Moves, Scene
from ._window import every_pixel

_SAMPLE = 4096
_LEAST_NOISE = 0.01  # Of the channel's standard deviation, for images that have none.
_MAD_OF_DIFFERENCES = 0.954  # For normal noise of strength 1.


class PixelCosts(Energy):
    """An energy in which a region pays for each pixel by how it compares with the region's mean; the background, 0."""

    steady = True
    per_channel = False

    def start(self, scene: Scene) -> None:
        self._gains = np.array([_gain(channel) for channel in scene.channels])

    def difference(self, scene: Scene, moves: Moves) -> Array:
        pixel, source, target = moves
        means = self._means(scene)
        out = self._costs(scene, pixel, means.take(np.where(source > 0, source, target), axis=0))
        out *= 1 - 2 * (source > 0).astype(np.int8)
        contacts = np.flatnonzero((source > 0) & (target > 0))
        if len(contacts):
            out[contacts] += self._costs(scene, pixel[contacts], means[target[contacts]])
        return out

    def total(self, scene: Scene) -> float:
        means = self._means(scene)
        parts = ((pixel[source > 0], source[source > 0]) for pixel, source, _ in every_pixel(scene))
        return float(sum(self._costs(scene, pixel, means[rows]).sum() for pixel, rows in parts))

    def _costs(self, scene: Scene, pixel: Array, means: Array) -> Array:
        """For each pixel, in a region with the given row of means."""
        raise NotImplementedError

    def _means(self, scene: Scene) -> Array:
        """A row for each label and a column for each channel, in units of the noise."""
        sums = np.stack([channel.sums for channel in scene.channels], axis=-1)
        return np.asarray(sums * self._gains / np.maximum(scene.counts, 1)[:, None])

    def _values(self, scene: Scene, pixel: Array) -> Array:
        return np.asarray(np.stack([channel.image[pixel] for channel in scene.channels], axis=-1) * self._gains)


def dot(first: Array, second: Array) -> Array:
    """Of each pair of rows."""
    if first.shape[1] == 1:  # Several times as fast.
        return np.asarray(first[:, 0] * second[:, 0])
    return np.asarray(np.einsum("ij,ij->i", first, second))


def sampled_pixels(scene: Scene) -> Array:
    """A few thousand allowed pixels, spread evenly and in step with no row."""
    count = len(scene.labels)
    pixel = np.arange(count) if count <= _SAMPLE else (np.arange(_SAMPLE) * 0.6180339887498949 % 1 * count).astype(int)
    return pixel[scene.labels[pixel] >= 0]


def _gain(scene: Scene) -> float:
    """One over the noise, as the differences between neighbours along the finest axis show it; 0 if constant."""
    pixel, step = sampled_pixels(scene), scene.strides[::-1][scene.spacing[::-1].argmin()]
    pixel = pixel[scene.labels[pixel + step] >= 0]
    if not len(pixel):
        return 0.0
    values = scene.image[pixel].astype(float)
    noise = np.median(np.abs(values - scene.image[pixel + step])) / _MAD_OF_DIFFERENCES
    count = max(scene.counts.sum(), 1)
    variance = scene.squares.sum() / count - (scene.sums.sum() / count) ** 2
    noise = max(noise, _LEAST_NOISE * np.sqrt(max(variance, 0)))
    return float(1 / noise) if noise > 1e-9 else 0.0
