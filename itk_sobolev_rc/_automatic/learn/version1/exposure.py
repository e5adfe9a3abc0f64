"""Bring images of any exposure to one scale."""

import math
from typing import NamedTuple

import numpy as np

from ...._base.arrays import Array, slabs
from ...._images.filtering import tile_blur
from .parts import ImagePart

_BLUR = 0.2  # In radii, before the percentiles are taken; at least a pixel within a slice.
_PERCENTILES = (0.2, 50, 99.8)
_NOISE_RANGE = 5.8  # Standard deviations of Gaussian noise between the outer percentiles.
_BLANK = 1.5  # A channel is blank if its range is less than this many times what its noise explains.
_BLANK_CONTRAST = 30  # In standard deviations of the noise, the contrast that objects would have in a blank channel.
_SPIKE = 3  # Mean steps between neighbours by which a hot pixel stands out.
_EVERY = 3  # Of the pixels, for percentiles.
_EXTREME = 1  # Scaled values are clipped this far beyond 0 and 1, which tames hot pixels.


class ChannelRanges(NamedTuple):
    """For each channel, ``(value - zero) / unit`` runs from about 0 to 1."""

    zero: Array
    unit: Array

    @classmethod
    def measure(cls, parts: list[ImagePart], radius: Array, ground: Array) -> "ChannelRanges":
        """``ground`` is each channel's usual scaled background: a blank channel is put there, and not stretched."""
        for part in parts:
            part.check_finite()
        sigmas = np.maximum(_BLUR * radius, [0, 1, 1])
        zero, unit = np.transpose([_levels(parts, k, sigmas, level) for k, level in enumerate(ground)])
        return cls(zero, unit)

    def scaled(self, part: ImagePart, channel: int, ground: float) -> Array:
        """One channel as float32, with ``ground`` in the forbidden pixels."""
        values = _from(part.pixels[..., channel], self.zero[channel], self.unit[channel])
        if part.forbidden is not None:
            values[part.forbidden] = ground
        return np.asarray(values.clip(-_EXTREME, 1 + _EXTREME, out=values))


def _from(pixels: Array, zero: float, unit: float) -> Array:
    """In float64 for a few rows at a time, so that neither a large offset nor a large unit loses anything."""
    out = np.empty(pixels.shape, np.float32)
    with np.errstate(over="ignore", invalid="ignore"):
        for plane, scaled in zip(pixels, out, strict=True):
            for rows in slabs(plane.shape):
                scaled[rows] = np.subtract(plane[rows], zero, dtype=float) / unit
    return out


def _without_spikes(values: Array, margin: float) -> Array:
    """In place, with no pixel further than the margin above or below both its neighbours in the row."""
    middle, before, after = values[..., 1:-1], values[..., :-2], values[..., 2:]
    middle.clip(np.minimum(before, after) - margin, np.maximum(before, after) + margin, out=middle)
    return values


def _levels(parts: list[ImagePart], channel: int, sigmas: Array, ground: float) -> tuple[float, float]:
    def allowed(values: Array, part: ImagePart) -> Array:
        return values.ravel() if part.forbidden is None else values[~part.forbidden]

    raw = np.concatenate([allowed(part.pixels[..., channel], part) for part in parts])
    if not raw.size or raw.min() == raw.max():
        return float(raw[0]) - ground if raw.size else 0, 1
    middle, span = float(np.median(raw[:: raw.size // 10_000 + 1].astype(float))), float(raw.max()) - float(raw.min())
    del raw
    smooth, steps = [], []
    for part in parts:
        values = _from(part.pixels[..., channel], middle, span)
        if part.forbidden is not None:
            values[part.forbidden] = 0
        steps.append(allowed(np.abs(values - np.roll(values, 1, axis=-1)), part)[::_EVERY].copy())
        spike = _SPIKE * steps[-1].mean() if steps[-1].size else 0
        smooth.append(allowed(tile_blur(_without_spikes(values, spike), sigmas), part)[::_EVERY].copy())
    low, median, high = np.percentile(np.concatenate(smooth), _PERCENTILES).tolist()
    step = np.concatenate(steps)
    noise = float(np.minimum(step, np.percentile(step, 99)).mean()) * math.sqrt(math.pi) / 2
    left = math.prod(min(1, 1 / math.sqrt(2 * math.sqrt(math.pi) * sigma)) for sigma in sigmas if sigma)
    if high - low > _BLANK * _NOISE_RANGE * noise * left:
        return middle + span * low, span * (high - low)
    unit = _BLANK_CONTRAST * noise if high > low else 1  # Without noise, a few objects too small for the percentiles.
    return middle + span * (median - ground * unit), span * unit
