"""Draw pixels to train on, each time from an example as another microscope, stain or day might have shown it."""

import math
from collections.abc import Sequence

import numpy as np

from ..._base.arrays import Array
from . import filters, network, parts, prediction
from .examples import Example
from .stencil import Stencil

# The largest changes; of factors, their natural logarithms.
_SIZE = 0.7
_SHAPE = 0.25
_BLUR = 0.3  # In radii.
_NOISE = (0.01, 0.4)  # Like the offset, as a share of the contrast.
_GAMMA = 0.4
_GAIN = 0.4
_OFFSET = 0.13
_SHADING, _SHADING_LENGTH = 0.2, 4  # The gain's standard deviation from place to place, and over how many radii.
_TEXTURE, _TEXTURE_LENGTH = 0.4, 0.4  # The same, for grain within the objects.
_OWN = 0.5  # Each object's own gain. It is more often lower, since examples tend to be the clearer objects.
_COLOUR = 0.3

_BLANK_EVERY = 17  # Of the draws. A prime, so that it takes from each example in turn.
_STRETCHED, _LIGHT_LENGTH = 0.3, 20  # The most noise in such a draw, and the radii over which its light varies.

_WINDOW_PIXELS = 2**16  # Of an example, that are varied at a time.
_GOLDEN = (math.sqrt(5) - 1) / 2  # Its multiples spread evenly over an interval, however few are taken.


class Variations:
    """A fixed sequence of random draws from the examples."""

    def __init__(self, examples: Sequence[Example], ground: Array, covariance: Array, mixture: Array, major: int):
        self._examples = [example for example in examples if example.weights.any()]
        self._totals = [np.cumsum(example.weights, dtype=float) for example in self._examples]
        self._ground, self._mixture, self._major = ground.reshape(-1, 1, 1, 1), mixture, major
        spread = np.sqrt(np.diag(covariance)) + 1e-9
        self._kinship = np.abs(covariance / np.outer(spread, spread)) * (1 - np.eye(len(ground)))
        self._random, self._count = np.random.default_rng(0), 0

    def shuffled(self, draws: int, count: int) -> tuple[Array, Array]:
        """The features and the right outputs of ``count`` pixels from each of several draws, in random order."""
        features, targets = zip(*(self._draw(count) for _ in range(draws)), strict=True)
        order = self._random.permutation(draws * count)
        return np.concatenate(features)[order], np.concatenate(targets)[order]

    def _draw(self, count: int) -> tuple[Array, Array]:
        turn, which = divmod(self._count, len(self._examples))
        example, random = self._examples[which], self._random
        self._count += 1
        centre = np.ravel(self._pixels(self._totals[which], example.labels.shape, 1))
        box = parts.window_around(centre, example.labels.shape, example.radius, _WINDOW_PIXELS)
        points = self._pixels(np.cumsum(example.weights[box], dtype=float), example.weights[box].shape, count)
        zoom = math.exp(_SIZE * (2 * ((turn + which / len(self._examples)) * _GOLDEN % 1) - 1))
        channels = self._varied(example.channels[(slice(None), *box)], example.labels[box], example.radius)
        targets = network.targets(example.depth[box][points], example.size[box][points] / zoom)
        if self._count % _BLANK_EVERY == 0:
            channels, targets = self._blank(channels.shape, example.radius), np.zeros_like(targets)
        if random.random() < 0.5:  # Upside down; the stencil itself is blind to turns and mirrors within a slice.
            channels, seen = channels[:, ::-1], (channels.shape[1] - 1 - points[0], *points[1:])
        else:
            seen = points
        stencil = Stencil(prediction.mixed(channels, self._mixture), zoom * example.radius, self._major)
        warps = np.eye(2) + random.uniform(-_SHAPE, _SHAPE, (count, 2, 2))
        return stencil.features(np.transpose(seen), warps), targets

    def _pixels(self, totals: Array, shape: tuple[int, ...], count: int) -> tuple[Array, ...]:
        """Indices, drawn by the weights whose running totals are given."""
        return np.unravel_index(totals.searchsorted(np.sort(self._random.random(count)) * totals[-1], "right"), shape)

    def _varied(self, channels: Array, labels: Array, radius: Array) -> Array:
        random, count = self._random, len(channels)

        def within(limit: float, *shape: int) -> Array:
            return np.asarray(random.uniform(-limit, limit, shape), np.float32)

        if random.random() < 0.5:
            channels = filters.blur(channels, np.append(0, random.uniform(0, _BLUR) * radius))
        if random.random() < 0.5:
            channels = channels + random.standard_normal(channels.shape, np.float32) * math.exp(
                random.uniform(*np.log(_NOISE))
            )
        colour = _COLOUR * (count > 1)
        gamma = np.exp(within(_GAMMA) + within(colour, count, 1, 1, 1))
        signal = np.copysign(np.abs(channels) ** gamma, channels) - self._ground
        gain = within(_GAIN) + _SHADING * self._field(labels.shape, _SHADING_LENGTH * radius)
        if random.random() < 0.5:
            gain += within(_TEXTURE) * self._field(labels.shape, _TEXTURE_LENGTH * np.exp(within(0.7)) * radius)
        if random.random() < 0.5:
            gain += filters.blur((within(_OWN, labels.max() + 1) - _OWN / 2)[labels] * (labels > 0), 0.15 * radius)
        signal *= np.exp(gain)
        # Channels that show the same structures, as a stain's colours do, leak into each other.
        signal = prediction.mixed(signal, np.eye(count) + within(colour, count, count) * self._kinship)
        return np.asarray(signal + self._ground + within(_OFFSET) + within(colour / 2, count, 1, 1, 1))

    def _blank(self, shape: tuple[int, ...], radius: Array) -> Array:
        """A field without objects, whose noise and uneven light the exposure has stretched to the full contrast."""
        random = self._random
        noise = filters.blur(random.standard_normal(shape, np.float32), np.append(0, random.random() * (radius > 0)))
        light = self._field(shape[1:], _LIGHT_LENGTH * radius)
        return np.asarray(random.random() + random.uniform(0, _STRETCHED) * (light + noise / (noise.std() or 1)))

    def _field(self, shape: tuple[int, ...], lengths: Array) -> Array:
        """Gaussian noise that varies over these lengths."""
        positions = [np.arange(n) / max(length, 1) for n, length in zip(shape, lengths, strict=True)]
        field = self._random.standard_normal([int(along[-1]) + 2 for along in positions], np.float32)
        for axis in (2, 1, 0):
            field = filters.along(field, axis, filters.interpolation(positions[axis], 1))
        return field
