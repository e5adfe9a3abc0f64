"""Bring any number of channels, on any scale, into the network's three inputs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._base.arrays import Array
from .layers import INPUTS

BRIGHTEST = 99.7  # The percentile of the distances from the median that is taken for full contrast.
FULL_CONTRAST = 2  # It lies where the inverse hyperbolic sine has begun to compress.
GLARE = 20 * FULL_CONTRAST  # Brighter pixels would spread over their neighbours when the image is shrunk.
_MOST_PIXELS = 2**14  # That are measured.


@dataclass(frozen=True)
class Exposure:
    middle: Array  #: each channel's median
    mixture: Array  #: with a row for each channel: its share in the brightness, and in two shades of colour

    @classmethod
    def measure(cls, parts: Sequence[Array], brightest: float = BRIGHTEST, blend: Array | None = None) -> Self:
        """From arrays with channels last, in which NaN marks what is no part of the picture.

        Each channel is scaled by its own contrast, and they are then mixed by ``blend``, or by :func:`fair_blend`.
        """
        values = _pairs(parts)[0]
        middle, spans = _levels(values, brightest)
        mixture = (fair_blend(parts, brightest) if blend is None else blend) / spans[:, None]
        contrast = _span(np.linalg.norm((values - middle) @ mixture, axis=1), brightest)
        return cls(middle, mixture * FULL_CONTRAST / contrast)

    def scaled(self, factor: float) -> Self:
        """With -1, dark objects become bright."""
        return replace(self, mixture=self.mixture * factor)

    def linear(self, pixels: Array) -> Array:
        """The inputs before the inverse hyperbolic sine compresses them, on the last axis. A grey image has one."""
        centred, mixture = pixels - self.middle.astype(pixels.dtype), self.mixture.astype(pixels.dtype)
        if len(mixture) == 1:
            mixed = np.multiply(centred, mixture[0, 0], out=centred)
        else:  # Channel by channel, since a library's order of summation would depend on the array's size.
            mixed = sum(centred[..., k, None] * row for k, row in enumerate(mixture))
        mixed[np.isnan(mixed)] = 0
        return np.asarray(mixed.clip(-GLARE, GLARE, out=mixed), np.float32)


def fair_blend(parts: Sequence[Array], brightest: float = BRIGHTEST) -> Array:
    """A channel counts by the share of its variance that is not noise.

    The brightness is their weighted mean, and the shades are the two principal components of what that leaves.
    """
    if parts[0].shape[-1] == 1:
        return np.eye(1, INPUTS)
    values, neighbours = _pairs(parts)
    middle, spans = _levels(values, brightest)
    scaled, beside = (((some - middle) / spans).clip(-1, 1) for some in (values, neighbours))
    noise = np.square(scaled - beside).mean(axis=0) / 2
    shares = (1 - noise / (scaled.var(axis=0) + 1e-12)).clip(0.05, 1)
    return np.asarray(shares[:, None] * _axes(scaled * shares, shares))


def levels(parts: Sequence[Array], brightest: float) -> tuple[Array, Array]:
    """Each channel's median and contrast."""
    return _levels(_pairs(parts)[0], brightest)


def _levels(values: Array, brightest: float) -> tuple[Array, Array]:
    middle = np.median(values, axis=0)
    return middle, np.array([_span(np.abs(column), brightest) for column in (values - middle).T])


def _pairs(parts: Sequence[Array]) -> tuple[Array, Array]:
    """Some pixels, one in a row, and the pixel that follows each."""
    rows = np.concatenate([part.reshape(-1, part.shape[-1]) for part in parts])
    step = len(rows) // _MOST_PIXELS | 1
    values, neighbours = rows[::step].astype(float), np.roll(rows, -1, axis=0)[::step].astype(float)
    known = np.isfinite(values).all(axis=1) & np.isfinite(neighbours).all(axis=1)
    return (values[known], neighbours[known]) if known.any() else (np.zeros_like(values), np.zeros_like(values))


def _span(distances: Array, percentile: float) -> float:
    return float(np.percentile(distances, percentile) or distances.max() or 1)


def _axes(values: Array, shares: Array) -> Array:
    """Orthonormal columns: the weighted mean, and then the principal components of the rest."""
    axes = np.zeros((len(shares), INPUTS))
    mean = axes[:, 0] = shares / np.linalg.norm(shares)
    count = min(len(shares), INPUTS) - 1
    if count:
        rest = values - np.outer(values @ mean, mean)
        components = np.linalg.eigh(rest.T @ rest)[1][:, ::-1][:, :count]
        components = components - np.outer(mean, mean @ components)
        # An eigenvector's sign is arbitrary, and must not differ from one image of a series to the next.
        axes[:, 1 : 1 + count] = components * np.sign(components[np.abs(components).argmax(axis=0), range(count)])
    return axes
