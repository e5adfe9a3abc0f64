"""Random numbers and random fields on the canvas."""

import numpy as np
from scipy import fft

from itk_sobolev_rc._base.arrays import Array

SIDE = 192
OVERSAMPLING = 1.4  # The camera shrinks the canvas by about this, so that outlines fall between its pixels.
Y, X = np.indices((SIDE, SIDE), np.float32)

_DOWN = fft.fftfreq(SIDE).astype(np.float32)[:, None]
_ACROSS = fft.rfftfreq(SIDE).astype(np.float32)
_FREQUENCY = np.hypot(_DOWN, _ACROSS)


def _gaussian(cycles: Array) -> Array:
    return np.asarray(np.exp(np.maximum(-2 * np.square(np.pi * cycles), -30)), np.float32)


def blur(values: Array, sigma: float) -> Array:
    """Of the last two axes. The canvas wraps around, which only adds to the clutter at its edge."""
    return np.asarray(fft.irfft2(fft.rfft2(values.astype(np.float32)) * _gaussian(sigma * _FREQUENCY)))


def step(values: Array, width: float = 0.2) -> Array:
    """From 0 for negative values to 1 for positive ones."""
    return np.asarray((values / width + 0.5).clip(0, 1))


class Chance:
    def __init__(self, seed: int | tuple[int, ...], is_hard: bool = False) -> None:
        self.rng, self.is_hard = np.random.default_rng(seed), is_hard

    def graded(self, usual: float, hard: float) -> float:
        """The second round of training sees more crowds, noise and objects that hardly stand out."""
        return hard if self.is_hard else usual

    def of(self, probability: float) -> bool:
        return bool(self.rng.random() < probability)

    def between(self, low: float, high: float) -> float:
        return low + (high - low) * float(self.rng.random())

    def scale(self, low: float, high: float) -> float:
        """Uniform in the logarithm."""
        return float(low * (high / low) ** self.rng.random())

    def sign(self, positive: float = 0.5) -> int:
        return 1 if self.of(positive) else -1

    def seed(self) -> int:
        return int(self.rng.integers(2**31))

    def noise(self, sigma: float, stretch: float = 1) -> Array:
        """Smooth, with a variance of 1, and so many times as long in some direction."""
        if stretch == 1:
            return self._filtered(_gaussian(min(sigma, SIDE / 3) * _FREQUENCY))
        angle = self.between(0, np.pi)
        sine, cosine = float(np.sin(angle)), float(np.cos(angle))
        along, across = _DOWN * sine + _ACROSS * cosine, _DOWN * cosine - _ACROSS * sine
        return self._filtered(_gaussian(min(sigma, SIDE / 3) * np.hypot(stretch * along, across)))

    def roughness(self, finest: float, coarsest: float) -> Array:
        """With detail of all sizes between these."""
        slope = self.between(0.7, 1.7)
        return self._filtered(_gaussian(finest * _FREQUENCY) / (_FREQUENCY + 1 / (6 * coarsest)) ** slope)

    def spots(self, radius: float, cover: float) -> Array:
        """Round specks of varied strength, on about this share of the canvas."""
        points = np.zeros(SIDE * SIDE, np.float32)
        count = self.rng.poisson(cover * SIDE**2 / (np.pi * radius**2))
        points[self.rng.integers(points.size, size=count)] = self.rng.uniform(0.4, 1.6, count)
        sigma = max(radius / 1.3, 0.7)
        return np.asarray((blur(points.reshape(SIDE, SIDE), sigma) * 2 * np.pi * sigma**2).clip(0, 1))

    def fibres(self, spacing: float) -> Array:
        """Broken, wavy lines."""
        lines = np.exp(-np.square(self.noise(spacing, self.scale(1, 4)) / self.between(0.1, 0.4)).clip(None, 30))
        return np.asarray(lines * step(self.noise(2 * spacing) + self.between(-0.7, 1), 1))

    def _filtered(self, gains: Array) -> Array:
        spectrum = (self.rng.random((*gains.shape, 2), np.float32) - 0.5).view(np.complex64)[..., 0] * gains
        spectrum[0, 0] = 0
        field = fft.irfft2(spectrum)
        return np.asarray(field / (field.std() + 1e-20), np.float32)
